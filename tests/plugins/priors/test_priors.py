"""The built-in priors against SciPy's densities."""

import numpy as np
import pytest
from scipy import stats

import lifetest as lt
from support import close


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
