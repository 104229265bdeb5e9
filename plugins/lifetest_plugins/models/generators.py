"""The ways in which the literature makes a new family from an old one. F₀ is the old one's cdf.

In these formulas `np.fmax(x, -np.inf)` turns the NaN of ∞ − ∞, at an end of the support, into −∞.
"""

import attrs
import numpy as np

import lifetest as lt
from lifetest.numerics import log1mexp, log1pexp, log_exprel, logexpm1, times_log
from lifetest_plugins.models.signatures import Ends, StartsOf, Values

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
        breaks=lambda model: [model.threshold + t for t in model.base.breaks],
        ends=lambda model: [model.threshold + t for t in model.base.ends],
    )
    base: lt.Part = lt.part()
    threshold: lt.Array = lt.coefficient(threshold=True)

    def hazards(self, t: lt.Array) -> tuple[lt.Array, lt.Array]:
        return self.base.retimed.hazards(t - self.threshold)

    def inverse_cumulative_hazard(self, z: lt.Array) -> lt.Array:
        return self.threshold + self.base.inverse_cumulative_hazard(z)

    def mean(self) -> lt.Array:
        return self.threshold + self.base.mean()

    @property
    def support(self) -> Ends:
        low, high = self.base.support
        return self.threshold + low, self.threshold + high

    def starts(self, samples: lt.SampleBatch, starts_of: StartsOf) -> list[Values]:
        starts = []
        for share in (0.3, 0.8, 0.98):
            threshold = share * samples.first_failure_or_end
            ages = samples.rewritten(time=np.maximum(samples.time - threshold[:, None], 0))
            starts.append({"base": starts_of(self.base, ages)[0], "threshold": threshold})
        return starts


@attrs.frozen
class Exponentiated(lt.Model):
    """F(t) = F₀(t)^power (Lehmann, 1953)."""

    name = "exponentiated"
    phrase = "exponentiated {base}"
    example = "weibull(1.5, 1), power=2"
    base: lt.Part = lt.part()
    power: lt.Array = lt.coefficient(low=0)

    def hazards(self, t: lt.Array) -> tuple[lt.Array, lt.Array]:
        base_hazards = self.base.hazards(t)
        base_log_hazard, base_cumulative = base_hazards
        base_log_cdf = self.base.log_cdf(t, base_hazards)
        log_power = np.log(self.power)
        # log(f / power), where f = power · f₀ · F₀^(power − 1).
        log_kernel = base_log_hazard - base_cumulative + times_log(self.power - 1, base_log_cdf)

        # With a small power, F₀ underflows at lives that are not rare, and those terms cancel.
        # There, f / power is taken as (f₀ / F₀) · F₀^power.
        cancels = (base_cumulative < _TINY) & (self.power * base_log_hazard > np.log(_TINY))
        if cancels.any():
            log_ratio = self.base.log_reversed_hazard(t, base_hazards)
            cancels &= np.isfinite(log_ratio)
            base_log_cdf = np.where(cancels, base_log_hazard - log_ratio, base_log_cdf)
            log_kernel = np.where(cancels, log_ratio + self.power * base_log_cdf, log_kernel)

        is_far = base_cumulative > self._far
        cumulative = -log1mexp(-self.power * base_log_cdf)
        cumulative = np.where(is_far, base_cumulative - log_power, cumulative)
        log_hazard = np.where(is_far, base_log_hazard, log_power + log_kernel + cumulative)
        return np.fmax(log_hazard, -np.inf), cumulative

    def inverse_cumulative_hazard(self, z: lt.Array) -> lt.Array | None:
        if_far = z + np.log(self.power)
        if_near = -log1mexp(-log1mexp(z) / self.power)
        base_cumulative = np.where(if_far > self._far, if_far, if_near)
        if np.any((base_cumulative < _TINY) & (z > 1e-12)):
            return None  # H₀ underflows at a life that is not rare, so it is found numerically
        return self.base.inverse_cumulative_hazard(base_cumulative)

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
        breaks=lambda model: [np.divide(1, t) for t in model.base.breaks],
        ends=lambda model: [np.divide(1, t) for t in model.base.ends[::-1]],
    )
    trusts_starts = False
    base: lt.Part = lt.part()

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if self.base.may_never_fail:
            raise lt.SpecError("units that never fail would fail at time 0. Put limited outermost.")

    def hazards(self, t: lt.Array) -> tuple[lt.Array, lt.Array]:
        base_log_hazard, base_cumulative = self.base.retimed.hazards(1 / t)
        log_survival = self.base.log_cdf(1 / t, (base_log_hazard, base_cumulative))
        log_density = base_log_hazard - base_cumulative - 2 * np.log(t)
        return np.fmax(log_density - log_survival, -np.inf), np.fmax(-log_survival, 0)

    def inverse_cumulative_hazard(self, z: lt.Array) -> lt.Array:
        return 1 / self.base.inverse_cumulative_hazard(-log1mexp(z))

    @property
    def support(self) -> Ends:
        low, high = self.base.support
        return np.divide(1, high), np.divide(1, low)

    def starts(self, samples: lt.SampleBatch, starts_of: StartsOf) -> list[Values]:
        time = 1 / np.maximum(samples.time, 1e-9 * samples.mean_life[:, None])
        # Inverted, a survivor would be censored on the left. For a start it counts as a failure.
        return super().starts(samples.rewritten(time=time, failed=samples.units), starts_of)


