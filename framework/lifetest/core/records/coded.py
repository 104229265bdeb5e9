"""A column of conditions or causes, in the form that a likelihood reads quickly.

A column of labels or profiles has many rows and few distinct values. So a model works out its
answer once for each value, and integer codes spread the answers over the rows.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from lifetest.core.records.extras import codes_of, condition_column
from lifetest.core.records.profiles import Condition, Profile, Steps
from lifetest.core.specs.spec import render
from lifetest.numerics.arrays import Array
from lifetest.numerics.integrator import Elements

_FEW_CHANGES = 12  # up to so many times of steps are shared by all the rows; see Coded.changes


class Distinct(list[Condition]):
    """The values that a column takes.

    Every slice of the column shares this list, and so what it has worked out. The list can be long:
    with steps at failures, each simulated test has steps of its own.
    """

    @cached_property
    def has_profile(self) -> bool:
        """Whether any value changes with time."""
        return any(isinstance(value, Profile) for value in self)

    @cached_property
    def as_steps(self) -> tuple[Array, list[Coded]] | None:
        """The values as step stresses with one number of steps, or None if any is a ramp.

        The array (values, steps) says when each step ends. The list has the levels on each step.
        A value with fewer steps is padded with its last level, ending at ∞.
        """
        profiles = []
        for value in self:
            if isinstance(value, Steps):
                profiles.append(value)
            elif isinstance(value, Profile):
                return None
            else:
                profiles.append(Steps((value,), ()))

        count = max(len(profile.levels) for profile in profiles)
        padding = [np.inf] * count
        ends = np.array([[*profile.times, *padding][:count] for profile in profiles])
        levels_by_step = []
        for step in range(count):
            levels = [profile.levels[min(step, len(profile.times))] for profile in profiles]
            levels_by_step.append(Coded.of(condition_column(levels)))
        return ends, levels_by_step


class Coded:
    """A column of numbers, or of codes for labels and profiles.

    If `distinct` is None, `values` holds the numbers themselves. Otherwise it holds indices into
    `distinct`. A column that is the same throughout has one value, which broadcasts to any shape.
    """

    def __init__(self, values: Array, distinct: list[Any] | None = None) -> None:
        if distinct is not None and not isinstance(distinct, Distinct):
            distinct = Distinct(distinct)
        self.values = values
        self.distinct: Any = distinct

    @classmethod
    def of(cls, column: Array | Condition) -> Coded:
        """Code a column, or one value for all rows."""
        if not isinstance(column, np.ndarray):
            column = np.array(column, dtype=float if isinstance(column, float) else object)
        if column.dtype == float:
            first = column.flat[0]
            is_constant = (column == first).all()
            return cls(np.array(first) if is_constant else column)
        distinct, codes = codes_of(column)
        return cls(codes if len(distinct) > 1 else np.array(0), distinct)

    def __getitem__(self, index: Any) -> Coded:
        return Coded(self.values[index], self.distinct) if self.values.ndim else self

    def among(self, which: Elements) -> Coded:
        """Select the elements that an integrator is working on."""
        return Coded(which.of(self.values), self.distinct)

    @property
    def has_profile(self) -> bool:
        """Whether any value changes with time."""
        return self.distinct is not None and self.distinct.has_profile

    @property
    def changes(self) -> list[Any]:
        """The times at which the condition jumps.

        If they are few, each is a number. Otherwise each is an array with every row's own time.
        """
        profiles = [value for value in self.distinct or () if isinstance(value, Profile)]
        times = {time for profile in profiles for time in profile.changes}
        if len(times) <= _FEW_CHANGES or not self.distinct.as_steps:
            return list(times)
        ends, _ = self.distinct.as_steps
        return list(ends.T[:-1, self.values])  # the last step never ends

    @property
    def levels(self) -> list[Any]:
        """The distinct values."""
        return np.unique(self.values).tolist() if self.distinct is None else self.distinct

    def each(self, function: Callable[[Any], object]) -> Array:
        """Call a function once for each distinct value, and give its result for every row."""
        assert self.distinct is not None
        return np.array([function(value) for value in self.distinct])[self.values]

    def numbers(self) -> Array:
        """Return every row's value as a number."""
        return self.values if self.distinct is None else self.each(float)

    def has_label(self, label: str) -> Array:
        """Say which rows have a label. The number 1.0 has the label "1"."""
        if self.distinct is not None:
            return self.each(lambda value: label_of(value) == label)
        try:
            return np.asarray(self.values == float(label))
        except ValueError:  # the label is a word, and the column holds numbers
            return np.zeros((), dtype=bool)


def label_of(value: object) -> str:
    """Return a value as a label. Groups may be numbered, and 1.0 is then the label "1"."""
    return value if isinstance(value, str) else render(value)


class Context(NamedTuple):
    """What a model is told besides its parameters."""

    conditions: dict[str, Coded] | None
    """None stands for the reference conditions."""
    cause: Coded | None = None
    """Where this names a cause, the hazard is that cause's alone."""
    acting: tuple[str, ...] | None = None
    """The causes that are left, if some were removed."""
