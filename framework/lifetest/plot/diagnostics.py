"""Plots on which a model that fits is the diagonal."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from lifetest.core.families.distribution import Distribution
from lifetest.core.families.members import by_row
from lifetest.core.records.batch import SampleBatch
from lifetest.core.records.sample import Sample, extras_of, windows_in
from lifetest.core.specs.component import built_in
from lifetest.errors import DataError
from lifetest.inference.results.conditions import view_of
from lifetest.inference.results.protocol import Inference, uncertainty_of
from lifetest.plot.layers import canvas_of
from lifetest.plot.observed import positions
from lifetest.plot.series import Curve, Drawables, Series, series_of
from lifetest.plot.style import COLOURS, GREY, axes, legend, scale_to_suit


def qq(fits: Drawables, ax: Axes | None = None, *, label: str | None = None) -> Axes:
    """Draw the failure times against the model's quantiles.

    Parameters
    ----------
    fits : Fit, Posterior, Under, GroupFits, Sample, Distribution, or a list of them
        What to draw. Each sample, group or level gets its own colour.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default there is a new figure.
    label : str, optional
        A name for the legend.

    Returns
    -------
    matplotlib.axes.Axes
    """
    ax = axes(ax, "Q–Q plot", "model quantile", "failure time")
    return _against_diagonal(ax, series_of(fits), "ppf", label)


def pp(fits: Drawables, ax: Axes | None = None, *, label: str | None = None) -> Axes:
    """Draw the share failed against the model's probability.

    Parameters
    ----------
    fits : Fit, Posterior, Under, GroupFits, Sample, Distribution, or a list of them
        What to draw. Each sample, group or level gets its own colour.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default there is a new figure.
    label : str, optional
        A name for the legend.

    Returns
    -------
    matplotlib.axes.Axes
    """
    ax = axes(ax, "P–P plot", "model probability", "share failed")
    return _against_diagonal(ax, series_of(fits), "cdf", label)


def residuals(fit: Inference[float], ax: Axes | None = None) -> Axes:
    """Draw each unit's H(t), under its own conditions, against the exponential.

    Parameters
    ----------
    fit : Fit or Posterior
        If its model is right, the points lie on the diagonal.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default there is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    result = view_of(fit, "A plot of residuals").result
    values = np.median(uncertainty_of(result).even_draws(), axis=0, keepdims=True)
    sample = result.sample
    member = by_row(result.family, values, SampleBatch.of([sample]))
    columns = extras_of(sample)
    spent, *windows = (
        member.cumulative_hazard(time[None])[0]
        for time in (sample.time, *(columns[name] for name in windows_in(sample)))
    )
    # The same record, on the clock of H(t).
    named = dict(zip(windows_in(sample), windows, strict=True))
    record = Sample(spent, sample.failed, sample.removed, **named)
    seen, share = positions(record, [Curve(built_in(Distribution, "exponential", 1), "")])
    expected = -np.log1p(-share[seen > 0])
    seen = seen[seen > 0]
    if not seen.size:
        raise DataError("A plot of residuals needs a failure.")
    ax = axes(ax, "Residuals", "expected under the model", "observed H(t)")
    span = [min(seen.min(), expected.min()) / 1.5, max(seen.max(), expected.max()) * 1.5]
    ax.plot(span, span, color=GREY, linewidth=1, label="a perfect fit")
    ax.plot(expected, seen, "o", color=COLOURS[0], markersize=4, alpha=0.8, label="failures")
    for which in "xy":
        scale_to_suit(ax, which, span, always_log=True)
    return legend(ax, "upper left")


def _against_diagonal(ax: Axes, series: list[Series], function: str, label: str | None) -> Axes:
    is_first = not ax.has_data()
    drawn = []
    for layer in canvas_of(ax).layers([s for s in series if s.sample is not None], label):
        assert layer.series.sample is not None
        time, share = positions(layer.series.sample, layer.series.curves)
        argument, seen = (share, time) if function == "ppf" else (time, share)
        for index, (curve, style) in enumerate(layer.curves() if time.size else ()):
            marker = "os^Dv"[index % 5] if index else layer.marker
            ax.plot(
                curve.at(function, argument),
                seen,
                marker,
                label=layer.label(curve.label),
                color=style["color"],
                markersize=4,
                alpha=0.8,
            )
            drawn.append(seen[0])
    if not drawn:
        raise DataError("A probability plot needs a model, and a sample with at least one failure.")
    if is_first:
        ax.axline((drawn[0], drawn[0]), slope=1, color=GREY, linewidth=1)
    return legend(ax)
