"""Scores by which posteriors are compared: the marginal likelihood, and DIC.

Each is of the first sample. The marginal likelihood needs integrals over the priors alone, so
draws from those, which plans average over, are made here too.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import attrs
import numpy as np
from scipy.special import logsumexp

from lifetest.contracts.estimator import Estimator, theory_of
from lifetest.contracts.prior import JointPrior, Prior
from lifetest.contracts.target import ALL_ROWS
from lifetest.core.composer import likelihood_at
from lifetest.core.families.distribution import Distribution, domains, values_of
from lifetest.core.families.traits import structure_of
from lifetest.core.formulas.support import has_constraint, is_allowed
from lifetest.core.quantities.parsing import as_quantity
from lifetest.core.records.batch import Records, SampleBatch
from lifetest.core.specs.parameters import unchecked
from lifetest.errors import NoEstimateError, SpecError
from lifetest.inference.bayes import tails
from lifetest.inference.bayes.log_posterior import LogPosterior, by_parameter
from lifetest.inference.bayes.peaks import cells_of
from lifetest.inference.bayes.priors import CheckedPrior
from lifetest.numerics.arrays import Array
from lifetest.numerics.draws.adaptive import adapted_to, importance_draws
from lifetest.numerics.draws.quasirandom import sobol
from lifetest.numerics.draws.student import Student
from lifetest.numerics.draws.weighted import kish_size, resample
from lifetest.numerics.masses import Mass, mass_of

_REPLICATES = 32  # whose spread gives an integral's Monte Carlo error
_WORK = 1_000_000  # draws × rows of the record, for each replicate; so a long record gets fewer
_DRAWS_PER_REPLICATE = (64, 2048)  # the fewest and the most
_DRAWS_FOR_DIC = (2000, 50_000)  # likewise
_PRIOR_DRAWS = 8192
_LARGEST_COORDINATE = 700  # exp overflows soon after
_FIRST_ROW = np.arange(1)


class LogIntegral(NamedTuple):
    """The log of an integral, and its Monte Carlo standard error."""

    value: float
    mcse: float


class Deviance(NamedTuple):
    """DIC, and the effective number of parameters p_D."""

    criterion: float
    effective_parameters: float


def log_evidence(density: LogPosterior, values: Array, weights: Array) -> LogIntegral:
    """∫ likelihood × prior, over ∫ prior: a prior need give its density only up to a constant.

    The posterior's draws, `values` and `weights`, serve only to fit a proposal.
    """
    _require_likelihood(density, "evidence")
    prior = _log_prior_mass(density)
    joint = _log_integral(density, _proposals(density, values, weights))
    return LogIntegral(joint.value - prior.value, math.hypot(joint.mcse, prior.mcse))


def deviance(density: LogPosterior, values: Array, weights: Array) -> Deviance:
    """DIC (Spiegelhalter et al., 2002), with the deviance at the parameters' posterior mean."""
    _require_likelihood(density, "DIC")
    samples = density.samples
    count = int(np.clip(_REPLICATES * _WORK // samples.time.shape[1], *_DRAWS_FOR_DIC))
    if len(weights) > count:
        values = values[resample(weights[None], count)[0]]
        weights = np.full(count, 1 / count)
    values = values[weights > 0]
    weights = weights[weights > 0]

    mean_and_draws = np.vstack([weights @ values, values])[None]
    deviances = -2 * likelihood_at(density.space.family, mean_and_draws, samples, _FIRST_ROW)[0]
    at_mean = deviances[0]
    at_draws = deviances[1:]
    mean_deviance = weights @ at_draws
    if not mean_deviance >= at_mean:
        # The mean lies off a curved ridge, or between peaks. Half the variance of the deviance
        # then serves as p_D (Gelman et al., 2004).
        at_mean = mean_deviance - weights @ (at_draws - mean_deviance) ** 2 / 2
    return Deviance(float(2 * mean_deviance - at_mean), float(mean_deviance - at_mean))


def _require_likelihood(density: LogPosterior, score: str) -> None:
    if not theory_of(density.likelihood).is_likelihood:
        raise NoEstimateError(f"There is no {score} on {density.likelihood}. Use the likelihood.")


def _proposals(density: LogPosterior, values: Array, weights: Array) -> list[Student]:
    """A proposal that is fitted to all the draws and, if there are several peaks, one for each."""
    target = density.target
    with np.errstate(all="ignore"):
        points = density.space.points(values[None], ALL_ROWS)
        points = points.clip(-_LARGEST_COORDINATE, _LARGEST_COORDINATE)
        proposals = [target.approximation.adapted(points, weights[None], kish_size(weights))]
        if cells := cells_of(density, target):
            for cell, peak in enumerate(cells.peaks):
                surface = cells.restrict(target, np.full(1, cell), peak).log_density
                proposals.append(adapted_to(surface, peak, _FIRST_ROW))
    return proposals


def _log_integral(density: LogPosterior, proposals: list[Student]) -> LogIntegral:
    """Integrate by importance sampling from an even mixture, on scrambled Sobol points."""
    target = density.target
    affordable = int(np.clip(_WORK // density.samples.time.shape[1], *_DRAWS_PER_REPLICATE))
    log2_count = affordable.bit_length() - 1  # Sobol points are most even in powers of 2
    cube = sobol(_REPLICATES, 2**log2_count, target.dimension, np.random.default_rng(0))
    z = Student.from_uniform(cube).reshape(1, -1, target.dimension)
    points = np.hstack([proposal.place(z) for proposal in proposals])
    with np.errstate(all="ignore"):
        log_mixture = logsumexp([proposal.log_pdf(points) for proposal in proposals], axis=0)
        log_weights = np.fmax(target.log_density(points) - log_mixture, -np.inf)
    log_sums = logsumexp(log_weights.reshape(len(proposals), _REPLICATES, -1), axis=(0, 2))
    log_mean_sum = logsumexp(log_sums) - math.log(_REPLICATES)
    # The relative error of the integral is the error of its log.
    error = np.exp(log_sums - log_mean_sum).std(ddof=1) / math.sqrt(_REPLICATES)
    return LogIntegral(float(log_mean_sum - log2_count * math.log(2)), float(error))


def _log_prior_mass(density: LogPosterior) -> LogIntegral:
    """The priors' integral over all that the parameters could be before the data were seen."""
    log_product = 0.0
    is_joint = False
    for key, prior in density.first_priors.items():
        if isinstance(prior, JointPrior):
            is_joint = True
        else:
            log_product += _proper_mass(density.space.family, key, prior).log_total
    if not is_joint and not _excludes_some_values(density):
        return LogIntegral(log_product, 0.0)

    # The integral is not a product of one for each prior, so it is found as the evidence is.
    prior_only = _without_data(density)
    if is_joint and tails.improper_paths(prior_only).any():
        raise _improper("on " + " or ".join(key for key in density.priors if "," in key))
    target = prior_only.target
    with np.errstate(all="ignore"):
        proposal = adapted_to(target.log_density, target.approximation, _FIRST_ROW)
    wider = attrs.evolve(proposal, root=3 * proposal.root)
    return _log_integral(prior_only, [proposal, wider])


def _excludes_some_values(density: LogPosterior) -> bool:
    """Whether some combinations of values that the priors allow belong to no member."""
    family = density.space.family
    structure = structure_of(family)
    if structure.has_order and not density.space.held:
        return True
    if density.quantity_priors and not density.quantity_priors.is_linear:
        return True
    return any(has_constraint(part) for part in (family, *structure.parts))


def prior_draws(
    family: type[Distribution], user_priors: Mapping[str, CheckedPrior], fixed: Mapping[str, float]
) -> tuple[Array, Array]:
    """Parameter values in rows, and their weights, from proper priors on all that is free.

    There are no data, so no prior may be a function of the sample.
    """
    priors = {key: Prior.of(prior) for key, prior in user_priors.items()}
    free = [name for name in domains(family) if name not in fixed]
    subjects = by_parameter(priors)
    if len(subjects) < len(free):
        lacking = next(name for name in free if name not in subjects)
        raise SpecError(f"Give a prior, or a number, for every parameter. {lacking} has none.")
    masses = {
        key: _proper_mass(family, key, prior)
        for key, prior in priors.items()
        if not isinstance(prior, JointPrior)
    }
    if all(name in masses for name in free):
        # Each parameter has a prior of its own, whose quantile function makes its draws.
        cube = sobol(1, _PRIOR_DRAWS, len(free), np.random.default_rng(0))[0]
        drawn = {name: masses[name].quantile(cube[:, i]) for i, name in enumerate(free)}
        params = {name: fixed[name] if name in fixed else drawn[name] for name in domains(family)}
        return values_of(unchecked(family, params)), np.full(_PRIOR_DRAWS, 1 / _PRIOR_DRAWS)
    return _weighted_prior_draws(family, priors, fixed)


def _weighted_prior_draws(
    family: type[Distribution], priors: Mapping[str, Prior], fixed: Mapping[str, float]
) -> tuple[Array, Array]:
    """Draw by importance sampling, as a joint prior or a prior on a quantity needs."""
    samples = SampleBatch.of([[1.0]])  # any will do, as the data are ignored
    density = LogPosterior.of(samples, structure_of(family).settled(samples), priors, fixed)
    prior_only = _without_data(density)
    if tails.improper_paths(prior_only).any():
        raise _improper("on " + " or ".join(priors))
    target = prior_only.target
    with np.errstate(all="ignore"):
        points, weights = importance_draws(
            target.log_density, target.approximation, _FIRST_ROW, _PRIOR_DRAWS
        )
        return prior_only.space.values(points, _FIRST_ROW)[0], weights[0]


def _proper_mass(family: type[Distribution], key: str, prior: Prior) -> Mass:
    """A prior's mass over the range of its parameter or quantity. An improper one is refused."""
    subject = as_quantity(key, family)
    low, high = prior.support
    mass = mass_of(prior.logpdf, max(low, subject.low), min(high, subject.high))
    if mass.log_total == np.inf:
        raise _improper(f"on {key}, {prior},")
    return mass


def _improper(which: str) -> NoEstimateError:
    return NoEstimateError(
        f"The prior {which} is improper, so it gives no evidence and nothing can be averaged over "
        "it. Give a proper prior. DIC compares posteriors without one."
    )


class _NoData(Estimator):
    """A likelihood of 1 for every member of the family, under which the posterior is the prior."""

    name = "no_data"

    def objective(self, distribution: Distribution, records: Records) -> Array:
        is_member = is_allowed(type(distribution), distribution.params)
        return np.where(is_member, 0.0, -np.inf)[..., 0]


def _without_data(density: LogPosterior) -> LogPosterior:
    """The priors alone, over ranges that the data no longer narrow."""
    space = density.space
    priors = by_parameter(density.first_priors)
    for name in space.links:
        domain = domains(space.family)[name]
        low, high = priors[name].support if name in priors else (domain.low, domain.high)
        space = space.within(name, max(low, domain.low), min(high, domain.high))
    return attrs.evolve(density, space=space, likelihood=_NoData())
