"""The contract of a loss: a rule that turns weighted values into an estimate."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from lifetest.contracts.sampler import Marginal
from lifetest.core.specs.component import Component
from lifetest.errors import NoEstimateError
from lifetest.numerics.arrays import Array
from lifetest.numerics.minimum import minimise_between

_GRID_POINTS = 17  # evenly spaced ranks of the draws, from which the least risk is sought


class Loss(Component):
    """The base class of losses, which turn a posterior into an estimate.

    Give `loss`, and the estimate is found numerically; override `estimate` with a formula.

    Values and weights have shape (posteriors, draws), and each row of weights sums to 1.

    The other methods are optional. `exactly` uses a closed form, `to_average` and `from_average`
    let an approximation serve, and `reweigh` makes a balanced loss.
    """

    __slots__ = ()
    kind = "loss"
    _required = ("loss",)

    def loss(self, estimate: Array, value: Array) -> Array:
        """The cost of reporting `estimate` when the truth is `value`, elementwise."""
        raise NotImplementedError

    def risk(self, estimate: Array, values: Array, weights: Array) -> Array:
        """The posterior expected loss of one estimate per row."""
        terms = weights * self.loss(estimate[:, None], values)
        # A draw of no weight counts for nothing, even if its loss is infinite.
        return np.where(weights > 0, terms, 0).sum(axis=1)

    def estimate(self, values: Array, weights: Array) -> Array:
        """The estimate of least risk in each row."""
        ranks = np.linspace(0, values.shape[1] - 1, _GRID_POINTS).astype(int)
        grid = np.sort(values, axis=1)[:, ranks]
        return minimise_between(lambda estimate: self.risk(estimate, values, weights), grid)

    def log_integrand(self, estimate: Array, value: Array) -> Array | None:
        """The log of the function whose posterior mean the estimate rests on, or None.

        The framework checks that this mean exists and does not hang on a few draws.
        """
        return np.log(np.abs(self.loss(estimate, value)))

    def reweigh(
        self, values: Array, weights: Array, target: Callable[[], Array]
    ) -> tuple[Array, Array]:
        """The weighted values that the loss acts on. A balanced loss adds its target to them.

        Calling `target` gives one value for each row, and may cost a maximum likelihood fit.
        """
        return values, weights

    def exactly(self, marginal: Marginal) -> Array | None:
        """The estimate from a posterior known in closed form, if it follows directly."""
        return None

    def to_average(self, centre: Array, value: Array) -> Array:
        """A monotone function of the value whose posterior mean alone decides the estimate.

        Approximations such as Lindley's need it. `centre` is a typical value, to scale it by.
        """
        raise NoEstimateError(
            f"The estimate under {self} is not a function of one posterior mean, so it cannot be "
            "approximated. Use the sampler mh or importance."
        )

    def from_average(self, centre: Array, mean: Array) -> Array:
        """The inverse of `to_average`."""
        raise NotImplementedError
