"""The modified signed root r* = r + log(q/r)/r (Barndorff-Nielsen, 1986).

It is normal to third order, where the signed root r of the likelihood ratio is to first. q measures
the same departure in a local canonical parameter φ (Fraser, Reid and Wu, 1999), which needs no
algebra:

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

_STEP = 0.02  # of a central difference, in standard errors


def why_uncorrected(problem: Problem, solution: Solution) -> Array:
    """For each sample, why the correction does not apply; empty where it does."""
    reason: str | Array
    if not problem.theory.is_likelihood:
        reason = f"{problem.estimator} does not maximise the likelihood"
    elif not problem.is_regular:
        reason = "an end of the support is estimated"
    else:
        reason = np.where(solution.at_floor, "an estimate is on a boundary", "")
    return np.where(solution.converged, reason, "the likelihood has no maximum")


class Correction:
    """Finds q for the fits in `rows`. Points are in the coordinates of `space`.

    A sample is of one of two kinds, by whether its times move with the parameters. Each kind is
    worked on as a batch of its own.
    """

    def __init__(self, problem: Problem, space: Space, solution: Solution, rows: Array) -> None:
        self.family = problem.family
        self.space = space
        self.rows = rows
        self.samples = problem.samples[rows]
        everyone = np.arange(len(rows))
        points = space.points(solution.values[:, None], rows)
        slopes = np.exp(space.log_slopes(points, rows)).mT
        peak = points[:, 0]
        root = solution.root[:, space.columns, : space.dimension] / slopes  # on the coordinates

        stencil = self._stencil(peak, root, everyone)
        # Where a family's own hazard jumps, the likelihood has no derivative in the data.
        self.times_move = moves_with_failures(self._records(everyone)) & (not breaks_of(stencil))
        self.place_in_kind = np.zeros_like(everyone)
        self.scores: dict[bool, Array] = {}  # by kind: of the terms that do not move, at the fit
        for moving in (True, False):
            which = np.flatnonzero(self.times_move == moving)
            if not which.size:
                continue
            self.place_in_kind[which] = np.arange(len(which))
            stencil = self._stencil(peak[which], root[which], which)
            records = self._records(which)
            if moving:
                fitted = members(self.family, solution.values[which, None, None])
                self.movement = Movement(records, fitted, stencil, _differences)
            if not moving or "cause" in optional_columns(records):
                terms, counts = _unmoved_terms(stencil, records, moving)
                self.scores[moving] = _differences(terms) * counts

        self.phi_at_peak, jacobian = self._canonical(peak, root, everyone)
        self.volume_at_peak = np.linalg.det(jacobian) * _orientation(root)

    def departure(self, optimum: Optimum, gradient: Array, which: Array) -> Array:
        """q at constrained maxima, given the constraint's gradient along their roots' columns.

        Near the peak it has the sign of the change in the constrained quantity. Since derivatives
        are taken along the roots, the determinants of the information in q's formula are all 1.
        """
        phi, jacobian = self._canonical(optimum.point, optimum.root, which)
        # The determinant of the change in φ beside its derivatives across the constraint.
        size = self.space.dimension
        bordered = np.zeros((len(which), size + 1, size + 1))
        bordered[:, :size, :size] = jacobian
        bordered[:, size, :size] = self.phi_at_peak[which] - phi
        bordered[:, :size, size] = gradient / length(gradient)[:, None]
        is_finite = np.isfinite(bordered.sum(axis=(1, 2)))
        volume = np.linalg.det(np.where(is_finite[:, None, None], bordered, 0.0))
        volume *= _orientation(optimum.root)
        return np.where(is_finite, volume / self.volume_at_peak[which], np.nan)

    def _stencil(self, point: Array, root: Array, which: Array) -> Distribution:
        """Members at the point, a step forwards along each column of the root, and a step back."""
        steps = _STEP * root.mT
        points = point[:, None] + np.hstack([np.zeros_like(steps[:, :1]), steps, -steps])
        return members(self.family, self.space.values(points, self.rows[which])[:, :, None])

    def _canonical(self, point: Array, root: Array, which: Array) -> tuple[Array, Array]:
        """φ at each point, and its derivative along each column of the root, in rows."""
        size = self.space.dimension
        phi = np.zeros((len(which), 2 * size + 1, size))  # at each member of the stencil
        for moving in (True, False):
            is_of_kind = self.times_move[which] == moving
            if not is_of_kind.any():
                continue
            of_kind = which[is_of_kind]
            places = self.place_in_kind[of_kind]
            stencil = self._stencil(point[is_of_kind], root[is_of_kind], of_kind)
            if moving:
                phi[is_of_kind] = self.movement.slope_of_likelihood(stencil, places)
            if moving in self.scores:
                terms, _ = _unmoved_terms(stencil, self._records(of_kind), moving)
                phi[is_of_kind] += terms @ self.scores[moving][places].mT
        return phi[:, 0], _differences(phi)

    def _records(self, which: Array) -> Records:
        return records_for(self.family, self.samples, which)


def _unmoved_terms(member: Distribution, records: Records, moving: bool) -> tuple[Array, Array]:
    """Each unit's log-likelihood or, if the times move, that of its cause given its time.

    The second array is the number of units that share each term.
    """
    terms, counts = unit_terms(member, records)
    if moving:
        columns = dict(optional_columns(records))
        del columns["cause"]
        terms_of_times, _ = unit_terms(member, records_with(*records, columns))
        terms = terms - terms_of_times
    return np.where(counts > 0, terms, 0.0), counts


def _orientation(root: Array) -> Array:
    """±1, which undoes the arbitrary signs of a root's columns in a determinant."""
    return np.sign(np.linalg.det(np.nan_to_num(root)))


def _differences(values: Array) -> Array:
    """Central differences along each column of the root, from values on a stencil."""
    forwards, backwards = np.split(values[:, 1:], 2, axis=1)
    return (forwards - backwards) / (2 * _STEP)
