import json
import os
import re
import shutil
import warnings

import pytest

import lifetest as lt
from support import DATA

NAMES = [
    "sample",
    "fit",
    "no_maximum",
    "unbounded",
    "threshold",
    "bootstrap",
    "mh",
    "exact",
    "goodness",
]
NAMES += ["table", "plan", "prediction"]


def make(name):
    data, carriers = lt.dataset("aircon_s3"), lt.dataset("carriers_s1")
    priors = {"rate": "exponential(mean_life)"}
    return {
        "sample": lambda: data,
        "fit": lambda: lt.fit(data, "HEE", "mps", fixed={"alpha": 1, "theta": 2}),
        "no_maximum": lambda: lt.fit(lt.dataset("turbochargers"), "NH"),
        "unbounded": lambda: lt.fit([3], "weibull"),
        "threshold": lambda: lt.fit(carriers, "two_parameter_exponential"),
        "bootstrap": lambda: lt.bootstrap(lt.fit(data, "NH"), 60, seed=1),
        "mh": lambda: lt.posterior(data, "NH", {"lam": "gamma(1, 1)"}, "mh(2, 40)", seed=1),
        "exact": lambda: lt.posterior(
            carriers, "two_parameter_exponential", priors, "exact(64)", 1
        ),
        "goodness": lambda: lt.goodness(lt.fit(data, "NH"), 19, seed=1),
        "table": lambda: lt.compare([0, 1, 2], ["weibull", "exponential"]),
        "plan": lambda: lt.optimal_plan("EE(2, 1)", 6, 3),
        "prediction": lambda: lt.predict("EE(2, 1)", rank=2, size=3),
    }[name]()


@pytest.mark.parametrize("name", NAMES)
def test_a_result_loads_as_it_was_saved(name, tmp_path):
    with warnings.catch_warnings(action="ignore"):
        original = make(name)
    lt.save(original, path := tmp_path / "saved.json")
    assert json.loads(path.read_text(), parse_constant=pytest.fail)["format"] == 1
    loaded = lt.load(path)
    assert str(loaded) == str(original)
    if not isinstance(loaded, lt.Table):
        assert loaded.to_dict() == original.to_dict()


@pytest.mark.parametrize("name", [*NAMES, "study"])
def test_files_of_format_1_still_open(name):
    """Never regenerate these: they stand for what users have stored."""
    folder = DATA / "format_1"
    loaded = lt.load(folder / name if name == "study" else folder / f"{name}.json")
    shown, text = str(loaded).split(), (folder / f"{name}.txt").read_text("utf-8").split()
    if name != "mh":
        assert shown == text
        return
    # That release picked HPD limits wrongly, and had no note on what a default prior decides.
    stored = json.loads((folder / "mh.json").read_text("utf-8"))
    assert loaded.to_dict()["draws"] == stored["draws"]
    for row, old in zip(loaded.summary(), stored["summary"], strict=True):
        assert row | {key: old[key] for key in ("lower", "upper")} == pytest.approx(old)


def without_titles(text):
    kept = [part for part in text.strip().split("\n\n")[1:] if "; truth " not in part]
    newer = r"refits under .*|On probability paper r.*? r = \S+|The parameters are those at \S+"
    return re.sub(newer, "", " ".join(" ".join(kept).split())).split()


@pytest.mark.parametrize("text", sorted((DATA / "format_2").glob("*.txt")), ids=lambda p: p.stem)
def test_files_of_format_2_still_open(text):
    """Never regenerate these either."""
    path = text.with_suffix("" if text.stem == "study" else ".json")
    loaded = lt.load(path)
    printed = text.read_text("utf-8")
    if text.stem in ("floor", "local"):
        # That release's default limits did not hold with a threshold, and have been corrected.
        assert all(f"{value:.5g}" in printed for value in loaded.params.values())
        assert "integrated-likelihood" in str(loaded)
    else:
        # Titles gave a model or a composed scheme by its spec, and now give it in words.
        assert without_titles(str(loaded)) == without_titles(printed)
    if isinstance(loaded, lt.Fit | lt.Bootstrap):
        assert loaded.to_dict()["state"] == json.loads(path.read_text("utf-8"))["state"]


@pytest.mark.parametrize("text", sorted((DATA / "format_3").glob("*.txt")), ids=lambda p: p.stem)
def test_files_of_format_3_still_open(text):
    """Nor these."""
    loaded = lt.load(text.with_suffix("" if text.stem == "study" else ".json"))
    assert str(loaded).split() == text.read_text("utf-8").split()


def test_a_study_of_format_3_resumes_to_the_same_figures(tmp_path):
    stored = lt.load(DATA / "format_3" / "study").summary()
    folder = shutil.copytree(DATA / "format_3" / "study", tmp_path / "study")
    for block in (folder / "blocks").glob("*-000001.npz"):
        block.unlink()
    with pytest.raises(lt.LifetestError, match="not finished"):
        lt.load(folder).summary()
    with pytest.warns(lt.LifetestWarning, match="plug-in ones, not transformed"):
        resumed = lt.Study.read(DATA / "format_3" / "study.toml").run(folder, workers=1).summary()
    assert resumed["value"] == pytest.approx(stored["value"], rel=1e-6, nan_ok=True)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 99}, "Upgrade"),
        ({"state": {}}, "damaged"),
        ({"distribution": "mine"}, "Unknown"),
    ],
)
def test_what_cannot_be_loaded_is_explained(tmp_path, change, message):
    (path := tmp_path / "fit.json").write_text(json.dumps(make("fit").to_dict() | change))
    with pytest.raises(lt.DataError, match=message):
        lt.load(path)


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    lt.save(lt.Sample([1, 2]), path := tmp_path / "sample.csv")
    monkeypatch.setattr(os, "fsync", lambda descriptor: os.close(-1))
    with pytest.raises(lt.LifetestError, match="Cannot write"):
        lt.save(lt.Sample([3]), path)
    assert list(tmp_path.iterdir()) == [path]
    assert lt.read(path) == lt.Sample([1, 2])
