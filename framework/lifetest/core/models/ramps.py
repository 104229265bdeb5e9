"""The exposure that builds up while a stress rises. The pace is its rate of growth."""

from typing import Protocol

import numpy as np
from scipy.special import exprel

from lifetest.core.records.profiles import Ramp
from lifetest.numerics.arrays import Array
from lifetest.numerics.integrator import ALL, Elements, integrate

# The form of the pace is found by probing it at these shares of the longest time.
_SHARES = np.array([1e-3, 0.03, 0.2, 0.4, 0.6, 0.8, 1])
# Far up a ramp every pace looks simple, so it is also probed where the stress has risen by these.
_RISES = np.array([0.01, 1, 100])

_ON_THE_LINE = 1e-11  # the relative error that is put down to rounding
_LEAST_SPREAD = 1e-3  # of the probes, relative to their size; any curve is straight over less


class LogPace(Protocol):
    """The log of the pace at some times, for all of the members or for some."""

    def __call__(self, time: Array, *, which: Elements = ALL) -> Array: ...


def ramp_exposure(
    log_pace: LogPace, ramps: list[Ramp], start: float, end: Array, log_pace_at_end: Array
) -> Array:
    """Integrate the pace from `start` to `end`.

    A pace that is exponential in time, or a power of the one stress, has a closed form. Any other
    is integrated numerically.
    """
    ramp = ramps[0]
    longest = np.max(end, initial=start, where=end < np.inf) - start
    spans = np.sort(np.append(longest * _SHARES, np.minimum(_RISES / ramp.rate, longest)))
    single = [1] * log_pace_at_end.ndim  # the shape of one value that broadcasts
    probes = start + spans.reshape(-1, *single)
    log_paces = log_pace(probes)

    growth = _slope_if_straight(probes, log_paces) if longest > 0 else None
    if growth is not None:
        # From the faster end, so that two huge logs never cancel.
        log_fastest = np.maximum(log_pace_at_end, log_pace(np.full(single, start)))
        duration = end - start
        return np.exp(log_fastest) * (exprel(-np.abs(growth) * duration) * duration)

    if len(ramps) == 1 and longest > 0 and ramp.at(start) >= 0:
        power = _slope_if_straight(np.log(ramp.at(probes)), log_paces)
        if power is not None:
            return _under_power_law(ramp, power, start, end, log_pace_at_end)

    def pace(time: Array, which: Elements) -> list[Array]:
        return [np.exp(log_pace(time, which=which))]

    at_last_pace = (end - start) * np.exp(log_pace_at_end)
    integral = integrate(pace, [start, end], at_last_pace.shape, reach=3.5).value[0]
    return np.where(np.isinf(at_last_pace), at_last_pace, integral)


def _under_power_law(
    ramp: Ramp, power: Array, start: float, end: Array, log_pace_at_end: Array
) -> Array:
    """The exposure where the pace is proportional to stress^power."""
    first_stress = np.float64(ramp.at(start))
    log_rise = np.log1p(ramp.rate * (end - start) / first_stress)
    if first_stress:
        # This is (1 − (first stress / last stress)^(power + 1)) / (power + 1), even at power −1.
        share = log_rise * exprel(-(power + 1) * log_rise)
    else:
        share = 1 / np.maximum(power + 1, 0)
    return np.exp(log_pace_at_end) * ramp.at(end) / ramp.rate * share


def _slope_if_straight(x: Array, y: Array) -> Array | None:
    """The slope of y on x along the first axis, if they lie on a line. x is in order."""
    slope = (y[-1] - y[0]) / (x[-1] - x[0])
    error = np.abs(y[0] + slope * (x - x[0]) - y)
    is_on_line = error <= _ON_THE_LINE * (1 + np.abs(y) + np.abs(y[0]))
    is_undefined = np.isnan(y).all(axis=0)
    if (is_on_line | is_undefined).all() and np.ptp(x) > _LEAST_SPREAD * np.abs(x).max():
        return slope
    return None
