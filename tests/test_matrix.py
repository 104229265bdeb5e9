"""Every distribution with every scheme, estimator and general sampler."""

import numpy as np
import pytest

import lifetest as lt
from support import LATER_MEMBERS, MEMBERS, SCHEMES, UNTIMED_OR_RANDOM, slow_except

ALL_ROWS = MEMBERS + LATER_MEMBERS
# Written by hand, with a threshold, on the whole line, and read from a printed formula.
ONE_OF_EACH_KIND = [
    "weibull(1.8, 1.3)",
    "two_parameter_exponential(1.5, 0.2)",
    "normal(1, 0.5)",
    "burr_xii(2, 1.5)",
]
LIKELIHOODS = ["mle", "mps"]
DISTANCES = [e.name for e in lt.components("estimator") if e.name not in LIKELIHOODS]
SAMPLERS = ["mh(8, 150, 60)", "gibbs(24, 50, 40)", "importance(1024)"]


def test_the_matrix_is_whole():
    assert {type(lt.distribution(spec)) for spec in ALL_ROWS} == set(lt.components("distribution"))
    plans = SCHEMES + UNTIMED_OR_RANDOM
    assert {type(lt.scheme(spec)) for spec in plans} == set(lt.components("scheme"))


@pytest.mark.parametrize("spec", MEMBERS + slow_except(LATER_MEMBERS, "normal(1, 0.5)"))
def test_every_family_on_untimed_failures(spec):
    truth = lt.distribution(spec)
    samples = [lt.scheme(plan).simulate(truth, seed=2) for plan in UNTIMED_OR_RANDOM[3:-1]]
    fits = lt.fit_many(samples, truth)
    at_truth = np.array([lt.log_likelihood(sample, truth) for sample in samples])
    assert (fits.loglik >= at_truth)[fits.status != "local_maximum"].all()


@pytest.mark.parametrize("spec", slow_except(ALL_ROWS, *ONE_OF_EACH_KIND))
def test_every_scheme_estimator_and_sampler(spec):
    truth, rng = lt.distribution(spec), np.random.default_rng(1)
    samples = [lt.scheme(plan).simulate(truth, rng) for plan in SCHEMES]
    at_truth = np.array([lt.log_likelihood(sample, truth) for sample in samples])
    by_estimator = {name: lt.fit_many(samples, truth, name) for name in LIKELIHOODS}
    top = by_estimator["mle"].loglik
    assert (top >= at_truth)[by_estimator["mle"].status != "local_maximum"].all()
    for fits in by_estimator.values():
        assert "failed" not in fits.status
        assert not (fits.loglik > top + 1e-6).any()
        low, high = fits.interval("survival(0.5)")
        assert (low <= high)[fits.status == "converged"].all()

    priors = {k: f"lognormal({np.log(v)}, 0.5)" for k, v in truth.params.items()}
    best = lt.posterior(samples, truth, priors, "importance(8192)", rng)
    mean, sd = best.estimate("survival(0.5)"), np.sqrt(best.risk("survival(0.5)"))
    for sampler in [*SAMPLERS, "emcee(64, 25, 15)"]:
        posts = lt.posterior(samples, truth, priors, sampler, rng)
        assert (np.abs(posts.estimate("survival(0.5)") - mean) < 0.5 * sd).all(), sampler


@pytest.mark.parametrize(("turn", "spec"), list(enumerate(ALL_ROWS)))
def test_every_family_by_a_distance(turn, spec):
    """The distances share their machinery, so the families take them in turn."""
    truth = lt.distribution(spec)
    sample = lt.scheme("progressive('1*60, 0*140')").simulate(truth, seed=1)
    fits = lt.fit_many([sample], truth, DISTANCES[turn % len(DISTANCES)])
    assert fits.limit("survival(0.5)")[0] == pytest.approx(truth.sf(0.5), abs=0.08)
