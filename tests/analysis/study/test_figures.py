"""A study's numbers against the reference, closed forms and its own replications."""

import csv
import io

import numpy as np
import pytest
from scipy import stats

import lifetest as lt
from support import cases, close

ML = {"mle": {"estimator": "mle"}}


def design_of(case):
    s, family = case["settings"], case["distribution"]
    if family == "nadarajah_haghighi":
        removals = "30, 0*19" if s["scheme"] == "I" else "0*19, 30"
        return "NH(1.5, 0.5)", f"PHCS('{removals}', {s['T']})", ML
    if family == "generalized_inverted_exponential":
        return f"GIE({s['alpha']}, 2)", "progressive('20, 0*19')", ML
    if family == "exponentiated_exponential":
        plan = lt.scheme("GPHCS", s["removals"], s["T"], s["k"])
        return f"EE({s['alpha']}, {s['beta']})", plan, ML | {"mps": {"estimator": "mps"}}
    priors = {"rate": "exponential(inverse_mean_failure)", "location": "uniform(0, first_failure)"}
    methods = ML | {"bayes": {"sampler": "exact(64)", "priors": priors}}
    return f"{family}({s['rate']}, 1)", f"hybrid2({s['n']}, {s['k']}, {s['T']})", methods


@cases("simulation", "simulation_mle")
def test_reference(case):
    truth, plan, methods = design_of(case)
    names = {name: name for name in lt.distribution(truth).params}
    if t := case["settings"].get("t"):
        names |= {"S": f"survival({t})", "h": f"hazard({t})"}
    results = lt.Study(
        replications=2000,
        seed=1,
        truth=truth,
        schemes={"plan": plan},
        methods=methods,
        quantities=list(names.values()),
    ).run(workers=1)
    checked = 0
    for key, expected in case["values"].items():
        if (error := case["values"].get(f"{key}_mcse")) is None:
            continue
        if key == "no_finite_mle_mean":
            (row,) = results.select(metric="no_maximum")
            assert 0.1 < row["value"] < 0.23
        else:
            name, *method, metric = key.split("_")
            (row,) = results.select(quantity=names[name], method=[*method, "mle"][0], metric=metric)
        assert row["value"] == pytest.approx(expected, abs=4 * np.hypot(error, row["mcse"])), key
        checked += 1
    assert checked >= 7


@pytest.fixture(scope="module")
def exponential():
    return lt.Study(
        replications=1500,
        seed=3,
        truth="exponential(2)",
        schemes={"plan": "progressive('4, 0*8, 6')"},
        methods={
            "ML": {"intervals": ["wald", "profile"]},
            "Boot": {"bootstrap": 99, "intervals": ["t"]},
            "Bayes": {
                "priors": {"rate": "reciprocal"},
                "losses": ["squared", "GE(1)", "linex(-50)"],
                "intervals": ["equal_tailed"],
            },
            "Informed": {
                "sampler": "exact",
                "priors": {"rate": "gamma(mean=truth, variance=1e-8)"},
            },
        },
    ).run(workers=1)


def test_closed_forms_for_the_exponential(exponential):
    estimate = stats.invgamma(10, scale=20)
    for method, variant, metric, expected in [
        ("ML", "", "mean", estimate.mean()),
        ("ML", "", "mse", estimate.var() + (estimate.mean() - 2) ** 2),
        ("ML", "", "mab", estimate.expect(lambda x: abs(x - 2))),
        ("ML", "wald", "length", 2 * 1.959964 * estimate.mean() / np.sqrt(10)),
        ("Boot", "mean", "mean", estimate.mean() * 10 / 9),
        ("Boot", "t", "coverage", 0.95),
        ("Bayes", "GE(1)", "bias", 0),
        ("Bayes", "equal_tailed", "coverage", 0.95),
    ]:
        (row,) = exponential.select(method=method, variant=variant, metric=metric)
        assert row["value"] == pytest.approx(expected, abs=4 * row["mcse"])
        assert row["used"] == 1500
    assert exponential.select(method="Informed", metric="rmse")[0]["value"] < 1e-6


def test_methods_share_their_samples_and_figures_follow_from_replications(exponential):
    ml, bayes = (exponential.estimates(method=name).to_pandas() for name in ("ML", "Bayes"))
    ml, bayes = ml[ml.variant == ""].estimate, bayes[bayes.variant == "squared"].estimate
    assert bayes.to_numpy() == close(ml.to_numpy(), 0.01)
    (row,) = exponential.select(method="ML", metric="mse")
    assert (row["value"], row["mcse"]) == close((((ml - 2) ** 2).mean(), stats.sem((ml - 2) ** 2)))


def test_an_estimate_that_does_not_exist_is_marked(exponential):
    flagged = {row["variant"] for row in exponential.rows if row["unfounded"]}
    assert flagged == {"linex(-50)"}
    assert r"\ddag" in exponential.tables()[0].to_latex()


def test_the_csv_and_the_tables(exponential):
    rows = list(csv.reader(io.StringIO(exponential.to_csv())))
    assert ",".join(rows[0]) == "truth,scheme,method,variant,quantity,metric,value,mcse,used"
    wide = exponential.table("bias", columns="method", numbers=True)
    assert wide["ML bias"] == [exponential.select(method="ML", metric="bias")[0]["value"]]


def test_figures_say_what_they_rest_on():
    results = lt.Study(
        replications=1000,
        truth="NH(1.5, 0.5)",
        schemes={"I": "PHCS('30, 0*19', 0.63)"},
        methods={
            "ML": {"intervals": "wald"},
            "Flat": {"priors": {"alpha": "reciprocal", "lam": "reciprocal"}},
            "Short": {"sampler": "mh(1, 50, 20)"},
        },
    ).run(workers=1)
    finite = round(1000 * (1 - results.select(method="ML", metric="no_maximum")[0]["value"]))
    alpha, lam = results.select(method="ML", metric="mse")
    assert (alpha["used"], alpha["dominated"], lam["used"]) == (finite, True, 1000)
    assert {row["used"] for row in results.select(metric="coverage")} == {finite}
    assert [row["value"] for row in results.select(metric="failed")] == [0, 1, 1]
    assert results.trouble()["improper"] == [0, 1, 0]
    assert results.trouble()["poor"] == [0, 0, 1]


def test_two_samples():
    results = lt.Study(
        replications=1000,
        truth={"strength": "exponential(1)", "stress": "exponential(3)"},
        schemes={"A": {"strength": "type2(20, 12)", "stress": "complete(8)"}},
        methods={
            "ML": {"intervals": ["transformed"]},
            "Boot": {"bootstrap": 39, "intervals": ["t"]},
            "Bayes": {"priors": {"rate": "reciprocal"}, "intervals": ["equal_tailed"]},
        },
    ).run(workers=1)
    (mean,) = results.select(method="ML", metric="mean")
    expected = stats.f(24, 16).expect(lambda f: 3 * f / (1 + 3 * f))
    assert mean["value"] == pytest.approx(expected, abs=4 * mean["mcse"])
    for row in results.select(metric="coverage"):
        assert row["value"] == pytest.approx(0.95, abs=4 * row["mcse"])


def test_adding_cells_leaves_the_others_alone():
    def rows(schemes, methods):
        study = lt.Study(replications=300, truth="EE(2, 1)", schemes=schemes, methods=methods)
        return study.run(workers=1).select(scheme="a", method="B", metric="mse")

    bayes, plan = {"B": {"sampler": "importance(64)"}}, {"a": "type2(15, 9)"}
    assert rows(plan, bayes) == rows({"z": "complete(9)"} | plan, {"C": {"bootstrap": 5}} | bayes)
