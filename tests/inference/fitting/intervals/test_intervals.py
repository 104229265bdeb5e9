import math

import attrs
import numpy as np
import pytest
from scipy import optimize, stats

import lifetest as lt
from support import close

DROP = stats.chi2.ppf(0.95, 1) / 2
CARBON = lt.dataset("carbon_fibres_s1")


def test_transformed_is_wald_on_the_log_of_a_parameter_or_of_h():
    fit, z = lt.fit(CARBON, "GIE"), stats.norm.ppf([0.05, 0.95])
    alpha, s = fit.params["alpha"], fit.estimate("survival(2)")
    assert fit.interval("alpha", 0.9) == close(alpha * np.exp(z * fit.se["alpha"] / alpha))
    power = np.exp(z * fit.standard_error("survival(2)") / s / np.log(s))
    assert fit.interval("survival(2)", 0.9) == close(s**power)


@pytest.mark.parametrize(
    ("name", "family"),
    [("carbon_fibres_s1", "GIE"), ("guinea_pigs", "HEE"), ("aircon", "lognormal")],
)
def test_the_profile_falls_by_the_right_amount_at_each_limit(name, family):
    fit = lt.fit(lt.dataset(name), family)
    for parameter in fit.params:
        for limit in fit.interval(parameter, method="profile"):
            held = lt.fit(fit.sample, family, fixed={parameter: limit})
            assert fit.loglik - held.loglik == close(DROP, 1e-5)


def test_profile_of_a_survival_probability():
    fit = lt.fit(CARBON, "weibull")
    for limit in fit.interval(lt.survival(2), method="profile"):

        def cost(shape, limit=limit):
            scale = 2 / (-np.log(limit)) ** (1 / shape)
            return -lt.log_likelihood(CARBON, lt.distribution("weibull", shape, scale))

        best = optimize.minimize_scalar(cost, bounds=(1, 20), method="bounded")
        assert fit.loglik + best.fun == close(DROP, 1e-5)


def test_a_profile_that_never_falls_far_enough_is_open():
    low, high = lt.fit(lt.dataset("guinea_pigs_s2"), "HEE").interval("alpha", method="profile")
    assert low == 0
    assert 0.07 < high < np.inf


@pytest.mark.parametrize("method", ["wald", "profile"])
def test_any_function_is_a_quantity(method):
    fit = lt.fit(CARBON, "weibull")
    expected = fit.interval("mean", method=method)
    assert fit.interval(lambda d: d.scale * math.gamma(1 + 1 / d.shape), method=method) == close(
        expected
    )


@pytest.mark.parametrize("level", [0, 1, 95, "0.9"])
def test_the_level_is_checked(level):
    with pytest.raises(lt.SpecError, match="level"):
        lt.fit(CARBON, "GIE").interval("lam", level)


class TestThreshold:
    def test_the_location_gets_the_exact_f_interval(self):
        fit = lt.fit(lt.dataset("carriers_s1"), "two_parameter_exponential")
        exposure = 12 / fit.params["rate"]
        gap = stats.f.ppf(0.9, 2, 22) * exposure / 11 / 19
        assert fit.interval("location", 0.9) == close((162 - gap, 162))
        assert math.isnan(fit.se["location"])
        with pytest.raises(lt.NoEstimateError, match="Wald interval is not valid"):
            fit.interval("location", method="wald")

    @pytest.mark.slow
    def test_intervals_cover(self):
        truth = lt.distribution("two_parameter_exponential(2, 5)")
        batch = lt.scheme("progressive('5, 0*18, 5')").simulate_many(truth, 2000, seed=1)
        fits = lt.fit_many(batch, truth)
        for quantity, true in (("location", 5), ("quantile(0.01)", truth.ppf(0.01))):
            low, high = fits.interval(quantity)
            assert np.mean((low <= true) & (true <= high)) == pytest.approx(0.95, abs=0.02)

    def test_removals_before_the_first_failure(self):
        fit = lt.fit(lt.Sample([1, 4, 6], [0, 1, 1], [5, 0, 1]), "two_parameter_exponential")
        assert fit.params == close({"rate": 2 / 4, "location": 4})

    def test_any_family_may_have_one(self):
        @attrs.frozen
        class Shifted(lt.Distribution):
            name = "shifted"
            shape: lt.Array = lt.positive()
            scale: lt.Array = lt.positive()
            start: lt.Array = lt.threshold()

            def cumulative_hazard(self, t):
                return ((t - self.start) / self.scale) ** self.shape

        time = Shifted(3, 2, 10).rvs(200, seed=1)
        assert lt.fit(time, Shifted).status == "local_maximum"
        fit = lt.fit(time, Shifted, fixed={"shape": 3})
        _, start, scale = stats.weibull_min.fit(time, f0=3, loc=9.9, scale=2)
        assert fit.params == close({"shape": 3, "scale": scale, "start": start}, 1e-4)
        for limit in fit.interval("start", method="profile"):
            held = lt.fit(time, Shifted, fixed={"shape": 3, "start": limit})
            assert fit.loglik - held.loglik == close(DROP, 1e-4)
