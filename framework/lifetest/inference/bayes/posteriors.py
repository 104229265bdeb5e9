"""The draws from a batch of posteriors, and how a sampler is run to get them.

`PosteriorBatch` and `Posterior` are the public faces of `Posteriors`.
"""

from collections.abc import Callable, Mapping
from functools import cached_property

import attrs
import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logsumexp

from lifetest.contracts.estimator import Estimator, require_handled, theory_of
from lifetest.contracts.interval import IntervalMethod, serves
from lifetest.contracts.loss import Loss
from lifetest.contracts.sampler import Draws, Marginal, Sampler
from lifetest.contracts.target import ALL_ROWS, Target
from lifetest.core.families.distribution import Distribution, domains
from lifetest.core.quantities.parsing import as_quantity
from lifetest.core.quantities.quantity import Quantity
from lifetest.core.records.batch import SampleBatch
from lifetest.core.specs.component import built_in
from lifetest.core.specs.settings import Seed, as_generator, as_probability
from lifetest.errors import PluginError, SpecError
from lifetest.inference.bayes import quality, scores, tails
from lifetest.inference.bayes.approximations import Approximated, require_draws, strays
from lifetest.inference.bayes.condensed import agrees, condensed
from lifetest.inference.bayes.expansion import Approximation
from lifetest.inference.bayes.log_posterior import LogPosterior
from lifetest.inference.bayes.peaks import across_peaks
from lifetest.inference.bayes.sensitivity import Sensitivity, sensitivity
from lifetest.inference.fitting.estimates import Estimates
from lifetest.inference.fitting.fits import Fits
from lifetest.inference.fitting.problem import Problem
from lifetest.inference.results.choice import (
    EQUAL_TAILED,
    Choice,
    IntervalLike,
    answer_of,
    checked_pair,
    choose_for_all,
    interval_method,
)
from lifetest.inference.results.documents import PicklesAsArguments
from lifetest.inference.results.uncertainty import ANY_LIFE, Uncertainty
from lifetest.numerics.arrays import Array
from lifetest.numerics.draws import diagnostics
from lifetest.numerics.draws.weighted import Weighted, kish_size, normalised

_FEW_DRAWS = 10  # effective draws behind an expectation
_UNREACHED_SHARE = 0.1  # of an expectation, that may lie beyond the draws
_SHORTEST_CHAIN = 4  # the diagnostics split a chain in two, and need a variance of each half


