"""Exact and χ² limits, against closed forms and by their coverage in each tail."""

import attrs
import numpy as np
import pytest
from scipy import special, stats

import lifetest as lt
from support import slow

THREE = lt.scheme("progressive('4, 0, 5')")


@attrs.frozen
class ByMean(lt.Distribution):
    """A Weibull whose parameters are no simple functions of its location and scale."""

    name = "weibull_by_mean"
    shape: lt.Array = lt.positive()
    life: lt.Array = lt.positive()

    def cumulative_hazard(self, t):
        return (t * special.gamma(1 + 1 / self.shape) / self.life) ** self.shape

    def inverse_cumulative_hazard(self, z):
        return self.life / special.gamma(1 + 1 / self.shape) * z ** (1 / self.shape)


def test_the_two_exponentials_have_closed_forms():
    data = THREE.simulate("two_parameter_exponential(2, 5)", seed=1)
    total, tails = data.time @ (data.failed + data.removed), np.array([0.05, 0.95])
    found = lt.fit(data, "exponential").interval("rate", 0.9, "exact")
    assert found == pytest.approx(stats.chi2.ppf(tails, 6) / 2 / total, 1e-9)
    fit, spare = lt.fit(data, "two_parameter_exponential"), total - 12 * data.time[0]
    found = fit.interval("rate", 0.9, "exact")
    assert found == pytest.approx(stats.chi2.ppf(tails, 4) / 2 / spare, 1e-7)
    expected = data.time[0] - stats.f.isf(tails, 2, 4) * spare / 2 / 12
    assert fit.interval("location", 0.9, "exact") == pytest.approx(expected, 1e-7)


def test_a_complete_normal_sample_gets_students_limits():
    values = np.random.default_rng(1).normal(10, 2, 8)
    fit, error = lt.fit(values, "normal"), stats.sem(values)
    expected = stats.t.interval(0.95, 7, values.mean(), error)
    assert fit.interval("mu", method="exact") == pytest.approx(expected, abs=0.06 * error)
    tolerance = values.mean() - stats.nct.ppf(0.9, 7, stats.norm.isf(0.1) * 8**0.5) * error
    assert fit.bound("B10", "lower", 0.9, "exact") == pytest.approx(tolerance, abs=0.08 * error)


@pytest.mark.parametrize(
    ("truth", "method"),
    [
        slow("weibull(0.7, 3)", "mle"),
        slow("lognormal(1, 2)", "mps"),
        ("two_parameter_exponential(2, 5)", "mle"),
        slow("pareto(2, 5)", "mle"),
        ("rayleigh(2)", "mle"),
    ],
)
def test_each_tail_holds_with_three_failures(truth, method):
    member = lt.distribution(truth)
    fits = lt.fit_many(THREE.simulate_many(truth, 1500, seed=2), truth, method)
    for quantity, true in (member.params | {"B10": member.ppf(0.1)}).items():
        low, high = fits.interval(quantity, 0.9, "exact")
        assert [np.mean(low > true), np.mean(high < true)] == pytest.approx([0.05] * 2, abs=0.019)


def test_limits_on_life_and_on_survival_are_one_curve_in_any_parameters():
    data = lt.scheme("type2(12, 6)").simulate("weibull(2, 3)", seed=1)
    fit = lt.fit(data, "weibull")
    low, high = fit.interval("B10", method="exact")
    assert fit.interval(f"survival({low})", method="exact")[0] == pytest.approx(0.9, abs=1e-3)
    assert lt.fit(data, ByMean).interval("B10", method="exact") == pytest.approx((low, high), 1e-4)
    assert "95% exact intervals" in str(fit.summary(method="exact"))


@pytest.mark.parametrize(
    ("scheme", "family"),
    [("type2(12, 6)", "gamma"), ("type1(12, 3)", "weibull"), ("hybrid1(12, 6, 99)", "weibull")],
)
def test_it_is_refused_where_there_is_no_pivot(scheme, family):
    fit = lt.fit(lt.scheme(scheme).simulate("weibull(2, 3)", seed=1), family)
    with pytest.raises(lt.NoEstimateError, match=r"no exact pivot.*corrected"):
        fit.interval("B10", method="exact")
    fields = {"truth": f"{family}(2, 3)", "schemes": {"I": scheme}, "replications": 1}
    with pytest.raises(lt.SpecError, match="no exact pivot"):
        lt.Study(methods={"ML": {"intervals": ["exact"]}}, **fields)


@pytest.mark.parametrize(("last", "more"), [([1, 4], 0), ([0, 5], 2)])
@pytest.mark.parametrize("early", [0, 2])
def test_chi_square_limits_count_how_the_test_ended(early, last, more):
    data = lt.Sample([100, 400], [early, last[0]], [1, last[1]])
    fit, count = lt.Fit(lt.fit_many([data], "exponential")), data.failures
    total = 100 * (early + 1) + 2000
    upper = stats.chi2.ppf(0.6, 2 * count + more) / 2 / total
    assert fit.bound("rate", "upper", 0.6, "chi_square") == pytest.approx(upper)
    assert fit.bound("MTBF", "lower", 0.6, "chi_square") == pytest.approx(1 / upper)
    lower = stats.chi2.ppf(0.05, 2 * count) / 2 / total if count else 0
    assert fit.interval("rate", 0.9, "chi_square")[0] == pytest.approx(lower)
    assert "χ² one-sided" in fit.bounds(method="chi_square").notes[0]