@attrs.frozen
class Powered(OfPositiveLives):
    """F(t) = F₀(t^power) (Johnson, Kotz and Balakrishnan, 1994)."""

    name = "powered"
    phrase = "power {base}"
    example = "lindley(1), power=1.5"
    traits = lt.Traits(
        breaks=lambda model: [t ** (1 / model.power) for t in model.base.breaks],
        ends=lambda model: [t ** (1 / model.power) for t in model.base.ends],
    )
    base: lt.Part = lt.part()
    power: lt.Array = lt.coefficient(low=0)

    def hazards(self, t: lt.Array) -> tuple[lt.Array, lt.Array]:
        log_hazard, cumulative = self.base.retimed.hazards(t**self.power)
        return log_hazard + np.log(self.power) + times_log(self.power - 1, np.log(t)), cumulative

    def inverse_cumulative_hazard(self, z: lt.Array) -> lt.Array:
        return self.base.inverse_cumulative_hazard(z) ** (1 / self.power)

    @property
    def support(self) -> Ends:
        low, high = self.base.support
        return low ** (1 / self.power), high ** (1 / self.power)

    def starts(self, samples: lt.SampleBatch, starts_of: StartsOf) -> list[Values]:
        weibull_shape, _ = samples.weibull_plot
        starts = []
        for power in (np.ones(len(samples)), np.minimum(weibull_shape, 10)):
            powered = samples.rewritten(time=samples.time ** power[:, None])
            starts.append({"base": starts_of(self.base, powered)[0], "power": power})
        return starts


@attrs.frozen
class MarshallOlkin(lt.Model):
    """S(t) = tilt · S₀ / (F₀ + tilt · S₀) (Marshall and Olkin, 1997)."""

    name = "marshall_olkin"
    phrase = "Marshall–Olkin {base}"
    example = "weibull(1.5, 1), tilt=2"
    base: lt.Part = lt.part()
    tilt: lt.Array = lt.coefficient(low=0)

    def hazards(self, t: lt.Array) -> tuple[lt.Array, lt.Array]:
        base_log_hazard, base_cumulative = self.base.hazards(t)
        log_odds = logexpm1(base_cumulative) - np.log(self.tilt)  # of having failed
        denominator = self.tilt * np.exp(-base_cumulative) - np.expm1(-base_cumulative)
        return base_log_hazard - np.log(denominator), log1pexp(log_odds)

    def inverse_cumulative_hazard(self, z: lt.Array) -> lt.Array:
        return self.base.inverse_cumulative_hazard(log1pexp(logexpm1(z) + np.log(self.tilt)))


@attrs.frozen
class AlphaPower(lt.Model):
    """F(t) = (alpha^F₀ − 1) / (alpha − 1) (Mahdavi and Kundu, 2017)."""

    name = "alpha_power"
    phrase = "alpha power {base}"
    example = "weibull(1.5, 1), alpha=3"
    base: lt.Part = lt.part()
    alpha: lt.Array = lt.coefficient(low=0)

    def hazards(self, t: lt.Array) -> tuple[lt.Array, lt.Array]:
        base_log_hazard, base_cumulative = self.base.hazards(t)
        base_sf = np.exp(-base_cumulative)
        base_cdf = -np.expm1(-base_cumulative)
        # exprel(x) = (exp(x) − 1) / x carries these formulas through alpha = 1.
        log_alpha = np.log(self.alpha)
        log_hazard = base_log_hazard - log_exprel(log_alpha * base_sf)
        # H keeps its digits if it comes from F early on, and from S later.
        failed = base_cdf * np.exp(log_exprel(log_alpha * base_cdf) - log_exprel(log_alpha))
        if_late = base_cumulative - log_exprel(-log_alpha * base_sf) + log_exprel(-log_alpha)
        return log_hazard, np.where(failed < 0.5, -np.log1p(-failed), if_late)
