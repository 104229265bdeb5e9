"""How near the exact failures are to the ends of their own supports."""

from collections.abc import Mapping

import numpy as np

from lifetest.core.families.distribution import Distribution
from lifetest.core.families.members import columns_for, with_columns
from lifetest.core.families.space import Space
from lifetest.core.families.traits import structure_of
from lifetest.core.records.batch import SampleBatch
from lifetest.core.specs.parameters import unchecked
from lifetest.numerics.arrays import Array
from lifetest.numerics.climbing.optimum import Surface


def gaps_at(
    family: type[Distribution],
    params: Mapping[str, Array],
    samples: SampleBatch,
    rows: Array | slice,
) -> Array:
    """Compute, for each end, nearly the least gap to a failure, as a share of the later of the two.

    Each parameter has the shape (rows, points), and the result (2, rows, points). A gap is 0 where
    a failure lies outside its support, and 1 where an end is nowhere near.
    """
    member = unchecked(family, {name: value[:, :, None] for name, value in params.items()})
    columns = columns_for(family, samples, (rows, None))
    low, high = structure_of(family).ends(with_columns(member, columns, causes=True))
    time = samples.time[rows, None]
    failures = samples.exact_failures[rows, None]
    gaps = [
        _smooth_least_gap(np.where(low > 0, low / time, 0.0), failures),
        _smooth_least_gap(np.where(high > 0, time / high, 0.0), failures),
    ]
    shape = next(iter(params.values())).shape
    return np.array([np.broadcast_to(gap, shape) for gap in gaps])


def _smooth_least_gap(ratio: Array, failures: Array) -> Array:
    """Approximate the least 1 − ratio among the failures, with a 4-norm in place of a maximum."""
    odds = np.where(failures > 0, ratio / np.maximum(1 - ratio, 0), 0.0)
    norm = np.square(odds * odds).sum(axis=-1) ** 0.25
    return 1 / (1 + norm)


def with_barrier(surface: Surface, space: Space, samples: SampleBatch, weight: float) -> Surface:
    """Add a logarithmic barrier, so that a peak on an end of the support lies just clear of it."""

    def barred(points: Array, rows: Array) -> Array:
        gaps = gaps_at(space.family, space.params(points, rows), samples, rows)
        height = surface(points, rows) + weight * np.log(gaps).sum(axis=0)
        return np.where(height < np.inf, height, -np.inf)

    return barred
