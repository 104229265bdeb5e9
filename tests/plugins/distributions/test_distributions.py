"""The built-in families against their textbook formulas in high-precision arithmetic."""

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate

import lifetest as lt
from support import MEMBERS, close


def gamma_sf(t, k, s):
    if t / s < k:
        return 1 - mp.gammainc(k, 0, t / s, regularized=True)
    return mp.gammainc(k, t / s, mp.inf, regularized=True)


SURVIVAL = {
    "NH": lambda t, a, lam: mp.exp(1 - (1 + lam * t) ** a),
    "HEE": lambda t, a, b, th: (th / (mp.exp(a * b * t) - 1 + th)) ** (1 / a),
    "GIE": lambda t, a, lam: (1 - mp.exp(-lam / t)) ** a,
    "EE": lambda t, a, b: -mp.expm1(a * mp.log1p(-mp.exp(-b * t))),
    "two_parameter_exponential": lambda t, r, m: mp.exp(-r * (t - m)),
    "exponential": lambda t, r: mp.exp(-r * t),
    "weibull": lambda t, k, s: mp.exp(-((t / s) ** k)),
    "gamma": gamma_sf,
    "lomax": lambda t, k, s: (1 + t / s) ** -k,
    "alpha_power_exponential": lambda t, a, r: (
        a * -mp.expm1(-mp.log(a) * mp.exp(-r * t)) / (a - 1) if a != 1 else mp.exp(-r * t)
    ),
    "lognormal": lambda t, m, s: mp.ncdf((m - mp.log(t)) / s),
    "loglogistic": lambda t, k, s: 1 / (1 + (t / s) ** k),
    "gompertz": lambda t, c, g: mp.exp(-c * (mp.exp(g * t) - 1)),
}
NEAR_LIMITS = [
    "NH(1e12, 1e-12)",
    "NH(0.01, 1e6)",
    "HEE(1e-10, 1e10, 1e11)",
    "HEE(1e-10, 0.5, 2)",
    "HEE(2, 1e-12, 1e-12)",
    "HEE(500, 1, 1e200)",
    "GIE(1e100, 300)",
    "GIE(0.02, 1)",
    "EE(1e100, 200)",
    "EE(1e-8, 1)",
    "two_parameter_exponential(3, 0)",
    "weibull(500, 1e9)",
    "weibull(0.2, 1e-9)",
    "gamma(2000, 0.001)",
    "gamma(0.2, 3)",
    "lomax(1e12, 1e12)",
    "alpha_power_exponential(1, 2)",
    "alpha_power_exponential(1.000000000001, 2)",
    "alpha_power_exponential(1e200, 2)",
    "alpha_power_exponential(1e-200, 2)",
    "alpha_power_exponential(0.3, 2)",
    "lognormal(8.5, 0.001)",
    "loglogistic(300, 2)",
    "gompertz(1e12, 1e-12)",
    "gompertz(1e-305, 3)",
]


@pytest.mark.parametrize("spec", MEMBERS + NEAR_LIMITS)
def test_hazards_and_quantiles_are_accurate_far_into_both_tails(spec):
    member, checked = lt.distribution(spec), 0
    with mp.workdps(340):
        params = [mp.mpf(float(value)) for value in member.params.values()]

        def exact(t):
            return -mp.log(SURVIVAL[spec.partition("(")[0]](t, *params))

        for z in (1e-40, 1e-12, 1e-3, 0.5, 3.0, 50.0, 600.0, 5000.0):
            with np.errstate(all="ignore"):
                t = float(member.inverse_cumulative_hazard(np.float64(z)))
            if not 1e-290 < t < 1e100 or t - member.origin < 1e-4 * t:
                continue
            cumulative, step = exact(mp.mpf(t)), mp.mpf(t) * mp.mpf(10) ** -40
            log_hazard = mp.log((exact(t + step) - cumulative) / step)
            assert float(cumulative) == close(z, 1e-9)
            assert member.cumulative_hazard(t) == close(float(cumulative), 1e-10)
            assert member.cdf(t) == close(float(-mp.expm1(-cumulative)), 1e-10)
            assert member.log_hazard(t) == pytest.approx(float(log_hazard), rel=1e-11, abs=1e-10)
            checked += 1
    assert checked >= 3


@pytest.mark.parametrize("spec", [*MEMBERS, "GIE(1.05, 2)", "GIE(200, 14)", "EE(1e-7, 1)"])
def test_mean_is_the_area_under_the_survival_function(spec):
    member = lt.distribution(spec)
    pieces = [(-40, np.log(0.2)), (np.log(0.2), 3), (3, 30), (30, 600)]
    area = sum(
        integrate.quad(lambda x: np.exp(x + member.logsf(np.exp(x))), *ends, epsabs=0)[0]
        for ends in pieces
    )
    assert member.mean() == close(area)


@pytest.mark.parametrize("spec", ["lomax(0.9, 1)", "loglogistic(1, 1)", "GIE(1, 1)"])
def test_heavy_tails_have_no_mean(spec):
    assert lt.distribution(spec).mean() == np.inf


@pytest.mark.parametrize("spec", MEMBERS)
def test_the_ends_of_the_time_axis(spec):
    member = lt.distribution(spec)
    assert member.sf([-1, 0, np.inf]).tolist() == [1, 1, 0]
    assert member.pdf([-1, np.inf]).tolist() == [0, 0]
    assert member.ppf([0, 1]).tolist() == [member.origin, np.inf]
    assert member.hazard(0) == pytest.approx(member.hazard(1e-30), abs=1e-12)
    assert np.isnan(member.sf(np.nan))


@given(st.sampled_from(MEMBERS), st.lists(st.floats(-3, 3), min_size=3), st.floats(1e-6, 0.99))
def test_ppf_inverts_cdf(spec, logs, p):
    family = type(lt.distribution(spec))
    member = family(*np.exp(logs[: len(lt.distribution(spec).params)]))
    assert member.cdf(member.ppf(p)) == close(p)


@pytest.mark.parametrize("bad", [0, -1, np.nan, np.inf, "2", [1, -1]])
def test_parameters_are_checked(bad):
    with pytest.raises(lt.SpecError, match="shape must"):
        lt.distribution("weibull", shape=bad, scale=1)
