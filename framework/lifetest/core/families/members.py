"""Members of a family that know the conditions and causes of each row of a record."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lifetest.core.families.distribution import Distribution, members
from lifetest.core.families.traits import causes_of, conditions_of, structure_of
from lifetest.core.records.batch import Records, SampleBatch, optional_columns, records_with
from lifetest.core.records.coded import Context
from lifetest.core.records.extras import CONDITION
from lifetest.core.specs.parameters import unchecked
from lifetest.numerics.arrays import Array


def member_at_reference(member: Distribution) -> Distribution:
    return unchecked(structure_of(type(member)).at_reference(), member.params)


def columns_for(family: type[Distribution], samples: SampleBatch, index: Any) -> dict[str, Any]:
    """The conditions and causes that a family reads, for some of the samples."""
    names = [CONDITION + name for name in conditions_of(family)] + ["cause"] * bool(
        causes_of(family)
    )
    return {name: samples.coded(name)[index] for name in names if name in samples.extras}


def with_columns(
    member: Distribution, columns: Mapping[str, Any], *, causes: bool = False
) -> Distribution:
    """With the conditions among some columns, and their causes only if asked."""
    if not (columns and (structure := structure_of(type(member))).is_model):
        return member
    own = structure.context_of(member)
    found = {n: columns[CONDITION + n] for n in structure.conditions if CONDITION + n in columns}
    conditions = None if own.conditions is None else own.conditions | found
    cause = columns.get("cause") if causes else None
    return structure.in_context(member, Context(conditions, cause, own.acting))


def records_for(family: type[Distribution], samples: SampleBatch, rows: Array | slice) -> Records:
    records = samples.records(rows)
    if columns := columns_for(family, samples, (rows, None)):
        return records_with(*records, optional_columns(records) | columns)
    return records


def by_row(
    family: type[Distribution], values: Array, samples: SampleBatch, rows: Array | slice = np.s_[:]
) -> Distribution:
    """From values (rows, parameters), members that match `samples.time[rows]`."""
    return with_columns(members(family, values[:, None]), columns_for(family, samples, rows))
