"""The probability that a unit's strength exceeds the stress put on it."""

from functools import partial
from typing import Any, ClassVar, TypeAlias, overload

import attrs
import numpy as np

from lifetest.bayes.approximations import USE_DRAWS, Approximated, require_draws
from lifetest.bayes.expansion import known_expansion
from lifetest.bayes.posterior import Posterior, posteriors_of
from lifetest.bayes.posteriors import CREDIBLE_INTERVALS, bayes_estimate, rests_on_few
from lifetest.contracts.distribution import Distribution, single, values_of
from lifetest.contracts.loss import Loss
from lifetest.errors import (
    NoEstimateError,
    NoMaximumWarning,
    PosteriorWarning,
    SpecError,
    one_of,
    warn,
)
from lifetest.fitting.estimates import Estimates
from lifetest.fitting.fit import Fit, fits_of
from lifetest.fitting.problem import ESTIMATED
from lifetest.numerics.arrays import Array
from lifetest.numerics.draws.weighted import Weighted
from lifetest.questions.exceedance import Exceedance, exceedance, paired_draws
from lifetest.resampling.bootstrap import Bootstrap, bad_refits, checked_interval, refits_of
from lifetest.resampling.refits import BOOTSTRAP_ESTIMATES, BOOTSTRAP_INTERVALS, Refits
from lifetest.results import Result, document, percent
from lifetest.specs.settings import as_number, as_probability
from lifetest.table import Table, as_notes
from lifetest.under import Under


@attrs.frozen(eq=False, repr=False)
class StressStrength(Result):
    """P(strength > stress), from fits or given distributions."""

    _quantity: Exceedance
    _estimates: Estimates
    _notes: tuple[str, ...] = attrs.field(converter=as_notes)

    _methods: ClassVar[tuple[str, ...]] = ("transformed", "wald")

    def estimate(self) -> float:
        """Where a fit's likelihood levels off, this is the limit."""
        return float(self._estimates.limit(self._quantity)[0])

    def standard_error(self) -> float:
        """By the delta method; NaN if a fit has no maximum."""
        return float(self._estimates.standard_error(self._quantity)[0])

    def interval(self, level: float = 0.95, method: str | None = None) -> tuple[float, float]:
        """By the methods of the kind of result that this came from, and by its default."""
        method = one_of("interval method", method or self._methods[0], self._methods)
        return self._interval(as_probability("level", level), method)

    def summary(self, *, level: float = 0.95, method: str | None = None) -> Table:
        try:
            low, high = self.interval(level, method)
        except NoEstimateError:
            low = high = np.nan
        row = {"quantity": self._quantity.label, "estimate": self.estimate()}
        notes = [f"{percent(level)} {method or self._methods[0]} interval.", *self._notes]
        return Table(
            [row | {"se": self.standard_error(), "lower": low, "upper": high}], self._title, notes
        )

    def to_dict(self) -> dict[str, Any]:
        table = self.summary()
        return document("stress_strength", **table.rows[0], notes=table.notes)

    def __repr__(self) -> str:
        return f"<StressStrength: {self._quantity.label} = {self.estimate():.6g}>"

    @property
    def _title(self) -> str:
        return f"Strength: {self._quantity.strength.name}. Stress: {self._quantity.stress.name}."

    def _interval(self, level: float, method: str) -> tuple[float, float]:
        low, high = self._estimates.interval(self._quantity, level, method)
        if np.isnan(low[0]):
            raise NoEstimateError(f"There is no interval. {' '.join(self._notes)}")
        return float(low[0]), float(high[0])


@attrs.frozen(eq=False, repr=False)
class BootstrappedStressStrength(StressStrength):
    _refits: Refits

    _methods = BOOTSTRAP_INTERVALS

    def estimate(self, method: str = "mean") -> float:
        method = one_of("method", method, BOOTSTRAP_ESTIMATES)
        return float(self._refits.estimate(self._quantity, method)[0])

    def standard_error(self) -> float:
        return float(np.nanstd(self._refits.values(self._quantity), ddof=1))

    def _interval(self, level: float, method: str) -> tuple[float, float]:
        return checked_interval(self._refits, self._quantity, level, method)


