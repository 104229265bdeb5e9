"""Calls a formula as its author wrote it, which may be for one number at a time."""

import contextlib
import inspect
from collections.abc import Callable
from contextvars import ContextVar
from functools import cached_property
from pathlib import Path

import numpy as np

from lifetest.core.formulas.member import Formula, Member
from lifetest.core.formulas.support import span_of, support_of
from lifetest.core.specs.parameters import declared_domains, unchecked
from lifetest.numerics.arrays import Array

_TRIAL_COORDINATES = np.array([[-2.1, -0.6, 0.4, 1.3, 3.2]])  # of times, as in `Span.time_at`
_TRIAL_MEMBERS = 3

# A cdf may be written as `1 - self.sf(t)`. That inner call must be as written too, or it would be
# derived from the cdf in an endless cycle. No argument can carry this through the author's code.
_RUNNING: ContextVar[type | None] = ContextVar("running", default=None)


def is_running(family: type) -> bool:
    """Return whether one of a family's formulas is being called as it is written."""
    return _RUNNING.get() is family


class WrittenFormula:
    """An author's formula, as a function of a member and times that takes arrays of both.

    `settings` are the whole-number parameters, which the formula is given as ints.
    """

    def __init__(self, family: type[Member], formula: Formula, settings: dict[str, int]) -> None:
        self.family = family
        self.formula = formula
        self.settings = settings

    def __call__(self, member: Member, t: Array) -> Array:
        token = _RUNNING.set(self.family)
        try:
            return self._caller(member, t)
        finally:
            _RUNNING.reset(token)

    @property
    def takes_arrays(self) -> bool:
        """Whether it needs no loop over the elements."""
        token = _RUNNING.set(self.family)
        try:
            return self._caller == self._on_arrays
        finally:
            _RUNNING.reset(token)

    @cached_property
    def _caller(self) -> Callable[[Member, Array], Array]:
        """Choose how to call the formula: on arrays, unless a loop gives other values."""
        probes = support_of(self.family).probes
        member = unchecked(self.family, {name: probes[name][:_TRIAL_MEMBERS] for name in probes})
        times = np.atleast_2d(span_of(member).time_at(_TRIAL_COORDINATES))[:1]
        # The formula may call the family's other methods, which may come back here.
        vars(self)["_caller"] = self._on_arrays
        with np.errstate(all="ignore"):
            for loop in (self._on_numbers, self._on_arrays_of_one):
                try:
                    expected = loop(member, times)
                except Exception:
                    continue
                if not np.isnan(expected).all():
                    return self._on_arrays if self._arrays_give(expected, member, times) else loop
        return self._on_arrays

    def _arrays_give(self, expected: Array, member: Member, times: Array) -> bool:
        try:
            actual = self._on_arrays(member, times.copy())
            agrees = np.isclose(actual, expected, rtol=1e-6, atol=1e-9)
        except Exception:
            return False
        return bool((agrees | ~np.isfinite(expected)).all())

    def _on_arrays(self, member: Member, t: Array) -> Array:
        if self.settings:
            member = unchecked(self.family, member.params | self.settings)
        return self.formula(member, t)

    def _on_numbers(self, member: Member, t: Array) -> Array:
        return self._one_at_a_time(member, t, np.float64)

    def _on_arrays_of_one(self, member: Member, t: Array) -> Array:
        """For a formula that indexes or masks its times, but takes only scalar parameters."""
        return self._one_at_a_time(member, t, np.atleast_1d)

    def _one_at_a_time(self, member: Member, t: Array, convert: Callable[..., object]) -> Array:
        names = declared_domains(self.family)
        elements = np.broadcast(t, *(getattr(member, name) for name in names))
        results = np.full(elements.size, np.nan)
        for i, (time, *values) in enumerate(elements):
            params = dict(zip(names, values, strict=True))
            scalar_member = unchecked(self.family, params | self.settings)
            # Where NumPy gives NaN or infinity, `math` raises.
            with contextlib.suppress(ArithmeticError, ValueError, AssertionError):
                results[i : i + 1] = self.formula(scalar_member, convert(time))
        return results.reshape(elements.shape)


def line_of(formula: Formula) -> str:
    """Say where a formula stands, as in "line 12 of mine.py"."""
    innermost = inspect.unwrap(getattr(formula, "formula", formula))
    code = getattr(innermost, "__code__", None)
    if code is None:
        return "no line"
    return f"line {code.co_firstlineno} of {Path(code.co_filename).name}"
