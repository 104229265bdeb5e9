"""Estimates of any quantity from a batch of solutions, with no further need of the data."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any

import attrs
import numpy as np

from lifetest.core.families.distribution import Distribution, position, values_of
from lifetest.core.families.space import MovingEnd
from lifetest.core.quantities.quantity import Quantity, require_within_range, working_scale
from lifetest.inference.fitting.intervals import delta
from lifetest.inference.fitting.joint import JointFits
from lifetest.inference.fitting.problem import Solution
from lifetest.inference.results.choice import IntervalLike
from lifetest.inference.results.documents import PicklesAsArguments
from lifetest.inference.results.uncertainty import Joinable
from lifetest.numerics.arrays import Array
from lifetest.numerics.climbing.optimum import Termination

_SETTLED = 1e-3  # the relative change along a ridge below which a quantity has reached its limit
_LARGEST = 1e150  # replaces an infinite limit of an end; its square is still a float


def _unshifted(level: float) -> list[Array]:
    return []


@attrs.frozen(eq=False, slots=False)
class Estimates(PicklesAsArguments, Joinable):
    """Estimated parameters with their covariance. Every result has a row for each sample."""

    family: type[Distribution]
    solution: Solution
    shifted: Callable[[float], list[Array]] = _unshifted
    """For a level, copies of the estimates with each irregular end at each of its limits."""
    moving_ends: Sequence[MovingEnd] = ()
    closed_ends: Sequence[tuple[str, float]] = ()

    noun = "fit"

    @classmethod
    def known(cls, member: Distribution, count: int = 1) -> "Estimates":
        """A distribution that is given, and so has no error."""
        values = np.tile(values_of(member), (count, 1))
        termination = np.full(count, Termination.MAXIMUM)
        objective = np.zeros(count, dtype=int)
        root = np.zeros((*values.shape, values.shape[1]))
        return cls(type(member), Solution.at(termination, objective, values, root))

    # The parameters

    @cached_property
    def values(self) -> Array:
        """The estimates (samples, parameters); NaN where there is no maximum."""
        return np.where(self.solution.converged[:, None], self.solution.values, np.nan)

    @property
    def members(self) -> Array:
        """The estimates, where they are those of a distribution."""
        return self.values

    @cached_property
    def root(self) -> Array:
        """L with L Lᵀ the covariance; NaN where there is no maximum."""
        return np.where(self.solution.converged[:, None, None], self.solution.root, np.nan)

    @property
    def limiting_values(self) -> Array:
        """The estimates or, where the likelihood levels off, a member equal to the limit."""
        has_supremum = self.solution.termination <= Termination.LEVEL
        return np.where(has_supremum[:, None], self.solution.values, np.nan)

    # Any quantity

    def estimate(self, quantity: Quantity) -> Array:
        """The quantity at the estimates, in an array that the caller may change."""
        estimates = quantity.at(self.family, self.values).copy()
        require_within_range(quantity, estimates)
        return estimates

    def limit(self, quantity: Quantity) -> Array:
        """The estimate or, where the likelihood levels off, the value the quantity tends to."""
        result = self.estimate(quantity)
        levels_off = self.solution.termination == Termination.LEVEL
        if levels_off.any():
            result[levels_off] = self._limit_along_ridge(quantity, levels_off)
        return result

    def _limit_along_ridge(self, quantity: Quantity, rows: Array) -> Array:
        """NaN if the quantity still changes between two points far along the ridge."""
        far = quantity.at(self.family, self.solution.values[rows])
        behind = quantity.at(self.family, self.solution.behind[rows])
        with np.errstate(invalid="ignore"):
            has_settled = np.abs(far - behind) <= _SETTLED * np.abs(far)
        limit = np.where(has_settled, far, np.nan)
        if quantity.parameter:
            runaway = self.solution.runaway[rows, position(self.family, quantity.parameter)]
            limit[runaway > 0] = quantity.high
            limit[runaway < 0] = quantity.low
        return limit

    def sensitivities(self, quantity: Quantity) -> Array:
        """The quantity's derivative along each column of `root`."""
        return delta.sensitivities(quantity, self.family, self.values, self.root)

    def standard_error(self, quantity: Quantity) -> Array:
        """The delta method's standard error, with any irregular end taken as known."""
        return delta.length(self.sensitivities(quantity))

    def interval(
        self, quantity: Quantity, level: float, method: IntervalLike
    ) -> tuple[Array, Array]:
        """The limits by a method that needs no more than the estimates and their errors."""
        return JointFits(self).interval(quantity, level, method)

    def delta_interval(
        self, quantity: Quantity, level: float, is_transformed: bool
    ) -> tuple[Array, Array]:
        """The Wald interval, on the quantity's own scale or on its log or logit."""
        if not is_transformed:
            estimate = self.estimate(quantity)
            low, high = delta.wald(estimate, self.standard_error(quantity), quantity, level)
            return self.widened(quantity, level, low, high)
        working, back, direction = working_scale(quantity)
        estimate = self.estimate(working)
        # Beyond the end of a support H is infinite, and stays so nearby.
        se = np.where(np.isinf(estimate), 0.0, self.standard_error(working))
        low, high = delta.transformed(estimate, se, working, level)[::direction]
        return self.widened(quantity, level, back(low), back(high))

    # Ends of the support, and of a parameter's range

    def is_threshold(self, quantity: Quantity) -> bool:
        """Whether it is a free parameter that is an end of the support."""
        return any(
            end.is_direct and end.parameter == quantity.parameter for end in self.moving_ends
        )

    def is_on_boundary(self, quantity: Quantity) -> Array:
        """Where it is a parameter whose estimate is a closed end of its range."""
        ends = [end for name, end in self.closed_ends if name == quantity.parameter]
        if not ends:
            return np.zeros(len(self.values), bool)
        return np.isin(self.estimate(quantity), ends)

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
        shifted = self.shifted(level)
        if not shifted:
            return low, high
        if self.is_threshold(quantity):
            ends = [quantity.at(self.family, values) for values in shifted]
            is_irregular = self.is_irregular(quantity)
            low = np.where(is_irregular, np.min(ends, axis=0), low)
            high = np.where(is_irregular, np.max(ends, axis=0), high)
            return low, high
        estimate = self.estimate(quantity)
        effects = [
            quantity.at(self.family, values.clip(-_LARGEST, _LARGEST)) - estimate
            for values in shifted
        ]
        return delta.widen(estimate, low, high, effects, quantity)

    # A bootstrap refits in blocks, and then gathers them.

    def detached(self) -> object:
        """What `gathered` needs of a block besides its solution, without keeping its data."""
        return None

    def gathered(self, blocks: Sequence[Any], solution: Solution, places: Array) -> "Estimates":
        """Estimates of this kind, from blocks whose rows are at `places` of a larger solution."""
        return Estimates(self.family, solution)

    # For a quantity of two results, such as stress–strength; `Joinable` describes each.

    def like(self, member: Distribution) -> "Estimates":
        return self.known(member)

    def joined(self, other: "Estimates") -> "Estimates":
        first = self.solution
        second = other.solution
        values = np.hstack([first.values, second.values])
        # The two are independent, so the root of the covariance is block diagonal.
        size = first.values.shape[1]
        root = np.zeros((*values.shape, values.shape[1]))
        root[:, :size, :size] = first.root
        root[:, size:, size:] = second.root
        worse = np.maximum(first.termination, second.termination)
        solution = Solution.at(worse, first.objective + second.objective, values, root)
        solution.behind = np.hstack([first.behind, second.behind])
        solution.local = first.local | second.local
        return Estimates(self.family, solution, partial(self._shifted_beside, other))

    def _shifted_beside(self, other: "Estimates", level: float) -> list[Array]:
        """The shifts of each of two joined estimates, with the other left as it is."""
        of_first = [np.hstack([values, other.values]) for values in self.shifted(level)]
        of_second = [np.hstack([self.values, values]) for values in other.shifted(level)]
        return of_first + of_second

    def answer(self, quantity: Quantity) -> float:
        return float(self.limit(quantity)[0])

    def answers(self, quantity: Quantity) -> bool:
        return not np.isnan(self.answer(quantity))
