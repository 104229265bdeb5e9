"""Real installs with pip, into temporary folders, used from outside the checkout."""

import csv
import os
import runpy
import shutil
import subprocess
import sys
import tomllib
from importlib import metadata

import pytest
from packaging.requirements import Requirement

import lifetest as lt
from lifetest.registry import KINDS
from support import ROOT

STUDY = """
replications = 260
truth = "chen(0.5, 0.8)"
schemes.halved = "halving(30, 0.5, 2)"
quantities = ["beta", "spread(0.1)"]
metrics = ["overshoot"]
methods.ML = { intervals = ["cube_root"] }
methods.Bayes = { sampler = "random_walk(20)", losses = ["pinball(0.5)"] }
methods.Test = { statistic = "greenwood", null = "chen" }
"""
SCRIPT = """
import lifetest as lt
for name in ("chen", "halving", "pinball", "random_walk"):
    lt.testing.check(name)
for name in ("spread", "cube_root", "greenwood", "overshoot", "rig_log"):
    lt.testing.check(name)
data = lt.scheme("halving(60, 0.5, 2)").simulate("chen(0.5, 0.8)", seed=1)
post = lt.posterior(data, "chen", sampler="random_walk", seed=1)
print(post.estimate("beta", "pinball(0.05)"), post.interval("beta", 0.9, "equal_tailed")[0])
"""


def python(site, *arguments):
    environment = os.environ | {"PYTHONPATH": str(site)}
    command = [sys.executable, *map(str, arguments)]
    done = subprocess.run(command, cwd=site.parent, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def install(site, *sources):
    offline = ["--no-deps", "--no-build-isolation", "--no-index", "--no-cache-dir"]
    python(site, "-m", "pip", "install", "--quiet", *offline, "--target", site, *sources)


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """A folder into which pip has installed lifetest, from a git repository if there is git."""
    root = tmp_path_factory.mktemp("installed")
    clone, site = root / "clone", root / "site"
    if not shutil.which("git"):
        install(site, ROOT)
        return site
    for folder in ("framework", "plugins"):
        shutil.copytree(ROOT / folder, clone / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for file in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / file, clone)
    git = ["git", "-C", clone, "-c", "user.name=test", "-c", "user.email=test@example.com"]
    for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "copy"]):
        subprocess.run([*git, *step], check=True, capture_output=True)
    install(site, f"git+{clone.as_uri()}")
    return site


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_a_wheel_built_from_git_has_everything(installed):
    site = installed
    assert str(site) in python(site, "-c", "import lifetest_plugins as p; print(p.__file__)")
    assert "213.48" in python(
        site, site / "bin" / "lifetest", "fit", "carbon_fibres_s1", "-d", "GIE"
    )
    for file in ("py.typed", "report/style.css", "testing/templates/scheme.txt"):
        assert (site / "lifetest" / file).exists()


def link_with_dependencies(site, requirements):
    """Put into `site` what pip would install for these, from the packages that are at hand."""
    for wanted in map(Requirement, requirements):
        if wanted.marker is None or wanted.marker.evaluate({"extra": ""}):
            package = metadata.distribution(wanted.name)
            tops = {file.parts[0] for file in package.files} - {"..", "__pycache__"}
            if fresh := [top for top in tops if not (site / top).is_symlink()]:
                for top in fresh:
                    (site / top).symlink_to(package.locate_file(top))
                link_with_dependencies(site, package.requires or [])


