"""What a family says of itself besides its formula, with neutral defaults."""

from __future__ import annotations

import copyreg
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import attrs
import numpy as np

from lifetest.core.formulas.support import span_of
from lifetest.core.records.batch import SampleBatch
from lifetest.core.records.coded import Context
from lifetest.core.specs.component import per_class
from lifetest.core.specs.parameters import unchecked
from lifetest.errors import SpecError
from lifetest.numerics.arrays import Array
from lifetest.numerics.integrator import Elements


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
    """All that the framework asks of a family. These answers suit one that has no parts."""

    conditions: tuple[str, ...] = ()
    """Those that life depends on, and that have not been given."""
    given_conditions: tuple[tuple[str, Any], ...] = ()
    causes: tuple[str, ...] = ()
    parts: tuple[Any, ...] = ()
    """The families within it that have parameters to estimate."""
    is_model = False
    is_single = True
    """Whether it is one family, perhaps changed, and the same for every unit."""
    has_order = False
    """Whether some of its parts are interchangeable."""

    inner_ends: tuple[str, ...] | None = None
    """If a part's support ends within the whole's, the parameters that place such ends."""

    def __init__(self, family: Any, traits: Traits) -> None:
        self.family, self.traits = family, traits

    def given(self, conditions: Mapping[str, Any], *, strict: bool = True) -> Any:
        """Under the same conditions for every unit. Unless `strict`, unneeded ones are ignored."""
        for name in conditions if strict else ():
            own = self.family.name
            raise SpecError(
                f"{own} does not depend on {name}. Fit a model that does, such as "
                f"accelerated({own}, {name}=power) or competing({own})."
            )
        return self.family

    def at_reference(self) -> Any:
        """A family that needs no conditions, for trying out its formulas."""
        return self.family

    def settled(self, samples: SampleBatch) -> Any:
        """Checked against the data, with the references and labels that were left to them."""
        return self.family

    def sources(self) -> dict[str, tuple[Any, str]]:
        """For each parameter of a part, the part's family and its name there."""
        return {}

    def scales(self, samples: SampleBatch) -> dict[str, float]:
        """For each coefficient of a condition, the value that changes life e-fold over the data."""
        return {}

    def time_powers(self) -> dict[str, float]:
        """For each coefficient that shifts a location, the power of time that is its unit."""
        return {}

    def obstacles(self, samples: SampleBatch) -> list[str]:
        """What the first sample lacks for an estimate, in the user's terms."""
        return []

    def regressed(self, samples: SampleBatch) -> Any:
        """The family, if any, whose log life the conditions shift linearly in the coefficients."""
        return None

    def ordered(self, values: Array) -> Array:
        """The same members, with interchangeable parts in their standard order."""
        return values

    def effective(self, member: Any) -> dict[str, Array]:
        """The parameters under the conditions in force."""
        return member.params

    def log_life_factor(self, member: Any) -> Array:
        """How far the conditions in force stretch time."""
        return np.zeros(())

    def in_context(self, member: Any, context: Context) -> Any:
        return member

    def context_of(self, member: Any) -> Context:
        return Context({})

    def breaks(self, member: Any) -> list[Any]:
        """The times at which the hazard may not be smooth."""
        return list(self.traits.breaks(member)) if self.traits.breaks else []

    def ends(self, member: Any) -> tuple[Any, Any]:
        """Of the support, for each unit's own conditions and cause."""
        return span_of(member)

    def paper(self, member: Any) -> Any:
        """The member, or its spec, whose quantiles rule the probability paper."""
        return self.traits.paper or member


def declared_traits(component: type) -> Traits:
    """A parameter, or anything else of a plugin's, may be called `traits` too."""
    found = getattr(component, "traits", None)
    return found if isinstance(found, Traits) else Traits()


@per_class
def structure_of(family: type) -> Structure:
    found = getattr(family, "traits", None)
    return found if isinstance(found, Structure) else Structure(family, declared_traits(family))


def breaks_of(member: Any) -> list[Any]:
    return structure_of(type(member)).breaks(member)


def elements_of(member: Any, which: Elements) -> Any:
    """Some of the members that an array of them holds, each in its own context."""
    if which.places is None:
        return member
    structure = structure_of(type(member))
    some = unchecked(type(member), {name: which.of(v) for name, v in member.params.items()})
    conditions, cause, acting = structure.context_of(member)
    conditions = conditions and {name: c.among(which) for name, c in conditions.items()}
    return structure.in_context(some, Context(conditions, cause and cause.among(which), acting))


def conditions_of(family: type) -> tuple[str, ...]:
    return structure_of(family).conditions


def causes_of(family: type) -> tuple[str, ...]:
    return structure_of(family).causes


class Made(type):
    """The type of a family that is made at run time, which pickle therefore makes again."""

    __recipe__: tuple[Callable[..., Any], tuple[Any, ...]]


copyreg.pickle(Made, lambda family: vars(family).get("__recipe__", family.__qualname__))
