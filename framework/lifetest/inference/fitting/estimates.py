"""Quantities from a batch of solutions, with no further need of the data."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any

import attrs
import numpy as np

from lifetest.core.families.distribution import Distribution, position, values_of
from lifetest.core.families.space import MovingEnd
from lifetest.core.quantities.quantity import Quantity, working_scale
from lifetest.inference.fitting.intervals import delta
from lifetest.inference.fitting.problem import Solution
from lifetest.inference.results.documents import Uncached
from lifetest.inference.results.uncertainty import Joinable
from lifetest.numerics.arrays import Array
from lifetest.numerics.climbing.optimum import Termination


def _unshifted(level: float) -> list[Array]:
    return []


@attrs.frozen(eq=False, slots=False)
class Estimates(Uncached, Joinable):
    """`shifted(level)` gives the estimates with each irregular parameter at its limits."""

    family: type[Distribution]
    solution: Solution
    shifted: Callable[[float], list[Array]] = _unshifted
    moving_ends: Sequence[MovingEnd] = ()
    closed_ends: Sequence[tuple[str, float]] = ()

    interval_methods = ("transformed", "wald")

    @classmethod
    def known(cls, member: Distribution, count: int = 1) -> "Estimates":
        """A distribution that is given, and so has no error."""
        values = np.tile(values_of(member), (count, 1))
        none, root = np.zeros(count, dtype=int), np.zeros((*values.shape, values.shape[1]))
        return cls(type(member), Solution.at(none, none, values, root))

    def like(self, member: Distribution) -> "Estimates":
        return self.known(member)

    @cached_property
    def values(self) -> Array:
        return np.where(self.solution.converged[:, None], self.solution.values, np.nan)

    @property
    def members(self) -> Array:
        """The estimates, where they are those of a distribution."""
        return self.values

    @cached_property
    def root(self) -> Array:
        return np.where(self.solution.converged[:, None, None], self.solution.root, np.nan)

    @property
    def limiting_values(self) -> Array:
        """The estimates or, where the likelihood levels off, a member equal to the limit."""
        return np.where(
            (self.solution.termination <= Termination.LEVEL)[:, None], self.solution.values, np.nan
        )

    def estimate(self, quantity: Quantity) -> Array:
        return quantity.at(self.family, self.values).copy()

    def limit(self, quantity: Quantity) -> Array:
        result, level = self.estimate(quantity), self.solution.termination == Termination.LEVEL
        if level.any():
            far = quantity.at(self.family, self.solution.values[level])
            behind = quantity.at(self.family, self.solution.behind[level])
            with np.errstate(invalid="ignore"):
                far = np.where(np.abs(far - behind) <= 1e-3 * np.abs(far), far, np.nan)
            if quantity.parameter:
                column = position(self.family, quantity.parameter)
                way = self.solution.runaway[level, column]
                far = np.where(way > 0, quantity.high, np.where(way < 0, quantity.low, far))
            result[level] = far
        return result

    def sensitivities(self, quantity: Quantity) -> Array:
        return delta.sensitivities(quantity, self.family, self.values, self.root)

    def standard_error(self, quantity: Quantity) -> Array:
        return delta.length(self.sensitivities(quantity))

    def interval(self, quantity: Quantity, level: float, method: str) -> tuple[Array, Array]:
        """The "wald" or "transformed" interval."""
        if method == "wald":
            limits = delta.wald(
                self.estimate(quantity), self.standard_error(quantity), quantity, level
            )
            return self.widened(quantity, level, *limits)
        inner, back, direction = working_scale(quantity)
        estimate, se = self.estimate(inner), self.standard_error(inner)
        # Beyond the end of a support H is infinite, and stays so nearby.
        limits = delta.transformed(estimate, np.where(np.isinf(estimate), 0.0, se), inner, level)
        return self.widened(quantity, level, *map(back, limits[::direction]))

    def is_threshold(self, quantity: Quantity) -> bool:
        """Whether it is a free parameter that is an end of the support."""
        return any(e.is_direct and e.parameter == quantity.parameter for e in self.moving_ends)

    def is_on_boundary(self, quantity: Quantity) -> Array:
        """Where it is a parameter whose estimate is a closed end of its range."""
        own = [end for name, end in self.closed_ends if name == quantity.parameter]
        return np.isin(self.estimate(quantity), own) if own else np.zeros(len(self.values), bool)

    def is_irregular(self, quantity: Quantity) -> Array:
        """Where the quantity places an end of the support, and is not asymptotically normal."""
        sides = [end.side for end in self.moving_ends if end.parameter == quantity.parameter]
        return np.asarray(self.solution.irregular[:, sides].any(axis=1))

    def widened(
        self, quantity: Quantity, level: float, low: Array, high: Array
    ) -> tuple[Array, Array]:
        """An interval with the uncertainty of any irregular end of the support added.

        Such an end itself gets its own limits, whatever the method: its curvature says nothing of
        its error, and every refit of it falls on the same side of the estimate.
        """
        if not (shifted := self.shifted(level)):
            return low, high
        if self.is_threshold(quantity):
            own = [quantity.at(self.family, values) for values in shifted]
            limits = np.min(own, axis=0), np.max(own, axis=0)
            low, high = np.where(self.is_irregular(quantity), limits, (low, high))
            return low, high
        estimate = self.estimate(quantity)
        effects = [quantity.at(self.family, v.clip(-1e150, 1e150)) - estimate for v in shifted]
        return delta.widen(estimate, low, high, effects, quantity)

    def detached(self) -> Any:
        """What `gathered` needs of a block besides its solution, without keeping its data."""
        return None

    def gathered(self, blocks: Sequence[Any], solution: Solution, places: Array) -> "Estimates":
        """Estimates of this kind, from blocks whose rows are at `places` of a larger solution."""
        return Estimates(self.family, solution)

    def joined(self, other: "Estimates") -> "Estimates":
        """Two independent sets of estimates as one, for a quantity of both."""
        mine, theirs = self.solution, other.solution
        count, size = mine.values.shape
        root = np.zeros((count, size + theirs.values.shape[1], size + theirs.values.shape[1]))
        root[:, :size, :size], root[:, size:, size:] = mine.root, theirs.root
        worst = np.maximum(mine.termination, theirs.termination)
        values = np.hstack([mine.values, theirs.values])
        solution = Solution.at(worst, mine.objective + theirs.objective, values, root)
        solution.behind = np.hstack([mine.behind, theirs.behind])
        solution.local = mine.local | theirs.local

        return Estimates(self.family, solution, partial(self._shifted_beside, other))

    def _shifted_beside(self, other: "Estimates", level: float) -> list[Array]:
        first = [np.hstack([values, other.values]) for values in self.shifted(level)]
        return first + [np.hstack([self.values, values]) for values in other.shifted(level)]

    def answer(self, quantity: Quantity) -> float:
        return float(self.limit(quantity)[0])

    def answers(self, quantity: Quantity) -> bool:
        return not np.isnan(self.answer(quantity))
