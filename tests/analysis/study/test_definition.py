import re

import pytest

import lifetest as lt

FILE = """
replications = 20
seed = 1
truth = "NH(alpha=1.5, lam=0.5)"
quantities = ["alpha", "survival(0.63)"]

[schemes]
I = "PHCS(removals='30, 0*19', time=0.63)"

[methods.ML]
estimator = "mle"
intervals = ["wald"]

[methods.Bayes]
sampler = "importance"
priors = { alpha = "gamma(1.6, 1)" }
losses = ["squared"]
"""


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("replications", "replicatons", "replicatons: unknown key. Did you mean 'replications'"),
        ("replications = 20", "", "replications: is missing"),
        ("= 20", "= 2.5", "replications: .*whole number"),
        ("seed = 1", "seed = -1", "seed: "),
        ("seed = 1", "seed = ", "not valid TOML.*line 3"),
        (", lam=0.5", "", "truth: .*needs lam"),
        ('"alpha",', '"beta",', "quantities: .*no parameter or quantity 'beta'"),
        ("0*19", "0x19", "schemes.I: .*0x19"),
        ('"mle"', '"mls"', "methods.ML.estimator: Unknown"),
        ('"wald"', '"hpd"', "methods.ML.intervals: Unknown"),
        ("intervals", "interval", "methods.ML.interval: unknown key"),
        ('estimator = "mle"', 'estimator = "mle"\nlosses = []', "methods.ML: .*separate methods"),
        ('"importance"', '"exact"', "methods.Bayes.sampler: .*covers only"),
        ("{ alpha", "{ shape", "methods.Bayes.priors.shape: .*no parameter"),
        ("gamma(1.6, 1)", "uniform(-2, 0)", "methods.Bayes.priors.alpha: .*no mass"),
        ('"squared"', '"linex"', "methods.Bayes.losses: linex needs c"),
        ("[schemes]", "[parts.a]\n[parts.b]\n[schemes]", "parts: .*comes twice"),
        ("[schemes]", "[parts.a]\ntruth = 3\n[schemes]", "parts.a.truth: Expected"),
    ],
)
def test_a_mistake_is_reported_by_key_before_any_work(cli, tmp_path, old, new, message):
    (file := tmp_path / "study.toml").write_text(FILE.replace(old, new))
    status, _, err = cli("study", file, "--out", tmp_path / "out")
    assert status == 2
    assert re.search(message, err)
    assert not (tmp_path / "out").exists()


def test_the_command_writes_results_tables_and_estimates(cli, tmp_path):
    (file := tmp_path / "study.toml").write_text(FILE, encoding="utf-8-sig")
    status, out, _ = cli("study", file, "--out", tmp_path, "--workers", 1, "--estimates")
    assert status == 0
    assert out == (tmp_path / "tables.txt").read_text(encoding="utf-8")
    assert lt.load(tmp_path).to_csv() == (tmp_path / "results.csv").read_text()
    assert len((tmp_path / "estimates.csv").read_text().splitlines()) == 1 + 20 * 2 * 3


def test_parts_replace_fields():
    results = lt.Study(
        replications=5,
        truth="exponential(1)",
        methods={"ML": {}},
        parts={
            "short": {"schemes": {"a": "complete(3)"}},
            "long": {"schemes": {"b": "complete(4)"}, "replications": 7},
        },
    ).run(workers=1)
    assert [(r["scheme"], r["used"]) for r in results.select(metric="mean")] == [("a", 5), ("b", 7)]
