"""First derivatives by differences, with steps that follow the function's own scale."""

from collections.abc import Callable

import numpy as np

from lifetest.numerics.arrays import Array
from lifetest.numerics.spans import Span


def log_derivative(
    function: Callable[[Array], Array], t: Array, value: Array, origin: Array | float
) -> Array:
    """log f′(t) for a function that rises from 0 at `origin`, given `value` = f(t).

    It differences log f against log(t − origin), which is exact for a power law and so stays
    accurate in both tails.
    """
    age = t - origin
    at_origin = age <= 0
    if np.any(at_origin):
        age = np.where(at_origin, np.maximum(1e-8 * np.abs(origin), 1e-30), age)
        value = function(origin + age)

    def log_ratio(step: Array | float) -> Array:
        stretch = np.exp(step)
        return np.log(function(origin + age * stretch) / function(origin + age / stretch))

    pilot = np.log(function(origin + age * (1 + 1e-7)) / value) / 1e-7
    step = 1e-3 / np.sqrt(np.sqrt(1 + np.fmax(pilot, 0) ** 2))
    power = (8 * log_ratio(step) - log_ratio(2 * step)) / (12 * step)
    result = np.log(np.maximum(power, 0) * (value / age))
    if not np.isfinite(result).all():
        result = np.where(value == 0, -np.inf, np.where(np.isposinf(value), np.inf, result))
    if np.any(at_origin):
        # Near the origin f grows as a power, and f′ has a finite, positive limit only at power 1.
        limit = np.where(np.abs(power - 1) < 1e-4, result, np.where(power < 1, np.inf, -np.inf))
        result = np.where(at_origin, limit, result)
    return result


def directional(function: Callable[[Array], Array], point: Array, directions: Array) -> Array:
    """Derivatives at `point` (rows, p) along each column of `directions` (rows, p, k).

    `function` maps points (rows, n, p) to values (rows, n, ...), and the result is (rows, k, ...).
    Directions should be about a standard error long. The step is a small part of that, and of
    each coordinate that is smaller still, so it stays inside a positive domain.
    """
    arms = directions.transpose(0, 2, 1)
    scale = np.abs(point)[:, None, :]
    relative = np.where(scale > 0, np.abs(arms) / np.where(scale > 0, scale, 1), 0.0)
    step = 1e-4 / np.clip(relative.max(axis=-1, keepdims=True), 1, 1e5)
    offsets = np.concatenate([step * arms, -step * arms], axis=1)
    forward, backward = np.split(function(point[:, None, :] + offsets), 2, axis=1)
    return (forward - backward) / (2 * step.reshape(*step.shape[:2], *[1] * (forward.ndim - 2)))


def log_derivative_within(
    function: Callable[[Array], Array], t: Array, value: Array, span: Span
) -> Array:
    """As `log_derivative`, for times strictly inside any support."""
    if span.is_half_line:
        return log_derivative(function, t, value, span.low)
    stretch = np.where(np.isfinite(span.low) | np.isfinite(span.high), span.stretch(t), abs(t))
    stretch = np.where(stretch > 0, stretch, 1.0)

    def slope(step: Array) -> Array:
        later, earlier = t + step, t - step
        return np.log(function(later) / function(earlier)) / (later - earlier)

    step = 1e-3 * np.fmin(stretch, 1 / np.abs(slope(1e-6 * stretch)))
    result = np.log(np.maximum(4 * slope(step) - slope(2 * step), 0) / 3 * value)
    return np.where(value == 0, -np.inf, np.where(np.isposinf(value), np.inf, result))
