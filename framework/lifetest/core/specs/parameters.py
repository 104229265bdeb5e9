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

T = TypeVar("T")


@attrs.frozen
class Domain:
    """The interval of values that a parameter may take."""

    low: float
    high: float
    is_threshold: bool = False
    """Whether the support starts at the parameter. It may then equal `low`."""
    closed: tuple[float, ...] = ()
    """The ends that belong to the interval."""
    is_whole: bool = False
    """Whether it is a setting that takes whole numbers, and so is always held."""

    @property
    def link(self) -> Link:
        """The map between this interval and the whole line."""
        return Link(self.low, self.high)

    def check(self, name: str, value: Any) -> Array:
        """Return a user's value as a float or a read-only array, if it lies in the domain."""
        if hasattr(value, "is_tracer"):  # a formula that is being traced has made this member
            return value
        array = _as_floats(name, value)
        closed = (*self.closed, self.low) if self.is_threshold else self.closed
        is_inside = ((array > self.low) & (array < self.high)) | np.isin(array, closed)
        if not is_inside.all():
            left = "[" if self.low in closed else "("
            right = "]" if self.high in closed else ")"
            raise SpecError(
                f"{name} must lie in {left}{self.low:g}, {self.high:g}{right}, "
                f"not {array[~is_inside][0]:g}."
            )
        if self.is_whole and (array % 1).any():
            raise SpecError(f"{name} must be a whole number, not {value}.")
        array.flags.writeable = False  # members are frozen and hashed
        return array[()]


def _as_floats(name: str, value: object) -> Array:
    # NumPy would take "2" and True for numbers.
    if not isinstance(value, str | bool):
        try:
            return np.array(value, dtype=float)
        except (TypeError, ValueError, OverflowError):
            pass
    raise SpecError(f"{name} must be a number, not {value!r}.") from None


def parameter_field(domain: Domain) -> Any:
    """Make an attrs field that checks its value, and that compares arrays by their contents."""

    def convert(value: object, field: attrs.Attribute[Array]) -> Array:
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
    """Make a domain from the arguments of `bounded`."""
    if not low < high:
        raise SpecError(f"bounded(low, high) needs low < high, not {low} and {high}.")
    low = float(low)
    high = float(high)
    options = {
        "neither": (),
        "low": (low,),
        "high": (high,),
        "both": (low, high),
        "left": (low,),
        "right": (high,),
    }
    if not isinstance(closed, str):
        closed = "both" if closed else "neither"
    ends = options[one_of("value of closed", closed, options)]
    return Domain(low, high, closed=tuple(end for end in ends if math.isfinite(end)))


def threshold() -> Any:
    """Declare the time, 0 or more, before which no unit fails.

    Formulas are never given an earlier time.

    Returns
    -------
    field
    """
    return parameter_field(Domain(0.0, math.inf, is_threshold=True))


@per_class  # it takes 3 µs, and each call of a formula that takes no arrays asks
def declared_domains(family: type) -> dict[str, Domain]:
    """Return the domain that each field of a family declares, in order."""
    fields = arguments(family)
    undeclared = [
        field.name
        for field in fields
        if "domain" not in field.metadata and "whole_from" not in field.metadata
    ]
    if undeclared or not fields:
        raise PluginError(
            f"{family.__name__} must be decorated with @attrs.frozen and declare "
            f"{' and '.join(undeclared) or 'its parameters'} with lt.positive(), lt.real(), "
            "lt.nonnegative(), lt.bounded(low, high) or lt.threshold(); or with lt.count() if it "
            "is a whole number."
        )
    return {field.name: _domain_of(field.metadata) for field in fields}


def _domain_of(metadata: Mapping[str, Any]) -> Domain:
    low = metadata.get("whole_from")  # set by `lt.count`
    if low is None:
        return metadata["domain"]
    return Domain(float(low), math.inf, closed=(float(low),), is_whole=True)


def unchecked(family: type[T], params: Mapping[str, object]) -> T:
    """Make a member without validating its parameters, for inner loops."""
    member = object.__new__(family)
    for name, value in params.items():
        object.__setattr__(member, name, value)
    return member
