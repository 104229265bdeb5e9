"""Survival, hazard and density, beside what the sample shows without a model."""

import numpy as np
from matplotlib.axes import Axes

from lifetest.numerics.arrays import Array
from lifetest.plot.models import Model, Models, as_models
from lifetest.plot.observed import Staircase, staircase
from lifetest.plot.style import GREY, INK, axes, legend, line_style
from lifetest.records.sample import Sample, is_complete, windows_in
from lifetest.results import percent

_MAX_MARKS = 300


def survival(fits: Models | Sample, ax: Axes | None = None, *, level: float = 0.95) -> Axes:
    """Fitted survival over the Kaplan–Meier estimate. A lone model also gets its band."""
    sample, models = as_models(fits)
    ax = axes(ax, "Survival", "time", "probability of surviving")
    steps = staircase(sample, models, level)
    estimate = np.append(steps.top, steps.survival)
    if steps.band:
        # Each step runs to the next time, where the band may already be undefined.
        edges = np.repeat(np.append(0, steps.time), 2)[1:-1]
        low, high = (np.repeat(np.append(steps.top, y[:-1]), 2) for y in steps.band)
        label = f"its {percent(level)} band"
        ax.fill_between(edges, low, high, color=GREY, alpha=0.18, linewidth=0, label=label)
    corners = [0, *np.column_stack([steps.start, steps.time]).ravel(), sample.time[-1]]
    (line,) = ax.plot(corners, np.repeat(estimate, 2), color=INK, linewidth=1.1, label=steps.name)
    left = np.unique(sample.time[sample.removed > 0])
    if 0 < len(left) <= _MAX_MARKS:
        heights = estimate[np.searchsorted(steps.time, left, side="right")]
        ax.plot(left, heights, "|", color=INK, markersize=10, label="units removed")
    _draw(ax, models, "sf", _times(sample), level)
    ax.set(
        xlim=_span(sample),
        ylim=(0 if estimate[-1] < 0.7 else None, 1 + 0.02 * (1 - estimate[-1]) + 1e-4),
    )
    handles = ax.get_legend_handles_labels()[0]
    handles.sort(key=lambda handle: handle is not line)
    return legend(ax, handles=handles)


def hazard(fits: Models, ax: Axes | None = None, *, level: float = 0.95) -> Axes:
    """The fitted hazard, over failures per unit of time on test in a few periods."""
    sample, models = as_models(fits)
    ax, edges = axes(ax, "Hazard", "time", "failures per unit of time"), _bins(sample, 8)
    with np.errstate(all="ignore"):
        rates = _rates(sample, edges, models)
    ax.stairs(rates, edges, baseline=None, color=INK, linewidth=1.1, label="observed, by period")
    heights = _draw(ax, models, "hazard", _times(sample), level)
    ax.set(xlim=_span(sample), ylim=(0, _ceiling(rates, heights, 1.5)))
    return legend(ax)


def density(fits: Models | Sample, ax: Axes | None = None) -> Axes:
    """The fitted density over a histogram of the Kaplan–Meier masses, valid under censoring."""
    sample, models = as_models(fits)
    ax, steps = axes(ax, "Density", "time", "density"), staircase(sample, models)
    edges = _bins(sample, 40)
    heights = -np.diff(_surviving(steps, edges)) / np.diff(edges)
    label = "sample" if is_complete(sample) else f"{steps.name} masses"
    ax.bar(
        edges[:-1],
        heights,
        np.diff(edges),
        align="edge",
        color="#D9D9D9",
        edgecolor="white",
        label=label,
    )
    curves = _draw(ax, models, "pdf", _times(sample), None)
    ax.set(xlim=_span(sample), ylim=(0, _ceiling(heights, curves, 1.25)))
    return legend(ax)


def _rates(sample: Sample, edges: Array, models: list[Model]) -> Array:
    if windows_in(sample):
        return -np.diff(np.log(_surviving(staircase(sample, models), edges))) / np.diff(edges)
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
    ax: Axes, models: list[Model], function: str, times: Array, level: float | None
) -> list[Array]:
    curves = [model.curve(function, times) for model in models]
    for index, (model, curve) in enumerate(zip(models, curves, strict=True)):
        style = line_style(index)
        ax.plot(times, curve, **style, linewidth=1.8, label=model.label)
        if level and len(models) == 1 and (band := model.band(function, times, level)) is not None:
            label = f"its {percent(level)} band"
            ax.fill_between(
                times, *band, color=style["color"], alpha=0.18, linewidth=0, label=label
            )
    return curves


def _span(sample: Sample) -> tuple[float, float]:
    """From 0, unless all the times crowd far from it."""
    first, last = sample.time[0], sample.time[-1] or 1.0
    margin = 0.25 * (last - first)
    if first > 0.6 * last and margin:
        return first - margin, last + margin / 2
    return 0.0, 1.05 * last


def _times(sample: Sample) -> Array:
    start, stop = _span(sample)
    return start + (stop - start) * np.linspace(0.03, 1, 160) ** 1.5


def _bins(sample: Sample, most: int) -> Array:
    count = int(np.clip(np.ceil(np.sqrt(sample.failures) * 1.3), 1, most))
    return np.linspace(_span(sample)[0], sample.time[-1] or 1.0, count + 1)


def _ceiling(observed: Array, curves: list[Array], headroom: float) -> float:
    """An axis limit that a curve's spike at 0 cannot blow up."""
    seen = np.nanmax(np.append(observed[np.isfinite(observed)], 0))
    fitted = max((np.nanquantile(curve, 0.95) for curve in curves), default=0)
    return headroom * (max(seen, min(fitted, 3 * seen)) or fitted or 1.0)
