"""The contract of a relation: how life depends on one condition."""

from __future__ import annotations

from functools import lru_cache
from typing import Any, ClassVar, Self

import attrs
import numpy as np

from lifetest.core.models.wiring import filled, wires
from lifetest.core.records.coded import Coded, Context, label_of
from lifetest.core.records.extras import condition_column
from lifetest.core.specs.component import Component
from lifetest.core.specs.settings import as_number
from lifetest.errors import DataError, PluginError
from lifetest.numerics.arrays import Array


@attrs.frozen
class Relation(Component):
    """The base class of relations, which say how life depends on one condition.

    Declare coefficients with `lt.coefficient()`, and give `log_life`.
    """

    kind = "relation"
    _required = ("log_life",)

    takes_labels: ClassVar[bool] = False
    is_stress: ClassVar[bool] = False
    """Whether life should fall as the condition rises. A fit in which it does not is warned of."""

    reference: Any = attrs.field(default=None, kw_only=True)
    """The stress at which the base family's parameters hold; by default the data's middle."""

    @reference.validator
    def _is_a_level(self, _: Any, value: Any) -> None:
        if value is not None and not self.takes_labels:
            self.check(as_number("reference", value))

    def log_life(self, stress: Any) -> Array:
        """The log of the factor by which life is multiplied, up to a constant."""
        raise NotImplementedError

    @property
    def meaning(self) -> str:
        """What the field calls the coefficients, for summaries."""
        return ""

    def for_heading(self, heading: str) -> Self:
        """Allowing for what the condition's heading says, such as its unit."""
        return self

    @property
    def anchor(self) -> str | None:
        """The label, if any, whose coefficient is given and never estimated."""
        return None

    def __words__(self) -> str:
        return self.name

    def check(self, stress: Any) -> None:
        """Raise a DataError, which says why, for a level at which the relation means nothing."""

    def caution(self, name: str, levels: list[float], heading: str) -> str:
        """A warning, if the sorted levels of a condition look mistaken, as in their unit."""
        return ""

    def settled(self, levels: list[Any]) -> Self:
        """With whatever was left to the data, given the distinct levels in them."""
        if self.reference is not None:
            return self
        return attrs.evolve(self, reference=float(f"{np.median(levels):.12g}"))


def log_factor(relation: Relation, column: Coded) -> Array:
    """Relative to the reference, for conditions that do not change."""
    if relation.takes_labels:
        found = np.zeros(())
        for label in map(label_of, column.found):
            found = np.where(column.has_label(label), relation.log_life(label), found)
        return found
    return relation.log_life(column.numbers()) - relation.log_life(np.float64(relation.reference))


def effects(relation: Relation, column: Coded) -> tuple[Array, dict[str, Array]]:
    """The log factor with every unknown at its centre, and what a unit step of each adds to it."""
    offset = _stepped(relation, column, {})
    names = (wire.name for wire in wires(relation))
    return offset, {name: _stepped(relation, column, {name: 1.0}) - offset for name in names}


@lru_cache(maxsize=256)
def scales_of(relation: Relation, levels: tuple[Any, ...]) -> dict[str, float]:
    """For each coefficient, the step that changes life e-fold over some levels."""
    found = effects(relation, Coded.of(condition_column(list(levels))))[1]
    return {n: 1 / float(np.ptp(own) or np.abs(own).max() or 1) for n, own in found.items()}


@lru_cache(maxsize=256)
def is_linear(relation: Relation, levels: tuple[Any, ...]) -> bool:
    """Whether the effects of steps in its coefficients add up, at some levels."""
    column, scales = Coded.of(condition_column(list(levels))), scales_of(relation, levels)
    steps = {name: (-1.3) ** (i % 5 + 1) * scale for i, (name, scale) in enumerate(scales.items())}
    offset, each = effects(relation, column)
    expected = offset + sum(each[name] * step for name, step in steps.items())
    return np.allclose(_stepped(relation, column, steps), expected, rtol=1e-8, atol=1e-8)


def _stepped(relation: Relation, column: Coded, steps: dict[str, float]) -> Array:
    """The log factor with each unknown some way from its centre, on its own log or logit scale."""
    links = {wire.name: wire.domain.link for wire in wires(relation)}
    values = {name: link.from_line(steps.get(name, 0.0)) for name, link in links.items()}
    try:
        with np.errstate(all="ignore"):
            return log_factor(filled(relation, values, Context({})), column)
    except TypeError as error:
        raise PluginError(
            f"{relation.name}.log_life fails on arrays ({error}). Use NumPy's functions."
        ) from error


def require_levels(relation: Relation, name: str, levels: list[Any]) -> None:
    some = levels if relation.takes_labels or len(levels) < 9 else levels[:: len(levels) - 1]
    for level in some:
        try:
            if not (relation.takes_labels or isinstance(level, float)):
                raise DataError(f"{relation.name} needs numbers. For groups, use {name}=factor.")
            relation.check(label_of(level) if relation.takes_labels else level)
        except DataError as error:
            raise DataError(f"{name} is {label_of(level)}: {error}") from None
    if relation.reference is not None and not relation.takes_labels:
        for level in _undefined(relation, tuple(some)):
            raise DataError(f"{name} is {label_of(level)}: {relation.name} is not defined there.")


@lru_cache(maxsize=256)
def _undefined(relation: Relation, levels: tuple[float, ...]) -> list[float]:
    with np.errstate(all="ignore"):
        offset, steps = effects(relation, Coded(np.array(levels)))
        total = offset + sum(steps.values()) + np.zeros(len(levels))
    return np.array(levels)[~np.isfinite(total)].tolist()
