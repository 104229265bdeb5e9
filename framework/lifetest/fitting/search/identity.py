"""Whether counts at inspections can tell a model's parameters apart."""

import numpy as np

from lifetest.contracts.composite import columns_for, told
from lifetest.contracts.distribution import hazards_at, members
from lifetest.contracts.space import Space
from lifetest.numerics.arrays import Array
from lifetest.records.batch import SampleBatch

_STEP, _UNMOVED = 1e-4, 1e-6


def is_unidentified(space: Space, samples: SampleBatch, values: Array) -> Array:
    """Whether some change of the parameters leaves H as it is at every inspection.

    One inspection time at several stresses, say, fixes a Weibull's slope only times its shape.
    """
    rows, size = np.arange(len(samples)), space.dimension
    points = space.points(values[:, None], rows) + _STEP * np.vstack([np.eye(size), -np.eye(size)])
    member = members(space.family, space.values(points, rows)[:, :, None])
    member = told(member, columns_for(space.family, samples, (rows, None)))
    edges = (samples.time, *(samples.extras[name] for name in samples.windows))
    spent = [
        hazards_at(member, np.where(np.isfinite(e), e, samples.time)[:, None])[1] for e in edges
    ]
    forwards, backwards = np.split(np.log(np.concatenate(spent, axis=2)), 2, axis=1)
    slopes = np.nan_to_num(forwards - backwards, posinf=0, neginf=0)
    slopes /= np.linalg.norm(slopes, axis=2, keepdims=True) + 1e-300
    is_flat = np.linalg.svd(slopes, compute_uv=False)[:, -1] < _UNMOVED
    return is_flat & ~samples.exact_failures.any(axis=1)
