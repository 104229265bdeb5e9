"""Samples to and from other libraries. Their censoring flags have opposite meanings."""

from __future__ import annotations

import datetime
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike

from lifetest.contracts.scheme import Scheme
from lifetest.core.records.columns import (
    as_column,
    as_counts,
    as_times,
    require_each,
    require_length,
)
from lifetest.core.records.extras import MEANINGS, WINDOWS, blank
from lifetest.core.records.sample import Sample, extras_of, windows_in
from lifetest.errors import DataError, warn
from lifetest.io.moments import duration_text
from lifetest.io.numerals import Exact
from lifetest.io.read import sample_of_table
from lifetest.io.request import TableOptions, listed, request_for, takes
from lifetest.io.sheet import Column, Sheet
from lifetest.io.trials import read_with_advice
from lifetest.numerics.arrays import Array

if TYPE_CHECKING:  # pandas is optional, and scipy.stats is slow to import
    from pandas import DataFrame, Series
    from scipy.stats import CensoredData


def to_scipy(sample: Sample) -> CensoredData:
    """Give a sample as SciPy's censored data.

    Parameters
    ----------
    sample : Sample
        The record of the test.

    Returns
    -------
    scipy.stats.CensoredData

    Raises
    ------
    DataError
        If the sample is truncated.

    Warns
    -----
    LifetestWarning
        If causes or conditions are left behind.
    """
    from scipy.stats import CensoredData

    _require_held("SciPy's CensoredData", sample, "since")
    lower, upper, units = _bounds(sample)[:3]
    return CensoredData(interval=np.repeat(np.column_stack([lower, upper]), units, axis=0))


def from_scipy(data: CensoredData, scheme: Scheme | str | None = None) -> Sample:
    """Make a sample from SciPy's censored data.

    Parameters
    ----------
    data : scipy.stats.CensoredData
        The data.
    scheme : Scheme or str, optional
        How the test was run, such as "type2(20, 8)".

    Returns
    -------
    Sample
    """
    from scipy.stats import CensoredData

    if not isinstance(data, CensoredData):
        raise DataError(f"Expected scipy.stats.CensoredData, not {type(data).__name__}.")
    # SciPy offers no public way to read the values back.
    exact, left, (starts, ends), right = data._uncensored, data._left, data._interval.T, data._right
    lower = np.concatenate([exact, np.full(len(left), -np.inf), starts, right])
    upper = np.concatenate([exact, left, ends, np.full(len(right), np.inf)])
    return _from_bounds(lower, upper, None, scheme)


@overload
def to_lifelines(sample: Sample, *, keywords: Literal[False] = ...) -> tuple[Array, Array]: ...
@overload
def to_lifelines(sample: Sample, *, keywords: Literal[True]) -> dict[str, Array]: ...
@overload
def to_lifelines(sample: Sample, *, keywords: bool) -> tuple[Array, Array] | dict[str, Array]: ...
def to_lifelines(
    sample: Sample, *, keywords: bool = False
) -> tuple[Array, Array] | dict[str, Array]:
    """Give a sample as the arguments that lifelines takes.

    Parameters
    ----------
    sample : Sample
        The record of the test.
    keywords : bool, default False
        Whether to give a dict, which can hold late entry and intervals too. It is for `fit`, or for
        `fit_interval_censoring` if it has a "lower_bound".

    Returns
    -------
    tuple or dict
        The durations and the events, with one for each unit. 1 is a failure.

    Raises
    ------
    DataError
        If the form asked for cannot hold the record.
    """
    _require_held("lifelines", sample, "since", "entry")
    if not keywords:
        _require_keywords("lifelines", sample)
    *bounds, units, entry, _ = _bounds(sample.merged())
    lower, upper, entry = (np.repeat(column, units) for column in (*bounds, entry))
    events = np.isfinite(upper).astype(int)
    if not keywords:
        return lower, events
    if sample.since is None:
        arguments = {"durations": lower, "event_observed": events}
    else:
        arguments = {"lower_bound": np.maximum(lower, 0), "upper_bound": upper}
    if sample.entry is not None:
        arguments["entry"] = np.maximum(entry, 0)
    return arguments


def from_lifelines(
    durations: ArrayLike | None = None,
    event_observed: ArrayLike | None = None,
    *,
    lower_bound: ArrayLike | None = None,
    upper_bound: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    entry: ArrayLike | None = None,
    scheme: Scheme | str | None = None,
) -> Sample:
    """Make a sample from the arguments that lifelines takes.

    Parameters
    ----------
    durations, event_observed : array_like, optional
        The times, and for each 1 or True if it is a failure.
    lower_bound, upper_bound : array_like, optional
        The ends of intervals, in place of `durations`.
    weights : array_like, optional
        The number of units in each row.
    entry : array_like, optional
        The ages at late entry.
    scheme : Scheme or str, optional
        How the test was run, such as "type2(20, 8)".

    Returns
    -------
    Sample
    """
    if durations is None and lower_bound is not None and upper_bound is not None:
        lower, upper = as_column("lower_bound", lower_bound), as_column("upper_bound", upper_bound)
    elif durations is not None and lower_bound is None and upper_bound is None:
        lower = as_times(durations)
        upper = np.where(_flags("event_observed", event_observed, lower, (1, 0)), lower, np.inf)
    else:
        raise DataError("Give either durations, or both lower_bound and upper_bound.")
    return _from_bounds(lower, upper, weights, scheme, entry)


