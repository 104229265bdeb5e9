"""The ways in which the literature makes a new family from an old one. F₀ is the old one's cdf."""

from typing import Any

import attrs
import numpy as np

import lifetest as lt
from lifetest.numerics import log1mexp, log1pexp, log_exprel, logexpm1, times_log

_TINY = 1e-280  # a chance that is about to underflow


class OfPositiveLives(lt.Model):
    base: lt.Part

    def __attrs_post_init__(self) -> None:
        if self.base.hull[0] < 0:
            raise lt.SpecError(
                f"it needs a family of positive times, which {self.base.spec} is not."
            )


@attrs.frozen
class Shifted(OfPositiveLives):
    """F(t) = F₀(t − threshold) (Meeker and Escobar, 1998)."""

    name = "shifted"
    phrase = "{base} shifted by a threshold"
    example = "weibull(2, 1), threshold=0.5"
    traits = lt.Traits(
        breaks=lambda own: [own.threshold + t for t in own.base.breaks],
        ends=lambda own: [own.threshold + t for t in own.base.ends],
    )
    base: lt.Part = lt.part()
    threshold: Any = lt.coefficient(threshold=True)

    def hazards(self, t: lt.Array) -> tuple[lt.Array, lt.Array]:
        return self.base.retimed.hazards(t - self.threshold)

    def inverse_cumulative_hazard(self, z: lt.Array) -> lt.Array:
        return self.threshold + self.base.inverse_cumulative_hazard(z)

    def mean(self) -> lt.Array:
        return self.threshold + self.base.mean()

    @property
    def support(self) -> tuple[Any, Any]:
        low, high = self.base.support
        return self.threshold + low, self.threshold + high

    def starts(self, samples: lt.SampleBatch, starts_of: Any) -> list[dict[str, Any]]:
        found = []
        for share in (0.3, 0.8, 0.98):
            threshold = share * samples.first_failure_or_end
            ages = samples.rewritten(time=np.maximum(samples.time - threshold[:, None], 0))
            found.append({"base": starts_of(self.base, ages)[0], "threshold": threshold})
        return found


@attrs.frozen
class Exponentiated(lt.Model):
    """F(t) = F₀(t)^power (Lehmann, 1953)."""

    name = "exponentiated"
    phrase = "exponentiated {base}"
    example = "weibull(1.5, 1), power=2"
    base: lt.Part = lt.part()
    power: Any = lt.coefficient(low=0)

    def hazards(self, t: lt.Array) -> tuple[lt.Array, lt.Array]:
        log_hazard, own = self.base.hazards(t)
        log_cdf, log_power = self.base.log_cdf(t, (log_hazard, own)), np.log(self.power)
        log_density = log_hazard - own + times_log(self.power - 1, log_cdf)
        # With a small power, F₀ underflows at lives that are not rare, and these terms cancel.
        if (cancels := (own < _TINY) & (self.power * log_hazard > np.log(_TINY))).any():
            ratio = self.base.log_reversed_hazard(t, (log_hazard, own))
            cancels &= np.isfinite(ratio)
            log_cdf = np.where(cancels, log_hazard - ratio, log_cdf)
            log_density = np.where(cancels, ratio + self.power * log_cdf, log_density)
        far = own > self._far
        cumulative = np.where(far, own - log_power, -log1mexp(-self.power * log_cdf))
        log_hazard = np.where(far, log_hazard, log_power + log_density + cumulative)
        return np.fmax(log_hazard, -np.inf), cumulative

    def inverse_cumulative_hazard(self, z: lt.Array) -> lt.Array | None:
        shifted = z + np.log(self.power)
        own = np.where(shifted > self._far, shifted, -log1mexp(-log1mexp(z) / self.power))
        if np.any((own < _TINY) & (z > 1e-12)):
            return None
        return self.base.inverse_cumulative_hazard(own)

    @property
    def _far(self) -> lt.Array:
        """The H₀ beyond which S = power · S₀ to the last digit."""
        return 40 + np.maximum(np.log(self.power), 0)