@attrs.frozen(eq=False, slots=False)
class Posteriors(PicklesAsArguments, Uncertainty):
    """Weighted draws of the parameters, for each sample of a batch.

    An answer is an array with a row per sample, unless it is said to be of the first sample.
    """

    density: LogPosterior
    sampler: Sampler
    values: Array
    """The draws, of shape (samples, chains, draws, parameters). Fixed parameters are included."""
    shares: Array | None
    """Their weights, of shape (samples, chains, draws); None for Markov chains."""
    failed: Array
    """The samples with no posterior. In `density`, these rows hold a copy of a sound sample."""
    unbalanced: Array | bool = False
    """The samples with several peaks, where the sampler did not keep to each peak in turn."""
    # A mean, an interval and an error of one quantity share its values and their sorting. Only the
    # latest quantity is kept, since each takes as much memory as a parameter's draws.
    _latest_draws: dict[Quantity | str, Weighted] = attrs.field(factory=dict, init=False)

    noun = "posterior"
    sureness = "probability"
    about_estimate = "The estimate is the posterior mean."

    def __len__(self) -> int:
        return len(self.values)

    @property
    def family(self) -> type[Distribution]:
        return self.density.space.family

    # Estimates and intervals

    def draws_of(self, quantity: Quantity) -> Weighted:
        """The quantity's value at each draw, with the draws' weights."""
        key = quantity.parameter or quantity
        if key not in self._latest_draws:
            self._latest_draws.clear()
            self._latest_draws[key] = Weighted(quantity.at(self.family, self.values), self.shares)
        return self._latest_draws[key]

    def estimate(self, quantity: Quantity, loss: Loss, target: ArrayLike | None = None) -> Array:
        """The Bayes estimates: by the approximation, else in closed form, else from the draws."""
        balance_target = self.balance_target(quantity, target)
        if self.approximated:
            return self._masked(self.approximated.estimate(quantity, loss, balance_target))
        if marginal := self._marginal_of(quantity):
            exact = loss.exactly(marginal)
            if exact is not None:
                return self._masked(exact)
        return self._masked(bayes_estimate(self.draws_of(quantity), loss, balance_target))

    def risk(self, quantity: Quantity, loss: Loss, target: ArrayLike | None = None) -> Array:
        require_draws(self.sampler, "risks")
        draws = self.draws_of(quantity)
        estimate = self.estimate(quantity, loss, target)
        balance_target = self.balance_target(quantity, target)
        with np.errstate(all="ignore"):
            values, weights = loss.reweigh(draws.values, draws.weights, balance_target)
            return self._masked(loss.risk(estimate, values, weights))

    def interval(
        self, quantity: Quantity, level: float, method: IntervalLike
    ) -> tuple[Array, Array]:
        require_draws(self.sampler, "intervals")
        chosen = interval_method(method, "posterior")
        marginal = self._marginal_of(quantity)
        answer = answer_of(chosen, "marginal_limits", marginal, level) if marginal else None
        if answer is None:
            low, high = credible_interval(self.draws_of(quantity), level, chosen)
        else:
            low, high = checked_pair(chosen, "marginal_limits", answer, len(self))
        return self._masked(low), self._masked(high)

    def mcse(self, quantity: Quantity) -> Array:
        """The Monte Carlo standard error of the posterior mean, which is 0 for a closed form."""
        require_draws(self.sampler, "Monte Carlo error")
        if self._marginal_of(quantity):
            return self._masked(np.zeros(len(self)))
        return self._masked(self.draws_of(quantity).mcse)

    def balance_target(
        self, quantity: Quantity, target: ArrayLike | None = None
    ) -> Callable[[], Array]:
        """What a balanced loss leans to: `target`, or else each sample's MLE.

        It is a function, so that no other loss pays for the maximum likelihood fit.
        """

        def mle() -> Array:
            limit = self.mle.limit(quantity)
            is_inside = (quantity.low < limit) & (limit < quantity.high)
            return np.where(is_inside | self.mle.solution.converged, limit, np.nan)

        def stated() -> Array:
            try:
                return np.broadcast_to(np.asarray(target, dtype=float), len(self))
            except (TypeError, ValueError):
                raise SpecError(
                    f"target must be a number, or one a sample, not {target!r}."
                ) from None

        return mle if target is None else stated

    @cached_property
    def mle(self) -> Estimates:
        problem = Problem(self.density.samples, self.family, Estimator(), self.density.fixed)
        return Fits.of(problem).estimates

    @cached_property
    def approximated(self) -> Approximated | None:
        """The source of the estimates, if the sampler is an approximation and its draws a check."""
        if isinstance(self.sampler, Approximation):
            return Approximated.of(self.density, self.sampler)
        return None

    @cached_property
    def _marginals(self) -> Mapping[str, Marginal]:
        return {} if self.failed.all() else self.sampler.marginals(self.density.target)

    def _marginal_of(self, quantity: Quantity) -> Marginal | None:
        """The quantity's posterior in closed form, if the sampler knows it."""
        return self._marginals.get(quantity.parameter or "")

    def _masked(self, values: Array) -> Array:
        return np.where(self.failed, np.nan, values)

    # The status, and the checks behind it

    @cached_property
    def status(self) -> Array:
        """The first of "failed", "improper", "poor" and "ok" that applies."""
        is_failed = self.failed
        is_poor = self.poor | self.rounded | self.sensitivity.decides | self.unbalanced
        if self.approximated:
            is_poor = is_poor | self._approximation_strays()
            is_failed = is_failed | ~self.approximated.has_peak
        status = np.where(is_poor, "poor", "ok")
        status = np.where(self.improper.any(axis=1), "improper", status)
        return np.where(is_failed, "failed", status)

    @cached_property
    def poor(self) -> Array:
        """Whether the weights are too uneven, or the chains of any parameter mix poorly."""
        if self.shares is not None:
            return quality.has_uneven_weights(self.shares)
        is_poor = np.zeros(len(self), dtype=bool)
        for name, draws in self._free_draws.items():
            if self.density.batched:
                is_poor |= quality.mixes_poorly_in_batch(draws, self.density.space.links[name])
            else:
                is_poor |= quality.mixes_poorly(draws)
        return is_poor

    @cached_property
    def rounded(self) -> Array:
        """Whether rounding in the family's formula cuts the posterior off."""
        return quality.runs_out_of_digits(self.density, self.values, self.shares)

    @cached_property
    def sensitivity(self) -> Sensitivity:
        return sensitivity(self.density, self.values, self.shares)

    @cached_property
    def improper(self) -> Array:
        """For each sample and each path of `tails.Ridges`, whether the mass there is infinite."""
        return tails.improper_paths(self.density)

    def _approximation_strays(self) -> Array:
        """Whether the formula's mean of any parameter is far from that of the draws."""
        squared = built_in(Loss, "squared")
        is_astray = np.zeros(len(self), dtype=bool)
        for name, draws in self._free_draws.items():
            mean = self.estimate(as_quantity(name, self.family), squared)
            is_astray |= strays(mean, draws.mean, draws)
        return is_astray

    @cached_property
    def ess(self) -> dict[str, Array]:
        return {name: self._masked(draws.ess) for name, draws in self._free_draws.items()}

    @cached_property
    def rhat(self) -> dict[str, Array]:
        return {name: self._masked(draws.rhat) for name, draws in self._free_draws.items()}

    @cached_property
    def pareto_k(self) -> Array:
        if self.shares is None:
            return np.full(len(self), np.nan)
        return self._masked(diagnostics.pareto_k(self.shares.reshape(len(self), -1)))

    @cached_property
    def _free_draws(self) -> dict[str, Weighted]:
        space = self.density.space
        return {
            name: Weighted(self.values[..., column], self.shares)
            for name, column in zip(space.links, space.columns, strict=True)
        }

    # Whether the expectation behind an estimate exists, and the draws can find it

    def exists(self, quantity: Quantity, loss: Loss, ridges: tails.Ridges | None = None) -> Array:
        """Whether it is finite, for the samples whose `ridges` are given, or else for all."""
        if ridges is None:
            ridges = self._ridges
        rows = ridges.rows
        # The median stands in for the estimate, which may not exist.
        median = np.median(self.draws_of(quantity).values[rows], axis=1, keepdims=True)

        def log_integrand(points: Array) -> Array:
            values = quantity.at(self.family, self.density.space.values(points, rows))
            log_terms = loss.log_integrand(median, values)
            return np.full(values.shape, np.nan) if log_terms is None else log_terms

        return ~tails.diverges(ridges, log_integrand)

    def rests_on_unreached(self, quantity: Quantity, loss: Loss, estimate: Array) -> Array:
        """Whether mass on a ridge, beyond nearly all the draws, would move it."""
        space = self.density.space
        draws = self.draws_of(quantity)
        with np.errstate(all="ignore"):
            log_terms = loss.log_integrand(estimate[:, None], draws.values)
            if log_terms is None:
                return np.zeros(len(self), dtype=bool)
            log_mean = logsumexp(log_terms, b=draws.weights, axis=1, keepdims=True)

            def log_relative_integrand(points: Array) -> Array:
                values = quantity.at(self.family, space.values(points, ALL_ROWS))
                return loss.log_integrand(estimate[:, None], values) - log_mean

            points = space.points(self.values.reshape(*draws.values.shape, -1), ALL_ROWS)
            missed_share = tails.unreached(
                self.density, self._ridges, points, draws.weights, log_relative_integrand
            )
            # The draws' own error, as a share of the expectation, excuses as much.
            relative_terms = np.exp(log_terms - log_mean).reshape(self.values.shape[:3])
            relative_error = Weighted(relative_terms, self.shares).mcse
        return missed_share > np.maximum(_UNREACHED_SHARE, relative_error)

    @cached_property
    def _ridges(self) -> tails.Ridges:
        return tails.follow_ridges(self.density, np.arange(len(self)))

    # Of the first sample

    def first_chains(self) -> dict[str, Array]:
        """A copy of each parameter's draws, of shape (chains, draws)."""
        values = self.values[0]
        return {name: values[..., i].copy() for i, name in enumerate(domains(self.family))}

    @cached_property
    def marginal_likelihood(self) -> scores.LogIntegral:
        return scores.log_evidence(self.density, *self._first_pooled())

    @cached_property
    def deviance(self) -> scores.Deviance:
        return scores.deviance(self.density, *self._first_pooled())

    def _first_pooled(self) -> tuple[Array, Array]:
        """The draws of all chains in rows, and their weights. An approximation has them too."""
        values = self.values[0].reshape(-1, self.values.shape[-1])
        if self.shares is None:
            return values, np.full(len(values), 1 / len(values))
        return values, self.shares[0].ravel()

    # What `Uncertainty` asks, for plots, reports and predictions; also of the first sample

    def draws(self, purpose: str = "") -> tuple[Array, Array]:
        require_draws(self.sampler, "draws")
        return self._first_pooled()

    def central(self, quantity: Quantity) -> float:
        return float(self.estimate(quantity, built_in(Loss, "absolute"))[0])

    def choice(self, quantity: Quantity, method: IntervalLike, side: str | None = None) -> Choice:
        method = method or EQUAL_TAILED
        asked = interval_method(method)
        if not serves(type(asked), "posterior"):
            reason = f"A posterior has no {asked.wording} limits."
        elif side and not asked.is_equal_tailed:
            reason = f"An end of the {asked.wording} interval is no one-sided bound."
        else:
            return choose_for_all(method, None)
        instead = interval_method(EQUAL_TAILED)
        return choose_for_all(method, IntervalMethod.inapplicable(reason, instead=instead))

    def for_figures(self, method: IntervalLike, side: str | None = None) -> IntervalLike:
        choice = self.choice(ANY_LIFE, method, side)
        choice.warn()
        return choice.first.method

    def name_of(self, choice: Choice) -> str:
        is_usual = choice.first.method == interval_method(EQUAL_TAILED)
        return f"{'equal-tailed' if is_usual else choice.name} credible"

    def band(self, quantity: Quantity, tail: float, method: IntervalLike) -> tuple[Array, Choice]:
        choice = self.choice(quantity, method)
        level = max(abs(1 - 2 * tail), 1e-12)
        limits = np.ravel(self.interval(quantity, level, choice.first.method))
        # Limits that each leave out more than half have crossed.
        return (limits if tail <= 0.5 else limits[::-1]), choice

    def likely_chances(self, chance: Quantity, method: IntervalLike) -> Array:
        return chance.at(self.family, self.even_draws())

    def has_expectation(self, quantity: Quantity, loss: Loss) -> bool:
        return bool(self.exists(quantity, loss)[0])


