"""The exact sampler against closed forms."""

import mpmath as mp
import numpy as np
import pytest
from scipy import stats

import lifetest as lt
from support import cases, close, data_of, priors_of

SHAPE, RATE = 7, 12.0
GAMMA = stats.gamma(SHAPE, scale=1 / RATE)


@pytest.fixture(scope="module")
def post():
    return lt.posterior([1, 2, 3, 4], "exponential", {"rate": "gamma(3, 2)"}, "exact", seed=1)


def test_the_summary_of_a_gamma_posterior(post):
    row = post.summary().rows[0]
    assert [row["q1"], row["median"], row["q3"]] == close(GAMMA.ppf([0.25, 0.5, 0.75]), 1e-3)
    assert row["mode"] == close((SHAPE - 1) / RATE, 0.02)
    assert row["skewness"] == close(2 / np.sqrt(SHAPE), 0.01)
    assert GAMMA.pdf(row["lower"]) == close(GAMMA.pdf(row["upper"]), 0.05)
    assert np.diff(GAMMA.cdf([row["lower"], row["upper"]])) == close([0.95], 1e-3)


@cases("posterior_closed_form")
def test_bayoud_reference(case):
    post = lt.posterior(data_of(case), case["distribution"], priors_of(case), "exact")
    expected = case["values"]
    for name in ("rate", "location"):
        assert post.estimate(name) == close(expected[f"{name}_mean"], 1e-7)
        limits = expected[f"{name}_et_lower"], expected[f"{name}_et_upper"]
        assert post.interval(name, method="equal_tailed") == close(limits, 1e-7)


def test_bayoud_is_stable_for_large_samples():
    data = lt.scheme("complete(5000)").simulate("two_parameter_exponential(0.01, 3)", seed=1)
    priors = {"rate": "exponential(2)", "location": "uniform(0, first_failure)"}
    post = lt.posterior(data, "two_parameter_exponential", priors, "exact", seed=1)
    with mp.workdps(50):
        n, b, e = 5000, mp.mpf(data.time[0]), 2 + mp.fsum(data.time.tolist())
        d = e - n * b
        c = d**-n - e**-n
        rate = n / c * (d ** -(n + 1) - e ** -(n + 1))
        location = (b / d**n + (d ** (1 - n) - e ** (1 - n)) / (n * (1 - n))) / c
    assert post.estimate("rate") == close(float(rate), 1e-10)
    assert post.estimate("location") == close(float(location), 1e-10)


def test_exact_agrees_with_sampling_when_no_unit_failed():
    data = lt.Sample([10], [0], [6])
    priors = {"rate": "exponential(20)", "location": "uniform(1, 8)"}
    exact, sampled = (
        lt.posterior(data, "two_parameter_exponential", priors, sampler, seed=1)
        for sampler in ("exact", "importance")
    )
    for name in priors:
        assert exact.estimate(name) == close(sampled.estimate(name), 2e-3)
        limits = sampled.interval(name, 0.8, "equal_tailed")
        assert exact.interval(name, 0.8, "equal_tailed") == close(limits, 0.01)


@pytest.mark.parametrize(
    ("family", "priors"), [("NH", {}), ("exponential", {"rate": "normal(1, 1)"})]
)
def test_exact_refuses_other_models(family, priors):
    with pytest.raises(lt.SpecError, match="covers only"):
        lt.posterior([1, 2, 3], family, priors, "exact")
