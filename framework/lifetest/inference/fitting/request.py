"""What an interval method is handed: the limits that are wanted, and the machinery in intervals/.

`LimitRequest`, in contracts/interval.py, describes each member. Limits are held as (2, samples),
the lower first, until the sides that were asked for are picked.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NoReturn, Protocol

import attrs
import numpy as np
from scipy.special import ndtr, ndtri

from lifetest.contracts.method import Method
from lifetest.core.formulas.support import HIGH
from lifetest.core.quantities.quantity import Quantity, is_of_any_family, reach_of, working_scale
from lifetest.errors import SpecError
from lifetest.inference.fitting.estimates import Estimates
from lifetest.inference.fitting.intervals.chi_square import chi_square_limits
from lifetest.inference.fitting.intervals.correction import why_uncorrected
from lifetest.inference.fitting.intervals.delta import in_order_for
from lifetest.inference.fitting.intervals.integrated import IntegratedLikelihood
from lifetest.inference.fitting.intervals.pivots import pivotal_draws, pivotal_limits
from lifetest.inference.fitting.intervals.profile import profile_limits
from lifetest.inference.fitting.intervals.region import region_limits
from lifetest.inference.fitting.intervals.unfailed import has_zero_failure_bound, unfailed_limits
from lifetest.inference.fitting.problem import Problem, Solution
from lifetest.inference.results.protocol import SIDES, Batch
from lifetest.numerics.arrays import Array

_LOWER = SIDES.index("lower")
_UPPER = SIDES.index("upper")


class Solved(Protocol):
    """What this module needs of `Fits`, which imports it."""

    @property
    def problem(self) -> Problem: ...
    @property
    def solution(self) -> Solution: ...
    @property
    def estimates(self) -> Estimates: ...
    @property
    def integrated(self) -> IntegratedLikelihood: ...
    @property
    def integrated_everywhere(self) -> IntegratedLikelihood: ...
    @property
    def limiting_fits(self) -> Sequence[Solved]: ...
    def as_batch(self) -> Batch: ...
    def take(self, rows: Array) -> Solved: ...
    def request(self, quantity: Quantity, tail: float) -> Request: ...
    def standard_error(self, quantity: Quantity) -> Array: ...
    def own_limits(self, quantity: Quantity, level: float) -> Array: ...


@attrs.define(eq=False)
class Request:
    """The `LimitRequest` of a batch of fits."""

    _source: Solved
    quantity: Quantity
    tail: float
    sides: Sequence[str]
    among: Array
    """The samples whose limits will be used. A search leaves out the others."""
    is_rough: Array | bool = False
    """Where a limit that was to be corrected could be only in part."""
    asker: object = "such"
    """The method that is at work, for a refusal to name."""

    @property
    def fits(self) -> Batch:
        return self._source.as_batch()

    # What a method may want to know

    @property
    def author(self) -> str:
        estimator = self._source.problem.estimator
        return estimator.name if isinstance(estimator, Method) else ""

    @property
    def has_likelihood(self) -> bool:
        return self._source.problem.theory.has_information

    @property
    def is_regular(self) -> bool:
        problem = self._source.problem
        return problem.is_regular and not problem.closed_ends

    @property
    def end_of_support(self) -> str:
        for end in self._source.problem.moving_ends:
            if end.is_direct and end.parameter == self.quantity.parameter:
                return "the upper end of the support" if end.side == HIGH else "a threshold"
        return ""

    @property
    def has_closed_end(self) -> bool:
        return any(name == self.quantity.parameter for name, _ in self._source.problem.closed_ends)

    @property
    def on_boundary(self) -> Array:
        return self._source.solution.at_floor

    @property
    def within_model(self) -> Array:
        return self._source.integrated.is_needed & (self._source.problem.inner_ends is not None)

    @property
    def moved_by_ends(self) -> Array:
        source = self._source
        parameter = self.quantity.parameter
        if not parameter or parameter in (source.problem.inner_ends or ()):
            return source.integrated.is_needed
        # An end on the data has limits of its own, and hardly moves the other parameters.
        return source.integrated.is_needed & ~source.solution.irregular.any(axis=1)

    @property
    def lacks_error(self) -> Array:
        source = self._source
        se = source.standard_error(self.quantity)
        # What depends only on parameters that stop at a boundary seems to have no error at all.
        is_pinned = (
            self.on_boundary & (se == 0) & (self.quantity.parameter not in source.problem.fixed)
        )
        return source.solution.converged & (np.isnan(se) | is_pinned)

    @property
    def unfailed(self) -> Array:
        return has_zero_failure_bound(self._source.problem)

    @property
    def why_uncorrected(self) -> Array:
        return why_uncorrected(self._source.problem, self._source.solution)

    # The machinery

    def delta(self, *, transformed: bool) -> Array:
        self._refuse_authors()
        source = self._source
        level = abs(1 - 2 * self.tail)
        values = np.array(source.estimates.delta_interval(self.quantity, level, transformed))
        values = in_order_for(self.tail, values)
        if not self.has_likelihood:
            values[:, ~source.solution.is_interior] = np.nan  # a sandwich needs a regular estimate
        is_unbounded = self._is_unbounded_above(lambda of: of.delta(transformed=transformed))
        return self._finished(values, is_unbounded)

    def profile(self, *, corrected: bool) -> Array:
        self._require_likelihood()
        is_unbounded = self._is_unbounded_above(lambda of: of.profile(corrected=corrected))
        searched = [_LOWER] if is_unbounded.all() else self._asked
        return self._finished(self._profiled(searched, corrected, is_unbounded), is_unbounded)

    def integrated(self, shares: Sequence[float] | None = None) -> Array:
        self._require_likelihood()
        if shares is not None:
            return self._integral.quantiles(self.quantity, shares)
        values = self._integral.quantiles(self.quantity, [self.tail, 1 - self.tail])
        return self._finished(values, self._is_unbounded_above(Request.integrated))

    def pivotal(self) -> Array:
        self._refuse_authors()
        source = self._source
        limits = pivotal_limits(source.problem, source.estimates.values, self.quantity, self.tail)
        return limits[self._asked]

    def pivotal_members(self, count: int) -> Array:
        self._refuse_authors()
        return pivotal_draws(self._source.problem, self._source.estimates.values, count)

    def chi_square(self) -> Array:
        self._refuse_authors()
        return chi_square_limits(self._source.problem, self.quantity, self.tail)[self._asked]

    def zero_failure(self) -> Array:
        values = np.full((2, len(self.among)), np.nan)
        rows = np.flatnonzero(self.among & self.unfailed)
        if rows.size:
            values[:, rows] = unfailed_limits(self._source.problem, self.quantity, self.tail, rows)
        return values[self._asked]

    def authors(self) -> Array:
        interval = self._source.own_limits(self.quantity, abs(1 - 2 * self.tail))
        return in_order_for(self.tail, interval)[self._asked]

    @property
    def _asked(self) -> list[int]:
        return [SIDES.index(side) for side in self.sides]

    @property
    def _integral(self) -> IntegratedLikelihood:
        """The one that draws for the fewest samples, among those that cover this request."""
        source = self._source
        is_enough = source.integrated.is_needed[self.among & source.solution.converged].all()
        return source.integrated if is_enough else source.integrated_everywhere

    def _refuse_authors(self) -> None:
        if self.author:
            raise SpecError(
                f"The method {self._source.problem.estimator} has no {self.asker} limits, but "
                "only any that it gives itself. Leave the interval method out, or use a bootstrap."
            )

    def _require_likelihood(self) -> None:
        self._refuse_authors()
        if not self.has_likelihood:
            refuse_distance(self._source.problem.estimator, self.asker)

    def _is_unbounded_above(self, limits_of: Callable[[Request], Array]) -> Array:
        """Where the upper limit of a quantile is infinite, since too few units may ever fail.

        No search on time can follow a quantile to infinity, so this looks at its `reach` instead.
        """
        source = self._source
        reach = reach_of(self.quantity)
        if reach and "upper" in self.sides and np.isfinite(source.estimates.estimate(reach)).any():
            return limits_of(Request(source, reach, self.tail, ["lower"], self.among))[0] <= 1
        return np.zeros(len(self.among), dtype=bool)

    def _finished(self, values: Array, is_unbounded: Array) -> Array:
        """The sides that were asked for, with the limits of infinite quantiles put right."""
        # An infinite estimate, as of a quantile that is never reached, gives a profile no start.
        values[:, np.isinf(self._source.estimates.estimate(self.quantity))] = np.nan
        values[_UPPER, is_unbounded & ~np.isnan(values[_LOWER])] = np.inf
        return values[self._asked]

    def _profiled(self, searched: list[int], corrected: bool, is_unbounded: Array) -> Array:
        """The profile's limits (2, samples), on the sides `searched`."""
        problem = self._source.problem
        solution = self._source.solution
        estimates = self._source.estimates
        quantity = self.quantity
        # An irregular threshold gets limits of its own, in `widened` below.
        among = self.among & ~(estimates.is_irregular(quantity) & estimates.is_threshold(quantity))
        among &= (problem.samples.failures > 0) | solution.converged
        # No climb can follow the corners that the ends within a model make.
        has_corners = among & self.within_model

        working, back, direction = working_scale(quantity)
        signs = [direction if side == _UPPER else -direction for side in searched]
        z = -ndtri(self.tail)
        on_working_scale = profile_limits(
            problem,
            solution,
            working,
            se=estimates.standard_error(working),
            z=z,
            among=among & ~has_corners,
            sides=signs,
            correct=(self.why_uncorrected == "") & corrected,
        )
        values = np.full((2, len(among)), np.nan)
        values[searched] = back(on_working_scale.values)
        if corrected:
            is_sound = np.zeros(values.shape, dtype=bool)
            is_sound[searched] = on_working_scale.corrected
            is_sound[_UPPER, is_unbounded] = is_sound[_LOWER, is_unbounded]
            self.is_rough = ~is_sound[self._asked]

        if is_of_any_family(quantity) and not problem.fixed:
            self._extend_to_limiting_families(values)
        if (self.among & ~has_corners).any():
            # An irregular end has all its chance of missing on one side.
            values = np.array(estimates.widened(quantity, 1 - len(searched) * self.tail, *values))
        if has_corners.any():
            rows = np.flatnonzero(has_corners)
            extremes = region_limits(problem, solution, working, z, rows, signs)
            values[np.array(searched)[:, None], rows] = back(extremes)
        return values

    def _extend_to_limiting_families(self, values: Array) -> None:
        """Widen `values` in place, to cover the families that this one tends to.

        Their members may lie in the likelihood region, but no profile gets as far as them.
        """
        for limiting in self._source.limiting_fits:
            # What is left of z² for the limiting family's own profile to spend.
            deviance = 2 * (self._source.solution.objective - limiting.solution.objective)
            room = ndtri(self.tail) ** 2 - deviance
            is_within = (room > 0) & limiting.solution.converged & (self.tail < 0.5)
            for row in np.flatnonzero(is_within & self.among):
                single = limiting.take(np.array([row]))
                request = single.request(self.quantity, ndtr(-np.sqrt(room[row])))
                low, high = request.profile(corrected=False)[:, 0]
                low = np.nan_to_num(low, nan=np.inf)
                high = np.nan_to_num(high, nan=-np.inf)
                values[_LOWER, row] = np.minimum(values[_LOWER, row], low)
                values[_UPPER, row] = np.maximum(values[_UPPER, row], high)


def refuse_distance(estimator: object, method: object) -> NoReturn:
    """Refuse limits that need a likelihood, after a fit by an estimator that has none."""
    raise SpecError(
        f"{estimator} minimises a distance, so it has no likelihood for a {method} limit. Use "
        "method='transformed' (--interval transformed) or a bootstrap, or fit by mle."
    )
