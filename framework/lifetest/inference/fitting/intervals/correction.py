"""The modified signed root r* = r + log(q/r)/r (Fraser, Reid and Wu, 1999).

It is normal to third order, where the signed root r of the likelihood ratio is to first. q measures
the same departure in a local canonical parameter φ, which needs no algebra:

- Where the test is driven by its failures, each moves with the parameters as −(∂H/∂θ)/h, and φ is
  the derivative of the log-likelihood as the data move that way.
- Otherwise φ is the sum of the units' log-likelihoods, each weighted by its score (Severini, 1999).

Both estimate the covariance of the log-likelihood with the score, so they add: a failure's time may
move, while its cause, which cannot, is weighted by its score.
"""

import numpy as np

from lifetest.core.composer import unit_terms
from lifetest.core.families.distribution import Distribution, members
from lifetest.core.families.members import records_for
from lifetest.core.families.space import Space
from lifetest.core.families.traits import breaks_of
from lifetest.core.records.batch import Records, optional_columns, records_with
from lifetest.inference.fitting.intervals.delta import length
from lifetest.inference.fitting.intervals.movement import Movement, moves_with_failures
from lifetest.inference.fitting.problem import Problem, Solution
from lifetest.numerics.arrays import Array
from lifetest.numerics.climbing.optimum import Optimum

_STEP = 0.02  # standard errors


def why_uncorrected(problem: Problem, solution: Solution) -> Array:
    """For each sample, why the correction does not apply; empty where it does."""
    if not problem.theory.is_likelihood:
        reason = f"{problem.estimator} does not maximise the likelihood"
    elif problem.moving_ends or problem.inner_ends is not None:
        reason = "an end of the support is estimated"
    else:
        reason = ""
    reason = np.where(solution.at_floor & (not reason), "an estimate is on a boundary", reason)  # type: ignore[assignment]
    return np.where(solution.converged, reason, "the likelihood has no maximum")


class Correction:
    """For the fits in `rows`. Points are in the coordinates of `space`."""

    def __init__(self, problem: Problem, space: Space, top: Solution, rows: Array) -> None:
        self.family, self.space, self.rows = problem.family, space, rows
        self.samples = problem.samples[rows]
        everyone = np.arange(len(rows))
        peak = space.points(top.values[:, None], rows)
        slopes = np.exp(space.log_slopes(peak, rows)).mT
        root = top.root[:, space.columns, : space.dimension] / slopes

        around = self._members(peak[:, 0], root, everyone)
        # Where a family's own hazard jumps, the likelihood has no derivative in the data.
        self.by_failures = moves_with_failures(self._records(everyone)) & (not breaks_of(around))
        self.places = np.zeros_like(everyone)  # of each sample, among those of its kind
        self.scores: dict[bool, Array] = {}
        for moving in (True, False):
            if (some := np.flatnonzero(self.by_failures == moving)).size:
                self.places[some] = np.arange(len(some))
                around, records = (
                    self._members(peak[some, 0], root[some], some),
                    self._records(some),
                )
                if moving:
                    fitted = members(self.family, top.values[some, None, None])
                    self.movement = Movement(records, fitted, around, _slopes)
                if not moving or "cause" in optional_columns(records):
                    terms, counts = _unmoved_terms(around, records, moving)
                    self.scores[moving] = _slopes(terms) * counts
        self.at_peak, jacobian = self._canonical(peak[:, 0], root, everyone)
        self.volume = np.linalg.det(jacobian) * _orientation(root)

    def departure(self, optimum: Optimum, gradient: Array, which: Array) -> Array:
        """q at constrained maxima, given the constraint's gradient along their roots' columns.

        Near the top it has the sign of the change in the constrained quantity.
        """
        found, jacobian = self._canonical(optimum.point, optimum.root, which)
        # The determinant of the change in φ beside its derivatives across the constraint.
        size = self.space.dimension
        bordered = np.zeros((len(which), size + 1, size + 1))
        bordered[:, :size, :size], bordered[:, size, :size] = jacobian, self.at_peak[which] - found
        bordered[:, :size, size] = gradient / length(gradient)[:, None]
        sound = np.isfinite(bordered.sum(axis=(1, 2)))
        volume = np.linalg.det(np.where(sound[:, None, None], bordered, 0.0))
        volume *= _orientation(optimum.root)
        return np.where(sound, volume / self.volume[which], np.nan)

    def _members(self, point: Array, root: Array, which: Array) -> Distribution:
        """At the point, then a step forwards along each column of the root, then backwards."""
        arms = _STEP * root.mT
        points = point[:, None] + np.hstack([np.zeros_like(arms[:, :1]), arms, -arms])
        return members(self.family, self.space.values(points, self.rows[which])[:, :, None])

    def _canonical(self, point: Array, root: Array, which: Array) -> tuple[Array, Array]:
        """φ at each point, and its derivative along each column of the root, in rows."""
        size = self.space.dimension
        found = np.zeros((len(which), 2 * size + 1, size))
        for moving in (True, False):
            if (part := self.by_failures[which] == moving).any():
                some, places = which[part], self.places[which[part]]
                member = self._members(point[part], root[part], some)
                if moving:
                    found[part] = self.movement.slope_of_likelihood(member, places)
                if moving in self.scores:
                    terms = _unmoved_terms(member, self._records(some), moving)[0]
                    found[part] += terms @ self.scores[moving][places].mT
        return found[:, 0], _slopes(found)

    def _records(self, which: Array) -> Records:
        return records_for(self.family, self.samples, which)


def _unmoved_terms(member: Distribution, records: Records, moving: bool) -> tuple[Array, Array]:
    """Each unit's log-likelihood or, if the times move, that of its cause given its time."""
    terms, counts = unit_terms(member, records)
    if moving:
        columns = {k: v for k, v in optional_columns(records).items() if k != "cause"}
        terms = terms - unit_terms(member, records_with(*records, columns))[0]
    return np.where(counts > 0, terms, 0.0), counts


def _orientation(root: Array) -> Array:
    return np.sign(np.linalg.det(np.nan_to_num(root)))


def _slopes(values: Array) -> Array:
    forwards, backwards = np.split(values[:, 1:], 2, axis=1)
    return (forwards - backwards) / (2 * _STEP)
