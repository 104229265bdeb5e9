"""The failures to come."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from lifetest.analysis.predicting.forecast import Forecast, source_of
from lifetest.errors import SpecError
from lifetest.inference.results.documents import percent
from lifetest.plot.series import Series, time_label
from lifetest.plot.style import COLOURS, INK, axes, legend


def forecast(
    result: Forecast, ax: Axes | None = None, *, level: float = 0.95, title: str | None = None
) -> Axes:
    """Draw the failures expected in each period, and their running total.

    Parameters
    ----------
    result : Forecast
    ax : matplotlib.axes.Axes, optional
        A new figure by default.
    level : float
        The level of the prediction intervals.
    title : str, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    if not isinstance(result, Forecast):
        raise SpecError("Give the result of lt.forecast.")
    table = result.summary(level=level)
    source = source_of(result).sample.source
    start, end, mean, low, high = (
        np.array(table[k]) for k in ("from", "to", "failures", "lower", "upper")
    )
    unit = source and (source.unit or time_label([Series(source_of(result).sample, [])]))
    ax = axes(ax, title or "Failures to come", f"{unit or 'time'} from now", "failures")
    middle = (start + end) / 2
    words = f"{percent(level)} prediction interval"
    ax.bar(middle, mean, 0.8 * (end - start), color=COLOURS[0], alpha=0.55, label="in each period")
    ax.vlines(middle, low, high, INK, linewidth=1.2, label=words)
    if len(end) > 1:
        total, least, most = (
            np.append(0, table[k]) for k in ("total", "total_lower", "total_upper")
        )
        ax.plot(np.append(0, end), total, "o-", color=COLOURS[1], ms=3, label="running total")
        ax.fill_between(
            np.append(0, end), least, most, color=COLOURS[1], alpha=0.15, lw=0, label=f"its {words}"
        )
    if cost := result.cost:
        scale = ax.secondary_yaxis(
            "right", functions=(lambda n: np.multiply(n, cost), lambda c: np.divide(c, cost))
        )
        scale.set_ylabel("cost")
    ax.set(xlim=(0, end[-1] * 1.02), ylim=(0, None))
    return legend(ax, "upper left")
