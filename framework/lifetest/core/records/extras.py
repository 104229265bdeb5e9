"""A record's optional columns. One that says nothing is left out, so plain records stay plain."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from lifetest.core.records.columns import RowError, as_column, require_each, require_length
from lifetest.core.records.profiles import Condition, StepsAtFailures, as_condition
from lifetest.core.specs.spec import render
from lifetest.errors import DataError, SpecError
from lifetest.numerics.arrays import Array

Extras: TypeAlias = dict[str, Array]

WINDOWS = ("since", "entry", "cutoff")
"""The columns that each add a term to the likelihood."""

CONDITION = "condition "
"""Goes before a condition's name among the extras."""

MASKED = "?"

MEANINGS = {
    "since": "left or interval censoring",
    "entry": "late entry",
    "cutoff": "right truncation",
    "cause": "causes of failure",
    "conditions": "differing conditions",
}


def blank(name: str, time: Array) -> Array:
    """What a column holds where it says nothing."""
    if name == "since":
        return time.copy()
    return np.full(time.shape, {"entry": -np.inf, "cutoff": np.inf, "cause": ""}[name])


def telling(extras: Extras, time: Array) -> Extras:
    return {
        name: column
        for name, column in extras.items()
        if name.startswith(CONDITION) or (column != blank(name, time)).any()
    }


def checked_windows(time: Array, failed: Array, since: Any, entry: Any, cutoff: Any) -> Extras:
    """Here the start of life is −∞, which a record of positive times may write as 0."""
    floor = -np.inf if time.min(initial=0) < 0 else 0.0
    start, began, end = (
        blank(name, time) if given is None else _per_row(name, given, len(time))
        for name, given in zip(WINDOWS, (since, entry, cutoff), strict=True)
    )
    start = np.where(failed > 0, start, time)
    start, began = (
        np.where((column == floor) & (column < time), -np.inf, column) for column in (start, began)
    )
    began = np.where(began == floor, -np.inf, began)
    for name, column in (("since", start), ("entry", began)):
        is_sound = ((column >= floor) | np.isneginf(column)) & (column <= time)
        require_each(column, is_sound, name, "It must lie from 0 to the row's time.")
    require_each(end, end >= time, "cutoff", "It cannot come before the row's time; inf is none.")
    rule = "A failure cannot come before its unit entered. Write 0 for some time after entry."
    require_each(start, np.isneginf(start) | (start >= began), "since", rule)
    rule = "The interval that ends at the row's time is then empty."
    require_each(began, (start == time) | (began < time), "entry", rule)
    return {"since": np.maximum(start, began), "entry": began, "cutoff": end}


def check_survivors(extras: Extras, time: Array, removed: Array) -> None:
    rule = "Units that are in the data because they failed by then cannot have outlived it."
    require_each(extras["cutoff"], (removed == 0) | (extras["cutoff"] > time), "cutoff", rule)
    rule = "It must come after entry."
    require_each(extras["cutoff"], extras["cutoff"] > extras["entry"], "cutoff", rule)


def checked_causes(causes: Any, failed: Array) -> Array:
    """Labels for the rows with failures. A failure with none is masked."""

    def label(value: Any) -> str:
        if value is None or (isinstance(value, float) and math.isnan(value)):
            return MASKED
        return (render(value) if isinstance(value, float) else str(value)).strip() or MASKED

    labels = np.array([label(value) for value in _listed("cause", causes, len(failed))], dtype=str)
    return np.where(failed > 0, labels, "")


def checked_conditions(conditions: Any, rows: int) -> Extras:
    if not isinstance(conditions, Mapping) or not all(isinstance(k, str) and k for k in conditions):
        raise DataError("conditions must map names to values, such as {'temperature': [80, 120]}.")
    return {CONDITION + name: _condition(name, values, rows) for name, values in conditions.items()}


def with_times_of_steps(extras: Extras, time: Array, failed: Array) -> Extras:
    """Steps that are set by failures, as they came among the rows that share all conditions."""
    names = [name for name in extras if name.startswith(CONDITION)]
    found = dict(extras)
    for name in (name for name in names if extras[name].dtype == object):
        column = extras[name].copy()
        if any(isinstance(value, StepsAtFailures) for value in set(column.tolist())):
            keys = list(zip(*(extras[other].tolist() for other in names), strict=True))
            for key in set(keys):
                rows = np.flatnonzero([own == key for own in keys])
                if isinstance(plan := column[rows[0]], StepsAtFailures):
                    column[rows] = plan.in_record(time[rows], failed[rows])
            found[name] = condition_column(column.tolist())
    return found


def condition_column(values: Sequence[Condition]) -> Array:
    """Floats where all are numbers, and otherwise objects."""
    return np.array(values, dtype=float if all(isinstance(v, float) for v in values) else object)


def codes_of(column: Array) -> tuple[list[Any], Array]:
    """The distinct values, in order unless they are objects, and the place of each element."""
    if column.dtype != object:
        distinct, codes = np.unique(column, return_inverse=True)
        return distinct.tolist(), codes.reshape(column.shape)
    places: dict[Any, int] = {}
    codes = np.array([places.setdefault(value, len(places)) for value in column.ravel().tolist()])
    return list(places), codes.reshape(column.shape)


def _condition(name: str, values: Any, rows: int) -> Array:
    if getattr(values, "shape", None) == (rows,) and np.asarray(values).dtype.kind in "fiu":
        column = np.array(values, dtype=float)
        require_each(column, np.isfinite(column), name, "A condition must be known for every row.")
        return column
    listed, known = _listed(name, values, rows), dict[Any, Condition]()
    for row, value in enumerate(listed):
        try:
            if value not in known:
                known[value] = as_condition(value)
        except (SpecError, TypeError) as error:
            raise RowError(row, f"{name} is {value!r:.60}. {error}") from None
    return condition_column([known[value] for value in listed])


def _listed(name: str, values: Any, rows: int) -> list[Any]:
    if (
        isinstance(values, str)
        or not isinstance(values, Iterable)
        or getattr(values, "ndim", 1) == 0
    ):
        return [values.item() if isinstance(values, np.ndarray) else values] * rows
    listed = values.tolist() if hasattr(values, "tolist") else list(values)
    require_length(name, len(listed), rows)
    return listed


def _per_row(name: str, values: Any, rows: int) -> Array:
    is_column = isinstance(values, Iterable) and getattr(values, "ndim", 1) > 0
    column = as_column(name, values if is_column else _listed(name, values, rows))
    require_length(name, len(column), rows)
    return column
