"""A block of replications, which is the unit of a study's work, and what comes of it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

from lifetest.contracts.scheme import Scheme
from lifetest.core.families.distribution import Distribution, members, values_of
from lifetest.core.families.traits import structure_of
from lifetest.core.quantities.quantity import Quantity
from lifetest.core.records.batch import SampleBatch
from lifetest.inference.bayes.priors import CheckedPrior
from lifetest.numerics.arrays import Array, chunks

BLOCK_SIZE = 250
"""Replications run, seeded and saved together. Changing it changes every study's numbers."""

MAX_REPLICATIONS = 10**8

STATUSES = ("ok", "no_maximum", "failed", "poor", "improper", "local_maximum")
"""Stored blocks hold positions in this, so add only at the end."""


def block_count(replications: int) -> int:
    """Return the number of blocks in a cell. The last of them may be short."""
    return (replications + BLOCK_SIZE - 1) // BLOCK_SIZE


def block_size(replications: int, block_number: int) -> int:
    """Return the number of replications in one block of a cell."""
    return min(BLOCK_SIZE, replications - block_number * BLOCK_SIZE)


def status_codes(statuses: Array) -> Array:
    """Return each status's position in `STATUSES`. Any other, such as "converged", is "ok"."""
    matches = statuses[:, None] == np.array(STATUSES)
    return matches.argmax(axis=1).astype(np.int8)


@attrs.frozen(eq=False)
class Arm:
    """One of the samples in a replication: a study has one arm, or a strength and a stress."""

    truth: Distribution
    scheme: Scheme
    fixed: dict[str, float]
    priors: dict[str, CheckedPrior]

    @property
    def family(self) -> type[Distribution]:
        """The family that is fitted, which is the truth's own."""
        return type(self.truth)

    @property
    def ordered_truth(self) -> Distribution:
        """The truth, with its interchangeable parts in the order that fits give them."""
        values = values_of(self.truth)
        if not self.fixed:
            values = structure_of(self.family).ordered(values)
        return members(self.family, values)


class Block(NamedTuple):
    """The simulated samples of some replications, and what is wanted from them."""

    arms: Sequence[Arm]
    samples: list[SampleBatch]  # one batch for each arm
    quantities: dict[str, Quantity]  # by label
    level: float
    rng: np.random.Generator  # for the method alone
    is_first: bool  # whether it starts its cell, and so gets the checks that are made only once

    def in_pieces(self, size: int) -> list["Block"]:
        """Cut it into blocks of at most `size` replications, which share its generator."""
        pieces = []
        for rows in chunks(len(self.samples[0]), size):
            samples = [batch[rows] for batch in self.samples]
            is_first = self.is_first and rows.start == 0
            pieces.append(self._replace(samples=samples, is_first=is_first))
        return pieces


class Outcome(NamedTuple):
    """What a method made of a block. The fields are the arrays of its file, so keep their names.

    A variant is one of a method's point estimates, such as the one under each loss.
    """

    status: Array  # (replications,): positions in STATUSES
    points: Array  # (quantities, variants, replications)
    limits: Array  # (quantities, intervals, 2, replications)
    bad_refits: Array  # (replications,): the share of bootstrap refits without an estimate
    unfounded: Array  # (quantities, variants): whether the expectation behind it is infinite
    realised: Array = np.zeros(0)  # (quantities, replications): the true values, if any vary
    traceback: Array = np.array("")  # of the first replication in which a method raised
    notes: Array = np.zeros(0, dtype=str)  # where an interval method was poor, or stood in
    # Only a test of fit has these.
    statistics: Array = np.zeros(0)  # (1 + draws, replications): the observed, then null draws
    fitted: Array = np.zeros(0)  # (parameters, replications): those that the null law depends on

    def arrays(self) -> dict[str, Any]:
        """Return what its file holds. Earlier releases refuse an array that they do not know."""
        arrays = self._asdict()
        if not self.statistics.size:
            del arrays["statistics"], arrays["fitted"]
        if not self.notes.size:
            del arrays["notes"]
        return arrays

    @classmethod
    def joined(cls, parts: Sequence["Outcome"]) -> "Outcome":
        """Put the replications of several outcomes one after another."""
        tracebacks = (str(part.traceback) for part in parts)
        return cls(
            status=np.concatenate([part.status for part in parts]),
            points=np.concatenate([part.points for part in parts], axis=-1),
            limits=np.concatenate([part.limits for part in parts], axis=-1),
            bad_refits=np.concatenate([part.bad_refits for part in parts]),
            unfounded=np.any([part.unfounded for part in parts], axis=0),
            realised=np.concatenate([part.realised for part in parts], axis=-1),
            traceback=np.array(next(filter(None, tracebacks), "")),
            notes=np.unique(np.concatenate([part.notes for part in parts])),
            statistics=np.concatenate([part.statistics for part in parts], axis=-1),
            fitted=np.concatenate([part.fitted for part in parts], axis=-1),
        )
