"""A solved batch and what follows from it. `Fit` and `FitBatch` are thin faces of this."""

from functools import cached_property
from typing import Self

import attrs
import numpy as np

from lifetest.contracts.distribution import domains
from lifetest.contracts.estimator import is_likelihood
from lifetest.contracts.likelihood import likelihood_at
from lifetest.contracts.quantity import Quantity
from lifetest.errors import NoEstimateError
from lifetest.fitting.estimates import Estimates
from lifetest.fitting.intervals.profile import profile_interval, threshold_interval
from lifetest.fitting.solve import Problem, Solution, solve
from lifetest.numerics.arrays import Array
from lifetest.numerics.climbing.summit import Ending

FIT_INTERVALS = ("transformed", "wald", "profile")


@attrs.frozen(eq=False, slots=False)
class Fits:
    problem: Problem
    solution: Solution
    _threshold_limits: dict[float, tuple[Array, Array]] = attrs.field(factory=dict, init=False)

    @classmethod
    def of(cls, problem: Problem) -> Self:
        return cls(problem, solve(problem))

    @cached_property
    def estimates(self) -> Estimates:
        problem = self.problem
        return Estimates(problem.family, self.solution, self._shifted, problem.free_threshold)

    @cached_property
    def loglik(self) -> Array:
        problem, solution = self.problem, self.solution
        value = solution.objective
        if not is_likelihood(problem.estimator):
            values = solution.values[:, None, :]
            at = likelihood_at(problem.family, values, problem.samples, slice(None))
            settled = (solution.ending <= Ending.LEVEL) & ~np.isnan(solution.values[:, 0])
            value = np.where(settled, at[:, 0], np.nan)
        return np.where(solution.status == "failed", np.nan, value)

    def is_threshold(self, quantity: Quantity) -> bool:
        return quantity.parameter is not None and quantity.parameter == self.problem.free_threshold

    def standard_error(self, quantity: Quantity) -> Array:
        se = self.estimates.standard_error(quantity)
        return np.where(self.estimates.is_irregular(quantity), np.nan, se)

    def interval(self, quantity: Quantity, level: float, method: str) -> tuple[Array, Array]:
        if self.is_threshold(quantity):
            return self._threshold_interval(quantity, level, method)
        if method != "profile":
            return self.estimates.interval(quantity, level, method)
        se = self.standard_error(quantity)
        limits = profile_interval(self.problem, self.solution, quantity, se, level)
        return self.estimates.widened(quantity, level, *limits)

    def _threshold_interval(
        self, quantity: Quantity, level: float, method: str
    ) -> tuple[Array, Array]:
        if method == "wald":
            raise NoEstimateError(
                f"{quantity} is a threshold, so a Wald interval is not valid for it. "
                "The default method gives one that is."
            )
        ending = np.where(self.solution.pinned, Ending.NOWHERE, self.solution.ending)
        regular, se = attrs.evolve(self.solution, ending=ending), self.standard_error(quantity)
        limits = profile_interval(self.problem, regular, quantity, se, level)
        return self.estimates.widened(quantity, level, *limits)

    def _shifted(self, level: float) -> list[Array]:
        """The estimates with an irregular threshold moved to each of its confidence limits."""
        if not self.solution.pinned.any():
            return []
        if level not in self._threshold_limits:
            self._threshold_limits[level] = threshold_interval(self.problem, self.solution, level)
        names, values = np.array(list(domains(self.problem.family))), self.estimates.values
        moves = self.solution.pinned[:, None] & (names == self.problem.free_threshold)
        return [np.where(moves, end[:, None], values) for end in self._threshold_limits[level]]
