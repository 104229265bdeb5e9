"""The chances of surviving and of failing."""

import attrs
import numpy as np

import lifetest as lt
from lifetest_plugins.quantities.ages import FromAnAge


@attrs.frozen
class _ByTime(FromAnAge):
    t: float = lt.number()

    def __attrs_post_init__(self) -> None:
        if self.given is not None and self.given > self.t:
            raise lt.SpecError(f"given must be at most the time {self.t:g}, not {self.given:g}.")

    @property
    def asked_at(self) -> float:
        return self.t

    def hazard_behind(self, life: lt.Distribution) -> lt.Array:
        return life.cumulative_hazard(self.t) - self.spent(life)


@attrs.frozen
class Survival(_ByTime):
    """The chance of surviving past t, for a new unit or one of the age `given`.

    See Meeker and Escobar (1998).
    """

    name = "survival"
    aliases = ("reliability", "R")

    def value(self, life: lt.Distribution) -> lt.Array:
        return life.sf(self.t) if self.given is None else np.exp(-self.hazard_behind(life))


@attrs.frozen
class Cdf(_ByTime):
    """The chance of failing by t, for a new unit or one of the age `given`.

    See Meeker and Escobar (1998).
    """

    name = "cdf"
    aliases = ("unreliability",)
    is_a_failure = True

    def value(self, life: lt.Distribution) -> lt.Array:
        return -np.expm1(-self.hazard_behind(life))


@attrs.frozen
class Incidence(lt.NamedQuantity):
    """The chance of failing of one cause by t, while the other causes act too.

    This is the cumulative incidence function. See Lawless (2003).
    """

    name = "incidence"
    example = "t=1, cause='wear'"
    example_truth = "competing(shock=exponential(0.5), wear=weibull(3, 1.5))"
    low = 0.0
    high = 1.0
    t: float = lt.instant()
    cause: str | float = attrs.field()  # type: ignore[misc]  # mypy takes t for optional

    def value(self, life: lt.Distribution) -> lt.Array:
        return self.incidence_of(life, self.cause, self.t)
