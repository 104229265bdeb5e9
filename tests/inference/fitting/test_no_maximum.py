import json

import attrs
import numpy as np
import pytest

import lifetest as lt
from lifetest.errors import muted
from support import MEMBERS, close, quiet_fit, slow

PACE = "x=power(-1, reference=1)"


@attrs.frozen
class CarelessNH(lt.Distribution):
    """Written as papers print it, so it loses every digit far along the ridge."""

    name = "careless"
    alpha: lt.Array = lt.positive()
    lam: lt.Array = lt.positive()

    def cumulative_hazard(self, t):
        return (1 + self.lam * t) ** self.alpha - 1


def test_nothing_passes_for_an_estimate():
    with pytest.warns(lt.NoMaximumWarning, match="alpha → inf and lam → 0"):
        fit = lt.fit(lt.dataset("turbochargers"), "NH")
    assert np.isnan([*fit.params.values(), *fit.se.values(), *fit.cov.ravel()]).all()
    assert fit.summary(at=5)["estimate"] == [None] * 4
    assert json.loads(json.dumps(fit.to_dict(), allow_nan=False))["params"]["alpha"] is None
    for method in ("wald", "transformed"):
        with pytest.raises(lt.NoEstimateError, match="no finite maximum"):
            fit.interval("alpha", method=method)
    with pytest.raises(lt.NoEstimateError):
        fit.estimate("lam")
    with pytest.warns(lt.NoMaximumWarning, match="limit of survival"):
        assert fit.estimate("survival(5)") == close(0.436981, 1e-5)


def test_a_profile_interval_is_one_sided():
    data = lt.dataset("guinea_pigs")
    fit = quiet_fit(data, "NH")
    low, high = fit.interval("alpha", method="profile")
    assert high == np.inf
    assert fit.loglik - lt.fit(data, "NH", fixed={"alpha": low}).loglik == close(1.920729, 1e-5)


@pytest.mark.parametrize("spec", MEMBERS)
def test_no_failures(spec):
    fit = quiet_fit(lt.Sample([3e4, 7e4], [0, 0], [2, 5]), spec)
    assert (fit.status, fit.loglik) == ("no_maximum", 0)
    assert fit.runaway


def test_a_runaway_parameter_is_never_said_to_run_inwards():
    batch = lt.scheme("PHCS('30, 0*19', 0.63)").simulate_many("NH(1.5, 0.5)", 10_000, seed=1)
    fits = lt.fit_many(batch, "NH")
    none = fits.status == "no_maximum"
    assert set(fits.limit("alpha")[none]) == {np.inf}
    assert set(fits.limit("lam")[none]) == {0}


@pytest.mark.parametrize("spec", MEMBERS)
@pytest.mark.parametrize("t", [1e-7, 1, slow(37.5), slow(4e8)])
def test_every_failure_at_the_last_moment(spec, t):
    cannot_concentrate = spec.startswith(("NH", "exponential(", "lomax"))
    for sample in (lt.Sample([t]), lt.Sample([t] * 4), lt.Sample([t / 2, t], [0, 1], [3, 2])):
        fit = quiet_fit(sample, spec)
        assert fit.status != "failed"
        assert (fit.loglik == np.inf) != cannot_concentrate


@pytest.mark.parametrize("family", ["weibull", "gamma", "EE", "loglogistic", "NH", "lomax", "HEE"])
def test_a_failure_at_zero_is_unbounded_even_behind_a_local_peak(family):
    fit = quiet_fit([0, 1, 3, 5, 7, 20, 31, 90], family)
    assert (fit.status, fit.loglik) == ("no_maximum", np.inf)
    assert "time 0" in fit.message


def test_an_impossible_sample_and_an_unrepresentable_peak_fail_openly():
    assert "zero at every" in quiet_fit([0, 1, 2], "lognormal").message
    fit = quiet_fit([4991, 4995, 4997, 4999, 5000], "EE")
    assert fit.status == "failed"
    assert "floating-point" in fit.message


def test_lomax_has_a_maximum_where_the_score_at_its_limit_says_so():
    batch = lt.scheme("complete(40)").simulate_many("lomax(12, 1)", 500, seed=1)
    overdispersed = batch.time.std(axis=1) / batch.time.mean(axis=1)
    fits = lt.fit_many(batch, "lomax")
    assert (fits.status[overdispersed > 1.001] == "converged").all()
    assert (fits.status[overdispersed < 1] == "no_maximum").all()
    at_limit = fits.status == "no_maximum"
    assert fits.loglik[at_limit] == close(lt.fit_many(batch, "exponential").loglik[at_limit], 1e-7)


def test_harris_can_tend_to_a_shifted_exponential():
    data = lt.dataset("carriers")
    fit = quiet_fit(data, "HEE")
    assert fit.runaway == {"alpha": np.inf, "theta": np.inf}
    assert fit.loglik == close(lt.fit(data, "two_parameter_exponential").loglik)
    nearly = lt.distribution("HEE", 690 / (0.0012 * 160), 0.0012, np.exp(690))
    assert fit.loglik - 0.1 < lt.log_likelihood(data, nearly) < fit.loglik


