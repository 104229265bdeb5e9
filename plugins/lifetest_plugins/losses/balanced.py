"""Balanced losses: weight · L(estimate, target) + (1 − weight) · L(estimate, value)."""

from collections.abc import Callable

import attrs
import numpy as np

import lifetest as lt
from lifetest_plugins.losses.asymmetric import Linex
from lifetest_plugins.losses.symmetric import Squared


class Balancing(lt.Loss):
    """Gives the target its weight among the draws, and applies the base loss to them all."""

    weight: float

    @property
    def base(self) -> lt.Loss:
        raise NotImplementedError

    def reweigh(
        self, values: lt.Array, weights: lt.Array, target: Callable[[], lt.Array]
    ) -> tuple[lt.Array, lt.Array]:
        values, weights = self.base.reweigh(values, weights, target)
        if self.weight == 0:
            return values, weights
        target_weight = np.full((len(values), 1), self.weight)
        values = np.hstack([values, target()[:, None]])
        weights = np.hstack([(1 - target_weight) * weights, target_weight])
        return values, weights

    def loss(self, estimate: lt.Array, value: lt.Array) -> lt.Array:
        return self.base.loss(estimate, value)

    def estimate(self, values: lt.Array, weights: lt.Array) -> lt.Array:
        return self.base.estimate(values, weights)

    def log_integrand(self, estimate: lt.Array, value: lt.Array) -> lt.Array | None:
        if self.weight == 1:
            return None  # the estimate is the target, so it rests on no posterior mean
        return self.base.log_integrand(estimate, value)

    def to_average(self, centre: lt.Array, value: lt.Array) -> lt.Array:
        return self.base.to_average(centre, value)

    def from_average(self, centre: lt.Array, mean: lt.Array) -> lt.Array:
        return self.base.from_average(centre, mean)


def _as_loss(value: lt.Loss | str) -> lt.Loss:
    return lt.loss(value)


@attrs.frozen
class Balanced(Balancing):
    """weight · L(estimate, target) + (1 − weight) · L(estimate, value), for any loss L.

    See Jozani, Marchand and Parsian (2012).
    """

    name = "balanced"
    example = "loss=entropy(1), weight=0.3"
    _loss: lt.Loss = attrs.field(converter=_as_loss)
    weight: float = lt.number(low=0, high=1)

    @property
    def base(self) -> lt.Loss:
        return self._loss


@attrs.frozen
class BalancedSquared(Balancing):
    """The estimate is weight · target + (1 − weight) · posterior mean (Zellner, 1994)."""

    name = "balanced_squared"
    aliases = ("BSEL",)
    weight: float = lt.number(low=0, high=1)

    @property
    def base(self) -> lt.Loss:
        return Squared()


@attrs.frozen
class BalancedLinex(Balancing):
    """The estimate is −log(weight · exp(−c·target) + (1 − weight) · E exp(−c·value)) / c.

    See Jozani, Marchand and Parsian (2012).
    """

    name = "balanced_linex"
    aliases = ("BLINEX",)
    c: float = lt.number()
    weight: float = lt.number(low=0, high=1)

    def __attrs_post_init__(self) -> None:
        Linex(self.c)  # which refuses a c of 0

    @property
    def base(self) -> lt.Loss:
        return Linex(self.c)