def checked_interval(
    posteriors: Posteriors, quantity: Quantity, level: float, method: IntervalLike
) -> tuple[Array, Array]:
    """`Posteriors.interval`, for a level and a method as a user gave them."""
    level = as_probability("level", level)
    return posteriors.interval(quantity, level, method)


def credible_interval(draws: Weighted, level: float, method: IntervalLike) -> tuple[Array, Array]:
    """The limits that an interval method finds from some draws."""
    chosen = interval_method(method, "posterior")
    answer = answer_of(chosen, "credible_limits", draws, level)
    return checked_pair(chosen, "credible_limits", answer, len(draws.chains))


def bayes_estimate(draws: Weighted, loss: Loss, target: Callable[[], Array]) -> Array:
    """The estimate of least risk in each row. Only a balanced loss calls `target`."""
    with np.errstate(all="ignore"):
        values, weights = loss.reweigh(draws.values, draws.weights, target)
        return loss.estimate(values, weights)


def rests_on_few(draws: Weighted, loss: Loss, estimate: Array) -> Array:
    """Whether a handful of the draws make up the expectation behind each estimate."""
    with np.errstate(all="ignore"):
        log_terms = loss.log_integrand(estimate[:, None], draws.values)
        if log_terms is None:
            return np.zeros(len(estimate), dtype=bool)
        contributions = normalised(log_terms + np.log(draws.weights))
        effective_count = kish_size(contributions)
        if draws.shares is None:
            # The draws of a Markov chain are correlated, so each counts for less.
            effective_count = effective_count * np.minimum(draws.ess / draws.values.shape[1], 1)
    varies = draws.values.min(axis=1) < draws.values.max(axis=1)
    return (effective_count < _FEW_DRAWS) & varies