def test_rounding_noise_in_a_plugin_is_not_taken_for_a_peak():
    batch = lt.scheme("progressive('30, 0*19')").simulate_many("NH(1.5, 0.5)", 150, seed=2)
    careless, careful = lt.fit_many(batch, CarelessNH), lt.fit_many(batch, "NH")
    assert careless.loglik == pytest.approx(careful.loglik, abs=1e-3)
    assert careless.status.tolist() == careful.status.tolist()


def test_a_formula_that_rounds_into_steps_gives_no_false_peak():
    @attrs.frozen
    class CarelessLomax(lt.Distribution):
        name = "careless_lomax"
        shape: lt.Array = lt.positive()
        scale: lt.Array = lt.positive()

        def sf(self, t):
            return (1 + t / self.scale) ** -self.shape

    batch = lt.scheme("progressive('30, 0*19')").simulate_many("lomax(5, 1)", 600, seed=2)
    none = lt.fit_many(batch, "lomax").status == "no_maximum"
    assert set(lt.fit_many(batch, CarelessLomax).status[none]) == {"no_maximum"}


def test_with_no_failures_the_scale_runs_upwards():
    assert quiet_fit(lt.Sample([1000], [0], [3]), "weibull").runaway["scale"] == np.inf


@attrs.frozen
class AdditiveWeibull(lt.Distribution):
    name = "additive_weibull"
    a: lt.Array = lt.positive()
    b: lt.Array = lt.positive()
    c: lt.Array = lt.positive()
    d: lt.Array = lt.positive()

    def cdf(self, t):
        return 1 - np.exp(-self.a * t**self.b - self.c * t**self.d)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("model", ["powered(weibull)", "competing(a=exponential, b=exponential)"])
def test_a_level_likelihood_has_no_maximum(model, seed):
    data = lt.Sample(np.random.default_rng(seed).weibull(2, 80), cause="?")
    with pytest.warns(lt.NoMaximumWarning):
        fit = lt.fit(data, model)
    plain = lt.fit(data, "weibull" if "weibull" in model else "exponential")
    assert fit.status == "no_maximum"
    assert fit.limit("B10") == pytest.approx(plain.estimate("B10"), rel=1e-4)


def test_an_additive_weibull_with_equal_shapes_is_not_converged():
    with muted():
        fit = lt.fit(lt.dataset("guinea_pigs").time, AdditiveWeibull)
    assert (
        fit.status not in ("converged", "local_maximum")
        or abs(fit.params["b"] - fit.params["d"]) > 0.1
    )


@pytest.mark.parametrize("seed", range(3))
def test_rounding_does_not_raise_a_level_ridge(seed):
    data = lt.scheme("type2(48, 21)").simulate("gumbel(1, 0.7)", seed=seed)
    fit = quiet_fit(data, "exponentiated(gumbel)")
    assert fit.status == "no_maximum"
    assert fit.loglik == pytest.approx(lt.fit(data, "gumbel").loglik, abs=1e-3)


def test_a_pareto_scale_of_zero_is_no_estimate():
    data = lt.Sample([1.296, 1.453, 1.83], [1, 1, 0], [0, 0, 10])
    assert quiet_fit(data, "exponentiated(pareto)").status == "no_maximum"


def simulated(truth, n, seed):
    arms = f"arms(under(complete({n}), x=1), under(complete({n}), x=2))"
    return lt.scheme(arms if PACE in truth else f"complete({n})").simulate(truth, seed=seed)


@pytest.mark.parametrize("n", [8, 40])
@pytest.mark.parametrize(
    ("truth", "confounded"),
    [
        (f"accelerated(powered(pareto(2, 1.5), power=1.5), {PACE})", "shape and scale and power"),
        ("shifted(two_parameter_exponential(1, 1), threshold=0.5)", "location and threshold"),
        (
            "competing(a=powered(pareto(2, 1), power=1.5), b=exponential(0.5))",
            "shape_a and scale_a and power_a",
        ),
    ],
)
def test_a_level_ridge_that_rests_on_an_end(truth, confounded, n):
    fit = quiet_fit(simulated(truth, n, 1), type(lt.distribution(truth)))
    assert fit.status == "no_maximum"
    assert f"cannot tell {confounded} apart" in fit.message


@pytest.mark.parametrize("n", [3, 40])
@pytest.mark.parametrize(
    "truth",
    [
        "two_parameter_exponential(1, 1e6)",
        "two_parameter_exponential(1e9, 1e-9)",
        "pareto(200, 3)",
        f"accelerated(pareto(2, 1.5), {PACE})",
    ],
)
def test_a_single_peak_on_an_end_is_not_taken_for_a_ridge(truth, n):
    for seed in range(3):
        assert lt.fit(simulated(truth, n, seed), type(lt.distribution(truth))).status == "converged"


def test_effects_that_agree_only_at_the_peak_make_no_ridge():
    """At alpha = 1, alpha and the tilt change the hazard alike, but nowhere else."""
    truth = lt.distribution("marshall_olkin(alpha_power(pareto(1.11, 0.5), alpha=3), tilt=2)")
    fits = [quiet_fit(simulated(truth.spec, 100, seed), type(truth)) for seed in (1, 2, 3)]
    assert [fit.params["alpha"] for fit in fits] == pytest.approx([1] * len(fits), abs=1e-3)
