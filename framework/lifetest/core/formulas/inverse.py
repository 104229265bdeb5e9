"""The time at which a cumulative hazard reaches a given level.

The equation is solved as log H = log level, in the coordinate u of `Span`. For a Weibull that is a
straight line.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from lifetest.core.formulas.family import Formulas, formulas_of
from lifetest.core.formulas.member import Member
from lifetest.core.formulas.support import span_of
from lifetest.core.specs.parameters import unchecked
from lifetest.numerics.arrays import Array
from lifetest.numerics.roots import solve_increasing
from lifetest.numerics.spans import Span

_REACH = 708.0  # of u; exp(±708) is just within the range of normal floats
_TABLE_SIZE = 257
_MAX_ZOOMS = 7
_MAX_NEWTON_STEPS = 12
_MAX_STEP = 4  # in u
_SETTLED = 1e-8  # the error in log H from which one last Newton step gives all the digits
_FEW_LEVELS = 32  # for so few, it is worth repairing a formula's last digits

# A formula that takes 1 − F has no digits left past H = 37. These levels lie either side of that.
_TRUSTED_LEVELS = (22.0, 28.0)
_LOST_LEVEL = 45.0


def time_reaching(member: Member, level: Array) -> Array:
    """Solve H(t) = level, by Newton's method where log h is exact and otherwise by bracketing."""
    formulas = formulas_of(type(member))
    span = span_of(member)
    with np.errstate(all="ignore"):
        if formulas.is_smooth:
            time = _by_newton(formulas, member, np.asarray(level, dtype=float))
        else:
            time = _as_written(formulas, member, level)
    return _with_ends(time, level, span)


def time_by_bracketing(member: Member, level: Array) -> Array:
    """Solve H(t) = level for a member whose arrays are not all among its parameters."""

    def cumulative_at(t: Array) -> Array:
        return member.hazards(t)[1]

    span = span_of(member)
    shape = np.shape(cumulative_at(span.time_at(np.zeros(level.shape))))
    log_level = np.log(np.broadcast_to(level, np.broadcast_shapes(shape, level.shape)))
    time = span.time_at(_bracketed(cumulative_at, member, log_level))
    # At a pole, H leaps within the last digits of a time, and the quantile is on its far side.
    is_short = cumulative_at(time) < (1 - 1e-9) * level
    if is_short.any():
        later = np.minimum(time + 1e-13 * np.abs(time), span.high)
        time = np.where(is_short & (cumulative_at(later) < np.inf), later, time)
    return _with_ends(time, level, span)


def _with_ends(time: Array, level: Array, span: Span) -> Array:
    """Put the levels 0 and ∞ exactly at the ends of the support."""
    time = np.where(np.isposinf(level), span.high, time)
    return np.where(level == 0, span.low, time)[()]


