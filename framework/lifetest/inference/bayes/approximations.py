"""Bayes estimates from an approximation to posterior means, and the check on them."""

from collections.abc import Callable
from typing import Self

import attrs
import numpy as np

from lifetest.contracts.loss import Loss
from lifetest.contracts.sampler import Sampler
from lifetest.core.families.distribution import Distribution
from lifetest.core.quantities.quantity import Quantity
from lifetest.errors import NoEstimateError
from lifetest.inference.bayes.expansion import Approximation, Expansion, polished_at
from lifetest.inference.bayes.log_posterior import LogPosterior
from lifetest.inference.fitting.fits import Fits
from lifetest.inference.fitting.problem import Problem
from lifetest.numerics.arrays import Array
from lifetest.numerics.climbing.newton import climb
from lifetest.numerics.climbing.optimum import Termination
from lifetest.numerics.draws.weighted import Weighted

_TOLERATED_ERROR = 0.2  # posterior standard deviations
_NORMAL_IQR = 1.349  # standard deviations between the quartiles of a normal distribution
_ROUNDING = 1e-9  # relative; it is all the tolerance that a constant quantity gets

USE_DRAWS = "Use the sampler mh or importance."


@attrs.frozen(eq=False)
class Approximated:
    """An approximation, with the batch of posteriors that it is applied to."""

    method: Approximation
    family: type[Distribution]
    expansion: Expansion

    @classmethod
    def of(cls, density: LogPosterior, method: Approximation) -> Self:
        with np.errstate(all="ignore"):
            return cls(method, density.space.family, _expansion(density, method.expands_at_mle))

    @property
    def has_peak(self) -> Array:
        return np.asarray(np.isfinite(self.expansion.centre).all(axis=1))

    def estimate(self, quantity: Quantity, loss: Loss, target: Callable[[], Array]) -> Array:
        """The Bayes estimates; NaN where the formula gives a value that the quantity cannot take.

        The loss names a function of the quantity, and the method gives that function's mean.
        """
        expansion = self.expansion
        centre = quantity.at(self.family, expansion.centre)

        def function(z: Array, rows: Array) -> Array:
            values = quantity.at(self.family, expansion.values(z, rows))
            return loss.to_average(centre[rows, None], values)

        with np.errstate(all="ignore"):
            # The function is monotone, so its sign shows at the ends of the quantity's range.
            at_ends = loss.to_average(np.ones(1), np.array([quantity.low, quantity.high]))
            mean = self.method.mean(expansion, function, is_positive=not (at_ends < 0).any())
            estimate = loss.from_average(centre, mean)
            is_in_range = (quantity.low <= estimate) & (estimate <= quantity.high)
            estimate = np.where(is_in_range & np.isfinite(estimate), estimate, np.nan)
            # To such a loss the posterior is worth this one value, which a target may balance.
            values = estimate[:, None]
            values, weights = loss.reweigh(values, np.ones_like(values), target)
            return loss.estimate(values, weights)

    def doubt(self, subject: str, by_formula: Array, by_draws: Array, draws: Weighted) -> str:
        """A warning if the first sample's estimate strays; otherwise empty."""
        if not strays(by_formula, by_draws, draws)[0]:
            return ""
        answer = f"{by_formula[0]:.4g}" if np.isfinite(by_formula[0]) else "no possible value"
        return (
            f"The {self.method.name} approximation to {subject} is poor: it gives {answer}, where "
            f"a check by sampling gives about {by_draws[0]:.4g}. {USE_DRAWS}"
        )


def strays(by_formula: Array, by_draws: Array, draws: Weighted) -> Array:
    """Whether each estimate is NaN, or clearly too far from that of the draws."""
    q1, q3 = draws.equal_tailed(0.5)
    allowed = _TOLERATED_ERROR * (q3 - q1) / _NORMAL_IQR + 2 * draws.mcse
    return ~(np.abs(by_formula - by_draws) <= allowed + _ROUNDING * np.abs(by_draws))


def require_draws(sampler: Sampler, answers: str) -> None:
    """Refuse `answers`, such as "intervals", if the sampler is only an approximation."""
    if isinstance(sampler, Approximation):
        raise NoEstimateError(
            f"{sampler.name} approximates only point estimates, so it gives no {answers}. "
            f"{USE_DRAWS}"
        )


def _expansion(density: LogPosterior, at_mle: bool) -> Expansion:
    """The posterior about its peak, on the parameters' own scale and not the sampler's."""
    space = density.space
    target = density.target

    def log_likelihood(values: Array, rows: Array) -> Array:
        return target.log_likelihood(space.points(values, rows), rows)

    def log_prior(values: Array, rows: Array) -> Array:
        points = space.points(values, rows)
        return target.log_joint_prior(points, rows) - space.log_slopes(points, rows).sum(axis=2)

    centre, root = _likelihood_peak(density) if at_mle else _posterior_peak(density)
    rough = Expansion(centre, root, log_likelihood, log_prior)
    return polished_at(rough, rough.log_likelihood if at_mle else rough.log_posterior)


def _likelihood_peak(density: LogPosterior) -> tuple[Array, Array]:
    """The MLE, which is NaN unless it is an interior peak, and a root of its covariance."""
    problem = Problem(density.samples, density.space.family, density.likelihood, density.fixed)
    solution = Fits.of(problem).solution
    is_peak = solution.converged & solution.is_interior
    centre = np.where(is_peak[:, None], solution.values, np.nan)
    return centre, solution.root[:, :, : density.space.dimension]


def _posterior_peak(density: LogPosterior) -> tuple[Array, Array]:
    """As `_likelihood_peak`, for the mode of the parameters' own posterior density."""
    space = density.space
    all_rows = np.arange(len(density.samples))

    def without_jacobian(points: Array, rows: Array) -> Array:
        return density.target.log_density(points, rows) - space.log_slopes(points, rows).sum(axis=2)

    optimum = climb(without_jacobian, density.mode.point, all_rows)
    point = optimum.point[:, None]
    centre = space.values(point, all_rows)[:, 0]
    # The delta method carries the root from the coordinates to the parameters.
    root = np.zeros((*centre.shape, space.dimension))
    root[:, space.columns] = np.exp(space.log_slopes(point, all_rows)).mT * optimum.root
    is_peak = optimum.termination == Termination.MAXIMUM
    return np.where(is_peak[:, None], centre, np.nan), root
