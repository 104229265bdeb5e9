"""Checks of a record's columns, whose errors name the row at fault."""

from collections.abc import Iterable
from typing import Any, SupportsFloat, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from lifetest.core.specs.settings import MAX_UNITS
from lifetest.errors import DataError
from lifetest.numerics.arrays import Array

Numbers: TypeAlias = ArrayLike | Iterable[SupportsFloat | str]
"""A column as a user may give it: an array, a series, a list or any other iterable."""


class RowError(DataError):
    """A fault in one row, kept apart so that a file reader can name the line instead."""

    def __init__(self, row: int, fault: str) -> None:
        super().__init__(row, fault)
        self.row = row  # counted from 0
        self.fault = fault

    def __str__(self) -> str:
        return f"Row {self.row + 1}: {self.fault}"


def as_column(name: str, values: Any) -> Array:
    """Return a new flat array of floats, or raise a DataError that says what is wrong."""
    if isinstance(values, str | bytes | dict):
        raise DataError(f"{name} must be a sequence of numbers. To read a file, use lt.read.")
    try:
        # A masked array keeps its mask here, and its masked values become NaN below.
        raw = np.ma.asanyarray(values if hasattr(values, "__len__") else list(values))
    except (TypeError, ValueError):
        raise DataError(f"{name} must be a flat sequence of numbers, one for each row.") from None
    if raw.ndim != 1:
        raise DataError(f"{name} must be a flat sequence of numbers, not of shape {raw.shape}.")
    if raw.dtype.kind in "mMc":  # durations, dates and complex numbers
        raise DataError(f"{name} holds {raw.dtype} values. Convert them to plain numbers first.")
    try:
        return np.ma.filled(raw.astype(float), np.nan)
    except (TypeError, ValueError, OverflowError):
        # NumPy does not say which value it could not convert.
        for row, value in enumerate(raw.tolist()):
            try:
                float(value)
            except (TypeError, ValueError, OverflowError):
                raise RowError(row, f"{name} is {value!r}, which is not a number.") from None
        raise


def as_times(values: Numbers, allow_negative: bool = False) -> Array:
    """Return a checked column of times, in the order given."""
    time = as_column("time", values)
    require_each(time, np.isfinite(time), "time", "Times must be finite numbers.")
    rule = (
        "Times must be 0 or more. If these are values such as logs, for a family on the whole "
        "line, set allow_negative (--allow-negative)."
    )
    require_each(time, (time >= 0) | allow_negative, "time", rule)
    return time + 0.0  # turns −0 into 0


def as_counts(name: str, values: Numbers, rows: int) -> Array:
    """Return a checked column of numbers of units, as integers."""
    counts = as_column(name, values)
    require_length(name, len(counts), rows)
    is_count = (counts >= 0) & (counts <= MAX_UNITS) & (counts == np.floor(counts))
    require_each(counts, is_count, name, f"Counts must be whole numbers from 0 to {MAX_UNITS:.0e}.")
    return counts.astype(np.int64)


def require_length(name: str, length: int, rows: int) -> None:
    """Refuse a column that is not as long as the column of times."""
    if length != rows:
        raise RowError(
            min(length, rows),
            f"the lengths differ: time has {rows} rows and {name} has {length}. "
            "Give one of each for every row.",
        )


def require_each(values: Array, valid: Array, name: str, rule: str) -> None:
    """Refuse the first row that is not valid, and quote its value and the rule that it breaks."""
    if not valid.all():
        row = int(valid.argmin())
        raise RowError(row, f"{name} is {values[row]:.12g}. {rule}")
