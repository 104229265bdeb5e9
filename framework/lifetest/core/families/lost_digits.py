"""Whether a family's formula has any digits left at the times of a sample."""

import numpy as np

from lifetest.core.families.distribution import (
    Distribution,
    members,
)
from lifetest.core.formulas.family import formulas_of
from lifetest.core.formulas.rounding import has_lost_digits
from lifetest.core.records.batch import SampleBatch
from lifetest.numerics.arrays import Array


def may_round_away(family: type[Distribution]) -> bool:
    """A family that gives its own `hazards` vouches for their digits."""
    return "hazards" not in formulas_of(family).supplied


def rounds_away(
    family: type[Distribution], values: Array, samples: SampleBatch, rows: Array
) -> Array:
    """For values (samples, points, parameters): whether the formula loses all its digits."""
    if not (may_round_away(family) and rows.size):
        return np.zeros(values.shape[:2], dtype=bool)

    # Digits are lost in the tails, so the outermost times are enough to try.
    last_failure = np.where(samples.failed > 0, samples.time, -np.inf).max(axis=1)
    time = np.column_stack([samples.first_failure, last_failure, samples.last_time])[rows, None]
    needs_hazard = np.array([True, True, False]) & ("since" not in samples.extras)

    member = members(family, values[:, :, None])
    is_lost = has_lost_digits(member, time, needs_hazard).any(axis=2)
    return np.where(np.isnan(values).any(axis=2), False, is_lost)
