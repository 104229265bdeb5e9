"""The converters against the real libraries, whose flags have opposite meanings."""

import lifelines
import numpy as np
import pandas as pd
import pytest
import surpyval
from scipy import stats

import lifetest as lt
from support import close

SAMPLE = lt.dataset("head_neck_rt_s1")
RECORD = lt.Sample(SAMPLE.time, SAMPLE.failed, SAMPLE.removed).merged()


def test_every_library_fits_the_same_weibull():
    expected = close(list(lt.fit(SAMPLE, "weibull").params.values()), 1e-4)
    fitted = lifelines.WeibullFitter().fit(*lt.to_lifelines(SAMPLE))
    assert [fitted.rho_, fitted.lambda_] == expected
    assert surpyval.Weibull.fit(*lt.to_surpyval(SAMPLE)).params[::-1] == expected
    assert stats.weibull_min.fit(lt.to_scipy(SAMPLE), floc=0)[::2] == expected


def test_round_trips():
    for sample in (
        lt.from_scipy(lt.to_scipy(SAMPLE)),
        lt.from_lifelines(*lt.to_lifelines(SAMPLE)),
        lt.from_surpyval(*lt.to_surpyval(SAMPLE)),
        lt.from_pandas(lt.to_pandas(SAMPLE)),
    ):
        assert sample.merged() == RECORD


def test_each_library_s_own_way_to_say_that_the_second_unit_survived():
    expected = lt.Sample([1, 2], [1, 0])
    assert lt.from_scipy(stats.CensoredData.right_censored([1, 2], [False, True])) == expected
    theirs = surpyval.SurpyvalData.from_observations(observed=[1], right_censored=[2])
    assert lt.from_surpyval(*theirs.to_xcnt()) == expected
    assert lt.from_lifelines(pd.Series([1, 2]), pd.Series([True, False])) == expected
    assert (
        lt.from_pandas(pd.DataFrame({"duration": [1.0, 2], "observed": [True, False]})) == expected
    )


@pytest.mark.parametrize(
    "convert",
    [
        lambda: lt.from_scipy(stats.CensoredData([1], left=[2])),
        lambda: lt.from_scipy(stats.CensoredData([1], interval=[[2, 3]])),
        lambda: lt.from_surpyval([1, 2], [0, -1]),
        lambda: lt.from_surpyval([1, [2, 3]], [0, 2]),
        lambda: lt.from_surpyval([1, 2], t=[[0.5, np.inf]] * 2),
        lambda: lt.from_lifelines([1, 2], [1, 2]),
        lambda: lt.from_lifelines([1, 2], entry=[0, 1]),
        lambda: lt.from_pandas(pd.DataFrame({"lower": [1], "upper": [2]})),
    ],
)
def test_other_censoring_is_refused(convert):
    with pytest.raises(lt.DataError, match="right-censored times only"):
        convert()


def test_a_missing_value_names_its_row():
    with pytest.raises(lt.DataError, match="row 2: time is 'nan'"):
        lt.from_pandas(pd.Series([1, None]))
