"""A family as a model sees it."""

from __future__ import annotations

from functools import partial, reduce
from typing import Any, Self, TypeAlias

import attrs
import numpy as np

from lifetest.core.families.distribution import (
    Distribution,
    FamilyLike,
    cumulative_hazard_by,
    domains,
    family_or_member,
    hazards_at,
    members,
    proper_name,
    values_of,
)
from lifetest.core.families.traits import breaks_of, causes_of, conditions_of, structure_of
from lifetest.core.families.units import dependent_units_of
from lifetest.core.formulas.family import formulas_of
from lifetest.core.formulas.support import span_of, support_of
from lifetest.core.records.coded import Context
from lifetest.core.records.extras import MASKED
from lifetest.core.specs.component import Component
from lifetest.core.specs.labelled import Labelled
from lifetest.core.specs.parameters import unchecked
from lifetest.core.specs.words import in_words
from lifetest.errors import SpecError
from lifetest.numerics.arrays import Array
from lifetest.numerics.logspace import log_add
from lifetest.numerics.windows import Edge, log_chance, log_reversed_hazard

Ends: TypeAlias = tuple[Any, Any]
"""The low and high ends of a support. Each is a number, or an array with one for each member."""


@attrs.frozen
class Part:
    """A family within a model.

    While a model's formulas run, each part has a `member`, with arrays for parameters.
    """

    family: type[Distribution]
    # None while its parameters are open. `Any` spares formulas, which always have one, a check.
    member: Distribution | Any = None

    @classmethod
    def of(cls, value: Part | FamilyLike | Component | type[Component]) -> Part:
        """Make a part from a family, a member, a model or a spec."""
        if isinstance(value, Part):
            return value
        described = family_or_member(value)
        if isinstance(described, type):
            return cls(described)
        return cls(type(described), described)

    @property
    def spec(self) -> str:
        """The text that makes it again."""
        return self.family.name if self.member is None else self.member.spec

    def __words__(self) -> str:
        return in_words(self.member or self.family)

    @property
    def parameters(self) -> list[str]:
        """The names of its parameters."""
        return list(domains(self.family))

    @property
    def causes(self) -> tuple[str, ...]:
        """The labels of its causes of failure, if it has any."""
        return causes_of(self.family)

    @property
    def support(self) -> Ends:
        """The two ends of its support."""
        return span_of(self.member)

    @property
    def hull(self) -> tuple[float, float]:
        """The range that holds the support whatever the parameters."""
        return support_of(self.family).hull

    @property
    def ends(self) -> Ends:
        """The two ends of its support, for each unit's own conditions and cause."""
        return structure_of(self.family).ends(self.member)

    @property
    def breaks(self) -> list[Array | float]:
        """The times at which its hazard may not be smooth, with the ends of its support."""
        ends = (end for end in self.support if np.any(np.isfinite(end) & (end != 0)))
        return [*breaks_of(self.member), *ends]

    @property
    def may_never_fail(self) -> bool:
        """Whether some units of the family live for ever."""
        family = structure_of(self.family).at_reference()
        probes = unchecked(family, support_of(self.family).probes)
        return bool(np.isfinite(cumulative_hazard_by(probes, np.inf)).any())

    def proper_name(self, parameter: str) -> str:
        """The parameter that an alias stands for, such as shape for a Weibull's beta."""
        return proper_name(self.family, parameter)

    def bounds_support(self, parameter: str) -> bool:
        """Tell whether an end of its support depends on a parameter."""
        return any(parameter in names for names in support_of(self.family).depends_on)

    @property
    def retimed(self) -> Self:
        """The part itself, checked for a model that hands it other times than the test's own.

        Steps and ramps within it would then follow the wrong clock, so they are refused.
        """
        context = getattr(self.member, "context", None)  # only a model's members have one
        columns = context.conditions if isinstance(context, Context) else None
        if not columns:
            return self
        for name in conditions_of(self.family):
            if name in columns and columns[name].has_profile:
                raise SpecError(
                    f"{name} changes during the test, so its relation cannot stand inside a model "
                    "that changes the scale of time. Put all the relations in one "
                    "accelerated(...), and put that outermost."
                )
        return self

    def hazards(self, t: Array) -> tuple[Array, Array]:
        """log h and H at any times, in the support or not."""
        # Beside a part whose lives may be negative, any part may be asked about times before 0.
        if np.fmin.reduce(t, axis=None, initial=0) < 0:
            formulas = formulas_of(type(self.member))
            log_hazard, cumulative = formulas.hazards_anywhere(self.member, t)
        else:
            log_hazard, cumulative = hazards_at(self.member, t)
        if np.max(t, initial=0) == np.inf:  # a model's own change of time has overflowed
            cumulative = np.where(np.isnan(cumulative) & (t == np.inf), np.inf, cumulative)
        return log_hazard, cumulative

    def log_cdf(self, t: Array, hazards: tuple[Array, Array]) -> Array:
        """log F, given `hazards(t)`. It stays finite where F underflows."""
        start = Edge(np.array(-np.inf), np.zeros(()), np.zeros(()))
        return log_chance(partial(hazards_at, self.member), start, Edge(t, *hazards))

    def log_reversed_hazard(self, t: Array, hazards: tuple[Array, Array]) -> Array:
        """log(f / F), given `hazards(t)`. It keeps its digits where F underflows."""
        return log_reversed_hazard(partial(hazards_at, self.member), Edge(t, *hazards))

    def inverse_cumulative_hazard(self, z: Array) -> Array:
        """Find the time at which H reaches z."""
        return self.member.inverse_cumulative_hazard(z)

    def mean(self) -> Array:
        """Compute the mean life."""
        return self.member.mean()

    def moved(self, parameter: str, shift: Array) -> Self:
        """Shift a parameter on its log or logit scale, or on its own if it has no bound."""
        link = domains(self.family)[parameter].link
        params = self.member.params
        value = link.from_line(link.to_line(params[parameter]) + shift)
        member = unchecked(self.family, params | {parameter: value})
        structure = structure_of(self.family)
        context = structure.context_of(self.member)
        return type(self)(self.family, structure.in_context(member, context))

    def effective(self, stretch: Array | None = None) -> dict[str, Array]:
        """The parameters under the conditions in force, with time stretched by a factor."""
        params = structure_of(self.family).effective(self.member)
        if stretch is None:
            return params
        units = dependent_units_of(self.family)
        if units is None:
            raise SpecError(
                f"The parameters of {self.family.name} do not simply follow the pace of time, so "
                "they exist only at the reference. Ask for a quantile, or for survival(t)."
            )
        return {name: units[name].apply(value, stretch, params) for name, value in params.items()}

    def in_order(self) -> dict[str, Array]:
        """Give its parameters, with any interchangeable parts in their standard order."""
        ordered = structure_of(self.family).ordered(values_of(self.member))
        return members(self.family, ordered).params


