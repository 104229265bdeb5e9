"""The built-in losses against closed forms."""

import attrs
import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import lifetest as lt
from support import close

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