def draw(density: LogPosterior, sampler: Sampler, failed: Array, seed: Seed) -> Posteriors:
    """Run the sampler, and turn its points into values of the parameters.

    `failed` marks the samples known to have no posterior. Those whose draws are NaN join them.
    """
    target = density.target
    if _has_closed_forms(sampler):
        _require_closed_forms_to_apply(sampler, target)
    if seed is None and isinstance(sampler, Approximation):
        seed = 0  # its estimates never vary, so neither should its warnings
    with np.errstate(all="ignore"):
        draws, unbalanced = _sample(density, sampler, as_generator(seed))
        shape = np.shape(draws.points)[:3]  # (samples, chains, draws)
        points = draws.points.reshape(len(target), -1, target.dimension)
        values = density.space.values(points, ALL_ROWS)
        failed = failed | np.isnan(values).any(axis=(1, 2))
        shares = None
        if draws.log_weights is not None:
            shares = normalised(draws.log_weights.reshape(len(target), -1))
            has_no_weights = np.isnan(shares[:, 0])
            failed |= has_no_weights
            shares[has_no_weights] = 1 / shares.shape[1]
            shares = shares.reshape(shape)
    return Posteriors(density, sampler, values.reshape(*shape, -1), shares, failed, unbalanced)


def draw_many(
    samples: SampleBatch,
    density_of: Callable[[SampleBatch], LogPosterior],
    sampler: Sampler,
    seed: Seed,
) -> Posteriors:
    """As `draw`, but first mark the samples that have no posterior."""
    density = density_of(samples)
    failed = ~np.isfinite(density.mode.value)
    if failed.all():
        shape = (len(samples), 1, _SHORTEST_CHAIN, len(domains(density.space.family)))
        return Posteriors(density, sampler, np.full(shape, np.nan), None, failed)
    if failed.any():
        # A copy of a sound sample in each such row spares every sampler from handling them.
        first_sound = failed.argmin()
        density = density_of(samples[np.where(failed, first_sound, np.arange(len(samples)))])
    return draw(density, sampler, failed, seed)


