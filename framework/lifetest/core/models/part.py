"""A family as a model sees it."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial, reduce
from typing import Any, Self

import attrs
import numpy as np

from lifetest.core.families.distribution import (
    Distribution,
    domains,
    family_or_member,
    hazards_at,
    members,
    proper_name,
    spent_by,
    values_of,
)
from lifetest.core.families.traits import breaks_of, causes_of, conditions_of, structure_of
from lifetest.core.families.units import any_units_of
from lifetest.core.formulas.family import formulas_of
from lifetest.core.formulas.support import span_of, support_of
from lifetest.core.records.coded import Context
from lifetest.core.specs.labelled import Labelled
from lifetest.core.specs.parameters import unchecked
from lifetest.core.specs.words import in_words
from lifetest.errors import SpecError
from lifetest.numerics.arrays import Array
from lifetest.numerics.logspace import log_add
from lifetest.numerics.windows import Edge, log_chance, log_reversed_hazard


@attrs.frozen
class Part:
    """A family within a model.

    While a model's formulas run, each part has a `member`, with arrays for parameters.
    """

    family: type[Distribution]
    member: Any = None

    @classmethod
    def of(cls, value: Any) -> Part:
        """Make a part from a family, a member or a spec."""
        if isinstance(value, Part):
            return value
        found = family_or_member(value)
        return cls(found) if isinstance(found, type) else cls(type(found), found)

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
    def support(self) -> tuple[Any, Any]:
        """The two ends of its support."""
        return span_of(self.member)

    @property
    def hull(self) -> tuple[float, float]:
        """The range that holds the support whatever the parameters."""
        return support_of(self.family).hull

    @property
    def ends(self) -> tuple[Any, Any]:
        """Of its support, for each unit's own conditions and cause."""
        return structure_of(self.family).ends(self.member)

    @property
    def breaks(self) -> list[Any]:
        """The times at which its hazard may not be smooth, with the ends of its support."""
        ends = (end for end in self.support if np.any(np.isfinite(end) & (end != 0)))
        return [*breaks_of(self.member), *ends]

    @property
    def may_never_fail(self) -> bool:
        """Whether some units of the family live for ever."""
        probe = unchecked(structure_of(self.family).at_reference(), support_of(self.family).probes)
        return bool(np.isfinite(spent_by(probe, np.inf)).any())

    def proper_name(self, parameter: str) -> str:
        """The parameter that an alias stands for, such as shape for a Weibull's beta."""
        return proper_name(self.family, parameter)

    def bounds_support(self, parameter: str) -> bool:
        """Tell whether an end of its support depends on a parameter."""
        return any(parameter in names for names in support_of(self.family).depends_on)

    @property
    def retimed(self) -> Self:
        """Itself, for a model that hands it other times than the test's own.

        Steps and ramps within it would then follow the wrong clock, so they are refused.
        """
        columns = getattr(getattr(self.member, "context", None), "conditions", None) or {}
        for name in conditions_of(self.family) if columns else ():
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
        is_early = np.fmin.reduce(t, axis=None, initial=0) < 0
        own = formulas_of(type(self.member)).hazards_anywhere if is_early else hazards_at
        log_hazard, cumulative = own(self.member, t)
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
        """With a parameter shifted on its log or logit scale, or on its own if it has no bound."""
        domain = domains(self.family)[parameter]
        link = domain.link
        value = link.from_line(link.to_line(self.member.params[parameter]) + shift)
        return self._changed(self.member.params | {parameter: value})

    def effective(self, stretch: Array | None = None) -> dict[str, Array]:
        """The parameters under the conditions in force, with time stretched by a factor."""
        params = structure_of(self.family).effective(self.member)
        if stretch is None:
            return params
        if (units := any_units_of(self.family)) is None:
            raise SpecError(
                f"The parameters of {self.family.name} do not simply follow the pace of time, so "
                "they exist only at the reference. Ask for a quantile, or for survival(t)."
            )
        return {name: units[name].apply(value, stretch, params) for name, value in params.items()}

    def in_order(self) -> dict[str, Array]:
        """Give its parameters, with any interchangeable parts in their standard order."""
        return members(
            self.family, structure_of(self.family).ordered(values_of(self.member))
        ).params

    def _changed(self, params: dict[str, Array]) -> Self:
        structure, member = structure_of(self.family), unchecked(self.family, params)
        return type(self)(
            self.family, structure.in_context(member, structure.context_of(self.member))
        )


class Parts(Labelled[Part]):
    """Several parts, by label. For a model with causes, the labels are the causes."""

    context = Context({})

    def acting(self) -> dict[str, Part]:
        """Less the causes that the user has removed."""
        acting = self.context.acting
        return {label: part for label, part in self.items() if acting is None or label in acting}

    def ends_of_cause(self) -> tuple[Array, Array]:
        """Of the support of each failure's own cause, or of all together where none is named."""
        each = {label: part.ends for label, part in self.acting().items()}
        low, high = (reduce(np.minimum, side) for side in zip(*each.values(), strict=True))
        for label, (start, stop) in each.items() if self.context.cause else ():
            is_own = self.context.cause and self.context.cause.has_label(label)
            low, high = np.where(is_own, start, low), np.where(is_own, stop, high)  # type: ignore[arg-type]
        return low, high

    def of_cause(self, log_hazards: dict[str, Array]) -> Array:
        """The log-hazard of each failure's own cause, or of all together where none is named."""
        total: Callable[[], Array] = partial(reduce, log_add, log_hazards.values())
        if (cause := self.context.cause) is None:
            return total()
        found = total() if "?" in cause.found or not set(cause.found) & set(self) else np.zeros(())
        for label in self:
            found = np.where(cause.has_label(label), log_hazards.get(label, -np.inf), found)
        return found
