"""Accelerated tests and groups."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

import lifetest as lt
from support import quiet_fit

TRUTH = "accelerated(weibull(2, 1000), temperature=arrhenius(0.7, reference=80))"
MODEL = "accelerated(weibull, temperature=arrhenius)"
PLAN = lt.scheme("arms", *(f"under(type1(14, 1500), temperature={t})" for t in (80, 100, 120)))
DATA = PLAN.simulate(TRUTH, seed=1)


def remade(data, time=1.0, **conditions):
    return lt.Sample(data.time * time, data.failed, data.removed, conditions=conditions)


def test_the_fit_is_the_plain_likelihoods_maximum():
    x = 11604.518 * (1 / (DATA.conditions["temperature"] + 273.15) - 1 / 313.15)

    def minus(p):
        law = stats.weibull_min(np.exp(p[0]), scale=np.exp(p[1] + p[2] * x))
        return -(DATA.failed @ law.logpdf(DATA.time) + DATA.removed @ law.logsf(DATA.time))

    best, fit = optimize.minimize(minus, [0.5, 9, 0.6], tol=1e-10), lt.fit(DATA, MODEL)
    use = fit.under(temperature=40)
    assert (fit.loglik, fit.params["energy"]) == pytest.approx((-best.fun, best.x[2]), rel=1e-5)
    assert use.estimate("scale") == pytest.approx(np.exp(best.x[1]), rel=1e-4)
    assert use.estimate("B10") == fit.estimate("quantile(0.1, temperature=40)")
    factor = np.exp(-best.x[2] * x.min())
    assert fit.estimate(use.acceleration(temperature=120)) == pytest.approx(factor, rel=1e-4)
    assert "activation energy in eV" in " ".join(use.summary().notes)


@settings(max_examples=15)
@given(st.floats(-9, 9), st.floats(-9, 9), st.sampled_from(["linear", "power"]))
def test_units_do_not_matter(log_time, log_stress, relation):
    stress, model = DATA.conditions["temperature"], f"accelerated(weibull, x={relation})"
    plain = lt.fit(remade(DATA, x=stress), model).under(x=40)
    scaled = lt.fit(remade(DATA, 10**log_time, x=stress * 10**log_stress), model)
    found = scaled.under(x=40 * 10**log_stress).interval("B10")
    assert np.divide(found, 10**log_time) == pytest.approx(plain.interval("B10"), rel=1e-4)


@pytest.mark.parametrize(
    ("heading", "zero", "size"), [("Temp (K)", 273.15, 1), ("Temp (°F)", 32, 1.8), ("temp", 0, 1)]
)
def test_a_heading_gives_the_unit_of_temperature(heading, zero, size, tmp_path):
    rows = zip(DATA.time, DATA.failed, DATA.removed, DATA.conditions["temperature"], strict=True)
    lines = (f"{t},{f},{r},{zero + size * c}" for t, f, r, c in rows)
    (path := tmp_path / "a.csv").write_text(
        "\n".join([f"time,failed,removed,{heading}", *lines]), "utf-8"
    )
    fit = lt.fit(lt.read(path, conditions="temp"), "accelerated(weibull, temp=arrhenius)")
    expected = lt.fit(DATA, MODEL).under(temperature=40).estimate("B10")
    assert fit.under(temp=zero + size * 40).estimate("B10") == pytest.approx(expected, rel=1e-5)


@pytest.mark.slow
def test_intervals_under_use_conditions_cover():
    plan = lt.scheme("arms", *(f"under(type2(8, 4), temperature={t})" for t in (80, 100, 120)))
    use = lt.fit_many(plan.simulate_many(TRUTH, 1500, seed=1), MODEL).under(temperature=40)
    true = lt.distribution(TRUTH).under(temperature=40).ppf(0.1)
    low, high = use.interval("B10", method="corrected")
    assert [(low > true).mean(), (high < true).mean()] == pytest.approx([0.025, 0.025], abs=0.011)


@pytest.mark.parametrize(
    ("conditions", "failed", "model", "words"),
    [
        ({"x": [1, 1, 1, 2, 2, 2]}, [0, 0, 0, 1, 1, 1], "x=power", "Every failure came at x=2"),
        ({"x": 3}, [1] * 6, "x=linear", "Every failure came at x=3"),
        ({"x": list("aabbcc")}, [1, 1, 0, 0, 1, 1], "x=factor", "No unit failed with x=b"),
        ({"x": [1, 2] * 3, "y": [5, 7] * 3}, [1] * 6, "x=power, y=linear", "confounded"),
    ],
)
def test_no_estimate_is_explained(conditions, failed, model, words):
    data = lt.Sample([3, 5, 8, 4, 6, 7], failed, conditions=conditions)
    fit = quiet_fit(data, f"accelerated(weibull, {model})")
    assert fit.status == "no_maximum"
    assert words in fit.message


@pytest.mark.parametrize(
    ("work", "words"),
    [
        (lambda: lt.fit(DATA, "accelerated(weibull, temprature=power)"), "Did you mean"),
        (lambda: lt.fit(remade(DATA, temperature=-300), MODEL), "absolute zero"),
        (lambda: lt.fit(remade(DATA, temperature="hot"), MODEL), "temperature=factor"),
        (lambda: lt.fit(DATA, MODEL).estimate("B10"), "depends on temperature"),
        (lambda: lt.fit(DATA, MODEL).under(temperature=-280), "absolute zero"),
        (lambda: lt.fit(DATA, MODEL).under(voltage=3), "does not depend on 'voltage'"),
        (lambda: lt.fit(DATA, "weibull").under(temperature=3), "does not depend on"),
        (lambda: lt.fit(DATA, MODEL, "least_squares"), "differing conditions"),
        (
            lambda: lt.fit(DATA, "accelerated(weibull, temperature=factor)").under(temperature=90),
            "no such level",
        ),
        (
            lambda: lt.fit(
                lt.Sample(range(1, 51), conditions={"x": range(50)}),
                "accelerated(weibull, x=factor)",
            ),
            "at most 40",
        ),
        (lambda: lt.distribution("accelerated(weibull(2, 1), x=power(-2))"), "reference=40"),
        (lambda: lt.scheme("complete(5)").simulate(TRUTH), "under which conditions"),
    ],
)
def test_mistakes_are_named(work, words):
    with pytest.raises(lt.LifetestError, match=words):
        work()


@pytest.mark.parametrize("seed", range(4))
def test_one_inspection_at_several_levels(seed):
    plan = lt.scheme("arms", *(f"under(progressive_interval(50, [300]), x={x})" for x in (1, 2, 3)))
    data = plan.simulate("accelerated(exponential(0.002), x=power(-1, reference=2))", seed)
    assert lt.fit(data, "accelerated(exponential, x=power)").status == "converged"
    assert quiet_fit(data, "accelerated(weibull, x=power)").status == "no_maximum"


@pytest.mark.parametrize("method", ["mps", "least_squares"])
def test_other_estimators_under_one_profile(method):
    truth = "accelerated(exponential(1), x=power(-2, reference=1))"
    plan = lt.scheme("under(type2(100, 90), x=steps([1, 2], times=[0.5]))")
    fits = lt.fit_many(plan.simulate_many(truth, 200, seed=1), truth, method)
    assert fits.params["exponent"].mean() == pytest.approx(-2, abs=0.1)
    assert fits.se["exponent"].mean() == pytest.approx(fits.params["exponent"].std(), rel=0.15)


def test_nested_fits():
    simple = lt.fit(DATA, MODEL)
    full = lt.fit(DATA, f"varying({MODEL}, 'shape', temperature=factor)")
    test = lt.likelihood_ratio(full, simple)
    assert test.p_value == pytest.approx(stats.chi2.sf(2 * (full.loglik - simple.loglik), 2))
    assert lt.likelihood_ratio(simple, full, 400).p_value == pytest.approx(test.p_value, abs=0.1)
    with pytest.raises(lt.SpecError, match="does not contain"):
        lt.likelihood_ratio(lt.fit(DATA, MODEL.replace("weibull", "lognormal")), full)
    plain = lt.Sample(lt.distribution("weibull(2, 1)").rvs(40, seed=3))
    edge = lt.fit(plain, "weibull"), quiet_fit(plain, "shifted(weibull)")
    assert "simulated" in lt.likelihood_ratio(*edge).notes[-1]


def test_stress_and_strength_share_parameters():
    plan = lt.scheme("joint(complete(60), 'g', x=30, y=30)")
    data = plan.simulate("accelerated(weibull(2, 1), g=factor(x=1, y=1.5))", seed=1)
    fit = lt.fit(data, "accelerated(weibull, g=factor)")
    found = lt.stress_strength(strength=fit.under(g="y"), stress=fit.under(g="x"))
    exact = lt.Quantity(lambda m: 1 / (1 + m.factor_y**-m.shape))
    expected = fit.estimate(exact), fit.standard_error(exact)
    assert (found.estimate(), found.standard_error()) == pytest.approx(expected, rel=1e-4)


def test_a_record_without_a_scheme_is_replayed_by_group():
    fit = lt.fit(remade(DATA, **DATA.conditions), MODEL)
    spread = lt.bootstrap(fit, 400, seed=1).standard_error("energy")
    assert spread == pytest.approx(fit.se["energy"], rel=0.15)
    assert lt.goodness(fit, 99, seed=1).p_values["ad"] > 0.05
    wrong = lt.fit(DATA, MODEL.replace("weibull", "exponential"))
    assert lt.goodness(wrong, 99, seed=1).p_values["ad"] < 0.05
    assert set(lt.predict_withdrawn(fit)["temperature"]) <= {80, 100}
    low, high = lt.predict(fit.under(temperature=40)).interval(0.8)
    assert low == pytest.approx(fit.under(temperature=40).estimate("B10")) and high > low


def test_a_study_of_a_model_on_two_workers():
    study = lt.Study(
        replications=500,
        truth=TRUTH,
        quantities=["energy", "B10(temperature=40)"],
        schemes={"three": PLAN.spec},
        methods={"ML": {"intervals": ["transformed"]}},
    )
    assert study.run(workers=2).rows == study.run(workers=1).rows


def test_the_best_change_time_is_miller_and_nelsons():
    # Without censoring, a share (1 + ξ)/(1 + 2ξ) should fail at the low stress (1983).
    truth = "accelerated(exponential(1), x=linear(-1, reference=1))"
    plan = lt.accelerated_plan(truth, "mean(x=0)", 100, 30, levels=[1, 2], step=True)
    assert plan.stages[0]["to"] == pytest.approx(np.log(3), rel=0.03)
    arms = lt.accelerated_plan(truth, "mean(x=0)", 99, 30, levels=[1, 2])
    assert [stage["units"] for stage in arms.stages] == [66, 33]
    assert arms.se == pytest.approx(np.e * 3 / np.sqrt(99), rel=1e-4)


def test_planned_levels_beat_even_ones_by_simulation():
    wanted = "B10(temperature=40)"
    best = lt.accelerated_plan(TRUTH, wanted, 42, 1500, between=(40, 120))
    ours, even = (lt.evaluate_plan(TRUTH, s).variance(wanted) for s in (best.scheme, PLAN))
    assert ours == pytest.approx(best.se**2, rel=0.03)
    assert ours < even


@pytest.mark.parametrize("relation", ["arrhenius", "eyring"])
@pytest.mark.parametrize("start", [0, 40])
@pytest.mark.parametrize("energy", [-0.7, 0.7])
def test_a_far_time_does_not_change_the_exposure_of_a_near_one(relation, start, energy):
    model = lt.distribution(f"accelerated(exponential(1), x={relation}({energy}, reference=40))")
    ramped = model.under(x=lt.ramp(15, start=start))
    expected = integrate.quad(lambda t: float(model.under(x=start + 15 * t).hazard(1)), 0, 2)[0]
    for far in (1e3, 1e15, 1e40, 1e200):
        assert ramped.cumulative_hazard([2, far])[0] == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(
    ("levels", "use", "warning"),
    [
        ((85, 105, 125), 40, ""),
        ((85, 105, 125), 313, "far outside"),
        ((140, 150), 25, "far outside"),
    ],
)
def test_use_far_outside_the_test(levels, use, warning):
    plan = lt.scheme("arms", *(f"under(complete(20), t={level})" for level in levels))
    data = plan.simulate("accelerated(weibull(2, 1), t=arrhenius(0.9, reference=99))", seed=1)
    fit = lt.fit(data, "accelerated(weibull, t=arrhenius)")
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert warning in "".join(fit.under(t=use).problems)
    assert len(caught) == bool(warning)
    post = lt.posterior(data, fit.family, sampler="importance(4096)", seed=1)
    for result in (fit, post, lt.bootstrap(fit, 50, seed=1)):
        for ask in (result.estimate, result.interval, result.summary):
            with warnings.catch_warnings(record=True, action="always") as caught:
                ask(f"B10(t={use})")
            assert sum("far outside" in str(own.message) for own in caught) == bool(warning)


def test_life_that_rises_with_stress_is_warned_of_but_not_with_a_covariate():
    data = lt.Sample([1, 5, 3, 2, 9, 7], conditions={"x": [1, 1, 1, 2, 2, 2]})
    for infer in (lt.fit, lambda *given: lt.posterior(*given, sampler="importance(2048)", seed=1)):
        with pytest.warns(lt.LifetestWarning, match="life rises with x"):
            infer(data, "accelerated(exponential, x=power)")
    assert not lt.fit(data, "accelerated(exponential, x=linear)").problems
