"""Effective draws a second on an NH posterior with m = 40, warm-up included, and a long record."""

from unittest import mock

import emcee
import numpy as np
from arviz_stats.base import array_stats
from by_hand import PRIORS, TRUTH, log_posterior
from timing import PLAN, row, seconds, side_by_side

import lifetest as lt


def run():
    sample = PLAN.simulate(TRUTH, seed=1)

    def directly():
        ensemble = emcee.EnsembleSampler(32, 2, log_posterior(sample), vectorize=True)
        start = np.log([1.5, 0.5]) + 0.1 * np.random.default_rng(1).standard_normal((32, 2))
        ensemble.run_mcmc(
            emcee.State(start, random_state=np.random.RandomState(1).get_state()), 4000
        )
        return ensemble.get_chain(discard=500).T

    def ours():
        return lt.posterior(sample, "NH", PRIORS, "mh", seed=1).draws.values()

    sizes = [min(float(array_stats.ess(chains)) for chains in way()) for way in (directly, ours)]
    theirs, mine = np.divide(sizes, side_by_side([directly, ours]))
    yield row("mh, times emcee", mine / theirs, f"{mine:,.0f} against {theirs:,.0f}", at_least=20)

    field, posts = lt.scheme("type2(120000, 100000)").simulate("weibull(2, 3)", seed=1), []

    def default():
        posts.append(lt.posterior(field, "weibull", seed=1))

    quick = seconds(default, 2)
    with mock.patch("lifetest.inference.bayes.posteriors.condensed", return_value=None):
        slow = seconds(default, 1, warm=False)
    detail = f"{quick:.2f} s against {slow:.1f} s"
    yield row("100,000 rows condensed, times row by row", slow / quick, detail, at_least=5)
    shift = abs(posts[0].estimate("shape") - posts[-1].estimate("shape")) / posts[-1].mcse("shape")
    yield row("their means' difference in Monte Carlo errors", shift, at_most=4)
