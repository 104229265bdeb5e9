"""Draws from a batch of posteriors. `Posterior` and `PosteriorBatch` are thin faces of this."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import attrs
import numpy as np
from scipy.special import logsumexp

from lifetest.contracts.estimator import Estimator, require_handled, theory_of
from lifetest.contracts.loss import Loss
from lifetest.contracts.sampler import Draws, Marginal, Sampler
from lifetest.contracts.target import EVERY, Target
from lifetest.core.composer import rounds_away
from lifetest.core.families.distribution import Distribution, domains, hazards_at, members
from lifetest.core.formulas.family import formulas_of
from lifetest.core.quantities.parsing import as_quantity
from lifetest.core.quantities.quantity import Quantity
from lifetest.core.records.batch import SampleBatch
from lifetest.core.specs.component import built_in
from lifetest.core.specs.settings import Seed, as_generator
from lifetest.errors import PluginError, SpecError
from lifetest.inference.bayes import scores, tails
from lifetest.inference.bayes.approximations import Approximated, require_draws
from lifetest.inference.bayes.condensed import agrees, condensed
from lifetest.inference.bayes.density import Density
from lifetest.inference.bayes.expansion import Approximation
from lifetest.inference.bayes.peaks import across_peaks
from lifetest.inference.bayes.sensitivity import Sensitivity, sensitivity
from lifetest.inference.fitting.estimates import Estimates
from lifetest.inference.fitting.fits import Fits
from lifetest.inference.fitting.problem import Problem
from lifetest.inference.results.documents import Uncached
from lifetest.inference.results.uncertainty import Uncertainty
from lifetest.numerics.arrays import Array
from lifetest.numerics.draws import diagnostics
from lifetest.numerics.draws.weighted import Weighted, kish_size, normalised, resample

CREDIBLE_INTERVALS = ("hpd", "equal_tailed")

MIN_ESS, MAX_RHAT, MAX_PARETO_K = 400, 1.05, 0.7
_FEW_DRAWS, _PROBED_DRAWS = 10, 2000
_UNREACHED = 0.1  # of an expectation
_CENTRAL = (1e-7, 10.0)  # of H; between them no formula runs out of digits


@attrs.frozen(eq=False, slots=False)
class Posteriors(Uncached, Uncertainty):
    density: Density
    sampler: Sampler
    values: Array  # (samples, chains, draws, parameters)
    shares: Array | None
    failed: Array  # in `density`, these rows hold a copy of a sound sample
    unbalanced: Array | bool = False  # where the sampler did not keep to each peak in turn
    _recent: dict[Quantity | str, Weighted] = attrs.field(factory=dict, init=False)

    noun, sureness = "posterior", "probability"
    interval_methods = CREDIBLE_INTERVALS
    about_estimate = "The estimate is the posterior mean."

    def __len__(self) -> int:
        return len(self.values)

    @property
    def family(self) -> type[Distribution]:
        return self.density.space.family

    @cached_property
    def status(self) -> Array:
        poor, failed = (
            self.poor | self.rounded | self.sensitivity.decides | self.unbalanced,
            self.failed,
        )
        if self.approximated:
            poor = poor | self._strays(self.approximated)
            failed = failed | ~self.approximated.has_peak
        sound = np.where(self.improper.any(axis=1), "improper", np.where(poor, "poor", "ok"))
        return np.where(failed, "failed", sound)

    @cached_property
    def approximated(self) -> Approximated | None:
        """The source of the estimates, if the draws are only a check."""
        if isinstance(self.sampler, Approximation):
            return Approximated.of(self.density, self.sampler)
        return None

    def _strays(self, approximated: Approximated) -> Array:
        strays = np.zeros(len(self), dtype=bool)
        for name, draws in self._free.items():
            mean = self.estimate(as_quantity(name, self.family), built_in(Loss, "squared"))
            strays |= approximated.straying(mean, draws.mean, draws)
        return strays

    @cached_property
    def ess(self) -> dict[str, Array]:
        return {name: self._masked(draws.ess) for name, draws in self._free.items()}

    @cached_property
    def rhat(self) -> dict[str, Array]:
        return {name: self._masked(draws.rhat) for name, draws in self._free.items()}

    @cached_property
    def pareto_k(self) -> Array:
        if self.shares is None:
            return np.full(len(self), np.nan)
        return self._masked(diagnostics.pareto_k(self.shares.reshape(len(self), -1)))

    def estimate(self, quantity: Quantity, loss: Loss, target: Any = None) -> Array:
        if self.approximated:
            leaning = self.leaning(quantity, target)
            return self._masked(self.approximated.estimate(quantity, loss, leaning))
        marginal = self._marginals.get(quantity.parameter or "")
        if marginal and (exact := loss.exactly(marginal)) is not None:
            return self._masked(exact)
        draws = self.draws_of(quantity)
        return self._masked(bayes_estimate(draws, loss, self.leaning(quantity, target)))

    def risk(self, quantity: Quantity, loss: Loss, target: Any = None) -> Array:
        require_draws(self.sampler, "risks")
        draws, estimate = self.draws_of(quantity), self.estimate(quantity, loss, target)
        with np.errstate(all="ignore"):
            weighted = loss.reweigh(draws.values, draws.weights, self.leaning(quantity, target))
            return self._masked(loss.risk(estimate, *weighted))

    def interval(self, quantity: Quantity, level: float, method: str) -> tuple[Array, Array]:
        require_draws(self.sampler, "intervals")
        marginal = self._marginals.get(quantity.parameter or "")
        if marginal and method == "equal_tailed":
            low, high = marginal.quantile((1 - level) / 2), marginal.quantile((1 + level) / 2)
        else:
            low, high = getattr(self.draws_of(quantity), method)(level)
        return self._masked(low), self._masked(high)

    def mcse(self, quantity: Quantity) -> Array:
        require_draws(self.sampler, "Monte Carlo error")
        exact = quantity.parameter in self._marginals
        return self._masked(np.zeros(len(self)) if exact else self.draws_of(quantity).mcse)

    def exists(self, quantity: Quantity, loss: Loss, ridges: tails.Ridges | None = None) -> Array:
        """For the samples whose `ridges` are given, or else for all."""
        ridges = self._ridges if ridges is None else ridges
        rows = ridges.rows
        typical = np.median(self.draws_of(quantity).values[rows], axis=1, keepdims=True)

        def log_integrand(points: Array) -> Array:
            values = quantity.at(self.family, self.density.space.values(points, rows))
            terms = loss.log_integrand(typical, values)
            return np.full(values.shape, np.nan) if terms is None else terms

        return ~tails.diverges(ridges, log_integrand)

    def rests_on_unreached(self, quantity: Quantity, loss: Loss, estimate: Array) -> Array:
        """Whether mass on a ridge, beyond nearly all the draws, would move an expectation."""
        space, draws = self.density.space, self.draws_of(quantity)
        with np.errstate(all="ignore"):
            if (terms := loss.log_integrand(estimate[:, None], draws.values)) is None:
                return np.zeros(len(self), dtype=bool)
            seen = logsumexp(terms, b=draws.weights, axis=1, keepdims=True)
            points = space.points(self.values.reshape(*draws.values.shape, -1), EVERY)

            def log_integrand(points: Array) -> Array:
                values = quantity.at(self.family, space.values(points, EVERY))
                return loss.log_integrand(estimate[:, None], values) - seen

            missed = tails.unreached(
                self.density, self._ridges, points, draws.weights, log_integrand
            )
            # The draws' own error, as a share of the expectation, excuses as much.
            error = Weighted(np.exp(terms - seen).reshape(self.values.shape[:3]), self.shares).mcse
        return missed > np.maximum(_UNREACHED, error)

    def draws_of(self, quantity: Quantity) -> Weighted:
        key = quantity.parameter or quantity
        if key not in self._recent:
            self._recent.clear()
            self._recent[key] = Weighted(quantity.at(self.family, self.values), self.shares)
        return self._recent[key]

    def leaning(self, quantity: Quantity, target: Any) -> Callable[[], Array]:
        """What a balanced loss leans to: `target`, or else each sample's MLE."""

        def values() -> Array:
            if target is None:
                limit = self.mle.limit(quantity)
                inside = (quantity.low < limit) & (limit < quantity.high)
                return np.where(inside | self.mle.solution.converged, limit, np.nan)
            try:
                return np.broadcast_to(np.asarray(target, dtype=float), len(self))
            except (TypeError, ValueError):
                raise SpecError(
                    f"target must be a number, or one a sample, not {target!r}."
                ) from None

        return values

    def draws(self, purpose: str = "") -> tuple[Array, Array]:
        require_draws(self.sampler, "draws")
        return self._reached()

    def central(self, quantity: Quantity) -> float:
        return float(self.estimate(quantity, built_in(Loss, "absolute"))[0])

    def band_method(self, method: str) -> str:
        return "credible"

    def band(self, quantity: Quantity, tail: float, method: str) -> Array:
        limits = np.ravel(self.interval(quantity, max(abs(1 - 2 * tail), 1e-12), "equal_tailed"))
        return limits if tail <= 0.5 else limits[::-1]

    def likely_chances(self, chance: Quantity, method: str) -> Array:
        return chance.at(self.family, self.even_draws())

    def has_expectation(self, quantity: Quantity, loss: Loss) -> bool:
        return bool(self.exists(quantity, loss)[0])

    def _masked(self, values: Array) -> Array:
        return np.where(self.failed, np.nan, values)

    @cached_property
    def _free(self) -> dict[str, Weighted]:
        columns = zip(self.density.space.links, self.density.space.columns, strict=True)
        return {name: Weighted(self.values[..., i], self.shares) for name, i in columns}

    @cached_property
    def poor(self) -> Array:
        if self.shares is None:
            return np.any([self._mixes_poorly(name) for name in self._free], axis=0)
        shares = self.shares.reshape(len(self), -1)
        size = kish_size(shares)
        # Quasi-random points are worth more than their number, so judge them by their evenness.
        poor = size < min(MIN_ESS, max(shares.shape[1] / 10, 30))
        uneven = np.flatnonzero(shares.max(axis=1) * shares.shape[1] > 20)
        poor[uneven] |= diagnostics.pareto_k(shares[uneven]) > MAX_PARETO_K
        return poor

    def _mixes_poorly(self, name: str) -> Array:
        draws = self._free[name]
        if not self.density.batched:
            return (draws.ess < MIN_ESS) | (draws.rhat > MAX_RHAT)
        # In a batch the full diagnostics would cost a third as much as sampling. The log scale
        # tames tails nearly as well as ranks, and thinning long chains can only lower the ESS.
        chains = draws.chains[..., :: max(draws.chains.shape[2] // 2000, 1)]
        with np.errstate(all="ignore"):
            line = (
                self.density.space.links[name]
                .for_rows(EVERY)
                .to_line(chains.reshape(len(self), -1))
            )
            halves = diagnostics.split(line.reshape(chains.shape))
            return (diagnostics.effective_size(halves) < MIN_ESS) | (
                diagnostics.r_hat(halves) > MAX_RHAT
            )

    @cached_property
    def sensitivity(self) -> Sensitivity:
        return sensitivity(self.density, self.values, self.shares)

    @cached_property
    def rounded(self) -> Array:
        """Whether the formula has no digits left at the data, under a noticeable share of draws."""
        if "hazards" in formulas_of(self.family).own:
            return np.zeros(len(self), dtype=bool)
        flat = self.values.reshape(len(self), -1, self.values.shape[-1])
        if self.shares is None:
            some = flat[:, :: max(flat.shape[1] // _PROBED_DRAWS, 1)]
        else:
            index = resample(self.shares.reshape(len(self), -1), min(_PROBED_DRAWS, flat.shape[1]))
            some = np.take_along_axis(flat, index[:, :, None], axis=1)
        # The full test is costly, and only a row that reaches a tail can fail it.
        samples, rounded = self.density.samples, np.zeros(len(self), dtype=bool)
        with np.errstate(all="ignore"):
            member = members(self.family, some)
            early, late = (
                hazards_at(member, time[:, None])[1]
                for time in (samples.first_failure_or_end, samples.last_time)
            )
        rows = np.flatnonzero(~((early > _CENTRAL[0]) & (late < _CENTRAL[1])).all(axis=1))
        rounded[rows] = rounds_away(self.family, some[rows], samples, rows).mean(axis=1) > 1e-3
        return rounded

    @cached_property
    def improper(self) -> Array:
        return tails.improper_paths(self.density)

    @cached_property
    def _ridges(self) -> tails.Ridges:
        return tails.follow_ridges(self.density, np.arange(len(self)))

    @cached_property
    def _marginals(self) -> Mapping[str, Marginal]:
        return {} if self.failed.all() else self.sampler.marginals(self.density.target)

    @cached_property
    def marginal_likelihood(self) -> scores.LogIntegral:
        """Of the first sample."""
        return scores.log_evidence(self.density, self._reached())

    @cached_property
    def deviance(self) -> scores.Deviance:
        return scores.deviance(self.density, self._reached())

    def _reached(self) -> tuple[Array, Array]:
        """The first sample's draws and weights, which an approximation has too, as its check."""
        values = self.values[0].reshape(-1, self.values.shape[-1])
        equal = np.full(len(values), 1 / len(values))
        return values, equal if self.shares is None else self.shares[0].ravel()

    @cached_property
    def mle(self) -> Estimates:
        problem = Problem(self.density.samples, self.family, Estimator(), self.density.fixed)
        return Fits.of(problem).estimates


def bayes_estimate(draws: Weighted, loss: Loss, target: Callable[[], Array]) -> Array:
    with np.errstate(all="ignore"):
        return loss.estimate(*loss.reweigh(draws.values, draws.weights, target))


def rests_on_few(draws: Weighted, loss: Loss, estimate: Array) -> Array:
    """Whether a handful of the draws make up the expectation behind each estimate."""
    with np.errstate(all="ignore"):
        terms = loss.log_integrand(estimate[:, None], draws.values)
        if terms is None:
            return np.zeros(len(estimate), dtype=bool)
        size = kish_size(normalised(terms + np.log(draws.weights)))
        if draws.shares is None:
            size = size * np.minimum(draws.ess / draws.values.shape[1], 1)
    return (size < _FEW_DRAWS) & (draws.values.min(axis=1) < draws.values.max(axis=1))


def draw(density: Density, sampler: Sampler, failed: Array, seed: Seed) -> Posteriors:
    target = density.target
    if type(sampler).marginals is not Sampler.marginals:
        require_handled(sampler, target.family, density.samples, "mh")
        if not target.is_standard:
            raise SpecError(
                f"The closed forms of {sampler.name} need the likelihood itself and independent "
                "priors. Use mh."
            )
    if seed is None and isinstance(sampler, Approximation):
        seed = 0  # its estimates never vary, so neither should its warnings
    with np.errstate(all="ignore"):
        draws, unbalanced = _sample(density, sampler, as_generator(seed))
        shape = np.shape(draws.points)[:3]
        values = density.space.values(
            draws.points.reshape(len(target), -1, target.dimension), EVERY
        )
        failed = failed | np.isnan(values).any(axis=(1, 2))
        shares = None
        if draws.log_weights is not None:
            shares = normalised(draws.log_weights.reshape(len(target), -1))
            failed |= np.isnan(shares[:, 0])
            shares[np.isnan(shares[:, 0])] = 1 / shares.shape[1]
            shares = shares.reshape(shape)
    return Posteriors(density, sampler, values.reshape(*shape, -1), shares, failed, unbalanced)


def draw_many(
    samples: SampleBatch, density_of: Callable[[SampleBatch], Density], sampler: Sampler, seed: Seed
) -> Posteriors:
    """As `draw`, marking the samples that have no posterior."""
    density = density_of(samples)
    failed = ~np.isfinite(density.mode.value)
    if failed.all():
        nothing = np.full((len(samples), 1, 4, len(domains(density.space.family))), np.nan)
        return Posteriors(density, sampler, nothing, None, failed)
    if failed.any():
        # A stand-in for each hopeless sample spares every sampler from handling them.
        density = density_of(samples[np.where(failed, failed.argmin(), np.arange(len(samples)))])
    return draw(density, sampler, failed, seed)


def _sample(density: Density, sampler: Sampler, rng: np.random.Generator) -> tuple[Draws, Array]:
    def run(target: Target) -> Draws:
        return _checked(sampler.sample(target, rng), target, sampler)

    target = density.target
    if type(sampler).marginals is not Sampler.marginals:
        return run(target), np.zeros(len(target), dtype=bool)
    if theory_of(density.likelihood).is_likelihood and (short := condensed(target)) is not None:
        quick = attrs.evolve(target, condensed=short)
        if agrees(quick, target, (found := across_peaks(density, quick, run, rng))[0]):
            return found
    return across_peaks(density, target, run, rng)


def _checked(draws: Draws, target: Target, sampler: Sampler) -> Draws:
    shape = np.shape(getattr(draws, "points", 0))
    if len(shape) != 4 or (shape[0], shape[3]) != (len(target), target.dimension) or shape[2] < 4:
        raise PluginError(
            f"{type(sampler).__name__}.sample must return lt.Draws with points of shape "
            f"({len(target)}, chains, draws, {target.dimension}) and at least 4 draws, not {shape}."
        )
    if draws.log_weights is not None and np.shape(draws.log_weights) != shape[:3]:
        raise PluginError(f"{type(sampler).__name__}'s log_weights must have shape {shape[:3]}.")
    return draws
