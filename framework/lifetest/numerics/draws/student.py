"""A batch of multivariate t distributions that adapt to draws: the samplers' proposal."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Self

import attrs
import numpy as np
from scipy.special import betaincinv, stdtrit

from lifetest.numerics.arrays import Array

_DEGREES = 4  # of freedom; `random` needs an even number
_OLD_WORTH = 4.0  # draws for each dimension, that a proposal counts for when it is refitted
_LEAST_VARIANCE_LEFT = 0.05  # the share of an axis's variance that a bend may not explain away


@attrs.frozen(eq=False, slots=False)
class Student:
    """A heavy-tailed distribution that can bend along a ridge, for proposing draws.

    point = centre + root · (z + bend · hinge(z₀)), for a standard t vector z with 4 degrees.

    The first axis is the widest. The bend lets the others follow a curved ridge, and as it is a
    shear it leaves the density unchanged. Arrays of z have shape (rows or 1, k, dimension).
    """

    centre: Array  # (rows, dimension)
    root: Array  # (rows, dimension, dimension), with an axis in each column
    bend: Array | None = None  # (rows, dimension)

    def place(self, z: Array) -> Array:
        """Turn standard t vectors into points."""
        # With so few dimensions, whole-array steps beat a stack of tiny matrix products.
        columns = self.root.transpose(2, 1, 0)[..., None]
        points = self.centre.T[..., None] + columns[0] * z[..., 0]
        for axis in range(1, len(columns)):
            points += columns[axis] * z[..., axis]
        if self._shear is not None:
            points += self._shear * _hinge(z[..., 0])
        return points.transpose(1, 2, 0)

    def take(self, rows: Array | slice) -> Self:
        """Keep some of the rows."""
        bend = None if self.bend is None else self.bend[rows]
        return type(self)(self.centre[rows], self.root[rows], bend)

    @cached_property
    def _shear(self) -> Array | None:
        """root · bend, laid out as `place` needs it: (dimension, rows, 1)."""
        if self.bend is None:
            return None
        return np.einsum("rij,rj->ir", self.root, self.bend)[..., None]

    def standardise(self, points: Array) -> Array:
        """Turn points into standard t vectors."""
        z = (points - self.centre[:, None, :]) @ np.linalg.inv(self.root).mT
        if self.bend is None:
            return z
        return z - _hinge(z[..., :1]) * self.bend[:, None, :]

    def log_pdf(self, points: Array) -> Array:
        """Compute the log-density at some points."""
        dimension = points.shape[-1]
        constant = math.lgamma((_DEGREES + dimension) / 2) - math.lgamma(_DEGREES / 2)
        constant -= dimension / 2 * math.log(_DEGREES * math.pi)
        log_volume = np.linalg.slogdet(self.root).logabsdet[:, None]
        return self.log_density(self.standardise(points)) + constant - log_volume

    @staticmethod
    def log_density(z: Array) -> Array:
        """Compute the log-density of standard t vectors, up to a constant."""
        dimension = z.shape[-1]
        squares = sum(z[..., axis] ** 2 for axis in range(dimension))
        return -(_DEGREES + dimension) / 2 * np.log1p(squares / _DEGREES)

    @staticmethod
    def random(shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        """Draw standard t vectors at random. The last of `shape` is their dimension."""
        # A chi-square over its 2m degrees of freedom is the mean of m exponentials.
        precision = rng.standard_exponential((_DEGREES // 2, *shape[:-1])).mean(axis=0)
        normal = rng.standard_normal((shape[-1], *shape[:-1]))
        return np.moveaxis(normal / np.sqrt(precision), 0, -1)

    @staticmethod
    def from_uniform(u: Array) -> Array:
        """Turn points of the unit cube into standard t vectors, by polar coordinates."""
        dimension = u.shape[-1]
        if dimension == 1:
            return stdtrit(_DEGREES, u)
        # 1 / (1 + radius² / degrees) has a beta distribution.
        beta = betaincinv(_DEGREES / 2, dimension / 2, u[..., 0])
        radius = np.sqrt(_DEGREES * (1 / beta - 1))
        z = np.empty_like(u)
        # Each axis past the second takes its part of the radius, and leaves a smaller sphere.
        for axis in range(dimension - 1, 1, -1):
            cosine = 2 * betaincinv(axis / 2, axis / 2, u[..., axis]) - 1
            z[..., axis] = radius * cosine
            radius = radius * np.sqrt(1 - cosine**2)
        angle = 2 * np.pi * u[..., 1]
        z[..., 0] = radius * np.cos(angle)
        z[..., 1] = radius * np.sin(angle)
        return z

    def adapted(self, points: Array, weights: Array, worth: Array | float) -> Self:
        """Refit to weighted points that are worth about `worth` independent draws in each row.

        The less they are worth, the more of the present fit is kept.
        """
        dimension = points.shape[-1]
        trust = np.reshape(worth / (worth + _OLD_WORTH * dimension), (-1, 1))

        # Blend the points' mean and covariance with the present ones.
        columns = points.mT  # (rows, dimension, k)
        mean = (columns @ weights[:, :, None])[..., 0]
        offsets = np.subtract(columns, mean[:, :, None], order="C")
        observed = (offsets * weights[:, None, :]) @ offsets.mT
        present = self.root @ self.root.mT
        covariance = trust[..., None] * observed + (1 - trust[..., None]) * present
        centre = trust * mean + (1 - trust) * self.centre
        axes, scales = _principal_axes(covariance)

        # Regress the narrow axes on a hinge in the widest, and keep only what is left as spread.
        z = axes.mT @ offsets / scales[:, :, None]
        hinge, intercept, slope = _hinge_less_line(z[:, 0], weights)
        hinge_variance = np.vecdot(weights * hinge, hinge)[:, None] + 1e-9
        bend = trust**2 * np.vecdot(z, (weights * hinge)[:, None, :]) / hinge_variance
        bend[:, 0] = 0.0
        sd_left = np.sqrt(np.maximum(1 - bend**2 * hinge_variance, _LEAST_VARIANCE_LEFT))
        straight_root = axes * scales[:, None, :]
        root = straight_root * sd_left[:, None, :]

        # `place` adds the whole hinge, so the centre and the widest axis take its line off again.
        shear = (straight_root @ bend[:, :, None])[..., 0]
        root[:, :, 0] -= shear * slope[:, None]
        centre = centre - shear * intercept[:, None]
        return type(self)(centre, root, bend / sd_left)


def _principal_axes(covariance: Array) -> tuple[Array, Array]:
    """The eigenvectors in columns, widest first, and the standard deviations along them."""
    variances, axes = np.linalg.eigh(covariance)
    # Rounding may leave the narrowest at or below 0.
    scales = np.sqrt(np.maximum(variances, 1e-15 * variances[:, -1:]))
    return axes[..., ::-1], scales[:, ::-1]


def _hinge(x: Array) -> Array:
    """A parabola near 0 that straightens out, as ridges do on logarithmic coordinates."""
    return np.sqrt(1 + x * x)


def _hinge_less_line(x: Array, weights: Array) -> tuple[Array, Array, Array]:
    """The residuals, intercept and slope of the hinge's regression on x, whose mean is 0."""
    hinge = _hinge(x)
    intercept = np.vecdot(weights, hinge)
    slope = np.vecdot(weights * x, hinge) / (np.vecdot(weights * x, x) + 1e-9)
    return hinge - intercept[:, None] - slope[:, None] * x, intercept, slope
