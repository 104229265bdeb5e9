"""The named quantities, against SciPy and closed forms."""

import numpy as np
import pytest
from scipy import integrate, stats

import lifetest as lt
from lifetest.core.families.distribution import values_of
from lifetest.core.quantities.parsing import as_quantity
from support import close


def value(spec, quantity):
    member = lt.distribution(spec)
    return as_quantity(quantity, type(member)).at(type(member), values_of(member)[None])[0]


@pytest.mark.parametrize(
    ("spec", "twin"),
    [
        ("weibull(0.3, 2)", stats.weibull_min(0.3, scale=2)),
        ("weibull(200, 2)", stats.weibull_min(200, scale=2)),
        ("lomax(2.02, 1)", stats.lomax(2.02)),
        ("loglogistic(2.1, 1)", stats.fisk(2.1)),
        ("lognormal(0, 6)", stats.lognorm(6)),
        ("GPD(-5, 1)", stats.genpareto(-5)),
        ("kumaraswamy(1, 0.2)", stats.beta(1, 0.2)),
        ("kumaraswamy(0.02, 1)", stats.beta(0.02, 1)),
        ("SEV(-1, 2)", stats.gumbel_l(-1, 2)),
    ],
)
def test_against_scipy(spec, twin):
    early, late = twin.ppf([0.2, 0.6])
    expected = {
        "mean": twin.mean(),
        "median": twin.median(),
        "variance": twin.var(),
        "cv": twin.std() / twin.mean(),
        "entropy": twin.entropy(),
        "performance_index(0.1)": (twin.mean() - 0.1) / twin.std(),
        f"cdf({late})": 0.6,
        f"survival({late}, given={early})": 0.5,
    }
    assert {name: value(spec, name) for name in expected} == close(expected)


@pytest.mark.parametrize(
    ("spec", "quantity", "expected"),
    [
        ("lomax(1.005, 1)", "residual_life(3)", 4 / 0.005),
        ("lomax(1, 1)", "residual_life(3)", np.inf),
        ("GPD(-0.5, 1)", "residual_life(1)", 1 / 3),
        ("GPD(-0.5, 1)", "residual_life(3)", 0),
        ("weibull(2, 1)", "residual_life(1e7)", 5e-8),
        ("lomax(2, 1)", "variance", np.inf),
        ("lomax(0.5, 1)", "variance", np.inf),
        ("lomax(1.5, 1)", "performance_index(1)", 0),
    ],
)
def test_at_the_edge_of_existence(spec, quantity, expected):
    assert value(spec, quantity) == close(expected)


def test_what_is_undefined_is_nan():
    assert np.isnan(value("lomax(0.5, 1)", "cv"))
    assert np.isnan(value("limited(weibull(2, 1), 0.99)", "entropy"))


def test_a_mixture_with_a_gap():
    spec = "mixture(weibull(8, 1), weibull(8, 100), share=0.3)"
    early, late = stats.weibull_min(8), stats.weibull_min(8, scale=100)

    def mixed(of):
        return 0.3 * of(early) + 0.7 * of(late)

    variance = mixed(lambda part: part.moment(2)) - mixed(lambda part: part.mean()) ** 2
    entropy = mixed(lambda part: part.entropy()) + stats.bernoulli(0.3).entropy()
    left = mixed(lambda part: integrate.quad(part.sf, 1, part.isf(1e-15))[0])
    assert value(spec, "variance") == close(variance)
    assert value(spec, "entropy") == close(entropy)
    assert value(spec, "residual_life(1)") == close(left / mixed(lambda part: part.sf(1)))


def test_the_performance_index_of_exponential_fits():
    batch = lt.scheme("type2(30, 20)").simulate_many("exponential(0.5)", 3, seed=1)
    fits = lt.fit_many(batch, "exponential")
    assert fits.estimate("performance_index(0.2)") == close(1 - 0.2 / batch.mean_life)
    assert fits.standard_error("performance_index(0.2)") == close(0.2 * fits.se["rate"])
    assert fits.estimate("entropy") == close(1 + np.log(batch.mean_life))
