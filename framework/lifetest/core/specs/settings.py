"""Checked fields for the settings of schemes, priors, losses and samplers, and of calls."""

from __future__ import annotations

import math
import numbers
import re
from collections.abc import Callable, Iterable
from itertools import groupby
from typing import Any, TypeAlias

import attrs
import numpy as np

from lifetest.errors import SpecError

MAX_UNITS = 10**12
MAX_STAGES = 1_000_000

Seed: TypeAlias = int | np.random.Generator | None


def as_generator(seed: Seed) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise SpecError(
            f"seed must be a whole number, 0 or more, or a NumPy Generator, not {seed!r}."
        ) from None


def as_number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """A finite number from `low` to `high`, both included."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    is_real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not is_real or not -1e308 < value < 1e308:
        raise SpecError(f"{name} must be a finite number, not {value!r}.")
    if not low <= float(value) <= high:
        bounds = f"at least {low:g}" if high == math.inf else f"from {low:g} to {_limit(high)}"
        raise SpecError(f"{name} must be {bounds}, not {value}.")
    return float(value)


def _limit(number: float) -> str:
    return f"{number:,}" if isinstance(number, int) and 10**6 <= number < 10**12 else f"{number:g}"


def as_count(name: str, value: Any, low: int = 1, high: int = MAX_UNITS) -> int:
    number = as_number(name, value, low, high)
    if not number.is_integer():
        raise SpecError(f"{name} must be a whole number, not {value}.")
    return int(number)


def as_probability(name: str, value: Any) -> float:
    if not 0 < as_number(name, value) < 1:
        raise SpecError(f"{name} must lie strictly between 0 and 1, such as 0.95, not {value}.")
    return float(value)


def as_time(name: str, value: Any) -> float:
    """A time on the test's clock; infinity stands for never."""
    return math.inf if isinstance(value, float) and value == math.inf else as_number(name, value, 0)


def as_removals(name: str, value: Any) -> tuple[int, ...]:
    """Counts from a sequence, or from the shorthand "10, 10, 0*18" (value*count)."""
    if isinstance(value, str):
        value = re.split(r"[,;\s]+", re.sub(r"\s*\*\s*", "*", value).strip("()[] ,\n"))
    elif not isinstance(value, Iterable):
        value = [value]
    counts: list[int] = []
    for item in value:
        repeat = 1
        if isinstance(item, str):
            found = re.fullmatch(r"(\d{1,15})(?:\*(\d{1,15}))?", item)
            if not found:
                raise SpecError(
                    f"{name} cannot hold {item[:40]!r}. Write whole numbers, with value*count "
                    "for repeats, such as '10, 10, 0*18'."
                )
            item, repeat = int(found[1]), int(found[2] or 1)
        if len(counts) + repeat > MAX_STAGES:
            raise SpecError(f"{name} may have at most {MAX_STAGES:,} entries.")
        counts += [as_count(f"each of {name}", item, 0)] * repeat
    return tuple(counts)


def shorthand(counts: Iterable[int]) -> str:
    runs = ((value, len(list(run))) for value, run in groupby(counts))
    return ", ".join(
        f"{value}*{length}" if length > 2 else ", ".join([str(value)] * length)
        for value, length in runs
    )


def checked(
    convert: Callable[[str, Any], Any], default: Any = attrs.NOTHING, **metadata: Any
) -> Any:
    """An attrs field whose converter is told the field's name. None passes if it is the default."""

    def converter(value: Any, field: attrs.Attribute[Any]) -> Any:
        return None if value is None and default is None else convert(field.name, value)

    return attrs.field(
        default=default, converter=attrs.Converter(converter, takes_field=True), metadata=metadata
    )


def count(default: Any = attrs.NOTHING, *, low: int = 1) -> Any:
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


def number(default: Any = attrs.NOTHING, *, low: float = -math.inf, high: float = math.inf) -> Any:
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

    def convert(name: str, value: Any) -> tuple[float, ...]:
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

    def convert(name: str, value: Any) -> tuple[int, ...]:
        counts = () if isinstance(value, str) and not value.strip() else as_removals(name, value)
        if not counts and not allow_empty:
            raise SpecError(f"{name} is empty. Give one count for each planned failure.")
        return counts

    return checked(convert, render=lambda counts: repr(shorthand(counts)))
