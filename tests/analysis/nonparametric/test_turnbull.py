"""Nonparametric curves for inspected and truncated records."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import isotonic_regression

import lifetest as lt

seeds = st.integers(0, 10_000)


def entering_late(rng, n=60):
    entry = np.round(rng.uniform(0, 1, n), 1) * (np.arange(n) > 15)
    return lt.Sample(entry + np.ceil(rng.exponential(10, n)) / 10, rng.random(n) < 0.7, entry=entry)


@given(seeds)
def test_current_status_is_isotonic_regression(seed):
    rng = np.random.default_rng(seed)
    time = np.sort(rng.uniform(0, 2, 40))
    failed = rng.exponential(size=40) < time
    found = lt.turnbull(lt.Sample(time, failed, since=0))(time)
    assert 1 - found == pytest.approx(isotonic_regression(failed * 1.0).x, abs=1e-5)


@given(seeds)
def test_late_entry_counts_only_units_being_watched(seed):
    data = entering_late(np.random.default_rng(seed))
    km = lt.kaplan_meier(data)
    assert km.at_risk.tolist() == [((data.entry < t) & (t <= data.time)).sum() for t in km.time]
    times = km.time[km.failed > 0]
    assert lt.turnbull(data)(times) == pytest.approx(km(times), abs=1e-5)


def test_right_truncation_is_late_entry_in_reversed_time():
    rng = np.random.default_rng(1)
    life, cutoff = rng.weibull(2, 300), rng.uniform(0.3, 3, 300)
    life, cutoff = life[life < cutoff], cutoff[life < cutoff]
    at = np.array([0.5, 1, 1.5])
    backwards = lt.kaplan_meier(lt.Sample(5 - life, entry=5 - cutoff))
    found = lt.turnbull(lt.Sample(life, cutoff=cutoff))
    assert 1 - found(at) == pytest.approx(backwards(5 - at), abs=1e-6)
    assert "conditional" in found.notes[0]


def test_the_estimate_is_unknown_within_an_interval():
    found = lt.turnbull(lt.Sample([2, 5], [3, 1], [0, 4], since=[0, 4]))
    assert found([1, 2, 3, 4.5, 5, 6]) == pytest.approx(
        [np.nan, 5 / 8, 5 / 8, np.nan, 0.5, np.nan], nan_ok=True
    )


def test_an_empty_risk_set_is_flagged():
    with pytest.warns(lt.LifetestWarning, match="before others had entered"):
        lt.kaplan_meier(lt.Sample([1, 5, 6], entry=[0, 2, 2]))
