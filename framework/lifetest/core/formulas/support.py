"""Where a family's lifetimes lie."""

import inspect
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import attrs
import numpy as np

from lifetest.core.specs.component import per_class, per_formula
from lifetest.core.specs.parameters import declared_domains, unchecked
from lifetest.errors import PluginError
from lifetest.numerics.arrays import Array
from lifetest.numerics.spans import Span

LOW, HIGH = 0, 1

_PROBES = 12


class Support(NamedTuple):
    """Each end is a number, the name of the parameter that it equals, or None if it is neither."""

    ends: tuple[float | str | None, float | str | None]
    depends_on: tuple[tuple[str, ...], tuple[str, ...]]
    hull: tuple[float, float]  # holds every member's
    probes: dict[str, Array]  # a few members across the family, as columns

    @property
    def is_plain(self) -> bool:
        return self.ends == (0.0, math.inf)


def declared_support(member: Any) -> Span | None:
    """What the family declares. A parameter, or anything but a pair, may have that name too."""
    if not _declares(type(member)):
        return None
    with np.errstate(all="ignore"):
        return Span(*(member.support() if callable(member.support) else member.support))


def span_of(member: Any) -> Span:
    return declared_support(member) or Span(member.origin, math.inf)


@per_class
def _declares(family: type) -> bool:
    declared = inspect.getattr_static(family, "support", None)
    if "support" in declared_domains(family) or getattr(declared, "is_derived", declared is None):
        return False
    member: Any = unchecked(family, _spread_over(family, 1))
    try:
        with np.errstate(all="ignore"):
            low, high = member.support() if callable(member.support) else member.support
            return bool(np.asarray(low, float).size and np.asarray(high, float).size)
    except (TypeError, ValueError):
        return False


@per_class
def has_constraint(family: type) -> bool:
    """Whether it refuses some combinations of parameters, in a validator or after `__init__`."""
    is_plain = hasattr(getattr(family, "__attrs_post_init__", None), "is_derived")
    return not is_plain or any(field.validator for field in attrs.fields(family))


def is_allowed(family: type, params: Mapping[str, Any]) -> Array:
    """For each member, whether the family's constraint holds."""
    arrays = np.broadcast_arrays(*params.values())
    found = np.ones(arrays[0].shape, dtype=bool)
    flat, waiting = [array.ravel() for array in arrays], [(0, found.size)] * has_constraint(family)
    # A constraint refuses all the members at once, so those that it refuses are halved.
    while waiting:
        start, end = waiting.pop()
        which = start if end - start == 1 else slice(start, end)
        member: Any = unchecked(family, {n: a[which] for n, a in zip(params, flat, strict=True)})
        try:
            attrs.validate(member)
            member.__attrs_post_init__()
        except Exception:
            if end - start > 1:
                waiting += [(start, (start + end) // 2), ((start + end) // 2, end)]
            else:
                found.flat[start:end] = False
    return found


@per_formula
def support_of(family: type) -> Support:
    params = _spread_over(family, 8 * _PROBES)
    ends = _ends_at(family, params)
    sound = np.flatnonzero(ends[LOW] < ends[HIGH])
    if sound.size and (allowed := is_allowed(family, params)[sound, 0]).any():
        sound = sound[allowed]
    if not sound.size:
        raise PluginError(f"{family.__name__}.support must give (low, high), with low below high.")
    described, depends_on, hull = [], [], []
    for side, end in enumerate(ends):
        equal = (name for name, values in params.items() if (values == end).all())
        fixed = float(end[0, 0]) if (end == end[0]).all() else None
        described.append(next(equal, None) if fixed is None else fixed)
        depends_on.append(
            tuple(
                name
                for name, values in params.items()
                if (_ends_at(family, params | {name: values[::-1]})[side] != end).any()
            )
        )
        hull.append(_outermost(family, described[-1], end, side))
    probes = {name: values[sound[:_PROBES]] for name, values in params.items()}
    return Support(*(tuple(pair) for pair in (described, depends_on, hull)), probes)  # type: ignore[arg-type,call-arg]


def _outermost(family: type, end: float | str | None, values: Array, side: int) -> float:
    if isinstance(end, str):
        domain = declared_domains(family)[end]
        return domain.high if side == HIGH else domain.low
    if end is not None:
        return end
    return math.inf if side == HIGH else 0.0 if (values >= 0).all() else -math.inf


def _ends_at(family: type, params: dict[str, Array]) -> list[Array]:
    member: Any = unchecked(family, params)
    shape = next(iter(params.values())).shape
    try:
        return [np.broadcast_to(np.asarray(end, float), shape) for end in span_of(member)]
    except (TypeError, ValueError) as error:
        raise PluginError(
            f"{family.__name__}.support fails on arrays of parameters ({error}). Use np.where, "
            "not if."
        ) from error


def _spread_over(family: type, count: int) -> dict[str, Array]:
    """Moderate values, evenly spread by the fractional parts of irrational multiples."""
    steps = np.arange(1, count + 1)[:, None]
    return {
        name: domain.link.from_line(
            (2.4 * (steps * (i + 2.2) ** 1.5 % 1) - 1.2) * (not domain.is_whole)
        )
        for i, (name, domain) in enumerate(declared_domains(family).items())
    }