@attrs.frozen(eq=False, repr=False)
class BayesianStressStrength(StressStrength):
    _draws: Weighted

    _methods = CREDIBLE_INTERVALS

    def estimate(self, loss: Loss | str = "squared", *, target: float | None = None) -> float:
        estimate = bayes_estimate(self._draws, Loss.of(loss), partial(self._leaning, loss, target))
        if rests_on_few(self._draws, Loss.of(loss), estimate)[0] or not estimate[0] > 0:
            warn(f"The {loss} estimate rests on a few extreme draws.", PosteriorWarning)
        return float(estimate[0])

    def standard_error(self) -> float:
        """The posterior standard deviation."""
        return float(self._draws.sd[0])

    def _interval(self, level: float, method: str) -> tuple[float, float]:
        low, high = getattr(self._draws, method)(level)
        return float(low[0]), float(high[0])

    def _leaning(self, loss: Loss | str, target: float | None) -> Array:
        mle = self._estimates.limit(self._quantity)
        if target is None and np.isnan(mle[0]):
            raise NoEstimateError(f"{loss} leans to an MLE that does not exist. Give a target.")
        return mle if target is None else np.array([as_number("target", target)])


@attrs.frozen(eq=False, repr=False)
class ApproximatedStressStrength(BayesianStressStrength):
    """Its draws are only a check."""

    _approximated: Approximated

    def estimate(self, loss: Loss | str = "squared", *, target: float | None = None) -> float:
        rule, leaning = Loss.of(loss), partial(self._leaning, loss, target)
        found = self._approximated.estimate(self._quantity, rule, leaning)
        check, what = bayes_estimate(self._draws, rule, leaning), f"the {rule} estimate"
        doubt = self._approximated.doubt(what, found, check, self._draws)
        if np.isnan(found[0]):
            raise NoEstimateError(" ".join(self._notes) or doubt)
        if doubt:
            warn(doubt, PosteriorWarning)
        return float(found[0])

    def standard_error(self) -> float:
        require_draws(self._approximated.method, "standard deviation")
        return super().standard_error()

    def summary(self, *, level: float = 0.95, method: str | None = None) -> Table:
        row = {"quantity": self._quantity.label, "estimate": self.estimate()}
        note = f"By {self._approximated.method.name}, which gives no intervals."
        return Table([row], self._title, [note, *self._notes])

    def _interval(self, level: float, method: str) -> tuple[float, float]:
        require_draws(self._approximated.method, "intervals")
        return super()._interval(level, method)


Known: TypeAlias = Distribution | str
Side: TypeAlias = Fit | Bootstrap | Posterior | Distribution


@overload
def stress_strength(  # type: ignore[overload-overlap]
    *, strength: Under, stress: Under | Known, needed: int = ..., components: int = ...
) -> StressStrength: ...


