"""Turns a family's formulas into methods, such as `sf` and `pdf`, that take any times at all.

A formula need only be right for an array of times inside the support. The method around it
converts its argument, picks the most accurate way to evaluate it, and fills in the other times.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from lifetest.core.families.refresh import refresh
from lifetest.core.formulas.family import formulas_of
from lifetest.core.formulas.member import Formula, Member
from lifetest.core.formulas.nested import traced_method
from lifetest.core.formulas.support import span_of
from lifetest.core.formulas.symbolic.functions import UnreadableError
from lifetest.core.formulas.symbolic.recording import has_tracer
from lifetest.core.formulas.symbolic.traceable import is_traceable_member, traceable
from lifetest.core.formulas.written import is_running
from lifetest.core.specs.component import base_of
from lifetest.core.specs.parameters import declared_domains, unchecked
from lifetest.numerics.arrays import Array
from lifetest.numerics.spans import Span

Method = TypeVar("Method", bound=Callable[..., object])

OUTSIDE_SUPPORT = {
    "cumulative_hazard": (0.0, np.inf),
    "logsf": (0.0, -np.inf),
    "sf": (1.0, 0.0),
    "cdf": (0.0, 1.0),
    "log_hazard": (-np.inf, np.inf),
    "hazard": (0.0, np.inf),
    "logpdf": (-np.inf, -np.inf),
    "pdf": (0.0, 0.0),
}
"""Each function of time, with its values before the support and after it."""


def derived(method: Method) -> Method:
    """Mark a method as the framework's default, which a family may replace with its own."""
    vars(method)["is_derived"] = True
    return method


def derived_for_any_time(formula: Formula) -> Callable[..., Array | Any]:
    """Decorate a default function of time of `Distribution`.

    `Any` lets an author's formula replace it, though that may seem to give a number, as `sum` does.
    """
    return derived(for_any_time(formula, formula.__name__))


def default_formula(name: str) -> Formula:
    """Return the formula by which `Distribution` derives a function of time from log h and H."""
    return getattr(base_of("distribution"), name).formula


def wrap_formulas(family: type) -> None:
    """Replace each function of time that a family defines by a method that takes any times."""
    for name in OUTSIDE_SUPPORT.keys() & vars(family).keys():
        formula = vars(family)[name]
        is_wrapped = hasattr(formula, "formula")
        if not is_wrapped:
            setattr(family, name, for_any_time(formula, name))


def for_any_time(formula: Formula, name: str) -> Formula:
    """Make the method of that name from a formula, which it keeps as its attribute `formula`."""

    @wraps(formula)
    def method(self: Member, t: ArrayLike) -> Array:
        is_derived = hasattr(method, "is_derived")
        if is_derived and getattr(type(self), name) is not method:
            self = _as_parent(self, name, method)

        # While a formula is traced, it may call a method of its own family or of another.
        if is_traceable_member(self):
            if is_derived:
                raise UnreadableError(f"it calls its own {name}")
            return traceable(formula)(self, t)
        if has_tracer(t, *self.params.values()):
            return traced_method(self, name, t)

        return _evaluate(self, formula, name, t)

    vars(method)["formula"] = formula
    return method


def _as_parent(member: Member, name: str, method: Formula) -> Member:
    """Return the member of the parent family that a call such as `super().cdf(t)` means."""
    for parent in type(member).__mro__[1:]:
        if "name" in vars(parent) and getattr(parent, name, None) is method:
            params = {key: getattr(member, key) for key in declared_domains(parent)}
            return unchecked(parent, params)
    return member


def _evaluate(member: Member, formula: Formula, name: str, t: ArrayLike) -> Array:
    """Evaluate a function of time inside the support, and give it its fixed values outside."""
    is_nested = is_running(type(member))
    if not is_nested:
        refresh(type(member))
    time = np.asarray(t, float)
    span = span_of(member)
    inside = _most_accurate(member, formula, name, is_nested)
    with np.errstate(all="ignore"):
        value = inside(member, np.clip(time, span.low, span.high))
        value = _fill_before(value, name, time, span)
        value = _fill_after(value, name, time, span, member)
    return value[()]


def _most_accurate(member: Member, formula: Formula, name: str, is_nested: bool) -> Formula:
    """Choose between the author's formula and the one derived from its compiled form."""
    formulas = formulas_of(type(member))
    if formulas.supplied.get(name) is not formula:
        return formula
    if is_nested:
        # Another formula of this family is being called as written, and has called this one.
        return formulas.written_for(member)[name]
    has_settings = formulas.typical is not formulas
    if formulas.compiled or has_settings:
        return default_formula(name)
    return formulas.written[name]


def _fill_before(value: Array, name: str, time: Array, span: Span) -> Array:
    before, _ = OUTSIDE_SUPPORT[name]
    value = np.where(time < span.low, before, value)
    if np.isneginf(time).any():  # it is not below a support that starts at −∞
        value = np.where(np.isneginf(time), before, value)
    return value


def _fill_after(value: Array, name: str, time: Array, span: Span, member: Member) -> Array:
    is_after = time >= span.high
    if not is_after.any():
        return value
    _, after = OUTSIDE_SUPPORT[name]
    is_bounded = np.isfinite(span.high)
    if name in ("hazard", "log_hazard"):
        # The hazard may have any limit as time runs to infinity.
        is_after = is_after & is_bounded
    value = np.where(is_after, after, value)

    if name in ("pdf", "logpdf"):
        # At a finite end itself the density takes its limit, which for a uniform is not 0.
        is_at_end = (time == span.high) & is_bounded
        if is_at_end.any():
            log_density = formulas_of(type(member)).log_density_at_the_end(member)
            limit = np.exp(log_density) if name == "pdf" else log_density
            value = np.where(is_at_end, limit, value)
    return value
