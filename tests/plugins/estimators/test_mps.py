import numpy as np
import pytest
from scipy import stats

import lifetest as lt
from support import cases, close, data_of


@cases("mps")
def test_reference(case):
    fit, expected = lt.fit(data_of(case), "EE", "mps"), case["values"]
    assert fit.params == close({name: expected[name] for name in fit.params}, 1e-4)
    assert fit.objective == pytest.approx(expected["log_spacings"], abs=1e-4)
    assert fit.loglik == close(lt.log_likelihood(fit.sample, fit.distribution))


def test_every_kind_of_row():
    data = lt.Sample([0.5, 1, 2, 3, 3, 4, 6], [0, 1, 0, 2, 1, 1, 0], [1, 2, 1, 0, 1, 0, 3])
    fit = lt.fit(data, "weibull", "mps")
    peer = stats.weibull_min(fit.params["shape"], scale=fit.params["scale"])
    spacings = np.log(np.diff(peer.cdf([0, 1, 3, 4, 6, np.inf]))).sum()
    expected = spacings + 2 * peer.logpdf(3) + data.removed @ peer.logsf(data.time)
    assert fit.objective == close(expected, 1e-10)
    assert lt.fit_many([data, lt.dataset("aircon")], "weibull", "mps").se["shape"][0] == close(
        fit.se["shape"]
    )


def test_a_near_tie_gives_the_estimate_of_a_tie():
    tied, near = (lt.fit([1, 2, 2 + gap, 3.5, 7], "gamma", "mps") for gap in (0, 1e-14))
    assert near.params == close(tied.params)


@pytest.mark.parametrize("shift", [0, 5])
def test_a_threshold_is_estimated_inside_its_range(shift):
    time = np.array([0.02, 0.4, 0.9, 1.3, 2.2, 4.0]) + shift
    fit = lt.fit(time, "two_parameter_exponential", "mps")
    peer = stats.fit(stats.expon, time, {"loc": (0, time[0]), "scale": (0.1, 9)}, method="mse")
    assert fit.params["location"] == pytest.approx(peer.params.loc, abs=1e-3)
    assert fit.params["rate"] == close(1 / peer.params.scale, 1e-3)
    assert fit.interval("location") == lt.fit(time, fit.family).interval("location")


def test_intervals_cover():
    batch = lt.scheme("hybrid1(100, 70, 1.1)").simulate_many("weibull(2, 1)", 1500, seed=1)
    low, high = lt.fit_many(batch, "weibull", "mps").interval("shape")
    assert np.mean((low < 2) & (high > 2)) == pytest.approx(0.95, abs=0.025)