@attrs.frozen
class Inverted(OfPositiveLives):
    """The law of 1/T: S(t) = F₀(1/t) (Johnson, Kotz and Balakrishnan, 1994)."""

    name = "inverted"
    phrase = "inverted {base}"
    example = "weibull(3, 1)"
    traits = lt.Traits(
        breaks=lambda own: [np.divide(1, t) for t in own.base.breaks],
        ends=lambda own: [np.divide(1, t) for t in own.base.ends[::-1]],
    )
    trusts_starts = False
    base: lt.Part = lt.part()

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if self.base.may_never_fail:
            raise lt.SpecError("units that never fail would fail at time 0. Put limited outermost.")

    def hazards(self, t: lt.Array) -> tuple[lt.Array, lt.Array]:
        log_hazard, own = self.base.retimed.hazards(1 / t)
        log_cdf = self.base.log_cdf(1 / t, (log_hazard, own))
        return np.fmax(log_hazard - own - 2 * np.log(t) - log_cdf, -np.inf), np.fmax(-log_cdf, 0)

    def inverse_cumulative_hazard(self, z: lt.Array) -> lt.Array:
        return 1 / self.base.inverse_cumulative_hazard(-log1mexp(z))

    @property
    def support(self) -> tuple[Any, Any]:
        low, high = self.base.support
        return np.divide(1, high), np.divide(1, low)

    def starts(self, samples: lt.SampleBatch, starts_of: Any) -> list[dict[str, Any]]:
        time = 1 / np.maximum(samples.time, 1e-9 * samples.mean_life[:, None])
        return super().starts(samples.rewritten(time, samples.units), starts_of)


@attrs.frozen
class Powered(OfPositiveLives):
    """F(t) = F₀(t^power) (Johnson, Kotz and Balakrishnan, 1994)."""

    name = "powered"
    phrase = "power {base}"
    example = "lindley(1), power=1.5"
    traits = lt.Traits(
        breaks=lambda own: [t ** (1 / own.power) for t in own.base.breaks],
        ends=lambda own: [t ** (1 / own.power) for t in own.base.ends],
    )
    base: lt.Part = lt.part()
    power: Any = lt.coefficient(low=0)

    def hazards(self, t: lt.Array) -> tuple[lt.Array, lt.Array]:
        log_hazard, cumulative = self.base.retimed.hazards(t**self.power)
        return log_hazard + np.log(self.power) + times_log(self.power - 1, np.log(t)), cumulative

    def inverse_cumulative_hazard(self, z: lt.Array) -> lt.Array:
        return self.base.inverse_cumulative_hazard(z) ** (1 / self.power)

    @property
    def support(self) -> tuple[Any, Any]:
        low, high = self.base.support
        return low ** (1 / self.power), high ** (1 / self.power)

    def starts(self, samples: lt.SampleBatch, starts_of: Any) -> list[dict[str, Any]]:
        powers = np.ones(len(samples)), np.minimum(samples.weibull_plot[0], 10)
        return [
            {
                "base": starts_of(self.base, samples.rewritten(samples.time ** p[:, None]))[0],
                "power": p,
            }
            for p in powers
        ]


@attrs.frozen
class MarshallOlkin(lt.Model):
    """S(t) = tilt · S₀ / (F₀ + tilt · S₀) (Marshall and Olkin, 1997)."""

    name = "marshall_olkin"
    phrase = "Marshall–Olkin {base}"
    example = "weibull(1.5, 1), tilt=2"
    base: lt.Part = lt.part()
    tilt: Any = lt.coefficient(low=0)

    def hazards(self, t: lt.Array) -> tuple[lt.Array, lt.Array]:
        log_hazard, own = self.base.hazards(t)
        odds = logexpm1(own) - np.log(self.tilt)
        return log_hazard - np.log(self.tilt * np.exp(-own) - np.expm1(-own)), log1pexp(odds)

    def inverse_cumulative_hazard(self, z: lt.Array) -> lt.Array:
        return self.base.inverse_cumulative_hazard(log1pexp(logexpm1(z) + np.log(self.tilt)))


@attrs.frozen
class AlphaPower(lt.Model):
    """F(t) = (alpha^F₀ − 1) / (alpha − 1) (Mahdavi and Kundu, 2017)."""

    name = "alpha_power"
    phrase = "alpha power {base}"
    example = "weibull(1.5, 1), alpha=3"
    base: lt.Part = lt.part()
    alpha: Any = lt.coefficient(low=0)

    def hazards(self, t: lt.Array) -> tuple[lt.Array, lt.Array]:
        log_hazard, own = self.base.hazards(t)
        c, alive, dead = np.log(self.alpha), np.exp(-own), -np.expm1(-own)
        failed = dead * np.exp(log_exprel(c * dead) - log_exprel(c))
        late = own - log_exprel(-c * alive) + log_exprel(-c)
        return log_hazard - log_exprel(c * alive), np.where(failed < 0.5, -np.log1p(-failed), late)
