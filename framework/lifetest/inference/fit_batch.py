"""Fits of one family to many samples. A single fit is a batch of one."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from lifetest.errors import NoEstimateError, one_of
from lifetest.inference.estimates import Estimates
from lifetest.inference.profile import profile_interval, threshold_interval
from lifetest.inference.solve import Problem, Solution, solve
from lifetest.model.batch import SampleBatch
from lifetest.model.distribution import Distribution, domains
from lifetest.model.estimator import Estimator, is_likelihood
from lifetest.model.likelihood import likelihood_at
from lifetest.model.quantity import Quantity, QuantityLike, as_quantity
from lifetest.model.settings import as_probability
from lifetest.model.space import as_fixed
from lifetest.numerics.arrays import Array
from lifetest.numerics.newton import Ending

INTERVALS = ("transformed", "wald", "profile")


@attrs.frozen(eq=False, repr=False, slots=False)
class FitBatch:
    """Each result is an array with a row per sample, and NaN where there is no estimate."""

    _problem: Problem
    _solution: Solution
    _threshold_limits: dict[float, tuple[Array, Array]] = attrs.field(factory=dict, init=False)

    def __len__(self) -> int:
        return len(self.samples)

    def __repr__(self) -> str:
        counts = zip(*np.unique(self.status, return_counts=True), strict=True)
        return f"<FitBatch of {self.family.name}: {', '.join(f'{n} {s}' for s, n in counts)}>"

    @property
    def samples(self) -> SampleBatch:
        return self._problem.samples

    @property
    def family(self) -> type[Distribution]:
        return self._problem.family

    @cached_property
    def status(self) -> Array:
        """ "converged", "no_maximum" or "failed"."""
        return self._solution.status

    @cached_property
    def params(self) -> dict[str, Array]:
        return {name: self.estimate(name) for name in domains(self.family)}

    @cached_property
    def se(self) -> dict[str, Array]:
        """0 for a fixed parameter, and NaN for a threshold that has none."""
        return {name: self.standard_error(name) for name in domains(self.family)}

    @cached_property
    def cov(self) -> Array:
        """The inverse of the observed information, in parameter order."""
        unknown = np.isnan(np.stack(list(self.se.values()), axis=1))
        with np.errstate(over="ignore", invalid="ignore"):
            cov = self._estimates.root @ self._estimates.root.mT
        return np.where(unknown[:, :, None] | unknown[:, None, :], np.nan, cov)

    @cached_property
    def loglik(self) -> Array:
        """The log-likelihood at the estimate or, with no maximum, the supremum approached."""
        solution = self._solution
        value = solution.objective
        if not is_likelihood(self._problem.estimator):
            at = likelihood_at(self.family, solution.values[:, None, :], self.samples, slice(None))
            settled = (solution.ending <= Ending.LEVEL) & ~np.isnan(solution.values[:, 0])
            value = np.where(settled, at[:, 0], np.nan)
        return np.where(self.status == "failed", np.nan, value)

    @cached_property
    def criteria(self) -> dict[str, Array]:
        """AIC, BIC, AICc and HQIC, with n the number of units put on test."""
        k, n, deviance = self._problem.space.dimension, self.samples.n, -2 * self.loglik
        with np.errstate(all="ignore"):
            return {
                "aic": deviance + 2 * k,
                "bic": deviance + k * np.log(n),
                "aicc": np.where(n > k + 1, deviance + 2 * k * n / (n - k - 1), np.nan),
                "hqic": np.where(n > 2, deviance + 2 * k * np.log(np.log(n)), np.nan),
            }

    def estimate(self, quantity: QuantityLike) -> Array:
        return self._estimates.estimate(as_quantity(quantity, self.family))

    def limit(self, quantity: QuantityLike) -> Array:
        """The estimate or, where the likelihood levels off, the value that the quantity tends to.

        That is 0 or infinite for a parameter that runs away, and NaN if it does not settle.
        """
        return self._estimates.limit(as_quantity(quantity, self.family))

    def standard_error(self, quantity: QuantityLike) -> Array:
        """By the delta method. An irregular threshold is treated as known."""
        wanted = as_quantity(quantity, self.family)
        se = self._estimates.standard_error(wanted)
        return np.where(self._solution.pinned, np.nan, se) if self._is_threshold(wanted) else se

    def interval(
        self, quantity: QuantityLike, level: float = 0.95, method: str = "transformed"
    ) -> tuple[Array, Array]:
        wanted, level = as_quantity(quantity, self.family), as_probability("level", level)
        method = one_of("interval method", method, INTERVALS)
        if self._is_threshold(wanted):
            return self._threshold_interval(wanted, level, method)
        if method != "profile":
            return self._estimates.interval(wanted, level, method)
        se = self.standard_error(wanted)
        limits = profile_interval(self._problem, self._solution, wanted, se, level)
        return self._estimates.widened(wanted, level, *limits)

    @cached_property
    def _estimates(self) -> Estimates:
        return Estimates(self.family, self._solution, self._shifted)

    def _shifted(self, level: float) -> list[Array]:
        """The estimates with an irregular threshold moved to each of its confidence limits."""
        if not self._solution.pinned.any():
            return []
        names, values = np.array(list(domains(self.family))), self._estimates.values
        moves = self._solution.pinned[:, None] & (names == self._problem.free_threshold)
        return [np.where(moves, limit[:, None], values) for limit in self._pinned_limits(level)]

    def _threshold_interval(
        self, quantity: Quantity, level: float, method: str
    ) -> tuple[Array, Array]:
        if method == "wald":
            raise NoEstimateError(
                f"{quantity} is a threshold, so a Wald interval is not valid for it. "
                "The default method gives one that is."
            )
        pinned = self._solution.pinned
        regular = attrs.evolve(
            self._solution, ending=np.where(pinned, Ending.NOWHERE, self._solution.ending)
        )
        se = self.standard_error(quantity)
        low, high = profile_interval(self._problem, regular, quantity, se, level)
        if pinned.any():
            low, high = np.where(pinned, self._pinned_limits(level), (low, high))
        return low, high

    def _pinned_limits(self, level: float) -> tuple[Array, Array]:
        if level not in self._threshold_limits:
            self._threshold_limits[level] = threshold_interval(self._problem, self._solution, level)
        return self._threshold_limits[level]

    def _is_threshold(self, quantity: Quantity) -> bool:
        return quantity.parameter is not None and quantity.parameter == self._problem.free_threshold


def fit_many(
    samples: Iterable[Any],
    distribution: Any,
    method: Estimator | str = "mle",
    *,
    fixed: Mapping[str, float] | None = None,
) -> FitBatch:
    """Fit a family to every sample at once. Rows with no estimate are marked in `status`."""
    family = Distribution.named(distribution)
    batch, estimator = SampleBatch.of(samples), Estimator.of(method)
    problem = Problem(batch, family, estimator, as_fixed(family, fixed))
    return FitBatch(problem, solve(problem))
