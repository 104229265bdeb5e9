"""A coarse grid of parameter values that suits each sample's time scale."""

import math
from functools import cache
from itertools import product

import numpy as np

from lifetest.core.families.distribution import domains
from lifetest.core.families.space import Space, moving_ends
from lifetest.core.families.units import Unit, dependent_units_of, possible_units
from lifetest.core.formulas.support import LOW, support_of
from lifetest.core.records.batch import SampleBatch
from lifetest.numerics.arrays import Array

_MAX_GRID = 600
_FARTHEST = 600.0  # short of where exp() overflows


def candidates(space: Space, samples: SampleBatch, rows: Array) -> Array:
    """A coarse grid (rows, count, dimension) that suits each time scale, with its centre first."""
    if not space.dimension:
        return np.zeros((len(rows), 1, 0))
    axes = _grid_axes(space, samples, rows, _time_scale(space, samples))
    sizes = [axis.shape[1] for axis in axes]
    index = _nodes(tuple(sizes))
    points = np.stack([axis[:, index[:, i]] for i, axis in enumerate(axes)], axis=-1)
    return _with_tied_units(points, space, _time_scale(space, samples), rows)


def grid_centre(
    space: Space, samples: SampleBatch, rows: Array, time_scale: Array | None = None
) -> Array:
    """The first of the `candidates`, without building the rest."""
    centre = np.empty((len(rows), 1, space.dimension))
    time_scale = _time_scale(space, samples) if time_scale is None else time_scale
    for i, axis in enumerate(_grid_axes(space, samples, rows, time_scale)):
        centre[:, 0, i] = axis[:, 0]
    return _with_tied_units(centre, space, time_scale, rows)


def _time_scale(space: Space, samples: SampleBatch) -> Array:
    from_zero = support_of(space.family).ends[LOW] == 0
    return samples.mean_life if from_zero else samples.centre_and_spread[1]


def _with_tied_units(points: Array, space: Space, time_scale: Array, rows: Array) -> Array:
    """The unit of some parameters depends on another, as that of the a in a · t^b does."""
    units = dependent_units_of(space.family) or {}
    for i, (name, link) in enumerate(space.links.items()):
        if name in units and units[name].by:
            params = space.params(points, rows)
            value = units[name].apply(params[name], time_scale[rows, None], params)
            points[..., i] = link.for_rows(rows).to_line(value).clip(-_FARTHEST, _FARTHEST)
    return points


def _grid_axes(space: Space, samples: SampleBatch, rows: Array, time_scale: Array) -> list[Array]:
    units, scale = dependent_units_of(space.family), time_scale[rows, None]
    offsets = np.array([0.0, -1.0, 1.0, -2.5, 2.5, -5.0, 5.0] if units else [0.0, -1.5, 1.5, -4])
    moving = {end.parameter: end for end in moving_ends(space.family, {}) if end.is_direct}
    axes = []
    for name, link in space.links.items():
        possible = [units[name]] if units else possible_units(domains(space.family)[name])
        possible = [Unit() if unit.by else unit for unit in possible]
        if end := moving.get(name):
            gaps = samples.centre_and_spread[1][rows, None] * np.exp(offsets - 1)
            points = link.for_rows(rows).to_line(
                end.nearest(samples)[rows, None] + end.outwards * gaps
            )
            axes.append(np.where(np.isfinite(points), points, -offsets))
            continue
        if (link.has_low and link.has_high) or np.ndim(link.scale):
            axes.append(np.tile(offsets, (len(rows), 1)))
            continue
        plain = domains(space.family)[name].link
        values = np.hstack([unit.apply(plain.from_line(offsets), scale) for unit in possible])
        points = link.for_rows(rows).to_line(values)
        # A prior's support may exclude the natural values; step in from its end instead.
        axes.append(np.where(np.isfinite(points), points, np.tile(offsets, len(possible))))
    return axes


@cache  # a large grid is drawn and sorted, and each fit of a family needs the same one
def _nodes(sizes: tuple[int, ...]) -> Array:
    """The places on each axis: of the whole grid if it is small, and else of a part of it."""
    if math.prod(sizes) <= _MAX_GRID:
        return np.array(list(product(*map(range, sizes))))
    drawn = np.random.default_rng(0).integers(sizes, size=(_MAX_GRID * len(sizes), len(sizes)))
    drawn[0] = 0
    return np.unique(drawn, axis=0)
