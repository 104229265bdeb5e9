"""Competing causes, and subpopulations."""

import numpy as np
import pytest
from scipy import integrate, stats

import lifetest as lt
from support import quiet_fit

TRUTH = lt.distribution("competing(surge=weibull(0.7, 3), wear=weibull(4, 1.2))")
SURGE, WEAR = stats.weibull_min(0.7, scale=3), stats.weibull_min(4, scale=1.2)
DATA = lt.scheme("type1(120, 1.3)").simulate(TRUTH, seed=1)


def of_surge(low, high):
    return integrate.quad(lambda t: SURGE.pdf(t) * WEAR.sf(t), low, high, epsabs=1e-12)[0]


def test_known_masked_and_inspected_causes():
    data = lt.Sample(
        [0.5, 0.8, 1, 2], since=[0.5, 0.8, 0, 1], cause=["wear", "?", "surge", "surge"]
    )
    masked = SURGE.pdf(0.8) * WEAR.sf(0.8) + WEAR.pdf(0.8) * SURGE.sf(0.8)
    expected = np.log([WEAR.pdf(0.5) * SURGE.sf(0.5), masked, of_surge(0, 1), of_surge(1, 2)])
    assert lt.log_likelihood(data, TRUTH) == pytest.approx(expected.sum(), rel=1e-8)


def test_known_causes_are_fitted_one_by_one():
    fit, is_wear = lt.fit(DATA, "competing(weibull)"), DATA.cause == "wear"
    alone = lt.fit(lt.Sample(DATA.time, is_wear, DATA.failed + DATA.removed - is_wear), "weibull")
    found = fit.under(without="surge").interval("B10", method="profile")
    assert found == pytest.approx(alone.interval("B10", method="profile"), rel=1e-4)
    tied = lt.fit(DATA, "competing(weibull, shared=['shape'])")
    assert list(tied.params) == ["shape", "scale_surge", "scale_wear"]
    assert lt.likelihood_ratio(tied, fit).p_value < 1e-4
    with pytest.raises(lt.SpecError, match="cannot be compared"):
        lt.compare(DATA, ["weibull", "competing(weibull)"])


def test_each_cause_adds_to_what_inspections_tell():
    data = lt.scheme("progressive_interval(400, [0.7, 1.2])").simulate(TRUTH, seed=1)
    assert lt.fit(data, TRUTH).params["shape_wear"] == pytest.approx(4, rel=0.3)


def test_incidence_three_ways():
    data, expected = lt.scheme("type1(20000, 1.3)").simulate(TRUTH, seed=2), of_surge(0, 1)
    assert lt.fit(data, TRUTH, fixed=TRUTH.params).estimate(
        "incidence(1, cause='surge')"
    ) == pytest.approx(expected)
    curves = lt.aalen_johansen(data)
    share = curves(1, "surge")
    assert share == pytest.approx(expected, abs=0.01)
    # With no censoring before then, the count is binomial.
    se = curves.se["surge"][np.searchsorted(curves.time, 1) - 1]
    assert se == pytest.approx(np.sqrt(share * (1 - share) / 20000))


def test_labels_need_not_be_names(tmp_path):
    labels = np.where(DATA.cause == "wear", "worn out", "1')")
    fit = lt.fit(
        lt.Sample(DATA.time, DATA.failed, DATA.removed, cause=labels), "competing(weibull)"
    )
    lt.save(fit, tmp_path / "fit.json")
    assert lt.load(tmp_path / "fit.json").params == fit.params


def test_a_missing_or_stray_cause():
    fit = quiet_fit(DATA, "competing(surge=weibull, wear=weibull, rust=weibull)")
    assert (fit.status, "No unit failed of rust" in fit.message) == ("no_maximum", True)
    with pytest.raises(lt.DataError, match="have the cause 'wear'"):
        lt.fit(DATA, "competing(surge=weibull, rust=weibull)")


def test_masked_causes_stay_masked_in_the_bootstrap():
    cause = np.where(np.arange(len(DATA.time)) % 3 > 0, "?", DATA.cause)
    fit = lt.fit(lt.Sample(DATA.time, DATA.failed, DATA.removed, cause=cause), "competing(weibull)")
    wanted = "incidence(1, cause='wear')"
    spread = lt.bootstrap(fit, 150, seed=1).standard_error(wanted)
    assert spread == pytest.approx(fit.standard_error(wanted), rel=0.2)


def test_a_quantile_that_is_never_reached_has_no_interval():
    data = lt.scheme("type1(50, 4)").simulate("limited(weibull(2, 1), 0.4)", seed=1)
    fit = lt.fit(data, "limited(weibull)")
    assert fit.estimate("B90") == np.inf
    with pytest.raises(lt.NoEstimateError):
        fit.interval("B90", method="profile")


def test_a_mixtures_labels_do_not_switch():
    truth = "mixture(lognormal(2, 0.3), lognormal(0, 0.4), share=0.7)"
    tests = lt.scheme("complete(100)").simulate_many(truth, 30, seed=1)
    fits = lt.fit_many(tests, truth)
    assert (fits.params["mu_1"] < 0.5).all()
    assert fits.params["share"].mean() == pytest.approx(0.3, abs=0.03)
    assert fits.se["mu_1"].mean() == pytest.approx(0.4 / np.sqrt(30), rel=0.15)
    draws = lt.posterior(tests[0], truth, sampler="importance(4096)", seed=1).to_arviz()
    assert (draws["mu_1"] < draws["mu_2"]).all()
