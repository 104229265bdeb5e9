"""A record's optional columns: since, entry, cutoff, cause and the conditions.

They are held in one dict. A column that is blank throughout is left out, so that a plain record
takes the plain likelihood however it was written.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from lifetest.core.records.columns import (
    Numbers,
    RowError,
    as_column,
    require_each,
    require_length,
)
from lifetest.core.records.profiles import Condition, StepsAtFailures, as_condition
from lifetest.core.specs.spec import render
from lifetest.errors import DataError, SpecError
from lifetest.numerics.arrays import Array

Extras: TypeAlias = dict[str, Array]
"""The optional columns by name. Each has the shape of the times."""

Causes: TypeAlias = Iterable[object] | str | float | np.generic
"""A label or a number for each row, or one for all."""

WINDOWS = ("since", "entry", "cutoff")
"""The columns of interval censoring, left truncation and right truncation."""

CONDITION = "condition "
"""Goes before a condition's name among the extras, so that it cannot clash with another column."""

MASKED = "?"
"""The cause of a failure whose cause is not known."""

MEANINGS = {
    "since": "left or interval censoring",
    "entry": "late entry",
    "cutoff": "right truncation",
    "cause": "causes of failure",
    "conditions": "differing conditions",
}
"""What messages call each optional column."""

_BLANKS = {"entry": -np.inf, "cutoff": np.inf, "cause": ""}


def blank(name: str, time: Array) -> Array:
    """Return the column that means the same as having no such column."""
    if name == "since":
        return time.copy()  # every failure is exact
    return np.full(time.shape, _BLANKS[name])


def without_blank_columns(extras: Extras, time: Array) -> Extras:
    """Leave out each column that is blank in every row. A condition is never blank."""
    return {
        name: column
        for name, column in extras.items()
        if name.startswith(CONDITION) or (column != blank(name, time)).any()
    }


def checked_windows(
    time: Array,
    failed: Array,
    since: Numbers | None,
    entry: Numbers | None,
    cutoff: Numbers | None,
) -> Extras:
    """Check since, entry and cutoff, and return all three with the start of life as −∞.

    A user writes the start of life as 0, unless some time is negative. −∞ serves every family.
    """
    origin = -np.inf if time.min(initial=0) < 0 else 0.0
    since = _window_column("since", since, time)
    entry = _window_column("entry", entry, time)
    cutoff = _window_column("cutoff", cutoff, time)

    since = np.where(failed > 0, since, time)  # it says nothing of a row with no failures
    is_left_censored = (since == origin) & (since < time)  # a failure at the origin is exact
    since = np.where(is_left_censored, -np.inf, since)
    entry = np.where(entry == origin, -np.inf, entry)

    for name, column in (("since", since), ("entry", entry)):
        is_in_range = ((column >= origin) | np.isneginf(column)) & (column <= time)
        require_each(column, is_in_range, name, "It must lie from 0 to the row's time.")
    rule = "It cannot come before the row's time; inf is none."
    require_each(cutoff, cutoff >= time, "cutoff", rule)
    rule = "A failure cannot come before its unit entered. Write 0 for some time after entry."
    require_each(since, np.isneginf(since) | (since >= entry), "since", rule)
    rule = "The interval that ends at the row's time is then empty."
    require_each(entry, (since == time) | (entry < time), "entry", rule)
    return {"since": np.maximum(since, entry), "entry": entry, "cutoff": cutoff}


def require_room_before_cutoff(extras: Extras, time: Array, removed: Array) -> None:
    """Refuse a cutoff that leaves a unit no time in which to fail."""
    cutoff = extras["cutoff"]
    rule = "Units that are in the data because they failed by then cannot have outlived it."
    require_each(cutoff, (removed == 0) | (cutoff > time), "cutoff", rule)
    require_each(cutoff, cutoff > extras["entry"], "cutoff", "It must come after entry.")


def checked_causes(causes: Causes, failed: Array) -> Array:
    """Return a label for each row with failures, and an empty one for the others."""
    values = _value_for_each_row("cause", causes, len(failed))
    labels = np.array([_cause_label(value) for value in values], dtype=str)
    return np.where(failed > 0, labels, "")


