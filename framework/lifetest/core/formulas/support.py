"""Where a family's lifetimes lie, and which combinations of parameters it allows."""

import inspect
import math
from collections.abc import Mapping
from typing import Any, NamedTuple, Self, TypeAlias

import attrs
import numpy as np

from lifetest.core.formulas.member import Member
from lifetest.core.specs.component import per_class, per_formula
from lifetest.core.specs.parameters import declared_domains, unchecked
from lifetest.errors import PluginError
from lifetest.numerics.arrays import Array
from lifetest.numerics.spans import Span

# The two sides of a support, as indices.
LOW = 0
HIGH = 1

_PROBES = 12
_CANDIDATES = 8 * _PROBES  # the family may refuse many of them

EndOfSupport: TypeAlias = float | str | None
"""A number, the name of the parameter that the end equals, or None if it is neither."""


class Support(NamedTuple):
    """What the supports of a family's members have in common."""

    ends: tuple[EndOfSupport, EndOfSupport]
    depends_on: tuple[tuple[str, ...], tuple[str, ...]]  # the parameters that move each end
    hull: tuple[float, float]  # holds every member's support
    probes: dict[str, Array]  # the parameters of a few members across the family, as columns

    @property
    def is_plain(self) -> bool:
        """Whether every member's lifetimes run from 0 to infinity."""
        return self.ends == (0.0, math.inf)


class DefaultSupport:
    """The default of `support`. Unlike a property, it gives way to a parameter of that name."""

    is_derived = True

    def __get__(
        self, member: Member | None, family: type | None = None
    ) -> Self | tuple[Array | float, float]:
        return self if member is None else (member.origin, math.inf)


def span_of(member: Member) -> Span:
    """Return the support of a member."""
    return declared_support(member) or Span(member.origin, math.inf)


def declared_support(member: Member) -> Span | None:
    """Return the support that a member's family declares, if it declares one."""
    if not _declares_support(type(member)):
        return None
    with np.errstate(all="ignore"):
        return Span(*(member.support() if callable(member.support) else member.support))


@per_class  # it takes 5 µs or more, and each look at a member's support asks
def _declares_support(family: type[Member]) -> bool:
    """A parameter, or anything else but a pair of ends, may be called `support` too."""
    declared = inspect.getattr_static(family, "support", None)
    is_default = declared is None or getattr(declared, "is_derived", False)
    if "support" in declared_domains(family) or is_default:
        return False
    member = unchecked(family, _spread_over(family, 1))
    try:
        with np.errstate(all="ignore"):
            low, high = member.support() if callable(member.support) else member.support
            return bool(np.asarray(low, float).size and np.asarray(high, float).size)
    except (TypeError, ValueError):
        return False


@per_formula  # it takes 0.15 ms or more, and one fit asks from 4 to 60 times
def support_of(family: type[Member]) -> Support:
    """Find out how the support depends on the parameters, by trying members across the family."""
    params = _spread_over(family, _CANDIDATES)
    low, high = _ends_at(family, params)
    usable = np.flatnonzero(low < high)
    if not usable.size:
        raise PluginError(f"{family.__name__}.support must give (low, high), with low below high.")
    allowed = is_allowed(family, params)[usable, 0]
    if allowed.any():
        usable = usable[allowed]
    ends = (_described(low, params), _described(high, params))
    return Support(
        ends=ends,
        depends_on=(_movers(family, params, low, LOW), _movers(family, params, high, HIGH)),
        hull=(_outermost(family, ends[LOW], low, LOW), _outermost(family, ends[HIGH], high, HIGH)),
        probes={name: values[usable[:_PROBES]] for name, values in params.items()},
    )


def _described(end: Array, params: dict[str, Array]) -> EndOfSupport:
    if (end == end[0]).all():
        return float(end[0, 0])
    for name, values in params.items():
        if (values == end).all():
            return name
    return None


def _movers(
    family: type[Member], params: dict[str, Array], end: Array, side: int
) -> tuple[str, ...]:
    """Name the parameters that move an end, by reversing each among the members in turn."""
    return tuple(
        name
        for name, values in params.items()
        if (_ends_at(family, params | {name: values[::-1]})[side] != end).any()
    )


def _outermost(family: type[Member], end: EndOfSupport, values: Array, side: int) -> float:
    """Return the furthest that an end can lie, over the whole family."""
    if isinstance(end, str):
        domain = declared_domains(family)[end]
        return domain.high if side == HIGH else domain.low
    if end is not None:
        return end
    if side == HIGH:
        return math.inf
    return 0.0 if (values >= 0).all() else -math.inf


def _ends_at(family: type[Member], params: dict[str, Array]) -> list[Array]:
    member = unchecked(family, params)
    shape = next(iter(params.values())).shape
    try:
        return [np.broadcast_to(np.asarray(end, float), shape) for end in span_of(member)]
    except (TypeError, ValueError) as error:
        raise PluginError(
            f"{family.__name__}.support fails on arrays of parameters ({error}). Use np.where, "
            "not if."
        ) from error


def _spread_over(family: type[Member], count: int) -> dict[str, Array]:
    """Return columns of moderate values, spread evenly by a Kronecker sequence.

    That is the fractional parts of the multiples of an irrational number, one for each parameter.
    """
    multiples = np.arange(1, count + 1)[:, None]
    params = {}
    for i, (name, domain) in enumerate(declared_domains(family).items()):
        fractions = multiples * (i + 2.2) ** 1.5 % 1
        # A setting is the same for all: one more than its least value.
        coordinates = np.zeros((count, 1)) if domain.is_whole else 2.4 * fractions - 1.2
        params[name] = domain.link.from_line(coordinates)
    return params


def has_constraint(family: type) -> bool:
    """Return whether a family refuses some parameters, in a validator or after `__init__`."""
    has_default_hook = hasattr(getattr(family, "__attrs_post_init__", None), "is_derived")
    return not has_default_hook or any(field.validator for field in attrs.fields(family))


def is_allowed(family: type[Member], params: Mapping[str, Array | float]) -> Array:
    """Return, for each member, whether the family's constraint holds."""
    arrays = np.broadcast_arrays(*params.values())
    allowed = np.ones(arrays[0].shape, dtype=bool)
    if not has_constraint(family):
        return allowed
    flat = {name: array.ravel() for name, array in zip(params, arrays, strict=True)}
    # A constraint refuses a whole array at once, so the culprits are found by bisection.
    ranges = [(0, allowed.size)]
    while ranges:
        start, stop = ranges.pop()
        index = start if stop - start == 1 else slice(start, stop)
        if _accepts(unchecked(family, {name: values[index] for name, values in flat.items()})):
            continue
        if stop - start > 1:
            middle = (start + stop) // 2
            ranges += [(start, middle), (middle, stop)]
        else:
            allowed.flat[start:stop] = False
    return allowed


def _accepts(member: Any) -> bool:
    try:
        attrs.validate(member)
        member.__attrs_post_init__()
    except Exception:
        return False
    return True
