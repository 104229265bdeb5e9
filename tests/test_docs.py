"""Every example in the manual runs, and prints what the page shows."""

import re
import shlex
import subprocess
import sys

import matplotlib
import matplotlib.pyplot as plt
import pytest

from support import ROOT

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
    [p for p in PAGES if re.search("```(python|console)", p.read_text("utf-8"))],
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
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("paper", sorted(path.parent.name for path in PAPERS.glob("*/study.toml")))
def test_a_paper_at_a_small_size(paper, tmp_path):
    small = ["--replications", "4", "--workers", "1", "--into", tmp_path]
    subprocess.run([sys.executable, PAPERS / "regenerate.py", paper, *small], check=True)

    def verdicts(folder):
        page = (folder / paper / "README.md").read_text("utf-8")
        return re.findall(r"\| (yes|no) \|\n", page[: page.index("<!-- study -->")])

    assert verdicts(tmp_path) == verdicts(PAPERS)
    assert "yes" in verdicts(tmp_path)
    assert (tmp_path / paper / "figure.png").stat().st_size > 10_000
