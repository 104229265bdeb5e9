"""What the results of fits, bootstraps and posteriors share when they are shown or stored."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from functools import partial
from typing import Any, Self

import attrs
import numpy as np

from lifetest.core.specs.component import arguments
from lifetest.core.specs.needed_plugins import needed_plugins
from lifetest.core.tables.table import Table


class Result:
    """The base of every result. It prints as its summary, in a terminal and in a notebook."""

    __slots__ = ()

    def summary(self) -> Table:
        """Tabulate the result."""
        raise NotImplementedError

    def to_dict(self) -> dict[str, Any]:
        """A document of its fields, whose kind is the name of its class."""
        kind = re.sub(r"(?<=.)(?=[A-Z])", "_", type(self).__name__).lower()  # in snake case
        return document(kind, **attrs.asdict(self, recurse=False))  # type: ignore[arg-type]

    def __str__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary().to_html()


def document(kind: str, /, **fields: object) -> dict[str, Any]:
    """A versioned dict of strict JSON values: a number that is not finite becomes null.

    Its format is the oldest that can hold it and its parts, so older releases read what they can.
    """
    # `fields` may name a format of its own, and so may any document nested directly within it.
    nested = [part for part in fields.values() if isinstance(part, dict) and "kind" in part]
    parts: list[dict[str, Any]] = [fields, *nested]
    version = max(part.get("format", 1) for part in parts)
    whole = {"format": version, "kind": kind, **fields}
    whole["format"] = version
    if "distribution" in fields:
        whole |= needed_plugins(_without_what_is_stored_whole(fields))
    return _strict(whole, exact=False)


def _without_what_is_stored_whole(fields: dict[str, object]) -> dict[str, object]:
    """Neither a method whose answers are stored nor a family marked as built in needs a plugin."""
    needless = {"method": "answers" in fields, "distribution": "built_in" in fields}
    return {name: value for name, value in fields.items() if not needless.get(name)}


def lossless_json(value: object) -> Any:
    """Strict JSON that loses nothing: numbers that are not finite become text such as "inf"."""
    return _strict(value, exact=True)


def _strict(value: object, exact: bool) -> Any:
    """A value as plain lists, dicts and numbers. JSON has no NaN and no infinity."""
    if isinstance(value, np.ndarray | np.generic):
        if value.dtype.kind != "f" or np.isfinite(value).all():
            return value.tolist()  # with no need to look at each element
        value = value.tolist()
    if isinstance(value, float) and not math.isfinite(value):
        return str(value) if exact else None
    if isinstance(value, dict):
        return {key: _strict(item, exact) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item, exact) for item in value]
    return value


def percent(level: float) -> str:
    """A level as a percentage, such as "95%"."""
    return f"{100 * level:.6g}%"


def rounded(value: float) -> str:
    """Four significant figures, with no exponent unless the number is extreme."""
    text = f"{value:.4g}"
    if 1e3 <= abs(value) < 1e12:
        return f"{float(text):,.0f}"
    return text


class PicklesAsArguments:
    """For an attrs class that pickles as its arguments, without caches or a progress bar."""

    __slots__ = ()

    def __reduce__(self) -> tuple[Callable[[], Self], tuple[()]]:
        kept = {
            str(field.alias): getattr(self, field.name)
            for field in arguments(type(self))
            if field.name != "progress"
        }
        return partial(type(self), **kept), ()
