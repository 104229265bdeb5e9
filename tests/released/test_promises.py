"""What users wrote and stored against a release keeps working."""

import json
import math
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import lifetest as lt
from released.cases import answers_to, generate
from released.compare import differences
from released.surface import surface
from support import DATA, slow

HERE = Path(__file__).parent
RELEASES = sorted(path.stem.removeprefix("interface_") for path in HERE.glob("interface_*.json"))


def still_accepts(old, new):
    """Whether every call that fitted the parameters `old` means the same under `new`."""
    if old is None or new is None:
        return old is None
    positional = [p for p in old if not p.startswith("*")]
    kept = [p.removeprefix("*") for p in new]

    def keeps(before, now):
        return before == now or ("=" not in before and before == now.partition("=")[0])

    in_place = len(new) >= len(positional) and all(map(keeps, positional, new))
    named = all(any(keeps(p[1:], now) for now in kept) for p in old if p.startswith("*"))
    known = {p.lstrip("*/").partition("=")[0] for p in old}
    added = [p for p in new if p.lstrip("*/").partition("=")[0] not in known]
    return in_place and named and all("=" in p or p.startswith(("*...", "**")) for p in added)


@pytest.mark.parametrize(
    ("new", "accepted"),
    [
        (["a", "b=1", "*c=2"], True),
        (["a=0", "b=1", "c=2", "d=3", "*e=4"], True),
        (["a", "b=2", "*c=2"], False),
        (["a", "*b=1", "*c=2"], False),
        (["b=1", "a", "*c=2"], False),
        (["a", "b=1"], False),
        (["a", "b=1", "*c=2", "*d"], False),
    ],
)
def test_the_comparison_of_signatures(new, accepted):
    assert still_accepts(["a", "b=1", "*c=2"], new) == accepted


@pytest.mark.parametrize("release", RELEASES)
def test_the_released_interface_is_still_accepted(release):
    released, today = json.loads((HERE / f"interface_{release}.json").read_text()), surface()
    for part in ("names", "components"):
        assert released[part].keys() <= today[part].keys()
        broken = [k for k, old in released[part].items() if not still_accepts(old, today[part][k])]
        assert not broken
    for part in ("flags", "hooks"):
        assert {key: today[part].get(key) for key in released[part]} == released[part]


def test_the_comparison_of_answers():
    old = {"fit": ["converged", {"rate": 2.0}, math.nan], "bound": 1.0, "interval": [1.0, math.inf]}
    assert not list(differences(old, json.loads(json.dumps(old)), 0))
    new = {"fit": ["failed", {"rate": 2.0 + 1e-12}, 3.0], "interval": [1.1, math.inf], "more": 1}
    places = [place for place, _, _ in differences(old, new, 1e-9)]
    assert places == [("fit", 0), ("fit", 2), ("bound",), ("interval", 0), ("more",)]


def test_a_generated_case_is_answered_alike_from_its_stored_sample():
    case = json.loads(json.dumps(generate(0, 2)))
    first = answers_to(case)
    assert first["fit"][0] == "converged"
    assert not list(differences(first, answers_to(case, first["sample"]), 0))


@pytest.mark.parametrize("release", [slow("5649820"), "60d6c47"])
def test_a_program_with_plugins_runs_unchanged(release, tmp_path):
    command = [sys.executable, HERE / f"program_{release}.py", tmp_path]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.slow
def test_a_program_runs_unchanged_and_resumes_its_half_done_study(tmp_path):
    folder = shutil.copytree(DATA / "format_1" / "half_done_study", tmp_path / "study")
    finished = {path: path.read_bytes() for path in (folder / "blocks").iterdir()}
    with pytest.raises(lt.LifetestError, match="not finished"):
        lt.load(folder).summary()

    command = [sys.executable, HERE / "program_81323a1.py", tmp_path]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr

    assert {path: path.read_bytes() for path in finished} == finished
    assert len(list((folder / "blocks").iterdir())) == 12 > len(finished)
    assert {row["used"] for row in lt.load(folder).select(metric="failed")} == {500}
