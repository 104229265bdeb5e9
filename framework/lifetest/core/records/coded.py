"""A column of conditions or causes, in the form that a likelihood reads quickly."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from lifetest.core.records.extras import codes_of, condition_column
from lifetest.core.records.profiles import Profile, Steps
from lifetest.core.specs.spec import render
from lifetest.numerics.arrays import Array
from lifetest.numerics.integrator import Elements

_FEW_CHANGES = 12


class Distinct(list[Any]):
    """The values that a column takes. With steps set by failures, every sample has its own."""

    @cached_property
    def has_profile(self) -> bool:
        return any(isinstance(value, Profile) for value in self)

    @cached_property
    def as_steps(self) -> tuple[Array, list["Coded"]] | None:
        """When each step ends (values, steps), and the levels on each; None if any is a ramp."""
        if any(isinstance(value, Profile) and not isinstance(value, Steps) for value in self):
            return None
        each = [value if isinstance(value, Steps) else Steps((value,), ()) for value in self]
        count = max(len(own.levels) for own in each)
        ends = [[*own.times, *[np.inf] * (count - len(own.times))] for own in each]
        levels = ([own.levels[min(k, len(own.times))] for own in each] for k in range(count))
        return np.array(ends), [Coded.of(condition_column(own)) for own in levels]


class Coded:
    """`values` are numbers or, if there are `distinct` values, places among them.

    A column that is the same throughout is one value, which broadcasts against anything.
    """

    def __init__(self, values: Array, distinct: list[Any] | None = None) -> None:
        is_ready = distinct is None or isinstance(distinct, Distinct)
        self.values = values
        self.distinct: Any = distinct if is_ready else Distinct(distinct or ())

    @classmethod
    def of(cls, column: Any) -> "Coded":
        if not isinstance(column, np.ndarray):
            column = np.array(column, dtype=float if isinstance(column, float) else object)
        if column.dtype == float:
            return cls(np.array(first) if (column == (first := column.flat[0])).all() else column)
        distinct, codes = codes_of(column)
        return cls(codes if len(distinct) > 1 else np.array(0), distinct)

    def __getitem__(self, index: Any) -> "Coded":
        return Coded(self.values[index], self.distinct) if self.values.ndim else self

    def among(self, which: Elements) -> "Coded":
        return Coded(which.of(self.values), self.distinct)

    @property
    def has_profile(self) -> bool:
        return self.distinct is not None and self.distinct.has_profile

    @property
    def changes(self) -> list[Any]:
        """The times of its steps: all of them if they are few, and otherwise each unit's own."""
        times = {time for value in self.distinct or () for time in getattr(value, "changes", ())}
        if len(times) <= _FEW_CHANGES or not self.distinct.as_steps:
            return list(times)
        return list(self.distinct.as_steps[0].T[:-1, self.values])

    @property
    def found(self) -> list[Any]:
        """The distinct values."""
        return np.unique(self.values).tolist() if self.distinct is None else self.distinct

    def each(self, function: Callable[[Any], Any]) -> Array:
        assert self.distinct is not None
        return np.array([function(value) for value in self.distinct])[self.values]

    def numbers(self) -> Array:
        return self.values if self.distinct is None else self.each(float)

    def has_label(self, label: str) -> Array:
        if self.distinct is not None:
            return self.each(lambda value: label_of(value) == label)
        try:
            return np.asarray(self.values == float(label))
        except ValueError:
            return np.zeros((), dtype=bool)


def label_of(value: Any) -> str:
    """Groups may be numbered; 1.0 is then the label "1"."""
    return value if isinstance(value, str) else render(value)


class Context(NamedTuple):
    """What a model is told besides its parameters."""

    conditions: dict[str, Coded] | None
    """None stands for the reference conditions."""
    cause: Coded | None = None
    """Where this names a cause, the hazard is that cause's alone."""
    acting: tuple[str, ...] | None = None
    """The causes that are left, if some were removed."""
