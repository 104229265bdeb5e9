"""The parameters of a family, and the domains they declare."""

import math
from collections.abc import Mapping
from typing import Any, TypeVar

import attrs
import numpy as np

from lifetest.errors import PluginError, SpecError, one_of
from lifetest.numerics.arrays import Array
from lifetest.specs.component import arguments, per_class

Member = TypeVar("Member")


@attrs.frozen
class Domain:
    """An interval, with any ends that belong to it. A threshold's has its lower end."""

    low: float
    high: float
    is_threshold: bool = False
    closed: tuple[float, ...] = ()

    def check(self, name: str, value: Any) -> Array:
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
        array.flags.writeable = False
        return array[()]


def parameter_field(domain: Domain) -> Any:
    def convert(value: Any, field: "attrs.Attribute[Any]") -> Array:
        return domain.check(field.name, value)

    return attrs.field(
        converter=attrs.Converter(convert, takes_field=True),
        eq=lambda value: (np.shape(value), np.asarray(value).tobytes()),
        repr=lambda value: repr(float(value) if np.ndim(value) == 0 else value),
        metadata={"domain": domain},
    )


def positive() -> Any:
    """A parameter above 0."""
    return parameter_field(Domain(0.0, math.inf))


def nonnegative() -> Any:
    """A parameter that is 0 or more. 0 is a member, so it may be the estimate or be held."""
    return bounded(0, math.inf, closed="low")


def real() -> Any:
    """A parameter that may be any real number."""
    return parameter_field(Domain(-math.inf, math.inf))


def bounded(low: float, high: float, closed: str | bool | None = None) -> Any:
    """A parameter between `low` and `high`; either may be infinite.

    Parameters
    ----------
    low, high : float
        The ends of its range.
    closed : {"low", "high", "both"}, optional
        The ends that are members too. Such an end may be the estimate, or be held.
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
    """The time, 0 or more, before which no unit fails. Formulas are never given an earlier one."""
    return parameter_field(Domain(0.0, math.inf, is_threshold=True))


@per_class
def declared_domains(family: type) -> dict[str, Domain]:
    fields = arguments(family)
    undeclared = [field.name for field in fields if "domain" not in field.metadata]
    if undeclared or not fields:
        raise PluginError(
            f"{family.__name__} must be decorated with @attrs.frozen and declare "
            f"{' and '.join(undeclared) or 'its parameters'} with lt.positive(), lt.real(), "
            "lt.nonnegative(), lt.bounded(low, high) or lt.threshold()."
        )
    return {field.name: field.metadata["domain"] for field in fields}


def unchecked(family: type[Member], params: Mapping[str, Any]) -> Member:
    """A member whose parameters are not validated, for inner loops."""
    member = object.__new__(family)
    for name, value in params.items():
        object.__setattr__(member, name, value)
    return member
