"""A stranger's metric stands beside the usual ones."""

import json
import math

import attrs
import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import integrate, stats

import lifetest as lt
from lifetest.analysis.study.cell import Cell
from lifetest.registry import registry
from support import close


def study(**fields):
    usual = {"replications": 300, "truth": "exponential(2)", "schemes": {"a": "complete(8)"}}
    return lt.Study(**usual | {"methods": {"ML": {"intervals": "exact"}}} | fields)


def metric(function, applies_to="estimates", name="mine"):
    body = {"name": name, "applies_to": applies_to, "terms": lambda self, e, t: function(e, t)}
    return type("Mine", (lt.Metric,), body)


def figure(results, name):
    (row,) = results.select(metric=name)
    return row


@attrs.frozen
class Within(lt.Metric):
    name = "within"
    distance: float = lt.number(low=0)

    def terms(self, estimates, truth):
        return np.abs(estimates - truth) < self.distance


@pytest.fixture(scope="module")
def results():
    return study().run(workers=1)


@pytest.fixture(scope="module")
def estimates(results):
    return np.array([value for value in results.estimates()["estimate"] if value is not None])


def test_rab_is_its_integral():
    row = figure(study(replications=5000, metrics="rab").run(workers=1), "rab")
    exact = integrate.quad(lambda total: abs(8 / total - 1) * stats.gamma.pdf(total, 8), 0, 99)[0]
    assert row["value"] == pytest.approx(exact, abs=3 * row["mcse"])


def test_rab_has_no_value_where_the_truth_is_zero():
    zero = study(truth="normal(0, 1)", quantities="mu", methods={"ML": "mle"}, metrics="rab")
    assert figure(zero.run(workers=1), "rab")["used"] == 0


def test_the_usual_rows_stay_as_they_are(results):
    usual = ["mean", "bias", "mse", "rmse", "mab", "length", "coverage", "no_maximum", "failed"]
    assert results.summary()["metric"] == usual
    more = study(metrics=["rab", "MSE"]).run(workers=1)
    assert [row for row in more.rows if row["metric"] != "rab"] == results.rows


@pytest.mark.parametrize(
    "function",
    [
        lambda estimates, truth: np.log(estimates / truth),
        lambda estimates, truth: np.log(estimates) - math.log(truth),
        lambda estimate, truth: math.log(estimate / truth) if estimate > 0 else 0,
        lambda estimates, truth: [math.log(estimate / 2) for estimate in estimates],
        lambda estimates, truth: np.log(np.divide(estimates, truth, out=estimates)),
    ],
)
def test_the_ways_to_write_one(results, estimates, function):
    scored = results.with_metrics([metric(function), "rab"])
    row = figure(scored, "mine")
    assert row["value"] == close(np.log(estimates / 2).mean())
    assert row["mcse"] == close(stats.sem(np.log(estimates / 2)))
    assert figure(scored, "rab")["value"] == close(np.abs(estimates / 2 - 1).mean())


def test_a_term_that_is_nan_or_masked_is_left_out(results, estimates):
    for function in (lambda e, t: np.where(e > t, e, np.nan), np.ma.masked_less_equal):
        row = figure(results.with_metrics(metric(function)), "mine")
        assert (row["used"], row["partial"]) == (sum(estimates > 2), True)
        assert row["value"] == close(estimates[estimates > 2].mean())


def test_intervals_are_scored_at_the_level_of_the_study():
    class Excess(lt.Metric):
        name = "excess"
        applies_to = "intervals"

        def terms(self, estimates, truth, level):
            lower, upper = estimates
            return (lower <= truth <= upper) - level

    scored = study(level=0.8, metrics=Excess).run(workers=1)
    assert figure(scored, "excess")["variant"] == "exact"
    assert figure(scored, "excess")["value"] == close(figure(scored, "coverage")["value"] - 0.8)


@pytest.mark.parametrize(
    "function",
    [
        lambda e, t: np.mean(e - t),
        lambda e, t: None,
        lambda e, t: (e, t),
        lambda e, t: e[1:],
        lambda e, t: e.astype(str),
        lambda e, t: e.nothing,
    ],
)
def test_a_malformed_answer_is_refused_before_any_work(function):
    with pytest.raises(lt.PluginError, match=r"metric mine .* one number for each replication"):
        study(metrics=metric(function))


def test_other_mistakes(results):
    with pytest.raises(lt.SpecError, match=r"metrics: Unknown metric 'rabs'. Did you mean 'rab'"):
        study(metrics="rabs")
    with pytest.raises(lt.SpecError, match="Did you mean 'rab'"):
        results.table("rabs")
    with pytest.raises(lt.PluginError, match='applies_to = "estimates"'):
        study(metrics=metric(min, "limits"))


def test_a_namesake_counts_only_where_it_is_named(results):
    lt.register(metric(lambda estimates, truth: truth, name="mse"))
    assert study().run(workers=1).rows == results.rows
    named = study(metrics="mse").run(workers=1)
    assert figure(named, "mse")["value"] == 2
    assert figure(named, "rmse") == figure(results, "rmse")


def test_tables_and_heat_maps_compute_what_the_study_lacks(results, estimates):
    lt.register(Within)
    share = np.mean(np.abs(estimates - 2) < 0.5)
    assert results.table("within(0.5)", numbers=True).rows == [{"rate within(0.5)": close(share)}]
    ax = lt.plot.heatmap(results, "within(0.5)", Figure().subplots())
    assert [label.get_text() for label in ax.texts] == [f"{share:.3g}"]


def test_a_folder_takes_more_metrics_and_opens_without_them(tmp_path, monkeypatch):
    study().run(tmp_path, workers=1)
    before = (tmp_path / "study.json").read_bytes()
    monkeypatch.delattr(Cell, "run")  # so that nothing can be run again
    with registry().undone():
        lt.register(Within)
        more = study(metrics=["within(0.5)", metric(lambda e, t: e * np.nan)]).run(tmp_path)
    loaded = lt.load(tmp_path)
    assert loaded.to_csv() == more.to_csv()
    assert "within(0.5)" in (tmp_path / "results.csv").read_text()
    assert str(loaded) == str(more)
    assert lt.plot.heatmap(loaded, "within(0.5)", Figure().subplots()).texts

    damaged = json.loads((tmp_path / "study.json").read_text())
    damaged["metrics"]["mine"]["figures"] = [[1]]
    (tmp_path / "study.json").write_text(json.dumps(damaged))
    with pytest.raises(lt.DataError, match="Run the study again"):
        lt.load(tmp_path)
    study().run(tmp_path)
    assert (tmp_path / "study.json").read_bytes() == before


def test_the_command_line(cli, tmp_path):
    lt.register(Within)
    (tmp_path / "study.toml").write_text(
        'replications = 20\ntruth = "exponential(2)"\nmetrics = ["within(1)"]\n'
        'schemes.a = "complete(8)"\nmethods.ML = "mle"\n'
        'methods.KS = { statistic = "ks", null = "exponential" }\n'
    )
    flags = ["--out", tmp_path / "out", "--workers", 1, "--metric", "rab", "--estimates"]
    status, out, _ = cli("study", tmp_path / "study.toml", *flags)
    assert status == 0
    assert all(f"{name}; truth" in out for name in ("within(1)", "rab", "rejection"))
    assert (tmp_path / "out" / "estimates.csv").read_text().count("p_value") == 20
