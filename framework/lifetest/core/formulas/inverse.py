"""The time at which a cumulative hazard reaches a given level."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from lifetest.core.formulas.family import Formulas, formulas_of
from lifetest.core.formulas.support import span_of
from lifetest.core.specs.parameters import unchecked
from lifetest.numerics.arrays import Array
from lifetest.numerics.roots import solve_increasing

_REACH = 708.0
_TABLE, _ZOOMS, _NEWTON_STEPS = 257, 7, 12
_FEW = 32  # levels, for which it is worth repairing a formula's last digits


def time_reaching(member: Any, level: Array) -> Array:
    """By Newton's method where log h is exact, and by bracketing wherever that does not settle."""
    formulas, span = formulas_of(type(member)), span_of(member)
    with np.errstate(all="ignore"):
        if formulas.is_smooth:
            time = _by_newton(formulas, member, np.asarray(level, dtype=float))
        else:
            time = _as_written(formulas, member, level)
    return np.where(level == 0, span.low, np.where(np.isposinf(level), span.high, time))[()]


def time_by_bracketing(member: Any, level: Array) -> Array:
    """For a member whose arrays are not all among its parameters."""
    span = span_of(member)
    shape = np.shape(member.hazards(span.time_at(np.zeros(level.shape)))[1])
    goal = np.log(np.broadcast_to(level, np.broadcast_shapes(shape, level.shape)))
    time = span.time_at(_bracketed(lambda t: member.hazards(t)[1], member, goal))
    # At a pole, H leaps within the last digits of a time, and the quantile is on its far side.
    if (is_short := member.hazards(time)[1] < (1 - 1e-9) * level).any():
        later = np.minimum(time + 1e-13 * np.abs(time), span.high)
        time = np.where(is_short & (member.hazards(later)[1] < np.inf), later, time)
    return np.where(level == 0, span.low, np.where(np.isposinf(level), span.high, time))[()]


def _by_newton(formulas: Formulas, member: Any, level: Array) -> Array:
    shape = np.broadcast_shapes(level.shape, *map(np.shape, member.params.values()))
    params = {
        name: np.broadcast_to(value, shape).ravel() if np.size(value) > 1 else np.reshape(value, ())
        for name, value in member.params.items()
    }

    def those(which: Array | int) -> Any:
        return unchecked(type(member), {k: v[which] if v.ndim else v for k, v in params.items()})

    goal = np.log(np.broadcast_to(level, shape).ravel())
    time, going = np.full(goal.shape, np.nan), np.flatnonzero(np.isfinite(goal))
    if not going.size:
        return time.reshape(shape)
    u = _from_table(formulas, those(going[len(going) // 2]), goal[going])
    for _ in range(_NEWTON_STEPS):
        span = span_of(some := those(going))
        t = span.time_at(u)
        log_hazard, cumulative = formulas.hazards(some, t)
        excess = np.log(cumulative) - goal[going]
        step = excess * cumulative / np.exp(log_hazard)
        settled = np.abs(excess) < 1e-8
        time[going[settled]] = (t - step)[settled]
        u = u - np.clip(step / span.stretch(t), -4, 4)
        hopeful = ~settled & np.isfinite(u)
        going, u = going[hopeful], u[hopeful]
        if not going.size:
            break
    left = np.flatnonzero(~np.isfinite(time) & np.isfinite(goal))
    if left.size:
        rising = partial(formulas.cumulative, some := those(left), repair=len(goal) <= _FEW)
        time[left] = span_of(some).time_at(_bracketed(rising, some, goal[left]))
    return time.reshape(shape)


def _from_table(formulas: Formulas, member: Any, goal: Array) -> Array:
    """Interpolates one member's log H, on a grid that closes in on the levels wanted."""
    span, ends = span_of(member), (-_REACH, _REACH)
    lowest, highest = goal.min(), goal.max()
    for _ in range(_ZOOMS):
        grid = np.linspace(*ends, _TABLE)
        found = np.log(formulas.cumulative(member, span.time_at(grid)))
        # An undefined value stands for the nearer end of the table.
        middle = np.argmin(np.abs(np.nan_to_num(found, nan=np.inf) - lowest))
        found = np.where(np.isnan(found), np.where(grid > grid[middle], np.inf, -np.inf), found)
        found = np.maximum.accumulate(np.clip(found, -1e4, 1e4))
        first = max(int(np.searchsorted(found, lowest)) - 1, 0)
        last = min(int(np.searchsorted(found, highest, "right")), _TABLE - 1)
        if last - first > _TABLE // 2 or found[last] - found[first] < 0.1:
            break
        ends = grid[first], grid[last]
    return np.interp(goal, found, grid)


def _bracketed(cumulative: Callable[[Array], Array], member: Any, goal: Array | float) -> Array:
    span = span_of(member)

    def excess(u: Array) -> Array:
        found = cumulative(span.time_at(u))
        return np.log(np.where(np.isnan(found), np.inf, np.maximum(found, 0))) - goal

    start = np.zeros(np.broadcast_shapes(np.shape(goal), *map(np.shape, member.params.values())))
    # On the whole line the coordinate is time itself near 0, where small times need their digits.
    tolerance = np.where(np.isfinite(span.low) | np.isfinite(span.high), 1e-14, 1e-100)
    return solve_increasing(excess, start, 2.0, reach=_REACH, tolerance=tolerance)


def _as_written(formulas: Formulas, member: Any, level: Array) -> Array:
    span, cumulative = span_of(member), partial(formulas.cumulative, member)

    def coordinate(z: Array | float) -> Array:
        return _bracketed(cumulative, member, np.log(z))

    u = coordinate(level)
    if np.any(level > 28):
        # A formula that takes 1 − F has no digits left past H = 37. Go on as a power law, so that
        # a heavy tail is not cut off.
        spent = ~(np.abs(cumulative(span.time_at(coordinate(45.0))) - 45) < 1e-3)
        if np.any(spent):
            near, far = coordinate(22.0), coordinate(28.0)
            power_law = far + (far - near) * (level - 28) / 6
            u = np.where(spent & np.isfinite(far) & (level > 28), power_law, u)
    return span.time_at(u)
