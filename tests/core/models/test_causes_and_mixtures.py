"""Competing causes, and subpopulations."""

import numpy as np
import pytest
from scipy import integrate, stats
from scipy.integrate import quad

import lifetest as lt
from lifetest.core.quantities.named import incidence
from support import close, quiet_fit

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


@pytest.mark.slow
def test_a_mixtures_labels_do_not_switch():
    truth = "mixture(lognormal(2, 0.3), lognormal(0, 0.4), share=0.7)"
    tests = lt.scheme("complete(100)").simulate_many(truth, 30, seed=1)
    fits = lt.fit_many(tests, truth)
    assert (fits.params["mu_1"] < 0.5).all()
    assert fits.params["share"].mean() == pytest.approx(0.3, abs=0.03)
    assert fits.se["mu_1"].mean() == pytest.approx(0.4 / np.sqrt(30), rel=0.15)
    draws = lt.posterior(tests[0], truth, sampler="importance(4096)", seed=1).to_arviz()
    assert (draws["mu_1"] < draws["mu_2"]).all()


@pytest.mark.parametrize(
    ("shape", "low", "high"), [(6, 0, 2), (12, 0, 5), (30, 0.1, 4), (300, 0, 9)]
)
def test_a_cause_within_an_interval_beside_a_steep_hazard(shape, low, high):
    sample = lt.Sample([high], since=[low], cause=["a"])
    found = lt.log_likelihood(sample, f"competing(a=weibull(1, 10), b=weibull({shape}, 1))")
    marks = [0.8, 0.97, 1, 1.02, 1.2]
    expected = quad(lambda t: np.exp(-t / 10 - t**shape) / 10, low, high, points=marks)[0]
    assert np.exp(found) == pytest.approx(expected, rel=1e-8)


def test_the_incidence_of_exponential_causes():
    fit = lt.fit(lt.Sample([1, 2, 3], cause=list("abb")), "competing(exponential)")
    assert fit.estimate("incidence(0.5, cause='a')") == pytest.approx(-np.expm1(-0.25) / 3)


@pytest.mark.parametrize(
    ("part", "status"),
    [("EE", "local_maximum"), ("gompertz", "local_maximum"), ("rayleigh", "converged")],
)
def test_a_spike_that_overflows_still_leaves_a_mixture_unbounded(part, status):
    """A part that can close in on one failure has no highest likelihood; a Rayleigh cannot."""
    data = lt.scheme("complete(80)").simulate(
        "mixture(exponential(3), rayleigh(4), share=0.4)", seed=1
    )
    assert quiet_fit(data, f"mixture(exponential, {part})").status == status


def test_a_mixture_is_unbounded_even_if_some_units_never_fail():
    truth = lt.distribution("limited(mixture(weibull(2, 1), weibull(6, 4), share=0.4), 0.7)")
    data = lt.scheme("type1(100, 9)").simulate(truth, seed=1)
    assert quiet_fit(data, type(truth)).status == "local_maximum"


@pytest.mark.parametrize("shape", [0.5, 0.2, 0.1])
@pytest.mark.parametrize("start", [1, 3.67])
def test_incidence_keeps_the_mass_at_a_pole(shape, start):
    """That of b is the mean of a's S at the time of b, whose H is exponential."""
    one = lt.distribution(
        f"competing(a=two_parameter_exponential(0.5, {start}), b=weibull3({shape}, 0.74, 3.67))"
    )
    expected = stats.expon.expect(
        lambda z: np.exp(-0.5 * (3.67 - start + 0.74 * z ** (1 / shape))), ub=50, points=[1, 2]
    )
    assert incidence(np.inf, "b")(one) == close(expected, 1e-7)
