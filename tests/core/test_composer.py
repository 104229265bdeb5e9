"""The likelihood of intervals and truncation, against formulas written out plainly."""

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import lifetest as lt
from support import close


def mixed_record(seed, n=80):
    rng = np.random.default_rng(seed)
    life = 10 * rng.weibull(1.7, 4 * n)
    entry = rng.uniform(0, 5, 4 * n) * (rng.random(4 * n) < 0.5)
    cutoff = np.where(rng.random(4 * n) < 0.3, 18.0, np.inf)
    seen = np.flatnonzero((entry < life) & (life < cutoff))[:n]
    life, entry, cutoff = life[seen], entry[seen], cutoff[seen]
    inspected, failed = rng.random(n) < 0.5, life < 15
    time = np.minimum(np.where(inspected, 3 * np.ceil(life / 3), life), 15)
    since = np.where(inspected & failed, np.maximum(time - 3, entry), time)
    return lt.Sample(time, failed, since=since, entry=entry, cutoff=cutoff)


def plain_loglik(data, law):
    with np.errstate(all="ignore"):
        within = law.cdf(data.time) - law.cdf(data.since)
        failure = np.where(data.since < data.time, within, law.pdf(data.time))
        chance = np.where(data.failed, failure, law.cdf(data.cutoff) - law.cdf(data.time))
        return np.log(chance / (law.cdf(data.cutoff) - law.cdf(data.entry))).sum()


@given(st.integers(0, 1000), st.floats(0.4, 3), st.floats(6, 30))
def test_every_kind_of_row_at_once(seed, shape, scale):
    data, law = mixed_record(seed, 40), stats.weibull_min(shape, scale=scale)
    found = lt.log_likelihood(data, lt.distribution("weibull", shape, scale))
    assert found == pytest.approx(plain_loglik(data, law), rel=1e-8)


@pytest.mark.parametrize(
    ("since", "time"),
    [(1, 1 + 1e-13), (30, 30 + 1e-9), (30, 31), (0, 1e-120), (1e-120, 2e-120), (1e-5, 1.0001e-5)],
)
def test_narrow_intervals_and_far_tails(since, time):
    with mpmath.workdps(900):
        exact = mpmath.log(
            mpmath.exp(-(mpmath.mpf(since) ** 3)) - mpmath.exp(-(mpmath.mpf(time) ** 3))
        )
    found = lt.log_likelihood(lt.Sample([time], since=[since]), "weibull(3, 1)")
    assert found == pytest.approx(float(exact), rel=1e-9)


def test_the_fit_is_the_plain_likelihoods_maximum():
    data = mixed_record(1)
    best = optimize.minimize(
        lambda p: -plain_loglik(data, stats.weibull_min(p[0], scale=p[1])),
        [1.5, 9],
        method="Nelder-Mead",
        options={"xatol": 1e-8, "fatol": 1e-12},
    )
    fit = lt.fit(data, "weibull")
    assert list(fit.params.values()) == pytest.approx(best.x, rel=1e-5)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (lt.Sample([5], [4], [6], since=0), "only 1 time"),
        (lt.Sample([5, 6, 7], since=[1, 2, 3]), "one and the same time"),
        (lt.Sample([1, 2, 3], [6, 4, 2], [4, 6, 8], since=0), "does not rise"),
    ],
)
def test_no_maximum_is_explained(data, words):
    with pytest.warns(lt.NoMaximumWarning, match=words):
        assert lt.fit(data, "weibull").status == "no_maximum"


@pytest.mark.slow
def test_everything_takes_such_a_record(tmp_path):
    data = mixed_record(2)
    fit = lt.fit(data, "weibull")
    profile = fit.interval("B10", method="profile")
    assert fit.interval("B10", method="corrected") == pytest.approx(profile, rel=0.05)
    assert lt.bootstrap(fit, 300, seed=1).standard_error("shape") == pytest.approx(
        fit.se["shape"], rel=0.2
    )
    for sampler in ("mh", "importance", "gibbs"):
        found = lt.posterior(data, "weibull", sampler=sampler, seed=1).estimate("shape")
        assert found == pytest.approx(fit.params["shape"], abs=0.3 * fit.se["shape"])
    assert lt.compare(data, ["exponential", "weibull"]).rows[0]["distribution"] == "weibull"
    lt.save(fit, tmp_path / "fit.json")
    assert lt.load(tmp_path / "fit.json").sample == data
    lt.report.write(fit, tmp_path / "fit.html")
    assert "left out" not in (tmp_path / "fit.html").read_text()


def test_what_cannot_apply_is_refused():
    data = mixed_record(3)
    with pytest.raises(lt.SpecError, match="mps does not allow for left or interval"):
        lt.fit(data, "weibull", "mps")
    with pytest.raises(lt.SpecError, match="exact does not allow"):
        lt.posterior(data, "exponential", {"rate": "gamma(1, 1)"}, "exact")
    with pytest.raises(lt.DataError, match=r"lt\.turnbull"):
        lt.kaplan_meier(data)
    with pytest.raises(lt.SpecError, match="cutoff"):
        lt.predict_withdrawn(lt.fit(lt.Sample([1, 2, 3, 2], [1, 1, 1, 0], cutoff=9), "weibull"))


def test_a_long_record_is_summed_in_pieces():
    time = np.random.default_rng(1).weibull(2, 50_000)
    member = lt.distribution("weibull", [2, 3], 1)
    expected = [stats.weibull_min.logpdf(time, shape).sum() for shape in (2, 3)]
    assert lt.log_likelihood(lt.Sample(time), member) == close(expected, 1e-11)
