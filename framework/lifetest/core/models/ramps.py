"""The exposure that builds up while a stress rises."""

from collections.abc import Callable

import numpy as np
from scipy.special import exprel

from lifetest.core.records.profiles import Ramp
from lifetest.numerics.arrays import Array
from lifetest.numerics.integrator import Elements, integrate

_SHARES = np.array([1e-3, 0.03, 0.2, 0.4, 0.6, 0.8, 1])  # of the longest time
# Far up a ramp every pace looks simple, so it is also probed where the stress has risen by these.
_RISES = np.array([0.01, 1, 100])


def ramp_exposure(
    log_pace: Callable[..., Array], ramps: list[Ramp], start: float, now: Array, at_now: Array
) -> Array:
    """∫ exp(log_pace) from `start` to `now`, where `at_now` is its value at the end.

    A pace that is a power or an exponential of the one stress has a closed form.
    """
    longest = np.max(now, initial=start, where=now < np.inf) - start
    ramp = ramps[0]
    spans = np.sort(np.append(longest * _SHARES, np.minimum(_RISES / ramp.rate, longest)))
    times = start + spans.reshape(-1, *[1] * at_now.ndim)
    paces = log_pace(times)
    if longest > 0 and (slope := _slope(times, paces)) is not None:
        # From the faster end, so that two huge logs never cancel.
        fastest = np.maximum(at_now, log_pace(np.full(at_now.ndim * [1], start)))
        return np.exp(fastest) * (exprel(-np.abs(slope) * (now - start)) * (now - start))
    is_power = len(ramps) == 1 and longest > 0 and ramp.at(start) >= 0
    if is_power and (slope := _slope(np.log(ramp.at(times)), paces)) is not None:
        first = np.float64(ramp.at(start))
        span = np.log1p(ramp.rate * (now - start) / first)
        share = span * exprel(-(slope + 1) * span) if first else 1 / np.maximum(slope + 1, 0)
        return np.exp(at_now) * ramp.at(now) / ramp.rate * share

    def pace(time: Array, which: Elements) -> list[Array]:
        return [np.exp(log_pace(time, which=which))]

    last = (now - start) * np.exp(at_now)
    return np.where(
        np.isinf(last), last, integrate(pace, [start, now], last.shape, reach=3.5).value[0]
    )


def _slope(x: Array, y: Array) -> Array | None:
    """Of y on x along the first axis, if they lie on a line. x is in order."""
    slope = (y[-1] - y[0]) / (x[-1] - x[0])
    error = np.abs(y[0] + slope * (x - x[0]) - y)
    is_line = (error <= 1e-11 * (1 + np.abs(y) + np.abs(y[0]))) | np.isnan(y).all(axis=0)
    return slope if is_line.all() and np.ptp(x) > 1e-3 * np.abs(x).max() else None
