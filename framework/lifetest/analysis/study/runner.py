"""Takes a block of samples to estimates, limits and statuses, in the same way for every method.

A kind of method is two classes. Its `StudyMethod` holds the settings and analyses a block. That
gives a `BatchResult`, such as fits or posteriors, which the runner asks about each quantity. To add
a kind, write both in `methods`, and let `methods.choosing` know its keys.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np

from lifetest.analysis.study.block import Arm, Block, Outcome, status_codes
from lifetest.analysis.study.targets import Future, OfSide
from lifetest.core.quantities.quantity import Quantity
from lifetest.numerics.arrays import Array

DRAWS_AT_ONCE = 2_100_000
"""Posterior draws held in memory at once. It sets the pieces, so seeded results depend on it."""

LowerUpper: TypeAlias = Array | tuple[Array, Array]  # (2, replications)


class Answer(NamedTuple):
    """What a method says of one quantity, in every replication of a block."""

    points: Sequence[Array]  # one for each of the method's `variants`
    limits: Sequence[LowerUpper]  # one pair for each of its `intervals`
    unfounded: Sequence[bool] | bool = False  # which variants rest on an infinite expectation


class Report(NamedTuple):
    """How each replication of a block went."""

    status: Array  # in words
    discarded: Array | None = None  # a mask of those whose estimates and limits mean nothing
    bad_refits: Array | float = 0.0  # the share of bootstrap refits without an estimate
    traceback: str = ""  # of the first exception in an author's method
    notes: Sequence[str] = ()  # where an interval method was poor, or stood in for another


class BatchResult(Protocol):
    """The fits, refits or posteriors of a block, as the runner sees them."""

    def of_one(self, side: int, quantity: Quantity) -> Answer:
        """Estimate a quantity of one arm's distribution."""

    def of_both(self, quantity: Quantity) -> Answer:
        """Estimate a quantity of the strength and the stress together."""

    def of_future(self, future: Future) -> Answer:
        """Predict a failure. Only a study with one arm asks this."""

    def report(self) -> Report:
        """Say how each replication went. This is asked last."""


class StudyMethod(Protocol):
    """One entry of a study's `methods`."""

    @property
    def spec(self) -> str:
        """What it is, in words. This seeds its random numbers, so it must never be reworded."""

    @property
    def variants(self) -> Sequence[str]:
        """The labels of its point estimates. A lone estimate has an empty label."""

    @property
    def intervals(self) -> Sequence[str]:
        """The labels of its intervals."""

    @property
    def loss_specs(self) -> Sequence[str]:
        """The losses behind its variants, if any, for study.json."""

    @property
    def code(self) -> Sequence[object]:
        """The components and functions in it that a user may have written, for workers."""

    def tried(self, trial: Trial) -> Tried:
        """Try it on a few samples, so that a mistake shows before the study starts."""

    def samples_at_once(self, arms: Sequence[Arm]) -> int | None:
        """Return how many replications fit in memory, or None if a whole block always does."""

    def analyse(self, block: Block) -> BatchResult | Outcome:
        """Fit the block's samples, or draw from their posteriors.

        A test of fit has no quantities to be asked about, so it gives its outcome at once.
        """


class Trial(NamedTuple):
    """The cell in which a method is tried, with the keys under which to report a mistake."""

    arms: Sequence[Arm]
    quantities: dict[str, Quantity]
    level: float
    method_key: str
    scheme_key: str
    is_first_scheme: bool  # of those that this method meets under this truth
    replications: int


class Tried(NamedTuple):
    """A method after its trial, which may have shown that it gives limits."""

    method: StudyMethod
    behaviour: str = ""  # a digest of its answers, if it is an author's code


def run_block(method: StudyMethod, block: Block) -> Outcome:
    """Apply a method to every replication of a block."""
    size = method.samples_at_once(block.arms)
    pieces = [block] if size is None else block.in_pieces(size)
    return Outcome.joined([_run_piece(method, piece) for piece in pieces])


def _run_piece(method: StudyMethod, block: Block) -> Outcome:
    result = method.analyse(block)
    if isinstance(result, Outcome):
        return result
    answers = [_ask(result, quantity, len(block.arms)) for quantity in block.quantities.values()]
    report = result.report()

    replications = len(report.status)
    points = np.array([answer.points for answer in answers], dtype=float)
    limits = np.array([answer.limits for answer in answers], dtype=float)
    # With no intervals, the last two axes are not there until they are stated.
    limits = limits.reshape(len(answers), len(method.intervals), 2, replications)
    if report.discarded is not None:
        points[..., report.discarded] = np.nan
        limits[..., report.discarded] = np.nan
    unfounded = [np.full(len(method.variants), answer.unfounded) for answer in answers]
    return Outcome(
        status=status_codes(report.status),
        points=points,
        limits=limits,
        bad_refits=np.full(replications, report.bad_refits),
        unfounded=np.array(unfounded),
        traceback=np.array(report.traceback),
        notes=np.array(report.notes, dtype=str),
    )


def _ask(result: BatchResult, quantity: Quantity, arm_count: int) -> Answer:
    if isinstance(quantity, Future):
        return result.of_future(quantity)
    if isinstance(quantity, OfSide):
        return result.of_one(quantity.side, quantity.inner)
    if arm_count == 2:
        return result.of_both(quantity)
    return result.of_one(0, quantity)
