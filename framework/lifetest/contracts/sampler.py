"""The contract of a sampler: weighted draws from a batch of posteriors."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import ClassVar, NamedTuple

import attrs
import numpy as np

from lifetest.contracts.target import Target
from lifetest.core.specs.component import Component
from lifetest.numerics.arrays import Array


class Marginal(NamedTuple):
    """One parameter's posterior in closed form, with a value for each sample.

    `quantile` takes a probability, and gives each sample's quantile there.
    """

    mean: Array
    quantile: Callable[[float], Array]


@attrs.frozen(eq=False)
class Draws:
    """What a sampler returns: `points` of shape (samples, chains, draws, dimension).

    Without `log_weights`, each chain is a Markov chain. With them, of shape (samples, chains,
    draws), the chains are independent replicates of a weighted design, and the Monte Carlo error
    comes from the spread between them.
    """

    points: Array
    log_weights: Array | None = None


class Sampler(Component):
    """The base class of samplers, which draw from a posterior.

    Give `sample`. It works on the target's unconstrained coordinates.
    """

    __slots__ = ()
    kind = "sampler"
    _required = ("sample",)

    handles: ClassVar[tuple[str, ...]] = ()
    """The optional columns of a record that it allows for, as for an estimator.

    Only a sampler with `marginals` of its own needs it, since any other reads no columns itself.
    """

    def sample(self, target: Target, rng: np.random.Generator) -> Draws:
        """Draw from a `Target` with the generator `rng`, and return `Draws`."""
        raise NotImplementedError

    def marginals(self, target: Target) -> Mapping[str, Marginal]:
        """The parameters' posteriors that this sampler knows in closed form."""
        return {}

    def kept(self, dimension: int) -> int:
        """About how many draws each sample of a batch gets, by which studies bound their memory."""
        return 32_768
