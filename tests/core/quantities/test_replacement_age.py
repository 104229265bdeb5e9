"""The age at which a planned replacement costs least."""

import numpy as np
import pytest
from scipy import integrate, optimize

import lifetest as lt


@pytest.mark.parametrize("spec", ["weibull(2.5, 1000)", "weibull3(1.5, 9, 4)", "lognormal(3, 0.3)"])
def test_the_replacement_age_has_the_least_cost(spec):
    life = lt.distribution(spec)

    def cost(age):
        return (1 + 7 * life.cdf(age)) / integrate.quad(life.sf, 0, age, points=[4], epsrel=1e-12)[
            0
        ]

    best = optimize.minimize_scalar(cost, bounds=life.ppf([1e-6, 0.9]), options={"xatol": 1e-8}).x
    held = lt.fit(life.rvs(5, seed=1), type(life), fixed=life.params)
    assert held.estimate("replacement_age(8)") == pytest.approx(best, 1e-5)
    assert life.sf(held.estimate("quantile(0.2, given=9)")) == pytest.approx(0.8 * life.sf(9))


@pytest.mark.parametrize(
    ("spec", "ratio"), [("weibull(0.8, 1)", 9), ("exponential(1)", 9), ("weibull(3, 1)", 1)]
)
def test_without_wear_or_a_saving_units_run_to_failure(spec, ratio):
    life = lt.distribution(spec)
    assert (
        lt.fit([1, 2], type(life), fixed=life.params).estimate(f"replacement_age({ratio})")
        == np.inf
    )


def test_the_replacement_age_has_no_upper_limit_if_the_data_allow_no_wear():
    fit = lt.fit(lt.Sample([112, 208, 305, 448, 655, 900], [1] * 5 + [0], [0] * 5 + [2]), "weibull")
    low, high = fit.interval("replacement_age(10)", method="profile")
    assert fit.interval("shape", method="profile")[0] < 1
    assert (low < fit.estimate("replacement_age(10)") < np.inf, high) == (True, np.inf)