@overload
def to_surpyval(
    sample: Sample, *, keywords: Literal[False] = ...
) -> tuple[Array, Array, Array]: ...
@overload
def to_surpyval(sample: Sample, *, keywords: Literal[True]) -> dict[str, Array]: ...
@overload
def to_surpyval(sample: Sample, *, keywords: bool) -> tuple[Array, ...] | dict[str, Array]: ...
def to_surpyval(sample: Sample, *, keywords: bool = False) -> tuple[Array, ...] | dict[str, Array]:
    """Give a sample as the arguments that SurPyval takes.

    Parameters
    ----------
    sample : Sample
        The record of the test.
    keywords : bool, default False
        Whether to give a dict, which also holds `t` if the sample is truncated.

    Returns
    -------
    tuple or dict
        The arrays x, c and n, as for `from_surpyval`.

    Raises
    ------
    DataError
        If the form asked for cannot hold the record.
    """
    _require_held("SurPyval", sample, "since", "entry", "cutoff")
    if not keywords:
        _require_keywords("SurPyval", sample, "since")
    lower, upper, units, entry, cutoff = _bounds(sample.merged())
    flags = np.select([lower == upper, np.isinf(upper), np.isinf(lower)], [0, 1, -1], 2)
    x = np.column_stack([np.where(flags == -1, upper, lower), np.where(flags == 1, lower, upper)])
    arguments = {"x": x if (flags == 2).any() else x[:, 0], "c": flags, "n": units}
    if sample.entry is not None or sample.cutoff is not None:
        arguments["t"] = np.column_stack([entry, cutoff])
    return arguments if keywords else tuple(arguments.values())


def from_surpyval(
    x: ArrayLike,
    c: ArrayLike | None = None,
    n: ArrayLike | None = None,
    t: ArrayLike | None = None,
    *,
    scheme: Scheme | str | None = None,
) -> Sample:
    """Make a sample from the arguments that SurPyval takes.

    Parameters
    ----------
    x : array_like
        The times, or the ends of intervals.
    c : array_like, optional
        0 for a failure, 1 for right censoring, −1 for left censoring and 2 for an interval.
    n : array_like, optional
        The number of units in each row.
    t : array_like, optional
        The two ends of each row's truncation.
    scheme : Scheme or str, optional
        How the test was run, such as "type2(20, 8)".

    Returns
    -------
    Sample
    """
    lower, upper = _pairs("x", x)
    flags = _flags("c", c, lower, (0, 1, -1, 2))
    if c is not None:
        is_sound = (lower == upper) != (flags == 2)
        is_sound |= (np.isposinf(upper) & (flags == 1)) | (np.isneginf(lower) & (flags == -1))
        require_each(flags, is_sound, "c", "It must be 2 where x is an interval, and only there.")
    lower, upper = np.where(flags == -1, -np.inf, lower), np.where(flags == 1, np.inf, upper)
    if t is None:
        return _from_bounds(lower, upper, n, scheme)
    entry, cutoff = _pairs("t", t)
    if len(entry) == 2 and (entry == cutoff).all():  # one window for all
        entry, cutoff = np.repeat(entry[:, None], len(lower), axis=1)
    return _from_bounds(lower, upper, n, scheme, np.where(entry < 0, -np.inf, entry), cutoff)


def to_pandas(sample: Sample) -> DataFrame:
    """Give a sample as a data frame.

    Parameters
    ----------
    sample : Sample
        The record of the test.

    Returns
    -------
    pandas.DataFrame
        It has the columns time, failed and removed, and any optional ones.
    """
    frame = sample.summary().to_pandas()
    frame.attrs["conditions"] = list(sample.conditions)
    return frame


