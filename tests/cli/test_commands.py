import json

import pytest

import lifetest as lt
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
