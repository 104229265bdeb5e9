"""Whether counts at inspections can tell a model's parameters apart."""

import numpy as np

from lifetest.families.distribution import Distribution, hazards_at, members
from lifetest.families.members import columns_for, with_columns
from lifetest.numerics.arrays import Array
from lifetest.numerics.derivatives import directional
from lifetest.records.batch import SampleBatch

_UNMOVED = 1e-4  # of the largest change that a standard error brings


def is_unidentified(
    family: type[Distribution], samples: SampleBatch, values: Array, root: Array
) -> Array:
    """Whether some change of the parameters leaves H as it is at every inspection.

    One inspection time at several stresses, say, fixes a Weibull's slope only times its shape.
    """
    columns = columns_for(family, samples, np.s_[:, None])
    edges = (samples.time, *(samples.extras[name] for name in samples.windows))

    def log_spent(points: Array) -> Array:
        member = with_columns(members(family, points[:, :, None]), columns)
        times = (np.where(np.isfinite(edge), edge, samples.time)[:, None] for edge in edges)
        return np.log(np.concatenate([hazards_at(member, time)[1] for time in times], axis=2))

    slopes = np.nan_to_num(directional(log_spent, values, root), posinf=0, neginf=0)
    sizes = np.linalg.svd(slopes, compute_uv=False)
    return (sizes[:, -1] < _UNMOVED * sizes[:, 0]) & ~samples.exact_failures.any(axis=1)
