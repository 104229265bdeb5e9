"""Models in which life depends on conditions."""

import attrs
import numpy as np

import lifetest as lt
from lifetest_plugins.models.signatures import Ends, StartsOf, Values


@attrs.frozen
class Accelerated(lt.Model):
    """H(t) = H₀(∫ du / life factor(u)): conditions change the pace of the clock.

    Under steps and ramps this is the cumulative exposure model (Nelson, 1980).
    """

    name = "accelerated"
    phrase = "{base} accelerated by {relations}"
    example = "weibull(2, 1), stress=power(-2, reference=1)"
    traits = lt.Traits(
        breaks=lambda model: [model.relations.time_at(t) for t in model.base.breaks],
        ends=lambda model: [model.relations.time_at(t) for t in model.base.ends],
        regression=True,
    )
    trusts_starts = True
    base: lt.Part = lt.part()
    relations: lt.Relations = lt.relations()

    def hazards(self, t: lt.Array) -> tuple[lt.Array, lt.Array]:
        exposure, log_pace = self.relations.exposure(t)
        log_hazard, cumulative = self.base.retimed.hazards(exposure)
        return log_hazard + log_pace, cumulative

    def inverse_cumulative_hazard(self, z: lt.Array) -> lt.Array | None:
        return self._stretched(self.base.inverse_cumulative_hazard(z))

    def mean(self) -> lt.Array | None:
        return self._stretched(self.base.mean())

    @property
    def support(self) -> tuple[float, float]:
        # Conditions move any other end, and the support must hold under them all.
        low = -np.inf if self.base.hull[0] < 0 else 0.0
        return low, np.inf

    def starts(self, samples: lt.SampleBatch, starts_of: StartsOf) -> list[Values]:
        return [
            {"relations": guess, "base": start}
            for guess, exposure in self.relations.guesses(samples)
            for start in starts_of(self.base, samples.rewritten(time=exposure))
        ]

    def log_life_factor(self) -> lt.Array:
        return self.relations.log_factor()

    def effective(self) -> Values:
        return {"base": self.base.effective(np.exp(self.log_life_factor()))}

    def _stretched(self, time: lt.Array) -> lt.Array | None:
        """A time at the reference, under the conditions in force; None if those change."""
        return time * np.exp(self.log_life_factor()) if self.relations.are_constant else None


@attrs.frozen
class Varying(lt.Model):
    """g(parameter) = g(its value at the reference) + the log of the relations' life factor.

    One parameter depends on conditions. g is its own log or logit scale.

    See Meeker and Escobar (1998).
    """

    name = "varying"
    phrase = "{base} whose {parameter} varies with {relations}"
    example = "weibull(2, 1), 'shape', stress=power(0.5, reference=1)"
    traits = lt.Traits(
        breaks=lambda model: model._under_conditions.breaks,
        ends=lambda model: model._under_conditions.ends,
    )
    trusts_starts = True
    base: lt.Part = lt.part()
    parameter: str = lt.positional(str)
    relations: lt.Relations = lt.relations()

    def __attrs_post_init__(self) -> None:
        object.__setattr__(self, "parameter", self.base.proper_name(self.parameter))
        if self.parameter not in self.base.parameters:
            known = ", ".join(self.base.parameters)
            raise lt.SpecError(f"there is no parameter {self.parameter!r}. Choose from {known}.")

    def hazards(self, t: lt.Array) -> tuple[lt.Array, lt.Array]:
        return self._under_conditions.hazards(t)

    def inverse_cumulative_hazard(self, z: lt.Array) -> lt.Array:
        return self._under_conditions.inverse_cumulative_hazard(z)

    def mean(self) -> lt.Array:
        return self._under_conditions.mean()

    @property
    def support(self) -> Ends:
        return self.base.hull if self.base.bounds_support(self.parameter) else self.base.support

    @property
    def suffix(self) -> str:
        return self.parameter

    def effective(self) -> Values:
        return {"base": self._under_conditions.effective()}

    @property
    def _under_conditions(self) -> lt.Part:
        return self.base.moved(self.parameter, self.relations.log_factor())
