import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import lifetest as lt
from lifetest.core.families.units import units_of
from lifetest.inference.fitting.batch import fits_in
from lifetest.inference.fitting.problem import Problem
from support import DATA, MEMBERS, Chen, cases, close, data_of, quiet_fit


@cases("mle")
def test_reference(case):
    expected, rtol = case["values"], case["tolerance"]["rtol"]
    atol, t = case["tolerance"]["atol_loglik_and_criteria"], case["settings"]["t"]
    fit = quiet_fit(data_of(case), case["distribution"])
    quantities = {name: name for name in fit.params} | {"S": lt.survival(t), "h": lt.hazard(t)}
    if not expected["finite_mle"]:
        assert fit.status == "no_maximum"
        assert fit.loglik == pytest.approx(expected["loglik_supremum"], abs=atol)
        for key in "Sh":
            assert fit.limit(quantities[key]) == close(expected[f"limit_{key}"], rtol)
        return
    assert fit.status == "converged"
    assert fit.loglik == pytest.approx(expected["loglik"], abs=atol)
    for key, quantity in quantities.items():
        assert fit.estimate(quantity) == close(expected[key], rtol)
        if expected.get(f"{key}_se"):
            assert fit.standard_error(quantity) == close(expected[f"{key}_se"], rtol)
        if f"{key}_lower" in expected:
            ends = np.clip(
                [expected[f"{key}_lower"], expected[f"{key}_upper"]], 0, 1 if key == "S" else None
            )
            assert fit.interval(quantity, method="wald") == close(ends, rtol)


HARD = json.loads((DATA / "hard_cases" / "expected.json").read_text())


@pytest.mark.parametrize("case", HARD, ids=lambda case: case["file"])
def test_hard_cases(case):
    fit = quiet_fit(lt.read(DATA / "hard_cases" / case["file"]), case["distribution"])
    expected = case["expect"]
    if expected.get("no_mle"):
        assert fit.status == "no_maximum"
        assert fit.loglik == (0 if fit.sample.failures == 0 else np.inf)
    else:
        assert fit.params == close(expected["params"], 1e-5)
        assert fit.se == close(expected["se"], 1e-5)
        assert fit.loglik == pytest.approx(expected["loglik"], abs=1e-8)


@pytest.mark.parametrize("spec", MEMBERS)
@pytest.mark.parametrize("name", ["guinea_pigs_s1", "aircon_s3"])
def test_the_unit_of_time_changes_only_the_scale(spec, name):
    family, data = type(lt.distribution(spec)), lt.dataset(name)
    base, t = quiet_fit(data, family), data.time[9]
    for unit in (1e-9, 1e9):
        fit = quiet_fit(lt.Sample(data.time * unit, data.failed, data.removed), family)
        assert fit.status == base.status != "failed"
        assert fit.runaway == base.runaway
        assert fit.loglik == pytest.approx(base.loglik - data.failures * np.log(unit), abs=1e-6)
        if fit.status == "converged":
            for key, rule in units_of(family).items():
                assert fit.params[key] == close(rule.apply(base.params[key], unit), 1e-5)
            assert fit.interval(lt.survival(t * unit)) == close(base.interval(lt.survival(t)), 1e-5)


@given(st.floats(-1.5, 6.3), st.floats(-20, 20), st.integers(2, 30), st.integers(0, 500))
def test_weibull_solves_its_score_equation(log_shape, log_scale, failures, survivors):
    truth = lt.distribution("weibull", np.exp(log_shape), np.exp(log_scale))
    data = lt.scheme("type2", failures + survivors, failures).simulate(truth, seed=failures)
    x, units = np.log(data.time / data.time[-1]), data.failed + data.removed

    def score(log_k):
        weights = units * np.exp(np.exp(log_k) * x)
        return np.exp(-log_k) + x.mean() - weights @ x / weights.sum()

    assert lt.fit(data, "weibull").params["shape"] == close(np.exp(optimize.brentq(score, -9, 20)))


@pytest.mark.parametrize("spec", [spec for spec in MEMBERS if "two_parameter" not in spec])
def test_no_other_optimiser_finds_more(spec):
    truth, rng = lt.distribution(spec), np.random.default_rng(1)
    batch = lt.scheme("progressive('3, 0*6, 4')").simulate_many("lognormal(0, 1.3)", 4, seed=rng)
    for sample, ours in zip(batch, lt.fit_many(batch, truth).loglik, strict=True):

        def cost(u, sample=sample):
            values = np.exp(u) if truth.name != "lognormal" else (u[0], np.exp(u[1]))
            return np.minimum(-lt.log_likelihood(sample, type(truth)(*values)), 1e9)

        bounds = [(-12, 12)] * len(truth.params)
        options = {"vectorized": True, "updating": "deferred", "polish": False, "tol": 1e-4}
        assert ours >= -optimize.differential_evolution(cost, bounds, rng=rng, **options).fun - 1e-6


