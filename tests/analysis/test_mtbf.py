"""Limits on a constant failure rate, from the totals of a test."""

import numpy as np
import pytest
from scipy import stats

import lifetest as lt


def test_chi_square_limits_from_totals_are_those_from_the_record():
    data = lt.Sample([100, 300, 500], [1, 1, 0], [0, 0, 8])
    fit, totals = lt.fit(data, "exponential"), lt.mtbf(4400, 2)
    assert totals.interval("MTBF", 0.9) == pytest.approx(
        8800 / stats.chi2.ppf([0.95, 0.05], [6, 4])
    )
    assert fit.interval("FIT", 0.9, "chi_square") == pytest.approx(totals.interval("FIT", 0.9))
    unfailed = lt.mtbf(77_000, 0, acceleration=78)
    assert unfailed.bound("FIT", "upper", 0.6) == pytest.approx(-np.log(0.4) * 1e9 / 77_000 / 78)
    assert unfailed.interval()[1] == np.inf
