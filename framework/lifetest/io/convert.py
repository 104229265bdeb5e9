"""Samples to and from other libraries. Their censoring flags have opposite meanings."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lifetest.contracts.scheme import Scheme
from lifetest.errors import DataError
from lifetest.io.numerals import RIGHT_CENSORED_ONLY, Exact
from lifetest.io.read import sample_of_table
from lifetest.io.request import ColumnName, Request, listed_columns, named_columns
from lifetest.io.sheet import Column, Sheet
from lifetest.numerics.arrays import Array
from lifetest.records.columns import RowError, as_column, as_counts, as_times
from lifetest.records.sample import Sample


def to_scipy(sample: Sample) -> Any:
    """A `scipy.stats.CensoredData`."""
    from scipy.stats import CensoredData

    return CensoredData(sample.failure_times, right=np.repeat(sample.time, sample.removed))


def from_scipy(data: Any, scheme: Scheme | str | None = None) -> Sample:
    """The sample in a `scipy.stats.CensoredData`."""
    from scipy.stats import CensoredData

    if not isinstance(data, CensoredData):
        raise DataError(f"Expected scipy.stats.CensoredData, not {type(data).__name__}.")
    # SciPy offers no public way to read the values back.
    if len(data._left) or len(data._interval):
        raise DataError(f"Some values are left- or interval-censored. {RIGHT_CENSORED_ONLY}")
    time = np.concatenate([data._uncensored, data._right])
    return _from_flags(time, np.arange(len(time)) < len(data._uncensored), None, scheme)


def to_lifelines(sample: Sample) -> tuple[Array, Array]:
    """`durations` and `event_observed`, one per unit; 1 is a failure."""
    time, censored, units = to_surpyval(sample)
    return np.repeat(time, units), np.repeat(1 - censored, units)


def from_lifelines(
    durations: ArrayLike,
    event_observed: ArrayLike | None = None,
    *,
    weights: ArrayLike | None = None,
    entry: ArrayLike | None = None,
    scheme: Scheme | str | None = None,
) -> Sample:
    """The sample behind lifelines' arguments, where 1 or True is a failure."""
    time = as_times(durations)
    if entry is not None and as_column("entry", entry).any():
        raise DataError(f"Late entry is truncation. {RIGHT_CENSORED_ONLY}")
    return _from_flags(
        time, _flags("event_observed", event_observed, time, 1) == 1, weights, scheme
    )


def to_surpyval(sample: Sample) -> tuple[Array, Array, Array]:
    """SurPyval's `x, c, n`; c is 0 for a failure and 1 for a right-censored unit."""
    merged = sample.merged()
    units = np.column_stack([merged.failed, merged.removed]).ravel()
    censored = np.tile([0, 1], len(merged.time))
    return np.repeat(merged.time, 2)[units > 0], censored[units > 0], units[units > 0]


def from_surpyval(
    x: ArrayLike,
    c: ArrayLike | None = None,
    n: ArrayLike | None = None,
    t: ArrayLike | None = None,
    *,
    scheme: Scheme | str | None = None,
) -> Sample:
    """The sample behind SurPyval's arguments, where c = 0 is a failure."""
    if any(np.ndim(value) for value in np.asarray(x, dtype=object).reshape(-1)) or np.ndim(x) > 1:
        raise DataError(f"x holds intervals. {RIGHT_CENSORED_ONLY}")
    if t is not None:
        window = np.asarray(t, dtype=float).reshape(-1, 2)
        if not ((window[:, 0] <= 0) & np.isposinf(window[:, 1])).all():
            raise DataError(f"t truncates the data. {RIGHT_CENSORED_ONLY}")
    time = as_times(x)
    return _from_flags(time, _flags("c", c, time, 0) == 0, n, scheme)


def to_pandas(sample: Sample) -> Any:
    """A data frame with the columns time, failed and removed."""
    return sample.summary().to_pandas()


def from_pandas(
    frame: Any,
    scheme: Scheme | str | None = None,
    *,
    time: ColumnName = None,
    failed: ColumnName = None,
    removed: ColumnName = None,
    status: ColumnName = None,
    quantity: ColumnName = None,
    lower: ColumnName = None,
    upper: ColumnName = None,
    entry: ColumnName = None,
    cutoff: ColumnName = None,
    cause: ColumnName = None,
    conditions: Sequence[str] | str | None = (),
    ignore: Sequence[str | int] | str = (),
    failure_code: object = None,
    allow_negative: bool = False,
) -> Sample:
    """The sample in a data frame or series, whose columns are recognised as a file's are."""
    if not hasattr(frame, "iloc"):
        raise DataError(f"Expected a pandas DataFrame or Series, not {type(frame).__name__}.")
    if frame.ndim == 1:
        frame = frame.to_frame("time")
    columns = [
        Column(number, str(heading), [_cell(value) for value in values.tolist()])
        for number, (heading, values) in enumerate(frame.items(), start=1)
    ]
    if not len(frame):
        raise DataError("The data frame is empty.")
    table = Sheet(columns, list(range(1, len(frame) + 1)))
    named = named_columns(
        time=time,
        failed=failed,
        removed=removed,
        status=status,
        quantity=quantity,
        lower=lower,
        upper=upper,
        entry=entry,
        cutoff=cutoff,
        cause=cause,
    )
    request = Request(
        named,
        listed_columns("ignore", ignore),
        listed_columns("conditions", conditions),
        failure_code=failure_code,
        allow_negative=allow_negative,
    )
    plan = None if scheme is None else Scheme.of(scheme)
    try:
        return sample_of_table(table, plan, request, "a data frame", "row")
    except DataError as error:
        raise DataError(f"In the data frame: {error}") from None


def _cell(value: Any) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Exact(str(value).removesuffix(".0"))
    return str(value).strip()


def _flags(name: str, values: ArrayLike | None, time: Array, default: int) -> Array:
    if values is None:
        return np.full(len(time), default)
    flags = as_column(name, values)
    if (other := (flags != 0) & (flags != 1)).any():
        row = int(other.argmax())
        raise RowError(row, f"{name} is {flags[row]:g}, not 0 or 1. {RIGHT_CENSORED_ONLY}")
    return as_counts(name, flags, len(time))


def _from_flags(
    time: Array, fails: Array, units: ArrayLike | None, scheme: Scheme | str | None
) -> Sample:
    count = np.ones(len(time), int) if units is None else as_counts("the count", units, len(time))
    return Sample(time, count * fails, count * ~fails, scheme)