def _by_newton(formulas: Formulas, member: Member, level: Array) -> Array:
    """Start from a table, take Newton steps, and bracket whatever does not settle."""
    shape = np.broadcast_shapes(level.shape, *map(np.shape, member.params.values()))
    flat_params = {
        name: np.broadcast_to(value, shape).ravel() if np.size(value) > 1 else np.reshape(value, ())
        for name, value in member.params.items()
    }

    def members_at(index: Array | int) -> Member:
        params = {
            name: value[index] if value.ndim else value for name, value in flat_params.items()
        }
        return unchecked(type(member), params)

    log_level = np.log(np.broadcast_to(level, shape).ravel())
    time = np.full(log_level.shape, np.nan)
    active = np.flatnonzero(np.isfinite(log_level))
    if not active.size:
        return time.reshape(shape)

    u = _from_table(formulas, members_at(active[len(active) // 2]), log_level[active])
    for _ in range(_MAX_NEWTON_STEPS):
        active_members = members_at(active)
        span = span_of(active_members)
        t = span.time_at(u)
        log_hazard, cumulative = formulas.hazards(active_members, t)
        residual = np.log(cumulative) - log_level[active]
        step = residual * cumulative / np.exp(log_hazard)  # in t, as d(log H)/dt = h / H
        is_settled = np.abs(residual) < _SETTLED
        time[active[is_settled]] = (t - step)[is_settled]
        u = u - np.clip(step / span.stretch(t), -_MAX_STEP, _MAX_STEP)
        goes_on = ~is_settled & np.isfinite(u)
        active = active[goes_on]
        u = u[goes_on]
        if not active.size:
            break

    unsolved = np.flatnonzero(~np.isfinite(time) & np.isfinite(log_level))
    if unsolved.size:
        rest = members_at(unsolved)
        cumulative_at = partial(formulas.cumulative, rest, repair=len(log_level) <= _FEW_LEVELS)
        time[unsolved] = span_of(rest).time_at(_bracketed(cumulative_at, rest, log_level[unsolved]))
    return time.reshape(shape)


def _from_table(formulas: Formulas, member: Member, log_level: Array) -> Array:
    """Interpolate u in one member's log H, on a grid that closes in on the levels."""
    span = span_of(member)
    lowest = log_level.min()
    highest = log_level.max()
    ends = (-_REACH, _REACH)
    for _ in range(_MAX_ZOOMS):
        grid = np.linspace(*ends, _TABLE_SIZE)
        table = np.log(formulas.cumulative(member, span.time_at(grid)))
        # An undefined value stands for the nearer end of the table.
        middle = np.argmin(np.abs(np.nan_to_num(table, nan=np.inf) - lowest))
        table = np.where(np.isnan(table), np.where(grid > grid[middle], np.inf, -np.inf), table)
        table = np.maximum.accumulate(np.clip(table, -1e4, 1e4))
        first = max(int(np.searchsorted(table, lowest)) - 1, 0)
        last = min(int(np.searchsorted(table, highest, "right")), _TABLE_SIZE - 1)
        if last - first > _TABLE_SIZE // 2 or table[last] - table[first] < 0.1:
            break
        ends = (grid[first], grid[last])
    return np.interp(log_level, table, grid)


def _bracketed(
    cumulative_at: Callable[[Array], Array], member: Member, log_level: Array | float
) -> Array:
    """Solve for u without derivatives. A NaN of H counts as beyond every level."""
    span = span_of(member)

    def residual(u: Array) -> Array:
        cumulative = cumulative_at(span.time_at(u))
        cumulative = np.where(np.isnan(cumulative), np.inf, np.maximum(cumulative, 0))
        return np.log(cumulative) - log_level

    shape = np.broadcast_shapes(np.shape(log_level), *map(np.shape, member.params.values()))
    # On the whole line the coordinate is time itself near 0, where small times need their digits.
    tolerance = np.where(np.isfinite(span.low) | np.isfinite(span.high), 1e-14, 1e-100)
    return solve_increasing(residual, np.zeros(shape), 2.0, reach=_REACH, tolerance=tolerance)


def _as_written(formulas: Formulas, member: Member, level: Array) -> Array:
    """Bracket, and extend a tail that has lost its digits as a power law, lest it be cut off."""
    span = span_of(member)
    cumulative_at = partial(formulas.cumulative, member)

    def coordinate(z: Array | float) -> Array:
        return _bracketed(cumulative_at, member, np.log(z))

    u = coordinate(level)
    lower, upper = _TRUSTED_LEVELS
    if np.any(level > upper):
        reached = cumulative_at(span.time_at(coordinate(_LOST_LEVEL)))
        has_lost_tail = ~(np.abs(reached - _LOST_LEVEL) < 1e-3)
        if np.any(has_lost_tail):
            near = coordinate(lower)
            far = coordinate(upper)
            power_law = far + (far - near) * (level - upper) / (upper - lower)
            u = np.where(has_lost_tail & np.isfinite(far) & (level > upper), power_law, u)
    return span.time_at(u)
