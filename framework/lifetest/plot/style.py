"""The look that the figures share, set on each axes and never globally."""

from typing import Any, TypedDict

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter
from numpy.typing import ArrayLike

# The palette of Okabe and Ito, which readers with colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
INK = "#222222"
GREY = "#8A8A8A"
_DASHES = ("-", "--", "-.", ":")


def axes(
    ax: Axes | None, title: str, xlabel: str, ylabel: str, *, size: tuple[float, float] = (6, 4)
) -> Axes:
    if ax is None:
        import matplotlib.pyplot as plt

        _, ax = plt.subplots(figsize=size, layout="constrained")
    ax.set_title(text(title), loc="left", fontsize="medium", fontweight="bold")
    ax.set(xlabel=text(xlabel), ylabel=text(ylabel))
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def text(words: object) -> str:
    """Words that matplotlib will not read as mathematics."""
    return str(words).replace("$", r"\$")


class LineStyle(TypedDict):
    color: str
    linestyle: str


def line_style(index: int) -> LineStyle:
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": _DASHES[index % len(_DASHES)]}


def legend(ax: Axes, where: str = "best", **options: Any) -> Axes:
    ax.legend(loc=where, fontsize="small", framealpha=0.85, edgecolor="none", **options)  # type: ignore[call-overload]
    return ax


def scale_to_suit(ax: Axes, which: str, values: ArrayLike, *, always_log: bool = False) -> None:
    """A log scale for positive values that span a wide range, labelled in plain numbers."""
    low = np.min(values)
    high = np.max(values)
    if not (low > 0 and (always_log or high > 25 * low)):
        return
    ax.set(**{f"{which}scale": "log"})
    axis = getattr(ax, f"{which}axis")
    if high < 4 * low:
        axis.set_major_locator(MaxNLocator(5))
    elif high < 12 * low:
        axis.set_major_locator(LogLocator(subs=(1, 1.5, 2, 3, 5, 7)))
    elif high < 300 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.7g}"))
    axis.set_minor_formatter(NullFormatter())