@takes(TableOptions)
def from_pandas(
    frame: DataFrame | Series, scheme: Scheme | str | None = None, **options: Unpack[TableOptions]
) -> Sample:
    """Make a sample from a data frame or series.

    Its columns are recognised as a file's are, and it takes the options of `read` that concern
    columns.

    Parameters
    ----------
    frame : pandas.DataFrame or pandas.Series
        The data.
    scheme : Scheme or str, optional
        How the test was run, such as "type2(20, 8)".
    quantity : str, Quantity or callable, optional
        A parameter's name, a spec such as "B10" or "survival(500)", or a function of a
        distribution.
    allow_negative : bool, default False
        Whether to accept times below 0, which only a family on the whole line can fit.

    Returns
    -------
    Sample

    Raises
    ------
    DataError
        If the columns are ambiguous, or a row has a fault.

    Examples
    --------
    >>> import pandas as pd
    >>> frame = pd.DataFrame({"T": [5, 8, 9], "E": [1, 1, 0], "age": [41, 58, 63]})
    >>> lt.from_pandas(frame, time="T", status="E", conditions=["age"])
    <Sample of 3 units: 2 failed, 1 removed>
    """
    if not hasattr(frame, "iloc"):
        raise DataError(f"Expected a pandas DataFrame or Series, not {type(frame).__name__}.")
    if frame.ndim == 1:
        frame = frame.to_frame("time")
    columns = [
        Column(number, str(heading), _cells(values))
        for number, (heading, values) in enumerate(frame.items(), start=1)
    ]
    if not len(frame):
        raise DataError("The data frame is empty.")
    table = Sheet(columns, list(range(1, len(frame) + 1)))
    noted = [name for name in frame.attrs.get("conditions", ()) if name in frame]
    noted = [name for name in noted if name not in listed("ignore", options.get("ignore"))]
    plan = None if scheme is None else Scheme.of(scheme)

    def reader(given: Mapping[str, Any]) -> Sample:
        return sample_of_table(table, plan, request_for(given), "a data frame", "row")

    return read_with_advice(
        reader, {"conditions": noted, **options}, "In the data frame", 8 * frame.size
    )


def _cells(values: Series) -> list[str]:
    if values.dtype.kind == "O":  # among words, NaN is an empty cell
        values = values.astype(object).where(values.notna(), "")
    return [_cell(value) for value in values.tolist()]


def _cell(value: object) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Exact(str(value).removesuffix(".0"))
    if isinstance(value, datetime.timedelta):
        return duration_text(value)
    return "" if value is None or str(value) in ("NaT", "<NA>") else str(value).strip()


def _require_held(library: str, sample: Sample, *windows: str) -> None:
    for name in windows_in(sample):
        if name not in windows:
            raise DataError(
                f"{library} cannot hold {MEANINGS[name]}. Use to_surpyval or to_pandas."
            )
    for name, column in sample.conditions.items():
        if len(set(column.tolist())) > 1:
            raise DataError(
                f"{library} cannot hold the condition {name!r} beside the times, and would pool "
                "its levels. Use to_pandas, or make the sample without conditions."
            )
    if lost := ["causes"] * (sample.cause is not None) + list(sample.conditions):
        warn(
            f"{library} cannot hold the {' and '.join(lost)} of this sample, so they are left "
            "behind. Use to_pandas to keep them."
        )


def _require_keywords(library: str, sample: Sample, *windows: str) -> None:
    for name in windows_in(sample):
        if name not in windows:
            raise DataError(
                f"The usual arguments of {library} cannot hold {MEANINGS[name]}. Set "
                "keywords=True, and pass the result on with **."
            )


def _bounds(sample: Sample) -> list[Array]:
    """Lower, upper, units, entry and cutoff, for the failures and the removals of each row."""
    time, extras = sample.time, extras_of(sample)
    since, entry, cutoff = (extras.get(name, blank(name, time)) for name in WINDOWS)
    pairs = (
        (since, time),
        (time, np.full(len(time), np.inf)),
        (sample.failed, sample.removed),
        (entry, entry),
        (cutoff, cutoff),
    )
    columns = [np.column_stack(pair).ravel() for pair in pairs]
    return [column[columns[2] > 0] for column in columns]


def _pairs(name: str, values: Any) -> tuple[Array, Array]:
    """The two ends of each row, which is a pair or a single number."""
    try:
        pairs = np.array([row if np.ndim(row) else (row, row) for row in values], dtype=float)
        lower, upper = pairs.reshape(len(pairs), 2).T
    except (TypeError, ValueError):
        raise DataError(f"Each row of {name} must be a number or a pair of numbers.") from None
    return lower, upper


def _flags(name: str, values: ArrayLike | None, time: Array, known: tuple[int, ...]) -> Array:
    """The first of the `known` flags is the default."""
    if values is None:
        return np.full(len(time), known[0])
    flags = as_column(name, values)
    require_length(name, len(flags), len(time))
    require_each(flags, np.isin(flags, known), name, f"It must be one of {sorted(known)}.")
    return flags


def _from_bounds(
    lower: Array,
    upper: Array,
    units: ArrayLike | None,
    scheme: Scheme | str | None,
    entry: ArrayLike | None = None,
    cutoff: ArrayLike | None = None,
) -> Sample:
    require_length("the upper bound", len(upper), len(lower))
    fails = ~np.isposinf(upper)
    time = as_times(np.where(fails, upper, lower))
    count = np.ones(len(time), int) if units is None else as_counts("the count", units, len(time))
    return Sample(
        time, count * fails, count * ~fails, scheme, since=lower, entry=entry, cutoff=cutoff
    )
