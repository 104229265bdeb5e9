"""The less usual turns of fits: refusals, limits with no estimate, and odd answers of a method."""

import math
from typing import ClassVar

import attrs
import numpy as np
import pytest
from scipy import stats

import lifetest as lt

TIMES = [3.0, 5.0, 8.0, 10.0, 14.0]  # with a mean of 8
VOLTS = lt.Sample([900, 1400, 200, 310], conditions={"volts": [10, 10, 20, 20]})


def test_a_levelling_likelihood_gives_its_limit_with_a_warning():
    with pytest.warns(lt.NoMaximumWarning):
        fit = lt.fit(TIMES, "lomax")  # tends to the exponential
    with pytest.warns(lt.NoMaximumWarning, match="the limit of median"):
        assert fit.estimate("median") == pytest.approx(8 * math.log(2), rel=1e-4)
    with pytest.warns(lt.NoMaximumWarning, match="only stands in"):
        assert fit.distribution.sf(8.0) == pytest.approx(math.exp(-1), rel=1e-4)


def test_a_fit_refuses_what_its_estimator_or_its_family_lacks():
    fit = lt.fit(TIMES, "weibull")
    with pytest.raises(lt.NoEstimateError, match="rank_regression"):
        _ = fit.r_squared
    with pytest.raises(lt.NoEstimateError, match="constant failure rate"):
        fit.interval("scale", method="chi_square")
    with pytest.raises(lt.NoEstimateError, match="at most 5,000 failures"):
        lt.fit(np.arange(1.0, 5002), "weibull").interval("scale", method="exact")
    with pytest.raises(lt.NoEstimateError, match="so far into its tail"):
        lt.fit(TIMES, "two_parameter_exponential").interval("median", 0.9999, "exact")
    with pytest.raises(lt.SpecError, match="on must be"):
        lt.fit(TIMES, "weibull", "rank_regression(on=z)")


def test_an_exact_interval_of_a_scale_is_that_of_chi_square():
    fit = lt.fit(TIMES, "two_parameter_exponential")
    time_on_test = sum(TIMES) - 5 * TIMES[0]
    expected = stats.chi2.ppf([0.025, 0.975], 8) / (2 * time_on_test)
    assert fit.interval("rate", method="exact") == pytest.approx(expected)


def test_a_table_from_no_failures_names_the_classical_limits():
    with pytest.warns(lt.NoMaximumWarning):
        fit = lt.fit(lt.Sample([100], failed=[0], removed=[10]), "exponential")
    table = lt.reliabilities(fit, [100], side="lower", level=0.9)
    assert table["lower"] == pytest.approx([0.1 ** (1 / 10)])
    assert "Weibayes" in table.notes[0]


def test_a_summary_says_what_was_held_and_what_was_pooled():
    notes = " ".join(lt.fit(VOLTS, "weibull", fixed={"shape": 2}).summary().notes)
    assert "Held fixed: shape." in notes
    assert "The levels of volts are pooled." in notes


def test_a_batch_has_a_length_and_a_document():
    batch = lt.fit_many([TIMES, TIMES[1:]], "exponential")
    assert len(batch) == 2
    assert batch.to_dict()["status"] == ["converged", "converged"]


def test_a_view_has_a_status_and_a_document_but_not_what_its_result_lacks():
    use = lt.fit(VOLTS, "accelerated(exponential, volts=power)").under(volts=15)
    assert use.status == "converged"
    assert use.to_dict()["conditions"] == {"volts": "15"}
    assert repr(use).endswith("volts=15>")
    with pytest.raises(lt.SpecError, match="A Fit has no mcse"):
        use.mcse("mean")


def test_a_method_may_be_a_class_or_an_object():
    @attrs.frozen
    class Reciprocal(lt.Method):
        name = "reciprocal"

        def estimate(self, *samples):
            return {"rate": 1 / samples[0].time.mean()}

    for method in (Reciprocal, Reciprocal()):
        assert lt.fit(TIMES, "exponential", method).params == {"rate": 1 / 8}
    with pytest.raises(lt.SpecError, match="no likelihood of its own"):
        Reciprocal().objective()


def test_a_method_must_define_estimate():
    class Empty(lt.Method):
        name = "empty"

    with pytest.raises(lt.PluginError, match="must define estimate"):
        lt.fit(TIMES, "exponential", Empty)


@pytest.mark.parametrize("value", [(1.0, "low", 2.0), [[1.0, 2.0], [3.0]], np.ones((5, 5))])
def test_an_answer_of_no_known_form_is_refused(value):
    with pytest.raises(lt.PluginError, match="Each answer must be"):
        lt.fit(TIMES, "exponential", lambda sample: {"rate": value})


def test_draws_of_unequal_lengths_are_refused():
    with pytest.raises(lt.PluginError, match="same number of draws"):
        lt.fit(TIMES, "weibull", lambda sample: {"shape": np.ones(30), "scale": np.ones(40)})


def test_a_method_may_decline_a_quantity_or_give_nan():
    fit = lt.fit(TIMES, "exponential", lambda sample: {"rate": 0.1, "B10": None})
    assert fit.estimate("mean") == pytest.approx(10)
    with pytest.raises(lt.NoEstimateError, match="gives no estimate of B10"):
        fit.estimate("B10")
    with pytest.warns(lt.NoMaximumWarning, match="gave NaN"):
        assert lt.fit(TIMES, "exponential", lambda sample: math.nan).status == "failed"


def test_a_held_parameter_is_its_own_interval():
    fit = lt.fit(TIMES, "weibull", lambda sample: {"scale": (9, 6, 12)}, fixed={"shape": 2})
    assert fit.interval("shape") == (2, 2)


def test_e_bayes_refuses_an_improper_hyperprior():
    with pytest.raises(lt.SpecError, match="improper"):
        lt.fit(TIMES, "exponential", "e_bayes(rate=gamma(2, gamma(1, 0)))")


def test_a_profile_covers_the_region_of_a_limiting_family():
    class Declared(lt.Distribution.named("lomax")):
        name = "declared_lomax"
        limits: ClassVar = {lt.Distribution.named("exponential"): {"shape": math.inf}}

    lives = stats.lomax.ppf((np.arange(20) + 0.5) / 20, 3)
    fit = lt.fit(lives, Declared)
    _, high = fit.interval("B1", method="profile")
    # A Lomax has more early failures than its limit, so the upper limit is the exponential's.
    loglik = stats.expon.logpdf(lives, scale=-high / math.log(0.99)).sum()
    assert 2 * (fit.loglik - loglik) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=1e-4)


def test_the_integrated_likelihood_is_exact_for_a_pareto():
    # The log of a Pareto life is a two-parameter exponential, whose limits come from pivots.
    lives = stats.pareto.ppf((np.arange(30) + 0.5) / 30, 2, scale=5)
    exact = lt.fit(np.log(lives), "two_parameter_exponential").interval("median", method="exact")
    assert np.log(lt.fit(lives, "pareto").interval("median")) == pytest.approx(exact, abs=0.02)
