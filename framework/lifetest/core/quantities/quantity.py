"""Quantities: any function of a distribution, with the range that it lives in."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import attrs
import numpy as np

from lifetest.core.families.distribution import Distribution, members, position
from lifetest.core.formulas.support import support_of
from lifetest.errors import PluginError, SpecError
from lifetest.numerics.arrays import Array
from lifetest.numerics.links import Link

OfMember: TypeAlias = Callable[[Any], Any]
"""From a member to a number or an array. It may read parameters that only its own family has."""


@attrs.frozen
class Quantity:
    """A function of a distribution, with a name and a range.

    Give it wherever a quantity is asked for. The range keeps its intervals inside what is possible.

    Parameters
    ----------
    function : callable
        From a distribution to a number. It is faster if it works on arrays of parameters.
    name : str, default "quantity"
        Its name in tables.
    low, high : float, optional
        The ends of its range.
    parameter, is_a_time, hazard_behind, reach, is_a_failure, asked_at, identity : optional
        These are for lifetest itself. A `NamedQuantity` can give the like.

    Examples
    --------
    >>> spread = lt.Quantity(lambda life: life.ppf(0.9) / life.ppf(0.1), "B90 / B10", low=1)
    >>> round(lt.fit(lt.dataset("aircon"), "weibull").estimate(spread), 1)
    37.1
    """

    function: OfMember = attrs.field(repr=False)
    name: str = "quantity"
    low: float = -math.inf
    high: float = math.inf
    # The parameter that it is, if it is one.
    parameter: str | None = attrs.field(default=None, kw_only=True, repr=False)
    # Whether it is a time, whose range is then the family's support.
    _is_a_time: bool = attrs.field(default=False, kw_only=True, repr=False)
    # For a probability of surviving or of failing, the H that it is a function of.
    _hazard_behind: Quantity | None = attrs.field(default=None, kw_only=True, repr=False)
    # For a time that may be infinite, a quantity that is at most 1 where it is.
    _reach: Quantity | None = attrs.field(default=None, kw_only=True, repr=False)
    # Whether such a probability is that of failing, and so rises with H.
    _is_a_failure: bool = attrs.field(default=False, kw_only=True, repr=False)
    # The time in its spec, which may be negative only if lives may be.
    _asked_at: float = attrs.field(default=0.0, kw_only=True, repr=False)
    # If a plugin made it, the spec that all the ways to write it share.
    _identity: str | None = attrs.field(default=None, kw_only=True, repr=False)

    def __attrs_post_init__(self) -> None:
        if isinstance(self.function, str):
            raise SpecError(
                f"A Quantity takes a function. Ask for {self.function!r} by that text itself; to "
                "label it, call `renamed` on the table."
            )

    def __call__(self, distribution: Distribution) -> Array:
        return self.function(distribution)

    def __str__(self) -> str:
        return self.name

    def at(self, family: type[Distribution], values: Array) -> Array:
        """The quantity at each set of parameters along the last axis; NaN where one is NaN."""
        if self.parameter:
            return values[..., position(family, self.parameter)]
        is_known = ~np.isnan(values).any(axis=-1)
        if is_known.all():
            return self._each(family, values)
        result = np.full(is_known.shape, np.nan)
        if is_known.any():
            result[is_known] = self._each(family, values[is_known])
        return result

    def _with_loose_tolerance(self) -> Quantity:
        return self

    def _each(self, family: type[Distribution], values: Array) -> Array:
        """`at`, for values with no NaN."""
        shape = values.shape[:-1]
        rows = values.reshape(-1, values.shape[-1])
        with np.errstate(all="ignore"):
            # Try all the members at once. The extra axis exposes a function that broadcasts by
            # accident. An error that has nothing to do with arrays comes again below.
            with contextlib.suppress(Exception):
                together = np.asarray(self.function(members(family, rows[None])), dtype=float)
                if together.shape == (1, len(rows)):
                    return together.reshape(shape)
            # A function written for scalars, with `math` or `if`, is called member by member.
            one_by_one = [self.function(members(family, row)) for row in rows]
        if np.size(one_by_one[0]) != 1 or one_by_one[0] is None:
            raise SpecError(f"{self.name} must give one number for a distribution.")
        return np.array(one_by_one, dtype=float).reshape(shape)


QuantityLike: TypeAlias = Quantity | str | OfMember


class WorkingScale(NamedTuple):
    """The quantity whose interval is worked out, and the way back to the one that was asked for."""

    quantity: Quantity
    back: Callable[[Array], Array]
    direction: int  # 1 if `back` rises, and −1 if it falls and so swaps the limits


def working_scale(quantity: Quantity) -> WorkingScale:
    """The scale on which to work out a quantity's interval.

    For a probability of surviving or of failing that is H, which does not round to 0 or 1 and is
    nearly normal in its log. Any other quantity is its own scale.
    """
    if quantity._hazard_behind is None:
        return WorkingScale(quantity, lambda values: values, 1)
    if quantity._is_a_failure:
        return WorkingScale(quantity._hazard_behind, lambda cumulative: -np.expm1(-cumulative), 1)
    return WorkingScale(quantity._hazard_behind, lambda cumulative: np.exp(-cumulative), -1)


def link_of(quantity: Quantity) -> Link:
    """The map between a quantity's range and the whole line."""
    return Link(quantity.low, quantity.high)


