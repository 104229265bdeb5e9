"""Members of a family that know the conditions and causes of each row of a record."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from lifetest.core.families.distribution import Distribution, members
from lifetest.core.families.traits import causes_of, conditions_of, structure_of
from lifetest.core.records.batch import Records, SampleBatch, optional_columns, records_with
from lifetest.core.records.coded import Context
from lifetest.core.records.extras import CONDITION
from lifetest.core.specs.parameters import unchecked
from lifetest.numerics.arrays import Array

_Axis: TypeAlias = Array | slice | int | None


def member_at_reference(member: Distribution) -> Distribution:
    """Return the member with the same parameters under the reference conditions."""
    return unchecked(structure_of(type(member)).at_reference(), member.params)


def columns_for(
    family: type[Distribution], samples: SampleBatch, index: _Axis | tuple[_Axis, ...]
) -> dict[str, Any]:
    """Return the `Coded` conditions and causes that a family reads, for some of the samples."""
    names = [CONDITION + name for name in conditions_of(family)]
    if causes_of(family):
        names.append("cause")
    return {name: samples.coded(name)[index] for name in names if name in samples.extras}


def with_columns(
    member: Distribution, columns: Mapping[str, Any], *, causes: bool = False
) -> Distribution:
    """Give a member the conditions among some columns and, if asked, their causes."""
    if not columns:
        return member
    structure = structure_of(type(member))
    if not structure.is_model:
        return member
    context = structure.context_of(member)
    conditions = context.conditions
    if conditions is not None:  # None stands for the reference conditions, whatever the columns
        conditions = conditions | {
            name: columns[CONDITION + name]
            for name in structure.conditions
            if CONDITION + name in columns
        }
    cause = columns.get("cause") if causes else None
    return structure.in_context(member, Context(conditions, cause, context.acting))


def records_for(family: type[Distribution], samples: SampleBatch, rows: Array | slice) -> Records:
    """Return the records of some samples, with the columns that a family reads."""
    records = samples.records(rows)
    if columns := columns_for(family, samples, (rows, None)):
        return records_with(*records, optional_columns(records) | columns)
    return records


def by_row(
    family: type[Distribution], values: Array, samples: SampleBatch, rows: Array | slice = np.s_[:]
) -> Distribution:
    """From values of shape (rows, parameters), make members that match `samples.time[rows]`."""
    return with_columns(members(family, values[:, None]), columns_for(family, samples, rows))
