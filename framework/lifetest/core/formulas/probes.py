"""The members and times at which a formula is tried."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lifetest.core.formulas.support import span_of, support_of
from lifetest.core.formulas.symbolic.algebra import TIME, Interval, Node, as_node, variable
from lifetest.core.formulas.symbolic.ends import End
from lifetest.core.formulas.symbolic.functions import UnreadableError
from lifetest.core.formulas.symbolic.tape import Inputs
from lifetest.core.specs.parameters import declared_domains, unchecked
from lifetest.numerics.arrays import Array
from lifetest.numerics.spans import Span

_GRID = np.sinh(np.linspace(-7.2, 7.2, 241))

ORDINARY = np.abs(_GRID) < 12
"""Which of the times are not far out."""


class Probes(NamedTuple):
    """Members to try a formula on. Parameters are columns, and times have a row for each member."""

    params: dict[str, Array]
    times: Array  # throughout the support
    near_ends: tuple[Array, Array]  # near each end, and nearer
    ends: tuple[float | str | None, float | str | None]  # a number, a parameter, or neither
    bounds: dict[str, Interval]  # of TIME, and then of each parameter

    @property
    def variables(self) -> dict[str, Node]:
        return {name: variable(name, ends) for name, ends in self.bounds.items()}

    @property
    def everywhere(self) -> Inputs:
        return self.params | {TIME: self.times}

    def at_ends(self) -> list[End]:
        places = [
            self.variables[end] if isinstance(end, str) else None if end is None else as_node(end)
            for end in (None if end in (-math.inf, math.inf) else end for end in self.ends)
        ]
        return [
            End(self.params | {TIME: times}, place)
            for times, place in zip(self.near_ends, places, strict=True)
        ]


def probes_of(family: type) -> Probes:
    support = support_of(family)
    span = span_of(unchecked(family, support.probes))
    shape = next(iter(support.probes.values())).shape
    span = Span(*(np.broadcast_to(np.asarray(end, float), shape) for end in span))
    times = span.time_at(_GRID)
    times = np.where((span.low < times) & (times < span.high), times, np.nan)
    # Beside a finite end other than 0, times run out of digits much sooner.
    lower, upper = (
        span.time_at(way * np.where(np.isfinite(end) & (end != 0), 13.0, 40.0) * [1, 2])
        for way, end in zip((-1, 1), span, strict=True)
    )
    bounds = {name: (own.low, own.high) for name, own in declared_domains(family).items()}
    return Probes(
        support.probes, times, (lower, upper), support.ends, {TIME: support.hull} | bounds
    )


def require_match(
    read: Array, as_written: Callable[[Array], Array], times: Array, usual: tuple[float, float]
) -> None:
    """A reading must match its formula, except where the formula is mostly rounding error."""
    written = as_written(times.copy())
    is_usual = (usual[0] < written) & (written < usual[1])
    if (differs := is_usual & ~np.isclose(read, written, 1e-6, 0)).any():
        near, far = (
            (as_written(times * (1 + step)) - as_written(times * (1 - step))) / step
            for step in (1e-8, 1e-4)
        )
        is_smooth = np.abs(near - far) < 0.01 * np.abs(far)
        if (differs & is_smooth).any() or differs.sum() > is_usual.sum() / 2:
            raise UnreadableError("it differs from what was read")
    if not is_usual.any():
        raise UnreadableError("it has no ordinary values")
