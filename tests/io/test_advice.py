"""Files that were once misread: each is read rightly, or is told the option that reads it so."""

import io
import json
import shlex
import warnings

import numpy as np
import pytest

import lifetest as lt
from support import FILES

OVEN = "-d 'accelerated(weibull, temperature=arrhenius)'"
VOLTS = "-d 'accelerated(weibull, voltage=power)'"


def read(text, **options):
    return lt.read(io.StringIO(text.replace(" / ", "\n")), **options)


@pytest.mark.parametrize(
    ("file", "model", "said", "remedy", "right"),
    [
        ("count_heading", OVEN, "", "--quantity 'Parts in set'", {"energy": 0.441143}),
        (
            "readout_on_test",
            "",
            "",
            "--failed Fail --at-risk Units --inspections repeated",
            {"shape": 1.34658},
        ),
        ("kelvin", OVEN, "kelvin", OVEN.replace("ius", "ius(unit=K)"), {"energy": 0.646445}),
        (
            "step_level",
            VOLTS,
            "steps([10, 15, 22]",
            "--condition 'voltage=steps([10, 15, 22], times=[200, 300])'",
            {"shape": 2.08356, "exponent": -3.11275},
        ),
        ("two_stresses_missed", "", "--condition Volts", "--ignore Volts --ignore Celsius", {}),
        ("suffix_bounds", "", "", "", {"shape": 12.8543}),
        ("open_end_word", "", "", "", {"shape": 1.43316}),
        ("usage_missing", "", "", "--time in_svc", {"shape": 2.29724}),
        ("warranty_two_headers", "", "", "", {"shape": 1.63878, "scale": 35.2004}),
        ("warranty_transposed", "", "", "", {"shape": 1.63878, "scale": 35.2004}),
        ("wide_stress", OVEN, "", "--stack temperature", {"shape": 3.1075, "energy": 0.744304}),
        ("t1_t2", "", "", "--time t2", {"shape": 2.44202}),
        ("entry_followup", "", "", "--duration time", {"shape": 4.40203}),
        ("status_suspend", "", "", "", {"shape": 1.77439}),
        ("rownames", "", "", "", {"shape": 6.90642}),
        ("destructive", "", "degradation readings", "--ignore 2", {}),
        ("rejects", "", "", "--failed Rejects --at-risk 'Sample Size'", {}),
        ("comments", "", "", "", {"shape": 2.8427}),
    ],
)
def test_files(file, model, said, remedy, right, cli):
    command = ["fit", next(FILES.glob(file + ".*")), *shlex.split(model or "-d weibull"), "--json"]
    with warnings.catch_warnings(action="default"):
        assert not remedy or (said or remedy + ":") in cli(*command)[2]
        status, out, err = cli(*command, *shlex.split(remedy))
    assert (status, err) == (0, "")
    assert {name: json.loads(out)["params"][name] for name in right} == pytest.approx(right, 1e-4)


def test_planned_removals_are_not_failures():
    path, options = FILES / "reasons_for_removal.xlsx", {"status": 5, "as_of": "2026-06-30"}
    with pytest.raises(lt.DataError, match="--failure-code Failed: 60 units, 19 failed") as raised:
        lt.read(path)
    assert "35 failed" not in str(raised.value)
    sample = lt.read(path, failure_code="Failed", **options)
    assert sample.failures == 19
    assert "By status: 'Failed' gave 19 failed, '' gave 25 removed" in str(sample.source)
    assert lt.fit(sample, "weibull").summary().notes[-1] == str(sample.source)
    with pytest.warns(lt.LifetestWarning, match="'Scheduled PM' and 'Upgrade' counted as failures"):
        assert lt.read(path, survivor_code="", **options).failures == 35


def test_samples_side_by_side():
    groups = lt.read(FILES / "side_by_side.csv", stack="maker").by("maker")
    assert {k: (s.n, s.failures) for k, s in groups.items()} == {"Acme": (14, 13), "Borg": (12, 6)}
    two_rows = read("Lot A,,Lot B, / Hours,Status,Hours,Status / 5,1,7,0 / 6,0,,", stack="lot")
    assert two_rows == lt.Sample(
        [5, 6, 7], [1, 0, 0], conditions={"lot": ["Lot A"] * 2 + ["Lot B"]}
    )
    hot = read("No,400 K,450 K / 1,90,10 / 2,120+,12 / 3,70,", stack="t")
    assert (hot.n, hot.failures, set(hot.conditions["t"])) == (5, 4, {400, 450})
    assert "kelvin" in str(lt.fit(hot, "accelerated(weibull, t=arrhenius)"))


@pytest.mark.parametrize(
    "text",
    [
        "Month,Jan,Feb,Mar / Shipped,100,120,90 / Feb,3,, / Mar,5,2, / Apr,1,7,4",
        "Month,Shipped,Feb,Mar,Apr / Jan,1.0E+02,3,5,1 / Feb,1.2E+02,,2,7 / Mar,90,,,4",
        "Pumps / Month,Jan,Feb,Mar / Shipped,100,120,90 / Feb,3,, / Mar,5,2, / Apr,1,7,4",
        "Age,Sold Jan,Sold Feb,Sold Mar / Units,100,120,90 / 1,3,2,4 / 2,5,7, / 3,1,,",
        "Month,Shipped,Returns,, / ,,1,2,3 / Jan,100,3,5,1 / Feb,120,2,7, / Mar,90,4,,",
    ],
)
def test_a_warranty_table_in_any_arrangement(text):
    plain = "Month,Shipped,Feb,Mar,Apr / Jan,100,3,5,1 / Feb,120,,2,7 / Mar,90,,,4"
    assert read(text) == read(plain)
    exact = read(text, inspections="none")
    assert (exact.since, exact.failures, exact.n) == (None, 22, 310)


def test_running_totals_of_returns_are_noticed_and_rising_returns_are_not():
    rng, rates = np.random.default_rng(1), []
    for totals in (np.cumsum, np.array):
        alarms = 0
        for _ in range(100):
            rows = [totals(rng.poisson(3 * np.arange(1, 9 - k) ** 0.5)) for k in range(8)]
            lines = [f"900,{','.join(map(str, row))}" for row in rows]
            with warnings.catch_warnings(record=True, action="always") as caught:
                read(" / ".join(["Shipped," + ",".join("12345678"), *lines]))
            alarms += any("--cumulative yes" in str(own.message) for own in caught)
        rates.append(alarms)
    assert rates[0] >= 80
    assert rates[1] <= 1


def test_the_read_command_writes_a_record_that_reads_back(cli, tmp_path):
    source, clean = FILES / "open_end_word.csv", tmp_path / "clean.csv"
    status, out, _ = cli(
        "read", source, "--condition", "v=steps([1, 2], times=[300])", "--out", clean
    )
    assert (status, out[:20]) == (0, "80 units: 32 failed ")
    assert lt.read(clean, conditions="v") == lt.read(
        source, conditions={"v": lt.steps([1, 2], 300)}
    )
    assert "would overwrite" in cli("read", clean, "--out", clean)[2]
