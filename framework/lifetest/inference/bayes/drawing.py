"""`lt.posterior`: from data, a family and priors to a `Posterior`."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TypeGuard, overload

import attrs
import numpy as np

from lifetest.contracts.estimator import Estimator
from lifetest.contracts.sampler import Sampler
from lifetest.core.families.distribution import Distribution, FamilyLike, members
from lifetest.core.families.space import as_fixed
from lifetest.core.families.traits import conditions_of, structure_of
from lifetest.core.models.cautions import cautions_on_conditions
from lifetest.core.records.batch import SampleBatch
from lifetest.core.records.sample import Sample, as_sample
from lifetest.core.specs.settings import Seed
from lifetest.errors import NoEstimateError, PosteriorWarning, warn
from lifetest.inference.bayes.batch import PosteriorBatch, posterior_many
from lifetest.inference.bayes.log_posterior import LogPosterior, by_parameter, range_of
from lifetest.inference.bayes.posterior import Posterior, posteriors_of
from lifetest.inference.bayes.posteriors import draw
from lifetest.inference.bayes.priors import (
    PriorLike,
    checked_priors,
    for_first_sample,
    require_mass,
)


@overload
def posterior(  # type: ignore[overload-overlap]
    data: SampleBatch | list[Sample] | tuple[Sample, ...],
    distribution: FamilyLike,
    priors: Mapping[str, PriorLike] | None = ...,
    sampler: Sampler | str = ...,
    seed: Seed = ...,
    *,
    fixed: Mapping[str, float] | None = ...,
    progress: Callable[[float], None] | None = ...,
    likelihood: Estimator | str = ...,
) -> PosteriorBatch: ...
@overload
def posterior(
    data: Sample | Iterable[float],
    distribution: FamilyLike,
    priors: Mapping[str, PriorLike] | None = ...,
    sampler: Sampler | str = ...,
    seed: Seed = ...,
    *,
    fixed: Mapping[str, float] | None = ...,
    progress: Callable[[float], None] | None = ...,
    likelihood: Estimator | str = ...,
) -> Posterior: ...
def posterior(
    data: Sample | SampleBatch | Iterable[Sample] | Iterable[float],
    distribution: FamilyLike,
    priors: Mapping[str, PriorLike] | None = None,
    sampler: Sampler | str = "mh",
    seed: Seed = None,
    *,
    fixed: Mapping[str, float] | None = None,
    progress: Callable[[float], None] | None = None,
    likelihood: Estimator | str = "mle",
) -> Posterior | PosteriorBatch:
    """Draw from the posterior distribution of a family's parameters.

    No sampler needs tuning. The result is checked for an improper posterior, for poor mixing, and
    for a default prior that decides the answer. Given a batch or a list of samples, this is
    `posterior_many`.

    Parameters
    ----------
    data : Sample or array_like
        The record of the test. Bare times are a complete sample.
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
    Posterior
        It has `estimate`, `interval`, `bound`, `summary` and `draws`.

    Raises
    ------
    SpecError
        If a name is unknown, or a prior does not suit its parameter.
    NoEstimateError
        If the likelihood is zero wherever the priors have mass.

    Warns
    -----
    PosteriorWarning
        If the posterior or its draws should not be trusted.

    Examples
    --------
    >>> data = lt.Sample([2, 5, 9, 14])
    >>> post = lt.posterior(data, "exponential", {"rate": "gamma(2, 10)"}, "exact", seed=1)
    >>> round(post.estimate("rate"), 3)
    0.15
    """
    if _is_many(data):
        return posterior_many(
            data,
            distribution,
            priors,
            sampler,
            seed,
            fixed=fixed,
            progress=progress,
            likelihood=likelihood,
        )
    samples = SampleBatch.of([as_sample(data)])
    family = structure_of(Distribution.named(distribution)).settled(samples)
    fixed = as_fixed(family, fixed)
    sampler = Sampler.of(sampler)
    user_priors = checked_priors(family, priors, fixed)

    density = LogPosterior.of(samples, family, user_priors, fixed, likelihood)
    density = attrs.evolve(density, progress=progress)
    _require_priors_to_meet_data(density)
    _require_finite_mode(density)

    posteriors = draw(density, sampler, failed=np.array([False]), seed=seed)
    if posteriors.failed[0]:
        raise NoEstimateError(f"{sampler} gave no usable draws. Try another sampler.")

    result = Posterior(PosteriorBatch(posteriors))
    for problem in result.problems:
        warn(problem, PosteriorWarning)
    for caution in _cautions_on_conditions(result):
        warn(caution)
    return result


def _is_many(data: object) -> TypeGuard[Sequence[Sample]]:
    """Whether the data are several samples, and not the times of one."""
    if isinstance(data, SampleBatch):
        return True
    return isinstance(data, list | tuple) and len(data) > 0 and isinstance(data[0], Sample)


def _require_priors_to_meet_data(density: LogPosterior) -> None:
    """Refuse a prior that lies outside what the data allow, as a threshold after a failure does."""
    for name, prior in by_parameter(density.priors).items():
        if name in density.space.links:
            ends = range_of(density.space.family, name, density.samples)
            low, high = (float(np.ravel(end)[0]) for end in ends)
            require_mass(name, for_first_sample(prior), low, high)


def _require_finite_mode(density: LogPosterior) -> None:
    height = density.mode.value[0]
    if np.isfinite(height):
        return
    fault = "infinite where" if height > 0 else "zero wherever"
    message = (
        f"There is no posterior: the {density.space.family.name} likelihood is {fault} the priors "
        "have mass."
    )
    if density.samples.first_failure[0] == 0:
        message += " A unit failed at time 0; record a small positive time."
    raise NoEstimateError(message)


def _cautions_on_conditions(result: Posterior) -> list[str]:
    """Signs that a condition is not what it seems, judged at the posterior medians."""
    if not conditions_of(result.family):
        return []
    posteriors = posteriors_of(result)
    median_member = None
    if posteriors.approximated is None:
        median_member = members(result.family, np.median(posteriors.even_draws(), axis=0))
    return cautions_on_conditions(result.family, result.sample, median_member)
