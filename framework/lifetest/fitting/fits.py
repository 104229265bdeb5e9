"""A solved batch and what follows from it. `Fit` and `FitBatch` are thin faces of this."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, Self

import attrs
import numpy as np
from scipy.special import ndtri

from lifetest.contracts.estimator import Estimator, is_distance, is_likelihood
from lifetest.contracts.likelihood.composer import likelihood_at
from lifetest.contracts.quantities.quantity import Quantity, working_scale
from lifetest.errors import NoEstimateError, SpecError
from lifetest.fitting.estimates import Estimates
from lifetest.fitting.intervals.correction import why_uncorrected
from lifetest.fitting.intervals.ends import shifted_ends
from lifetest.fitting.intervals.profile import Limits, profile_limits
from lifetest.fitting.intervals.sandwich import Sandwiched, mark_underdetermined
from lifetest.fitting.intervals.unfailed import is_unfailed, unfailed_limits
from lifetest.fitting.problem import AT_FLOOR, Problem, Solution
from lifetest.fitting.solve import solve
from lifetest.numerics.arrays import Array
from lifetest.numerics.climbing.summit import Ending
from lifetest.results import exactly

FIT_INTERVALS = ("transformed", "wald", "profile", "corrected")
SIDES = ("lower", "upper")


@attrs.frozen(eq=False, slots=False)
class Fits:
    problem: Problem
    solution: Solution
    _shifts: dict[float, list[Array]] = attrs.field(factory=dict, init=False)

    @classmethod
    def of(cls, problem: Problem) -> Self:
        solution = solve(problem)
        if is_distance(problem.estimator):
            mark_underdetermined(problem, solution)
        return cls(problem, solution)

    @cached_property
    def estimates(self) -> Estimates:
        problem, solution = self.problem, self.solution
        if is_distance(problem.estimator):
            solution = Sandwiched.of(problem, solution)
        return Estimates(problem.family, solution, self._shifted, problem.ends)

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
        low, high = self.limits(quantity, (1 - level) / 2, method).values
        return low, high

    def limits(
        self, quantity: Quantity, tail: float, method: str, sides: Sequence[str] = SIDES
    ) -> Limits:
        """Limits that each miss with the chance `tail`.

        An end of the support, and anything at a peak on a threshold's floor, is always profiled.
        """
        if has_sandwich := is_distance(self.problem.estimator):
            # The default for a bound falls back, as it does after MPS, and is marked uncorrected.
            require_interval(self.problem.estimator, method.replace("corrected", "transformed"))
        if method == "wald" and self.is_threshold(quantity):
            raise NoEstimateError(
                f"{quantity} is a threshold, so a Wald interval is not valid for it. "
                "The default method gives one that is."
            )
        by_profile = (self.solution.pinned & AT_FLOOR > 0) | self.is_threshold(quantity)
        by_profile |= method in ("profile", "corrected")
        by_profile &= not has_sandwich
        chosen, shape = [SIDES.index(side) for side in sides], (2, len(by_profile))
        values, corrected = np.full(shape, np.nan), np.zeros(shape, dtype=bool)
        if not by_profile.all():
            # A bound with less than even confidence is the other side's limit.
            limits = self.estimates.interval(quantity, abs(1 - 2 * tail), method)
            values[:] = limits if tail <= 0.5 else limits[::-1]
        if has_sandwich:
            values[:, self.solution.pinned > 0] = np.nan
        if by_profile.any():
            found = self._profiled(quantity, tail, method == "corrected", by_profile, chosen)
            values = np.where(by_profile, found.values, values)
            corrected = found.corrected
        if method == "corrected" and (rows := np.flatnonzero(is_unfailed(self.problem))).size:
            values[:, rows] = unfailed_limits(self.problem, quantity, tail, rows)
            corrected[:, rows] = True
        # An infinite estimate, as of a quantile that is never reached, gives a profile no start.
        values[:, np.isinf(self.estimates.estimate(quantity))] = np.nan
        return Limits(values[chosen], corrected[chosen])

    def _profiled(
        self, quantity: Quantity, tail: float, correct: bool, among: Array, chosen: list[int]
    ) -> Limits:
        problem, solution, (inner, back, direction) = (
            self.problem,
            self.solution,
            working_scale(quantity),
        )
        among = among & ~(self.estimates.is_irregular(quantity) & self.is_threshold(quantity))
        among &= (problem.samples.failures > 0) | solution.converged
        found = profile_limits(
            problem,
            solution,
            inner,
            self.estimates.standard_error(inner),
            -ndtri(tail),
            among,
            [direction * (2 * side - 1) for side in chosen],
            (why_uncorrected(problem, solution) == "") & correct,
        )
        values, corrected = np.full((2, len(among)), np.nan), np.zeros((2, len(among)), dtype=bool)
        values[chosen], corrected[chosen] = back(found.values), found.corrected
        level = 1 - 2 * tail
        if len(chosen) == 1:
            # An irregular end has all its chance of missing on one side.
            level = 1 - tail
        return Limits(np.array(self.estimates.widened(quantity, level, *values)), corrected)

    def _shifted(self, level: float) -> list[Array]:
        """The estimates with each irregular end of the support at each of its confidence limits."""
        if level not in self._shifts:
            self._shifts[level] = shifted_ends(self.problem, self.solution, level)
        return self._shifts[level]


def require_interval(estimator: Estimator, method: str) -> None:
    if is_distance(estimator) and method in ("profile", "corrected"):
        raise SpecError(
            f"{estimator} minimises a distance, so it has no likelihood for a {method} limit. Use "
            "method='transformed' (--interval transformed) or a bootstrap, or fit by mle."
        )


def stored_solution(solution: Solution) -> dict[str, Any]:
    """A document's `state`, with its format if the first cannot hold it."""
    state = attrs.asdict(solution, recurse=False)
    if solution.local.any() or (solution.pinned > 1).any() or Ending.ROUNDED in solution.ending:
        return {"format": 2, "state": exactly(state)}
    del state["local"]
    return {"state": exactly(state | {"pinned": solution.pinned > 0})}
