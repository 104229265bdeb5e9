"""Derivatives and Laplace integrals of surfaces whose coordinates are in standard errors."""

from typing import NamedTuple

import numpy as np

from lifetest.numerics.arrays import Array
from lifetest.numerics.climbing.newton import climb
from lifetest.numerics.climbing.optimum import Surface, Termination

_STEP = 0.01  # in standard errors
_NEWTON_STEPS = 2  # from where a climb ended


class Slopes(NamedTuple):
    """A surface's value, and its first and second derivatives along some directions."""

    value: Array
    first: Array
    second: Array


class Peak(NamedTuple):
    """The top of a surface; NaN in a row that has none."""

    point: Array
    root: Array  # L, where L Lᵀ is the inverse of minus the Hessian
    value: Array


def slopes_along(surface: Surface, points: Array, directions: Array) -> Slopes:
    """Differentiate by five-point central differences, whose error is of fourth order.

    `points` has shape (rows, k, dimension), and `directions` (rows or 1, m, dimension).
    """
    count, k, dimension = points.shape
    offsets = np.concatenate([steps * _STEP * directions for steps in (-2, -1, 1, 2)], axis=1)
    offsets = np.concatenate([np.zeros_like(offsets[:, :1]), offsets], axis=1)
    stencil = (points[:, :, None] + offsets[:, None]).reshape(count, -1, dimension)
    values = surface(stencil, np.arange(count)).reshape(count, k, -1)
    far_back, back, ahead, far_ahead = np.split(values[..., 1:] - values[..., :1], 4, axis=-1)
    first = (8 * (ahead - back) - (far_ahead - far_back)) / (12 * _STEP)
    second = (16 * (ahead + back) - (far_ahead + far_back)) / (12 * _STEP**2)
    return Slopes(values[..., 0], first, second)


def polished(surface: Surface, point: Array, root: Array) -> Peak:
    """Refine a peak by Newton's method.

    Differences between Laplace integrals need more digits of it than a climb gives.
    """
    for _ in range(_NEWTON_STEPS):
        value, gradient, hessian = _quadratic_at(surface, point, root)
        is_finite = np.isfinite(hessian).all(axis=(1, 2), keepdims=True)
        curvature, axes = np.linalg.eigh(np.where(is_finite, -hessian, 0.0))
        # On the new axes the Hessian is −I, so Newton's step is the gradient itself.
        whitening = axes / np.sqrt(np.where(curvature > 0, curvature, np.nan))[:, None]
        root = root @ whitening
        step = whitening.mT @ gradient[:, :, None]
        point = point + (root @ step)[..., 0]
        value = value + (step**2).sum(axis=(1, 2)) / 2
    return Peak(point, root, value)


def _quadratic_at(surface: Surface, point: Array, root: Array) -> tuple[Array, Array, Array]:
    """The value, the gradient and the Hessian, along the columns of `root`."""
    dimension = point.shape[1]
    identity = np.eye(dimension)
    # The curvature along the sum of two axes gives their mixed derivative.
    i, j = np.triu_indices(dimension, 1)
    directions = np.vstack([identity, identity[i] + identity[j]]) @ root.mT
    slopes = slopes_along(surface, point[:, None], directions)
    second = slopes.second[:, 0]
    hessian = second[:, :dimension, None] * identity
    mixed = (second[:, dimension:] - second[:, i] - second[:, j]) / 2
    hessian[:, i, j] = mixed
    hessian[:, j, i] = mixed
    return slopes.value[:, 0], slopes.first[:, 0, :dimension], hessian


def log_integral(surface: Surface, count: int, dimension: int) -> Array:
    """log ∫ exp(surface) by Laplace's method, less a constant; NaN if no peak is reached from 0."""
    optimum = climb(surface, np.zeros((count, dimension)), np.arange(count))
    peak = polished(surface, optimum.point, optimum.root)
    has_peak = (optimum.termination == Termination.MAXIMUM) & np.isfinite(peak.value)
    log_volume = np.linalg.slogdet(np.where(has_peak[:, None, None], peak.root, 0.0)).logabsdet
    return np.where(has_peak, peak.value + log_volume, np.nan)
