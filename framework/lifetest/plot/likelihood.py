"""The shape of a likelihood."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from scipy.special import ndtri

from lifetest.contracts.estimator import theory_of
from lifetest.core.families.distribution import proper_name
from lifetest.errors import SpecError, one_of
from lifetest.inference.fitting.fit import Fit
from lifetest.inference.fitting.problem import ESTIMATED
from lifetest.inference.fitting.slices import plausible_values, profile_over
from lifetest.inference.results.choice import PROFILE, IntervalLike, interval_method
from lifetest.inference.results.documents import percent, rounded
from lifetest.inference.results.life_tables import choice_of, limits_of
from lifetest.plot.style import COLOURS, GREY, INK, axes, legend, scale_to_suit, text

_REGIONS = np.array([0.99, 0.95, 0.8, 0.5])


def profile(
    fit: Fit,
    parameter: str | None = None,
    ax: Axes | None = None,
    *,
    level: float = 0.95,
    method: IntervalLike = PROFILE,
    side: str | None = None,
) -> Axes:
    """Draw the profile log-likelihood of a parameter, with its interval.

    Parameters
    ----------
    fit : Fit
        The fit.
    parameter : str, optional
        By default it is the first that is free.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default there is a new figure.
    level : float, default 0.95
        The level of the intervals.
    method : str or IntervalMethod, default "profile"
        The method of the shaded interval.
    side : {"lower", "upper"}, optional
        For a one-sided bound.

    Returns
    -------
    matplotlib.axes.Axes
    """
    free = _free(fit)
    name = one_of("free parameter", proper_name(fit.family, parameter or free[0]), free)
    limits = limits_of(fit.under(), name, level, side, method)
    low = limits.get("lower", -np.inf)
    high = limits.get("upper", np.inf)
    grid = plausible_values(fit, name, 81, 1 - (1 - level) / 25)
    top = "maximum" if fit.status in ESTIMATED else "supremum"
    ax = axes(ax, f"Profile of {name}", name, f"{_surface(fit)} less its {top}")
    ax.plot(grid, profile_over(fit, {name: grid}), color=COLOURS[0], linewidth=1.8)
    used = choice_of(fit.under(), name, side, method).first.method
    words = f"{side} bound" if side else "interval"
    span = " to ".join(map(rounded, limits.values()))
    label = f"{percent(level)} {words}: {span} ({text(used.wording)})"
    ax.axvspan(
        max(low, grid[0]),
        min(high, grid[-1]),
        color=COLOURS[0],
        alpha=0.12,
        linewidth=0,
        label=label,
    )
    if (
        used == interval_method(PROFILE)
        and not side
        and (not np.isnan(fit.se[name]) or fit.status not in ESTIMATED)
    ):
        ax.axhline(-(ndtri((1 + level) / 2) ** 2) / 2, color=GREY, linewidth=1, linestyle="--")
    if fit.status in ESTIMATED:
        ax.plot(fit.params[name], 0, "o", color=INK, label=f"estimate: {rounded(fit.params[name])}")
    else:
        ax.axhline(0, color=INK, linewidth=0.8, linestyle=":", label="never reached: no maximum")
    scale_to_suit(ax, "x", grid)
    return legend(ax, "lower center")


def contour(fit: Fit, parameters: Sequence[str] | None = None, ax: Axes | None = None) -> Axes:
    """Draw joint confidence regions for two parameters, with any others profiled out.

    Parameters
    ----------
    fit : Fit
        The fit.
    parameters : pair of str, optional
        By default they are the first two that are free.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default there is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    free = _free(fit)
    names = [
        one_of("free parameter", proper_name(fit.family, n), free) for n in parameters or free[:2]
    ]
    if len(set(names)) != 2 or len(names) != 2:
        raise SpecError("A contour plot needs two free parameters. For one, use profile.")
    count = 25 if len(fit.sample.time) >= 2000 else 161 if len(_free(fit)) == 2 else 51
    x, y = (plausible_values(fit, name, count, 0.999) for name in names)
    height = np.maximum(profile_over(fit, dict(zip(names, np.meshgrid(x, y), strict=True))), -1e3)
    ax = axes(ax, f"Contours of the {_surface(fit)}", *names)
    levels = np.log1p(-_REGIONS)
    shades = ["#E3EFF7", "#C2DDEE", "#94C4E0", "#5FA6D1"]
    filled = ax.contourf(x, y, height, [*levels, max(height.max(), 0) + 1], colors=shades)
    ax.contour(x, y, height, levels, colors=COLOURS[0], linewidths=0.6, linestyles="-")
    handles = filled.legend_elements()[0][::-1]
    labels = [f"{percent(region)} region" for region in _REGIONS[::-1]]
    if fit.status in ESTIMATED:
        handles += ax.plot(*(fit.params[name] for name in names), "+", color=INK, markersize=9)
        labels.append("estimate")
    scale_to_suit(ax, "x", x)
    scale_to_suit(ax, "y", y)
    title = None if fit.status in ESTIMATED else "no maximum"
    # The regions lie along a diagonal, and leave the other corners free.
    rising = np.cov(np.argwhere(height >= np.quantile(height, 0.8)).T)[0, 1] > 0
    corner = "lower right" if rising else "upper right"
    return legend(ax, corner, handles=handles, labels=labels, title=title)


def _free(fit: Fit) -> list[str]:
    if not isinstance(fit, Fit) or len(fit.fixed) == len(fit.params):
        raise SpecError("This plot needs a fit with a free parameter.")
    return [name for name in fit.params if name not in fit.fixed]


def _surface(fit: Fit) -> str:
    return (
        "log-likelihood" if theory_of(fit.estimator).is_likelihood else f"{fit.estimator} objective"
    )
