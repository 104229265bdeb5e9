"""Bayes estimates from an approximation to posterior means, and the check on them."""

from collections.abc import Callable

import attrs
import numpy as np

from lifetest.contracts.loss import Loss
from lifetest.contracts.sampler import Sampler
from lifetest.core.families.distribution import Distribution
from lifetest.core.quantities.quantity import Quantity
from lifetest.errors import NoEstimateError
from lifetest.inference.bayes.density import Density
from lifetest.inference.bayes.expansion import Approximation, Expansion, polished_at
from lifetest.inference.fitting.fits import Fits
from lifetest.inference.fitting.problem import Problem
from lifetest.numerics.arrays import Array
from lifetest.numerics.climbing.newton import climb
from lifetest.numerics.climbing.optimum import Termination
from lifetest.numerics.draws.weighted import Weighted

_TOLERATED = 0.2  # posterior standard deviations
_NORMAL_QUARTILES = 1.349  # how many standard deviations lie between them

USE_DRAWS = "Use the sampler mh or importance."


@attrs.frozen(eq=False)
class Approximated:
    method: Approximation
    family: type[Distribution]
    expansion: Expansion

    @classmethod
    def of(cls, density: Density, method: Approximation) -> "Approximated":
        with np.errstate(all="ignore"):
            return cls(method, density.space.family, _expansion(density, method.expands_at_mle))

    @property
    def has_peak(self) -> Array:
        return np.asarray(np.isfinite(self.expansion.centre).all(axis=1))

    def estimate(self, quantity: Quantity, loss: Loss, target: Callable[[], Array]) -> Array:
        """NaN where the formula gives what the quantity cannot be."""
        expansion = self.expansion
        centre = quantity.at(self.family, expansion.centre)

        def averaged(z: Array, rows: Array) -> Array:
            values = quantity.at(self.family, expansion.values(z, rows))
            return loss.to_average(centre[rows, None], values)

        with np.errstate(all="ignore"):
            at_ends = loss.to_average(np.ones(1), np.array([quantity.low, quantity.high]))
            mean = self.method.mean(expansion, averaged, is_positive=not (at_ends < 0).any())
            found = loss.from_average(centre, mean)
            is_possible = (quantity.low <= found) & (found <= quantity.high) & np.isfinite(found)
            # To such a loss the posterior is worth this one value, which a target may balance.
            values = np.where(is_possible, found, np.nan)[:, None]
            return loss.estimate(*loss.reweigh(values, np.ones_like(values), target))

    def straying(self, found: Array, by_draws: Array, draws: Weighted) -> Array:
        """Whether each estimate is clearly further from that of the draws than is tolerable."""
        low, high = draws.equal_tailed(0.5)
        allowed = _TOLERATED * (high - low) / _NORMAL_QUARTILES + 2 * draws.mcse
        return ~(np.abs(found - by_draws) <= allowed + 1e-9 * np.abs(by_draws))

    def doubt(self, what: str, found: Array, by_draws: Array, draws: Weighted) -> str:
        """About the first sample's estimate; empty if there is none."""
        if not self.straying(found, by_draws, draws)[0]:
            return ""
        return (
            f"The {self.method.name} approximation to {what} is poor: it gives "
            f"{f'{found[0]:.4g}' if np.isfinite(found[0]) else 'no possible value'}, where a check "
            f"by sampling gives about {by_draws[0]:.4g}. {USE_DRAWS}"
        )


def require_draws(sampler: Sampler, wanted: str) -> None:
    if isinstance(sampler, Approximation):
        raise NoEstimateError(
            f"{sampler.name} approximates only point estimates, so it gives no {wanted}. "
            f"{USE_DRAWS}"
        )


def _expansion(density: Density, at_mle: bool) -> Expansion:
    space, target, every = density.space, density.target, np.arange(len(density.samples))

    def on_own_scale(points: Array, rows: Array) -> Array:
        return target.log_density(points, rows) - space.log_slopes(points, rows).sum(axis=2)

    def log_likelihood(values: Array, rows: Array) -> Array:
        return target.log_likelihood(space.points(values, rows), rows)

    def log_prior(values: Array, rows: Array) -> Array:
        points = space.points(values, rows)
        return target.log_joint_prior(points, rows) - space.log_slopes(points, rows).sum(axis=2)

    if at_mle:
        problem = Problem(density.samples, space.family, density.likelihood, density.fixed)
        top = Fits.of(problem).solution
        is_peak, centre = top.converged & top.is_interior, top.values
        root = top.root[:, :, : space.dimension]
    else:
        optimum = climb(on_own_scale, density.mode.point, every)
        is_peak, point = optimum.termination == Termination.MAXIMUM, optimum.point[:, None]
        centre = space.values(point, every)[:, 0]
        root = np.zeros((*centre.shape, space.dimension))
        root[:, space.columns] = np.exp(space.log_slopes(point, every)).mT * optimum.root
    rough = Expansion(np.where(is_peak[:, None], centre, np.nan), root, log_likelihood, log_prior)
    return polished_at(rough, rough.log_likelihood if at_mle else rough.log_posterior)
