"""Tables with a row for each readout, whose counts may run on from row to row."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from lifetest.errors import DataError, warn
from lifetest.io.request import IGNORE
from lifetest.io.sheet import Column
from lifetest.io.vocabulary import plain
from lifetest.numerics.arrays import Array
from lifetest.records.columns import RowError

_READOUT = re.compile(r"inspe[ckz]|read ?(out|point)|\bcheck|checkpoint|prüfzeitpunkt")
_CHOICES = (
    "Set inspections (--inspections) to repeated if each failure came since the previous time, "
    "once if each unit was looked at only once, or none if the times are exact."
)


def runs_of(time: Array, conditions: Iterable[list[Any]]) -> list[Array]:
    """For each set of conditions, its rows in order of time."""
    runs: dict[tuple[Any, ...], list[int]] = {}
    for row, *values in zip(range(len(time)), *conditions, strict=True):
        runs.setdefault(tuple(values), []).append(row)
    return [np.array(rows)[np.argsort(time[rows], kind="stable")] for rows in runs.values()]


def names_readouts(column: Column) -> bool:
    return bool(_READOUT.search(plain(column.heading)))


def inspections_of(column: Column, time: Array, removed: Array, is_table: bool) -> str:
    """How the failures under a heading such as "Inspection time" were found."""
    # Survivors at every time may be lots that were each looked at once.
    if not is_table or len(np.unique(time)) < len(time) or (len(time) > 1 and removed.all()):
        raise DataError(f"the column {column} seems to hold times of inspection. {_CHOICES}")
    return "repeated"


def warn_of_readouts(column: Column, time: Array, failed: Array) -> None:
    """Exact lives are seldom tied in numbers at a few evenly spaced or round times."""
    moments = np.unique(time)
    if not 3 <= len(moments) <= 30 or failed.sum() < 2.5 * len(moments) or moments[0] <= 0:
        return
    steps = np.diff(moments, prepend=0)
    if np.allclose(steps[1:], steps[1]) or not (moments % 24 * (moments % 50)).any():
        warn(f"The column {column} may hold times of inspection, not of failure. {_CHOICES}")


def previous_readouts(time: Array, runs: list[Array]) -> Array:
    since = np.empty(len(time))
    for rows in runs:
        moments, places = np.unique(time[rows], return_inverse=True)
        since[rows] = np.append(-np.inf, moments)[places]
    return since


def increments(column: Column, totals: Array, runs: list[Array]) -> Array:
    counts = np.empty_like(totals)
    for rows in runs:
        counts[rows] = np.diff(totals[rows], prepend=0)
    if (counts < 0).any():
        raise RowError(
            int(counts.argmin()),
            f"the running total {column} falls. Correct it, or name the column that tells the "
            "groups apart in conditions (--condition).",
        )
    return counts


def is_counted_after(column: Column, running: Array, failed: Array, runs: list[Array]) -> bool:
    """Whether a running count is taken after its row's failures, or before them."""

    def fits(after: bool) -> bool:
        ends = slice(1, None) if after else slice(-1)
        return all((-np.diff(running[rows]) == failed[rows][ends]).all() for rows in runs)

    heading = plain(column.heading)
    if fits(True) != fits(False) and not re.search("risk|enter|start", heading):
        return fits(True)
    return bool(re.search("remain|surviv|alive|left|operating|working|after", heading))


def removals(
    column: Column, running: Array, failed: Array, runs: list[Array], *, after: bool
) -> Array:
    """The units that leave a running count without failing, and those left at its end."""
    removed = np.zeros_like(running)
    for rows in runs:
        count, lost = running[rows], failed[rows]
        if after:
            removed[rows[1:]] = -np.diff(count) - lost[1:]
        else:
            removed[rows] = count - lost - np.append(count[1:], 0)
        if (removed[rows] < 0).any():
            raise RowError(
                int(rows[(removed[rows] < 0).argmax()]),
                f"the running count {column} does not fall by the number of failures. Correct "
                "it, name the column that tells groups apart in conditions (--condition), or "
                f"{IGNORE}.",
            )
        removed[rows[-1]] += count[-1] * after
    return removed
