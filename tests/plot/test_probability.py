"""The probability plot, overlays, and the files that hold them."""

import re
import shlex

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pytest

import lifetest as lt
from lifetest import plot
from lifetest.cli import app
from lifetest.cli.examples import EXAMPLES

matplotlib.use("Agg")
DATA = lt.scheme("type2(40, 8)").simulate("weibull(2, 100)", seed=1)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def labels(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize("family", ["weibull", "lognormal", "normal", "gamma"])
def test_a_family_is_straight_on_its_own_paper(family):
    fit = lt.fit(DATA, family)
    ax = plot.probability(fit, mark="B50", level=None)
    x, y = next(line for line in ax.lines if line.get_label() == family).get_data()
    assert np.corrcoef(x if family == "normal" else np.log(x), y)[0, 1] == pytest.approx(1)
    assert ax.get_xlim()[1] > fit.estimate("median")


def test_the_band_is_the_corrected_interval():
    fit = lt.fit(DATA, "weibull")
    ax = plot.probability(fit, mark="B10")
    x, height = ax.collections[0].get_paths()[0].vertices.T
    time = np.unique(x)[57]
    drawn = np.exp(-np.exp(np.unique(height[x == time])))[::-1]
    assert drawn == pytest.approx(fit.interval(lt.survival(time), method="corrected"), rel=1e-3)
    assert "({:.4g} to {:.4g})".format(*fit.interval("B10", method="corrected")) in " ".join(
        labels(ax)
    )


@pytest.mark.parametrize(
    "draw", [plot.probability, plot.weibull, plot.survival, plot.hazard, plot.density]
)
def test_a_second_sample_keeps_the_first_in_view(draw):
    ax = draw(lt.fit(DATA, "weibull"))
    low, high = ax.get_xlim()
    draw(lt.fit(lt.Sample(DATA.time / 50, DATA.failed, DATA.removed), "weibull"), ax)
    assert ax.get_xlim()[0] <= low < high <= ax.get_xlim()[1]
    assert len({line.get_color() for line in ax.lines if line.get_linewidth() == 1.8}) == 2
    assert any("sample 2" in label for label in labels(ax))
    assert labels(draw(["weibull(2, 100)", lt.distribution("gamma(2, 40)")]))[-1].startswith(
        "gamma"
    )


@pytest.mark.parametrize(
    ("suffix", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]
)
def test_files(suffix, start, tmp_path):
    plot.save(DATA, path := tmp_path / f"a.{suffix}", title="$5 < $6")
    assert path.read_bytes().startswith(start)


def test_a_picture_is_not_a_report(cli, tmp_path):
    assert cli("fit", "aircon", "-d", "weibull", "--report", tmp_path / "w.png")[0] == 2
    assert cli("fit", "aircon", "-d", "weibull", "--plot", tmp_path / "w.html")[0] == 2
    assert not list(tmp_path.iterdir())


def test_a_report_opens_with_the_answer(tmp_path):
    fit = lt.fit(DATA, "weibull")
    lt.report.write(
        fit, page := tmp_path / "a.html", title="<Pumps>", quantities="B10", side="lower"
    )
    text = page.read_text("utf-8")
    assert re.search(
        rf"&lt;Pumps&gt;</h1>\n.*10% of units fail is.*at least {fit.bound('B10', 'lower'):.4g}",
        text,
    )
    assert text.index("<img") < text.index("<table") < text.index("Diagnostics")


def test_residuals_lie_on_the_diagonal():
    truth = "accelerated(weibull(2, 1), x=power(-3, reference=1))"
    plan = lt.scheme(
        "arms(under(type1(900, 1), x=1), under(type1(900, 1), x=steps([1, 2], times=[0.5])))"
    )
    fit = lt.fit(plan.simulate(truth, seed=1), truth)
    x, y = plot.residuals(fit).lines[1].get_data()
    assert np.exp(-y) == pytest.approx(np.exp(-x), abs=0.04)
    stress, median = plot.life_stress(fit.under(x=0.5)).lines[1].get_data()
    assert median[0] == pytest.approx(fit.estimate(f"median(x={stress[0]})"))


def test_the_examples_in_the_help_use_real_options(cli):
    assert set(EXAMPLES) == {command.callback.__name__ for command in app.registered_commands}
    for command, examples in EXAMPLES.items():
        options = cli(command, "--help")[1].partition("Examples:")[0]
        flags = [word for line in examples for word in shlex.split(line) if word.startswith("-")]
        assert all(flag in options for flag in flags)
