"""Posteriors of many samples at once. A single posterior is a batch of one."""

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from lifetest.errors import PluginError, SpecError, one_of
from lifetest.inference import tails
from lifetest.inference.fit_batch import FitBatch, fit_many
from lifetest.inference.priors import PriorLike, bind_priors, checked_priors
from lifetest.model.batch import SampleBatch
from lifetest.model.distribution import Distribution, domains
from lifetest.model.loss import Loss
from lifetest.model.quantity import Quantity, QuantityLike, as_quantity
from lifetest.model.sampler import Draws, Marginal, Sampler
from lifetest.model.settings import Seed, as_generator, as_probability
from lifetest.model.space import as_fixed
from lifetest.model.target import EVERY, Target
from lifetest.numerics import diagnostics
from lifetest.numerics.arrays import Array
from lifetest.numerics.weighted import Weighted, kish_size, normalised

INTERVALS = ("hpd", "equal_tailed")

MIN_ESS, MAX_RHAT, MAX_PARETO_K = 400, 1.05, 0.7
_FEW_DRAWS = 10


@attrs.frozen(eq=False, repr=False, slots=False)
class PosteriorBatch:
    """Each result is an array with a row per sample, and NaN where `status` is "failed"."""

    _target: Target
    sampler: Sampler
    _values: Array  # (samples, chains, draws, parameters)
    _shares: Array | None
    _failed: Array  # in `_target`, these rows hold a copy of a sound sample
    _recent: dict[Quantity | str, Weighted] = attrs.field(factory=dict, init=False)

    def __len__(self) -> int:
        return len(self._values)

    def __repr__(self) -> str:
        return f"<PosteriorBatch of {self.family.name}: {len(self)} samples by {self.sampler}>"

    @property
    def family(self) -> type[Distribution]:
        return self._target.family

    @cached_property
    def status(self) -> Array:
        """ "ok", "poor" (the draws are unreliable), "improper" or "failed"."""
        sound = np.where(self._poor, "poor", "ok")
        return np.where(self._failed, "failed", np.where(self._improper.any(1), "improper", sound))

    @cached_property
    def ess(self) -> dict[str, Array]:
        return {name: self._masked(draws.ess) for name, draws in self._free.items()}

    @cached_property
    def rhat(self) -> dict[str, Array]:
        return {name: self._masked(draws.rhat) for name, draws in self._free.items()}

    @cached_property
    def pareto_k(self) -> Array:
        """The heaviness of the importance weights' tail; NaN for Markov chains."""
        if self._shares is None:
            return np.full(len(self), np.nan)
        return self._masked(diagnostics.pareto_k(self._shares.reshape(len(self), -1)))

    def estimate(
        self, quantity: QuantityLike, loss: Loss | str = "squared", *, target: Any = None
    ) -> Array:
        """The Bayes estimates. A balanced loss leans to `target`, by default each sample's MLE."""
        wanted, rule = as_quantity(quantity, self.family), Loss.of(loss)
        marginal = self._marginals.get(wanted.parameter or "")
        if marginal and (exact := rule.exactly(marginal)) is not None:
            return self._masked(exact)
        draws = self._draws_of(wanted)
        return self._masked(bayes_estimate(draws, rule, self._target_of(wanted, target)))

    def risk(
        self, quantity: QuantityLike, loss: Loss | str = "squared", *, target: Any = None
    ) -> Array:
        """The posterior expected loss of the Bayes estimates."""
        wanted, rule = as_quantity(quantity, self.family), Loss.of(loss)
        draws, estimate = self._draws_of(wanted), self.estimate(wanted, rule, target=target)
        with np.errstate(all="ignore"):
            weighted = rule.reweigh(draws.values, draws.weights, self._target_of(wanted, target))
            return self._masked(rule.risk(estimate, *weighted))

    def interval(
        self, quantity: QuantityLike, level: float = 0.95, method: str = "hpd"
    ) -> tuple[Array, Array]:
        wanted, level = as_quantity(quantity, self.family), as_probability("level", level)
        method = one_of("interval method", method, INTERVALS)
        marginal = self._marginals.get(wanted.parameter or "")
        if marginal and method == "equal_tailed":
            low, high = marginal.quantile((1 - level) / 2), marginal.quantile((1 + level) / 2)
        else:
            low, high = getattr(self._draws_of(wanted), method)(level)
        return self._masked(low), self._masked(high)

    def mcse(self, quantity: QuantityLike) -> Array:
        """The Monte Carlo standard error of the posterior means."""
        wanted = as_quantity(quantity, self.family)
        exact = wanted.parameter in self._marginals
        return self._masked(np.zeros(len(self)) if exact else self._draws_of(wanted).mcse)

    def exists(self, quantity: QuantityLike, loss: Loss | str = "squared") -> Array:
        """Whether the expectation behind each estimate is finite."""
        return self._exists(as_quantity(quantity, self.family), Loss.of(loss), self._ridges)

    def _exists(self, quantity: Quantity, loss: Loss, ridges: tails.Ridges) -> Array:
        rows = ridges.rows
        typical = np.median(self._draws_of(quantity).values[rows], axis=1, keepdims=True)

        def log_integrand(points: Array) -> Array:
            values = quantity.at(self.family, self._target._space.values(points, rows))
            terms = loss.log_integrand(typical, values)
            return np.full(values.shape, np.nan) if terms is None else terms

        return ~tails.diverges(ridges, log_integrand)

    def _draws_of(self, quantity: Quantity) -> Weighted:
        key = quantity.parameter or quantity
        if key not in self._recent:
            self._recent.clear()
            self._recent[key] = Weighted(quantity.at(self.family, self._values), self._shares)
        return self._recent[key]

    def _target_of(self, quantity: Quantity, target: Any) -> Callable[[], Array]:
        def values() -> Array:
            if target is None:
                limit = self._mle.limit(quantity)
                return np.where(
                    (quantity.low < limit) & (limit < quantity.high)
                    | self._mle._solution.converged,
                    limit,
                    np.nan,
                )
            try:
                return np.broadcast_to(np.asarray(target, dtype=float), len(self))
            except (TypeError, ValueError):
                raise SpecError(
                    f"target must be a number, or one a sample, not {target!r}."
                ) from None

        return values

    def _masked(self, values: Array) -> Array:
        return np.where(self._failed, np.nan, values)

    @cached_property
    def _free(self) -> dict[str, Weighted]:
        columns = zip(self._target.names, self._target._space.columns, strict=True)
        return {name: Weighted(self._values[..., i], self._shares) for name, i in columns}

    @cached_property
    def _poor(self) -> Array:
        if self._shares is None:
            return np.any([self._mixes_poorly(name) for name in self._free], axis=0)
        shares = self._shares.reshape(len(self), -1)
        size = kish_size(shares)
        # Quasi-random points are worth more than their number, so judge them by their evenness.
        poor = size < min(MIN_ESS, max(shares.shape[1] / 10, 30))
        uneven = np.flatnonzero(shares.max(axis=1) * shares.shape[1] > 20)
        poor[uneven] |= diagnostics.pareto_k(shares[uneven]) > MAX_PARETO_K
        return poor

    def _mixes_poorly(self, name: str) -> Array:
        draws = self._free[name]
        if not self._target.batched:
            return (draws.ess < MIN_ESS) | (draws.rhat > MAX_RHAT)
        # In a batch the full diagnostics would cost a third as much as sampling. The log scale
        # tames tails nearly as well as ranks, and thinning long chains can only lower the ESS.
        chains = draws.chains[..., :: max(draws.chains.shape[2] // 2000, 1)]
        with np.errstate(all="ignore"):
            line = (
                self._target._space.links[name]
                .for_rows(EVERY)
                .to_line(chains.reshape(len(self), -1))
            )
            halves = diagnostics.split(line.reshape(chains.shape))
            return (diagnostics.effective_size(halves) < MIN_ESS) | (
                diagnostics.r_hat(halves) > MAX_RHAT
            )

    @cached_property
    def _improper(self) -> Array:
        return tails.improper_paths(self._target)

    @cached_property
    def _ridges(self) -> tails.Ridges:
        return tails.follow_ridges(self._target, np.arange(len(self)))

    @cached_property
    def _marginals(self) -> Mapping[str, Marginal]:
        return {} if self._failed.all() else self.sampler.marginals(self._target)

    @cached_property
    def _mle(self) -> FitBatch:
        return fit_many(self._target.samples, self.family, fixed=self._target._fixed)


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


def target_for(
    samples: SampleBatch,
    family: type[Distribution],
    priors: Mapping[str, Any],
    fixed: Mapping[str, float],
) -> Target:
    return Target._of(samples, family, bind_priors(family, priors, fixed, samples), fixed)


def draw(target: Target, sampler: Sampler, failed: Array, seed: Seed) -> PosteriorBatch:
    with np.errstate(all="ignore"):
        draws = sampler.sample(target, as_generator(seed))
        _check_draws(draws, target, sampler)
        shape = np.shape(draws.points)[:3]
        values = target._space.values(
            draws.points.reshape(len(target), -1, target.dimension), EVERY
        )
        failed = failed | np.isnan(values).any(axis=(1, 2))
        shares = None
        if draws.log_weights is not None:
            shares = normalised(draws.log_weights.reshape(len(target), -1))
            failed |= np.isnan(shares[:, 0])
            shares[np.isnan(shares[:, 0])] = 1 / shares.shape[1]
            shares = shares.reshape(shape)
    return PosteriorBatch(target, sampler, values.reshape(*shape, -1), shares, failed)


def _check_draws(draws: Draws, target: Target, sampler: Sampler) -> None:
    shape = np.shape(getattr(draws, "points", 0))
    if len(shape) != 4 or (shape[0], shape[3]) != (len(target), target.dimension) or shape[2] < 4:
        raise PluginError(
            f"{type(sampler).__name__}.sample must return lt.Draws with points of shape "
            f"({len(target)}, chains, draws, {target.dimension}) and at least 4 draws, not {shape}."
        )
    if draws.log_weights is not None and np.shape(draws.log_weights) != shape[:3]:
        raise PluginError(f"{type(sampler).__name__}'s log_weights must have shape {shape[:3]}.")


def posterior_many(
    samples: Iterable[Any],
    distribution: Any,
    priors: Mapping[str, PriorLike] | None = None,
    sampler: Sampler | str = "mh",
    seed: Seed = None,
    *,
    fixed: Mapping[str, float] | None = None,
    progress: Callable[[float], None] | None = None,
) -> PosteriorBatch:
    """The posterior of every sample at once. Trouble is marked in `status`, not warned of."""
    family, batch, method = (
        Distribution.named(distribution),
        SampleBatch.of(samples),
        Sampler.of(sampler),
    )
    held = as_fixed(family, fixed)
    checked = checked_priors(family, priors, held)

    def target_of(rows: SampleBatch) -> Target:
        target = attrs.evolve(target_for(rows, family, checked, held), batched=True)
        return attrs.evolve(target, progress=progress) if progress else target

    target = target_of(batch)
    failed = ~np.isfinite(target._mode.value)
    if failed.all():
        nothing = np.full((len(batch), 1, 4, len(domains(family))), np.nan)
        return PosteriorBatch(target, method, nothing, None, failed)
    if failed.any():
        # A stand-in for each hopeless sample spares every sampler from handling them.
        target = target_of(batch[np.where(failed, failed.argmin(), np.arange(len(batch)))])
    return draw(target, method, failed, seed)
