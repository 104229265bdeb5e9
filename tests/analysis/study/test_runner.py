"""Every kind of method goes through one runner, and refuses a mistake before any work."""

import json
import sys
import threading

import numpy as np
import pytest

import lifetest as lt

TWO = {"strength": "exponential(1)", "stress": "exponential(3)"}


def study(method, **fields):
    usual = {"replications": 4, "truth": "exponential(1)", "schemes": {"a": "complete(5)"}}
    return lt.Study(**usual | {"methods": {"M": method}} | fields)


def means(results):
    return {row["quantity"]: row["value"] for row in results.select(metric="mean")}


def test_a_method_of_two_samples_answers_for_each_side_by_name():
    def both(strength, stress, quantities):
        draws = np.linspace(0, 2, 201)
        return {quantities["strength(rate)"]: draws, quantities["stress(rate)"]: (5, 4, 7)}

    results = study(both, truth=TWO, quantities=["rate"]).run(workers=1)
    assert means(results) == pytest.approx({"strength(rate)": 1, "stress(rate)": 5})
    lengths = [row["value"] for row in results.select(metric="length")]
    assert lengths == pytest.approx([0.95 * 2, 3], abs=0.02)
    assert [row["value"] for row in results.select(metric="coverage")] == [1, 0]


def test_an_authors_own_prediction_is_used_as_it_is():
    def predicts(sample, quantities):
        return dict.fromkeys(quantities, (2.0, 0.0, 1e6))

    results = study(predicts, quantities=["predict(1, 3)"]).run(workers=1)
    assert means(results) == {"predict(1, 3)": 2}
    assert results.select(metric="coverage")[0]["value"] == 1


def test_draws_of_a_known_rate_give_the_limits_of_its_exponential():
    def draws(sample):
        return {"rate": np.full(200, 2.0)}

    results = study(draws, quantities=["predict"]).run(workers=1)
    length = (np.log(0.975) - np.log(0.025)) / 2
    assert results.select(metric="length")[0]["value"] == pytest.approx(length, rel=0.01)


def test_a_threshold_has_no_wald_interval_but_the_other_parameter_has():
    truth = "two_parameter_exponential(1, 2)"
    results = study({"intervals": "wald"}, truth=truth).run(workers=1)
    used = {row["quantity"]: row["used"] for row in results.select(metric="coverage")}
    assert used.pop("location") == 0
    assert list(used.values()) == [4]


def test_a_label_is_shared_by_the_quantities_of_both_sides():
    results = study({}, truth=TWO, quantities={"R": "stress_strength", "r": "rate"}).run(workers=1)
    assert list(means(results)) == ["R", "r: strength(rate)", "r: stress(rate)"]


@pytest.mark.parametrize(
    ("method", "fields", "message"),
    [
        ({"method": "mle", "estimator": "mle"}, {}, "methods.M: .*mean the same"),
        ({"method": lambda strength, stress: {}, "fixed": {}}, {}, "no other settings"),
        ({"method": lambda sample: {}, "intervals": "wald"}, {}, "gives its own"),
        ({"losses": []}, {}, "methods.M.losses: list one or more"),
        ({"fixed": {"stress": {}}}, {}, "methods.M.fixed: give both strength and stress"),
        ({}, {"schemes": "complete(5)"}, "schemes: must be a table"),
        ({}, {"quantities": ["rate", "rate"]}, "quantities: list one or more, each once"),
        ({}, {"quantities": "predict(withdrawn=1, size=2)"}, "takes only rank"),
        ({}, {"truth": "lomax(0.5, 1)", "quantities": "mean"}, "mean is inf"),
    ],
)
def test_a_mistake_in_a_definition_is_named(method, fields, message):
    with pytest.raises(lt.SpecError, match=message):
        study(method, **fields)


def test_a_mistake_in_a_run_is_named():
    with pytest.raises(lt.SpecError, match="only one of workers"):
        study({}).run(workers=1, client=object())
    answer = {"rate": 1.0}
    passed_its_trial = study(lambda sample: answer)
    answer["rate"] = (1, 3, 2)
    with pytest.raises(lt.LifetestError, match=r"In the cell exponential\(1\) / a / M: "):
        passed_its_trial.run(workers=1)
    with pytest.raises(lt.SpecError, match="No cell"):
        study({}).run(workers=1).estimates(method="other")


@pytest.mark.parametrize(
    "fields", [{"truth": TWO}, {"quantities": ["rate", "predict"]}], ids=["two arms", "prediction"]
)
def test_a_balanced_loss_leans_to_the_mle(fields):
    methods = {"ML": {}, "B": {"losses": ["squared", "balanced(squared, 0.5)"]}}
    rows = study({}, methods=methods, **fields).run(workers=1).select(metric="mean")
    ml, squared, balanced = (row["value"] for row in rows if row["quantity"] != "rate")
    assert balanced == pytest.approx((ml + squared) / 2)


def test_a_prior_that_is_a_function_is_known_by_what_it_gives(tmp_path):
    study({"priors": {"rate": lambda sample: "gamma(2, 1)"}}).run(tmp_path, workers=1)
    with pytest.raises(lt.LifetestError, match="different study: its arms"):
        study({"priors": {"rate": lambda sample: "gamma(3, 1)"}}).run(tmp_path, workers=1)


def test_limits_that_take_no_level_are_refused_at_another():
    with pytest.raises(lt.SpecError, match="takes no level"):
        study(lambda sample: {"rate": (1, 0, 2)}, level=0.9)


def test_a_method_that_always_fails_is_counted():
    results = study(lambda sample, level: np.nan).run(workers=1)
    assert results.select(metric="failed")[0]["value"] == 1
    assert results.select(metric="coverage")[0]["used"] == 0
    assert results.to_dict()["trouble"][0]["failed"] == 1
    assert "<table" in results._repr_html_()
    assert repr(results) == "<StudyResults of 1 cells>"


def test_a_folder_is_swept_and_checked(tmp_path):
    (tmp_path / ".results.csv.partial").touch()
    study({}).run(tmp_path, workers=1)
    assert not (tmp_path / ".results.csv.partial").exists()
    with pytest.raises(lt.LifetestError, match="it has 1 cells, and this one 2"):
        study({}, methods={"M": {}, "N": {}}).run(tmp_path, workers=1)
    with pytest.raises(lt.LifetestError, match="Cannot use the folder"):
        study({}).run(tmp_path / "results.csv", workers=1)
    manifest = json.loads((tmp_path / "study.json").read_text())
    manifest["cells"][0]["replications"] = 0
    (tmp_path / "study.json").write_text(json.dumps(manifest))
    with pytest.raises(lt.DataError, match="a cell has 0 replications"):
        lt.load(tmp_path)


def test_an_engine_that_cannot_be_used_gives_a_remedy(monkeypatch):
    lock = threading.Lock()
    unsendable = lt.Quantity(lambda life: life.rate + lock.locked(), "locked")
    with pytest.raises(lt.LifetestError, match="Use workers=1"):
        study({}, methods={"M": {}, "N": {}}, quantities=[unsendable]).run(workers=2)
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(lt.LifetestError, match="needs Dask"):
        study({}).run(scheduler="")
