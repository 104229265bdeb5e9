"""Figures of causes, of tests with no failures and of several conditions, and refusals."""

import math

import numpy as np
import pytest
from matplotlib.figure import Figure

import lifetest as lt
from lifetest import plot

FIT = lt.fit([3, 5, 8, 20], "exponential")
UNFAILED = lt.Sample([100], failed=[0], removed=[10])

REFUSALS = {
    "result of lt.compare": lambda ax: plot.comparison(lt.Table([])),
    "result of lt.forecast": lambda ax: plot.forecast(FIT, ax),
    "result of lt.demonstration": lambda ax: plot.operating_characteristic(FIT, ax),
    "needs a model, and a sample": lambda ax: plot.qq(FIT.sample, ax),
    "two free parameters": lambda ax: plot.contour(FIT, ax=ax),
    "a failure after time 0": lambda ax: plot.weibull(UNFAILED, ax),
    "Only a life can be marked": lambda ax: plot.probability(FIT, ax, mark="rate"),
    "or a list of them": lambda ax: plot.survival([], ax),
    "model with conditions": lambda ax: plot.life_stress(FIT, ax=ax),
}


@pytest.fixture
def ax():
    return Figure().subplots()


def labels(ax):
    return ax.get_legend_handles_labels()[1]


@pytest.mark.parametrize("words", REFUSALS)
def test_refusal(words, ax):
    with pytest.raises(lt.LifetestError, match=words):
        REFUSALS[words](ax)


def test_each_cause_gets_a_line(ax):
    data = lt.Sample([1, 2, 3, 4, 5, 6], cause=list("ababab"))
    plot.probability(lt.fit(data, "competing(exponential)"), ax, level=None)
    assert {"all causes", "a alone", "b alone"} <= set(labels(ax))


def test_a_given_distribution_is_marked_at_its_quantile(ax):
    plot.probability("exponential(1)", ax, mark="median")
    assert f"median = {math.log(2):.4g}" in labels(ax)


@pytest.mark.filterwarnings("ignore::lifetest.LifetestWarning")
def test_with_no_failures_the_line_is_the_weibayes_bound(ax):
    plot.probability(lt.fit(UNFAILED, "weibull", fixed={"shape": 2}), ax)
    scale = math.sqrt(10 * 100**2 / -math.log(0.05))
    assert any(f"(Weibayes): scale = {scale:.4g}," in label for label in labels(ax))


def test_points_are_moved_to_the_level_of_the_other_condition(ax):
    # Maker B's units last exactly twice as long as maker A's.
    conditions = {"volts": [10, 20, 10, 20], "maker": list("AABB")}
    data = lt.Sample([100, 30, 200, 60], conditions=conditions)
    fit = lt.fit(data, "accelerated(exponential, volts=power, maker=factor)")
    plot.life_stress(fit.under(maker="A"), "volts", ax, level=None)
    (points,) = (line for line in ax.lines if line.get_label() == "failures")
    assert np.sort(points.get_ydata()) == pytest.approx([30, 30, 100, 100], rel=1e-4)