def _cause_label(value: object) -> str:
    """Return a cause as text. One that is missing or empty is masked."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return MASKED
    text = render(value) if isinstance(value, float) else str(value)  # 1.0 is the cause "1"
    return text.strip() or MASKED


def checked_conditions(conditions: Mapping[str, object], rows: int) -> Extras:
    """Return a checked column for each condition, under its name among the extras."""
    is_mapping = isinstance(conditions, Mapping)
    if not is_mapping or not all(isinstance(name, str) and name for name in conditions):
        raise DataError("conditions must map names to values, such as {'temperature': [80, 120]}.")
    return {
        CONDITION + name: _checked_condition(name, values, rows)
        for name, values in conditions.items()
    }


def _checked_condition(name: str, values: object, rows: int) -> Array:
    is_array = getattr(values, "shape", None) == (rows,)
    if is_array and np.asarray(values).dtype.kind in "fiu":  # numbers need no loop
        column = np.array(values, dtype=float)
        require_each(column, np.isfinite(column), name, "A condition must be known for every row.")
        return column

    listed = _value_for_each_row(name, values, rows)
    checked: dict[object, Condition] = {}  # so that each distinct value is parsed once
    for row, value in enumerate(listed):
        try:
            if value not in checked:
                checked[value] = as_condition(value)
        except (SpecError, TypeError) as error:
            raise RowError(row, f"{name} is {value!r:.60}. {error}") from None
    return condition_column([checked[value] for value in listed])


def with_times_of_steps(extras: Extras, time: Array, failed: Array) -> Extras:
    """Replace each plan for steps at failures by the steps that the record shows.

    Rows that share all their conditions are one test, and only its own failures count.
    """
    conditions = {name: column for name, column in extras.items() if name.startswith(CONDITION)}
    resolved = dict(extras)
    for name, column in conditions.items():
        if not _has_steps_at_failures(column):
            continue
        column = column.copy()
        for rows in _rows_of_each_test(conditions):
            plan = column[rows[0]]
            if isinstance(plan, StepsAtFailures):
                column[rows] = plan.in_record(time[rows], failed[rows])
        resolved[name] = condition_column(column.tolist())
    return resolved


def _has_steps_at_failures(column: Array) -> bool:
    if column.dtype != object:
        return False
    return any(isinstance(value, StepsAtFailures) for value in set(column.tolist()))


def _rows_of_each_test(conditions: Extras) -> Iterable[list[int]]:
    """Group the rows that agree in every condition."""
    columns = [column.tolist() for column in conditions.values()]
    rows_at: dict[tuple[Condition, ...], list[int]] = {}
    for row, levels in enumerate(zip(*columns, strict=True)):
        rows_at.setdefault(levels, []).append(row)
    return rows_at.values()


def condition_column(values: Sequence[Condition]) -> Array:
    """Return an array of floats if all the values are numbers, and otherwise one of objects."""
    are_numbers = all(isinstance(value, float) for value in values)
    return np.array(values, dtype=float if are_numbers else object)


def codes_of(column: Array) -> tuple[list[Any], Array]:
    """Return a column's distinct values, and each element's index among them.

    The values are sorted, except that objects stay in the order in which they first appear.
    """
    if column.dtype != object:
        distinct, codes = np.unique(column, return_inverse=True)
        return distinct.tolist(), codes.reshape(column.shape)
    code_of: dict[Condition, int] = {}
    codes = np.array([code_of.setdefault(value, len(code_of)) for value in column.ravel().tolist()])
    return list(code_of), codes.reshape(column.shape)


def _window_column(name: str, values: Numbers | None, time: Array) -> Array:
    """Return a number for each row, from a column, from one number for all, or from nothing."""
    if values is None:
        return blank(name, time)
    rows = len(time)
    is_column = isinstance(values, Iterable) and getattr(values, "ndim", 1) > 0
    column = as_column(name, values if is_column else _value_for_each_row(name, values, rows))
    require_length(name, len(column), rows)
    return column


def _value_for_each_row(name: str, values: object, rows: int) -> list[object]:
    """List a column's values. A single value is repeated for every row."""
    if isinstance(values, np.ndarray) and values.ndim == 0:
        return [values.item()] * rows
    is_scalar = isinstance(values, str) or getattr(values, "ndim", 1) == 0
    if is_scalar or not isinstance(values, Iterable):
        return [values] * rows
    listed = values.tolist() if hasattr(values, "tolist") else list(values)
    require_length(name, len(listed), rows)
    return listed
