"""Predictions and stress–strength as the quantities of a study, and titles in words."""

import numpy as np
import pytest
from scipy.optimize import minimize

import lifetest as lt

SHARED = "varying(EE(2, 1), 'alpha', g=factor(X=1, Y=0.5))"
ARMS = "arms(under(type2(30, 24), g='X'), under(complete(30), g='Y'))"


def figures(results, metric, **wanted):
    return [row["value"] for row in results.select(metric=metric, **wanted)]


@pytest.mark.parametrize("future", ["predict(rank=2, size=5)", "predict(rank=2, withdrawn='last')"])
def test_predictions_are_scored_against_each_replications_own_future(future, tmp_path):
    methods = {
        "ML": {"intervals": ["wald", "exact"]},
        "Bayes": {"priors": {"rate": "reciprocal"}, "intervals": ["equal_tailed"]},
        "Boot": {"bootstrap": 40, "intervals": ["percentile"]},
    }
    fields = {"truth": "exponential(2)", "schemes": {"I": "type2(9, 4)"}, "quantities": [future]}
    with pytest.warns(lt.LifetestWarning, match="plug-in ones, not wald"):
        lt.Study(replications=750, methods=methods, **fields).run(tmp_path, workers=1)
    results = lt.load(tmp_path)
    plugged_in, exact, bayes, _ = figures(results, "coverage")
    assert plugged_in < 0.9
    assert [exact, bayes] == pytest.approx([0.95, 0.95], abs=0.025)
    (bias,) = results.select(metric="bias", method="ML")
    assert abs(bias["value"]) < 3 * bias["mcse"]
    wait = (1 / 25 + 1 / 16) / 4 + (1 / 5 + 1 / 4) ** 2 / 16  # its variance, and the estimate's
    assert figures(results, "mse", method="ML") == pytest.approx([wait], rel=0.3)


@pytest.mark.parametrize("name", ["stress_strength", "stress_strength(strength='X', stress='Y')"])
def test_stress_strength_with_a_shared_parameter(name):
    methods = {
        "ML": {"intervals": ["transformed"]},
        "MPS": "mps",
        "B": {"sampler": "importance(64)"},
    }
    fields = {"truth": SHARED, "schemes": {"I": ARMS}, "quantities": [name, "beta", "alpha(g='Y')"]}
    results = lt.Study(replications=60, methods=methods, **fields).run(workers=1)
    means = np.reshape(figures(results, "mean"), (3, 3))
    assert means == pytest.approx(np.tile([2 / 3, 1, 1], (3, 1)), rel=0.15)
    first = results.tables()[0]
    assert "the strength has g = X" in first.notes[-1]
    assert "whose alpha varies with g (factor), where alpha = 2" in first.title


def test_a_bare_parameter_of_two_samples_is_that_of_each():
    truth = {"strength": "EE(2, 1)", "stress": "EE(1, 1)"}
    fields = {"truth": truth, "schemes": {"I": "complete(300)"}, "methods": {"ML": {}}}
    results = lt.Study(replications=9, quantities=["stress_strength", "alpha"], **fields).run(
        workers=1
    )
    found = {row["quantity"]: row["value"] for row in results.select(metric="mean")}
    expected = {"stress_strength": 2 / 3, "strength(alpha)": 2, "stress(alpha)": 1}
    assert found == pytest.approx(expected, rel=0.1)


def test_mps_gives_each_group_its_own_spacings():
    plan = lt.scheme("arms(under(type1(20, 1), g='X'), under(progressive('3, 0*8, 2'), g='Y'))")
    data = plan.simulate("accelerated(exponential(1), g=factor(X=1, Y=2))", seed=1)
    fit = lt.fit(data, "accelerated(exponential, g=factor)", "mps")
    each = {k: lt.fit(own, "exponential", "mps") for k, own in data.by("g").items()}
    assert fit.objective == pytest.approx(sum(own.objective for own in each.values()))
    assert fit.estimate("rate(g='Y')") == pytest.approx(each["Y"].params["rate"], 1e-6)
    own = lt.Sample(range(1, 9), conditions={"x": [3, 1, 4, 2, 8, 5, 7, 6]})
    with pytest.raises(lt.SpecError, match="Use mle"):
        lt.fit(own, "accelerated(exponential, x=linear)", "mps")


def test_mps_weighs_each_spacing_by_its_causes_share():
    data = lt.scheme("complete(25)").simulate("competing(a=exponential(1), b=rayleigh(1))", seed=1)

    def loss(logs):
        rate, sigma = np.exp(logs)
        alive = np.exp(-rate * data.time - (data.time / sigma) ** 2 / 2)
        share = rate / (rate + data.time / sigma**2)
        shares = np.where(data.cause == "a", share, 1 - share)
        return -np.log(-np.diff([1, *alive, 0])).sum() - np.log(shares).sum()

    fit = lt.fit(data, "competing(a=exponential, b=rayleigh)", "mps")
    assert list(fit.params.values()) == pytest.approx(np.exp(minimize(loss, [0, 0]).x), 1e-4)


def test_titles_hold_no_nested_specs():
    plan = lt.scheme("joint(type2(40, 30), 'line', **{'1': 20}, **{'2': 20})")
    data = plan.simulate("accelerated(weibull(2, 1), line=factor(**{'1': 1}, **{'2': 2}))", seed=1)
    fit = lt.fit(data, "accelerated(weibull, line=factor)")
    results = fit, lt.bootstrap(fit, 39, 1), lt.goodness(fit, 5), lt.forecast(fit, 1)
    for text in (result.summary().to_latex() for result in results):
        assert "weibull accelerated by line (factor)" in text
        assert "None" not in text
        assert "{*}{*}" not in text
