"""Checked fields for the settings of schemes, priors, losses and samplers, and of calls.

Each `as_...(name, value)` returns a clean value, or raises a SpecError that speaks of `name`. The
functions that declare fields return `Any`, as `attrs.field` does, so that any annotation suits.
"""

from __future__ import annotations

import math
import numbers
import re
from collections.abc import Callable, Iterable
from itertools import groupby
from typing import Any, TypeAlias, TypeVar

import attrs
import numpy as np

from lifetest.errors import SpecError

MAX_UNITS = 10**12
MAX_STAGES = 1_000_000

T = TypeVar("T")
Seed: TypeAlias = int | np.random.Generator | None


def as_generator(seed: Seed) -> np.random.Generator:
    """A generator from a seed. One that is a generator already is used as it is."""
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise SpecError(
            f"seed must be a whole number, 0 or more, or a NumPy Generator, not {seed!r}."
        ) from None


def as_number(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    """A finite number from `low` to `high`, both included."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if not isinstance(value, numbers.Real) or isinstance(value, bool) or not _is_finite(value):
        raise SpecError(f"{name} must be a finite number, not {value!r}.")
    number = float(value)
    if not low <= number <= high:
        raise SpecError(f"{name} must be {_range_in_words(low, high)}, not {value}.")
    return number


def _is_finite(value: numbers.Real) -> bool:
    """Unlike `math.isfinite`, this takes an integer that is too large to be made a float."""
    return value < 1e308 and not value <= -1e308


def _range_in_words(low: float, high: float) -> str:
    if high == math.inf:
        return f"at least {low:g}"
    if isinstance(high, int) and 10**6 <= high < 10**12:
        return f"from {low:g} to {high:,}"
    return f"from {low:g} to {high:g}"


def as_count(name: str, value: object, low: int = 1, high: int = MAX_UNITS) -> int:
    """A whole number from `low` to `high`, both included."""
    number = as_number(name, value, low, high)
    if not number.is_integer():
        raise SpecError(f"{name} must be a whole number, not {value}.")
    return int(number)


def as_probability(name: str, value: object) -> float:
    """A number strictly between 0 and 1."""
    number = as_number(name, value)
    if not 0 < number < 1:
        raise SpecError(f"{name} must lie strictly between 0 and 1, such as 0.95, not {value}.")
    return number


def as_time(name: str, value: object) -> float:
    """A time on the test's clock; infinity stands for never."""
    if isinstance(value, float) and value == math.inf:
        return math.inf
    return as_number(name, value, 0)


def as_removals(name: str, value: object) -> tuple[int, ...]:
    """Counts from a sequence, or from the shorthand "10, 10, 0*18" (value*count)."""
    items: Iterable[object]
    if isinstance(value, str):
        tidy = re.sub(r"\s*\*\s*", "*", value).strip("()[] ,\n")
        items = re.split(r"[,;\s]+", tidy)
    else:
        items = value if isinstance(value, Iterable) else [value]
    counts: list[int] = []
    for item in items:
        removed, repeats = _read_run(name, item) if isinstance(item, str) else (item, 1)
        if len(counts) + repeats > MAX_STAGES:
            raise SpecError(f"{name} may have at most {MAX_STAGES:,} entries.")
        counts += [as_count(f"each of {name}", removed, 0)] * repeats
    return tuple(counts)


def _read_run(name: str, text: str) -> tuple[int, int]:
    """The value and the number of repeats in a text such as "10" or "0*18"."""
    run = re.fullmatch(r"(\d{1,15})(?:\*(\d{1,15}))?", text)
    if not run:
        raise SpecError(
            f"{name} cannot hold {text[:40]!r}. Write whole numbers, with value*count "
            "for repeats, such as '10, 10, 0*18'."
        )
    return int(run[1]), int(run[2] or 1)


def shorthand(counts: Iterable[int]) -> str:
    """Write counts as `as_removals` reads them, with value*count for a run of three or more."""
    pieces = []
    for value, run in groupby(counts):
        length = len(list(run))
        if length > 2:
            pieces.append(f"{value}*{length}")
        else:
            pieces += [str(value)] * length
    return ", ".join(pieces)


def checked(
    convert: Callable[[str, Any], object], default: object = attrs.NOTHING, **metadata: object
) -> Any:
    """An attrs field whose converter is told the field's name. None passes if it is the default."""

    def converter(value: object, field: attrs.Attribute[object]) -> object:
        if value is None and default is None:
            return None
        return convert(field.name, value)

    return attrs.field(
        default=default, converter=attrs.Converter(converter, takes_field=True), metadata=metadata
    )


def overridable(getter: Callable[[Any], T]) -> T | Any:
    """A property that a subclass may replace with a field, a constant or a property of its own.

    Type checkers would let only a property override one that they can see.
    """
    return property(getter)


def count(default: object = attrs.NOTHING, *, low: int = 1) -> Any:
    """Declare a field for a whole number.

    Parameters
    ----------
    default : float, optional
        The value if none is given.
    low : int, default 1
        The least value allowed.

    Returns
    -------
    field
    """
    return checked(lambda name, value: as_count(name, value, low), default, whole_from=low)


def number(
    default: object = attrs.NOTHING, *, low: float = -math.inf, high: float = math.inf
) -> Any:
    """Declare a field for a finite number.

    Parameters
    ----------
    default : float, optional
        The value if none is given.
    low, high : float, optional
        The least and the greatest value allowed.

    Returns
    -------
    field
    """
    return checked(lambda name, value: as_number(name, value, low, high), default)


def instant() -> Any:
    """Declare a scheme's field for a time at which its rule may act.

    Returns
    -------
    field
    """
    return checked(as_time, checkpoint=True)


def instants() -> Any:
    """Declare a scheme's field for several increasing times at which its rule may act.

    Returns
    -------
    field
    """

    def convert(name: str, value: object) -> tuple[float, ...]:
        listed = value if isinstance(value, Iterable) and not isinstance(value, str) else [value]
        times = tuple(as_number(f"each of {name}", time, 0) for time in listed)
        if not times or (np.diff(times) <= 0).any():
            raise SpecError(f"{name} must be one or more increasing times, not {list(times)}.")
        return times

    return checked(convert, checkpoint=True)


def removals(*, allow_empty: bool = False) -> Any:
    """Declare a scheme's field for the numbers withdrawn, as a sequence or as "5, 0*8".

    Parameters
    ----------
    allow_empty : bool, default False
        Whether there may be none.

    Returns
    -------
    field
    """

    def convert(name: str, value: object) -> tuple[int, ...]:
        counts = () if isinstance(value, str) and not value.strip() else as_removals(name, value)
        if not counts and not allow_empty:
            raise SpecError(f"{name} is empty. Give one count for each planned failure.")
        return counts

    return checked(convert, render=lambda counts: repr(shorthand(counts)))
