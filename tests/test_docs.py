"""Every example in the manual runs, and prints what the page shows."""

import csv
import re
import runpy
import shlex
import subprocess
import sys

import matplotlib
import matplotlib.pyplot as plt
import pytest

from support import ROOT, slow

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PAPERS = ROOT / "docs" / "papers"
NUMBER = re.compile(r"\d+(?:\.\d*)?(?:e[-+]\d+)?")
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```$', re.DOTALL | re.MULTILINE)


def assert_shows(shown, printed, code):
    """A sampler's draws follow the last digits of the arithmetic, which differ between machines."""
    if shown == "...\n":
        assert printed
        return
    words = [re.sub(r"-{2,}", "-", NUMBER.sub("#", text)).split() for text in (shown, printed)]
    assert words[0] == words[1], printed
    numbers = [list(map(float, NUMBER.findall(text))) for text in (shown, printed)]
    sampled = re.search(r"post|predict|study|results", code)
    assert numbers[1] == pytest.approx(numbers[0], rel=0.03 if sampled else 1e-3), printed


@pytest.mark.parametrize(
    "page",
    [
        slow(page) if page.name == "your-paper.md" else page  # it runs a paper's whole study
        for page in PAGES
        if re.search("```(python|console)", page.read_text("utf-8"))
    ],
    ids=lambda p: p.name,
)
def test_examples(page, cli, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    matplotlib.use("Agg")
    names, printed, code = {"__name__": "example"}, "", ""
    for language, title, body in BLOCK.findall(page.read_text("utf-8")):
        if title:
            (tmp_path / title).write_text(body, "utf-8")
        elif language == "python":
            exec(compile(body, str(page), "exec"), names)
            printed, code = capsys.readouterr().out, body
        elif language == "text":
            assert_shows(body, printed, code)
        elif language == "console":
            for example in body.split("$ lifetest ")[1:]:
                command, _, shown = example.partition("\n")
                status, out, err = cli(*shlex.split(command))
                assert (status, err) == (0, "")
                assert_shows(shown, out, command)
    plt.close("all")


@pytest.mark.parametrize(
    "page", PAGES + sorted(PAPERS.glob("**/README.md")), ids=lambda p: str(p.relative_to(ROOT))
)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path
        assert target.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


@pytest.mark.slow
@pytest.mark.parametrize("paper", sorted(path.parent.name for path in PAPERS.glob("*/study.toml")))
def test_a_paper_at_a_small_size(paper, tmp_path):
    small = ["--replications", "4", "--workers", "1", "--into", tmp_path]
    subprocess.run([sys.executable, PAPERS / "regenerate.py", paper, *small], check=True)

    def verdicts(folder):
        page = (folder / paper / "real-data.md").read_text("utf-8")
        return re.findall(r"\| (yes|no) (?=\|)", page)

    def figures(folder):
        """Which figures are compared, and which of them do not exist."""
        with (folder / paper / "simulation.csv").open(encoding="utf-8") as file:
            return [
                (row["scheme"], row.get("published"), row.get("verdict") == "does not exist")
                for row in csv.DictReader(file)
            ]

    assert verdicts(tmp_path) == verdicts(PAPERS)
    assert "yes" in verdicts(tmp_path)
    assert figures(tmp_path) == figures(PAPERS) != []
    assert (tmp_path / paper / "figure.png").stat().st_size > 10_000


@pytest.mark.parametrize(
    ("published", "changes", "verdict"),
    [
        ("1.05", {}, "agrees"),
        ("1.07", {}, "differs"),
        ("1.05", {"replications": 250}, "differs"),
        ("1.05", {"dominated": True}, "cannot tell"),
        ("1.05", {"mcse": 0.3}, "cannot tell"),
    ],
)
def test_the_verdict_on_a_published_figure(published, changes, verdict):
    judge = runpy.run_path(str(PAPERS / "agreement.py"))["judge"]
    ours = {"value": 1.0, "mcse": 0.01, "replications": 1000, "dominated": False} | changes
    assert judge({"published": published}, ours, 1000)[0] == verdict


def test_a_published_mean_that_does_not_exist_gets_no_other_verdict():
    with (PAPERS / "salem_2023" / "simulation.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["metric"] in ("mean", "mse")]
    short = [row for row in rows if (row["method"], row["quantity"]) == ("ML", "alpha")]
    assert {row["verdict"] for row in short} == {"does not exist"}
    assert all(int(row["used"]) < 1000 for row in short)
