"""One cell of the NH study (1,000 replications, n = 100, m = 40) against a hand-written loop.

A cell of tests of fit is set against a loop over SciPy's `goodness_of_fit`.
"""

import cProfile
import pstats
import time

import numpy as np
from by_hand import PRIORS, TRUTH, metropolis, quadrature
from scipy import stats
from timing import peak_megabytes, row, seconds, side_by_side

import lifetest as lt

SCHEME = "PHCS('1*20, 2*20', time=0.63)"
MH = "mh(chains=1, draws=8000, warmup=2000)"


def fields(sampler, replications=1000):
    method = {"sampler": sampler, "priors": PRIORS}
    design = {"truth": TRUTH, "schemes": {"II": SCHEME}, "methods": {"Bayes": method}}
    return {"replications": replications, "seed": 1, **design}


def cell(sampler, replications=1000, workers=1):
    return lambda: lt.Study(**fields(sampler, replications)).run(workers=workers).to_csv()


def likelihood_share(work):
    profile = cProfile.Profile(time.process_time)
    profile.runcall(work)
    stats = pstats.Stats(profile).get_stats_profile()
    return stats.func_profiles["compose"].cumtime / stats.total_tt


def tests_of_fit():
    """The power of Anderson–Darling's test of exponentiality, with n = 30."""
    truth = "weibull(1.4, 1)"
    scheme = "complete(30)"
    methods = {"AD": {"statistic": "ad", "null": "exponential"}}
    design = {"replications": 2000, "truth": truth, "schemes": {"I": scheme}, "methods": methods}
    batch = lt.scheme(scheme).simulate_many(truth, 10, seed=1)
    settings = {"known_params": {"loc": 0}, "statistic": "ad", "n_mc_samples": 999, "rng": 1}
    loop, ours = side_by_side(
        [
            lambda: [stats.goodness_of_fit(stats.expon, s.time, **settings) for s in batch],
            lambda: lt.Study(**design).run(workers=1).to_csv(),
        ]
    )
    theirs = 2000 * loop / len(batch)
    detail = f"{ours:.2f} s against {theirs:.0f} s"
    return row("2,000 tests of fit, times SciPy", theirs / ours, detail, at_least=20)


def run():
    yield tests_of_fit()
    batch, rng = lt.scheme(SCHEME).simulate_many(TRUTH, 40, seed=1), np.random.default_rng(1)
    works = [lambda: [metropolis(s, rng) for s in batch], cell(MH), cell("importance")]
    loop, *costs = side_by_side(works)
    baseline = 1000 * loop / len(batch)
    for sampler, cost, floor in zip((MH, "importance"), costs, (15, 100), strict=True):
        detail = f"{cost:.2f} s against {baseline:.0f} s" + ("" if sampler == MH else "; aim 500")
        yield row(f"{sampler}, times the loop", baseline / cost, detail, at_least=floor)
    yield row("importance's share of time in the likelihood", likelihood_share(cell("importance")))

    mean, sd = np.array([quadrature(sample) for sample in batch]).transpose(1, 0, 2)
    posts = lt.posterior(batch, "NH", PRIORS, "importance", seed=1)
    ours, theirs = (
        np.sqrt(np.mean(((found - mean) / sd) ** 2))
        for found in (
            np.column_stack([posts.estimate(name) for name in PRIORS]),
            np.array([metropolis(sample, rng) for sample in batch]),
        )
    )
    detail = f"{ours:.4f} against {theirs:.4f} posterior sd"
    yield row("importance's error over the loop's", ours / theirs, detail, at_most=1)

    count = 500 * round(2 * 60 / costs[0])
    one, two = (seconds(cell(MH, count, workers), 1, warm=False) for workers in (1, 2))
    yield row("two workers, times one", one / two, f"{two:.0f} s against {one:.0f} s", at_least=1.6)

    small, large = (
        peak_megabytes(f"import lifetest as lt; lt.Study(**{fields(MH, count)}).run(workers=1)")
        for count in (1000, 10_000)
    )
    yield row("MB for a cell by mh", small, at_most=1000)
    yield row("MB at ten times the replications, ratio", large / small, at_most=1.2)
