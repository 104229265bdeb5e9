"""A study's figures laid out as papers print them."""

import contextlib
import math
from collections.abc import Iterable, Sequence
from typing import TypeAlias

from lifetest.analysis.study.metrics import Row
from lifetest.core.families.distribution import Distribution
from lifetest.core.specs.words import in_words
from lifetest.core.tables.table import Table
from lifetest.errors import LifetestError

AXES = ("truth", "scheme", "method", "quantity")

_MARKS = {
    "*": "A few replications dominate this figure, so its Monte Carlo error is unreliable too.",
    "†": "Rests on only some replications; results.csv gives their number under `used`. Where "
    "there is no maximum, estimates count at their limit if it is finite, and only a profile "
    "interval exists.",
    "‡": "The posterior expectation behind this estimate is infinite, so it estimates nothing.",
}

Entry: TypeAlias = dict[str, Row]  # the figures at one place in a table, by metric
Line: TypeAlias = dict[str, Entry]  # the entries of one line, by the heading of the column


def lay_out(figures: Iterable[Row], metrics: Sequence[str], columns: str, numbers: bool) -> Table:
    """Make a table in which the axis `columns` runs across.

    The other axes label the lines, or go into the title if they never change. An entry is text such
    as "mean (mse)", unless `numbers` asks for a column of numbers for each metric.
    """
    line_axes = [axis for axis in AXES if axis != columns]
    lines = _arrange(figures, metrics, line_axes, columns)
    line_labels = [dict(zip(line_axes, key, strict=True)) for key in lines]
    shared = {
        axis: line_labels[0][axis]
        for axis in line_axes
        if len({labels[axis] for labels in line_labels}) == 1
    }

    rows = []
    printed = ""
    for labels, line in zip(line_labels, lines.values(), strict=True):
        entries = _as_numbers(line) if numbers else _as_text(line, metrics)
        varying = {axis: label for axis, label in labels.items() if axis not in shared}
        rows.append(varying | entries)
        printed += "".join(str(entry) for entry in entries.values())
    notes = [f"{mark} {meaning}" for mark, meaning in _MARKS.items() if mark in printed]
    return Table(rows, _title(metrics, shared), notes)


def truth_in_words(label: str) -> str:
    """Put a truth's label into words if it is a nested spec, which would make a poor title."""
    if label.count("(") > 1:
        with contextlib.suppress(LifetestError):
            return in_words(Distribution.of(label))
    return label


def _arrange(
    figures: Iterable[Row], metrics: Sequence[str], line_axes: Sequence[str], columns: str
) -> dict[tuple[str, ...], Line]:
    """Sort the figures into lines, by their labels on the `line_axes`."""
    lines: dict[tuple[str, ...], Line] = {}
    for figure in figures:
        if figure["metric"] not in metrics:
            continue
        # A variant, such as a loss or an interval, is shown as part of its method.
        labels = figure | {"method": f"{figure['method']} {figure['variant']}".strip()}
        line = lines.setdefault(tuple(labels[axis] for axis in line_axes), {})
        heading = labels[columns] or "share"  # the figures of a whole cell have no quantity
        line.setdefault(heading, {})[figure["metric"]] = figure
    return lines


def _title(metrics: Sequence[str], shared: dict[str, str]) -> str:
    title = _first_and_rest(metrics)
    for axis, label in shared.items():
        if label:
            words = truth_in_words(label) if axis == "truth" else label
            title += f"; {axis} {words}"
    return title


def _as_numbers(line: Line) -> Row:
    return {
        f"{heading} {metric}": figure["value"]
        for heading, entry in line.items()
        for metric, figure in entry.items()
    }


def _as_text(line: Line, metrics: Sequence[str]) -> Row:
    return {heading: _entry_text(entry, metrics) for heading, entry in line.items()}


def _entry_text(entry: Entry, metrics: Sequence[str]) -> str:
    text = _first_and_rest([_figure_text(entry.get(metric)) for metric in metrics])
    if any(figure["partial"] and figure["used"] for figure in entry.values()):
        text += "†"
    if any(figure["unfounded"] for figure in entry.values()):
        text += "‡"
    return text


def _figure_text(figure: Row | None) -> str:
    if figure is None or math.isnan(figure["value"]):
        return "-"
    mark = "*" if figure["dominated"] else ""
    return f"{figure['value']:.4g}{mark}"


def _first_and_rest(words: Sequence[str]) -> str:
    """Join words as in "mean (bias, mse)"."""
    if len(words) > 1:
        return f"{words[0]} ({', '.join(words[1:])})"
    return words[0]
