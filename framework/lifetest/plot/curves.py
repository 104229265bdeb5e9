"""Survival, hazard and density, beside what the sample shows without a model."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from lifetest.core.records.sample import Sample, is_complete, windows_in
from lifetest.inference.results.choice import QUICK, IntervalLike
from lifetest.inference.results.documents import percent
from lifetest.numerics.arrays import Array
from lifetest.plot.layers import Layer, canvas_of
from lifetest.plot.observed import Staircase, staircase
from lifetest.plot.series import Curve, Drawables, Series, series_of, time_label, time_range
from lifetest.plot.style import GREY, axes, legend

_MAX_MARKS = 300


def survival(
    fits: Drawables,
    ax: Axes | None = None,
    *,
    level: float = 0.95,
    method: IntervalLike = QUICK,
    label: str | None = None,
    until: float | None = None,
) -> Axes:
    """Draw the fitted survival curve over the nonparametric estimate.

    A lone model also gets its band.

    Parameters
    ----------
    fits : Fit, Posterior, Under, GroupFits, Sample, Distribution, or a list of them
        What to draw. Each sample, group or level gets its own colour.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default there is a new figure.
    level : float, default 0.95
        The level of the intervals.
    method : str or IntervalMethod, default "transformed"
        The interval method of a fit.
    label : str, optional
        A name for the legend.
    until : float, optional
        The time to draw up to, if that is beyond the data.

    Returns
    -------
    matplotlib.axes.Axes
    """
    series = series_of(fits)
    ax = axes(ax, "Survival", time_label(series), "probability of surviving")
    canvas = canvas_of(ax)
    span = _span(series, until)
    layers = canvas.layers(series, label)
    lowest = 1.0
    for layer in layers:
        if layer.series.sample is not None:
            steps = staircase(layer.series.sample, layer.series.curves, level)
            _draw_steps(ax, layer, layer.series.sample, steps, level if len(layers) == 1 else None)
            lowest = steps.survival.min(initial=lowest)
    curves = _draw(ax, layers, "sf", span, level, method)
    lowest = min([lowest, *map(np.nanmin, curves)])
    lowest = 0.0 if lowest == 1 else lowest  # with no failures there is nothing to zoom in on
    floor = 0 if lowest < 0.7 else lowest - 0.1 * (1 - lowest) - 1e-4
    canvas.widen(ax, xlim=span, ylim=(floor, 1 + 0.02 * (1 - lowest) + 1e-4))
    return legend(ax)


def hazard(
    fits: Drawables,
    ax: Axes | None = None,
    *,
    level: float = 0.95,
    method: IntervalLike = QUICK,
    label: str | None = None,
) -> Axes:
    """Draw the fitted hazard over the failures per unit of time on test in a few periods.

    Parameters
    ----------
    fits : Fit, Posterior, Under, GroupFits, Sample, Distribution, or a list of them
        What to draw. Each sample, group or level gets its own colour.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default there is a new figure.
    level : float, default 0.95
        The level of the intervals.
    method : str or IntervalMethod, default "transformed"
        The interval method of a fit.
    label : str, optional
        A name for the legend.

    Returns
    -------
    matplotlib.axes.Axes
    """
    series = series_of(fits)
    ax = axes(ax, "Hazard", time_label(series), "failures per unit of time")
    canvas = canvas_of(ax)
    span = _span(series)
    layers = canvas.layers(series, label)
    seen = [np.zeros(1)]
    for layer in layers:
        if (sample := layer.series.sample) is not None:
            edges = _bins(sample, span[0], 8)
            words = layer.label("observed, by period")
            with np.errstate(all="ignore"):
                seen.append(_rates(sample, edges, layer.series.curves))
            ax.stairs(
                seen[-1], edges, baseline=None, color=layer.colour, linewidth=1.1, label=words
            )
    heights = _draw(ax, layers, "hazard", span, level, method)
    canvas.widen(ax, xlim=span, ylim=(0, _ceiling(np.hstack(seen), heights)))
    return legend(ax)


def density(fits: Drawables, ax: Axes | None = None, *, label: str | None = None) -> Axes:
    """Draw the fitted density over a histogram that allows for censoring.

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
    series = series_of(fits)
    ax = axes(ax, "Density", time_label(series), "density")
    canvas = canvas_of(ax)
    span = _span(series)
    layers = canvas.layers(series, label)
    seen = [np.zeros(1)]
    for layer in layers:
        if (sample := layer.series.sample) is not None:
            steps = staircase(sample, layer.series.curves)
            edges = _bins(sample, span[0], 40)
            seen.append(-np.diff(_surviving(steps, edges)) / np.diff(edges))
            words = layer.label("sample" if is_complete(sample) else f"{steps.name} masses")
            ax.bar(
                edges[:-1],
                seen[-1],
                np.diff(edges),
                label=words,
                color=layer.colour,
                alpha=0.18,
                edgecolor="white",
                align="edge",
            )
    curves = _draw(ax, layers, "pdf", span, None, "")
    canvas.widen(ax, xlim=span, ylim=(0, _ceiling(np.hstack(seen), curves)))
    return legend(ax)