def is_of_any_family(quantity: Quantity) -> bool:
    """Whether it is a life or a probability, which needs no parameter by name."""
    return quantity._is_a_time or quantity._hazard_behind is not None


def reach_of(quantity: Quantity) -> Quantity | None:
    """For a quantile, a quantity that is at most 1 where too few units ever fail to reach it."""
    return quantity._reach


def identity_of(quantity: Quantity) -> str | None:
    """The spec that all the ways to write a plugin's quantity share; None for any other."""
    return quantity._identity


def require_within_range(quantity: Quantity, estimates: Array) -> None:
    """Refuse a plugin whose estimates all lie outside its own range, by more than rounding."""
    if quantity._identity is None:
        return
    is_outside = (estimates < quantity.low - 1e-9) | (estimates > quantity.high + 1e-9)
    if is_outside.any() and (is_outside | np.isnan(estimates)).all():
        raise PluginError(
            f"The quantity {quantity} is {estimates[is_outside][0]:g} here, but its range is from "
            f"{quantity.low:g} to {quantity.high:g}. Its low and high must hold every value."
        )


def with_loose_tolerance(quantity: Quantity) -> Quantity:
    """A version that may be cheaper, and is accurate enough for the many draws of a posterior."""
    return quantity._with_loose_tolerance()


def within_support(quantity: Quantity, family: type[Distribution]) -> Quantity:
    """Check a quantity against a family's support, which becomes its range if it is a time."""
    low, high = support_of(family).hull
    if quantity._asked_at < 0 <= low:
        raise SpecError(f"The time in {quantity} must be at least 0 for {family.name}.")
    if quantity._is_a_time and (low, high) != (quantity.low, quantity.high):
        return attrs.evolve(quantity, low=low, high=high)
    return quantity


def applied_to(
    quantity: Quantity, change: Callable[[Distribution], Distribution], keywords: str
) -> Quantity:
    """The same quantity of a changed distribution. Its name gains keywords that say how."""
    hazard_behind = quantity._hazard_behind
    reach = quantity._reach
    identity = quantity._identity
    return attrs.evolve(
        quantity,
        function=partial(_of_changed, quantity.function, change),
        name=_with_keywords(quantity.name, keywords),
        parameter=None,
        hazard_behind=applied_to(hazard_behind, change, keywords) if hazard_behind else None,
        reach=applied_to(reach, change, keywords) if reach else None,
        identity=_with_keywords(identity, keywords) if identity else None,
    )


def _of_changed(
    function: OfMember, change: Callable[[Distribution], Distribution], member: Distribution
) -> Array:
    return function(change(member))


def _with_keywords(spec: str, keywords: str) -> str:
    return f"{spec[:-1]}, {keywords})" if "(" in spec else f"{spec}({keywords})"
