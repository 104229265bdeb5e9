"""Maximises an estimator's objective for a batch of samples, and says when there is no maximum."""

from collections.abc import Sequence
from functools import partial
from itertools import product

import attrs
import numpy as np

from lifetest.contracts.composite import (
    at_reference,
    causes_of,
    conditions_of,
    has_order,
    in_standard_order,
)
from lifetest.contracts.distribution import domains, members, position
from lifetest.contracts.estimator import is_likelihood
from lifetest.contracts.likelihood.composer import impossible, rounds_away
from lifetest.contracts.space import MovingEnd
from lifetest.fitting.problem import AT_FLOOR, Problem, Solution, is_underdetermined, spaces_of
from lifetest.fitting.search.identity import is_unidentified
from lifetest.fitting.search.spikes import NARROWEST_GAP
from lifetest.fitting.summits import solve_in
from lifetest.formulas.support import HIGH
from lifetest.numerics.arrays import Array
from lifetest.numerics.climbing.summit import Ending
from lifetest.numerics.derivatives import directional

_AUDITED = 16  # samples of a batch for which every place of the ends is tried


def solve(problem: Problem) -> Solution:
    rows = np.arange(len(problem.samples))
    with np.errstate(all="ignore"):
        solution = (
            _Ends(problem).solve() if problem.ends else solve_in(problem, problem.space, rows)[0]
        )
        _allow_for_spikes(problem, solution)
        _distrust_rounding(problem, solution)
    if "since" in problem.samples.extras:
        # Rounding can make a peak of a ridge that is exactly level.
        solution.ending[solution.converged & is_underdetermined(problem)] = Ending.LEVEL
        if conditions_of(problem.family) and not causes_of(problem.family) and problem.space.links:
            with np.errstate(all="ignore"):
                root = solution.root[:, :, : problem.space.dimension]
                is_flat = is_unidentified(problem.family, problem.samples, solution.values, root)
            solution.ending[solution.converged & is_flat & (solution.pinned == 0)] = Ending.LEVEL
    if has_order(problem.family) and not problem.fixed and (peak := solution.converged).any():
        relabel = partial(in_standard_order, problem.family)
        solution.root[peak] = directional(relabel, solution.values[peak], solution.root[peak]).mT
        solution.values[peak] = relabel(solution.values[peak])
    if not problem.fixed:
        _compare_with_limits(problem, solution)
    return solution


