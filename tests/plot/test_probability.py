"""The probability plot, overlays, and the files that hold them."""

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.figure import Figure

import lifetest as lt
from lifetest import plot
from support import FILES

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


@pytest.mark.parametrize(
    ("family", "method"),
    [
        ("weibull3", "integrated"),
        ("weibull", "fisher"),
        ("lognormal", "corrected"),
        ("weibull", ""),
    ],
)
def test_the_band_is_the_table_of_percentiles(family, method):
    data, how = lt.read(FILES / "fatigue.csv"), {"method": method} if method else {}
    result = lt.fit(data, family) if method else lt.posterior(data, family, None, "importance", 1)
    ax = lt.plot.probability(result, Figure().subplots(), mark="B10", **how)
    ticks = dict(
        zip((own.get_text() for own in ax.get_yticklabels()), ax.get_yticks(), strict=True)
    )
    band = ax.collections[0].get_paths()[0]
    for row in lt.percentiles(result, [2, 10, 50, 90], **how):
        height, slack = (
            ticks[f"{row['percent_failed']:g}"],
            0.001 if row["percent_failed"] == 10 else 0.01,
        )
        for limit, inwards in ((row["lower"], 1), (row["upper"], -1)):
            if ax.get_xlim()[0] < limit / 1.02 < limit * 1.02 < ax.get_xlim()[1]:
                assert band.contains_point((limit * (1 + inwards * slack), height))
                assert not band.contains_point((limit * (1 - inwards * slack), height))


def test_each_family_of_a_comparison_has_its_own_paper():
    figure = lt.plot.comparison(lt.compare(lt.read(FILES / "fatigue.csv"), "engineering"), Figure())
    scales = {
        ax.get_title("left").split("\n")[0].partition(" ")[2]: ax.get_xscale() for ax in figure.axes
    }
    assert (len(scales), scales["normal"], scales["lognormal"]) == (10, "linear", "log")
