"""The contract of a model: a family built from families."""

from __future__ import annotations

from collections.abc import Callable
from itertools import product
from typing import Any, ClassVar, Self, TypeAlias

import numpy as np

from lifetest.core.models.part import Part, Parts
from lifetest.core.models.relation import Relation
from lifetest.core.models.relations import Relations
from lifetest.core.models.wiring import contents
from lifetest.core.records.batch import SampleBatch
from lifetest.core.specs.component import Component
from lifetest.core.specs.labelled import gathered, positional
from lifetest.errors import SpecError
from lifetest.numerics.arrays import Array

Values: TypeAlias = dict[str, Any]
"""By field; within a field by label if it has several; within a part or relation by name."""

StartsOf: TypeAlias = Callable[[Part, SampleBatch], list[dict[str, Array]]]


def part() -> Any:
    """Declare a model's field for one family. In a formula it is a `Part`.

    Returns
    -------
    field
    """
    return positional(Part.of, is_node=True)


def parts(least: int = 2) -> Any:
    """Declare a model's field for several families, given by position or by label.

    Parameters
    ----------
    least : int, default 2
        The fewest that are allowed.

    Returns
    -------
    field
        In a formula it is a `Parts`.
    """
    return gathered(Part.of, by_position=True, least=least, container=Parts, is_node=True)


def relations() -> Any:
    """Declare a model's field for conditions, each given as a keyword with its relation.

    Returns
    -------
    field
        In a formula it is a `Relations`.
    """
    return gathered(Relation.of, container=Relations, is_node=True)


class Model(Component):
    """The base class of models, which build a family from other families.

    Declare fields with `lt.part()`, `lt.parts()`, `lt.relations()` and `lt.coefficient()`, and give
    `hazards`. The framework makes a family of it, with flat, named parameters.

    Formulas see every field filled in with arrays. `starts`, `settled` and `obstacles` see None for
    what is to be estimated.
    """

    __slots__ = ()
    kind = "model"
    _required = ("hazards",)

    trusts_starts: ClassVar[bool] = False
    """Whether `starts` lead to the highest peak if the parts' own do. Otherwise a grid is added."""

    def hazards(self, t: Array) -> tuple[Array, Array]:
        """log h(t) and H(t), for times in the support."""
        raise NotImplementedError

    def inverse_cumulative_hazard(self, z: Array) -> Array | None:
        """None to have it found numerically."""
        return None

    def mean(self) -> Array | None:
        """None to have it found numerically."""
        return None

    @property
    def support(self) -> tuple[Any, Any]:
        """It must not depend on conditions."""
        first, *others = parts_in(self)
        if not others:
            return first.support
        lows, highs = zip(*(part.hull for part in (first, *others)), strict=True)
        return min(lows), max(highs)

    @property
    def causes(self) -> tuple[str, ...]:
        """The labels of its causes of failure, if it has any."""
        first, *others = (part.causes for part in parts_in(self))
        if any(set(other) != set(first) for other in others):
            raise SpecError(f"The parts of {self.name} must all have the same causes, or none.")
        return first

    @property
    def shared(self) -> tuple[str, ...]:
        """The parameters that have one value in all the parts."""
        return ()

    @property
    def suffix(self) -> str | None:
        """Added to the names of its relations' coefficients."""
        return None

    def starts(self, samples: SampleBatch, starts_of: StartsOf) -> list[Values]:
        """A coefficient that is left out starts where it has no effect."""
        places = [place for place, item in contents(self) if isinstance(item, Part)]
        combined = product(*(starts_of(part, samples) for part in parts_in(self)))
        return [nested(dict(zip(places, each, strict=True))) for each in combined][:6]

    def settled(self, samples: SampleBatch) -> Self:
        """With any labels that are left to the data. Raise a DataError if they do not suit."""
        return self

    def obstacles(self, samples: SampleBatch) -> list[str]:
        """What the first sample lacks for an estimate, in the user's terms."""
        return []

    def effective(self) -> Values:
        """The parts' parameters under the conditions in force."""
        return nested(
            {at: item.effective() for at, item in contents(self) if isinstance(item, Part)}
        )

    def log_life_factor(self) -> Array:
        """How far the model's own conditions stretch time, relative to the reference."""
        return np.zeros(())

    def in_order(self) -> Values:
        """For interchangeable parts: the values that describe this member in a standard order."""
        return nested(
            {at: item.in_order() for at, item in contents(self) if isinstance(item, Part)}
        )


def parts_in(model: Model) -> list[Part]:
    return [item for _, item in contents(model) if isinstance(item, Part)]


def nested(by_place: dict[Any, Any]) -> Values:
    found: Values = {}
    for (field, label), value in by_place.items():
        found[field] = value if label is None else found.get(field, {}) | {label: value}
    return found
