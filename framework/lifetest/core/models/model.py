"""The contract of a model: a family built from families."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from itertools import islice, product
from typing import Any, ClassVar, Self, TypeAlias

import numpy as np

from lifetest.core.models.part import Ends, Part, Parts
from lifetest.core.models.relation import Relation
from lifetest.core.models.relations import Relations
from lifetest.core.models.wiring import Place, Values, contents
from lifetest.core.records.batch import SampleBatch
from lifetest.core.specs.component import Component
from lifetest.core.specs.labelled import gathered, positional
from lifetest.core.specs.settings import overridable
from lifetest.errors import SpecError
from lifetest.numerics.arrays import Array

StartsOf: TypeAlias = Callable[[Part, SampleBatch], list[dict[str, Array]]]
"""Gives a few starts for one part, as if the samples were that part's alone."""

_MOST_STARTS = 6  # the combinations of the parts' starts would otherwise multiply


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
        """The time at which H reaches z, or None to have it found numerically."""
        return None

    def mean(self) -> Array | None:
        """The mean life, or None to have it found numerically."""
        return None

    @overridable
    def support(self) -> Ends:
        """The two ends of its support, which must not depend on conditions."""
        first, *others = parts_in(self)
        if not others:
            return first.support
        lows, highs = zip(*(part.hull for part in (first, *others)), strict=True)
        return min(lows), max(highs)

    @overridable
    def causes(self) -> tuple[str, ...]:
        """The labels of its causes of failure, if it has any."""
        first, *others = (part.causes for part in parts_in(self))
        if any(set(other) != set(first) for other in others):
            raise SpecError(f"The parts of {self.name} must all have the same causes, or none.")
        return first

    @overridable
    def shared(self) -> tuple[str, ...]:
        """The parameters that have one value in all the parts."""
        return ()

    @overridable
    def suffix(self) -> str | None:
        """A word to add to the names of its relations' coefficients."""
        return None

    def starts(self, samples: SampleBatch, starts_of: StartsOf) -> list[Values]:
        """Give starting values by field. By default they combine the parts' own.

        A coefficient that is left out starts where it has no effect.
        """
        starts = {place: starts_of(part, samples) for place, part in _parts_by_place(self).items()}
        combinations = islice(product(*starts.values()), _MOST_STARTS)
        return [_nested(dict(zip(starts, values, strict=True))) for values in combinations]

    def settled(self, samples: SampleBatch) -> Self:
        """Fill in any labels that are left to the data. Raise a DataError if they do not suit."""
        return self

    def obstacles(self, samples: SampleBatch) -> list[str]:
        """What the first sample lacks for an estimate, in the user's terms."""
        return []

    def effective(self) -> Values:
        """The parts' parameters under the conditions in force."""
        return _nested({place: part.effective() for place, part in _parts_by_place(self).items()})

    def log_life_factor(self) -> Array:
        """How far the model's own conditions stretch time, relative to the reference."""
        return np.zeros(())

    def in_order(self) -> Values:
        """The values that describe this member with interchangeable parts in a standard order."""
        return _nested({place: part.in_order() for place, part in _parts_by_place(self).items()})


def parts_in(model: Model) -> list[Part]:
    """A model's own parts, without those within them."""
    return [item for _, item in contents(model) if isinstance(item, Part)]


def relation_fields(model: Model) -> dict[str, Relations]:
    """The fields that were declared by `relations()`, by name."""
    fields = {place.field: getattr(model, place.field) for place, _ in contents(model)}
    return {name: held for name, held in fields.items() if isinstance(held, Relations)}


def relations_of(model: Model) -> Iterator[tuple[str, Relation]]:
    """A model's own conditions, each with its relation, without those of its parts."""
    for field in relation_fields(model).values():
        yield from field.items()


def _parts_by_place(model: Model) -> dict[Place, Part]:
    return {place: item for place, item in contents(model) if isinstance(item, Part)}


def _nested(by_place: Mapping[Place, object]) -> Values:
    values: Values = {}
    for (field, label), value in by_place.items():
        if label is None:
            values[field] = value
        else:
            values.setdefault(field, {})[label] = value
    return values
