"""The parameters of a family, and the domains they declare."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, TypeVar

import attrs
import numpy as np

from lifetest.core.specs.component import arguments, per_class
from lifetest.errors import PluginError, SpecError, one_of
from lifetest.numerics.arrays import Array
from lifetest.numerics.links import Link

Member = TypeVar("Member")


@attrs.frozen
class Domain:
    """An interval, with any ends that belong to it. A threshold's has its lower end."""

    low: float
    high: float
    is_threshold: bool = False
    closed: tuple[float, ...] = ()
    is_whole: bool = False
    """Whether it is a setting that takes whole numbers, and so is always held."""

    @property
    def link(self) -> Link:
        """The map between this interval and the whole line."""
        return Link(self.low, self.high)

    def check(self, name: str, value: Any) -> Array:
        if hasattr(value, "is_stand_in"):  # a formula that is being read has made this member
            return value
        try:
            if isinstance(value, str | bool):
                raise TypeError
            array = np.array(value, dtype=float)
        except (TypeError, ValueError, OverflowError):
            raise SpecError(f"{name} must be a number, not {value!r}.") from None
        closed = self.closed + (self.low,) * self.is_threshold
        outside = ~(((array > self.low) & (array < self.high)) | np.isin(array, closed))
        if outside.any():
            left, right = "(["[self.low in closed], ")]"[self.high in closed]
            raise SpecError(
                f"{name} must lie in {left}{self.low:g}, {self.high:g}{right}, "
                f"not {array[outside][0]:g}."
            )
        if self.is_whole and (array % 1).any():
            raise SpecError(f"{name} must be a whole number, not {value}.")
        array.flags.writeable = False
        return array[()]


def parameter_field(domain: Domain) -> Any:
    def convert(value: Any, field: attrs.Attribute[Any]) -> Array:
        return domain.check(field.name, value)

    return attrs.field(
        converter=attrs.Converter(convert, takes_field=True),
        eq=lambda value: (np.shape(value), np.asarray(value).tobytes()),
        repr=lambda value: repr(float(value) if np.ndim(value) == 0 else value),
        metadata={"domain": domain},
    )


def positive() -> Any:
    """Declare a parameter that is above 0.

    Returns
    -------
    field
    """
    return parameter_field(Domain(0.0, math.inf))


def nonnegative() -> Any:
    """Declare a parameter that is 0 or more. It may be estimated as 0, or be held there.

    Returns
    -------
    field
    """
    return bounded(0, math.inf, closed="low")


def real() -> Any:
    """Declare a parameter that may be any real number.

    Returns
    -------
    field
    """
    return parameter_field(Domain(-math.inf, math.inf))


def bounded(low: float, high: float, closed: str | bool | None = None) -> Any:
    """Declare a parameter between two ends, of which either may be infinite.

    Parameters
    ----------
    low, high : float
        The ends of its range.
    closed : {"low", "high", "both"}, optional
        The ends that are members too. Such an end may be the estimate, or be held.

    Returns
    -------
    field
    """
    return parameter_field(domain_between(low, high, closed))


def domain_between(low: float, high: float, closed: str | bool | None) -> Domain:
    if not low < high:
        raise SpecError(f"bounded(low, high) needs low < high, not {low} and {high}.")
    low, high = float(low), float(high)
    options = {"neither": (), "low": (low,), "high": (high,), "both": (low, high)}
    options |= {"left": (low,), "right": (high,)}
    word = closed if isinstance(closed, str) else "both" if closed else "neither"
    chosen = options[one_of("value of closed", word, options)]
    return Domain(low, high, closed=tuple(end for end in chosen if math.isfinite(end)))


def threshold() -> Any:
    """Declare the time, 0 or more, before which no unit fails.

    Formulas are never given an earlier time.

    Returns
    -------
    field
    """
    return parameter_field(Domain(0.0, math.inf, is_threshold=True))


@per_class
def declared_domains(family: type) -> dict[str, Domain]:
    fields = arguments(family)
    undeclared = [f.name for f in fields if not f.metadata.keys() & {"domain", "whole_from"}]
    if undeclared or not fields:
        raise PluginError(
            f"{family.__name__} must be decorated with @attrs.frozen and declare "
            f"{' and '.join(undeclared) or 'its parameters'} with lt.positive(), lt.real(), "
            "lt.nonnegative(), lt.bounded(low, high) or lt.threshold(); or with lt.count() if it "
            "is a whole number."
        )
    return {field.name: _domain_of(field.metadata) for field in fields}


def _domain_of(marks: Mapping[str, Any]) -> Domain:
    if (low := marks.get("whole_from")) is None:
        return marks["domain"]
    return Domain(float(low), math.inf, closed=(float(low),), is_whole=True)


def unchecked(family: type[Member], params: Mapping[str, Any]) -> Member:
    """A member whose parameters are not validated, for inner loops."""
    member = object.__new__(family)
    for name, value in params.items():
        object.__setattr__(member, name, value)
    return member
