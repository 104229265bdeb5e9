"""What the rest of the framework may ask of a family that is built from others.

Each function also answers for a plain family, so that no caller needs to know which it has.
"""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from lifetest.contracts.distribution import Distribution, members
from lifetest.errors import SpecError
from lifetest.numerics.arrays import Array
from lifetest.records.batch import Records, SampleBatch, optional_columns, records_with
from lifetest.records.coded import Context
from lifetest.records.extras import CONDITION
from lifetest.specs.parameters import unchecked


class Composite(Distribution):
    """`context` is the class's for a whole family, or a member's own, with a value for each row."""

    context: Context = Context({})
    needs: ClassVar[tuple[str, ...]]
    """The conditions that have not been given."""
    causes: ClassVar[tuple[str, ...]]
    parts: ClassVar[tuple[type[Distribution], ...]]
    """The families within it that have parameters to estimate."""
    is_single: ClassVar[bool]
    """Whether it changes just one family, and in the same way for every unit."""
    has_order: ClassVar[bool]

    def effective(self) -> dict[str, Array]:
        """The parameters under the conditions in force."""
        raise NotImplementedError

    def log_life_factor(self) -> Array:
        raise NotImplementedError

    @classmethod
    def at_reference(cls) -> type["Composite"]:
        raise NotImplementedError

    @classmethod
    def given(cls, conditions: Mapping[str, Any], *, strict: bool = True) -> type["Composite"]:
        """Under the same conditions for every unit. Unless `strict`, unneeded ones are ignored."""
        raise NotImplementedError

    @classmethod
    def settled(cls, samples: SampleBatch) -> type["Composite"]:
        """Checked against the data, with the references and labels that were left to them."""
        raise NotImplementedError

    @classmethod
    def sources(cls) -> dict[str, tuple[type[Distribution], str]]:
        """For each parameter of a part, the part's family and its name there."""
        raise NotImplementedError

    @classmethod
    def scales(cls, samples: SampleBatch) -> dict[str, float]:
        """For each coefficient of a condition, the value that changes life e-fold over the data."""
        raise NotImplementedError

    @classmethod
    def obstacles(cls, samples: SampleBatch) -> list[str]:
        """What the first sample lacks for an estimate, in the user's terms."""
        raise NotImplementedError

    @classmethod
    def ordered(cls, values: Array) -> Array:
        """The same members, with interchangeable parts in their standard order."""
        raise NotImplementedError


def conditions_of(family: type[Distribution]) -> tuple[str, ...]:
    return family.needs if issubclass(family, Composite) else ()


def causes_of(family: type[Distribution]) -> tuple[str, ...]:
    return family.causes if issubclass(family, Composite) else ()


def has_order(family: type[Distribution]) -> bool:
    return issubclass(family, Composite) and family.has_order


def in_standard_order(family: type[Distribution], values: Array) -> Array:
    return family.ordered(values) if issubclass(family, Composite) and family.has_order else values


def settled(family: type[Distribution], samples: SampleBatch) -> type[Distribution]:
    return family.settled(samples) if issubclass(family, Composite) else family


def scales_of(family: type[Distribution], samples: SampleBatch) -> dict[str, float]:
    return family.scales(samples) if issubclass(family, Composite) else {}


def at_reference(family: type[Distribution]) -> type[Distribution]:
    """A family that needs no conditions, for trying out its formulas."""
    return family.at_reference() if issubclass(family, Composite) and family.needs else family


def member_at_reference(member: Distribution) -> Distribution:
    return unchecked(at_reference(type(member)), member.params)


def family_under(family: type[Distribution], conditions: Mapping[str, Any]) -> type[Distribution]:
    if issubclass(family, Composite):
        return family.given(conditions)
    for name in conditions:
        raise SpecError(
            f"{family.name} does not depend on {name}. Fit a model that does, such as "
            f"accelerated({family.name}, {name}=power) or competing({family.name})."
        )
    return family


def in_context(member: Distribution, context: Context) -> Distribution:
    if not isinstance(member, Composite):
        return member
    return unchecked(type(member), member.params | {"context": context})  # type: ignore[operator]


def columns_for(family: type[Distribution], samples: SampleBatch, index: Any) -> dict[str, Any]:
    """The conditions and causes that a family reads, for some of the samples."""
    if not issubclass(family, Composite):
        return {}
    names = [CONDITION + name for name in family.needs] + ["cause"] * bool(family.causes)
    return {name: samples.coded(name)[index] for name in names if name in samples.extras}


def told(member: Distribution, columns: Mapping[str, Any], *, causes: bool = False) -> Distribution:
    """With the conditions among some columns, and their causes only if asked."""
    if not (columns and isinstance(member, Composite)):
        return member
    own = member.context
    found = {n: columns[CONDITION + n] for n in type(member).needs if CONDITION + n in columns}
    conditions = None if own.conditions is None else own.conditions | found
    return in_context(
        member, Context(conditions, columns.get("cause") if causes else None, own.acting)
    )


def records_for(family: type[Distribution], samples: SampleBatch, rows: Array | slice) -> Records:
    records = samples.records(rows)
    if columns := columns_for(family, samples, (rows, None)):
        return records_with(*records, optional_columns(records) | columns)
    return records


def by_row(
    family: type[Distribution], values: Array, samples: SampleBatch, rows: Array | slice = np.s_[:]
) -> Distribution:
    """From values (rows, parameters), members that match `samples.time[rows]`."""
    return told(members(family, values[:, None]), columns_for(family, samples, rows))
