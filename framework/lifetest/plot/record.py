"""What happened in a test."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from lifetest.contracts.scheme import Scheme
from lifetest.plot.style import COLOURS, GREY, INK, axes, legend
from lifetest.records.sample import Sample, as_sample

_MAX_MARKS, _MAX_LABELS = 400, 12


def timeline(data: Sample, ax: Axes | None = None) -> Axes:
    """The number of units on test, stepping down at each failure and withdrawal."""
    record = as_sample(data).merged()
    name = "" if record.scheme is None else f" ({Scheme.named(record.scheme).name})"
    ax = axes(ax, f"Course of the test{name}", "time", "units on test")
    after = record.n - np.cumsum(record.failed + record.removed)
    ax.step(
        np.append(0, record.time), np.append(record.n, after), where="post", color=GREY, linewidth=1
    )
    fails, leaves, before = record.failed > 0, record.removed > 0, after + record.removed
    if 0 < fails.sum() <= _MAX_MARKS:
        ax.plot(record.time[fails], before[fails], "x", color=INK, markersize=5, label="failure")
    if leaves.any():
        ax.vlines(
            record.time[leaves],
            after[leaves],
            before[leaves],
            COLOURS[1],
            linewidth=2.5,
            label="withdrawn",
        )
    if leaves.sum() <= _MAX_LABELS:
        for time, low, count in zip(
            record.time[leaves], after[leaves], record.removed[leaves], strict=True
        ):
            place: dict[str, Any] = {
                "xytext": (-4, 0),
                "textcoords": "offset points",
                "ha": "right",
                "va": "center",
            }
            ax.annotate(
                str(count), (time, low + count / 2), color=COLOURS[1], fontsize="small", **place
            )
    for index, time in enumerate(record.scheme.checkpoints if record.scheme else ()):
        if time <= 2 * record.time[-1]:
            label = "_" if index else "planned time"
            ax.axvline(time, color=COLOURS[0], linewidth=1, linestyle=":", label=label)
    ax.set(xlim=(0, None), ylim=(-0.02 * record.n, 1.05 * record.n))
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    return legend(ax) if ax.get_legend_handles_labels()[0] else ax
