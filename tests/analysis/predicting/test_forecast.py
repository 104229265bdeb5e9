"""Forecasts, warranty tables and groups."""

import io

import numpy as np
import pytest
from scipy import stats

import lifetest as lt

FLEET = lt.Sample([40, 70, 90, 50, 100], [2, 3, 4, 0, 0], [0, 0, 0, 300, 200])


def test_with_known_parameters_the_count_is_a_sum_of_binomials():
    known = lt.fit(FLEET, "weibull", fixed={"beta": 2, "eta": 400})
    forecast, law = lt.forecast(known, 100, periods=2), stats.weibull_min(2, scale=400)
    chances = 1 - law.sf([150, 200]) / law.sf([50, 100])
    exact = np.convolve(
        *(stats.binom.pmf(range(n + 1), n, p) for n, p in zip((300, 200), chances, strict=True))
    )
    assert forecast.estimate() == pytest.approx(chances @ [300, 200])
    assert forecast.estimate(1) + forecast.estimate(2) == pytest.approx(forecast.estimate())
    assert forecast.interval() == tuple(np.searchsorted(exact.cumsum(), [0.025, 0.975]))
    assert forecast.cdf(70) == pytest.approx(exact[:71].sum(), abs=1e-3)
    ended = lt.forecast(known, 100, until_age=100)
    assert ended.estimate() == pytest.approx(300 * (1 - law.sf(100) / law.sf(50)))


def test_the_interval_covers_in_each_tail():
    rng, misses = np.random.default_rng(1), np.zeros(2)
    for lives in 10 * rng.weibull(2, (60, 1000)):
        fit = lt.fit(lt.Sample(np.minimum(lives, 1), lives < 1).merged(), "weibull")
        low, high = lt.forecast(fit, 1.5).interval(0.6)
        count = ((lives > 1) & (lives < 2.5)).sum()
        misses += [count < low, count > high]
    assert misses / 60 == pytest.approx([0.2, 0.2], abs=0.11)


def test_a_posterior_agrees_when_failures_are_many():
    ample = lt.Sample(FLEET.time, 10 * FLEET.failed, FLEET.removed)
    ours = lt.forecast(lt.fit(ample, "weibull"), 30, seed=1).interval(0.8)
    theirs = lt.forecast(lt.posterior(ample, "weibull", seed=1), 30).interval(0.8)
    assert theirs == pytest.approx(ours, abs=2)
    with pytest.raises(lt.DataError, match="nothing to forecast"):
        lt.forecast(lt.fit([1, 2, 4], "weibull"), 1)


@pytest.mark.parametrize(
    "table",
    [
        "Month,Shipped,Feb,Mar,Apr\nJan,100,3,5,9\nFeb,120,,2,7\nMar,90,,,1",
        "Sold;2024-02;2024-03;2024-04;Total\n100;3;5;9;17\n120;0;2;7;9\n90;0;0;1;1",
        "Month,Shipped,Feb,Mar,Apr\nMar,90,,,1\nFeb,120,,2,7\nJan,100,3,5,9",
        "Shipped,P1,P2,P3\n90,,,1\n120,,2,7\n100,3,5,9",
        "Lot,Units shipped,1,2,3\nA,100,3,5,9\nB,120,2,7,*\nC,90,1,*,*\nTotal,310,6,12,9",
    ],
)
def test_warranty_tables(table):
    expected = lt.Sample([1, 2, 3], [6, 12, 9], [89, 111, 83], since=[0, 1, 2])
    found = lt.log_likelihood(lt.read(io.StringIO(table)), "weibull(1.5, 9)")
    assert found == pytest.approx(lt.log_likelihood(expected, "weibull(1.5, 9)"))


def test_row_labels_settle_the_age_after_a_month_without_shipments():
    data = lt.read(io.StringIO("Month,Shipped,Feb,Mar,Apr,May\nJan,100,2,6,9,13\nMar,80,,,,5"))
    assert dict(zip(data.time[data.removed > 0], data.removed[data.removed > 0], strict=True)) == {
        2: 75,
        4: 70,
    }


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        ("Months,Cracked,Still OK\n6,2,165\n12,5,160\n18,9,151", {}, "falls by the counts"),
        ("Months,Cracked\n6,2\n12,5\n18,9", {"inspections": "repeated"}, "no column counts"),
        ("Miles,Mode\n5,Seal\n7,Gear\n9,Censored", {"conditions": "Mode"}, "competing"),
    ],
)
def test_counts_and_modes_are_not_taken_for_single_failures(table, options, words):
    with pytest.raises(lt.DataError, match=words):
        lt.read(io.StringIO(table), **options)


def test_a_table_of_lives_is_no_warranty_table():
    assert lt.read(io.StringIO("Built,Hours,Failed\n2019,500,1\n2020,900,0")).n == 2


def test_faults_in_a_warranty_table():
    with pytest.raises(lt.DataError, match="line 3: under 'Mar'"):
        lt.read(io.StringIO("Month,Shipped,Feb,Mar,Apr\nJan,99,3,5,9\nFeb,120,,2?,7\nMar,9,,,1"))
    with pytest.raises(lt.DataError, match="line 2: 17 units came back, of 10"):
        lt.read(io.StringIO("Month,Shipped,Feb,Mar,Apr\nJan,10,3,5,9\nFeb,120,,2,7"))


def test_groups_against_the_exponentials_closed_form():
    data = lt.Sample([1, 2, 3, 10, 20, 30], conditions={"lot": list("aaabbb")})
    groups = lt.fit_by(data, "exponential", "lot")
    gain = 2 * (6 * np.log(11) - 3 * np.log(2) - 3 * np.log(20))
    assert groups.p_value == pytest.approx(stats.chi2.sf(gain, 1))
    assert groups.fits["b"].params["rate"] == pytest.approx(1 / 20)
    whole, shape, scale = lt.fit_by(data, "weibull", "lot").tests()["statistic"]
    assert (shape, scale) == pytest.approx((0, whole), abs=1e-6)
