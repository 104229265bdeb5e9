"""Schemes with untimed failures, random removals or two clocks."""

import numpy as np
import pytest
from scipy import stats

import lifetest as lt

INSPECTED = "progressive_interval(50, [1, 2, 3], [5, 10])"


def test_inspections_give_counts():
    data = lt.scheme(INSPECTED).observe_counts([4, 0, 7])
    assert (data.time.tolist(), data.failed.tolist()) == ([1, 1, 2, 3, 3], [4, 0, 0, 7, 0])
    assert (data.removed.tolist(), data.since.tolist()) == ([0, 5, 10, 0, 24], [0, 1, 2, 2, 3])
    assert lt.Sample([1, 2, 3], [4, 0, 7], [5, 10, 24], INSPECTED, since=[0, 1, 2]).n == 50


def test_counts_are_never_taken_for_exact_times():
    with pytest.raises(lt.DataError, match="Give `since`"):
        lt.Sample([1, 2, 3], [4, 0, 7], [5, 10, 24], INSPECTED)
    with pytest.raises(lt.DataError, match="does not produce"):
        lt.Sample([1, 2], scheme="complete(2)", since=[0, 1])


def test_shares_are_of_the_survivors():
    plan = lt.scheme("progressive_interval(110, [1, 2, 3], [0.29, 0.5, 1])")
    assert plan.observe_counts([10, 2, 0]).removed.tolist() == [0, 29, 0, 34, 35]
    assert lt.scheme(plan.spec) == plan


def test_the_information_of_inspections_is_multinomial():
    edges = np.array([0, 0.5, 1, 2, np.inf])
    chances = -np.diff(np.exp(-edges))
    slopes = np.diff(np.append(edges[:-1] * np.exp(-edges[:-1]), 0))
    found = lt.information("exponential(1)", "progressive_interval(40, [0.5, 1, 2])")
    assert found[0, 0] == pytest.approx(40 * (slopes**2 / chances).sum(), rel=0.01)


def test_unseen_failures_are_left_censored_at_the_first_seen():
    plan = lt.scheme("general_progressive(2, [1, 0, 2])")
    data, law = plan.observe([3, 5, 8]), stats.expon(scale=4)
    expected = 2 * law.logcdf(3) + law.logpdf([3, 5, 8]).sum() + law.logsf([3, 8]) @ [1, 2]
    assert lt.log_likelihood(data, "exponential(0.25)") == pytest.approx(expected)
    first = plan.simulate_many("exponential(1)", 20_000, seed=1).time[:, 0]
    assert first.mean() == pytest.approx(1 / 8 + 1 / 7 + 1 / 6, rel=0.015)


def test_binomial_removals():
    plan = lt.scheme("binomial(30, 10, 0.2)")
    tests = plan.simulate_many("weibull(2, 1)", 10_000, seed=1)
    assert (tests.failures == 10).all()
    assert tests.removed.mean(axis=0)[:9] == pytest.approx(4 * 0.8 ** np.arange(9), rel=0.05)
    assert lt.information("exponential(1)", plan, replications=100)[0, 0] == pytest.approx(10)
    with pytest.raises(lt.DataError, match="at random"):
        plan.observe(np.arange(10))
    with pytest.raises(lt.DataError, match="sees 10 failures"):
        lt.Sample([1, 2], removed=[0, 28], scheme=plan)


@pytest.mark.parametrize(
    ("spec", "ending"),
    [
        ("generalized_progressive_hybrid2('0*5, 4', 0.7, 1)", lambda x: min(max(x[5], 0.7), 1)),
        (
            "unified_progressive_hybrid('0*5, 4', 0.4, 3, 0.7)",
            lambda x: max(min(x[2], 0.7), min(x[5], 0.4)),
        ),
    ],
)
def test_two_clocks_stop_as_published(spec, ending):
    for lives in np.sort(np.random.default_rng(1).exponential(size=(150, 10))):
        assert lt.scheme(spec).censor(lives).time[-1] == min(ending(lives), lives[-1])
