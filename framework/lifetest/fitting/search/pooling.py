"""Searches a few samples of a batch thoroughly, and starts the rest from what they found."""

from collections.abc import Callable

import numpy as np

from lifetest.numerics.arrays import Array
from lifetest.numerics.climbing.newton import climb
from lifetest.numerics.climbing.search import highest, improve
from lifetest.numerics.climbing.summit import Ending, Summit, Surface

POOLED_FROM = 64
"""The number of samples from which pooling saves time."""

_PILOTS, _AUDITED = 4, 6
_MISS = 1e-6


def pooled(
    surface: Surface,
    search: Callable[[Array], Summit],
    rows: Array,
    centres: Array,
    suspicions: Callable[[Summit], list[Array]] | None,
) -> Summit:
    """`search(rows)` is thorough. `centres` move with each sample's time scale.

    Each of the `suspicions` scores how likely a sample is to hide a higher peak. The worst by each
    are searched thoroughly, and then ever more of them for as long as that finds one.
    """
    pilots = np.linspace(0, len(rows) - 1, _PILOTS).astype(int)
    found = search(rows[pilots])
    peaks = found.ending == Ending.MAXIMUM
    if not peaks.any():
        return search(rows)
    moved = centres[:, None] + (found.point - centres[pilots])[peaks]
    starts = np.concatenate([moved, np.broadcast_to(found.point[peaks], moved.shape)], axis=1)
    summit = climb(surface, highest(surface, starts, rows, 1)[:, 0], rows, max_steps=25)
    searched = np.zeros(len(rows), dtype=bool)

    def replace(which: Array, better: Summit) -> Array:
        """Gives the samples whose pooled peak was not the highest."""
        was_peak = summit.ending[which] == Ending.MAXIMUM
        missed = which[was_peak & (better.value > summit.value[which] + _MISS)]
        summit.put(which[~was_peak], better.take(~was_peak))
        improve(summit, which, better)
        searched[which] = True
        return missed

    if replace(pilots, found).size:
        return search(rows)
    doubtful = np.flatnonzero(summit.ending != Ending.MAXIMUM)
    orders = [np.argsort(-score) for score in suspicions(summit)] if suspicions else []
    orders = [order[summit.ending[order] == Ending.MAXIMUM] for order in orders]
    depth, missed_any = _AUDITED, False
    while True:
        which = np.unique(np.concatenate([doubtful, *(order[:depth] for order in orders)]))
        which = which[~searched[which]]
        if not which.size or not replace(which, search(rows[which])).size:
            if not missed_any or searched.all():
                return summit
            missed_any = False  # one clean round after a miss could be luck
        else:
            missed_any = True
        depth *= 3
