"""The contract of a relation: how life depends on one condition."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, ClassVar, Self, TypeAlias

import attrs
import numpy as np

from lifetest.core.models.wiring import filled, wires
from lifetest.core.records.coded import Coded, Context, label_of
from lifetest.core.records.extras import condition_column
from lifetest.core.specs.component import Component
from lifetest.core.specs.settings import as_number
from lifetest.errors import DataError, PluginError
from lifetest.numerics.arrays import Array

Level: TypeAlias = float | str
"""A value that a condition takes: a number, or the label of a group."""

_MOST_CHECKED = 8  # of more numbers than this, only the two ends are checked


# A relation takes either numbers or labels, and its methods may be annotated for its own kind
# alone. So here a level is `Any`.
@attrs.frozen
class Relation(Component):
    """The base class of relations, which say how life depends on one condition.

    Declare coefficients with `lt.coefficient()`, and give `log_life`.
    """

    kind = "relation"
    _required = ("log_life",)

    takes_labels: ClassVar[bool] = False
    """Whether its levels are the labels of groups, and not numbers."""
    is_stress: ClassVar[bool] = False
    """Whether life should fall as the condition rises. A fit in which it does not is warned of."""

    reference: Any = attrs.field(default=None, kw_only=True)
    """The stress at which the base family's parameters hold; by default the data's middle."""

    @reference.validator
    def _is_a_level(self, _: object, value: object) -> None:
        if value is not None and not self.takes_labels:
            self.check(as_number("reference", value))

    def log_life(self, stress: Any) -> Array:
        """The log of the factor by which life is multiplied, up to a constant."""
        raise NotImplementedError

    @property
    def meaning(self) -> str:
        """What engineers call the coefficients, for summaries."""
        return ""

    def for_heading(self, heading: str) -> Self:
        """Adapt the relation to what the heading of its column says, such as the unit."""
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
        """Fill in whatever was left to the data, given the distinct levels in them."""
        if self.reference is not None:
            return self
        # Rounded, since the reference is printed in the spec.
        return attrs.evolve(self, reference=float(f"{np.median(levels):.12g}"))


def log_factor(relation: Relation, column: Coded) -> Array:
    """The log of the factor on life at each row's constant level, relative to the reference."""
    if not relation.takes_labels:
        at_levels = relation.log_life(column.numbers())
        return at_levels - relation.log_life(np.float64(relation.reference))
    by_row = np.zeros(())
    for label in map(label_of, column.levels):
        by_row = np.where(column.has_label(label), relation.log_life(label), by_row)
    return by_row


def effects(relation: Relation, column: Coded) -> tuple[Array, dict[str, Array]]:
    """A relation as the offset and the design columns of a regression.

    The offset is the log factor with every open coefficient at its centre. Each column is what a
    unit step in one coefficient adds to that.
    """
    offset = _log_factor_after(relation, column, {})
    unit_effects = {
        wire.name: _log_factor_after(relation, column, {wire.name: 1.0}) - offset
        for wire in wires(relation)
    }
    return offset, unit_effects


# Every fit asks this, `is_linear` and `_undefined_levels` about the same levels. Their caches each
# save 30 to 60 µs of an accelerated fit that takes 2 ms.
@lru_cache(maxsize=256)
def scales_of(relation: Relation, levels: tuple[Level, ...]) -> dict[str, float]:
    """For each open coefficient, the step that changes life e-fold over some levels."""
    _, unit_effects = effects(relation, Coded.of(condition_column(list(levels))))
    # An effect that is the same at every level has no range, so its size stands in.
    return {
        name: 1 / float(np.ptp(effect) or np.abs(effect).max() or 1)
        for name, effect in unit_effects.items()
    }


@lru_cache(maxsize=256)  # see `scales_of`
def is_linear(relation: Relation, levels: tuple[Level, ...]) -> bool:
    """Whether the effects of steps in its coefficients add up, at some levels."""
    column = Coded.of(condition_column(list(levels)))
    # Steps of differing size and sign, so that a curved relation does not pass by luck.
    steps = {
        name: (-1.3) ** (i % 5 + 1) * scale
        for i, (name, scale) in enumerate(scales_of(relation, levels).items())
    }
    offset, unit_effects = effects(relation, column)
    if_linear = offset + sum(unit_effects[name] * step for name, step in steps.items())
    actual = _log_factor_after(relation, column, steps)
    return np.allclose(actual, if_linear, rtol=1e-8, atol=1e-8)


def _log_factor_after(relation: Relation, column: Coded, steps: dict[str, float]) -> Array:
    """The log factor after steps from the coefficients' centres, on their log or logit scales."""
    values = {
        wire.name: wire.domain.link.from_line(steps.get(wire.name, 0.0)) for wire in wires(relation)
    }
    try:
        with np.errstate(all="ignore"):
            return log_factor(filled(relation, values, Context({})), column)
    except TypeError as error:
        raise PluginError(
            f"{relation.name}.log_life fails on arrays ({error}). Use NumPy's functions."
        ) from error


def require_levels(relation: Relation, name: str, levels: Sequence[Level]) -> None:
    """Raise a DataError unless a relation suits the sorted levels of the condition `name`."""
    if not relation.takes_labels and len(levels) > _MOST_CHECKED:
        levels = [levels[0], levels[-1]]
    for level in levels:
        try:
            if relation.takes_labels:
                relation.check(label_of(level))
            elif isinstance(level, float):
                relation.check(level)
            else:
                raise DataError(f"{relation.name} needs numbers. For groups, use {name}=factor.")
        except DataError as error:
            raise DataError(f"{name} is {label_of(level)}: {error}") from None
    if relation.takes_labels or relation.reference is None:
        return
    if undefined := _undefined_levels(relation, tuple(levels)):
        raise DataError(
            f"{name} is {label_of(undefined[0])}: {relation.name} is not defined there."
        )


@lru_cache(maxsize=256)  # see `scales_of`
def _undefined_levels(relation: Relation, levels: tuple[Level, ...]) -> list[float]:
    """Those at which its formula is not finite."""
    with np.errstate(all="ignore"):
        offset, unit_effects = effects(relation, Coded(np.array(levels)))
        total = offset + sum(unit_effects.values()) + np.zeros(len(levels))
    return np.array(levels)[~np.isfinite(total)].tolist()
