"""A fit for each group, and the tests of whether the groups differ."""

import numpy as np
import pytest
from scipy import stats

import lifetest as lt


def test_groups_against_the_exponentials_closed_form():
    data = lt.Sample([1, 2, 3, 10, 20, 30], conditions={"lot": list("aaabbb")})
    groups = lt.fit_by(data, "exponential", "lot")
    gain = 2 * (6 * np.log(11) - 3 * np.log(2) - 3 * np.log(20))
    assert groups.p_value == pytest.approx(stats.chi2.sf(gain, 1))
    assert groups.fits["b"].params["rate"] == pytest.approx(1 / 20)
    whole, shape, scale = lt.fit_by(data, "weibull", "lot").tests()["statistic"]
    assert (shape, scale) == pytest.approx((0, whole), abs=1e-6)


def test_a_group_with_no_failures_adds_no_shape():
    times = [900, 410, 520, 585, 640, 700, 760, 815, 40, 130, 260, 420, 610, 850, 900]
    data = lt.Sample(
        times,
        [0, *[1] * 13, 0],
        [10, *[0] * 13, 2],
        conditions={"line": list("A" + 7 * "B" + 7 * "C")},
    )
    with pytest.warns(lt.NoMaximumWarning):
        row = lt.fit_by(data, "weibull", "line").tests().rows[1]
    assert (row["df"], row["p_value"]) == (1, pytest.approx(0.000605, rel=1e-3))
