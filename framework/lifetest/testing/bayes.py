"""Checks of priors, losses and samplers."""

import numpy as np

from lifetest.contracts.loss import Loss
from lifetest.contracts.prior import JointPrior, Prior, with_fields
from lifetest.contracts.sampler import Sampler
from lifetest.core.records.sample import Sample
from lifetest.core.specs.component import arguments
from lifetest.inference.bayes.batch import posterior_many, posteriors_in
from lifetest.inference.bayes.expansion import Approximation
from lifetest.numerics.arrays import Array
from lifetest.numerics.draws.weighted import normalised
from lifetest.numerics.links import Link
from lifetest.testing.expect import agree, require


def _inside(prior: Prior, reach: float) -> Array:
    low, high = prior.support
    return Link(low, high, stretch=True).from_line(np.linspace(-reach, reach, 41))


def _logpdf(prior: Prior, x: Array) -> Array:
    """A joint prior is tried where all its parameters are equal."""
    return (
        prior.joint_logpdf(*[x] * prior.size) if isinstance(prior, JointPrior) else prior.logpdf(x)
    )


def density_is_defined_on_the_support(prior: Prior) -> None:
    low, high = prior.support
    require(low < high, f"support must be (low, high) with low < high, not {prior.support}.")
    x = _inside(prior, 12)
    density = _logpdf(prior, x)
    require(np.shape(density) == x.shape, "logpdf must give one value for each element of x.")
    fault = ~(density < np.inf)
    require(
        ~fault,
        f"logpdf({x[fault.argmax()]:.4g}) is {density[fault.argmax()]}. "
        "Is `support` missing or too wide?",
    )
    require(np.isfinite(density).any(), "logpdf is −inf everywhere inside the support.")
    dies_away = high == np.inf and density.min() >= 0 and density[-1] < 1e-3 * density.max()
    require(
        not dies_away, "logpdf tends to 0 in the tail, as a density does. Return its logarithm."
    )


def gamma_form_matches_the_density(prior: Prior) -> None:
    if prior.gamma_form is not None:
        (shape, rate), x = prior.gamma_form, _inside(prior, 2)
        expected = np.diff((shape - 1) * np.log(x) - rate * x)
        agree(np.diff(prior.logpdf(x)), expected, "A step of logpdf", "gamma_form", 1e-8, 1e-12)


def hyperparameters_broadcast(prior: Prior) -> None:
    names = [field.name for field in arguments(type(prior)) if "hyperparameter" in field.metadata]
    values = {name: getattr(prior, name) for name in names if getattr(prior, name) is not None}
    many = with_fields(prior, {name: np.full((2, 1), value) for name, value in values.items()})
    x = np.tile(_inside(prior, 2), (2, 1))
    agree(
        _logpdf(many, x),
        np.array([_logpdf(prior, x[0])] * 2),
        "logpdf for a batch",
        "one sample",
        1e-10,
    )


def the_truth_costs_least(loss: Loss) -> None:
    value, estimate = np.array([[0.3], [1.0], [2.5]]), np.linspace(0.1, 4, 14)
    cost, perfect = loss.loss(estimate, value), loss.loss(value, value)
    require(np.shape(cost) == (3, 14), "loss must broadcast the estimate against the value.")
    require(
        (cost >= perfect - 1e-12).all() and (cost > perfect).any(),
        "loss(estimate, value) must be least at estimate = value, and not NaN. "
        "Is its sign reversed?",
    )


def the_estimate_minimises_the_risk(loss: Loss) -> None:
    rng = np.random.default_rng(1)
    values, weights = rng.gamma([[3], [9]], 0.3, (2, 400)), normalised(rng.normal(size=(2, 400)))
    values, weights = loss.reweigh(values, weights, lambda: np.array([0.5, 3.5]))
    agree(
        weights.sum(axis=1), np.ones(2), "The sum of the weights from reweigh", "the contract", 1e-9
    )
    estimate, best = loss.estimate(values, weights), Loss.estimate(loss, values, weights)
    require(np.shape(estimate) == (2,), "estimate must give one number for each row of values.")
    risk, least = loss.risk(estimate, values, weights), loss.risk(best, values, weights)
    require(
        risk <= least + 1e-6 * np.abs(least),
        f"estimate gives {estimate.round(5)}, but the expected loss is least at {best.round(5)}. "
        "Check the formula, and that it uses the weights.",
    )


_FAMILY = "two_parameter_exponential"
_PRIORS = {"rate": "gamma(2, 1)", "location": "uniform(0, 5)"}
_SAMPLES = [
    Sample([1.0, 1.3, 2.2, 3.0], removed=[1, 0, 0, 1]),
    Sample([4.0, 9.0, 11.0, 25.0, 31.0]),
]


def a_seed_repeats_the_draws(sampler: Sampler) -> None:
    first, second = (posterior_many(_SAMPLES[:1], _FAMILY, _PRIORS, sampler, 1) for _ in range(2))
    require(
        np.array_equal(posteriors_in(first).values, posteriors_in(second).values),
        "Two runs with one seed differ. Take all random numbers from the rng argument.",
    )


def _known_means_are_approached(sampler: Sampler) -> None:
    """With 100 failures, the MLE is 2% from the posterior mean, and a second-order formula 0.1%."""
    data, prior = [Sample(np.linspace(0.01, 2, 100))], {"rate": "gamma(3, 1)"}
    ours, exact = (posterior_many(data, "exponential", prior, way, 1) for way in (sampler, "exact"))
    agree(ours.estimate("rate"), exact.estimate("rate"), "The mean", "the exact posterior", 2e-3)


def known_posteriors_are_matched(sampler: Sampler) -> None:
    if isinstance(sampler, Approximation):
        _known_means_are_approached(sampler)
        return
    ours = posterior_many(_SAMPLES, _FAMILY, _PRIORS, sampler, 1)
    exact = posterior_many(_SAMPLES, _FAMILY, _PRIORS, "exact(32768)", 1)
    require(np.isin(ours.status, ("ok", "poor")), "The draws or their weights are NaN.")
    for name in _PRIORS:
        sd = np.sqrt(exact.risk(name))
        require(
            ours.ess[name] > 50, f"The draws of {name} are worth only {ours.ess[name].min():.0f}."
        )
        slack, source = 5 * ours.mcse(name) + 0.01 * sd, "the exact posterior"
        agree(ours.estimate(name), exact.estimate(name), f"The mean of {name}", source, 0, slack)
        slack = 0.02 + 6 / np.sqrt(ours.ess[name].min())
        agree(np.sqrt(ours.risk(name)), sd, f"The sd of {name}", source, slack)


PRIOR_CHECKS = (
    density_is_defined_on_the_support,
    gamma_form_matches_the_density,
    hyperparameters_broadcast,
)
LOSS_CHECKS = (the_truth_costs_least, the_estimate_minimises_the_risk)
SAMPLER_CHECKS = (a_seed_repeats_the_draws, known_posteriors_are_matched)
