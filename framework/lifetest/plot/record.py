"""What happened in a test."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from lifetest.contracts.scheme import Scheme
from lifetest.core.records.sample import Sample, as_sample, pooled_rows
from lifetest.numerics.arrays import Array
from lifetest.plot.style import COLOURS, GREY, INK, axes, legend

_MAX_MARKS = 400
_MAX_LABELS = 12


def timeline(data: Sample | ArrayLike, ax: Axes | None = None) -> Axes:
    """Draw the number of units on test, which steps down at each failure and withdrawal.

    Parameters
    ----------
    data : Sample or array_like
        The record of the test. Bare times are a complete sample.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default there is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    record = pooled_rows(as_sample(data))
    name = "" if record.scheme is None else f" ({Scheme.named(record.scheme).name})"
    clock = record.source.time_label if record.source else "time"
    ax = axes(ax, f"Course of the test{name}", clock, "units on test")
    after = record.n - np.cumsum(record.failed + record.removed)
    time = np.append(0, record.time)
    count = np.append(record.n, after)
    if record.entry is not None:
        time = np.union1d(time, record.entry)
        units = record.failed + record.removed
        order = np.argsort(record.entry)
        entries = record.entry[order]

        def waiting(t: Array) -> Array:
            """The units that have yet to enter."""
            entered = np.searchsorted(entries, t, side="right")
            return record.n - np.append(0, np.cumsum(units[order]))[entered]

        count = count[np.searchsorted(record.time, time, side="right")] - waiting(time)
        after = after - waiting(record.time)
    ax.step(time, count, where="post", color=GREY, linewidth=1)
    fails = record.failed > 0
    leaves = record.removed > 0
    before = after + record.removed
    if 0 < fails.sum() <= _MAX_MARKS:
        ax.plot(record.time[fails], before[fails], "x", color=INK, markersize=5, label="failure")
    if leaves.any():
        ax.vlines(
            record.time[leaves],
            after[leaves],
            before[leaves],
            COLOURS[1],
            linewidth=2.5,
            label="suspensions",
        )
    if leaves.sum() <= _MAX_LABELS:
        for when, low, number in zip(
            record.time[leaves], after[leaves], record.removed[leaves], strict=True
        ):
            ax.annotate(
                str(number),
                (when, low + number / 2),
                color=COLOURS[1],
                fontsize="small",
                xytext=(-4, 0),
                textcoords="offset points",
                ha="right",
                va="center",
            )
    for index, planned in enumerate(record.scheme.checkpoints if record.scheme else ()):
        if planned <= 2 * record.time[-1]:
            label = "_" if index else "planned time"
            ax.axvline(planned, color=COLOURS[0], linewidth=1, linestyle=":", label=label)
    ax.set(xlim=(0, None), ylim=(-0.02 * record.n, 1.05 * record.n))
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    return legend(ax) if ax.get_legend_handles_labels()[0] else ax
