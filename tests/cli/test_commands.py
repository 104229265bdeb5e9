import json
import shlex

import pytest

import lifetest as lt
from lifetest.cli import app
from lifetest.cli.examples import EXAMPLES
from support import close


def test_the_main_job(cli):
    status, out, err = cli("fit", "carbon_fibres_s1", "-d", "GIE", "--at", 2)
    assert (status, err) == (0, "")
    for text in ("213.48", "13.742", "survival(2)", "hazard(2)", "69 units: 40 failed, 29 removed"):
        assert text in out


@pytest.mark.parametrize("name", ["test.csv", "test.json"])
def test_simulate_then_fit(cli, tmp_path, name):
    plan, file = "PHCS('3, 0*8, 2', time=1)", tmp_path / name
    assert cli("simulate", "-d", "EE(2, 1)", "--scheme", plan, "--seed", 1, "--out", file)[0] == 0
    status, out, _ = cli("fit", file, "-d", "EE", "--json", "--fixed", "alpha=2")
    expected = lt.fit(lt.scheme(plan).simulate("EE(2, 1)", seed=1), "EE", fixed={"alpha": 2})
    assert status == 0
    assert json.loads(out)["params"] == close(expected.params)


def test_no_estimate_exits_with_1_and_strict_json(cli, tmp_path):
    (tmp_path / "one.csv").write_text("time\n5\n")
    status, out, err = cli("fit", tmp_path / "one.csv", "-d", "weibull", "--json")
    stored = json.loads(out, parse_constant=pytest.fail)
    assert (status, stored["status"], stored["loglik"]) == (1, "no_maximum", None)
    assert "unbounded as shape → inf" in err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("fit airconn -d NH", "Did you mean 'aircon'"),
        ("fit missing.csv -d NH", "neither a file"),
        ("fit . -d NH", "Cannot read"),
        ("fit aircon -d weibul", "Did you mean 'weibull'"),
        ("fit aircon -d NH --at -1", "at least 0"),
        ("fit aircon -d NH --level 95", "between 0 and 1"),
        ("fit aircon -d NH --fixed alpha", "NAME=VALUE"),
        ("fit aircon -d NH --fixed alpha=x", "must be a number"),
        ("fit aircon -d NH --scheme type2(9,3)", "cannot give failure 4"),
        ("fit aircon -d NH --format pdf", "Unknown format"),
        ("fit aircon", "--distribution"),
        ("simulate -d NH --scheme complete(3)", "needs alpha and lam"),
        ("simulate -d NH(1,1) --scheme complete(3) --out no/such/folder.csv", "Cannot write"),
        ("fit aircon -d NH --interval bca", "Unknown interval"),
        ("fit aircon -d NH --bootstrap 5", "at least 39"),
        ("bayes aircon -d NH --prior shape=reciprocal", "no parameter"),
        ("bayes aircon -d NH --loss linex(0)", "cannot be 0"),
        ("bayes aircon -d NH --sampler exact", "covers only"),
        ("predict aircon -d NH --plug-in --rank 2", "rank must be"),
        ("compare aircon -d NH,nope", "Unknown distribution"),
        ("plan -d weibull(2,1) --n 5", "--failures"),
        ("plan -d weibull(2,1) --n 5 --failures 6", "from 1 to 5"),
        ("study missing.toml --out never", "Cannot read"),
        ("plugins sheme", "Did you mean 'scheme'"),
    ],
)
def test_mistakes_exit_with_2(cli, arguments, message):
    status, out, err = cli(*arguments.split())
    assert (status, out) == (2, "")
    assert message in err


def test_plugins_lists_arguments_and_providers(cli):
    lines = [" ".join(line.split()) for line in cli("plugins")[1].splitlines()]
    assert "scheme progressive_hybrid2(removals, time) PHCS lifetest" in lines
    assert "Bjerkedal (1960)" in " ".join(cli("plugins", "dataset")[1].split())


def test_bayes_prints_priors_and_json(cli):
    arguments = [
        "bayes",
        "aircon",
        "-d",
        "exponential",
        "--prior",
        "rate=gamma(2, 12)",
        "--seed",
        1,
    ]
    status, out, _ = cli(*arguments, "--loss", "linex(1)")
    assert status == 0
    assert "rate ~ gamma(shape=2, rate=12)" in out
    stored = json.loads(cli(*arguments, "--sampler", "exact(64)", "--json")[1])
    assert stored["summary"][0]["mean"] == close(32 / 1800)


def test_an_improper_posterior_exits_with_1(cli):
    priors = ["--prior", "alpha=reciprocal", "--prior", "lam=reciprocal"]
    status, _, err = cli("bayes", "aircon", "-d", "NH", *priors, "--sampler", "importance")
    assert status == 1
    assert "improper" in err


def test_predict_compare_and_plan_give_what_the_functions_do(cli):
    def rows(*arguments):
        return json.loads(cli(*arguments, "--json")[1], parse_constant=pytest.fail)["rows"]

    fit = lt.fit(lt.dataset("carriers_s1"), "weibull")
    assert (
        rows("predict", "carriers_s1", "-d", "weibull", "--plug-in")
        == lt.predict_withdrawn(fit).rows
    )
    assert rows("compare", "carriers_s1", "-d", "weibull")[0]["aic"] == fit.criteria["aic"]
    best = lt.optimal_plan("weibull(2, 1)", 9, 4, "trace_covariance")
    found = rows("plan", "-d", "weibull(2, 1)", "-n", 9, "-m", 4, "--criterion", "trace_covariance")
    assert found[0]["value"] == best.value
    assert rows("plan", "-d", "weibull(2, 1)", "--scheme", best.scheme)[0]["value"] == close(
        best.duration
    )


def test_a_terminal_gets_a_progress_bar(cli, monkeypatch):
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    assert (
        "Refitting"
        in cli("fit", "aircon", "-d", "weibull", "--method", "mps", "--bootstrap", 99)[2]
    )


def test_the_examples_in_the_help_use_real_options(cli):
    assert set(EXAMPLES) == {command.callback.__name__ for command in app.registered_commands}
    for command, examples in EXAMPLES.items():
        options = cli(command, "--help")[1].partition("Examples:")[0]
        flags = [word for line in examples for word in shlex.split(line) if word.startswith("-")]
        assert all(flag in options for flag in flags)


@pytest.mark.parametrize(
    ("command", "base", "member"),
    [
        ("fit", lt.NamedQuantity, "value"),
        ("fit", lt.IntervalMethod, "limits"),
        ("fit", lt.Method, "estimate"),
        ("bayes", lt.Sampler, "sample"),
        ("bayes", lt.Loss, "loss"),
        ("compare", lt.Statistic, "value"),
        ("study", lt.Metric, "terms"),
        ("plan", lt.Criterion, "value"),
    ],
)
def test_help_lists_a_users_plugins(cli, command, base, member):
    assert "newcomer" not in cli(command, "--help")[1]
    lt.register(type("Newcomer", (base,), {"name": "newcomer", member: lambda self, sample: 0}))
    assert "newcomer" in cli(command, "--help")[1]
