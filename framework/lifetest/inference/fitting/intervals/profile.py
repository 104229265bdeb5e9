"""Limits for any quantity from its profile likelihood, plain or corrected.

A limit is where the signed root r = ±√(2 · fall of the profile from its peak) reaches the normal
quantile z (Meeker and Escobar, 1998). A corrected one is where r* does; see correction.py.

A quantity may be any function of the parameters, so the profile cannot be found by holding one of
them. It is found by the quadratic penalty method (Nocedal and Wright, 2006), which maximises

    objective − weight · ((quantity − goal) / unit)²,

with the quantity on its log or logit scale. We depart from that method in never raising the weight.
Wherever this maximum falls, it is also the objective's maximum at that value of the quantity, and
so lies exactly on the profile. A root finder then moves the goal until r is z.
"""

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

_PENALTY_WEIGHT = 10.0
_ADJUSTMENTS = (-2.5, 1.5)  # r* − r; past these the expansion behind it has broken down
_NEAR_PEAK = 0.02  # of r, where r* is 0/0
_GRADIENT_STEP = 1e-2  # of the quantity's central difference, in standard errors
_LOG_RANGE = 1400  # about the width of all floats, on a log scale
_DISTANCE_TOLERANCE = 1e-7  # of the goal, in units
_UNKNOWN_ERROR = 0.3  # on the coordinates, where a fit has no covariance
_SCOUTS = 400  # random points of the region, for each row


class Limits(NamedTuple):
    """Confidence limits. Each array has a row for each side, and a column for each sample."""

    values: Array
    corrected: Array  # false where a limit that was to be corrected is not, or only in part


def profile_limits(
    problem: Problem,
    solution: Solution,
    quantity: Quantity,
    se: Array,
    z: float,
    among: Array,
    sides: Sequence[int],
    correct: Array,
) -> Limits:
    """Where the signed root reaches z on each of `sides`, −1 or 1, for the samples `among`.

    That root is r* for the samples where `correct` holds, and otherwise r.
    """
    shape = len(sides), len(se)
    limits = Limits(np.full(shape, np.nan), np.zeros(shape, bool))
    usable = among & solution.reaches_supremum
    with np.errstate(all="ignore"):
        for is_corrected in (False, True):
            for space, samples in spaces_of(problem, solution, usable & (correct == is_corrected)):
                # Each side of each sample is a row of its own, so that they all advance together.
                rows = np.tile(samples, len(sides))
                side = np.repeat(sides, len(samples))
                search = _LimitSearch(problem, space, solution.take(rows), rows, quantity, side, z)
                values = search.run(se[rows], correct=is_corrected and space.dimension > 0)
                is_sound = search.is_sound.reshape(len(sides), -1)
                limits.values[:, samples] = values.reshape(len(sides), -1)
                limits.corrected[:, samples] = is_corrected & is_sound
    return limits


