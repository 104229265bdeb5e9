"""Limits for any quantity from its profile likelihood, plain or corrected."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lifetest.core.families.space import Space
from lifetest.core.quantities.quantity import Quantity, link_of
from lifetest.inference.fitting.intervals.correction import Correction
from lifetest.inference.fitting.problem import Problem, Solution, short_of_spikes, spaces_of
from lifetest.inference.fitting.search.grid import candidates
from lifetest.numerics.arrays import Array, pick
from lifetest.numerics.climbing.multistart import along_ridge, highest, improve, multistart
from lifetest.numerics.climbing.newton import climb
from lifetest.numerics.climbing.optimum import Optimum, Surface, Termination
from lifetest.numerics.roots import solve_increasing

_STIFFNESS = 10.0
_ADJUSTMENTS = (-2.5, 1.5)  # r* − r; past these the expansion behind it has broken down
_NEAR_TOP = 0.02  # of r, where r* is 0/0


class Limits(NamedTuple):
    """Each has a row for each side that was asked for."""

    values: Array
    corrected: Array


def profile_limits(
    problem: Problem,
    solution: Solution,
    quantity: Quantity,
    se: Array,
    z: float,
    among: Array,
    sides: Sequence[int] = (-1, 1),
    correct: Array | None = None,
) -> Limits:
    """Where the signed root of the profile reaches z on each side; r* where `correct` holds."""
    found = Limits(np.full((len(sides), len(se)), np.nan), np.zeros((len(sides), len(se)), bool))
    usable = (
        among & (solution.termination <= Termination.LEVEL) & ~np.isnan(solution.values).any(axis=1)
    )
    correct = np.zeros_like(usable) if correct is None else correct
    with np.errstate(all="ignore"):
        for modified in (False, True):
            for space, which in spaces_of(problem, solution, usable & (correct == modified)):
                rows, side = np.tile(which, len(sides)), np.repeat(sides, len(which))
                path = _Path(problem, space, solution.take(rows), rows, quantity, side, z)
                limits = path.follow(se[rows], modified and space.dimension > 0)
                found.values[:, which] = limits.reshape(len(sides), -1)
                found.corrected[:, which] = modified & path.sound.reshape(len(sides), -1)
    return found


class _Path:
    """Follows the profile from the top, for one side of each row.

    A spring pulls the quantity towards a goal. Wherever the maximum of objective plus spring
    falls, it is also the objective's maximum at that value of the quantity, and so on the profile.
    """

    def __init__(
        self,
        problem: Problem,
        space: Space,
        top: Solution,
        rows: Array,
        quantity: Quantity,
        side: Array,
        z: float,
    ) -> None:
        self.problem, self.space, self.top, self.rows = problem, space, top, rows
        self.quantity, self.side, self.z = quantity, side, z
        self.surface, self.link = short_of_spikes(problem, space), link_of(quantity)
        self.everyone = np.arange(len(rows))
        self.peak = self._just_inside(space.points(top.values[:, None, :], rows)[:, 0])
        self.inside, self.reached = self.peak.copy(), self.peak.copy()
        self.overshot = np.full_like(self.peak, np.nan)  # the first point found past the limit
        self.tried, self.excess = np.full(len(rows), np.nan), np.zeros(len(rows))
        self.adjustment, self.sound = np.zeros(len(rows)), np.ones(len(rows), dtype=bool)
        self.levelled = np.zeros(len(rows), dtype=bool)
        self.correction: Correction | None = None

    def follow(self, se: Array, correct: bool) -> Array:
        estimate = self._value(self.peak[:, None], self.everyone)[:, 0]
        self.optimum = self.centre = self.link.to_line(estimate)
        spread = np.where(se > 0, se, np.nan) * np.exp(-self.link.log_slope(self.centre))
        if (flat := np.flatnonzero(~np.isfinite(self.centre) | (se == 0))).size:
            # A quantity that rounds to a constant at the top may still move within the region.
            self._scout(flat[: 0 if self.quantity.parameter else None], self.optimum)
        self.constant = ~np.isfinite(self.centre) | ((se == 0) & (self.centre == self.optimum))
        self.constant &= ~self.top.at_floor
        bounded = self.link.has_low or self.link.has_high
        guess = 0.25 if bounded else np.abs(self.centre) / 4 + 1e-3
        self.unit = np.fmin(spread, 1.0) if bounded else spread
        self.unit = np.where(np.isfinite(spread), self.unit, guess)
        if correct:
            self.correction = Correction(self.problem, self.space, self.top, self.rows)

        start = max(self.z, 0.3) * np.fmin(np.nan_to_num(spread / self.unit, nan=1.0), 3)
        reach, self.tolerance = 1400 / self.unit if bounded else 1e6, 1e-5 if correct else 1e-7
        distance = solve_increasing(self._beyond, start, 0.6, reach=reach, tolerance=1e-7)
        first, was_sound = self.reached.copy(), self.sound.copy()
        if (again := self._other_branches(np.isfinite(distance) & ~self.constant)).size:
            levelled, self.levelled = self.levelled, ~np.isin(self.everyone, again)
            self.tried[again], short = np.nan, np.full(len(start), 0.1)
            further = solve_increasing(self._beyond, short, 0.2, reach=reach, tolerance=1e-7)
            distance[again], self.levelled = further[again], levelled
            lines = self._line(np.stack([first, self.reached], axis=1), self.everyone)
            shorter = (self.side * (lines[:, 1] - lines[:, 0]) < 0) & np.isfinite(distance)
            self.reached[shorter], self.sound[shorter] = first[shorter], was_sound[shorter]
        end = self._value(self.reached[:, None], self.everyone)[:, 0]
        # With no crossing, the quantity ran to the end of its range or reached its own limit.
        moved = np.abs(self.link.to_line(end) - self.centre)
        escaped = np.isposinf(distance) & ~(moved < np.minimum(self.tried * self.unit, 60) / 2)
        end = np.where(escaped, np.where(self.side < 0, self.quantity.low, self.quantity.high), end)
        self.sound |= np.isposinf(distance)
        if self.quantity.parameter:
            # Towards the closed end at which it lies, a parameter has nowhere to go.
            top = self.quantity.at(self.problem.family, self.top.values)
            end = np.where(
                top == np.where(self.side < 0, self.quantity.low, self.quantity.high), top, end
            )
        return np.where(self.constant, estimate, end)

    def _just_inside(self, point: Array) -> Array:
        """A parameter at a closed end starts as far in as costs next to no likelihood."""
        if np.isfinite(point).all():
            return point
        way, depths = np.sign(point) * np.isinf(point), np.arange(-24.0, 200, 3)
        tries = np.where(way[:, None] != 0, way[:, None] * depths[:, None], point[:, None])
        is_near = np.abs(self._fall(tries, self.everyone)) < 1e-5
        return pick(tries, np.where(is_near.any(axis=1), is_near.argmax(axis=1), 12))

    def _value(self, points: Array, which: Array) -> Array:
        return self.quantity.at(self.problem.family, self.space.values(points, self.rows[which]))

    def _line(self, points: Array, which: Array) -> Array:
        return self.link.to_line(self._value(points, which))

    def _fall(self, points: Array, which: Array) -> Array:
        return self.top.objective[which, None] - self.surface(points, self.rows[which])

    @cached_property
    def _root(self) -> Array:
        """Of the covariance, on the coordinates."""
        slopes = np.exp(self.space.log_slopes(self.peak[:, None], self.rows)).mT
        return self.top.root[:, self.space.columns, : self.space.dimension] / slopes

    @property
    def _is_wide(self) -> Array:
        is_plain = self.space.dimension > 1 and not any(self.problem.spikes)
        least = 2 if self.space.dimension == 2 else 0.7  # more axes leave more room to bend
        return (np.abs(self._root).max(axis=(1, 2), initial=0) > least) & is_plain

    def _rivals(self, sprung: Surface, which: Array, starts: Array) -> Array:
        """Starts afresh where a climb from elsewhere finds a branch that is higher at the limit."""
        if self.space.dimension < 3 or not which.size:
            return which[:0]
        other = climb(sprung, starts, which, max_steps=20)
        wins = other.value > sprung(self.reached[which, None], which)[:, 0] + 1e-3
        self.reached[which[wins]] = other.point[wins]
        self._restart(which[wins], other.point[wins])
        return which[wins]

    def _other_branches(self, settled: Array) -> Array:
        """The rows that start afresh, as a curved region may reach further on another branch."""
        sprung = self._sprung(self.centre + self.side * self.unit * self.tried)
        which = np.flatnonzero(settled & ~np.isnan(self.overshot).any(axis=1))
        again = [self._rivals(sprung, which, self.overshot[which])]
        if (wide := np.flatnonzero(settled & self._is_wide)).size:
            root = np.nan_to_num(self._root[wide], nan=0.3)
            crest = along_ridge(self.surface, self.peak[wide], root, self.rows[wide])
            is_within = self._fall(crest, wide) < self.z**2 / 2
            for way in (1, -1):
                furthest = pick(crest[:, ::way], is_within[:, ::way].argmax(axis=1))
                again.append(self._rivals(sprung, wide, furthest))
            limit = self._line(self.reached[:, None], self.everyone)[:, 0]
            again.append(self._scout(wide, limit + 1e-3 * self.side * self.unit, crest))
        return np.unique(np.concatenate(again))

    def _restart(self, which: Array, points: Array) -> None:
        self.centre, self.inside[which] = self.centre.copy(), points
        if which.size:
            self.centre[which] = self._line(points[:, None], which)[:, 0]

    def _scout(self, which: Array, known: Array, *more: Array) -> Array:
        """Starts afresh from any point of the region, random or given, beyond what is known."""
        if not (self.space.dimension and which.size):
            return which[:0]
        rng = np.random.default_rng(0)
        offsets = rng.standard_normal((400, self.space.dimension)) * rng.uniform(0.2, 2, (400, 1))
        points = self.peak[which, None] + offsets @ np.nan_to_num(self._root[which], nan=0.3).mT
        points = np.hstack([points, *more])
        gain = self.side[which, None] * (line := self._line(points, which))
        root = np.maximum(self.z - self.adjustment[which, None], 0)
        useful = (self._fall(points, which) < root**2 / 2) & np.isfinite(line)
        useful &= gain > (self.side * known)[which, None]
        best, some = np.where(useful, gain, -np.inf).argmax(axis=1), useful.any(axis=1)
        self._restart(which[some], pick(points, best)[some])
        return which[some]

    def _beyond(self, distance: Array) -> Array:
        """How far the signed root is past z, with the goal so many units from the centre."""
        which = np.flatnonzero((distance != self.tried) & ~self.constant & ~self.levelled)
        if not which.size:
            return self.excess.copy()
        found = self._constrained(self.centre + self.side * self.unit * distance, which)
        point = found.point[:, None]
        way = np.where(
            self.side[which] * (self._line(point, which)[:, 0] - self.optimum[which]) < 0, -1, 1
        )
        root = way * np.sqrt(2 * np.maximum(self._fall(point, which)[:, 0], 0))
        if self.correction:
            self._adjust(self.correction, found, root, which)
        excess = root + self.adjustment[which] - self.z
        excess[np.abs(excess) < self.tolerance] = 0.0
        stuck = (np.abs(excess - self.excess[which]) < 1e-6) & (distance - self.tried > 8)[which]
        self.levelled[which] = stuck & (excess < 0) & ((root > 1e-3) | (distance[which] > 200))
        self.inside[which[excess < 0]] = found.point[excess < 0]
        is_first = (excess > 0) & np.isnan(self.overshot[which]).all(axis=1)
        self.overshot[which[is_first]] = found.point[is_first]
        self.reached[which], self.excess[which] = found.point, excess
        self.tried[which] = distance[which]
        return self.excess.copy()

    def _sprung(self, goal: Array) -> Surface:
        def sprung(points: Array, some: Array) -> Array:
            stretch = (self._line(points, some) - goal[some, None]) / self.unit[some, None]
            total = self.surface(points, self.rows[some]) - _STIFFNESS * stretch**2
            return np.where(np.isnan(total), -np.inf, total)

        return sprung

    def _constrained(self, goal: Array, which: Array) -> Optimum:
        sprung = self._sprung(goal)
        found = climb(sprung, self.inside[which], which, max_steps=100)
        # Far out on a plateau no slope shows, though the profile may have left it for the interior.
        lost = np.flatnonzero(
            (found.termination != Termination.MAXIMUM) | ~self.top.converged[which]
        )
        if lost.size and self.space.dimension > 1:
            improve(found, lost, multistart(sprung, self._anchors[which[lost]], which[lost]))
        return found

    @cached_property
    def _anchors(self) -> Array:
        """Moderate points to climb from: the peak, or else the best of the grid."""
        anchors = np.repeat(self.peak[:, None], 1 + (~self.top.converged).any(), axis=1)
        if (level := np.flatnonzero(~self.top.converged)).size:
            grid = candidates(self.space, self.problem.samples, self.rows[level])
            best = highest(self.surface, grid, self.rows[level], 1)
            anchors[level] = np.hstack([best, grid[:, :1]])
        return anchors

    def _adjust(self, correction: Correction, found: Optimum, root: Array, which: Array) -> None:
        """Where r* cannot be had, the last adjustment that could stays in force."""
        arms = 1e-2 * found.root.mT
        forwards, backwards = (
            self._line(found.point[:, None] + way * arms, which) for way in (1, -1)
        )
        departure = correction.departure(found, forwards - backwards, which)
        # Where q has passed through 0, and so has the wrong sign, r* does not exist.
        adjustment = np.log(self.side[which] * departure / root) / root
        sound = (_ADJUSTMENTS[0] < adjustment) & (adjustment < _ADJUSTMENTS[1])
        fresh = sound & (np.abs(root) > _NEAR_TOP)
        self.adjustment[which[fresh]] = adjustment[fresh]
        self.sound[which] = sound | (np.abs(root) <= _NEAR_TOP)
