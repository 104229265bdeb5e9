"""A batch of posteriors about their peaks, for approximations that work from derivatives."""

from __future__ import annotations

from functools import cached_property
from typing import ClassVar

import attrs
import numpy as np

from lifetest.contracts.sampler import Sampler
from lifetest.numerics.arrays import Array
from lifetest.numerics.climbing.optimum import Surface
from lifetest.numerics.draws.laplace import Slopes, log_integral, polished, slopes_along


@attrs.frozen(eq=False, slots=False)
class Expansion:
    """A posterior about its peak, as an `Approximation` sees it.

    The parameters, on their own scale, are centre + root · z, so the peak's Hessian in z is −I.

    A surface maps z of shape (rows, k, dimension), and the rows' numbers, to values (rows, k). A
    row with no peak is NaN.
    """

    centre: Array  # (rows, parameters)
    root: Array  # (rows, parameters, dimension)
    # These two are functions of the parameters' values, not of z.
    _log_likelihood: Surface
    _log_prior: Surface

    def __len__(self) -> int:
        return len(self.centre)

    def values(self, z: Array, rows: Array) -> Array:
        """Find the parameters at the points z."""
        return self.centre[rows, None] + z @ self.root[rows].mT

    def log_likelihood(self, z: Array, rows: Array) -> Array:
        """Compute the log-likelihood at the points z."""
        return self._log_likelihood(self.values(z, rows), rows)

    def log_prior(self, z: Array, rows: Array) -> Array:
        """Compute the log of the prior density at the points z."""
        return self._log_prior(self.values(z, rows), rows)

    def log_posterior(self, z: Array, rows: Array) -> Array:
        """Compute the log of the posterior density at the points z, up to a constant."""
        return np.fmax(self.log_likelihood(z, rows) + self.log_prior(z, rows), -np.inf)

    def slopes(self, surface: Surface) -> Slopes:
        """The value at the peak, and the first and second derivatives along each axis."""
        origin = np.zeros((len(self), 1, self._dimension))
        value, first, second = slopes_along(surface, origin, self._axes)
        return Slopes(value[:, 0], first[:, 0], second[:, 0])

    @cached_property
    def skew(self) -> Array:
        """Σᵢ ∂³ℓ/∂zᵢ²∂zⱼ for each j, where ℓ is the log-likelihood."""

        def laplacian(z: Array, rows: Array) -> Array:
            return slopes_along(self.log_likelihood, z, self._axes).second.sum(axis=-1)

        return self.slopes(laplacian).first

    def laplace(self, log_function: Surface) -> Array:
        """The log of a function's posterior mean, as a ratio of two of Laplace's integrals."""

        def tilted(z: Array, rows: Array) -> Array:
            return np.fmax(self.log_posterior(z, rows) + log_function(z, rows), -np.inf)

        return log_integral(tilted, len(self), self._dimension) - self._log_mass

    @cached_property
    def _log_mass(self) -> Array:
        return log_integral(self.log_posterior, len(self), self._dimension)

    @property
    def _dimension(self) -> int:
        return self.root.shape[2]

    @property
    def _axes(self) -> Array:
        return np.eye(self._dimension)[None]


class Approximation(Sampler):
    """The base class of approximations to a posterior, such as Lindley's.

    Gives posterior means by a formula, in `mean`. The draws from `sample` only check them.
    """

    __slots__ = ()

    expands_at_mle: ClassVar[bool] = False
    """Whether the peak is the likelihood's, and not the posterior's."""

    def mean(self, expansion: Expansion, function: Surface, *, is_positive: bool) -> Array:
        """Each sample's posterior mean of a function of z, which may be known to be positive."""
        raise NotImplementedError


def polished_at(expansion: Expansion, surface: Surface) -> Expansion:
    """The expansion, moved to the very top of one of its own surfaces."""
    count, _, dimension = expansion.root.shape
    peak = polished(surface, np.zeros((count, dimension)), np.eye(dimension)[None])
    centre = expansion.values(peak.point[:, None], np.arange(count))[:, 0]
    return attrs.evolve(expansion, centre=centre, root=expansion.root @ peak.root)


def known_expansion(values: Array) -> Expansion:
    """The expansion of parameters that are known exactly, so that z has no dimensions."""

    def flat(values: Array, rows: Array) -> Array:
        return np.zeros(values.shape[:2])

    return Expansion(values, np.zeros((*values.shape, 0)), flat, flat)


def joined(first: Expansion, second: Expansion) -> Expansion:
    """Two independent posteriors as one, with the parameters of `first` first."""
    count, first_size, first_dimension = first.root.shape
    _, second_size, second_dimension = second.root.shape
    # Independence makes the root block-diagonal.
    root = np.zeros((count, first_size + second_size, first_dimension + second_dimension))
    root[:, :first_size, :first_dimension] = first.root
    root[:, first_size:, first_dimension:] = second.root

    def summed(of_first: Surface, of_second: Surface) -> Surface:
        def surface(values: Array, rows: Array) -> Array:
            first_values, second_values = np.split(values, [first_size], axis=-1)
            return of_first(first_values, rows) + of_second(second_values, rows)

        return surface

    return Expansion(
        np.hstack([first.centre, second.centre]),
        root,
        summed(first._log_likelihood, second._log_likelihood),
        summed(first._log_prior, second._log_prior),
    )
