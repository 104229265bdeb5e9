"""Families given as a printed cdf and nothing else, beside the hand-tuned Weibull."""

import sys
from functools import partial
from pathlib import Path

from timing import PLAN, row, seconds, side_by_side

import lifetest as lt

sys.path.append(str(Path(__file__).parent.parent))
from printed import member

NAMES = [
    "weibull_naive",
    "chen_naive",
    "burr12",
    "burr3",
    "inv_weibull",
    "lindley",
    "power_lindley",
]
NAMES += ["kumaraswamy", "topp_leone", "unit_weibull", "pareto1", "power_function", "gpd"]
NAMES += ["normal_life", "birnbaum", "inv_gauss", "alpha_power", "weibull3", "exp_weibull"]


def study(truth):
    return lt.fit_many(PLAN.simulate_many(truth, 1000, seed=1), truth)


def run():
    for name in NAMES:
        works = [partial(study, truth) for truth in ("weibull(1.5, 1)", member(name))]
        weibull, cost = side_by_side(works, 3)
        floor = 5 if len(member(name).params) < 3 else 60
        yield row(f"1,000 of {name}, in Weibulls", cost / weibull, f"{cost:.3f} s", at_most=floor)
    cost = seconds(partial(lt.optimal_plan, member("burr3"), 40, 20), 1, warm=False)
    yield row("seconds to search for a plan under burr3", cost, at_most=1)