@overload
def stress_strength(  # type: ignore[overload-overlap]
    *, strength: Fit | Known, stress: Fit | Known, needed: int = ..., components: int = ...
) -> StressStrength: ...
@overload
def stress_strength(  # type: ignore[overload-overlap]
    *,
    strength: Bootstrap | Known,
    stress: Bootstrap | Known,
    needed: int = ...,
    components: int = ...,
) -> BootstrappedStressStrength: ...
@overload
def stress_strength(
    *,
    strength: Posterior | Known,
    stress: Posterior | Known,
    needed: int = ...,
    components: int = ...,
) -> BayesianStressStrength: ...
def stress_strength(
    *,
    strength: Side | Under | str,
    stress: Side | Under | str,
    needed: int = 1,
    components: int = 1,
) -> StressStrength:
    """P(strength > stress) from two distributions, fits, bootstraps or posteriors.

    Either side may be a given distribution. Both must be named, because the literature disagrees
    about the direction. Two results are taken to be independent, but one result `under` two
    sets of conditions allows for the parameters that they share. With several `components`
    under one stress, this is the chance that at least `needed` of them withstand it.
    """
    sides: list[Side] = [
        side.result
        if isinstance(side, Under)
        else side
        if isinstance(side, Fit | Bootstrap | Posterior)
        else single(side, role)
        for role, side in (("strength", strength), ("stress", stress))
    ]
    results = [side for side in sides if not isinstance(side, Distribution)]
    if len({type(side) for side in results}) > 1:
        raise SpecError(
            "strength and stress must both be fits, both bootstraps or both posteriors."
        )
    first, second = map(_estimates_of, sides)
    strong, weak = (
        side.family if isinstance(side, Under) else own.family
        for side, own in ((strength, first), (stress, second))
    )
    is_shared = sides[0] is sides[1] and isinstance(strength, Under)
    quantity = attrs.evolve(exceedance(strong, weak, needed, components), is_shared=is_shared)
    joint = first if is_shared else first.joined(second)

    if posteriors := [side for side in results if isinstance(side, Posterior)]:
        if is_shared:
            draws = posteriors_of(posteriors[0]).draws_of(attrs.evolve(quantity, tolerance=1e-2))
        else:
            draws = paired_draws(quantity, list(map(_draws_of, sides)), np.random.default_rng(0))
        problems = [problem for side in posteriors for problem in side.problems]
        if approximated := _approximated(sides[:1] if is_shared else sides):
            return ApproximatedStressStrength(quantity, joint, problems, draws, approximated)
        return BayesianStressStrength(quantity, joint, problems, draws)
    if bootstraps := [side for side in results if isinstance(side, Bootstrap)]:
        count = min(side.replications for side in bootstraps)
        # Reversing one side keeps the pairs independent even if both used one seed.
        orders = np.arange(count), np.arange(count)[::-1]
        pairs = _refits_of(sides[0], orders[0])
        pairs = pairs if is_shared else pairs.joined(_refits_of(sides[1], orders[1]))
        return BootstrappedStressStrength(quantity, joint, bad_refits(pairs), pairs)
    fits = [side for side in results if isinstance(side, Fit)]
    notes = [fit.message for fit in fits if fit.status not in ESTIMATED]
    if np.isnan(joint.limit(quantity)[0]) or any(not fit.sample.failures for fit in fits):
        raise NoEstimateError(f"There is no estimate. {' '.join(notes)}")
    for note in notes:
        warn(f"{note} The probability is that of the limit.", NoMaximumWarning)
    return StressStrength(quantity, joint, [fit.message for fit in fits if fit.message])


def _estimates_of(side: Side) -> Estimates:
    if isinstance(side, Distribution):
        return Estimates.known(side)
    if isinstance(side, Posterior):
        return posteriors_of(side).mle
    return fits_of(side.fit if isinstance(side, Bootstrap) else side).estimates


def _approximated(sides: list[Side]) -> Approximated | None:
    own = {
        i: posteriors_of(side).approximated
        for i, side in enumerate(sides)
        if isinstance(side, Posterior)
    }
    if len({found and type(found.method) for found in own.values()}) > 1:
        raise SpecError(f"Both sides need the same approximation, or neither. {USE_DRAWS}")
    if (any_one := next(iter(own.values()))) is None:
        return None
    first, *rest = (
        found.expansion if (found := own.get(i)) else known_expansion(_estimates_of(side).values)
        for i, side in enumerate(sides)
    )
    result = attrs.evolve(any_one, expansion=first)
    return result.joined(rest[0]) if rest else result


def _draws_of(side: Side) -> tuple[Array, Array | None]:
    if isinstance(side, Posterior):
        return posteriors_of(side).values, posteriors_of(side).shares
    return values_of(Distribution.of(side))[None, None, None], None


def _refits_of(side: Side, order: Array) -> Refits:
    if isinstance(side, Bootstrap):
        return refits_of(side).take(order)
    known = Distribution.of(side)
    replicas = Estimates.known(known, len(order))
    return Refits(Estimates.known(known), replicas, np.zeros_like(replicas.values))