def _draw_steps(
    ax: Axes, layer: Layer, sample: Sample, steps: Staircase, level: float | None
) -> None:
    estimate = np.append(steps.top, steps.survival)
    start = min(sample.time[0], 0)
    corners = [start, *np.column_stack([steps.start, steps.time]).ravel(), sample.time[-1]]
    words = layer.label(steps.name)
    ax.plot(corners, np.repeat(estimate, 2), color=layer.colour, linewidth=1.1, label=words)
    if steps.band and level:
        # Each step runs to the next time, where the band may already be undefined.
        edges = np.repeat(np.append(start, steps.time), 2)[1:-1]
        low, high = (np.repeat(np.append(steps.top, y[:-1]), 2) for y in steps.band)
        words = f"its {percent(level)} band"
        ax.fill_between(edges, low, high, color=GREY, alpha=0.18, linewidth=0, label=words)
    left = np.unique(sample.time[sample.removed > 0])
    if 0 < len(left) <= _MAX_MARKS:
        heights = estimate[np.searchsorted(steps.time, left, side="right")]
        words = "_" if layer.name else "suspensions"
        ax.plot(left, heights, "|", color=layer.colour, markersize=10, label=words)


def _rates(sample: Sample, edges: Array, curves: list[Curve]) -> Array:
    if windows_in(sample):
        return -np.diff(np.log(_surviving(staircase(sample, curves), edges))) / np.diff(edges)
    exposure = [(sample.failed + sample.removed) @ np.minimum(sample.time, t) for t in edges]
    return np.histogram(sample.time, edges, weights=sample.failed)[0] / np.diff(exposure)


def _surviving(steps: Staircase, edges: Array) -> Array:
    """At the edges of bins, with the mass of an interval spread evenly over it."""
    corners = np.column_stack([np.nextafter(steps.start, -np.inf), steps.time]).ravel()
    heights = np.repeat(np.append(steps.top, steps.survival), 2)[1:-1]
    if not corners.size:
        return np.full(len(edges), steps.top)
    return np.append(steps.top, np.interp(edges[1:], corners, heights))


def _draw(
    ax: Axes,
    layers: list[Layer],
    function: str,
    span: tuple[float, float],
    level: float | None,
    method: IntervalLike,
) -> list[Array]:
    """Gives the curves, and the top of the band if there is one."""
    times = span[0] + (span[1] - span[0]) * np.linspace(0.03, 1, 160) ** 1.5
    drawn = []
    pairs = [(layer, *pair) for layer in layers for pair in layer.curves()]
    for layer, curve, style in pairs:
        drawn.append(curve.at(function, times))
        ax.plot(times, drawn[-1], **style, linewidth=1.8, label=layer.label(curve.label))
        if level and len(pairs) == 1 and (limiter := curve.limiter(method)):
            of = "hazard" if function == "hazard" else "cumulative_hazard"
            band = curve.band(of, times, (1 - level) / 2, limiter)
            if function != "hazard":
                band = np.exp(-band)
            drawn.append(band[1])
            words = f"its {percent(level)} limits ({limiter.name})"
            ax.fill_between(times, *band, color=style["color"], alpha=0.18, lw=0, label=words)
    return drawn


def _span(series: list[Series], until: float | None = None) -> tuple[float, float]:
    """From 0, unless all the times crowd far from it."""
    first, last = time_range(series)
    last = max(last, until or last) or 1.0
    margin = 0.25 * (last - first)
    if (first > 0.6 * last or first < 0) and margin:
        return first - margin, last + margin / 2
    return 0.0, 1.05 * last


def _bins(sample: Sample, start: float, most: int) -> Array:
    if sample.since is not None and len(edges := np.union1d(sample.since, sample.time)) <= 25:
        return edges
    count = int(np.clip(np.ceil(np.sqrt(sample.failures) * 1.3), 1, most))
    return np.linspace(start, sample.time[-1] or 1.0, count + 1)


def _ceiling(observed: Array, curves: list[Array]) -> float:
    """An axis limit that holds the curves and the band, but for a spike near 0."""
    later = (curve[len(curve) // 8 :] for curve in curves)
    known = [values[np.isfinite(values)].max(initial=0) for values in (observed, *later)]
    return 1.15 * max(known) or 1.0
