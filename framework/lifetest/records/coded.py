"""A column of conditions or causes, in the form that a likelihood reads quickly."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from lifetest.numerics.arrays import Array
from lifetest.numerics.integrator import Elements
from lifetest.records.extras import codes_of
from lifetest.records.profiles import Profile
from lifetest.specs.spec import render


class Coded:
    """`values` are numbers or, if there are `distinct` values, places among them.

    A column that is the same throughout is one value, which broadcasts against anything.
    """

    def __init__(self, values: Array, distinct: list[Any] | None = None) -> None:
        self.values, self.distinct = values, distinct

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
        return any(isinstance(value, Profile) for value in self.distinct or ())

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
