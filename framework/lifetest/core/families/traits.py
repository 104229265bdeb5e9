"""What a family says of itself besides its formula.

An author declares `Traits`. The framework asks a family's `Structure`, so that it can treat a plain
family and a model, which is built from other families, alike.
"""

from __future__ import annotations

import copyreg
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

import attrs
import numpy as np

from lifetest.core.formulas.member import Member
from lifetest.core.formulas.support import span_of
from lifetest.core.records.batch import SampleBatch
from lifetest.core.records.coded import Context
from lifetest.core.specs.component import per_class
from lifetest.core.specs.parameters import unchecked
from lifetest.errors import SpecError
from lifetest.numerics.arrays import Array
from lifetest.numerics.integrator import Elements

M = TypeVar("M", bound=Member)


@attrs.frozen(kw_only=True, eq=False)
class Traits:
    """What is special to a family. Give it as the class attribute `traits`.

    Parameters
    ----------
    aliases : mapping
        Other names of the parameters, such as ``{"beta": "shape"}``, in any letter case.
    paper : str, optional
        The distribution whose quantiles rule its probability paper, such as ``"weibull(1, 1)"``.
        By default that is the fitted member.
    breaks : callable, optional
        From a member, the times at which its hazard jumps or has a corner, as in
        ``lambda member: [member.change]``. Integrals are split there.
    ends : callable, optional
        For a model that moves its parts' supports: from the model, the two ends of the support for
        each unit's own conditions and cause. Each part has its own as `ends`.
    regression : bool
        For a model of one part: whether constant conditions do nothing but multiply life by the
        factor that its relations give. A fit can then often tell that it needs only one climb.
    """

    aliases: Mapping[str, str] = attrs.Factory(dict)
    paper: str | None = None
    breaks: Callable[[Any], Iterable[Any]] | None = None
    ends: Callable[[Any], Iterable[Any]] | None = None
    regression: bool = False


class Structure:
    """All that the framework asks of a family. These answers suit one that has no parts.

    Models have a subclass. Families and members are typed `Any` here, since `Distribution` lies
    above this module and that subclass takes only its own kind of member.
    """

    conditions: tuple[str, ...] = ()
    """The conditions that life depends on, and that have not been given."""
    given_conditions: tuple[tuple[str, Any], ...] = ()
    """The conditions that have been given, each with its value."""
    causes: tuple[str, ...] = ()
    """The labels of the competing causes of failure."""
    parts: tuple[Any, ...] = ()
    """The families within it that have parameters to estimate."""
    is_model = False
    is_single = True
    """Whether it is one family, perhaps changed, and the same for every unit."""
    has_order = False
    """Whether some of its parts are interchangeable."""
    inner_ends: tuple[str, ...] | None = None
    """If a part's support ends within the whole's, the parameters that place such ends."""

    def __init__(self, family: type, traits: Traits) -> None:
        self.family: Any = family
        self.traits = traits

    # Related families.

    def given(self, conditions: Mapping[str, object], *, strict: bool = True) -> Any:
        """Return the family under the same conditions for every unit.

        Unless `strict`, conditions that it does not depend on are ignored.
        """
        if strict and conditions:
            family = self.family.name
            condition = next(iter(conditions))
            raise SpecError(
                f"{family} does not depend on {condition}. Fit a model that does, such as "
                f"accelerated({family}, {condition}=power) or competing({family})."
            )
        return self.family

    def at_reference(self) -> Any:
        """Return a family that needs no conditions, for trying out its formulas."""
        return self.family

    def settled(self, samples: SampleBatch) -> Any:
        """Check the family against the data, and fill in the references and labels left to them."""
        return self.family

    def regressed(self, samples: SampleBatch) -> Any:
        """Return the family, if any, whose log life is linear in the conditions' coefficients."""
        return None

    # The parameters.

    def sources(self) -> dict[str, tuple[Any, str]]:
        """Map each parameter of a part to the part's family and the parameter's name there."""
        return {}

    def scales(self, samples: SampleBatch) -> dict[str, float]:
        """Map each condition's coefficient to the value that changes life e-fold over the data."""
        return {}

    def time_powers(self) -> dict[str, float]:
        """Map each coefficient that shifts a location to the power of time that is its unit."""
        return {}

    def obstacles(self, samples: SampleBatch) -> list[str]:
        """List what the first sample lacks for an estimate, in the user's terms."""
        return []

    def ordered(self, values: Array) -> Array:
        """Return the same members' values, with interchangeable parts in their standard order."""
        return values

    # Members.

    def effective(self, member: Any) -> dict[str, Array]:
        """Return the parameters under the conditions in force."""
        return member.params

    def log_life_factor(self, member: Any) -> Array:
        """Return the log of the factor by which the conditions in force stretch time."""
        return np.zeros(())

    def context_of(self, member: Any) -> Context:
        """Return the conditions and cause that a member has been given."""
        return Context({})

    def in_context(self, member: Any, context: Context) -> Any:
        """Return the member with other conditions and another cause."""
        return member

    def breaks(self, member: Any) -> list[Any]:
        """List the times at which the hazard may not be smooth."""
        return list(self.traits.breaks(member)) if self.traits.breaks else []

    def ends(self, member: Any) -> tuple[Array | float, Array | float]:
        """Return the ends of the support, for each unit's own conditions and cause."""
        return span_of(member)

    def paper(self, member: Any) -> Any:
        """Return the member, or its spec, whose quantiles rule the probability paper."""
        return self.traits.paper or member


def declared_traits(component: type) -> Traits:
    """Return a plugin's traits, or neutral ones if it uses the name `traits` for something else."""
    traits = getattr(component, "traits", None)
    return traits if isinstance(traits, Traits) else Traits()


@per_class  # it takes 1 µs, but one fit asks from 15 to over 100 times
def structure_of(family: type) -> Structure:
    """Return the structure of a family. A model keeps its own as its `traits`."""
    traits = getattr(family, "traits", None)
    if isinstance(traits, Structure):
        return traits
    return Structure(family, declared_traits(family))


def conditions_of(family: type) -> tuple[str, ...]:
    return structure_of(family).conditions


def causes_of(family: type) -> tuple[str, ...]:
    return structure_of(family).causes


def breaks_of(member: Member) -> list[Any]:
    return structure_of(type(member)).breaks(member)


def elements_of(member: M, which: Elements) -> M:
    """Pick some members from an array of them, each with its own conditions and cause."""
    if which.places is None:
        return member
    structure = structure_of(type(member))
    params = {name: which.of(value) for name, value in member.params.items()}
    conditions, cause, acting = structure.context_of(member)
    if conditions:
        conditions = {name: column.among(which) for name, column in conditions.items()}
    if cause:
        cause = cause.among(which)
    return structure.in_context(unchecked(type(member), params), Context(conditions, cause, acting))


class RuntimeFamily(type):
    """The metaclass of a family that is made at run time, which pickle cannot find by name."""

    __recipe__: tuple[Callable[..., type], tuple[object, ...]]
    """A function and its arguments, by which pickle makes the family again."""


copyreg.pickle(RuntimeFamily, lambda family: vars(family).get("__recipe__", family.__qualname__))
