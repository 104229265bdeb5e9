"""Finding the highest point of a surface over a family's parameters, with no help from the user."""

from functools import partial

import numpy as np

from lifetest.core.families.distribution import hazards_at
from lifetest.core.families.members import by_row
from lifetest.core.families.space import Space
from lifetest.core.families.traits import conditions_of, structure_of
from lifetest.core.formulas.support import support_of
from lifetest.core.records.batch import SampleBatch
from lifetest.inference.fitting.search.grid import candidates, grid_centre
from lifetest.inference.fitting.search.guesses import is_trusted, own_starts
from lifetest.inference.fitting.search.pooling import POOLED_FROM, pooled
from lifetest.numerics.arrays import Array
from lifetest.numerics.climbing.multistart import (
    highest,
    improve,
    is_sharp,
    multistart,
    restart_doubtful,
)
from lifetest.numerics.climbing.optimum import Guarded, Optimum, Surface, Termination

_AMPLE = 100  # failures, beyond which a model's sharp peak has no rivals made by chance
_SWEEP = np.sinh(np.linspace(-5.5, 5.5, 401))


def find_optimum(
    surface: Surface, space: Space, samples: SampleBatch, rows: Array, *, thorough: bool = True
) -> Optimum:
    """The best that climbs reach, from the family's own starts or else from a grid.

    A family's starts are trusted to cover its peaks only when all its regular parameters are free.
    A search that is not `thorough` suits a surface with one peak, and a sampler, which needs only
    a good place to begin.
    """
    with np.errstate(all="ignore"):
        own = own_starts(space, samples)
        ends = support_of(space.family).ends
        restricted = any(name not in ends for name in space.held)
        restricted |= not is_trusted(space.family) and bool(samples.failures.min() < _AMPLE)

        def search(some: Array, known: Optimum | None = None) -> Optimum:
            starts = None if own is None else own[some]
            return _search(surface, space, samples, some, starts, known, restricted, thorough)

        is_cheap = own is not None and (not thorough or (own.shape[1] <= 3 and not restricted))
        if is_cheap or len(rows) < POOLED_FROM or not space.dimension:
            return search(rows)
        suspicions = partial(_suspicions, space, samples, rows) if thorough else None
        centres = grid_centre(space, samples, rows)[:, 0]
        costly = own is None and np.median(samples.failures) >= 20
        return pooled(surface, search, rows, centres, suspicions, bool(costly))


def _search(
    surface: Surface,
    space: Space,
    samples: SampleBatch,
    rows: Array,
    starts: Array | None,
    known: Optimum | None,
    restricted: bool,
    thorough: bool,
) -> Optimum:
    if starts is None:
        optimum = Optimum.at(np.zeros((len(rows), space.dimension))) if known is None else known
    else:
        if not thorough and starts.shape[1] > 1:
            starts = highest(surface, starts, rows, 1 + space.dimension // 3 * 2)
        found = multistart(surface, starts, rows, known=known)
        optimum = found if known is None else improve(known, np.arange(len(rows)), found)
    unsure = starts is None or (thorough and restricted)
    doubtful = (optimum.termination >= Termination.STALLED) | unsure
    if thorough and (samples.windows or structure_of(space.family).is_model):
        # A family vouches for its starts only on plain records.
        doubtful |= ~is_sharp(optimum)
    if (which := np.flatnonzero(doubtful)).size:
        starts, found = _grid_starts(surface, space, samples, rows[which]), optimum.take(which)
        from_grid = multistart(surface, starts, rows[which], wary=True, known=found)
        # A plateau that was reached both from a peak elsewhere and from the grid has had its two.
        agreed = (found.termination == Termination.LEVEL) & (
            np.abs(from_grid.value - found.value) < 1e-6
        )
        improve(found, np.arange(len(which)), from_grid)
        if thorough:
            restart_doubtful(surface, found, rows[which], ~agreed)
        optimum.put(which, found)
    if restricted and space.dimension:
        _sweep_for_lost(surface, space, samples, rows, optimum)
    return optimum


def _grid_starts(surface: Surface, space: Space, samples: SampleBatch, rows: Array) -> Array:
    grid = candidates(space, samples, rows)
    ranked = highest(surface, grid, rows, max(grid.shape[1] // 6, 1 + space.dimension))
    best = ranked[:, : 1 + space.dimension]
    if isinstance(surface, Guarded) or space.dimension > 2:
        # The highest points may all lead to one ridge or spike, and a model's parts can trade
        # places besides.
        further = ranked[:, 1 + space.dimension :]
        has_parts = len(structure_of(space.family).parts) > 1 or space.dimension > 4
        count = 2 * space.dimension ** (2 if has_parts and space.dimension > 3 else 1)
        best = np.hstack([best, further[:, :: max(further.shape[1] // count, 1)]])
    # A very early failure can raise a second peak on its own time scale.
    early = np.minimum(samples.first_failure, samples.mean_life)
    centre = grid_centre(space, samples, rows, np.where(early > 0, early, 1.0))
    return np.concatenate([best, centre], axis=1)


def _suspicions(space: Space, samples: SampleBatch, rows: Array, optimum: Optimum) -> list[Array]:
    """A second peak comes with a flat first one, an unusual estimate, or an outlier."""
    member = by_row(space.family, space.values(optimum.point[:, None], rows)[:, 0], samples, rows)
    if conditions_of(space.family):
        spent = hazards_at(member, samples.time[rows])[1]
        early, late = np.where(samples.failed[rows] > 0, spent, np.inf).min(axis=1), spent.max(1)
    else:
        outermost = np.column_stack([samples.first_failure_or_end, samples.last_time])[rows]
        early, late = hazards_at(member, outermost)[1].T
    unusual = np.abs(optimum.point - np.median(optimum.point, axis=0)).max(axis=1)
    return [-optimum.curvature[:, 0], unusual, -early, late, -late]


def _sweep_for_lost(
    surface: Surface, space: Space, samples: SampleBatch, rows: Array, optimum: Optimum
) -> None:
    """An extreme fixed value can push the peak far outside the grid."""
    # With a failure on the origin, an underflow far out could pass for an infinite density.
    off_origin = samples.first_failure[rows] != space.origin(rows)
    lost = np.flatnonzero((optimum.termination >= Termination.STALLED) & off_origin)
    if lost.size:
        centre = grid_centre(space, samples, rows[lost])
        far = centre + np.kron(np.eye(space.dimension), _SWEEP[:, None])
        best = highest(surface, far, rows[lost], 1)
        improve(optimum, lost, multistart(surface, best, rows[lost]))
