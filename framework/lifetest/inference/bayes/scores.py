"""Scores by which posteriors are compared: the marginal likelihood, and DIC."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import attrs
import numpy as np
from scipy.special import logsumexp

from lifetest.contracts.estimator import Estimator, theory_of
from lifetest.contracts.prior import JointPrior, Prior
from lifetest.contracts.target import EVERY
from lifetest.core.composer import likelihood_at
from lifetest.core.families.distribution import Distribution, domains, values_of
from lifetest.core.families.traits import structure_of
from lifetest.core.formulas.support import has_constraint, is_allowed
from lifetest.core.quantities.parsing import as_quantity
from lifetest.core.records.batch import SampleBatch
from lifetest.core.specs.parameters import unchecked
from lifetest.errors import NoEstimateError, SpecError
from lifetest.inference.bayes import tails
from lifetest.inference.bayes.density import Density, by_parameter
from lifetest.inference.bayes.peaks import cells_of
from lifetest.inference.bayes.priors import for_first_sample
from lifetest.numerics.arrays import Array
from lifetest.numerics.draws.adaptive import adapted_to, importance_draws
from lifetest.numerics.draws.quasirandom import sobol
from lifetest.numerics.draws.student import Student
from lifetest.numerics.draws.weighted import kish_size, resample
from lifetest.numerics.masses import Mass, mass_of

_REPLICATES, _MOST, _FEWEST, _WORK = 32, 2048, 64, 1_000_000  # the last in draws × rows, for each
_PRIOR_DRAWS = 8192
_ROW = np.arange(1)


class LogIntegral(NamedTuple):
    value: float
    mcse: float


class Deviance(NamedTuple):
    criterion: float
    effective_parameters: float


def log_evidence(density: Density, draws: tuple[Array, Array]) -> LogIntegral:
    """∫ likelihood × prior, over ∫ prior: a prior need give its density only up to a constant."""
    _require_likelihood(density, "evidence")
    prior = _log_prior_mass(density)
    whole = _log_integral(density, _proposals(density, *draws))
    return LogIntegral(whole.value - prior.value, math.hypot(whole.mcse, prior.mcse))


def deviance(density: Density, draws: tuple[Array, Array]) -> Deviance:
    """With the deviance at the posterior mean of the parameters."""
    _require_likelihood(density, "DIC")
    (values, weights), samples = draws, density.samples
    count = int(np.clip(_REPLICATES * _WORK // samples.time.shape[1], 2000, 50_000))
    if len(weights) > count:
        values, weights = values[resample(weights[None], count)[0]], np.full(count, 1 / count)
    values, weights = values[weights > 0], weights[weights > 0]
    points = np.vstack([weights @ values, values])[None]
    at_mean, *each = -2 * likelihood_at(density.space.family, points, samples, _ROW)[0]
    mean = weights @ each
    if not mean >= at_mean:
        # The mean lies off a curved ridge, or between peaks (Gelman et al., 2004).
        at_mean = mean - weights @ (each - mean) ** 2 / 2
    return Deviance(float(2 * mean - at_mean), float(mean - at_mean))


def _require_likelihood(density: Density, what: str) -> None:
    if not theory_of(density.likelihood).is_likelihood:
        raise NoEstimateError(f"There is no {what} on {density.likelihood}. Use the likelihood.")


def _proposals(density: Density, values: Array, weights: Array) -> list[Student]:
    """One that is fitted to all the draws and, if there are several peaks, one for each."""
    target = density.target
    with np.errstate(all="ignore"):
        points = density.space.points(values[None], EVERY).clip(-700, 700)
        found = [target.approximation.adapted(points, weights[None], kish_size(weights))]
        if cells := cells_of(density, target):
            for k, peak in enumerate(cells.peaks):
                own = cells.restrict(target, np.full(1, k), peak).log_density
                found.append(adapted_to(own, peak, _ROW))
    return found


def _log_integral(density: Density, proposals: list[Student]) -> LogIntegral:
    """By importance sampling from an even mixture, on independently scrambled Sobol points."""
    target, rng = density.target, np.random.default_rng(0)
    size = int(np.clip(_WORK // density.samples.time.shape[1], _FEWEST, _MOST)).bit_length() - 1
    z = Student.from_uniform(sobol(_REPLICATES, 2**size, target.dimension, rng))
    points = np.hstack([own.place(z.reshape(1, -1, target.dimension)) for own in proposals])
    with np.errstate(all="ignore"):
        offered = logsumexp([own.log_pdf(points) for own in proposals], axis=0)
        log_weights = np.fmax(target.log_density(points) - offered, -np.inf)
    each = logsumexp(log_weights.reshape(len(proposals), _REPLICATES, -1), axis=(0, 2))
    value = logsumexp(each) - math.log(_REPLICATES)
    error = np.exp(each - value).std(ddof=1) / math.sqrt(_REPLICATES)
    return LogIntegral(float(value - size * math.log(2)), float(error))


def _log_prior_mass(density: Density) -> LogIntegral:
    """Over all that the parameters could be before the data were seen."""
    family, priors = density.space.family, density.priors
    is_cut = structure_of(family).has_order and not density.space.held
    is_cut |= bool(density.indirect and not density.indirect.is_linear)
    total, is_joint = 0.0, False
    for key, prior in ((key, for_first_sample(own)) for key, own in priors.items()):
        if isinstance(prior, JointPrior):
            is_joint = True
            continue
        total += _mass(family, key, prior).log_total
    if not (is_cut or is_joint or any(map(has_constraint, (family, *structure_of(family).parts)))):
        return LogIntegral(total, 0.0)
    alone = _without_data(density)
    if is_joint and tails.improper_paths(alone).any():
        raise _improper("on " + " or ".join(key for key in priors if "," in key))
    with np.errstate(all="ignore"):
        proposal = adapted_to(alone.target.log_density, alone.target.approximation, _ROW)
    return _log_integral(alone, [proposal, attrs.evolve(proposal, root=3 * proposal.root)])


def prior_draws(
    family: type[Distribution], priors: Mapping[str, Prior], fixed: Mapping[str, float]
) -> tuple[Array, Array]:
    """Parameter values in rows, and their weights, from proper priors on all that is free."""
    free = [name for name in domains(family) if name not in fixed]
    if len(by_parameter(priors)) < len(free):
        lacking = next(name for name in free if name not in by_parameter(priors))
        raise SpecError(f"Give a prior, or a number, for every parameter. {lacking} has none.")
    masses = {
        key: _mass(family, key, own)
        for key, own in priors.items()
        if not isinstance(own, JointPrior)
    }
    if masses.keys() >= set(free):
        shares = sobol(1, _PRIOR_DRAWS, len(free), np.random.default_rng(0))[0].T
        columns = {n: masses[n].quantile(own) for n, own in zip(free, shares, strict=True)}
        values = values_of(
            unchecked(family, {n: (columns | dict(fixed))[n] for n in domains(family)})
        )
        return values, np.full(_PRIOR_DRAWS, 1 / _PRIOR_DRAWS)
    samples = SampleBatch.of([[1.0]])  # any will do, as the data are ignored
    alone = _without_data(Density.of(samples, structure_of(family).settled(samples), priors, fixed))
    if tails.improper_paths(alone).any():
        raise _improper("on " + " or ".join(priors))
    with np.errstate(all="ignore"):
        target = alone.target
        points, weights = importance_draws(
            target.log_density, target.approximation, _ROW, _PRIOR_DRAWS
        )
        return alone.space.values(points, _ROW)[0], weights[0]


def _mass(family: type[Distribution], key: str, prior: Prior) -> Mass:
    subject = as_quantity(key, family)
    low, high = max(prior.support[0], subject.low), min(prior.support[1], subject.high)
    if (found := mass_of(prior.logpdf, low, high)).log_total == np.inf:
        raise _improper(f"on {key}, {prior},")
    return found


def _improper(which: str) -> NoEstimateError:
    return NoEstimateError(
        f"The prior {which} is improper, so it gives no evidence and nothing can be averaged over "
        "it. Give a proper prior. DIC compares posteriors without one."
    )


class _NoData(Estimator):
    name = "no_data"

    def objective(self, distribution: Any, records: Any) -> Array:
        return np.where(is_allowed(type(distribution), distribution.params), 0.0, -np.inf)[..., 0]


def _without_data(density: Density) -> Density:
    space, priors = density.space, by_parameter(density.priors)
    for name in space.links:
        own = domains(space.family)[name]
        low, high = (
            for_first_sample(priors[name]).support if name in priors else (own.low, own.high)
        )
        space = space.within(name, max(low, own.low), min(high, own.high))
    return attrs.evolve(density, space=space, likelihood=_NoData())