def test_a_parallel_study_ends_with_no_extras_and_no_programs_on_the_path(installed, tmp_path):
    site = shutil.copytree(installed, tmp_path / "site")
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    link_with_dependencies(site, project["dependencies"])
    (tmp_path / "study.toml").write_text(
        'replications = 260\ntruth = "EE(1, 1)"\nschemes.a = "complete(9)"\nmethods.ML = {}'
    )
    # -S hides every other installed package.
    command = [sys.executable, "-S", "-m", "lifetest", "study", "study.toml", "--out", "out"]
    done = subprocess.run(
        [*command, "--workers", "2"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(site), "PATH": ""},
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert "mean (mse)" in done.stdout


@pytest.mark.slow
def test_the_example_plugin_from_a_script_the_command_line_and_a_study(cli, tmp_path):
    install(site := tmp_path / "site", ROOT / "plugins" / "example")
    by_loss, by_quantile = map(float, python(site, "-c", SCRIPT).split())
    assert by_loss == pytest.approx(by_quantile, rel=1e-3)
    assert "lifetest-example" in python(site, "-m", "lifetest", "plugins", "loss")
    assert "cube_root" in python(site, "-m", "lifetest", "fit", "--help")

    (tmp_path / "test.RIG").write_text("FAIL 0.2\nFAIL 0.5\nFAIL 0.9\nFAIL 1.4\nSTOP 2\n")
    command = ["fit", "test.RIG", "-d", "chen", "-e", "spread(0.1)", "--interval", "cube_root"]
    printed = python(site, "-m", "lifetest", *command)
    for words in ("chen fitted by mle", "4 failed, 1 removed", "spread(0.1)", "cube_root"):
        assert words in printed
    (tmp_path / "fit.json").write_text(python(site, "-m", "lifetest", *command, "--json"))

    (tmp_path / "study.toml").write_text(STUDY)
    python(site, "-m", "lifetest", "study", "study.toml", "--out", "out", "--workers", 2)
    with (tmp_path / "out" / "results.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["quantity"] != "spread(0.1)"]

    def figures(metric):
        return [float(row["value"]) for row in rows if row["metric"] == metric]

    assert figures("mean") == pytest.approx([0.8, 0.8], abs=0.1)
    assert figures("overshoot") == pytest.approx([0.5, 0.5], abs=0.15)
    assert figures("coverage") == pytest.approx([0.95], abs=0.045)
    assert figures("rejection") == pytest.approx([0.05], abs=0.045)

    # This process lacks the package.
    assert len(lt.load(tmp_path / "out").select(metric="overshoot")) == 4
    with pytest.raises(lt.DataError, match="chen, from the package lifetest-example"):
        lt.load(tmp_path / "fit.json")
    status, _, error = cli("study", tmp_path / "study.toml", "--out", tmp_path / "out")
    assert (status, "halving, from the package lifetest-example" in error) == (2, True)


@pytest.mark.slow
def test_new_plugins_install_and_pass_as_generated(cli, tmp_path):
    for kind in KINDS:
        assert cli("new", f"my-{kind}", "--kind", kind, "--out", tmp_path)[0] == 0
    folders = sorted(tmp_path.iterdir())
    install(site := tmp_path / "site", *folders)
    assert "passed" in python(site, "-m", "lifetest", "check", "my-distribution")
    assert " passed" in python(site, "-m", "pytest", "-q", "-p", "no:hypothesispytest", *folders)


@pytest.mark.parametrize("kind", KINDS)
def test_new_writes_a_package(cli, tmp_path, kind):
    assert cli("new", "mine", "--kind", kind, "--out", tmp_path)[0] == 0
    (folder,) = tmp_path.iterdir()
    project = tomllib.loads((folder / "pyproject.toml").read_text("utf-8"))["project"]
    module = project["entry-points"]["lifetest"]["mine"]
    assert runpy.run_path(str(folder / f"{module}.py"))["Mine"].kind == kind


@pytest.mark.parametrize("name", ["../up", "two words", "9lives", "weibull", "none", "taken"])
def test_new_refuses_bad_names_and_existing_folders(cli, tmp_path, name):
    (tmp_path / "taken").mkdir()
    assert cli("new", name, "--out", tmp_path)[0] == 2
    assert [path.name for path in tmp_path.rglob("*")] == ["taken"]
