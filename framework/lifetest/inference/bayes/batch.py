"""Posteriors of many samples at once. A single posterior is a batch of one."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import partial

import attrs
from numpy.typing import ArrayLike

from lifetest.contracts.estimator import Estimator
from lifetest.contracts.loss import Loss
from lifetest.contracts.sampler import Sampler
from lifetest.core.families.distribution import Distribution, FamilyLike
from lifetest.core.families.space import as_fixed
from lifetest.core.families.traits import structure_of
from lifetest.core.quantities.quantity import Quantity, QuantityLike
from lifetest.core.records.batch import SampleBatch
from lifetest.core.records.sample import Sample
from lifetest.core.specs.settings import Seed
from lifetest.inference.bayes.log_posterior import LogPosterior
from lifetest.inference.bayes.posteriors import Posteriors, checked_interval, draw_many
from lifetest.inference.bayes.priors import PriorLike, checked_priors
from lifetest.inference.results.choice import EQUAL_TAILED, SHORTEST, IntervalLike, interval_method
from lifetest.inference.results.conditions import Conditional
from lifetest.inference.results.protocol import Batch, one_sided, quantity_for
from lifetest.numerics.arrays import Array


@attrs.frozen(eq=False, repr=False)
class PosteriorBatch(Batch, Conditional[Array]):
    """The posteriors of many samples, from `posterior_many`.

    Each result is an array with a row per sample, and NaN where `status` is "failed".
    """

    _posteriors: Posteriors

    def __len__(self) -> int:
        return len(self._posteriors)

    def __repr__(self) -> str:
        return f"<PosteriorBatch of {self.family.name}: {len(self)} samples by {self.sampler}>"

    @property
    def samples(self) -> SampleBatch:
        """The data. A sample that has no posterior is replaced by a copy of one that has."""
        return self._posteriors.density.samples

    @property
    def family(self) -> type[Distribution]:
        """The family, as a class."""
        return self._posteriors.family

    @property
    def sampler(self) -> Sampler:
        """The sampler that made the draws."""
        return self._posteriors.sampler

    @property
    def status(self) -> Array:
        """For each sample, one of "ok", "poor", "improper" and "failed".

        "poor" means that the draws or the approximation are not reliable.
        """
        return self._posteriors.status

    @property
    def ess(self) -> dict[str, Array]:
        """The effective number of draws of each free parameter."""
        return self._posteriors.ess

    @property
    def rhat(self) -> dict[str, Array]:
        """R-hat for each free parameter. It is near 1 if the chains agree."""
        return self._posteriors.rhat

    @property
    def pareto_k(self) -> Array:
        """The heaviness of the importance weights' tail; NaN for Markov chains."""
        return self._posteriors.pareto_k

    def estimate(
        self,
        quantity: QuantityLike,
        loss: Loss | str = "squared",
        *,
        target: ArrayLike | None = None,
    ) -> Array:
        """The Bayes estimates. A balanced loss leans to `target`, by default each sample's MLE."""
        return self._posteriors.estimate(quantity_for(self, quantity), Loss.of(loss), target)

    def risk(
        self,
        quantity: QuantityLike,
        loss: Loss | str = "squared",
        *,
        target: ArrayLike | None = None,
    ) -> Array:
        """The posterior expected loss of the Bayes estimates."""
        return self._posteriors.risk(quantity_for(self, quantity), Loss.of(loss), target)

    def interval(
        self, quantity: QuantityLike, level: float = 0.95, method: IntervalLike = SHORTEST
    ) -> tuple[Array, Array]:
        """Find the lower and the upper limits for each sample, as for a single one."""
        return checked_interval(self._posteriors, quantity_for(self, quantity), level, method)

    def bound(self, quantity: QuantityLike, side: str, level: float = 0.95) -> Array:
        """Find a one-sided credible limit for each sample: `side` is "lower" or "upper"."""
        return one_sided(partial(self.interval, quantity, method=EQUAL_TAILED), side, level)

    def _methods_of(self, quantity: Quantity, method: IntervalLike | None) -> str:
        return interval_method(method or SHORTEST).wording

    def mcse(self, quantity: QuantityLike) -> Array:
        """The Monte Carlo standard error of the posterior means."""
        return self._posteriors.mcse(quantity_for(self, quantity))

    def exists(self, quantity: QuantityLike, loss: Loss | str = "squared") -> Array:
        """Whether the expectation behind each estimate is finite."""
        return self._posteriors.exists(quantity_for(self, quantity), Loss.of(loss))


def posteriors_in(batch: PosteriorBatch) -> Posteriors:
    """The internal object behind a batch."""
    return batch._posteriors


def posterior_many(
    samples: Iterable[Sample | Iterable[float] | ArrayLike],
    distribution: FamilyLike,
    priors: Mapping[str, PriorLike] | None = None,
    sampler: Sampler | str = "mh",
    seed: Seed = None,
    *,
    fixed: Mapping[str, float] | None = None,
    progress: Callable[[float], None] | None = None,
    likelihood: Estimator | str = "mle",
) -> PosteriorBatch:
    """Draw from the posteriors of many samples at once.

    It gives no warnings: trouble is marked in `status`. All the draws are held in memory, so for
    thousands of samples use the sampler "importance".

    Parameters
    ----------
    samples : SampleBatch or iterable of Sample
        The records of many tests.
    distribution : str or Distribution
        The family, such as "weibull" or "accelerated(weibull, volts=power)". `lifetest plugins`
        lists the families and the models.
    priors : mapping, optional
        A prior for each parameter, such as ``{"shape": "gamma(2, 1)"}``. A key may instead be a
        quantity, or several names for a joint prior. A value may be a function of the sample. A
        parameter with no prior gets a weak, proper one.
    sampler : Sampler or str, default "mh"
        "mh", "importance", "gibbs", "emcee" or "exact"; or the approximation "lindley" or
        "tierney_kadane".
    seed : int or numpy.random.Generator, optional
        Makes the random numbers repeatable.
    fixed : mapping, optional
        Parameters to hold at given values, such as ``{"shape": 2}``.
    progress : callable, optional
        It is called now and then with the share of the work that is done.
    likelihood : Estimator or str, default "mle"
        With "mps", the product of spacings stands in for the likelihood.

    Returns
    -------
    PosteriorBatch

    Raises
    ------
    SpecError
        If a name is unknown, or a prior does not suit its parameter.
    """
    named_family = Distribution.named(distribution)
    batch = SampleBatch.of(samples)
    family = structure_of(named_family).settled(batch)
    sampler = Sampler.of(sampler)
    fixed_values = as_fixed(family, fixed)
    user_priors = checked_priors(family, priors, fixed_values)

    def density_of(samples: SampleBatch) -> LogPosterior:
        density = LogPosterior.of(samples, family, user_priors, fixed_values, likelihood)
        return attrs.evolve(density, batched=True, progress=progress)

    return PosteriorBatch(draw_many(batch, density_of, sampler, seed))
