"""Finding the highest point of a surface over a family's parameters, with no help from the user."""

from itertools import product

import numpy as np

from lifetest.contracts.distribution import domains
from lifetest.contracts.space import Space
from lifetest.fitting.search.units import possible_units, units_of
from lifetest.numerics.arrays import Array
from lifetest.numerics.climbing.search import climb_from_each, highest, improve, second_opinion
from lifetest.numerics.climbing.summit import Ending, Summit, Surface
from lifetest.numerics.links import Link
from lifetest.records.batch import SampleBatch

_MAX_GRID = 600
_SWEEP = np.sinh(np.linspace(-5.5, 5.5, 401))


def find_summit(
    surface: Surface, space: Space, samples: SampleBatch, rows: Array, *, thorough: bool = True
) -> Summit:
    """The best that climbs reach, from the family's own starts or else from a grid.

    A family's starts are trusted to cover its peaks only when all its regular parameters are free.
    A search that is not `thorough` suits a sampler, which needs only a good place to begin.
    """
    with np.errstate(all="ignore"):
        starts = _own_starts(space, samples, rows)
        if starts is None:
            summit = Summit.at(np.zeros((len(rows), space.dimension)))
        else:
            starts = (
                starts if thorough else highest(surface, starts, rows, 1 + space.dimension // 3 * 2)
            )
            summit = climb_from_each(surface, starts, rows)
        doubtful = summit.ending >= Ending.STALLED
        restricted = any(not domains(space.family)[name].is_threshold for name in space.held)
        if thorough and restricted:
            doubtful[:] = True
        if doubtful.any():
            which = np.flatnonzero(doubtful)
            grid = candidates(space, samples.mean_life, rows[which])
            best = highest(surface, grid, rows[which], 1 + space.dimension)
            # A very early failure can raise a second peak on its own time scale.
            early = np.minimum(samples.first_failure, samples.mean_life)
            centre = grid_centre(space, np.where(early > 0, early, 1.0), rows[which])
            best = np.concatenate([best, centre], axis=1)
            found = climb_from_each(surface, best, rows[which], wary=True)
            if thorough:
                second_opinion(surface, found, rows[which])
            improve(summit, which, found)
        if restricted and space.dimension:
            _sweep_for_lost(surface, space, samples, rows, summit)
    return summit


def _sweep_for_lost(
    surface: Surface, space: Space, samples: SampleBatch, rows: Array, summit: Summit
) -> None:
    """An extreme fixed value can push the peak far outside the grid."""
    # With a failure on the origin, an underflow far out could pass for an infinite density.
    off_origin = samples.first_failure[rows] != space.origin(rows)
    lost = np.flatnonzero((summit.ending >= Ending.STALLED) & off_origin)
    if lost.size:
        centre = grid_centre(space, samples.mean_life, rows[lost])
        far = centre + np.kron(np.eye(space.dimension), _SWEEP[:, None])
        best = highest(surface, far, rows[lost], 1)
        improve(summit, lost, climb_from_each(surface, best, rows[lost]))


def _own_starts(space: Space, samples: SampleBatch, rows: Array) -> Array | None:
    starts = space.family.starts(samples)
    if not starts:
        return None
    names = domains(space.family)
    values = np.empty((len(samples), len(starts), len(names)))
    for k, start in enumerate(starts):
        for i, name in enumerate(names):
            values[:, k, i] = start[name]
    points = space.points(values[rows], rows)
    return np.where(np.isfinite(points), points, 0.0)


def candidates(space: Space, time_scale: Array, rows: Array) -> Array:
    """A coarse grid (rows, count, dimension) that suits each time scale, with its centre first."""
    if not space.dimension:
        return np.zeros((len(rows), 1, 0))
    axes = _grid_axes(space, time_scale, rows)
    sizes = [axis.shape[1] for axis in axes]
    if np.prod(sizes, dtype=float) <= _MAX_GRID:
        index = np.array(list(product(*map(range, sizes))))
    else:
        index = np.random.default_rng(0).integers(sizes, size=(_MAX_GRID * len(sizes), len(sizes)))
        index[0] = 0
    return np.stack([axis[:, index[:, i]] for i, axis in enumerate(axes)], axis=-1)


def grid_centre(space: Space, time_scale: Array, rows: Array) -> Array:
    """The first of the `candidates`, without building the rest."""
    centre = np.empty((len(rows), 1, space.dimension))
    for i, axis in enumerate(_grid_axes(space, time_scale, rows)):
        centre[:, 0, i] = axis[:, 0]
    return centre


def _grid_axes(space: Space, time_scale: Array, rows: Array) -> list[Array]:
    units, scale = units_of(space.family), time_scale[rows, None]
    axes = []
    for name, link in space.links.items():
        possible = [units[name]] if units else possible_units(domains(space.family)[name])
        offsets = np.array(
            [0.0, -1.0, 1.0, -2.5, 2.5, -5.0, 5.0] if units else [0.0, -1.5, 1.5, -4]
        )
        if link.has_low and link.has_high:
            axes.append(np.tile(offsets, (len(rows), 1)))
            continue
        plain = Link(domains(space.family)[name].low, domains(space.family)[name].high)
        values = np.hstack([unit.apply(plain.from_line(offsets), scale) for unit in possible])
        points = link.for_rows(rows).to_line(values)
        # A prior's support may exclude the natural values; step in from its end instead.
        axes.append(np.where(np.isfinite(points), points, np.tile(offsets, len(possible))))
    return axes
