"""Weibull fits with n = 100 and m = 40 beside four libraries, and a million rows."""

import lifelines
import numpy as np
import surpyval
from reliability.Fitters import Fit_Weibull_2P
from scipy import stats
from timing import PLAN, arithmetic_share, peak_megabytes, row, side_by_side

import lifetest as lt


def by_surpyval(sample):
    return surpyval.Weibull.fit(*lt.to_surpyval(sample)).params[::-1]


def by_lifelines(sample):
    fitted = lifelines.WeibullFitter().fit(*lt.to_lifelines(sample))
    return fitted.rho_, fitted.lambda_


def by_reliability(sample):
    survivors = np.repeat(sample.time, sample.removed)
    quiet = {"show_probability_plot": False, "print_results": False}
    fitted = Fit_Weibull_2P(sample.failure_times, survivors, **quiet)
    return fitted.beta, fitted.alpha


def by_scipy(sample):
    return stats.weibull_min.fit(lt.to_scipy(sample), floc=0)[::2]


def by_lifetest(sample):
    fit = lt.fit(sample, "weibull")
    return [*fit.params.values()], fit.se


def run():
    batch = PLAN.simulate_many("weibull(1.5, 100)", 1000, seed=1)
    few, peers = list(batch[:5]), (by_surpyval, by_lifelines, by_reliability, by_scipy)
    works = [lambda way=way: [way(sample) for sample in few] for way in (*peers, by_lifetest)]
    *each, one, many = side_by_side([*works, lambda: lt.fit_many(batch, "weibull").se], 8)
    answers = np.column_stack(list(lt.fit_many(few, "weibull").params.values()))
    names = [peer.__name__.removeprefix("by_") for peer in peers]
    for name, work, cost in zip(names, works, each, strict=False):
        gap, detail = np.abs(work() / answers - 1).max(), f"{1e3 * cost / 5:.1f} ms a fit"
        yield row(f"relative gap to {name}'s estimates", gap, detail, at_most=1e-3)
    best, fastest = min(zip(each, names, strict=True))
    yield row(f"fit, times {fastest}", best / one, f"{1e3 * one / 5:.2f} ms; aim 30", at_least=20)
    share = arithmetic_share(works[-1], "weibull")
    yield row("fit, share in the Weibull's own arithmetic", share)
    share = arithmetic_share(lambda: lt.fit_many(batch, "weibull").se, "weibull")
    yield row("fit_many, the same share", share)
    detail = f"{1e3 * many:.1f} µs a fit; aim 4,000"
    yield row(f"fit_many, times {fastest}", best / 5 / (many / 1000), detail, at_least=2000)

    plan = lt.scheme("progressive_interval(100, [20, 40, 60, 90, 120, 160], [5, 5, 5, 0, 0])")
    inspected = list(plan.simulate_many("weibull(1.5, 100)", 5, seed=1))
    works = [lambda way=way: [way(s) for s in inspected] for way in (by_surpyval, by_lifetest)]
    theirs, ours = side_by_side(works, 8)
    gap = np.abs(np.divide(works[0](), [found[0] for found in works[1]()]) - 1).max()
    yield row("relative gap to surpyval's, on inspections", gap, at_most=1e-3)
    detail = f"{1e3 * ours / 5:.2f} ms"
    yield row("fit of inspections, times surpyval", theirs / ours, detail, at_least=8)

    times = np.random.default_rng(1).weibull(1.5, 10**6)
    small, large = side_by_side([lambda n=n: lt.fit(times[:n], "weibull") for n in (10**5, 10**6)])
    yield row("time for 1e6 rows over 1e5", large / small, f"{large:.2f} s", at_most=15)
    code = "import lifetest as lt; lt.fit(lt.distribution('weibull(2, 1)').rvs(10**6), 'weibull')"
    yield row("MB for 1e6 rows", peak_megabytes(code), at_most=1000)
