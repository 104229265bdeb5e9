"""Losses under which one side of the truth costs more than the other."""

import attrs
import numpy as np

import lifetest as lt
from lifetest.numerics import logsumexp

_LARGEST_CENTRED_LOG_MEAN = 30


def _linex_estimate(c: float, values: lt.Array, weights: lt.Array) -> lt.Array:
    """−log E exp(−c · value) / c, neither overflowing for large c nor cancelling for small."""
    # About the mean, expm1 and log1p keep the digits that a small c would lose.
    mean = np.vecdot(weights, values)
    centre = np.where(np.isfinite(mean), mean, 0.0)
    exponents = -c * (values - centre[:, None])
    log_mean = np.log1p(np.vecdot(weights, np.expm1(exponents)))
    estimate = centre - log_mean / c
    # Subtracting a centre that dwarfs the values that matter would round them away.
    is_extreme = ~(np.abs(log_mean) < _LARGEST_CENTRED_LOG_MEAN)
    log_terms = np.log(weights[is_extreme]) - c * values[is_extreme]
    estimate[is_extreme] = -logsumexp(log_terms) / c
    return estimate


def _require_nonzero(name: str, value: float, instead: str) -> None:
    if value == 0:
        raise lt.SpecError(f"{name} cannot be 0. Use {instead}.")


@attrs.frozen
class Linex(lt.Loss):
    """exp(c·e) − c·e − 1 for the error e = estimate − value. With c > 0, too high costs more.

    See Varian (1975).
    """

    name = "linex"
    c: float = lt.number()

    def __attrs_post_init__(self) -> None:
        _require_nonzero("c", self.c, "the squared loss, which is the limit")

    def loss(self, estimate: lt.Array, value: lt.Array) -> lt.Array:
        scaled = self.c * (estimate - value)
        return np.expm1(scaled) - scaled

    def estimate(self, values: lt.Array, weights: lt.Array) -> lt.Array:
        return _linex_estimate(self.c, values, weights)

    def log_integrand(self, estimate: lt.Array, value: lt.Array) -> lt.Array:
        return self.c * (estimate - value)

    def to_average(self, centre: lt.Array, value: lt.Array) -> lt.Array:
        return np.exp(self.log_integrand(centre, value))

    def from_average(self, centre: lt.Array, mean: lt.Array) -> lt.Array:
        return centre - np.log(mean) / self.c


@attrs.frozen
class Entropy(lt.Loss):
    """r^delta − delta·log r − 1 for the ratio r = estimate / value: LINEX on the log scale.

    See Calabria and Pulcini (1996).
    """

    name = "entropy"
    aliases = ("GE",)
    delta: float = lt.number()

    def __attrs_post_init__(self) -> None:
        _require_nonzero("delta", self.delta, "a small value for the geometric mean")

    def loss(self, estimate: lt.Array, value: lt.Array) -> lt.Array:
        scaled = self.log_integrand(estimate, value)
        return np.expm1(scaled) - scaled

    def estimate(self, values: lt.Array, weights: lt.Array) -> lt.Array:
        return np.exp(_linex_estimate(self.delta, np.log(values), weights))

    def log_integrand(self, estimate: lt.Array, value: lt.Array) -> lt.Array:
        return self.delta * (np.log(estimate) - np.log(value))

    def to_average(self, centre: lt.Array, value: lt.Array) -> lt.Array:
        return np.exp(self.log_integrand(centre, value))

    def from_average(self, centre: lt.Array, mean: lt.Array) -> lt.Array:
        return centre * np.exp(-np.log(mean) / self.delta)
