"""Multistart: many climbs per problem, and the best of them."""

import attrs
import numpy as np

from lifetest.numerics.arrays import Array
from lifetest.numerics.climbing.newton import MAX_STEPS, climb
from lifetest.numerics.climbing.optimum import Optimum, Surface, Termination

# Values closer than these are ties. A verified peak then beats a plateau, and a plateau beats a
# climb that gave up.
_BONUS = np.zeros(Termination.COUNT)
_BONUS[[Termination.MAXIMUM, Termination.LEVEL]] = 1e-5 + 1e-8, 1e-5

_WARY_STEPS = 200
_PERTURBATIONS = np.array([-8.0, -5.0, -2.0, 2.0, 5.0, 8.0])
_SLICES, _WIDEST = np.sinh(np.linspace(-1.65, 1.65, 13)), 10.0


def merit(optimum: Optimum) -> Array:
    """What climbs are ranked by. Of two that reach one plateau, the longer shows the way there."""
    walked = (optimum.termination == Termination.LEVEL) & (optimum.gain > 1e-4)
    return optimum.value - 100 * optimum.noise + _BONUS[optimum.termination] + 5e-9 * walked


def multistart(
    surface: Surface,
    starts: Array,
    rows: Array,
    *,
    wary: bool = False,
    known: Optimum | None = None,
) -> Optimum:
    """The best climb of each problem, from starts of shape (problems, count, dimension).

    Be `wary` of a formula that may have lost its digits where a climb ends. Climbs that cannot beat
    what is `known`, or one another, are cut short.
    """
    problems, count, dimension = starts.shape
    incumbent = np.full(rows.max(initial=0) + 1, -np.inf) if count > 1 else None
    if known is not None and incumbent is not None:
        incumbent[rows] = np.where(known.termination <= Termination.LEVEL, merit(known), -np.inf)
    flat = starts.reshape(problems * count, dimension)
    optima = climb(
        surface, flat, np.repeat(rows, count), _WARY_STEPS if wary else MAX_STEPS, incumbent
    )
    if wary and dimension:
        optima.noise = np.fmax(optima.noise, _roughness(surface, optima, np.repeat(rows, count)))
    if count == 1:
        return optima
    best = merit(optima).reshape(problems, count).argmax(axis=1)
    best += np.arange(problems) * count
    leads = _lead(optima.take(np.repeat(best, count)), optima).reshape(problems, count)
    return attrs.evolve(optima.take(best), lead=leads.min(axis=1))


def _lead(first: Optimum, second: Optimum) -> Array:
    """The difference in height, unless the two are one peak or one plateau."""
    difference = np.abs(first.value - second.value)
    return np.where(difference > 1e-5, difference, np.inf)


def _roughness(surface: Surface, optimum: Optimum, rows: Array) -> Array:
    """The largest fourth difference along the flattest axis, which only rounding can make large.

    A formula can round into steps that are wider than a climb's stencil, and so look smooth to it.
    """
    offsets = 1e-5 * np.arange(-3, 4)[:, None] * optimum.axes[:, None, :, 0]
    values = surface(optimum.point[:, None, :] + offsets, rows)
    roughness = np.abs(np.diff(values, 4)).max(axis=1) / 8
    return np.where(np.isfinite(roughness) & (roughness > 1e-7), roughness, 0.0)


def improve(optimum: Optimum, which: Array, other: Optimum) -> Optimum:
    """Replace the rows `which` of `optimum` wherever `other` does better."""
    wins = merit(other) > merit(optimum)[which]
    with np.errstate(invalid="ignore"):
        lead = np.minimum(
            np.minimum(optimum.lead[which], other.lead), _lead(optimum.take(which), other)
        )
    optimum.put(which[wins], other.take(wins))
    optimum.lead[which] = lead
    return optimum


def highest(surface: Surface, candidates: Array, rows: Array, count: int) -> Array:
    """The `count` candidates of each problem where the surface is highest."""
    with np.errstate(all="ignore"):
        order = np.argsort(-surface(candidates, rows), axis=1, kind="stable")[:, :count]
    return np.take_along_axis(candidates, order[:, :, None], axis=1)


def along_ridge(surface: Surface, peak: Array, root: Array, rows: Array) -> Array:
    """Points (rows, count, dimension) on the ridge through each peak, which may bend.

    They join the highest points of slices across the widest axis of the covariance root · rootᵀ.
    """
    axes, spreads, _ = np.linalg.svd(np.clip(root, -1e6, 1e6))
    widest = axes[:, None, :, 0] * np.minimum(spreads[:, :1, None], _WIDEST)
    centres = np.concatenate(peak[:, None] + _SLICES[:, None] * widest)
    across, own = (np.repeat(each, len(_SLICES), axis=0) for each in (axes[..., 1:].mT, rows))

    def sliced(offsets: Array, which: Array) -> Array:
        return surface(centres[which, None] + offsets @ across[which], own[which])

    top = climb(sliced, np.zeros(across.shape[:2]), np.arange(len(own)), max_steps=12)
    tops = (centres + (top.point[:, None] @ across)[:, 0]).reshape(len(rows), len(_SLICES), -1)
    return np.hstack([*np.linspace(tops[:, :-1], tops[:, 1:], 7)])


def is_sharp(optimum: Optimum) -> Array:
    return (optimum.termination == Termination.MAXIMUM) & (
        optimum.curvature.min(axis=1, initial=np.inf) > 2
    )


def restart_doubtful(surface: Surface, optimum: Optimum, rows: Array, among: Array) -> None:
    """Climb again, from far along the flattest axis, wherever the result is not a sharp peak.

    This finds a peak that a climb jumped over onto a plateau, and a higher limit or second peak
    further along the ridge.
    """
    if optimum.point.shape[1] == 0:
        return
    doubtful = np.flatnonzero(among & ~is_sharp(optimum) & np.isfinite(optimum.value))
    if doubtful.size:
        flattest = optimum.axes[doubtful, :, 0]
        # From a plateau, go only backwards: further out, a formula may be all rounding error.
        outwards = np.sign(np.vecdot(optimum.drift[doubtful], flattest))[:, None]
        level = (optimum.termination[doubtful] == Termination.LEVEL)[:, None]
        perturbations = np.where(
            level & (_PERTURBATIONS * outwards > 0), -2.2 * _PERTURBATIONS, _PERTURBATIONS
        )
        starts = optimum.point[doubtful, None, :] + perturbations[:, :, None] * flattest[:, None, :]
        known = optimum.take(doubtful)
        again = multistart(surface, starts, rows[doubtful], wary=True, known=known)
        improve(optimum, doubtful, again)