def test_a_batch_agrees_with_single_fits():
    batch = lt.scheme("type1(8, 0.4)").simulate_many("NH(1.5, 0.5)", 40, seed=3)
    fits = lt.fit_many(batch, "NH")
    assert set(fits.status) == {"converged", "no_maximum"}
    for row, sample in enumerate(batch):
        single = quiet_fit(sample, "NH")
        assert single.status == fits.status[row]
        assert single.loglik == pytest.approx(fits.loglik[row], abs=1e-7)
        assert single.params["lam"] == pytest.approx(fits.params["lam"][row], 1e-4, nan_ok=True)


@pytest.mark.parametrize("alpha", [1e9, 1e30])
def test_an_extreme_fixed_value_gives_the_limiting_family(alpha):
    data = lt.dataset("aircon_s3")
    fit = lt.fit(data, "NH", fixed={"alpha": alpha})
    limit = lt.fit(data, "gompertz", fixed={"level": 1})
    assert fit.loglik == pytest.approx(limit.loglik, abs=1e-6)
    assert alpha * fit.params["lam"] == pytest.approx(limit.params["growth"], rel=1e-5)


def test_fixed_parameters():
    data = lt.dataset("aircon_s3")
    fit, plain = lt.fit(data, "EE", fixed={"alpha": 1}), lt.fit(data, "exponential")
    assert fit.params == close({"alpha": 1, "beta": plain.params["rate"]})
    assert fit.se == close({"alpha": 0, "beta": plain.se["rate"]})
    assert fit.criteria == close(plain.criteria)
    assert fit.interval("beta", method="profile") == close(plain.interval("rate", method="profile"))
    assert fit.interval("alpha") == fit.interval("alpha", method="profile") == (1, 1)
    held = lt.fit(data, "EE", fixed={"alpha": 2, "beta": 0.1})
    assert held.loglik == lt.log_likelihood(data, "EE(2, 0.1)")
    steep = lt.fit(data, "weibull", fixed={"shape": 500}).params["scale"]
    assert steep == close(50 * (12 / 18) ** (1 / 500))
    with pytest.raises(lt.SpecError, match="Did you mean 'alpha'"):
        lt.fit(data, "EE", fixed={"alpah": 1})


@pytest.mark.parametrize("unit", [1e-3, 1, 1e6])
def test_a_plugin_needs_no_starting_values(unit):
    time = lt.dataset("aircon").time * unit

    def profile(log_beta):
        beta = np.exp(log_beta)
        lam = len(time) / np.expm1(time**beta).sum()
        return -(np.log(lam * beta) + (beta - 1) * np.log(time) + time**beta - 1).sum()

    best = optimize.minimize_scalar(profile, bounds=(-4, -1.5 if unit > 1 else 0), method="bounded")
    assert lt.fit(time, Chen).loglik == pytest.approx(-best.fun, abs=1e-6)


def test_information_matches_the_closed_form():
    time = lt.dataset("carbon_fibres").time
    fit = lt.fit(time, "lognormal")
    assert list(fit.params.values()) == close(stats.norm.fit(np.log(time)))
    expected = np.diag([1, 2]) * len(time) / fit.params["sigma"] ** 2
    assert fit.information == pytest.approx(expected, rel=1e-6, abs=1e-3)
    assert fit.cov @ fit.information == pytest.approx(np.eye(2), abs=1e-9)


def test_b_lives_are_quantiles():
    fit = lt.fit(lt.dataset("aircon"), "weibull")
    assert fit.interval("B10") == fit.interval(lt.quantile(0.1))


@pytest.mark.parametrize(
    ("model", "is_concave"),
    [
        ("weibull", True),
        ("gamma", False),
        ("accelerated(lognormal, x=arrhenius)", True),
        ("accelerated(loglogistic, x=factor)", True),
        ("accelerated(normal, x=power)", False),
        ("varying(weibull, 'shape', x=power)", False),
    ],
)
def test_a_concave_likelihood_is_climbed_once_and_loses_nothing(model, is_concave, monkeypatch):
    plan = lt.scheme("arms", *(f"under(type1(6, 1), x={x})" for x in (20, 40, 60)))
    samples = plan.simulate_many("accelerated(weibull(1, 1), x=power(-2, reference=50))", 12, 1)
    quick = lt.fit_many(samples, model)
    assert fits_in(quick).problem.has_one_peak == is_concave
    if is_concave:
        monkeypatch.setattr(Problem, "has_one_peak", False)
        thorough = lt.fit_many(samples, model)
        assert quick.status.tolist() == thorough.status.tolist()
        assert quick.loglik == pytest.approx(thorough.loglik, abs=1e-5)
