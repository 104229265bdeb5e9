"""Priors, losses and the exact sampler against closed forms."""

import attrs
import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import lifetest as lt
from support import cases, close, data_of, priors_of

SHAPE, RATE = 7, 12.0
GAMMA = stats.gamma(SHAPE, scale=1 / RATE)
LOSSES = [
    "SE",
    "linex(2)",
    "linex(-3)",
    "GE(1)",
    "GE(-2)",
    "BLINEX(2, 0.3)",
    "balanced(GE(2), 0.5)",
]


@pytest.fixture(scope="module")
def post():
    return lt.posterior([1, 2, 3, 4], "exponential", {"rate": "gamma(3, 2)"}, "exact", seed=1)


@pytest.mark.parametrize(
    ("spec", "peer"),
    [
        ("gamma(2.5, 3)", stats.gamma(2.5, scale=1 / 3)),
        ("gamma(mean=2, variance=0.5)", stats.gamma(8, scale=0.25)),
        ("exponential(3)", stats.expon(scale=1 / 3)),
        ("uniform(0.1, 4)", stats.uniform(0.1, 3.9)),
        ("normal(1, 2)", stats.norm(1, 2)),
        ("lognormal(1, 2)", stats.lognorm(2, scale=np.e)),
    ],
)
def test_prior_densities(spec, peer):
    x = np.array([0.2, 1, 3])
    assert lt.prior(spec).logpdf(x) == close(peer.logpdf(x), 1e-12)
    assert lt.prior(spec).support == peer.support()


def test_gamma_0_0_is_reciprocal():
    x = np.array([0.2, 3])
    assert lt.prior("gamma(0, 0)").logpdf(x) == close(lt.prior("reciprocal").logpdf(x))


def test_estimates_and_risks_of_a_gamma_posterior(post):
    linex = SHAPE / 2 * np.log1p(2 / RATE)
    assert post.estimate("rate", "linex(2)") == close(linex, 1e-4)
    assert post.risk("rate", "linex(2)") == close(2 * (GAMMA.mean() - linex), 1e-3)
    assert post.estimate("rate", "entropy(1)") == close((SHAPE - 1) / RATE, 1e-4)
    assert post.estimate("rate", "absolute") == close(GAMMA.median(), 1e-12)
    assert post.risk("rate") == close(GAMMA.var(), 1e-3)
    assert post.estimate("rate", "BSEL(0.3)") == close(0.3 * 0.4 + 0.7 * GAMMA.mean(), 1e-4)
    assert post.estimate("rate", "BSEL(0.3)", target=2) == close(0.6 + 0.7 * GAMMA.mean(), 1e-4)
    assert post.estimate("rate", "balanced(absolute, 0.6)", target=0.9) == 0.9


def test_the_summary_of_a_gamma_posterior(post):
    row = post.summary().rows[0]
    assert [row["q1"], row["median"], row["q3"]] == close(GAMMA.ppf([0.25, 0.5, 0.75]), 1e-3)
    assert row["mode"] == close((SHAPE - 1) / RATE, 0.02)
    assert row["skewness"] == close(2 / np.sqrt(SHAPE), 0.01)
    assert GAMMA.pdf(row["lower"]) == close(GAMMA.pdf(row["upper"]), 0.05)
    assert np.diff(GAMMA.cdf([row["lower"], row["upper"]])) == close([0.95], 1e-3)


@pytest.mark.parametrize("spec", LOSSES)
def test_a_loss_with_no_formula_is_minimised_numerically(post, spec):
    known = lt.loss(spec)

    @attrs.frozen
    class Bare(lt.Loss):
        name = "bare"

        def loss(self, estimate, value):
            return known.loss(estimate, value)

    bare = lt.loss("balanced", Bare(), getattr(known, "weight", 0))
    assert post.estimate("rate", bare) == close(post.estimate(lambda d: d.rate, known))
    assert lt.loss(known.spec) == known


@given(st.floats(-14, 5), st.sampled_from([-1, 1]), st.sampled_from([3.0, 900.0, 1e40]))
def test_linex_neither_overflows_nor_cancels(exponent, sign, largest):
    c, values = sign * 10**exponent, np.array([[1.0, 2.0, largest]])
    with mp.workdps(80), np.errstate(all="ignore"):
        expected = -mp.log(sum(mp.exp(-mp.mpf(c) * float(v)) for v in values[0]) / 3) / c
        actual = lt.loss("linex", c).estimate(values, np.full((1, 3), 1 / 3))
    assert actual[0] == close(float(expected), 1e-9)


def test_estimates_that_are_not_defined_are_refused():
    post = lt.posterior(lt.dataset("turbochargers"), "NH", sampler="importance", seed=1)
    with pytest.raises(lt.NoEstimateError, match="Give a target"):
        post.estimate("alpha", "BSEL(0.5)")
    with pytest.raises(lt.NoEstimateError, match="positive quantity"):
        post.estimate(lambda d: np.log(d.lam), "entropy(1)")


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
