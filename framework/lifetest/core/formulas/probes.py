"""The members and times at which a formula is tried."""

import math
from typing import NamedTuple

import numpy as np

from lifetest.core.formulas.member import Member
from lifetest.core.formulas.support import EndOfSupport, span_of, support_of
from lifetest.core.formulas.symbolic.algebra import TIME, Interval, Node, as_node, variable
from lifetest.core.formulas.symbolic.ends import End
from lifetest.core.formulas.symbolic.tape import Inputs
from lifetest.core.specs.parameters import declared_domains, unchecked
from lifetest.numerics.arrays import Array
from lifetest.numerics.spans import Span

# Coordinates of times, as in `Span.time_at`: dense in the middle, and out to ±670.
_GRID = np.sinh(np.linspace(-7.2, 7.2, 241))

ORDINARY = np.abs(_GRID) < 12
"""Which of the times are not far out."""


class Probes(NamedTuple):
    """Members to try a formula on. Parameters are columns, and times have a row for each member."""

    params: dict[str, Array]
    times: Array  # throughout the support
    near_ends: tuple[Array, Array]  # for each end, a time near it and one nearer
    ends: tuple[EndOfSupport, EndOfSupport]
    bounds: dict[str, Interval]  # of TIME, and then of each parameter

    @property
    def variables(self) -> dict[str, Node]:
        """The symbols for the time and the parameters."""
        return {name: variable(name, bounds) for name, bounds in self.bounds.items()}

    @property
    def everywhere(self) -> Inputs:
        """A tape's inputs for all the members at all the times."""
        return self.params | {TIME: self.times}

    def at_ends(self) -> list[End]:
        """Make the rewriters for the lower and the upper end of the support."""
        return [
            End(self.params | {TIME: times}, self._expression_for(end))
            for times, end in zip(self.near_ends, self.ends, strict=True)
        ]

    def _expression_for(self, end: EndOfSupport) -> Node | None:
        if isinstance(end, str):
            return self.variables[end]
        if end is None or math.isinf(end):
            return None
        return as_node(end)


def probes_of(family: type[Member]) -> Probes:
    """Choose times for each of the members that `support_of` spreads over the family."""
    support = support_of(family)
    shape = next(iter(support.probes.values())).shape
    ends = span_of(unchecked(family, support.probes))
    span = Span(*(np.broadcast_to(np.asarray(end, float), shape) for end in ends))
    times = span.time_at(_GRID)
    times = np.where((span.low < times) & (times < span.high), times, np.nan)

    def times_near(end: Array, direction: int) -> Array:
        # Beside a finite end other than 0, times run out of digits much sooner.
        distance = np.where(np.isfinite(end) & (end != 0), 13.0, 40.0)
        return span.time_at(direction * distance * np.array([1, 2]))

    near_ends = (times_near(span.low, -1), times_near(span.high, 1))
    bounds = {TIME: support.hull}
    for name, domain in declared_domains(family).items():
        bounds[name] = (domain.low, domain.high)
    return Probes(support.probes, times, near_ends, support.ends, bounds)
