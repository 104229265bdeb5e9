"""A block of replications, and what comes of it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

from lifetest.contracts.scheme import Scheme
from lifetest.core.families.distribution import Distribution, members, values_of
from lifetest.core.families.traits import structure_of
from lifetest.core.quantities.quantity import Quantity
from lifetest.core.records.batch import SampleBatch
from lifetest.numerics.arrays import Array, chunks

STATUSES = ("ok", "no_maximum", "failed", "poor", "improper", "local_maximum")
"""Stored blocks hold positions in this, so add only at the end."""


@attrs.frozen(eq=False)
class Arm:
    """One of the samples in a replication: a study has one arm, or a strength and a stress."""

    truth: Distribution
    scheme: Scheme
    fixed: dict[str, float]
    priors: dict[str, Any]

    @property
    def scored(self) -> Distribution:
        """The truth, with its interchangeable parts in the order that fits give them."""
        family, values = type(self.truth), values_of(self.truth)
        return members(family, values if self.fixed else structure_of(family).ordered(values))


class Work(NamedTuple):
    arms: Sequence[Arm]
    samples: list[SampleBatch]
    quantities: dict[str, Quantity]
    level: float
    rng: np.random.Generator
    check_existence: bool


class Outcome(NamedTuple):
    """The last axis of each array but `unfounded` and `traceback` runs over replications."""

    status: Array  # an index into STATUSES
    points: Array  # (quantities, point variants, replications)
    limits: Array  # (quantities, intervals, 2, replications)
    bad_refits: Array  # the share of bootstrap refits without an estimate
    unfounded: Array  # (quantities, point variants): the expectation behind it is infinite
    realised: Array = np.zeros(0)  # (quantities, replications), if any truths vary, as futures do
    traceback: Array = np.array("")  # of the first replication in which a method raised

    @classmethod
    def of(
        cls,
        status: Array,
        points: Any,
        limits: Any,
        bad_refits: Any = 0.0,
        unfounded: Any = False,
        traceback: str = "",
    ) -> "Outcome":
        count, points = len(status), np.array(points, dtype=float)
        codes = (status[:, None] == np.array(STATUSES)).argmax(axis=1).astype(np.int8)
        limits = np.array(limits, dtype=float).reshape(len(points), len(limits[0]), 2, count)
        return cls(
            codes,
            points,
            limits,
            np.full(count, bad_refits),
            np.full(points.shape[:2], unfounded),
            traceback=np.array(traceback),
        )

    @classmethod
    def joined(cls, parts: Sequence["Outcome"]) -> "Outcome":
        each = {name: [getattr(part, name) for part in parts] for name in cls._fields}
        unfounded = np.any(each.pop("unfounded"), axis=0)
        first = np.array(next(filter(None, map(str, each.pop("traceback"))), ""))
        series = {name: np.concatenate(arrays, axis=-1) for name, arrays in each.items()}
        return cls(**series, unfounded=unfounded, traceback=first)


def in_pieces(work: Work, size: int) -> list[Work]:
    return [
        work._replace(
            samples=[samples[part] for samples in work.samples],
            check_existence=work.check_existence and part.start == 0,
        )
        for part in chunks(len(work.samples[0]), size)
    ]
