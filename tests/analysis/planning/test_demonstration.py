"""Demonstration tests and sample sizes."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import lifetest as lt


@pytest.mark.parametrize(("failures", "units"), [(0, 22), (1, 38), (2, 52)])
def test_the_classical_90_90_plans(failures, units):
    assert lt.demonstration(reliability=0.9, confidence=0.9, failures=failures).units == units


@given(
    st.floats(0.6, 0.999),
    st.floats(0.5, 0.99),
    st.floats(0.5, 2),
    st.floats(0.5, 3),
    st.integers(0, 4),
)
def test_each_unknown_undoes_the_others(reliability, confidence, ratio, shape, failures):
    known = {"mission": 100, "shape": shape, "failures": failures}
    wanted = {"reliability": reliability, "confidence": confidence}
    units = lt.demonstration(**wanted, **known, duration=100 * ratio).units
    passing = stats.binom.cdf(failures, [units, units - 1], 1 - reliability ** (ratio**shape))
    assert passing[0] <= 1 - confidence + 1e-9 <= passing[1] + 2e-9
    plan = lt.demonstration(**wanted, **known, units=units)
    assert plan.chance_of_passing(reliability=reliability) == pytest.approx(1 - confidence)
    for name, value in wanted.items():
        back = lt.demonstration(
            **wanted | {name: None}, **known, units=units, duration=plan.duration
        )
        assert getattr(back, name) == pytest.approx(value)


def test_a_mean_life_takes_the_chi_squared_time():
    plan = lt.demonstration(mean=1000, confidence=0.9, units=5, shape=1)
    assert 5 * plan.duration == pytest.approx(500 * stats.chi2.ppf(0.9, 2))
    assert plan.chance_of_passing(mean=2000) == pytest.approx(0.1**0.5)
    assert plan.chance_of_passing("exponential(0.0005)") == pytest.approx(0.1**0.5)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"reliability": 0.9}, "just one"),
        ({"reliability": 90, "confidence": 0.9}, "between 0 and 1"),
        ({"reliability": 0.9, "confidence": 0.9, "mission": 1, "duration": 2}, "needs shape"),
        ({"reliability": 0.9, "units": 2, "failures": 2}, "units must be"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(lt.SpecError, match=words):
        lt.demonstration(**options)


def test_the_size_gives_the_precision():
    exact = lt.sample_size("exponential(1)", "mean", 1.2, share=0.5)
    assert exact.units == np.ceil(2 * (stats.norm.ppf(0.975) / np.log(1.2)) ** 2)
    units = lt.sample_size("weibull(2, 1000)", "B10", 1.3, time=800).units
    tests = lt.scheme("type1", units, 800).simulate_many("weibull(2, 1000)", 500, seed=1)
    low, high = lt.fit_many(tests, "weibull").interval("B10")
    assert np.median(np.sqrt(high / low)) == pytest.approx(1.3, rel=0.02)
