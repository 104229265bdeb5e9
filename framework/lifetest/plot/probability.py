"""Probability plots. Their plotting positions come from Kaplan–Meier, so censoring is allowed."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from lifetest.errors import DataError
from lifetest.numerics.arrays import Array
from lifetest.plot.models import Model, Models, as_models
from lifetest.plot.observed import staircase
from lifetest.plot.style import GREY, INK, axes, legend, line_style, scale_to_suit
from lifetest.records.sample import Sample

_MARKERS = "os^Dv"
_PERCENTS = np.array([1e-4, 1e-3, 0.01, 0.1, 0.5, 1, 2, 5, 10, 20, 30, 50, 70, 90, 99, 99.9])


def qq(fits: Models, ax: Axes | None = None) -> Axes:
    """Failure times against the model's quantiles."""
    sample, models = as_models(fits)
    time, share = _positions(sample, models)
    ax = axes(ax, "Q–Q plot", "model quantile", "failure time")
    return _against_diagonal(ax, models, [model.curve("ppf", share) for model in models], time)


def pp(fits: Models, ax: Axes | None = None) -> Axes:
    """The share failed against the model's probability."""
    sample, models = as_models(fits)
    time, share = _positions(sample, models)
    ax = axes(ax, "P–P plot", "model probability", "share failed")
    return _against_diagonal(ax, models, [model.curve("cdf", time) for model in models], share)


def weibull(fits: Models | Sample, ax: Axes | None = None) -> Axes:
    """Weibull paper, on which a Weibull distribution is a straight line."""
    sample, models = as_models(fits)
    time, share = _positions(sample, models)
    if not time.any():
        raise DataError("A Weibull plot needs a failure after time 0.")
    time, height = time[time > 0], np.log(-np.log1p(-share[time > 0]))
    ax = axes(ax, "Weibull plot", "time", "percent failed")
    ax.plot(time, height, "o", color=INK, markersize=4, label="failures")
    stretch = (time[-1] / time[0]) ** 0.08 if len(time) > 1 else 2.0
    grid = np.geomspace(time[0] / stretch, time[-1] * stretch, 120)
    for index, model in enumerate(models):
        with np.errstate(divide="ignore"):
            curve = np.log(model.curve("cumulative_hazard", grid))
        ax.plot(grid, curve, **line_style(index), linewidth=1.8, label=model.label)
    scale_to_suit(ax, "x", grid, always_log=True)
    ax.set_yticks(np.log(-np.log1p(-_PERCENTS / 100)), [f"{percent:g}" for percent in _PERCENTS])
    ax.yaxis.set_minor_locator(NullLocator())
    ax.set(xlim=(grid[0], grid[-1]), ylim=(height[0] - 0.6, height[-1] + 0.6))
    ax.grid(color="#E5E5E5", linewidth=0.6)
    return legend(ax)


def _positions(sample: Sample, models: list[Model]) -> tuple[Array, Array]:
    time, share = staircase(sample, models).positions()
    if not time.size:
        raise DataError("A probability plot needs a failure, and a unit that outlived an interval.")
    rows = np.arange(len(time))
    # More points than a figure can show would only be slow; both tails are kept whole.
    if len(rows) > 2000:
        rows = np.concatenate([rows[:300], rows[300 : -300 : len(rows) // 1000], rows[-300:]])
    return time[rows], share[rows]


def _against_diagonal(ax: Axes, models: list[Model], expected: list[Array], seen: Array) -> Axes:
    ax.axline((seen[0], seen[0]), slope=1, color=GREY, linewidth=1)
    for index, (model, x) in enumerate(zip(models, expected, strict=True)):
        marker, colour = _MARKERS[index % len(_MARKERS)], line_style(index)["color"]
        ax.plot(x, seen, marker, color=colour, markersize=4, alpha=0.8, label=model.label)
    return legend(ax)