def _has_closed_forms(sampler: Sampler) -> bool:
    return type(sampler).marginals is not Sampler.marginals


def _require_closed_forms_to_apply(sampler: Sampler, target: Target) -> None:
    require_handled(sampler, target.family, target.samples, "mh")
    if not target.is_standard:
        raise SpecError(
            f"The closed forms of {sampler.name} need the likelihood itself and independent "
            "priors. Use mh."
        )


def _sample(
    density: LogPosterior, sampler: Sampler, rng: np.random.Generator
) -> tuple[Draws, Array]:
    """The sampler's draws, and the samples whose peaks may not have their right masses."""

    def run(target: Target) -> Draws:
        draws = sampler.sample(target, rng)
        _require_shapes(draws, target, sampler)
        return draws

    target = density.target
    if _has_closed_forms(sampler):
        return run(target), np.zeros(len(target), dtype=bool)

    # A short cut: a long record is replaced by a short one, if the draws then bear it out.
    short_record = condensed(target) if theory_of(density.likelihood).is_likelihood else None
    if short_record is not None:
        quick_target = attrs.evolve(target, condensed=short_record)
        draws, unbalanced = across_peaks(density, quick_target, run, rng)
        if agrees(quick_target, target, draws):
            return draws, unbalanced

    return across_peaks(density, target, run, rng)


def _require_shapes(draws: Draws, target: Target, sampler: Sampler) -> None:
    """Check what a sampler returned, which from a faulty plugin may not even be `Draws`."""
    shape = np.shape(getattr(draws, "points", 0))
    is_right = (
        len(shape) == 4
        and shape[0] == len(target)
        and shape[2] >= _SHORTEST_CHAIN
        and shape[3] == target.dimension
    )
    if not is_right:
        raise PluginError(
            f"{type(sampler).__name__}.sample must return lt.Draws with points of shape "
            f"({len(target)}, chains, draws, {target.dimension}) and at least {_SHORTEST_CHAIN} "
            f"draws, not {shape}."
        )
    if draws.log_weights is not None and np.shape(draws.log_weights) != shape[:3]:
        raise PluginError(f"{type(sampler).__name__}'s log_weights must have shape {shape[:3]}.")
