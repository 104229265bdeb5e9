"""The global search: many climbs per problem, and the best of them."""

import attrs
import numpy as np

from lifetest.numerics.arrays import Array
from lifetest.numerics.climbing.newton import MAX_STEPS, climb
from lifetest.numerics.climbing.summit import Ending, Summit, Surface

# Values closer than these are ties. A verified peak then beats a plateau, and a plateau beats a
# climb that gave up.
_BONUS = np.zeros(len(Ending))
_BONUS[[Ending.MAXIMUM, Ending.LEVEL]] = 1e-5 + 1e-8, 1e-5

_WARY_STEPS = 200
_KICKS = np.array([-8.0, -5.0, -2.0, 2.0, 5.0, 8.0])


def merit(summit: Summit) -> Array:
    """What climbs are ranked by. Of two that reach one plateau, the longer shows the way there."""
    walked = (summit.ending == Ending.LEVEL) & (summit.gain > 1e-4)
    return summit.value - 100 * summit.noise + _BONUS[summit.ending] + 5e-9 * walked


def climb_from_each(
    surface: Surface, starts: Array, rows: Array, *, wary: bool = False, known: Summit | None = None
) -> Summit:
    """The best climb of each problem, from starts of shape (problems, count, dimension).

    Be `wary` of a formula that may have lost its digits where a climb ends. Climbs that cannot beat
    what is `known`, or one another, are cut short.
    """
    problems, count, dimension = starts.shape
    to_beat = np.full(rows.max(initial=0) + 1, -np.inf) if count > 1 else None
    if known is not None and to_beat is not None:
        to_beat[rows] = np.where(known.ending <= Ending.LEVEL, merit(known), -np.inf)
    flat = starts.reshape(problems * count, dimension)
    summits = climb(
        surface, flat, np.repeat(rows, count), _WARY_STEPS if wary else MAX_STEPS, to_beat
    )
    if wary and dimension:
        summits.noise = np.fmax(summits.noise, _roughness(surface, summits, np.repeat(rows, count)))
    if count == 1:
        return summits
    best = merit(summits).reshape(problems, count).argmax(axis=1)
    best += np.arange(problems) * count
    leads = _lead(summits.take(np.repeat(best, count)), summits).reshape(problems, count)
    return attrs.evolve(summits.take(best), lead=leads.min(axis=1))


def _lead(first: Summit, second: Summit) -> Array:
    """The difference in height, unless the two are one peak or one plateau."""
    difference = np.abs(first.value - second.value)
    return np.where(difference > 1e-5, difference, np.inf)


def _roughness(surface: Surface, summit: Summit, rows: Array) -> Array:
    """The largest fourth difference along the flattest axis, which only rounding can make large.

    A formula can round into steps that are wider than a climb's stencil, and so look smooth to it.
    """
    offsets = 1e-5 * np.arange(-3, 4)[:, None] * summit.axes[:, None, :, 0]
    values = surface(summit.point[:, None, :] + offsets, rows)
    roughness = np.abs(np.diff(values, 4)).max(axis=1) / 8
    return np.where(np.isfinite(roughness) & (roughness > 1e-7), roughness, 0.0)


def improve(summit: Summit, which: Array, other: Summit) -> Summit:
    """Replace the rows `which` of `summit` wherever `other` does better."""
    wins = merit(other) > merit(summit)[which]
    with np.errstate(invalid="ignore"):
        lead = np.minimum(
            np.minimum(summit.lead[which], other.lead), _lead(summit.take(which), other)
        )
    summit.put(which[wins], other.take(wins))
    summit.lead[which] = lead
    return summit


def highest(surface: Surface, candidates: Array, rows: Array, count: int) -> Array:
    """The `count` candidates of each problem where the surface is highest."""
    with np.errstate(all="ignore"):
        order = np.argsort(-surface(candidates, rows), axis=1, kind="stable")[:, :count]
    return np.take_along_axis(candidates, order[:, :, None], axis=1)


def is_sharp(summit: Summit) -> Array:
    return (summit.ending == Ending.MAXIMUM) & (summit.curvature.min(axis=1, initial=np.inf) > 2)


def second_opinion(surface: Surface, summit: Summit, rows: Array, among: Array) -> None:
    """Climb again, from far along the flattest axis, wherever the result is not a sharp peak.

    This finds a peak that a climb jumped over onto a plateau, and a higher limit or second peak
    further along the ridge.
    """
    if summit.point.shape[1] == 0:
        return
    doubtful = np.flatnonzero(among & ~is_sharp(summit) & np.isfinite(summit.value))
    if doubtful.size:
        flattest = summit.axes[doubtful, :, 0]
        # From a plateau, go only backwards: further out, a formula may be all rounding error.
        outwards = np.sign(np.vecdot(summit.drift[doubtful], flattest))[:, None]
        level = (summit.ending[doubtful] == Ending.LEVEL)[:, None]
        kicks = np.where(level & (_KICKS * outwards > 0), -2.2 * _KICKS, _KICKS)
        starts = summit.point[doubtful, None, :] + kicks[:, :, None] * flattest[:, None, :]
        known = summit.take(doubtful)
        again = climb_from_each(surface, starts, rows[doubtful], wary=True, known=known)
        improve(summit, doubtful, again)
