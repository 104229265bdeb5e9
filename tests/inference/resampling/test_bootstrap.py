import warnings

import numpy as np
import pytest
from scipy import stats

import lifetest as lt
from lifetest.core.quantities.parsing import as_quantity
from lifetest.errors import muted
from lifetest.inference.fitting.batch import fits_in
from lifetest.inference.resampling.designs import replay_scheme
from lifetest.inference.resampling.refits import Refits
from support import close, quiet_fit

PLAN = lt.scheme("progressive('5, 0*10, 8')")


def test_the_exponential_has_known_answers():
    fit = lt.fit(PLAN.simulate("exponential(2)", seed=1), "exponential")
    boot, rate = lt.bootstrap(fit, 40_000, seed=1), fit.params["rate"]
    pivot = stats.gamma(12, scale=1 / 12).ppf([0.025, 0.975])
    assert boot.estimate("rate") == close(rate * 12 / 11, 0.005)
    assert boot.estimate("rate", "bias_corrected") == close(rate * 10 / 11, 0.005)
    assert boot.interval("rate") == close(rate / pivot[::-1], 0.015)
    for method in ("t", "bca"):
        assert boot.interval("rate", method=method) == close(rate * pivot, 0.02)


def test_intervals_cover_under_a_censored_plan():
    plan, truth = lt.scheme("PHCS('8, 0*22, 8', 1)"), lt.distribution("weibull(1.5, 1)")
    fits = lt.fit_many(plan.simulate_many(truth, 400, seed=1), truth)
    refits = Refits.of(fits_in(fits), plan, 199, np.random.default_rng(2))
    for name in ("shape", "survival(0.5)"):
        quantity = as_quantity(name, type(truth))
        for method in ("percentile", "t", "bca"):
            low, high = refits.interval(quantity, 0.9, method)
            coverage = np.mean((low < quantity(truth)) & (quantity(truth) < high))
            # Three standard errors; the percentile interval is only first-order accurate.
            assert 0.855 - 0.04 * (method == "percentile") < coverage < 0.945


def test_it_replays_the_scheme_the_estimator_and_the_fixed_values():
    fit = lt.fit(lt.dataset("head_neck_rt_s1"), "HEE", "mps", fixed={"alpha": 1, "theta": 2})
    again = fit.sample.scheme.simulate_many(fit.distribution, 50, seed=3)
    expected = lt.fit_many(again, "HEE", "mps", fixed=fit.fixed).params["beta"]
    boot = lt.bootstrap(fit, 50, seed=3)
    assert boot.values("beta") == close(expected)
    assert boot.interval("theta", method="bca") == (2, 2)


def test_refits_with_no_maximum_are_counted_and_used():
    fit = lt.fit(lt.dataset("aircon_s3"), "NH")
    with pytest.warns(lt.NoMaximumWarning, match="had no maximum"):
        boot = lt.bootstrap(fit, 2000, seed=1)
    assert boot.no_maximum == np.isinf(boot.values("alpha")).sum() > 20
    assert boot.interval("alpha", 0.99)[1] == np.inf
    assert np.isfinite(boot.values("survival(20)")).all()
    assert f"{boot.no_maximum} had no maximum" in boot.summary().notes[1]
    with pytest.warns(lt.NoMaximumWarning, match=f"leaves out {boot.no_maximum} of 2000"):
        boot.estimate("alpha")


@pytest.mark.parametrize(
    "spec", ["complete(9)", "type1(9, 1)", PLAN.spec, "progressive_type1(40, [0.3, 1], [5])"]
)
def test_an_unknown_scheme_is_replayed_as_the_plain_one(spec):
    known = lt.scheme(spec).simulate("exponential(1)", seed=1)
    bare = lt.Sample(known.time, known.failed, known.removed)
    ours, theirs = (
        replay_scheme(s).simulate_many("exponential(1)", 30, seed=2) for s in (bare, known)
    )
    assert np.array_equal(ours.time, theirs.time)
    assert np.array_equal(ours.removed, theirs.removed)
    assert "assumed" in lt.bootstrap(lt.fit(bare, "exponential"), 50, seed=1).summary().notes[0]


def test_a_threshold_keeps_its_valid_interval():
    fit = lt.fit(lt.dataset("carriers"), "two_parameter_exponential")
    assert lt.bootstrap(fit, 99, seed=1).interval("location") == fit.interval("location")


def test_what_cannot_be_done_is_refused():
    with pytest.raises(lt.NoEstimateError):
        lt.bootstrap(quiet_fit(lt.dataset("turbochargers"), "NH"))
    with pytest.raises(lt.SpecError, match="at least 39 replications"):
        lt.bootstrap(lt.fit([1, 2, 4], "exponential"), 20).interval("rate")


@pytest.mark.slow
def test_a_t_interval_that_misses_under_late_entry_is_warned_of():
    rng, true, quiet, loud = np.random.default_rng(1), (-np.log(0.9)) ** 0.5, [], []
    for _ in range(14):
        entry = rng.uniform(0.2, 1, 30)
        life = (entry**2 + rng.exponential(size=30)) ** 0.5
        fit = lt.fit(
            lt.Sample(np.minimum(life, entry + 0.5), life < entry + 0.5, entry=entry), "weibull"
        )
        with muted():
            boot = lt.bootstrap(fit, 199, seed=rng)
        with warnings.catch_warnings(record=True, action="always") as caught:
            high = boot.interval("B10", method="t")[1]
        (loud if any("corrected" in str(w.message) for w in caught) else quiet).append(high < true)
    assert not any(quiet)
    assert any(loud)


def test_a_t_interval_that_holds_is_not_warned_of():
    for sample in lt.scheme("type2(30, 10)").simulate_many("weibull(2, 1)", 10, seed=1):
        low, high = lt.bootstrap(lt.fit(sample, "weibull"), 399, seed=1).interval("B10", method="t")
        assert low < high
