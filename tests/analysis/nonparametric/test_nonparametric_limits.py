import numpy as np
import pytest
from scipy import optimize, stats

import lifetest as lt
from support import close


def test_turnbulls_limits_on_one_inspection_are_the_binomial_likelihood_ratios():
    data = lt.Sample([5], [7], [13], since=0)

    def fall(s):
        return (
            stats.binom.logpmf(13, 20, 0.65)
            - stats.binom.logpmf(13, 20, s)
            - stats.chi2.ppf(0.9, 1) / 2
        )

    expected = optimize.brentq(fall, 0.01, 0.65), optimize.brentq(fall, 0.65, 0.99)
    found = lt.turnbull(data, 0.9)
    assert found.interval(5) == pytest.approx(expected, abs=3e-4)
    assert found.summary()["survival_lower"][0] == pytest.approx(expected[0], abs=3e-4)
    assert found.interval(2) == pytest.approx((expected[0], 1), abs=3e-4)
    assert found.interval(9) == pytest.approx((0, expected[1]), abs=3e-4)


@pytest.mark.slow
def test_turnbulls_limits_hold_in_each_tail():
    rng, misses = np.random.default_rng(1), np.zeros(2)
    for _ in range(120):
        lives, gap = rng.weibull(2, 50), rng.choice([0.25, 0.5], 50)
        until = np.ceil(lives / gap) * gap
        low, high = lt.turnbull(lt.Sample(until, since=until - gap)).interval(0.75, 0.8)
        misses += low > np.exp(-0.5625), high < np.exp(-0.5625)
    assert misses / 120 == pytest.approx([0.1, 0.1], abs=0.07)


def test_aalen_johansens_limits_without_censoring_are_clopper_and_pearsons():
    found = lt.aalen_johansen(lt.Sample(range(1, 11), cause=list("bbabaababb")))
    for time, count in ((0.5, 0), (2, 0), (6, 3)):
        expected = stats.binomtest(count, 10).proportion_ci()
        assert found.interval(time, "a") == pytest.approx(expected)
    assert found.summary()["upper"][2] == found.upper["a"][5]


def test_aalen_johansens_limits_hold_in_each_tail():
    plan, truth = (
        lt.scheme("random_censoring(60, exponential(1))"),
        "competing(a=exponential(1), b=exponential(2))",
    )
    times = np.array([0.1, 0.5])
    limits = np.array(
        [
            lt.aalen_johansen(own).interval(times, "a", 0.9)
            for own in plan.simulate_many(truth, 600, 1)
        ]
    )
    true = -np.expm1(-3 * times) / 3
    for misses in ((limits[:, 0] > true).mean(axis=0), (limits[:, 1] < true).mean(axis=0)):
        assert ((misses > 0.003) & (misses < 0.06)).all()


def test_kaplan_meier_matches_scipy():
    data = lt.dataset("head_neck_rt_s1")
    ours, theirs = lt.kaplan_meier(data, 0.9), stats.ecdf(lt.to_scipy(data)).sf
    band = theirs.confidence_interval(0.9, method="log-log")
    assert ours.survival == close(theirs.probabilities)
    assert ours.lower == close(band.low.probabilities)
    assert ours.upper == close(band.high.probabilities)
    assert ours(0) == 1
    assert np.isnan(ours(601))
