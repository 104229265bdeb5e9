"""A study's figures laid out as papers print them."""

import contextlib
import math
from collections.abc import Iterable, Sequence
from typing import Any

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


def lay_out(
    figures: Iterable[dict[str, Any]], metrics: Sequence[str], columns: str, numbers: bool
) -> Table:
    """One axis runs across. The others label the rows, or the title if they never change."""
    axes = [axis for axis in AXES if axis != columns]
    grid: dict[tuple[str, ...], dict[str, dict[str, Any]]] = {}
    for figure in figures:
        if figure["metric"] in metrics:
            place = figure | {"method": f"{figure['method']} {figure['variant']}".strip()}
            line = grid.setdefault(tuple(place[axis] for axis in axes), {})
            line.setdefault(place[columns] or "share", {})[figure["metric"]] = figure
    labels = dict(zip(axes, zip(*grid, strict=True), strict=False))
    shared = {axis: values[0] for axis, values in labels.items() if len(set(values)) == 1}
    entries = [_entries(line, metrics, numbers) for line in grid.values()]
    rows = [
        {axis: labels[axis][i] for axis in axes if axis not in shared} | found
        for i, found in enumerate(entries)
    ]
    title = metrics[0] + (f" ({', '.join(metrics[1:])})" if metrics[1:] else "")
    title += "".join(
        f"; {axis} {truth_in_words(label) if axis == 'truth' else label}"
        for axis, label in shared.items()
        if label
    )
    printed = "".join(str(value) for found in entries for value in found.values())
    return Table(
        rows, title, [f"{mark} {note}" for mark, note in _MARKS.items() if mark in printed]
    )


def truth_in_words(label: str) -> str:
    """A truth is labelled by its spec, which for a model makes a poor title."""
    if label.count("(") > 1:
        with contextlib.suppress(LifetestError):
            return in_words(Distribution.of(label))
    return label


def _entries(
    line: dict[str, dict[str, Any]], metrics: Sequence[str], numbers: bool
) -> dict[str, Any]:
    if numbers:
        return {f"{name} {m}": found[m]["value"] for name, found in line.items() for m in found}
    entries = {}
    for name, found in line.items():
        first, *rest = (_figure(found[metric]) if metric in found else "-" for metric in metrics)
        marks = "†" * any(row["partial"] and row["used"] for row in found.values())
        marks += "‡" * any(row["unfounded"] for row in found.values())
        entries[name] = first + (f" ({', '.join(rest)})" if rest else "") + marks
    return entries


def _figure(row: dict[str, Any]) -> str:
    return "-" if math.isnan(row["value"]) else f"{row['value']:.4g}" + "*" * row["dominated"]
