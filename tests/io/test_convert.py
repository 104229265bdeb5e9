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


INSPECTED = lt.Sample(
    [2, 3, 5, 6, 8, 9], [2, 1, 3, 0, 2, 1], [0, 1, 0, 2, 0, 3], since=[0, 3, 2, 6, 5, 9]
)
LATE = lt.Sample([2, 3, 5, 6, 8, 9], [1, 1, 2, 0, 1, 1], entry=[0, 1, 2, 2, 0, 5])
BOTH = lt.Sample([2, 3, 5, 6, 8], [1, 1, 2, 0, 1], since=[0, 2, 3, 6, 8], entry=[0, 1, 2, 2, 5])
TRUNCATED = lt.Sample(
    [2, 3, 4, 5, 6, 7], entry=[0, 1, 0, 2, 0, 0], cutoff=[9, 9, 8, 12, np.inf, 11]
)


def weibull(sample):
    return close(list(lt.fit(sample, "weibull").params.values()), 1e-3)


@pytest.mark.parametrize("sample", [INSPECTED, LATE, BOTH, TRUNCATED])
def test_surpyval_holds_every_window(sample):
    arguments = lt.to_surpyval(sample, keywords=True)
    assert surpyval.Weibull.fit(**arguments).params[::-1] == weibull(sample)
    assert lt.from_surpyval(**arguments).merged() == sample.merged()
    theirs = surpyval.SurpyvalData(**arguments).to_xcnt()
    assert lt.from_surpyval(*theirs).merged() == sample.merged()


@pytest.mark.parametrize("sample", [INSPECTED, LATE, BOTH])
def test_lifelines_holds_intervals_and_entry(sample):
    arguments, fitter = lt.to_lifelines(sample, keywords=True), lifelines.WeibullFitter()
    (fitter.fit if sample.since is None else fitter.fit_interval_censoring)(**arguments)
    assert [fitter.rho_, fitter.lambda_] == weibull(sample)
    assert lt.from_lifelines(**arguments).merged() == sample.merged()


def test_scipy_holds_intervals():
    assert stats.weibull_min.fit(lt.to_scipy(INSPECTED), floc=0)[::2] == weibull(INSPECTED)
    assert lt.from_scipy(lt.to_scipy(INSPECTED)).merged() == INSPECTED.merged()


def test_surpyval_s_ragged_rows():
    assert lt.from_surpyval([1, [2, 3], 4], [0, 2, -1]) == lt.Sample([1, 3, 4], since=[1, 2, 0])


@pytest.mark.filterwarnings("ignore:.*left behind")
def test_causes_do_not_stop_a_conversion():
    sample = lt.Sample([1, 2, 3], cause=list("aab"))
    assert lt.from_scipy(lt.to_scipy(sample)) == lt.Sample([1, 2, 3])
    assert lt.to_lifelines(sample)[0].tolist() == lt.to_surpyval(sample)[0].tolist() == [1, 2, 3]


def test_a_scheme_works_out_the_removals_beside_causes_and_conditions():
    frame = pd.DataFrame({"time": [9, 5, 7], "cause": ["seal", "seal", "gear"], "x": 2})
    sample = lt.from_pandas(frame, "under(type1(10, 12), x=2)", conditions="x")
    assert (sample.n, sample.cause.tolist()) == (10, ["seal", "gear", "seal", ""])
    with pytest.raises(lt.DataError, match="conditions are not those"):
        lt.from_pandas(frame, "under(type1(10, 12), x=3)", conditions="x")


def test_a_missing_cause_is_masked():
    frame = pd.DataFrame({"time": [1, 2], "status": "F", "cause": ["seal", np.nan]})
    assert lt.from_pandas(frame).cause.tolist() == ["seal", "?"]


def test_a_frame_of_dates_or_durations():
    start = pd.to_datetime(["2024-01-01", "2024-01-03"])
    frame = pd.DataFrame({"installed": start, "failed on": pd.to_datetime(["2024-01-05", None])})
    assert lt.from_pandas(frame, as_of="2024-01-10") == lt.Sample([4, 7], [1, 0])
    assert lt.from_pandas(pd.Series(pd.to_timedelta(["90min", "2d"]))) == lt.Sample([1.5, 48])


@pytest.mark.parametrize(
    ("convert", "reason"),
    [
        (lambda: lt.to_scipy(LATE), "late entry"),
        (lambda: lt.to_lifelines(LATE), "keywords=True"),
        (lambda: lt.to_lifelines(INSPECTED), "keywords=True"),
        (lambda: lt.to_lifelines(TRUNCATED, keywords=True), "right truncation"),
        (lambda: lt.to_surpyval(LATE), "keywords=True"),
        (lambda: lt.to_scipy(lt.Sample([1, 2], conditions={"volts": [3, 4]})), "'volts'"),
        (lambda: lt.from_surpyval([1, [2, 3]], [0, 0]), "Row 2: c is 0"),
        (lambda: lt.from_surpyval([1, [2, 3, 4]]), "a pair"),
        (lambda: lt.from_lifelines([1, 2], [1, 2]), "Row 2: event_observed is 2"),
        (lambda: lt.from_lifelines(lower_bound=[1]), "upper_bound"),
    ],
)
def test_what_cannot_be_carried_is_refused(convert, reason):
    with pytest.raises(lt.DataError, match=reason):
        convert()


def test_a_missing_value_names_its_row():
    with pytest.raises(lt.DataError, match="row 2: time is 'nan'"):
        lt.from_pandas(pd.Series([1, None]))


def test_converters_keep_causes_and_conditions_or_say_so():
    data = lt.Sample([1, 2, 3], cause=list("aba"), conditions={"x": 2})
    assert lt.from_pandas(lt.to_pandas(data)) == data
    for convert in (lt.to_scipy, lt.to_lifelines, lt.to_surpyval):
        with pytest.warns(lt.LifetestWarning, match="causes and x"):
            convert(data)
