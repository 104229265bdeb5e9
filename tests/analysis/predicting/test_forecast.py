"""Forecasts of the failures to come among units in service."""

import numpy as np
import pytest
from scipy import stats

import lifetest as lt
from support import FILES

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


@pytest.mark.slow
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


def test_planned_shipments_enter_service_one_after_another(tmp_path):
    lt.save(lt.fit(lt.read(FILES / "future_shipments.csv"), "weibull"), tmp_path / "fit.json")
    fit = lt.load(tmp_path / "fit.json")
    life, result = fit.distribution, lt.forecast(fit, 6, cost=120)
    old = sum(
        n * (1 - life.sf(a + 6) / life.sf(a)) for a, n in {4: 972, 3: 1182, 2: 893, 1: 1098}.items()
    )
    assert result.estimate() == pytest.approx(old + 1300 * life.cdf(np.arange(1, 7)).sum())
    assert round(result.estimate()) == 546
    assert result.summary()["cost"] == [pytest.approx(120 * result.estimate())]
    lt.report.write(result, tmp_path / "forecast.html")
    assert "Expect a cost of 65,520" in (tmp_path / "forecast.html").read_text("utf-8")
