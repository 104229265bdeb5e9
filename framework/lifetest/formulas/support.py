"""Where a family's lifetimes lie."""

import inspect
import math
from typing import Any, NamedTuple

import numpy as np

from lifetest.errors import PluginError
from lifetest.numerics.arrays import Array
from lifetest.numerics.links import Link
from lifetest.numerics.spans import Span
from lifetest.specs.component import per_class
from lifetest.specs.parameters import declared_domains, unchecked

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
def support_of(family: type) -> Support:
    params = _spread_over(family, 8 * _PROBES)
    ends = _ends_at(family, params)
    sound = np.flatnonzero(ends[LOW] < ends[HIGH])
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
        name: Link(domain.low, domain.high).from_line(2.4 * (steps * (i + 2.2) ** 1.5 % 1) - 1.2)
        for i, (name, domain) in enumerate(declared_domains(family).items())
    }
