"""Ridges that level off too slowly for floating-point numbers to reach their limit."""

from typing import Any, NamedTuple

import numpy as np

from lifetest.numerics.arrays import Array, pick
from lifetest.numerics.climbing.multistart import highest
from lifetest.numerics.climbing.newton import climb
from lifetest.numerics.climbing.optimum import Guarded, Optimum, Surface, Termination

_STEPS, _SHRINK = 9, 0.8  # back along the ridge; three steps halve the distance
_SLOWEST, _UNEVEN = 0.8, 0.15  # of the share
_AWAY, _FAR = 3.0, 12.0
_TETHER = 1e-5  # keeps a walk from drifting where the ridge is level in a second direction
_AT_PEAK = 1e-5  # in log-likelihood
_SPENT = 2e-3  # a gain over the last doubling after which next to nothing is left


class SlowLimits(NamedTuple):
    which: Array  # of the climbs
    half_way: Array  # a point on each ridge
    runaway: Array  # −1, 0 or 1 for each coordinate


def recognise_slow_limits(
    surface: Surface, optimum: Optimum, rows: Array, extrapolate: bool
) -> SlowLimits:
    """Settle the climbs that gave up on a ridge: each reaches a peak, a limit, or neither."""
    if not optimum.termination.any():
        return SlowLimits(rows[:0], optimum.point[:0], optimum.point[:0])
    found = _recognised(surface, optimum, rows, extrapolate)
    distance = np.abs(optimum.point).max(axis=1, initial=0)
    which = np.flatnonzero((optimum.termination == Termination.STALLED) & (distance > _AWAY))
    if not which.size or optimum.point.shape[1] < 2:
        return found
    # Newton's steps crawl along a narrow, curved ridge, where a profile strides.
    points, values = _walk(surface, optimum.take(which), rows[which], 1 / _SHRINK)
    start = points[values.argmax(axis=0), np.arange(len(which))]
    further = climb(surface, start, rows[which])
    further.drift[:] = further.point - optimum.point[which]
    is_sound = (further.value >= optimum.value[which]) & ~_is_forbidden(
        surface, further, rows[which]
    )
    which, further = which[is_sound], further.take(is_sound)
    more = _recognised(surface, further, rows[which], extrapolate)
    optimum.put(which, further)
    _recognise_flat_peaks(surface, optimum, rows)
    return SlowLimits(
        *map(np.concatenate, zip(found, more._replace(which=which[more.which]), strict=True))
    )


def _recognise_flat_peaks(surface: Surface, optimum: Optimum, rows: Array) -> None:
    """On a narrow bend Newton's step never shrinks to nothing, even at a peak. A profile tells."""
    is_curved = (optimum.curvature[:, 0] > 0) & (optimum.noise == 0)
    is_curved &= np.abs(optimum.point).max(axis=1) > _AWAY
    which = np.flatnonzero((optimum.termination == Termination.STALLED) & is_curved)
    if which.size:
        here = optimum.take(which)
        back, ahead = (
            here.value - _walk(surface, here, rows[which], factor, 2)[1][1]
            for factor in (_SHRINK, 1 / _SHRINK)
        )
        left = (back - ahead) ** 2 / (8 * (back + ahead))  # to gain, by a parabola
        is_peak = (np.minimum(back, ahead) > _AT_PEAK) & (left < _AT_PEAK)
        optimum.termination[which[is_peak]] = Termination.MAXIMUM


def _is_forbidden(surface: Surface, optimum: Optimum, rows: Array) -> Array:
    if not isinstance(surface, Guarded):
        return np.zeros(len(rows), dtype=bool)
    return surface.forbids(optimum.point, rows, optimum.termination != Termination.MAXIMUM)


def _recognised(surface: Surface, optimum: Optimum, rows: Array, extrapolate: bool) -> SlowLimits:
    """Mark as level the climbs that gave up on such a ridge, with their suprema extrapolated.

    On the way to a limit, each doubling of the distance gains a steady share of what the last one
    gained. On the way to a peak that is out of range, the share starts near 1 and falls.
    """
    gave_up = (optimum.termination == Termination.EDGE) | (
        optimum.termination == Termination.STALLED
    )
    distance = np.abs(optimum.point).max(axis=1, initial=0)
    which = np.flatnonzero(gave_up & (distance > _FAR) & (extrapolate | (distance < 100)))
    if not which.size:
        return SlowLimits(which, optimum.point[which], optimum.point[which])
    points, values = _walk(surface, optimum.take(which), rows[which], _SHRINK)
    # The climb's own end may owe something to underflow.
    points, values = points[1:], values[1:]
    last, middle, first = -np.diff(values[::3], axis=0)
    share, earlier_share = last / middle, middle / first
    steady = (share > 0) & (np.maximum(share, earlier_share) < _SLOWEST)
    slow = steady & (last > 0) & (np.abs(share - earlier_share) < _UNEVEN)
    left = np.where(slow, last * share / (1 - share), 0.0)
    # A ridge can also grow too narrow to follow, just as it levels off.
    slow |= (np.abs(last) < _SPENT) | ((last > 0) & (last < 0.05) & (last < middle / 8))
    optimum.termination[which[slow]] = Termination.LEVEL
    optimum.value[which[slow]] = np.fmax(values[0] + left, optimum.value[which] - _SPENT)[slow]
    # A coordinate that settles moves less with each doubling.
    move, earlier_move = points[0] - points[3], points[3] - points[6]
    runs = (np.abs(move) > _SLOWEST * np.abs(earlier_move)) & (np.abs(move) > 0.05)
    return SlowLimits(which[slow], points[3][slow], (np.sign(move) * runs)[slow])


def _walk(
    surface: Surface, optimum: Optimum, rows: Array, factor: float, count: int = _STEPS + 2
) -> tuple[Array, Array]:
    """Points and values on the ridge, with the largest coordinate held at powers of `factor`."""
    point, lead = optimum.point, np.abs(optimum.point).argmax(axis=1)
    is_lead = np.arange(point.shape[1]) == lead[:, None]
    heading, everyone = optimum.drift, np.arange(len(rows))
    points, values = [], []
    for step in range(count):
        held = pick(optimum.point, lead) * factor**step

        def whole(rest: Array, which: Array, held: Array = held) -> Array:
            full = np.empty((*rest.shape[:2], is_lead.shape[1]))
            mask = np.broadcast_to(is_lead[which, None], full.shape)
            full[mask], full[~mask] = np.repeat(held[which], rest.shape[1]), rest.ravel()
            return full

        def across(rest: Array, which: Array, whole: Any = whole, last: Array = point) -> Array:
            trial = whole(rest, which)
            strayed = np.square(np.arcsinh(trial) - np.arcsinh(last[which, None])).sum(axis=2)
            return surface(trial, rows[which]) - _TETHER * strayed

        ways = np.stack(
            [heading, optimum.axes[:, :, 0], point * (np.abs(point) > _FAR), is_lead], 1
        )
        lengths = (held - pick(point, lead))[:, None] / ways[everyone, :, lead]
        guesses = np.nan_to_num(point[:, None] + ways * lengths[:, :, None])
        rest = guesses.transpose(0, 2, 1)[~is_lead].reshape(len(rows), -1, len(ways[0])).mT
        found = climb(across, highest(across, rest, everyone, 1)[:, 0], everyone, max_steps=80)
        reached = whole(found.point[:, None], everyone)[:, 0]
        point, heading = reached, reached - point if step else heading
        points.append(point)
        values.append(found.value)
    return np.array(points), np.array(values)
