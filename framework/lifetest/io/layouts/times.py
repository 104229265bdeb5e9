"""A column of times: numbers, durations, or bounds such as 120+, <5 and 250-500."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lifetest.io.moments import is_duration, parse_durations
from lifetest.io.numerals import is_absent, parse_column, parse_optional, plain_numbers, range_in
from lifetest.io.sheet import Column
from lifetest.numerics.arrays import Array
from lifetest.records.columns import RowError


class Times(NamedTuple):
    time: Array
    is_open: Array  # the row is of units that outlived its time
    since: Array | None = None
    unit: str = ""  # where the reader chose it


def read_times(column: Column, decimal: str | None) -> Times:
    cells = column.cells
    if (values := plain_numbers(cells, decimal)) is not None:
        return Times(values, np.zeros(len(cells), bool))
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


def read_bounds(lower: Column, upper: Column, decimal: str | None) -> Times:
    unit = "hours" if _are_durations(lower.cells) or _are_durations(upper.cells) else ""
    low, high = read_ages("lower", lower, decimal, unit), read_ages("upper", upper, decimal, unit)
    is_open = np.isnan(high)
    if (empty := is_open & np.isnan(low)).any():
        raise RowError(int(empty.argmax()), f"{lower} and {upper} are both empty. Fill one in.")
    if (crossed := low > high).any():
        row = int(crossed.argmax())
        raise RowError(
            row,
            f"{lower} is {low[row]:g}, which is after {upper}, {high[row]:g}. Correct it; for a "
            f"unit that survived, leave {upper} empty.",
        )
    since = np.where(np.isnan(low), -np.inf, low)
    return Times(np.where(is_open, low, high), is_open, since, unit)


def _are_durations(cells: Sequence[str]) -> bool:
    return any(map(is_duration, cells[:50]))


def _ends(cell: str) -> tuple[str, str] | None:
    if found := re.fullmatch(r"(?:<=?|≤) ?([\d.].*)", cell):
        return "", found[1]
    ends = range_in(cell)
    return (ends[0], ends[0] + "+") if ends and is_absent(ends[1]) else ends
