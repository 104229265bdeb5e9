"""The Weibull family, with starts that are its estimates if censoring is on the right."""

import math
from collections.abc import Callable
from typing import TypeVar

import attrs
import numpy as np
from scipy.special import gamma

import lifetest as lt
from lifetest.numerics import chunks, times_log

_MOST_STEPS = 10
_SETTLED = 1e-8  # a step this small, as a share of the shape, is not taken
_STEP_RANGE = (-0.6, 1.5)  # as shares of the shape, which therefore stays positive
_LOG_SCALE_RANGE = (-230, 230)  # keeps the scale within a factor of 1e100 of the last time
_BLOCK = 16_000  # the most rows of one sample that are summed at a time

# One sample is solved in plain floats, whose arithmetic is far quicker than that of tiny arrays.
Number = TypeVar("Number", float, lt.Array)


@attrs.frozen
class Weibull(lt.Distribution):
    """H(t) = (t / scale)^shape (Weibull, 1951)."""

    name = "weibull"
    traits = lt.Traits(
        aliases={"beta": "shape", "eta": "scale", "β": "shape", "η": "scale"}, paper="weibull(1, 1)"
    )
    shape: lt.Array = lt.positive()
    scale: lt.Array = lt.positive()

    def hazards(self, t: lt.Array) -> tuple[lt.Array, lt.Array]:
        log_age = np.log(t) - np.log(self.scale)
        log_hazard = np.log(self.shape / self.scale) + times_log(self.shape - 1, log_age)
        return log_hazard, np.exp(self.shape * log_age)

    def inverse_cumulative_hazard(self, z: lt.Array) -> lt.Array:
        return self.scale * z ** (1 / self.shape)

    def mean(self) -> lt.Array:
        return self.scale * gamma(1 + 1 / self.shape)

    @classmethod
    def starts(cls, samples: lt.SampleBatch) -> list[dict[str, lt.Array | float]]:
        if len(samples) == 1 and 0 < samples.first_failure[0] < samples.last_time[0]:
            return [_estimate_of_one(samples)]
        return [_estimates_of_many(samples)]


def _solve_profile(
    failure_mean: Number,
    moments: Callable[[Number], tuple[Number, Number, Number]],
    is_moving: Callable[[Number], bool],
) -> tuple[Number, Number]:
    """Find the shape by Newton's method on its profile likelihood (Lawless, 2003).

    Let y = log(t / last time), and give each unit the weight exp(shape · y). With the scale
    profiled out, the likelihood equation is

        1 / shape + (mean of y over the failures) − (weighted mean of y) = 0,

    and the slope of the weighted mean is the weighted variance. `moments(shape)` gives the total
    weight, that mean and that variance. The result is the shape and the total weight there.
    """
    shape = -1.2 / _clip(failure_mean, -math.inf, -1e-12)  # a first guess; y is at most 0
    for steps_left in reversed(range(_MOST_STEPS)):
        total, mean, variance = moments(shape)
        step = (1 + shape * (failure_mean - mean)) / (1 + shape**2 * variance)
        if not (steps_left and is_moving(step)):
            break
        shape = shape * (1 + _clip(step, *_STEP_RANGE))
    return shape, total


def _clip(value: Number, low: float, high: float) -> Number:
    if isinstance(value, float):
        return low if value < low else min(value, high)
    return np.minimum(np.maximum(value, low), high)


def _estimates_of_many(samples: lt.SampleBatch) -> dict[str, lt.Array | float]:
    """Each sample's estimate or, if its likelihood has no peak, the line of its Weibull plot."""
    has_peak = (samples.first_failure > 0) & (samples.first_failure < samples.last_time)

    def moments(shape: lt.Array) -> tuple[lt.Array, lt.Array, lt.Array]:
        weights = samples.units * np.exp(shape[:, None] * y)
        total = weights.sum(axis=1)
        weighted_y = weights * y
        mean = weighted_y.sum(axis=1) / total
        return total, mean, np.maximum(np.vecdot(weighted_y, y) / total - mean**2, 0)

    def is_moving(step: lt.Array) -> bool:
        return bool((np.abs(step[has_peak]) >= _SETTLED).any())

    with np.errstate(all="ignore"):
        y = np.log(np.maximum(samples.time / samples.last_time[:, None], 1e-300))
        failure_mean = np.vecdot(samples.failed, y) / samples.failures
        shape, total = _solve_profile(failure_mean, moments, is_moving)
        log_scale = np.log(total / samples.failures) / shape
        scale = samples.last_time * np.exp(_clip(log_scale, *_LOG_SCALE_RANGE))
    if not has_peak.all():
        plotted_shape, plotted_scale = samples.weibull_plot
        shape = np.where(has_peak, shape, plotted_shape)
        scale = np.where(has_peak, scale, plotted_scale)
    return {"shape": shape, "scale": scale}


def _estimate_of_one(sample: lt.SampleBatch) -> dict[str, lt.Array | float]:
    """The same for a lone sample with a peak, where one matrix product gives all three sums."""
    last_time = float(sample.last_time[0])
    failures = float(sample.failures[0])
    failure_mean = 0.0
    blocks = []
    for rows in chunks(sample.time.shape[1], _BLOCK):
        y = np.log(np.maximum(sample.time[0, rows] / last_time, 1e-300))
        units = sample.units[0, rows]
        failure_mean += float(sample.failed[0, rows] @ y) / failures
        blocks.append((np.array([units, units * y, units * y * y]), y))

    def moments(shape: float) -> tuple[float, float, float]:
        sums = [powers @ np.exp(shape * y) for powers, y in blocks]
        total, first, second = sum(sums[1:], start=sums[0]).tolist()
        mean = first / total
        return total, mean, max(second / total - mean**2, 0)

    shape, total = _solve_profile(failure_mean, moments, lambda step: abs(step) >= _SETTLED)
    log_scale = math.log(total / failures) / shape
    return {"shape": shape, "scale": last_time * math.exp(_clip(log_scale, *_LOG_SCALE_RANGE))}
