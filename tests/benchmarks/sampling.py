"""Effective draws a second on an NH posterior with m = 40, warm-up included."""

import emcee
import numpy as np
from arviz_stats.base import array_stats
from by_hand import PRIORS, TRUTH, log_posterior
from timing import PLAN, row, side_by_side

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
