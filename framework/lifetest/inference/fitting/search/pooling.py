"""Searches a few samples of a batch thoroughly, and starts the rest from what they found."""

from collections.abc import Callable

import numpy as np

from lifetest.numerics.arrays import Array
from lifetest.numerics.climbing.multistart import highest, improve, is_sharp, multistart
from lifetest.numerics.climbing.newton import climb
from lifetest.numerics.climbing.optimum import Optimum, Surface, Termination

POOLED_FROM = 64
"""The number of samples from which pooling saves time."""

_PILOTS, _AUDITED, _STEPS = 4, 4, 30
_MISS, _CLOSE = 1e-4, 0.1  # in log-likelihood
_PERTURBATIONS = np.array([[-5.0], [5.0]])


def pooled(
    surface: Surface,
    search: Callable[[Array, Optimum | None], Optimum],
    rows: Array,
    centres: Array,
    suspicions: Callable[[Optimum], list[Array]] | None,
    costly: bool,
) -> Optimum:
    """`search(rows, known)` is thorough. `centres` move with each sample's time scale.

    Each of the `suspicions` scores how likely a sample is to hide a higher peak. The worst by each
    are searched thoroughly, and then ever more of them for as long as that finds a close rival.
    Where rivals prove common and the search is `costly`, the rest are climbed from both ways along
    their ridges instead, and only a higher peak then widens the search.
    """
    pilots = np.linspace(0, len(rows) - 1, _PILOTS).astype(int)
    found = search(rows[pilots], None)
    peaks = found.termination == Termination.MAXIMUM
    if not peaks.any():
        return search(rows, None)
    moved = centres[:, None] + (found.point - centres[pilots])[peaks]
    starts = np.concatenate([moved, np.broadcast_to(found.point[peaks], moved.shape)], axis=1)
    start = highest(surface, starts, rows, 1)
    optimum = climb(surface, start[:, 0], rows, max_steps=_STEPS)
    settled = optimum.termination <= Termination.LEVEL
    scores = (
        [*suspicions(optimum), 1.0 * (optimum.termination == Termination.LEVEL)]
        if suspicions
        else []
    )
    orders = [np.argsort(-np.where(settled, score, -np.inf), kind="stable") for score in scores]
    searched, missed = np.zeros((2, len(rows)), dtype=bool)

    def take_in(which: Array, better: Optimum) -> None:
        missed[which] = settled[which] & (better.value > optimum.value[which] + _MISS)
        searched[which] = True
        improve(optimum, which, better)

    def look_along_ridges(which: Array) -> None:
        is_peak = (optimum.termination[which] == Termination.MAXIMUM)[:, None, None]
        origin = np.where(is_peak, optimum.point[which, None], start[which])
        way = np.where(is_peak, optimum.axes[which, None, :, 0], found.axes[peaks][0, :, 0])
        perturbed, known = origin + _PERTURBATIONS * way, optimum.take(which)
        improve(optimum, which, multistart(surface, perturbed, rows[which], wary=True, known=known))

    take_in(pilots, found)
    doubtful, done, depth, has_looked = np.flatnonzero(~settled), 0, _AUDITED, False
    while orders or doubtful.size:
        which = np.unique(np.concatenate([doubtful, *(order[done:depth] for order in orders)]))
        if (which := which[~searched[which]]).size:
            known = optimum.take(which)
            known.value[~settled[which]] = -np.inf
            take_in(which, search(rows[which], known))
        alarming = missed if has_looked else missed | (settled & (optimum.lead < _CLOSE))
        orders = [order for order in orders if alarming[order[done:depth]].any()]
        if orders and costly and done and not has_looked:
            look_along_ridges(np.flatnonzero(~searched))
            has_looked = True
        doubtful, done, depth = doubtful[:0], depth, 3 * depth
    # With three parameters, any flat peak may have a higher limit along its ridge.
    flat = np.flatnonzero(~searched & ~is_sharp(optimum))
    if suspicions and not has_looked and centres.shape[1] > 2 and flat.size:
        look_along_ridges(flat)
    return optimum