class Parts(Labelled[Part]):
    """Several parts, by label. For a model with causes, the labels are the causes."""

    context = Context({})

    def acting(self) -> dict[str, Part]:
        """The parts, less the causes that the user has removed."""
        acting = self.context.acting
        return {label: part for label, part in self.items() if acting is None or label in acting}

    def ends_of_cause(self) -> tuple[Array, Array]:
        """The ends of the support of each failure's cause, or of all where none is named."""
        ends = {label: part.ends for label, part in self.acting().items()}
        lows, highs = zip(*ends.values(), strict=True)
        # Life ends with the first cause to strike, so the earliest counts at both ends.
        low = reduce(np.minimum, lows)
        high = reduce(np.minimum, highs)
        cause = self.context.cause
        if cause is None:
            return low, high
        for label, (cause_low, cause_high) in ends.items():
            is_of_cause = cause.has_label(label)
            low = np.where(is_of_cause, cause_low, low)
            high = np.where(is_of_cause, cause_high, high)
        return low, high

    def of_cause(self, log_hazards: dict[str, Array]) -> Array:
        """The log-hazard of each failure's own cause, or of all together where none is named."""
        cause = self.context.cause
        if cause is None:
            return reduce(log_add, log_hazards.values())
        # The total is not worked out where every failure has its cause.
        needs_total = MASKED in cause.levels or set(cause.levels).isdisjoint(self)
        log_hazard = reduce(log_add, log_hazards.values()) if needs_total else np.zeros(())
        for label in self:
            of_label = log_hazards.get(label, -np.inf)  # a cause that was removed never strikes
            log_hazard = np.where(cause.has_label(label), of_label, log_hazard)
        return log_hazard
