"""The ways a study estimates: fits, bootstraps and posteriors, each on a block of samples."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple, Protocol

import attrs
import numpy as np

from lifetest.bayes import tails
from lifetest.bayes.batch import posterior_many, posteriors_in
from lifetest.bayes.paired import Paired
from lifetest.bayes.posteriors import Posteriors
from lifetest.contracts.estimator import Estimator, theory_of
from lifetest.contracts.loss import Loss
from lifetest.contracts.sampler import Sampler
from lifetest.contracts.scheme import Scheme
from lifetest.families.distribution import Distribution, members, values_of
from lifetest.families.traits import structure_of
from lifetest.fitting.fits import Fits
from lifetest.fitting.problem import ESTIMATED, Problem
from lifetest.numerics.arrays import Array, chunks
from lifetest.quantities.quantity import Quantity
from lifetest.records.batch import SampleBatch
from lifetest.resampling.refits import BOOTSTRAP_ESTIMATES, Refits

STATUSES = ("ok", "no_maximum", "failed", "poor", "improper", "local_maximum")
"""Stored blocks hold positions in this, so add only at the end."""

_HELD = 2_100_000  # draws, or refits times 20, in memory at once
_CHECKED = 4  # samples on which an expectation's existence is checked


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
    quantities: Sequence[Quantity]
    level: float
    rng: np.random.Generator
    check_existence: bool


class Outcome(NamedTuple):
    """The last axis of each array but `unfounded` runs over replications."""

    status: Array  # an index into STATUSES
    points: Array  # (quantities, point variants, replications)
    limits: Array  # (quantities, intervals, 2, replications)
    bad_refits: Array  # the share of bootstrap refits without an estimate
    unfounded: Array  # (quantities, point variants): the expectation behind it is infinite

    @classmethod
    def of(
        cls, status: Array, points: Any, limits: Any, bad_refits: Any = 0.0, unfounded: Any = False
    ) -> "Outcome":
        count, points = len(status), np.array(points, dtype=float)
        codes = (status[:, None] == np.array(STATUSES)).argmax(axis=1).astype(np.int8)
        limits = np.array(limits, dtype=float).reshape(len(points), len(limits[0]), 2, count)
        return cls(
            codes, points, limits, np.full(count, bad_refits), np.full(points.shape[:2], unfounded)
        )

    @classmethod
    def joined(cls, parts: Sequence["Outcome"]) -> "Outcome":
        *series, unfounded = zip(*parts, strict=True)
        status, points, limits, bad_refits = (np.concatenate(arrays, axis=-1) for arrays in series)
        return cls(status, points, limits, bad_refits, np.any(unfounded, axis=0))


class Method(Protocol):
    @property
    def points(self) -> Sequence[str]: ...
    @property
    def intervals(self) -> Sequence[str]: ...
    @property
    def spec(self) -> str: ...
    def run(self, work: Work) -> Outcome: ...


def _in_pieces(work: Work, size: int) -> list[Work]:
    return [
        work._replace(
            samples=[samples[part] for samples in work.samples],
            check_existence=work.check_existence and part.start == 0,
        )
        for part in chunks(len(work.samples[0]), size)
    ]


def _fits(work: Work, estimator: Estimator) -> list[Fits]:
    pairs = zip(work.arms, work.samples, strict=True)
    return [Fits.of(Problem(s, type(arm.truth), estimator, arm.fixed)) for arm, s in pairs]


def _together(sides: list[Any]) -> Any:
    return sides[0] if len(sides) == 1 else sides[0].joined(sides[1])


@attrs.frozen
class Fitting:
    estimator: Estimator
    intervals: tuple[str, ...]
    points = ("",)

    @property
    def spec(self) -> str:
        return self.estimator.spec

    def run(self, work: Work) -> Outcome:
        fits = _fits(work, self.estimator)
        estimates = _together([fit.estimates for fit in fits])
        # With no failures the limit depends on the path taken, so it is no estimate.
        seen = np.all([samples.failures > 0 for samples in work.samples], axis=0)
        seen |= estimates.solution.converged

        def interval(quantity: Quantity, method: str) -> Any:
            if len(fits) == 2:
                return estimates.interval(quantity, work.level, method)
            if method == "wald" and fits[0].estimates.is_threshold(quantity):
                return np.full((2, len(seen)), np.nan)
            return fits[0].interval(quantity, work.level, method)

        points = [[np.where(seen, estimates.limit(q), np.nan)] for q in work.quantities]
        limits = [[interval(q, method) for method in self.intervals] for q in work.quantities]
        return Outcome.of(estimates.solution.status, points, limits)


@attrs.frozen
class Bootstrapping:
    estimator: Estimator
    replications: int
    intervals: tuple[str, ...]
    points = BOOTSTRAP_ESTIMATES

    @property
    def spec(self) -> str:
        return f"{self.replications} bootstrap refits by {self.estimator}"

    def run(self, work: Work) -> Outcome:
        pieces = _in_pieces(work, _HELD // (20 * self.replications))
        return Outcome.joined([self._piece(piece) for piece in pieces])

    def _piece(self, work: Work) -> Outcome:
        fits = _fits(work, self.estimator)
        pairs = zip(fits, work.arms, strict=True)
        refits = _together(
            [Refits.of(fit, arm.scheme, self.replications, work.rng) for fit, arm in pairs]
        )

        points = [[refits.estimate(q, method) for method in self.points] for q in work.quantities]
        limits = [
            [refits.interval(q, work.level, method) for method in self.intervals]
            for q in work.quantities
        ]
        original = refits.original.solution
        bad = np.where(original.converged, (~np.isin(refits.status, ESTIMATED)).mean(axis=1), 0.0)
        return Outcome.of(original.status, points, limits, bad)


@attrs.frozen
class Bayesian:
    sampler: Sampler
    losses: dict[str, Loss]
    intervals: tuple[str, ...]
    likelihood: Estimator = attrs.Factory(Estimator)

    @property
    def points(self) -> tuple[str, ...]:
        return tuple(self.losses)

    @property
    def spec(self) -> str:
        basis = "" if theory_of(self.likelihood).is_likelihood else f" on {self.likelihood}"
        return f"posterior by {self.sampler}{basis}"

    def run(self, work: Work) -> Outcome:
        kept = sum(self.sampler.kept(len(arm.truth.params) - len(arm.fixed)) for arm in work.arms)
        return Outcome.joined([self._piece(piece) for piece in _in_pieces(work, _HELD // kept)])

    def _piece(self, work: Work) -> Outcome:
        draw = partial(
            posterior_many, sampler=self.sampler, seed=work.rng, likelihood=self.likelihood
        )
        posteriors = [
            posteriors_in(draw(s, arm.truth, arm.priors, fixed=arm.fixed))
            for arm, s in zip(work.arms, work.samples, strict=True)
        ]
        if len(posteriors) == 2:
            return self._of_pair(work, *posteriors)
        posts, points, limits, unfounded = posteriors[0], [], [], []
        proper = np.flatnonzero(np.isin(posts.status, ("ok", "poor")))[:_CHECKED]
        ridges = (
            tails.follow_ridges(posts.density, proper)
            if work.check_existence and proper.size
            else None
        )
        for quantity in work.quantities:
            losses = self.losses.values()
            points.append([posts.estimate(quantity, loss) for loss in losses])
            limits.append([posts.interval(quantity, work.level, way) for way in self.intervals])
            unfounded.append(
                [
                    ridges is not None and not posts.exists(quantity, loss, ridges).all()
                    for loss in losses
                ]
            )
        return Outcome.of(posts.status, points, limits, unfounded=unfounded)

    def _of_pair(self, work: Work, first: Posteriors, second: Posteriors) -> Outcome:
        pair, failed = Paired((first, second), seed=work.rng), first.failed | second.failed
        points, limits = [], []
        for q in work.quantities:
            pair.draws_of(q)  # the pairing takes its random numbers even for an approximation

            def mle(q: Quantity = q) -> Array:
                return pair.mle.limit(q)

            points.append([pair.estimate(q, loss, mle) for loss in self.losses.values()])
            limits.append([pair.interval(q, work.level, way) for way in self.intervals])
        status = np.where(first.status == "ok", second.status, first.status)
        outcome = Outcome.of(np.where(failed, "failed", status), points, limits)
        outcome.points[..., failed] = outcome.limits[..., failed] = np.nan
        return outcome
