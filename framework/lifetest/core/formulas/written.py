"""Calling a formula as its author wrote it, which may be for one number at a time."""

import contextlib
import inspect
from collections.abc import Callable
from contextvars import ContextVar
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from lifetest.core.formulas.support import span_of, support_of
from lifetest.core.specs.parameters import declared_domains, unchecked
from lifetest.numerics.arrays import Array

_TRIED = np.array([[-2.1, -0.6, 0.4, 1.3, 3.2]])  # on the support's coordinate


_RUNNING: ContextVar[type | None] = ContextVar("running", default=None)


def is_running(family: type) -> bool:
    """Whether a formula of it is being called. Any other that it calls must be as written too."""
    return _RUNNING.get() is family


class Written:
    """A function of a member and times, for arrays of both. `settings` are passed as ints."""

    def __init__(self, family: type, formula: Callable[..., Any], settings: dict[str, int]) -> None:
        self.family, self.formula, self.settings = family, formula, settings

    def __call__(self, member: Any, t: Array) -> Array:
        token = _RUNNING.set(self.family)
        try:
            return self._way(member, t)
        finally:
            _RUNNING.reset(token)

    @property
    def takes_arrays(self) -> bool:
        token = _RUNNING.set(self.family)
        try:
            return self._way == self._on_arrays
        finally:
            _RUNNING.reset(token)

    @cached_property
    def _way(self) -> Callable[[Any, Array], Array]:
        """Arrays are used if they give what single numbers do."""
        probes = {name: values[:3] for name, values in support_of(self.family).probes.items()}
        member: Any = unchecked(self.family, probes)
        times = np.atleast_2d(span_of(member).time_at(_TRIED))[:1]
        # The formula may call the family's other methods, which may come back here.
        vars(self)["_way"] = self._on_arrays
        for way in (self._on_numbers, self._on_short_arrays):
            with np.errstate(all="ignore"), contextlib.suppress(Exception):
                if np.isnan(each := way(member, times)).all():
                    continue
                with contextlib.suppress(Exception):
                    together = self._on_arrays(member, times.copy())
                    if (np.isclose(together, each, 1e-6, 1e-9) | ~np.isfinite(each)).all():
                        break
                return way
        return self._on_arrays

    def _on_arrays(self, member: Any, t: Array) -> Array:
        if self.settings:
            member = unchecked(self.family, member.params | self.settings)
        return self.formula(member, t)

    def _on_short_arrays(self, member: Any, t: Array) -> Array:
        return self._on_numbers(member, t, np.atleast_1d)

    def _on_numbers(self, member: Any, t: Array, form: Callable[..., Any] = np.float64) -> Array:
        names = declared_domains(self.family)
        elements = np.broadcast(t, *(getattr(member, name) for name in names))
        found = np.full(elements.size, np.nan)
        for i, (time, *values) in enumerate(elements):
            one: Any = unchecked(self.family, dict(zip(names, values, strict=True)) | self.settings)
            # Where NumPy gives NaN or infinity, `math` raises.
            with contextlib.suppress(ArithmeticError, ValueError, AssertionError):
                found[i : i + 1] = self.formula(one, form(time))
        return found.reshape(elements.shape)


def line_of(formula: Any) -> str:
    """Where a formula stands, such as "line 12 of mine.py"."""
    code = getattr(inspect.unwrap(getattr(formula, "formula", formula)), "__code__", None)
    return f"line {code.co_firstlineno} of {Path(code.co_filename).name}" if code else "no line"
