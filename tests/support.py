"""Helpers shared by the tests."""

import json
import warnings
from pathlib import Path

import attrs
import numpy as np
import pytest

import lifetest as lt

ROOT = Path(__file__).parent.parent
DATA = Path(__file__).parent / "data"
FILES = Path(__file__).parent / "io" / "files"
REFERENCE = json.loads((DATA / "reference.json").read_text())

MEMBERS = [
    "NH(0.6, 2)",
    "HEE(2, 0.8, 12)",
    "GIE(3, 2)",
    "EE(2.5, 1.5)",
    "two_parameter_exponential(1.5, 0.2)",
    "exponential(0.8)",
    "weibull(1.8, 1.3)",
    "gamma(2.5, 0.5)",
    "lomax(1.5, 1.2)",
    "alpha_power_exponential(40, 1.5)",
    "lognormal(0.1, 0.7)",
    "loglogistic(2.5, 1.1)",
    "gompertz(0.2, 1.4)",
]
LATER_MEMBERS = [
    "normal(1, 0.5)",
    "logistic(1, 0.3)",
    "SEV(1, 0.4)",
    "gumbel(0.7, 0.4)",
    "rayleigh(0.7)",
    "inverse_weibull(2, 0.7)",
    "weibull3(2.5, 1, 0.1)",
    "burr_xii(2, 1.5)",
    "chen(0.5, 0.8)",
    "lindley(1.5)",
    "pareto(1.5, 0.3)",
    "GPD(0.2, 0.8)",
    "kumaraswamy(2, 3)",
    "birnbaum_saunders(0.6, 0.8)",
    "inverse_gaussian(1, 2)",
    "generalized_gamma(2, 1.4, 0.6)",
]
SCHEMES = [
    "complete(12)",
    "type1(12, 1.0)",
    "type2(12, 7)",
    "hybrid1(12, 7, 0.9)",
    "hybrid2(12, 7, 0.9)",
    "unified_hybrid(12, 5, 8, 0.7, 1.0)",
    "progressive('2, 0, 1, 0, 0, 3')",
    "progressive_hybrid1('2, 0, 1, 0, 0, 3', 0.9)",
    "progressive_hybrid2('2, 0, 1, 0, 0, 3', 0.9)",
    "adaptive('2, 0, 1, 1, 0, 2', 0.3)",
    "improved_adaptive('2, 0, 1, 1, 0, 2', 0.3, 0.9)",
    "generalized_progressive_hybrid('2, 0, 1, 0, 0, 3', 0.7, 4)",
    "first_failure('1, 0, 0, 1', 2)",
    "progressive_type1(12, [0.3, 0.8, 1.5], [3, 4])",
    "generalized_progressive_hybrid2('2, 0, 1, 0, 0, 3', 0.7, 1.0)",
    "unified_progressive_hybrid('2, 0, 1, 0, 0, 3', 0.7, 4, 1.0)",
]
UNTIMED_OR_RANDOM = [
    "under(type2(12, 7), stress=2)",
    "arms(under(type2(8, 5), stress=1), under(type1(8, 1), stress=2))",
    "joint(progressive('2, 0, 1, 0, 0, 3'), 'group', A=6, B=6)",
    "binomial(12, 7, 0.3)",
    "general_progressive(2, '1, 0, 0, 0, 0, 3')",
    "progressive_interval(30, [0.2, 0.4, 0.7, 1, 1.5], [2, 0, 3, 0])",
    "multiply_censored(14, seen=[2, 3, 4, 7, 8, 10])",
    "random_censoring(16, exponential(0.2))",
    "late_entry(16, entry=0.05, follow=9)",
    "right_truncated(16, cutoff=30)",
    "masked(type2(12, 7), share=0.3)",
    "balanced_joint('2, 0*5, 1', 'group', A=12, B=12)",
]


def cases(*methods):
    chosen = [case for case in REFERENCE if case["method"] in methods]
    assert chosen
    return pytest.mark.parametrize("case", chosen, ids=lambda case: case["id"])


def slow(*values):
    """One case of a parametrised test, in the second set."""
    return pytest.param(*values, marks=pytest.mark.slow)


def slow_except(values, *quick):
    """The cases of a test with one parameter, of which only `quick` are in the first set."""
    assert set(quick) <= set(values)
    return [value if value in quick else slow(value) for value in values]


def data_of(case):
    return lt.dataset(case["data"].removesuffix(".csv"))


def quiet_fit(*args, **kwargs):
    with warnings.catch_warnings(action="ignore", category=lt.NoMaximumWarning):
        return lt.fit(*args, **kwargs)


def close(expected, rel=1e-6):
    """Like pytest.approx, without its absolute tolerance, which would hide errors in tails."""
    return pytest.approx(expected, rel=rel, abs=0)


@attrs.frozen
class Chen(lt.Distribution):
    name = "chen"
    lam: lt.Array = lt.positive()
    beta: lt.Array = lt.positive()

    def cumulative_hazard(self, t):
        return self.lam * np.expm1(t**self.beta)


def priors_of(case):
    settings = case["settings"]
    if "A" in settings:
        return {"rate": f"exponential({settings['A']})", "location": f"uniform(0, {settings['B']})"}
    return {name: lt.prior("gamma", *pair) for name, pair in settings["priors_shape_rate"].items()}
