"""The record that every life test leaves: rows of (time, failed, removed)."""

from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from lifetest.errors import DataError
from lifetest.numerics.arrays import Array
from lifetest.records.rule import Rule, as_rule
from lifetest.specs.settings import MAX_UNITS
from lifetest.table import Table

FORMAT = 2
"""The newest version of the JSON documents that lifetest writes."""


class RowError(DataError):
    """A fault in one row, kept apart so that a file reader can name the line instead."""

    def __init__(self, row: int, fault: str) -> None:
        super().__init__(row, fault)
        self.row, self.fault = row, fault

    def __str__(self) -> str:
        return f"Row {self.row + 1}: {self.fault}"


def as_column(name: str, values: Any) -> Array:
    """A one-dimensional array of numbers, or a DataError that names the first row at fault."""
    if isinstance(values, str | bytes | dict):
        raise DataError(f"{name} must be a sequence of numbers. To read a file, use lt.read.")
    try:
        raw = np.ma.asanyarray(values if hasattr(values, "__len__") else list(values))
    except (TypeError, ValueError):
        raise DataError(f"{name} must be a flat sequence of numbers, one for each row.") from None
    if raw.ndim != 1:
        raise DataError(f"{name} must be a flat sequence of numbers, not of shape {raw.shape}.")
    if raw.dtype.kind in "mMc":
        raise DataError(f"{name} holds {raw.dtype} values. Convert them to plain numbers first.")
    try:
        return np.ma.filled(raw.astype(float), np.nan)
    except (TypeError, ValueError, OverflowError):
        for row, value in enumerate(raw.tolist()):
            try:
                float(value)
            except (TypeError, ValueError, OverflowError):
                raise RowError(row, f"{name} is {value!r}, which is not a number.") from None
        raise


def as_times(values: Any, allow_negative: bool = False) -> Array:
    time = as_column("time", values)
    _require(time, np.isfinite(time), "time", "Times must be finite numbers.")
    rule = (
        "Times must be 0 or more. If these are values such as logs, for a family on the whole "
        "line, set allow_negative (--allow-negative)."
    )
    _require(time, (time >= 0) | allow_negative, "time", rule)
    return time + 0.0  # turns −0 into 0


def as_counts(name: str, values: Any, rows: int) -> Array:
    counts = as_column(name, values)
    if len(counts) != rows:
        raise RowError(
            min(len(counts), rows),
            f"the lengths differ: time has {rows} rows and {name} has {len(counts)}. "
            "Give one of each for every row.",
        )
    whole = (counts >= 0) & (counts <= MAX_UNITS) & (counts == np.floor(counts))
    _require(counts, whole, name, f"Counts must be whole numbers from 0 to {MAX_UNITS:.0e}.")
    return counts.astype(np.int64)


def _require(values: Array, valid: Array, name: str, rule: str) -> None:
    if not valid.all():
        row = int(valid.argmin())
        raise RowError(row, f"{name} is {values[row]:.12g}. {rule}")


@attrs.frozen(init=False, eq=False, repr=False)
class Sample:
    """The record of one life test: at each `time`, how many units `failed` and were `removed`.

    With times alone the sample is complete. With `failed` but no `removed`, a row without a
    failure is one removed unit. Rows are sorted by time, failures first; tied rows stay apart,
    and rows with no units are dropped. A `scheme` must be able to produce the record.
    Negative times, which only a family on the whole line can fit, need `allow_negative`.
    """

    time: Array
    failed: Array
    removed: Array
    scheme: Rule | None

    def __init__(
        self,
        time: ArrayLike,
        failed: ArrayLike | None = None,
        removed: ArrayLike | None = None,
        scheme: Rule | str | None = None,
        *,
        allow_negative: bool = False,
    ) -> None:
        times = as_times(time, allow_negative)
        rows = len(times)
        deaths = np.ones(rows, np.int64) if failed is None else as_counts("failed", failed, rows)
        lost = as_counts("removed", deaths == 0 if removed is None else removed, rows)
        order = np.lexsort((deaths == 0, times))
        order = order[(deaths + lost)[order] > 0]
        if not order.size:
            raise DataError(
                "The data are empty. A sample needs at least one row with a unit in it."
            )
        plan = None if scheme is None else as_rule(scheme)
        self._hold(times[order], deaths[order], lost[order], plan)
        if plan is not None:
            plan.verify(self)

    def _hold(self, time: Array, failed: Array, removed: Array, scheme: Rule | None) -> None:
        for column in (time, failed, removed):
            column.flags.writeable = False
        self.__attrs_init__(time, failed, removed, scheme)

    @property
    def n(self) -> int:
        """The number of units put on test."""
        return self.failures + int(self.removed.sum())

    @property
    def failures(self) -> int:
        return int(self.failed.sum())

    @property
    def failure_times(self) -> Array:
        return np.repeat(self.time, self.failed)

    def merged(self) -> "Sample":
        """The same record with one row for each distinct time."""
        time, first = np.unique(self.time, return_index=True)
        failed, removed = np.add.reduceat(self.failed, first), np.add.reduceat(self.removed, first)
        return unchecked_sample(time, failed, removed, self.scheme)

    def describe(self) -> str:
        counts = f"{self.n} units: {self.failures} failed, {self.n - self.failures} removed"
        return counts if self.scheme is None else f"{counts}; {self.scheme}"

    def summary(self) -> Table:
        columns = (self.time.tolist(), self.failed.tolist(), self.removed.tolist())
        names = ("time", "failed", "removed")
        rows = (dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True))
        return Table(rows, self.describe(), digits=8)

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": 2 if self.time[0] < 0 else 1,
            "kind": "sample",
            "time": self.time.tolist(),
            "failed": self.failed.tolist(),
            "removed": self.removed.tolist(),
            "scheme": None if self.scheme is None else self.scheme.spec,
        }

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sample) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def _key(self) -> tuple[Any, ...]:
        return self.time.tobytes(), self.failed.tobytes(), self.removed.tobytes(), self.scheme

    def __repr__(self) -> str:
        return f"<Sample of {self.describe()}>"


def unchecked_sample(time: Array, failed: Array, removed: Array, scheme: Rule | None) -> Sample:
    """A sample from rows that are known to be valid and sorted."""
    sample = object.__new__(Sample)
    sample._hold(time, failed, removed, scheme)
    return sample


def as_sample(data: Any) -> Sample:
    """A sample as it is, or a complete one from bare times."""
    if isinstance(data, str):
        raise DataError(f"Expected a Sample. Use lt.read({data!r}) or lt.dataset({data!r}) first.")
    return data if isinstance(data, Sample) else Sample(data)
