"""The peak of a model whose parts have ends of support that may rest on the data.

Under conditions or causes, several failures may each press on an end, and the peak is a corner.
An interior-point method finds it: a logarithmic barrier holds the ends off the data, and as its
weight falls, the peak moves in a straight line to the corner.
"""

import numpy as np

from lifetest.core.families.gaps import gaps_at, with_barrier
from lifetest.core.families.space import Space
from lifetest.core.records.batch import SampleBatch
from lifetest.inference.fitting.search.starts import find_optimum
from lifetest.numerics.arrays import Array
from lifetest.numerics.climbing.multistart import highest, improve
from lifetest.numerics.climbing.newton import climb
from lifetest.numerics.climbing.optimum import Guarded, Optimum, Surface, Termination

_WEIGHTS = (0.1, 1e-2, 1e-3, 1e-4)  # after 1; with less, the stencil would reach across the gap
_SPIKE = 1e-9  # a gap that the barrier, at full weight, would never allow at a regular peak


def peak_within_ends(
    surface: Surface, space: Space, samples: SampleBatch, rows: Array
) -> tuple[Optimum, Array, Array]:
    """With which ends press on the data, and whether the density there piles up without limit."""

    def gaps(points: Array, which: Array) -> Array:
        return gaps_at(space.family, space.params(points[:, None], which), samples, which)[..., 0].T

    def barred(weight: float) -> Surface:
        def is_spike(points: Array, which: Array, gave_up: Array) -> Array:
            return gaps(points, which).min(axis=1) < np.where(gave_up, 1e3, 1) * _SPIKE * weight

        return Guarded(with_barrier(surface, space, samples, weight), is_spike)

    optimum = before = first = find_optimum(barred(1.0), space, samples, rows)
    for weight in _WEIGHTS:
        # Start where the path of the peaks is heading, which is nearly a line in the weight.
        ahead = optimum.point + (optimum.point - before.point) / 10
        start = highest(barred(weight), np.stack([optimum.point, ahead], axis=1), rows, 1)[:, 0]
        gain = optimum.value - before.value
        before, optimum = optimum, climb(barred(weight), start, rows, max_steps=120)
        # On a flat axis the stencil may reach across the gap, though the peak is as foreseen.
        is_foreseen = np.abs(optimum.point - ahead).max(axis=1) < 0.01
        is_foreseen &= optimum.value - before.value < gain / 6
        kept = (optimum.termination == Termination.EDGE) & is_foreseen
        kept &= before.termination == Termination.MAXIMUM
        optimum.termination[kept] = Termination.MAXIMUM
        optimum.axes[kept], optimum.curvature[kept] = before.axes[kept], before.curvature[kept]
        # A heavy barrier may have pushed a threshold so near 0 that no climb brings it back.
        stuck = np.flatnonzero(optimum.termination == Termination.LEVEL)
        if weight >= 0.01 and stuck.size:
            improve(optimum, stuck, find_optimum(barred(weight), space, samples, rows[stuck]))
            before.put(stuck, optimum.take(stuck))
    is_peak = optimum.termination == Termination.MAXIMUM
    presses = gaps(optimum.point, rows) < gaps(before.point, rows) / 3
    corner = optimum.point + 0.9999 * (optimum.point - before.point) / 9
    tries = np.stack(
        [optimum.point, *(optimum.point + k * (corner - optimum.point) for k in (1, 0.99, 0.9))], 1
    )
    tries = np.where(is_peak[:, None, None], tries, optimum.point[:, None])
    is_lost = optimum.termination == Termination.NOWHERE
    optimum.point = highest(surface, tries, rows, 1)[:, 0]
    optimum.value = np.where(is_lost, -np.inf, surface(optimum.point[:, None], rows)[:, 0])
    if (clear := np.flatnonzero(is_peak & ~presses.any(axis=1))).size:
        improve(optimum, clear, climb(surface, optimum.point[clear], rows[clear], max_steps=20))
    piles_up = is_lost & np.isfinite(first.value)
    optimum.termination[piles_up], optimum.value[piles_up] = Termination.INFINITE, np.inf
    return optimum, presses & ~is_lost[:, None], piles_up
