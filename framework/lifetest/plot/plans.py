"""The risks of a demonstration or an acceptance plan."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter
from scipy.interpolate import PchipInterpolator

from lifetest.analysis.planning.acceptance import AcceptancePlan
from lifetest.analysis.planning.demonstration import Demonstration
from lifetest.errors import SpecError
from lifetest.plot.style import COLOURS, axes, legend, line_style


def operating_characteristic(plan: Demonstration | AcceptancePlan, ax: Axes | None = None) -> Axes:
    """Draw the chance of passing against the true value.

    Parameters
    ----------
    plan : Demonstration or AcceptancePlan
    ax : matplotlib.axes.Axes, optional
        A new figure by default.

    Returns
    -------
    matplotlib.axes.Axes
    """
    if not hasattr(plan, "operating_characteristic"):
        raise SpecError("This needs the result of lt.demonstration or lt.acceptance_plan.")
    marks = plan.operating_characteristic(plan.marks.values())
    usual = plan.operating_characteristic()
    name = usual.columns[0]
    points = {row[name]: row["chance_of_passing"] for row in (*usual, *marks)}
    # Points that differ only by rounding would put a kink in the curve.
    x = np.array(sorted(points))
    x = x[np.append(True, np.diff(x) > 1e-6 * np.ptp(x))]
    ax = axes(ax, usual.title, f"True {name}", "Chance of passing")
    grid = np.linspace(x[0], x[-1], 200)
    ax.plot(grid, PchipInterpolator(x, [points[value] for value in x])(grid), **line_style(0))
    for colour, word, row in zip(COLOURS[1:], plan.marks, marks, strict=False):
        label = f"{word}: {row[name]:.6g} passes {row['chance_of_passing']:.1%} of tests"
        ax.plot(row[name], row["chance_of_passing"], "o", color=colour, label=label)
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.set_ylim(0, 1.02)
    return legend(ax)
