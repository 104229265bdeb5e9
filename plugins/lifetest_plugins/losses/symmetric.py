"""Losses that treat too high and too low alike."""

import attrs
import numpy as np

import lifetest as lt


@attrs.frozen
class Squared(lt.Loss):
    """(estimate − value)² (Berger, 1985). The estimate is the posterior mean."""

    name = "squared"
    aliases = ("SE",)

    def loss(self, estimate: lt.Array, value: lt.Array) -> lt.Array:
        return (estimate - value) ** 2

    def estimate(self, values: lt.Array, weights: lt.Array) -> lt.Array:
        return np.vecdot(weights, values)

    def log_integrand(self, estimate: lt.Array, value: lt.Array) -> lt.Array:
        return np.log(np.abs(value))

    def exactly(self, marginal: lt.Marginal) -> lt.Array:
        return marginal.mean

    def to_average(self, centre: lt.Array, value: lt.Array) -> lt.Array:
        return value

    def from_average(self, centre: lt.Array, mean: lt.Array) -> lt.Array:
        return mean


@attrs.frozen
class Absolute(lt.Loss):
    """|estimate − value|. The estimate is the posterior median, which always exists.

    See Berger (1985).
    """

    name = "absolute"

    def loss(self, estimate: lt.Array, value: lt.Array) -> lt.Array:
        return np.abs(estimate - value)

    def estimate(self, values: lt.Array, weights: lt.Array) -> lt.Array:
        # No interpolation: a balanced loss puts a large weight on one value.
        order = np.argsort(values, axis=1)
        cumulative = np.take_along_axis(weights, order, axis=1).cumsum(axis=1)
        median_rank = (cumulative < 0.5).sum(axis=1)
        rows = np.arange(len(values))
        median = values[rows, order[rows, median_rank]]
        return np.where(np.isnan(values).any(axis=1), np.nan, median)

    def log_integrand(self, estimate: lt.Array, value: lt.Array) -> None:
        return None

    def exactly(self, marginal: lt.Marginal) -> lt.Array:
        return marginal.quantile(0.5)