class _LimitSearch:
    """Follows the profile from the peak to one limit in each row.

    Points are in the coordinates of `space`, and `which` is always some of this search's rows.
    The *line* is the quantity's log or logit scale. On it, the goal is at

        origin + side · unit · distance,

    and the *region* is all the points whose objective is high enough to lie within the limits.
    """

    def __init__(
        self,
        problem: Problem,
        space: Space,
        solution: Solution,
        rows: Array,
        quantity: Quantity,
        side: Array,
        z: float,
    ) -> None:
        self.problem = problem
        self.space = space
        self.solution = solution  # with a row for each of this search's
        self.rows = rows  # the sample behind each
        self.quantity = quantity
        self.side = side
        self.z = z
        self.surface = short_of_spikes(problem, space)
        self.link = link_of(quantity)
        self.correction: Correction | None = None

        count = len(rows)
        self.everyone = np.arange(count)
        self.peak = self._just_inside(space.points(solution.values[:, None, :], rows)[:, 0])
        self.estimate = self._value(self.peak[:, None], self.everyone)[:, 0]
        self.estimate_on_line = self.link.to_line(self.estimate)
        self.origin = self.estimate_on_line  # until a row restarts from elsewhere

        # Points of the profile.
        self.inside = self.peak.copy()  # the latest short of the limit, where each climb starts
        self.latest = self.peak.copy()  # the latest of all, which ends as the limit
        self.first_outside = np.full_like(self.peak, np.nan)

        # What is known at the latest point.
        self.distance = np.full(count, np.nan)
        self.excess = np.zeros(count)  # of the signed root over z
        self.adjustment = np.zeros(count)  # r* − r
        self.is_sound = np.ones(count, dtype=bool)  # whether r* could be had
        self.is_finished = np.zeros(count, dtype=bool)  # as when the profile has levelled off

    def run(self, se: Array, correct: bool) -> Array:
        """Each row's limit, given the quantity's standard errors."""
        self.is_constant = self._find_constant(se)
        se_on_line = np.where(se > 0, se, np.nan)
        se_on_line = se_on_line * np.exp(-self.link.log_slope(self.estimate_on_line))
        is_bounded = self.link.has_low or self.link.has_high
        # The unit is a standard error if there is one, but at most 1 on a log or logit scale.
        if is_bounded:
            self.unit = np.where(np.isfinite(se_on_line), np.fmin(se_on_line, 1.0), 0.25)
        else:
            guess = np.abs(self.origin) / 4 + 1e-3
            self.unit = np.where(np.isfinite(se_on_line), se_on_line, guess)
        self.reach = _LOG_RANGE / self.unit if is_bounded else 1e6
        self.tolerance = 1e-5 if correct else 1e-7  # of the signed root
        if correct:
            self.correction = Correction(self.problem, self.space, self.solution, self.rows)

        # Start at about the Wald limit.
        start = max(self.z, 0.3) * np.fmin(np.nan_to_num(se_on_line / self.unit, nan=1.0), 3)
        distance = self._solve(start, step=0.6)
        self._try_other_branches(distance)
        return self._limits_at(distance)

    def _find_constant(self, se: Array) -> Array:
        """The rows in which the quantity does not vary, so that its limit is its estimate."""
        seems_constant = np.flatnonzero(~np.isfinite(self.origin) | (se == 0))
        if not self.quantity.parameter:
            # A quantity that rounds to a constant at the peak may still move within the region.
            self._scout(seems_constant, self.estimate_on_line)
        has_not_moved = (se == 0) & (self.origin == self.estimate_on_line)
        return (~np.isfinite(self.origin) | has_not_moved) & ~self.solution.at_floor

    def _solve(self, start: Array, step: float) -> Array:
        """The distance at which the signed root is z; infinite if it never gets there."""
        return solve_increasing(
            self._excess_at, start, step, reach=self.reach, tolerance=_DISTANCE_TOLERANCE
        )

    def _limits_at(self, distance: Array) -> Array:
        """The limits, once the search has ended at these distances."""
        limit = self._value(self.latest[:, None], self.everyone)[:, 0]
        end_of_range = np.where(self.side < 0, self.quantity.low, self.quantity.high)
        # With no crossing, the quantity either followed the goal towards the end of its range, or
        # stopped at a limit of its own.
        never_crossed = np.isposinf(distance)
        moved = np.abs(self.link.to_line(limit) - self.origin)
        has_stopped = moved < np.minimum(self.distance * self.unit, 60) / 2
        limit = np.where(never_crossed & ~has_stopped, end_of_range, limit)
        self.is_sound |= never_crossed
        if self.quantity.parameter:
            # Towards the closed end at which it lies, a parameter has nowhere to go.
            fitted = self.quantity.at(self.problem.family, self.solution.values)
            limit = np.where(fitted == end_of_range, fitted, limit)
        return np.where(self.is_constant, self.estimate, limit)

    # One step along the profile

    def _excess_at(self, distance: Array) -> Array:
        """How far the signed root is past z, with the goal so many units from the origin."""
        is_new = (distance != self.distance) & ~self.is_constant & ~self.is_finished
        which = np.flatnonzero(is_new)
        if not which.size:
            return self.excess.copy()
        optimum = self._penalised_maximum(distance, which)
        root = self._signed_root(optimum.point, which)
        if self.correction:
            self._adjust(self.correction, optimum, root, which)
        excess = root + self.adjustment[which] - self.z
        excess[np.abs(excess) < self.tolerance] = 0.0

        # If a long stride changes nothing, the profile has levelled off short of z.
        stride = (distance - self.distance)[which]
        is_level = (np.abs(excess - self.excess[which]) < 1e-6) & (stride > 8)
        has_left_peak = (root > 1e-3) | (distance[which] > 200)
        self.is_finished[which] = is_level & (excess < 0) & has_left_peak

        is_inside = excess < 0
        self.inside[which[is_inside]] = optimum.point[is_inside]
        is_first_outside = (excess > 0) & np.isnan(self.first_outside[which]).all(axis=1)
        self.first_outside[which[is_first_outside]] = optimum.point[is_first_outside]
        self.latest[which] = optimum.point
        self.excess[which] = excess
        self.distance[which] = distance[which]
        return self.excess.copy()

    def _penalised(self, distance: Array) -> Surface:
        """The objective less the quadratic penalty, with the goal at these distances."""
        goal = self.origin + self.side * self.unit * distance

        def penalised(points: Array, which: Array) -> Array:
            miss = (self._line(points, which) - goal[which, None]) / self.unit[which, None]
            total = self.surface(points, self.rows[which]) - _PENALTY_WEIGHT * miss**2
            return np.where(np.isnan(total), -np.inf, total)

        return penalised

    def _penalised_maximum(self, distance: Array, which: Array) -> Optimum:
        """A point of the profile near the goal."""
        penalised = self._penalised(distance)
        optimum = climb(penalised, self.inside[which], which, max_steps=100)
        # Far out on a plateau no slope shows, though the profile may have left it for the interior.
        is_lost = (optimum.termination != Termination.MAXIMUM) | ~self.solution.converged[which]
        lost = np.flatnonzero(is_lost)
        if lost.size and self.space.dimension > 1:
            improve(optimum, lost, multistart(penalised, self._anchors[which[lost]], which[lost]))
        return optimum

    @cached_property
    def _anchors(self) -> Array:
        """Moderate points to climb from: the peak, or else two points of the grid of starts."""
        on_ridge = np.flatnonzero(~self.solution.converged)
        anchors = np.repeat(self.peak[:, None], 2 if on_ridge.size else 1, axis=1)
        if on_ridge.size:
            grid = candidates(self.space, self.problem.samples, self.rows[on_ridge])
            best = highest(self.surface, grid, self.rows[on_ridge], 1)
            anchors[on_ridge] = np.hstack([best, grid[:, :1]])
        return anchors

    def _signed_root(self, point: Array, which: Array) -> Array:
        """r at a point of each row's profile; positive on the side of that row's limit."""
        change = self._line(point[:, None], which)[:, 0] - self.estimate_on_line[which]
        sign = np.where(self.side[which] * change < 0, -1, 1)
        fall = self._fall(point[:, None], which)[:, 0]
        return sign * np.sqrt(2 * np.maximum(fall, 0))

    def _adjust(self, correction: Correction, optimum: Optimum, root: Array, which: Array) -> None:
        """Update r* − r. Where r* cannot be had, the last adjustment that could stays in force."""
        steps = _GRADIENT_STEP * optimum.root.mT
        forwards = self._line(optimum.point[:, None] + steps, which)
        backwards = self._line(optimum.point[:, None] - steps, which)
        departure = correction.departure(optimum, forwards - backwards, which)
        # Where q has passed through 0, and so has the wrong sign, r* does not exist.
        adjustment = np.log(self.side[which] * departure / root) / root
        least, most = _ADJUSTMENTS
        is_plausible = (least < adjustment) & (adjustment < most)
        is_usable = is_plausible & (np.abs(root) > _NEAR_PEAK)
        self.adjustment[which[is_usable]] = adjustment[is_usable]
        self.is_sound[which] = is_plausible | (np.abs(root) <= _NEAR_PEAK)

    # A curved region may reach further on another branch than on the one that was followed.

    def _try_other_branches(self, distance: Array) -> None:
        """Search again from any other branch, and keep the further limit. It updates `distance`."""
        first_limit = self.latest.copy()
        was_sound = self.is_sound.copy()
        again = self._restart_on_other_branches(np.isfinite(distance) & ~self.is_constant)
        if not again.size:
            return
        self.is_finished = ~np.isin(self.everyone, again)
        self.distance[again] = np.nan
        distance[again] = self._solve(np.full(len(distance), 0.1), step=0.2)[again]

        first, second = self._line(np.stack([first_limit, self.latest], axis=1), self.everyone).T
        is_shorter = (self.side * (second - first) < 0) & np.isfinite(distance)
        self.latest[is_shorter] = first_limit[is_shorter]
        self.is_sound[is_shorter] = was_sound[is_shorter]

    def _restart_on_other_branches(self, has_limit: Array) -> Array:
        """Look for other branches in three ways, and give the rows that restart on one."""
        penalised = self._penalised(self.distance)
        # From the first point that overshot the limit.
        overshot = np.flatnonzero(has_limit & ~np.isnan(self.first_outside).any(axis=1))
        restarted = [self._restart_if_higher(penalised, overshot, self.first_outside[overshot])]
        wide = np.flatnonzero(has_limit & self._is_wide)
        if wide.size:
            # From the furthest point of the region at each end of the ridge through the peak.
            root = np.nan_to_num(self._root[wide], nan=_UNKNOWN_ERROR)
            ridge = along_ridge(self.surface, self.peak[wide], root, self.rows[wide])
            is_within = self._fall(ridge, wide) < self.z**2 / 2
            for order in (1, -1):
                furthest = pick(ridge[:, ::order], is_within[:, ::order].argmax(axis=1))
                restarted.append(self._restart_if_higher(penalised, wide, furthest))
            # From any point of the region that lies beyond the limit.
            limit = self._line(self.latest[:, None], self.everyone)[:, 0]
            restarted.append(self._scout(wide, limit + 1e-3 * self.side * self.unit, ridge))
        return np.unique(np.concatenate(restarted))

    def _restart_if_higher(self, penalised: Surface, which: Array, starts: Array) -> Array:
        """Restart the rows whose climb from `starts` beats their limit's point, and give them."""
        if self.space.dimension < 3 or not which.size:
            return which[:0]
        rival = climb(penalised, starts, which, max_steps=20)
        is_higher = rival.value > penalised(self.latest[which, None], which)[:, 0] + 1e-3
        self.latest[which[is_higher]] = rival.point[is_higher]
        self._restart(which[is_higher], rival.point[is_higher])
        return which[is_higher]

    def _scout(self, which: Array, known: Array, *more_points: Array) -> Array:
        """Restart the rows with a point of the region beyond `known` on the line, and give them.

        It tries random points around the peak, always from the same seed, and any that are given.
        """
        if not (self.space.dimension and which.size):
            return which[:0]
        rng = np.random.default_rng(0)
        directions = rng.standard_normal((_SCOUTS, self.space.dimension))
        offsets = directions * rng.uniform(0.2, 2, (_SCOUTS, 1))
        root = np.nan_to_num(self._root[which], nan=_UNKNOWN_ERROR)
        points = np.hstack([self.peak[which, None] + offsets @ root.mT, *more_points])

        line = self._line(points, which)
        outwards = self.side[which, None] * line
        greatest_root = np.maximum(self.z - self.adjustment[which, None], 0)
        is_useful = (self._fall(points, which) < greatest_root**2 / 2) & np.isfinite(line)
        is_useful &= outwards > (self.side * known)[which, None]
        furthest = np.where(is_useful, outwards, -np.inf).argmax(axis=1)
        has_point = is_useful.any(axis=1)
        self._restart(which[has_point], pick(points, furthest)[has_point])
        return which[has_point]

    def _restart(self, which: Array, points: Array) -> None:
        """Make some rows climb from these points, and measure their distances from there."""
        self.inside[which] = points
        if which.size:
            self.origin = self.origin.copy()  # at first it is the estimate's own array
            self.origin[which] = self._line(points[:, None], which)[:, 0]

    @cached_property
    def _root(self) -> Array:
        """The root of the fit's covariance, on the coordinates."""
        slopes = np.exp(self.space.log_slopes(self.peak[:, None], self.rows)).mT
        return self.solution.root[:, self.space.columns, : self.space.dimension] / slopes

    @property
    def _is_wide(self) -> Array:
        """Whether the region is wide enough to bend, and safe to explore."""
        can_explore = self.space.dimension > 1 and not any(self.problem.spikes)
        least = 2 if self.space.dimension == 2 else 0.7  # more axes leave more room to bend
        return (np.abs(self._root).max(axis=(1, 2), initial=0) > least) & can_explore

    # The quantity and the objective at points (which, count, dimension)

    def _value(self, points: Array, which: Array) -> Array:
        return self.quantity.at(self.problem.family, self.space.values(points, self.rows[which]))

    def _line(self, points: Array, which: Array) -> Array:
        return self.link.to_line(self._value(points, which))

    def _fall(self, points: Array, which: Array) -> Array:
        return self.solution.objective[which, None] - self.surface(points, self.rows[which])

    def _just_inside(self, point: Array) -> Array:
        """A finite point for each estimate, as one at a closed end has an infinite coordinate.

        Such a parameter is brought as far in as costs next to no likelihood.
        """
        if np.isfinite(point).all():
            return point
        outwards = (np.sign(point) * np.isinf(point))[:, None]
        depths = np.arange(-24.0, 200, 3)
        tries = np.where(outwards != 0, outwards * depths[:, None], point[:, None])
        is_near = np.abs(self._fall(tries, self.everyone)) < 1e-5
        otherwise = 12  # the place of the depth 12, for a row in which none is near
        return pick(tries, np.where(is_near.any(axis=1), is_near.argmax(axis=1), otherwise))
