"""A column of times: numbers, durations, or bounds such as 120+, <5 and 250-500."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lifetest.core.records.columns import RowError
from lifetest.io.doubts import EACH, Doubt, Reading
from lifetest.io.layouts.stacked import LEVELS
from lifetest.io.moments import is_duration, parse_durations
from lifetest.io.numerals import is_absent, parse_column, parse_optional, plain_numbers, range_in
from lifetest.io.request import Request
from lifetest.io.sheet import Column
from lifetest.io.status import code_of
from lifetest.io.vocabulary import SURVIVED
from lifetest.numerics.arrays import Array

_WIDESPREAD = 0.1  # of the rows: more faults than this are a misreading, and not slips


class Times(NamedTuple):
    time: Array
    is_open: Array  # the row is of units that outlived its time
    since: Array | None = None
    unit: str = ""  # where the reader chose it


def read_times(column: Column, decimal: str | None) -> Times:
    cells = column.cells
    if (values := plain_numbers(cells, decimal)) is not None:
        return Times(values, np.zeros(len(cells), bool))
    missing = [row for row, cell in enumerate(cells) if is_absent(cell)]
    if len(missing) > max(1, _WIDESPREAD * len(cells)):
        raise Doubt(
            f"time is {cells[missing[0]]!r} in {column}, and {len(missing)} of the {len(cells)} "
            "rows have none. Every unit needs a time, survivors too: to leave them out would bias "
            "the fit.",
            Reading(time=EACH),
            row=missing[0],
        )
    if _are_durations(cells):
        hours = parse_durations("time", [cell.removesuffix("+").strip() for cell in cells])
        return Times(hours, np.array([cell.endswith("+") for cell in cells]), unit="hours")
    ranges = {cell: ends for cell in set(cells) if (ends := _ends(cell))}
    if not ranges:
        return Times(*parse_column("time", cells, decimal))
    uppers = [ranges[cell][1] if cell in ranges else cell for cell in cells]
    time, is_open = parse_column("time", uppers, decimal)
    lower = parse_optional("time", [ranges.get(cell, ("",))[0] for cell in cells], decimal)
    if (crossed := lower > time).any():
        row = int(crossed.argmax())
        raise RowError(row, f"the interval {cells[row]!r} ends before it starts. Correct it.")
    since = np.where(np.isnan(lower), -np.inf, lower)
    return Times(time, is_open, np.where([cell in ranges for cell in cells], since, time))


def read_ages(name: str, column: Column, decimal: str | None, unit: str) -> Array:
    """Ages on the same clock as the times, with NaN for none."""
    absent = [is_absent(cell) for cell in column.cells]
    if unit != "hours":
        return parse_optional(name, column.cells, decimal)
    cells = ["0:00:00" if is_absent(cell) or cell == "0" else cell for cell in column.cells]
    return np.where(absent, np.nan, parse_durations(name, cells))


def read_bounds(lower: Column, upper: Column, request: Request) -> Times:
    decimal, upper = request.decimal, _without_open_ends(upper, request)
    unit = "hours" if _are_durations(lower.cells) or _are_durations(upper.cells) else ""
    low, high = read_ages("lower", lower, decimal, unit), read_ages("upper", upper, decimal, unit)
    is_open = np.isnan(high)
    if (empty := is_open & np.isnan(low)).any():
        raise RowError(int(empty.argmax()), f"{lower} and {upper} are both empty. Fill one in.")
    if (crossed := low > high).any():
        row = int(crossed.argmax())
        rivals = [Reading(time=lower), Reading(time=upper), Reading(lower=upper, upper=lower)]
        raise Doubt(
            f"{lower} is {low[row]:g}, which is after {upper}, {high[row]:g}. If they are the ends "
            f"of an interval, correct it; for a unit that survived, leave {upper} empty.",
            *([*rivals, LEVELS] if crossed.sum() > max(1, _WIDESPREAD * len(low)) else []),
            row=row,
        )
    since = np.where(np.isnan(low), -np.inf, low)
    return Times(np.where(is_open, low, high), is_open, since, unit)


def _without_open_ends(upper: Column, request: Request) -> Column:
    """A word such as "Survived" in place of an upper end says that there is none."""
    words = {c for c in set(upper.cells) if not re.search(r"\d|^#", c) and not is_absent(c)}
    known = SURVIVED | {"open", "ok", "passed", ">"} | set(map(code_of, request.survivor_codes))
    if unknown := sorted(word for word in words if code_of(word) not in known):
        raise Doubt(
            f"upper is {unknown[0][:40]!r}, which is not a number.",
            Reading("if that means that the units survived", survivor_code=unknown),
            row=upper.cells.index(unknown[0]),
        )
    return upper._replace(cells=["" if cell in words else cell for cell in upper.cells])


def _are_durations(cells: Sequence[str]) -> bool:
    return any(map(is_duration, cells[:50]))


def _ends(cell: str) -> tuple[str, str] | None:
    if found := re.fullmatch(r"(?:<=?|≤) ?([\d.].*)", cell):
        return "", found[1]
    ends = range_in(cell)
    return (ends[0], ends[0] + "+") if ends and is_absent(ends[1]) else ends
