"""`Fits`: a problem with its solution, and all that follows from the two.

`Fit` wraps a `FitBatch` of one sample, which wraps a `Fits`. Those two are what users hold; the
framework works with this one, whose arguments are already checked. Its arrays have a row for each
sample. What is in words, and what figures and forecasts ask for, is of the first sample.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import ClassVar, Self

import attrs
import numpy as np

from lifetest.contracts.estimator import Estimator, has_positive_lives
from lifetest.core.composer import likelihood_at
from lifetest.core.families.distribution import members
from lifetest.core.quantities.quantity import Quantity
from lifetest.core.records.batch import Records, SampleBatch
from lifetest.core.specs.settings import Seed
from lifetest.errors import NoEstimateError, NoMaximumWarning, warn
from lifetest.inference.fitting.estimates import Estimates
from lifetest.inference.fitting.inner_ends import is_set_by_inner_ends, shifted_inner_ends
from lifetest.inference.fitting.intervals.ends import shifted_ends
from lifetest.inference.fitting.intervals.integrated import IntegratedLikelihood
from lifetest.inference.fitting.limits import (
    Limits,
    choice_for,
    equally_likely_chances,
    find_limits,
)
from lifetest.inference.fitting.problem import Problem, Solution
from lifetest.inference.fitting.request import Request
from lifetest.inference.fitting.solve import solve
from lifetest.inference.fitting.verdict import explain
from lifetest.inference.results.choice import CAREFUL, QUICK, Choice, IntervalLike
from lifetest.inference.results.documents import PicklesAsArguments
from lifetest.inference.results.protocol import SIDES, Batch
from lifetest.inference.results.uncertainty import Uncertainty
from lifetest.numerics.arrays import Array
from lifetest.numerics.climbing.optimum import Termination

NO_SANDWICH = (
    "An end of the support is irregular here, so a distance gives no standard errors or intervals. "
    "Hold that end with fixed=, or fit by mps."
)
FEW_FAILURES = 30  # below which the plain intervals are too short
_AMPLE_FAILURES = 1000  # beyond which the methods agree, and a figure defaults to the quickest
_USUAL_TAIL = 0.025


@attrs.frozen(eq=False, slots=False)
class Fits(PicklesAsArguments, Uncertainty):
    """The fits of one family to a batch of samples. `Fits.of(problem)` runs the search."""

    problem: Problem
    solution: Solution
    # By level. Each entry costs a search, and every quantity's interval needs it.
    _shifts: dict[float, list[Array]] = attrs.field(factory=dict, init=False)

    noun = "fit"
    batch_class: ClassVar[Callable[["Fits"], Batch]]
    """`FitBatch`, which lies above this class. batch.py hands it down."""

    @classmethod
    def of(cls, problem: Problem) -> Self:
        """Solve a problem."""
        solution = solve(problem)
        # A peak is no estimate if the sample has too few points for the estimator.
        too_few = problem.theory.shortfall(problem.samples, problem.space.dimension) != ""
        solution.termination[too_few & solution.converged] = Termination.STALLED
        return cls(problem, solution)

    def refitted(self, samples: SampleBatch, seed: Seed = None) -> "Fits":
        """Other samples, fitted in the same way. Only an author's method uses the seed."""
        return Fits.of(attrs.evolve(self.problem, samples=samples))

    def take(self, rows: Array) -> "Fits":
        """The fits of some of the samples, with no new search."""
        problem = attrs.evolve(self.problem, samples=self.problem.samples[rows])
        return Fits(problem, self.solution.take(rows))

    def as_batch(self) -> Batch:
        """These fits as users and plugins see them."""
        return Fits.batch_class(self)

    def prepare(self, quantities: Sequence[Quantity]) -> None:
        """Announce several quantities, so that an author's method is called once for them all."""

    def stored(self) -> dict[str, object]:
        """What a document needs besides the solution."""
        if self.problem.theory.has_information:
            return {}
        return {"format": 2, "distance": True}

    # Estimates and their errors

    @cached_property
    def estimates(self) -> Estimates:
        """The estimates with their covariance, from which those of any quantity follow."""
        problem = self.problem
        solution = self.solution
        if not problem.theory.has_information:
            solution = attrs.evolve(solution, root=self._sandwich_root())
        return Estimates(
            problem.family, solution, self._shifted, problem.moving_ends, problem.closed_ends
        )

    def _sandwich_root(self) -> Array:
        """The root of the covariance, for an objective whose curvature is no information."""
        problem = self.problem
        solution = self.solution
        # An estimate that an end of the support presses on is not normal.
        is_regular = solution.converged & solution.is_interior
        root = np.where(is_regular[:, None, None], solution.root, np.nan)
        free = problem.space.dimension
        root[:, :, :free] = problem.theory.covariance_root(
            problem.family, problem.samples, solution.values, root[:, :, :free]
        )
        return root

    def _shifted(self, level: float) -> list[Array]:
        """The estimates with each irregular end of the support at each of its confidence limits."""
        if level not in self._shifts:
            outer = shifted_ends(self.problem, self.solution, level)
            inner = shifted_inner_ends(self.integrated, self.estimates, level)
            self._shifts[level] = outer + inner
        return self._shifts[level]

    @property
    def limiting_values(self) -> Array:
        """The same as `estimates.limiting_values`, without the cost of a sandwich."""
        return Estimates(self.problem.family, self.solution).limiting_values

    @property
    def studentised(self) -> Estimates:
        """The estimates, with the errors that a bootstrap scales them by."""
        return self.estimates

    @cached_property
    def loglik(self) -> Array:
        """The log-likelihood at the estimate, whatever the estimator, or else the supremum."""
        problem = self.problem
        solution = self.solution
        if problem.theory.is_likelihood:
            loglik = solution.objective
        else:
            points = solution.values[:, None, :]
            loglik = likelihood_at(problem.family, points, problem.samples, slice(None))[:, 0]
            loglik = np.where(solution.reaches_supremum, loglik, np.nan)
        return np.where(solution.status == "failed", np.nan, loglik)

    def standard_error(self, quantity: Quantity) -> Array:
        """The delta method's standard errors; NaN where the estimate is not nearly normal."""
        estimates = self.estimates
        se = estimates.standard_error(quantity)
        if self.problem.is_regular and not self.problem.closed_ends:
            return se
        lacks_error = self.solution.at_floor & estimates.is_threshold(quantity)
        lacks_error |= estimates.is_on_boundary(quantity)
        lacks_error |= is_set_by_inner_ends(self.integrated, estimates, quantity)
        lacks_error |= estimates.is_irregular(quantity)
        return np.where(lacks_error, np.nan, se)

    # Confidence limits

    def request(self, quantity: Quantity, tail: float, sides: Sequence[str] = SIDES) -> Request:
        """What an interval method is handed."""
        everyone = np.ones(len(self.solution.values), dtype=bool)
        return Request(self, quantity, tail, sides, everyone)

    def limits(
        self, quantity: Quantity, tail: float, method: IntervalLike, sides: Sequence[str] = SIDES
    ) -> Limits:
        """Limits that each miss with the chance `tail`. It is for the caller to warn of them."""
        return find_limits(self.request(quantity, tail, sides), method)

    def own_limits(self, quantity: Quantity, level: float) -> Array:
        """The limits (2, samples) that an author's method gives itself. An estimator gives none."""
        return np.full((2, len(self.solution.values)), np.nan)

    @cached_property
    def integrated(self) -> IntegratedLikelihood:
        """The source of limits where an end of the support is estimated."""
        return IntegratedLikelihood(self.problem, self.solution)

    @cached_property
    def integrated_everywhere(self) -> IntegratedLikelihood:
        """The same for every sample, if a user asks for it."""
        return IntegratedLikelihood(self.problem, self.solution, is_for_all=True)

    @cached_property
    def limiting_fits(self) -> list["Fits"]:
        """The fits of those families that this one tends to, and that have no end to estimate."""
        problem = self.problem
        limiting = (attrs.evolve(problem, family=family) for family in problem.family.limits)
        return [Fits.of(other) for other in limiting if not other.moving_ends]

    # The first sample's points on probability paper

    @cached_property
    def plotted(self) -> tuple[Array, Array] | None:
        """The first sample's failure times and shares failed, if a line is fitted to them."""
        estimator = self.problem.estimator
        if not isinstance(estimator, Estimator):
            return None
        first = self.problem.rows[:1]
        records = Records(first.time[:, None], first.failed[:, None], first.units[:, None])
        shares = estimator.plotting_positions(records)
        if shares is None:
            return None
        is_failure = first.failed[0] > 0
        return first.time[0, is_failure], shares[0, 0, is_failure]

    @property
    def r_squared(self) -> float | None:
        """The squared correlation of those points on the fitted family's probability paper."""
        if self.plotted is None or not self.solution.converged[0]:
            return None
        times, shares = self.plotted
        member = members(self.problem.family, self.solution.values[0])
        points = np.array([times, member.ppf(shares)])
        with np.errstate(all="ignore"):
            if has_positive_lives(member):
                points = np.log(points - member.origin)
            if np.ptp(points[0]) == 0:
                return None
            return float(np.corrcoef(points)[0, 1] ** 2)

    # The first sample's fit in words

    @property
    def message(self) -> str:
        """Why the first sample has no estimate, or only a local one; otherwise empty."""
        problem = self.problem
        shortfall = problem.theory.shortfall(problem.samples, problem.space.dimension)[0]
        return str(shortfall) or explain(problem, self.solution)

    def why_no_limits(self, quantity: Quantity, level: float) -> str:
        """The message for limits that came out as NaN."""
        return (
            f"{quantity} has no interval here: it is not defined near the estimate, or it "
            "depends on a threshold whose likelihood has no maximum."
        )

    @property
    def about_errors(self) -> str:
        """A table's note on the errors of estimates that have no information matrix."""
        if not self.solution.is_interior[0]:
            return NO_SANDWICH
        note = "Standard errors are from a sandwich."
        if self.problem.samples.failures[0] < FEW_FAILURES:
            note += (
                " With so few failures these intervals are too short: use a bootstrap's t interval."
            )
        return note

    # What figures, reports and forecasts ask; `Uncertainty` describes each.

    @property
    def has_member(self) -> bool:
        if np.isnan(self.estimates.limiting_values[0]).any():
            return False
        # With no failures the limit depends on the path taken.
        return bool(self.solution.converged[0] or self.problem.samples.failures[0])

    @property
    def remarks(self) -> list[str]:
        name = self.problem.estimator.name
        remarks = [] if name == "mle" else [name]
        status = self.solution.status[0]
        if status == "local_maximum":
            remarks.append("local maximum")
        elif status != "converged":
            remarks.append("limit; no maximum")
        return remarks

    def draws(self, purpose: str = "") -> tuple[Array, Array]:
        if not self.has_member:
            raise NoEstimateError(f"There is no estimate. {self.message}")
        if purpose and not self.solution.converged[0]:
            warn(f"{self.message} The {purpose} is that of the limit.", NoMaximumWarning)
        return self.solution.values[:1], np.ones(1)

    def central(self, quantity: Quantity) -> float:
        return float(self.estimates.estimate(quantity)[0])

    def choice(self, quantity: Quantity, method: IntervalLike, side: str | None = None) -> Choice:
        return choice_for(self.request(quantity, _USUAL_TAIL, [side] if side else SIDES), method)

    def for_figures(self, method: IntervalLike, side: str | None = None) -> IntervalLike | None:
        if not self.solution.converged[0]:
            return None
        is_ample = self.problem.samples.failures[0] >= _AMPLE_FAILURES
        return QUICK if method is CAREFUL and is_ample else method

    def band(self, quantity: Quantity, tail: float, method: IntervalLike) -> tuple[Array, Choice]:
        limits = self.limits(quantity, tail, method)
        return limits.values[:, 0], limits.choice

    def likely_chances(self, chance: Quantity, method: IntervalLike) -> Array:
        estimate = chance.at(self.problem.family, self.draws()[0])
        return equally_likely_chances(self.request(chance, _USUAL_TAIL), method, estimate)
