"""What the results of fits, bootstraps and posteriors share when they are shown or stored."""

from __future__ import annotations

import math
import re
from functools import partial
from typing import Any

import attrs
import numpy as np

from lifetest.core.specs.component import arguments
from lifetest.core.tables.table import Table


class Result:
    """Prints as its summary, in a terminal and in a notebook."""

    __slots__ = ()

    def summary(self) -> Table:
        raise NotImplementedError

    def to_dict(self) -> dict[str, Any]:
        """A document of its fields, whose kind is the name of its class."""
        kind = re.sub(r"(?<=.)(?=[A-Z])", "_", type(self).__name__).lower()
        return document(kind, **attrs.asdict(self, recurse=False))  # type: ignore[arg-type]

    def __str__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary().to_html()


def document(kind: str, /, **fields: Any) -> dict[str, Any]:
    """A versioned dict of strict JSON values: a number that is not finite becomes null.

    Its format is the oldest that can hold it and its parts, so older releases read what they can.
    """
    parts = (part for part in (fields, *fields.values()) if isinstance(part, dict))
    version = max(
        part.get("format", 1) if "kind" in part or part is fields else 1 for part in parts
    )
    return _strict({"format": version, "kind": kind} | fields | {"format": version}, exact=False)


def exactly(value: Any) -> Any:
    """Strict JSON that loses nothing: numbers that are not finite become text such as "inf"."""
    return _strict(value, exact=True)


def _strict(value: Any, exact: bool) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        if value.dtype.kind != "f" or np.isfinite(value).all():
            return value.tolist()
        value = value.tolist()
    if isinstance(value, float) and not math.isfinite(value):
        return str(value) if exact else None
    if isinstance(value, dict):
        return {key: _strict(item, exact) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item, exact) for item in value]
    return value


def percent(level: float) -> str:
    return f"{100 * level:.6g}%"


def rounded(value: float) -> str:
    """Four significant figures, with no exponent unless the number is extreme."""
    return f"{float(f'{value:.4g}'):,.0f}" if 1e3 <= abs(value) < 1e12 else f"{value:.4g}"


class Uncached:
    """For an attrs class that pickles as its arguments, without caches or a progress bar."""

    __slots__ = ()

    def __reduce__(self) -> tuple[Any, ...]:
        kept = (field for field in arguments(type(self)) if field.name != "progress")
        return partial(type(self), **{str(f.alias): getattr(self, f.name) for f in kept}), ()
