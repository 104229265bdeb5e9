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
    """(2, rows, points): for each end, nearly the least gap to a failure, as a share of its time.

    It comes from a norm of the gaps' reciprocals, and so is smooth. It is 0 where a failure lies
    outside its support, and 1 where an end is nowhere near.
    """
    columns = columns_for(family, samples, (rows, None))
    member = unchecked(family, {name: value[:, :, None] for name, value in params.items()})
    low, high = structure_of(family).ends(with_columns(member, columns, causes=True))
    time, counts = samples.time[rows, None], samples.exact_failures[rows, None]
    shape = next(iter(params.values())).shape
    shares = (np.where(low > 0, low / time, 0.0), np.where(high > 0, time / high, 0.0))
    crowding = (np.where(counts > 0, share / np.maximum(1 - share, 0), 0.0) for share in shares)
    norms = (np.square(own * own).sum(axis=-1) ** 0.25 for own in crowding)
    return np.array([np.broadcast_to(1 / (1 + norm), shape) for norm in norms])


def with_barrier(surface: Surface, space: Space, samples: SampleBatch, weight: float) -> Surface:
    """The surface, bent down beside the ends so that a peak on one lies just clear of it."""

    def barred(points: Array, rows: Array) -> Array:
        gaps = gaps_at(space.family, space.params(points, rows), samples, rows)
        found = surface(points, rows) + weight * np.log(gaps).sum(axis=0)
        return np.where(found < np.inf, found, -np.inf)

    return barred