class _Ends:
    """An end of the support may lie on the data, clear of them, or at the floor of a threshold."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.samples, self.ends = problem, problem.samples, problem.ends
        self.rows = np.arange(len(self.samples))
        self.spiky = any(map(problem.spikes.at_end, self.ends))

    def solve(self) -> Solution:
        places = [("data", "clear", *["floor"] * end.has_floor) for end in self.ends]
        # Where a spike lies on the data, a regular peak can only lie clear of them.
        first, *others = sorted(product(*places), key=lambda p: self.spiky and set(p) != {"clear"})
        self.solution, self.best = self._solved(first, self.rows)
        self.spike = self.solution.take(self.rows)
        self.best[self.solution.ending == Ending.INFINITE] = -np.inf

        among = self.samples.failures > 0
        if self.spiky or self.problem.family.starts(self.samples):
            self._try(others, among, np.zeros_like(among))
        elif self._try(others, among, audited := self.rows < _AUDITED):
            self._try([first, *others], among & ~audited, among)

        unbounded = self.spike.ending == Ending.INFINITE
        self.solution.local |= unbounded & self.solution.converged
        lost = np.flatnonzero(unbounded & ~self.solution.converged)
        self.solution.put(lost, self.spike.take(lost))
        for end in self.ends:
            self._pin_where_the_density_jumps(end)
        self._mark_unseen()
        return self.solution

    def _solved(self, places: Sequence[str], rows: Array) -> tuple[Solution, Array]:
        space, pinned = self.problem.space, 0
        for end, place in zip(self.ends, places, strict=True):
            if place == "clear":
                margin = NARROWEST_GAP if self.problem.spikes.at_end(end) else 0.0
                space = space.clear_of(end, self.samples, margin)
            else:
                space = space.ending_at(end, end.nearest(self.samples) * (place == "data"))
                pinned |= end.bit if place == "data" else AT_FLOOR
        solution, score = solve_in(self.problem, space, rows)
        solution.pinned[:] = pinned
        if pinned & AT_FLOOR:
            # The floor is a peak only if the likelihood falls away from it.
            rises = solution.converged & ~self._falls(solution, rows, self.ends[0], way=1)
            solution.ending[rises], score[rises] = Ending.STALLED, -np.inf
        return solution, score

    def _is_peak(self) -> Array:
        """Whether the best so far is a peak; an end on the data must also press on them."""
        solution = self.solution
        found = solution.converged
        for end in self.ends:
            if (pinned := solution.pinned & end.bit > 0).any():
                found &= ~pinned | self._falls(solution, self.rows, end)
        return found

    def _try(self, options: Sequence[Sequence[str]], among: Array, anyway: Array) -> bool:
        """Try each until there is a peak, and `anyway` after that. Gives whether that paid."""
        paid = False
        for places in options:
            is_peak = self._is_peak()
            which = np.flatnonzero(among & (~is_peak | (anyway & ("floor" not in places))))
            if which.size:
                other, score = self._solved(places, which)
                infinite = other.ending == Ending.INFINITE
                fresh = infinite & (self.spike.ending[which] != Ending.INFINITE)
                self.spike.put(which[fresh], other.take(fresh))
                wins = ~infinite & (score > self.best[which])
                self.solution.put(which[wins], other.take(wins))
                paid |= bool((is_peak[which] & (score > self.best[which] + 1e-4) & wins).any())
                self.best[which[wins]] = score[wins]
        return paid

    def _falls(self, solution: Solution, rows: Array, end: MovingEnd, way: int = 0) -> Array:
        """Whether the objective falls as an end moves a little: by default, away from the data."""
        where, size = np.zeros(len(self.rows)), np.abs(end.nearest(self.samples))
        where[rows] = solution.end_at(self.problem.family, end)
        where += 1e-7 * (way or end.outwards) * np.where(size > 0, size, self.samples.mean_life)
        space = self.problem.space.ending_at(end, where)
        for other in self.ends:
            if other != end:
                stays = np.zeros(len(self.rows))
                stays[rows] = solution.end_at(self.problem.family, other)
                space = space.ending_at(other, stays)
        point = space.points(solution.values[:, None, :], rows)
        moved = self.problem.surface(space)(point, rows)[:, 0]
        return (moved < solution.objective) | (end.has_floor & (where[rows] < 0))

    def _pin_where_the_density_jumps(self, end: MovingEnd) -> None:
        """There, the curvature says nothing about the end's error, wherever its estimate lies."""
        solution, family = self.solution, self.problem.family
        where = solution.end_at(family, end)
        free = solution.converged & (solution.pinned & end.bit == 0) & np.isfinite(where)
        free &= ~np.isnan(self.samples.outermost_exact[end.side])
        if end.side == HIGH:
            # Units that outlive the last failure hold the end well clear of the data.
            last = self.samples.time == self.samples.last_time[:, None]
            free &= ~(last & (self.samples.removed > 0)).any(axis=1)
        if free.any():
            jumps = np.isfinite(members(at_reference(family), solution.values).logpdf(where))
            solution.pinned[free & jumps] = solution.pinned[free & jumps] & ~AT_FLOOR | end.bit
            for space, which in spaces_of(self.problem, solution, free & jumps):
                other = solve_in(self.problem, space, which)[0]
                other.pinned[:], other.local[:] = solution.pinned[which], solution.local[which]
                solution.put(which, other)

    def _mark_unseen(self) -> None:
        """With no failures, any end that lies beyond the data or a threshold past them will do."""
        solution, end, unseen = self.solution, self.ends[0], self.samples.failures == 0
        solution.ending[unseen], solution.objective[unseen] = Ending.LEVEL, 0.0
        solution.values[unseen], solution.runaway[unseen] = np.nan, 0
        solution.runaway[unseen, position(self.problem.family, end.parameter)] = end.is_direct


def _allow_for_spikes(problem: Problem, solution: Solution) -> None:
    if not (any(problem.spikes) and is_likelihood(problem.estimator)):
        return
    unbounded = problem.spikes.possible_in(problem.samples)
    solution.local |= unbounded & solution.converged
    no_peak = unbounded & ~solution.converged & (solution.ending != Ending.INFINITE)
    no_peak &= ~impossible(problem.family, problem.samples)
    solution.ending[no_peak], solution.objective[no_peak] = Ending.INFINITE, np.inf
    solution.runaway[no_peak], solution.local[no_peak] = 0, True


def _distrust_rounding(problem: Problem, solution: Solution) -> None:
    """A formula with no digits left at the first or last time pushes the search away from there."""
    rows = np.flatnonzero(
        (solution.ending != Ending.INFINITE) & (solution.ending != Ending.NOWHERE)
    )
    lost = rounds_away(problem.family, solution.values[rows, None], problem.samples, rows)
    solution.ending[rows[lost[:, 0]]] = Ending.ROUNDED
    solution.runaway[rows[lost[:, 0]]] = 0


def _compare_with_limits(problem: Problem, solution: Solution) -> None:
    names = list(domains(problem.family))
    for family, ends in problem.family.limits.items():
        limit = solve(attrs.evolve(problem, family=family))
        higher = (limit.objective > solution.objective + 1e-8) & (limit.status != "failed")
        unbounded = np.isposinf(limit.objective[higher])
        solution.ending[higher] = np.where(unbounded, Ending.INFINITE, Ending.LEVEL)
        solution.objective[higher] = limit.objective[higher]
        solution.values[higher] = solution.root[higher] = np.nan
        solution.runaway[higher], solution.pinned[higher] = 0, limit.pinned[higher]
        for name, end in ends.items():
            upper = end == domains(problem.family)[name].high
            solution.runaway[higher, names.index(name)] = 1 if upper else -1
