"""Bootstraps and a plan search, in units of one SurPyval fit."""

from functools import partial

import surpyval
from timing import PLAN, row, side_by_side

import lifetest as lt

TRUTHS = ["weibull(1.5, 100)", "lognormal(0, 1)", "loglogistic(2, 1)", "gamma(2, 1)", "EE(2, 1)"]
TRUTHS += ["GIE(3, 2)", "NH(0.3, 9)", "gompertz(0.1, 1)", "lomax(0.5, 1)"]
TRUTHS += ["two_parameter_exponential(1, 1)", "alpha_power_exponential(20, 1)"]


def run():
    records = [lt.to_surpyval(s) for s in PLAN.simulate_many("weibull(1.5, 100)", 5, seed=1)]

    def in_fits(what, work, at_most):
        five, cost = side_by_side([lambda: [surpyval.Weibull.fit(*r) for r in records], work])
        return row(f"{what}, in SurPyval fits", 5 * cost / five, f"{cost:.3f} s", at_most=at_most)

    for truth in TRUTHS:
        fit = lt.fit(PLAN.simulate(truth, seed=1), truth)
        yield in_fits(f"2,000 refits of {truth}", partial(lt.bootstrap, fit, 2000, seed=1), 20)
    batch = PLAN.simulate_many("weibull(1.5, 100)", 1000, seed=1)
    for count, floor in ((1, 3), (1000, 50)):
        work = partial(lt.fit_many(batch[:count], "weibull").interval, "B10", method="corrected")
        yield in_fits(f"{count} corrected intervals", work, floor)
    yield in_fits(
        "plan search, n = 40, m = 20", partial(lt.optimal_plan, "weibull(2, 1)", 40, 20), 200
    )
