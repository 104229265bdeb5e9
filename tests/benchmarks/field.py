"""Bootstraps and tests of fit on field data, where nearly every unit has a time of its own."""

from functools import partial

import numpy as np
from timing import row, side_by_side

import lifetest as lt
from lifetest.inference.resampling.designs import replay_scheme


def records(n):
    rng = np.random.default_rng(1)
    life, watch = 100 * rng.weibull(1.5, n), rng.uniform(1, 120, n)
    time, failed = np.minimum(life, watch), life < watch
    yield "suspensions", "weibull", lt.Sample(time, failed)
    yield "few failures", "weibull", lt.Sample(np.minimum(6 * life, watch), 6 * life < watch)
    stress = {"stress": rng.integers(1, 4, n)}
    model = "accelerated(weibull, stress=power)"
    yield "three stresses", model, lt.Sample(time, failed, conditions=stress)
    stress = {"stress": rng.uniform(1, 3, n)}
    yield "a stress for each unit", model, lt.Sample(time, failed, conditions=stress)
    cause = np.where(failed, rng.choice(["a", "b"], n), "")
    yield "causes", "competing(a=weibull, b=weibull)", lt.Sample(time, failed, cause=cause)
    entry = watch * rng.uniform(0, 0.5, n)
    seen = life > entry
    yield "late entry", "weibull", lt.Sample(time[seen], failed[seen], entry=entry[seen])


def costs(sample, model, count, repeats):
    """Of a bootstrap, a test of fit, and as many fits of samples simulated beforehand."""
    fit = lt.fit(sample, model)
    tests = replay_scheme(sample, fit.family).simulate_many(fit.distribution, count, seed=1)
    works = [partial(way, fit, count, seed=1) for way in (lt.bootstrap, lt.goodness)]

    def refit():
        # In small blocks, since fetching fresh memory for one large one would flatter the ratio.
        for first in range(0, count, 20):
            lt.fit_many(tests[first : first + 20], fit.family)

    return side_by_side([*works, refit], repeats)


def run(count=200, repeats=2):
    for (name, model, small), (_, _, large) in zip(records(1000), records(10_000), strict=True):
        *before, _ = costs(small, model, count, repeats)
        *after, refits = costs(large, model, count, repeats)
        for what, few, many in zip(("bootstrap", "goodness"), before, after, strict=True):
            detail = f"{many:.2f} s for {count} of 10,000 rows"
            yield row(f"{what}, {name}, over its refits", many / refits, detail, at_most=3)
            yield row(f"{what}, {name}, 10,000 rows over 1,000", many / few, at_most=15)
