import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import lifetest as lt
from lifetest import plot
from support import FILES, close, quiet_fit

matplotlib.use("Agg")
DATA = lt.dataset("head_neck_rt_s1")


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def fit():
    return lt.fit(DATA, "weibull")


@pytest.fixture(scope="module")
def post():
    return lt.posterior(DATA, "EE", sampler="mh(4, 2000)", seed=1)


def line(ax, label):
    (found,) = (line for line in ax.lines if line.get_label() == label)
    return found.get_data()


@pytest.mark.parametrize(
    ("draw", "function"), [("survival", "sf"), ("hazard", "hazard"), ("density", "pdf")]
)
def test_curves_are_the_fitted_ones_on_the_axes_given(fit, post, draw, function):
    _, ax = plt.subplots()
    assert getattr(plot, draw)([fit, post], ax=ax) is ax
    x, y = line(ax, "weibull")
    assert y == close(getattr(fit.distribution, function)(x))
    assert len(line(ax, "exponentiated_exponential (posterior)")[0]) == len(x)


def test_probability_plots_are_straight_under_heavy_censoring():
    plan = lt.scheme("progressive('1500, 0*499, 1000, 0*498, 500')")
    fit = lt.fit(plan.simulate("weibull(2, 3)", seed=1), "weibull")
    for draw, slack in ((plot.pp, 0.04), (plot.qq, 0.15)):
        x, y = line(draw(fit), "weibull")
        assert y == pytest.approx(x, abs=slack)
    x, y = line(plot.weibull(fit), "failures")
    assert stats.linregress(np.log(x), y).slope == close(2, 0.08)


def test_the_histogram_holds_the_kaplan_meier_mass(fit):
    area = sum(bar.get_width() * bar.get_height() for bar in plot.density(fit).patches)
    assert area == close(1 - lt.kaplan_meier(DATA).survival[-1])


def test_the_profile_is_that_of_refits(fit):
    x, y = plot.profile(fit, "scale").lines[0].get_data()
    refits = [lt.fit(DATA, "weibull", fixed={"scale": value}).loglik for value in x[::20]]
    assert y[::20] == pytest.approx(np.array(refits) - fit.loglik, abs=1e-6)


def test_contours_lie_at_the_chi_squared_levels(fit):
    x, y = plot.contour(fit).collections[1].get_paths()[1].vertices.T
    fall = fit.loglik - lt.log_likelihood(DATA, lt.distribution("weibull", x, y))
    assert fall == pytest.approx(stats.chi2.ppf(0.95, 2) / 2, abs=0.01)


def test_a_fit_with_no_maximum_is_labelled():
    fit = quiet_fit(lt.dataset("turbochargers"), "NH")
    for draw in (plot.survival, plot.profile, plot.contour):
        assert any("no maximum" in t.get_text() for t in draw(fit).findobj(matplotlib.text.Text))


def test_posterior_figures(post):
    assert np.array_equal(plot.trace(post, "beta").lines[1].get_ydata(), post.draws["beta"][1])
    assert plot.autocorrelation(post).patches[0].get_height() == 1
    x, y = plot.posterior(post, "survival(100)").lines[0].get_data()
    assert np.trapezoid(y, x) == close(1, 0.01)
    prediction = lt.predict(post, rank=3, size=9, alive_at=129)
    x, y = line(plot.predictive(prediction), "failure 3 of 9 alive at 129")
    assert np.trapezoid(y, x) == close(0.995, 0.005)
    with pytest.raises(lt.SpecError, match="no Markov chains"):
        plot.trace(lt.posterior(DATA, "EE", sampler="importance", seed=1))


def test_the_timeline_counts_the_withdrawals():
    assert [label.get_text() for label in plot.timeline(DATA).texts] == ["9", "9", "3"]


def test_a_study_s_labels_stay_text(cli, tmp_path):
    (file := tmp_path / "s.toml").write_text(
        "replications = 9\ntruth = 'exponential(1)'\n"
        "schemes.'<script>$\\x$' = 'complete(4)'\nmethods.ML.intervals = 'wald'"
    )
    page = tmp_path / "r.html"
    assert cli("study", file, "--out", tmp_path / "out", "--report", page)[0] == 0
    assert "<script>" not in page.read_text("utf-8")
    assert page.read_text("utf-8").count("<img") == 2
    results = lt.load(tmp_path / "out")
    expected = results.select(metric="bias")[0]["value"]
    assert plot.heatmap(results, "bias").images[0].get_array()[0, 0] == expected


def test_a_survival_band_has_the_limits_of_the_table():
    fit = lt.fit(lt.read(FILES / "fatigue.csv"), "weibull3")
    outline = lt.plot.survival(fit, Figure().subplots()).collections[-1].get_paths()[0].vertices
    for time in np.unique(outline[:, 0])[::12]:
        drawn = outline[outline[:, 0] == time, 1]
        assert (min(drawn), max(drawn)) == pytest.approx(fit.interval(lt.survival(time)), abs=0.01)
