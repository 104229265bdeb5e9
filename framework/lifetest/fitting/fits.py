"""A solved batch and what follows from it. `Fit` and `FitBatch` are thin faces of this."""

from functools import cached_property
from typing import Any, Self

import attrs
import numpy as np

from lifetest.contracts.estimator import is_likelihood
from lifetest.contracts.likelihood import likelihood_at
from lifetest.contracts.quantity import Quantity
from lifetest.errors import NoEstimateError
from lifetest.fitting.estimates import Estimates
from lifetest.fitting.intervals.ends import shifted_ends
from lifetest.fitting.intervals.profile import profile_interval
from lifetest.fitting.problem import AT_FLOOR, Problem, Solution
from lifetest.fitting.solve import solve
from lifetest.numerics.arrays import Array
from lifetest.numerics.climbing.summit import Ending
from lifetest.results import exactly

FIT_INTERVALS = ("transformed", "wald", "profile")


@attrs.frozen(eq=False, slots=False)
class Fits:
    problem: Problem
    solution: Solution
    _shifts: dict[float, list[Array]] = attrs.field(factory=dict, init=False)

    @classmethod
    def of(cls, problem: Problem) -> Self:
        return cls(problem, solve(problem))

    @cached_property
    def estimates(self) -> Estimates:
        problem = self.problem
        return Estimates(problem.family, self.solution, self._shifted, problem.ends)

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
        """Whether it is a free parameter that is an end of the support."""
        return any(e.is_direct and e.parameter == quantity.parameter for e in self.problem.ends)

    def standard_error(self, quantity: Quantity) -> Array:
        se = self.estimates.standard_error(quantity)
        on_floor = (self.solution.pinned & AT_FLOOR > 0) & self.is_threshold(quantity)
        return np.where(self.estimates.is_irregular(quantity) | on_floor, np.nan, se)

    def interval(self, quantity: Quantity, level: float, method: str) -> tuple[Array, Array]:
        """An end of the support, and anything at a peak on a threshold's floor, is profiled."""
        if method == "wald" and self.is_threshold(quantity):
            raise NoEstimateError(
                f"{quantity} is a threshold, so a Wald interval is not valid for it. "
                "The default method gives one that is."
            )
        by_profile = (self.solution.pinned & AT_FLOOR > 0) | self.is_threshold(quantity)
        by_profile |= method == "profile"
        limits = np.array(self.estimates.interval(quantity, level, method))
        if by_profile.any():
            rows = by_profile & ~(
                self.estimates.is_irregular(quantity) & self.is_threshold(quantity)
            )
            se = self.estimates.standard_error(quantity)
            found = profile_interval(self.problem, self.solution, quantity, se, level, rows)
            limits = np.where(by_profile, self.estimates.widened(quantity, level, *found), limits)
        return limits[0], limits[1]

    def _shifted(self, level: float) -> list[Array]:
        """The estimates with each irregular end of the support at each of its confidence limits."""
        if level not in self._shifts:
            self._shifts[level] = shifted_ends(self.problem, self.solution, level)
        return self._shifts[level]


def stored_solution(solution: Solution) -> dict[str, Any]:
    """A document's `state`, with its format if the first cannot hold it."""
    state = attrs.asdict(solution, recurse=False)
    if solution.local.any() or (solution.pinned > 1).any() or Ending.ROUNDED in solution.ending:
        return {"format": 2, "state": exactly(state)}
    del state["local"]
    return {"state": exactly(state | {"pinned": solution.pinned > 0})}
