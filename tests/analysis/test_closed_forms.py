"""The lesser methods of the analyses, against values that can be worked out on paper."""

import math

import numpy as np
import pytest
from scipy import stats

import lifetest as lt


def test_greenwoods_error_is_binomial_without_censoring():
    km = lt.kaplan_meier([1, 2, 3, 4])
    assert km.standard_error([0.5, 1, 2]) == pytest.approx(np.sqrt([0, 3 / 64, 4 / 64]))
    assert km.summary()["survival"] == pytest.approx([0.75, 0.5, 0.25, 0])


def test_turnbull_of_inspections_gives_the_shares_counted():
    data = lt.Sample([10, 20, 20], failed=[2, 3, 0], removed=[0, 0, 5], since=[0, 10, 20])
    estimate = lt.turnbull(data)
    assert estimate.to_dict()["mass"] == pytest.approx([0.2, 0.3, 0.5])
    assert estimate.interval(0) == (1, 1)


def test_a_constant_rate_has_chi_square_limits():
    row = lt.mtbf(1000, 4).summary(level=0.9).rows[0]
    expected = [250, 2000 / stats.chi2.ppf(0.95, 10), 2000 / stats.chi2.ppf(0.05, 8)]
    assert [row["estimate"], row["lower"], row["upper"]] == pytest.approx(expected)


def test_an_acceptance_plan_of_exponential_lives_passes_by_chi_square():
    plan = lt.acceptance_plan(
        "exponential(1)", "type2(8, 5)", "mean", required=0.4, replications=1000
    )
    curve = plan.operating_characteristic(plan.marks.values())
    expected = stats.chi2.sf(10 * plan.threshold / np.array([0.4, 1]), 10)
    assert curve["chance_of_passing"] == pytest.approx(expected, abs=0.05)
    assert plan.to_dict()["units"] == 8


def test_a_demonstration_with_no_failures_passes_only_if_all_survive():
    plan = lt.demonstration(reliability=0.9, confidence=0.9)
    assert plan.chance_of_passing(0.95) == pytest.approx(0.95**22)
    plan = lt.demonstration(mean=100, shape="exponential(1)", confidence=0.9, units=5)
    curve = plan.operating_characteristic()
    expected = np.exp(-5 * plan.duration / np.array(curve["mean"]))
    assert curve["chance_of_passing"] == pytest.approx(expected, rel=1e-4)


def test_a_plan_under_a_few_draws_averages_over_them():
    plan = lt.optimal_plan(lt.distribution("exponential", np.array([1.0, 3.0])), 4, [2])
    assert plan.value == pytest.approx((1 / 2 + 9 / 2) / 2)  # the variance is rate² / failures


def test_the_prediction_under_absolute_loss_is_the_median():
    prediction = lt.predict("exponential(1)", size=4)
    assert prediction.estimate("absolute") == pytest.approx(math.log(2) / 4)


def test_the_documents_of_a_forecast_and_of_stress_and_strength():
    fit = lt.fit(lt.Sample([10, 10], [2, 0], [0, 8]), "exponential")
    assert lt.forecast(fit, 50).to_dict()["estimate"] == pytest.approx(8 * (1 - math.exp(-1)))
    result = lt.stress_strength(strength="exponential(1)", stress="exponential(3)")
    assert result.to_dict()["estimate"] == pytest.approx(0.75)
