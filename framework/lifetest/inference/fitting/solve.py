"""Maximises an estimator's objective for a batch of samples, and says when there is no maximum."""

from collections.abc import Sequence
from itertools import product

import attrs
import numpy as np

from lifetest.core.composer import evaluate, impossible
from lifetest.core.families.distribution import domains, members, position
from lifetest.core.families.lost_digits import may_round_away, rounds_away
from lifetest.core.families.space import MovingEnd
from lifetest.core.families.traits import structure_of
from lifetest.core.formulas.support import HIGH
from lifetest.inference.fitting.optima import solve_in
from lifetest.inference.fitting.problem import Problem, Solution, is_underdetermined, spaces_of
from lifetest.inference.fitting.redundancy import mark_redundancy
from lifetest.inference.fitting.search.spikes import NARROWEST_GAP
from lifetest.numerics.arrays import Array
from lifetest.numerics.climbing.optimum import Termination
from lifetest.numerics.derivatives import directional

_AUDITED = 16  # samples of a batch for which every place of the ends is tried


def solve(problem: Problem) -> Solution:
    """Find each sample's highest peak, and then look for reasons why it is no estimate.

    The climbs are made by `solve_in` (optima.py), once for each place that an end of the support
    may take. The later steps compare the peak with spikes, closed ends and limiting families.
    """
    rows = np.arange(len(problem.samples))
    with np.errstate(all="ignore"):
        solution = (
            _Ends(problem).solve()
            if problem.moving_ends
            else solve_in(problem, problem.space, rows)[0]
        )
        _allow_for_spikes(problem, solution)
        _distrust_rounding(problem, solution)
    if "since" in problem.samples.extras:
        # Rounding can make a peak of a ridge that is exactly level.
        solution.termination[solution.converged & is_underdetermined(problem)] = Termination.LEVEL

    if (
        structure_of(problem.family).has_order
        and not problem.fixed
        and (peak := solution.converged).any()
    ):
        relabel = structure_of(problem.family).ordered
        solution.root[peak] = directional(relabel, solution.values[peak], solution.root[peak]).mT
        solution.values[peak] = relabel(solution.values[peak])
    _try_closed_ends(problem, solution)
    with np.errstate(all="ignore"):
        mark_redundancy(problem, solution)
    if not problem.fixed:
        _compare_with_limits(problem, solution)
    return solution


class _Ends:
    """An end of the support may lie on the data, clear of them, or at the floor of a threshold."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.samples, self.moving = problem, problem.samples, problem.moving_ends
        self.rows = np.arange(len(self.samples))
        self.spiky = any(map(problem.spikes.at_end, self.moving))

    def solve(self) -> Solution:
        places = [("data", "clear", *["floor"] * end.has_floor) for end in self.moving]
        # Where a spike lies on the data, a regular peak can only lie clear of them.
        first, *others = sorted(product(*places), key=lambda p: self.spiky and set(p) != {"clear"})
        self.solution, self.best = self._solved(first, self.rows)
        self.spike = self.solution.take(self.rows)
        self.best[self.solution.termination == Termination.INFINITE] = -np.inf

        among = self.samples.failures > 0
        if self.spiky or self.problem.family.starts(self.samples):
            self._try(others, among, np.zeros_like(among))
        elif self._try(others, among, audited := self.rows < _AUDITED):
            self._try([first, *others], among & ~audited, among)

        unbounded = self.spike.termination == Termination.INFINITE
        self.solution.local |= unbounded & self.solution.converged
        lost = np.flatnonzero(unbounded & ~self.solution.converged)
        self.solution.put(lost, self.spike.take(lost))
        for end in self.moving:
            self._hold_where_the_density_jumps(end)
        self._mark_unseen()
        return self.solution

    def _solved(self, places: Sequence[str], rows: Array) -> tuple[Solution, Array]:
        space, on_data = self.problem.space, np.zeros(2, dtype=bool)
        for end, place in zip(self.moving, places, strict=True):
            if place == "clear":
                margin = NARROWEST_GAP if self.problem.spikes.at_end(end) else 0.0
                space = space.clear_of(end, self.samples, margin)
            else:
                space = space.ending_at(end, end.nearest(self.samples) * (place == "data"))
                on_data[end.side] = place == "data"
        solution, score = solve_in(self.problem, space, rows)
        solution.irregular[:], solution.at_floor[:] = on_data, "floor" in places
        if "floor" in places:
            # The floor is a peak only if the likelihood falls away from it.
            rises = solution.converged & ~self._falls(solution, rows, self.moving[0], way=1)
            solution.termination[rises], score[rises] = Termination.STALLED, -np.inf
        return solution, score

    def _is_peak(self) -> Array:
        """Whether the best so far is a peak; an end on the data must also press on them."""
        solution = self.solution
        found = solution.converged
        for end in self.moving:
            if (on_data := solution.irregular[:, end.side]).any():
                found &= ~on_data | self._falls(solution, self.rows, end)
        return found

    def _try(self, options: Sequence[Sequence[str]], among: Array, anyway: Array) -> bool:
        """Try each until there is a peak, and `anyway` after that. Gives whether that paid."""
        paid = False
        for places in options:
            is_peak = self._is_peak()
            which = np.flatnonzero(among & (~is_peak | (anyway & ("floor" not in places))))
            if which.size:
                other, score = self._solved(places, which)
                infinite = other.termination == Termination.INFINITE
                fresh = infinite & (self.spike.termination[which] != Termination.INFINITE)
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
        for other in self.moving:
            if other != end:
                stays = np.zeros(len(self.rows))
                stays[rows] = solution.end_at(self.problem.family, other)
                space = space.ending_at(other, stays)
        point = space.points(solution.values[:, None, :], rows)
        moved = self.problem.surface(space)(point, rows)[:, 0]
        return (moved < solution.objective) | (end.has_floor & (where[rows] < 0))

    def _hold_where_the_density_jumps(self, end: MovingEnd) -> None:
        """There, the curvature says nothing about the end's error, wherever its estimate lies."""
        solution, family = self.solution, self.problem.family
        where = solution.end_at(family, end)
        free = solution.converged & ~solution.irregular[:, end.side] & np.isfinite(where)
        free &= ~np.isnan(self.samples.outermost_exact[end.side])
        if end.side == HIGH:
            # Units that outlive the last failure hold the end well clear of the data.
            last = self.samples.time == self.samples.last_time[:, None]
            free &= ~(last & (self.samples.removed > 0)).any(axis=1)
        if free.any():
            jumps = np.isfinite(
                members(structure_of(family).at_reference(), solution.values).logpdf(where)
            )
            solution.irregular[free & jumps, end.side], solution.at_floor[free & jumps] = (
                True,
                False,
            )
            for space, which in spaces_of(self.problem, solution, free & jumps):
                other = solve_in(self.problem, space, which)[0]
                other.irregular, other.local = solution.irregular[which], solution.local[which]
                other.at_floor = solution.at_floor[which]
                solution.put(which, other)

    def _mark_unseen(self) -> None:
        """With no failures, any end that lies beyond the data or a threshold past them will do."""
        solution, end, unseen = self.solution, self.moving[0], self.samples.failures == 0
        solution.termination[unseen], solution.objective[unseen] = Termination.LEVEL, 0.0
        solution.values[unseen], solution.runaway[unseen] = np.nan, 0
        solution.runaway[unseen, position(self.problem.family, end.parameter)] = end.is_direct


def _try_closed_ends(problem: Problem, solution: Solution) -> None:
    """A parameter may stop at an end of its range, which a climb on its log only nears."""
    for name, end in problem.closed_ends:
        column, rows = position(problem.family, name), np.flatnonzero(problem.samples.failures > 0)
        if name in (problem.inner_ends or ()):
            # A threshold that presses on the data, or has a sharp peak, is not at 0.
            is_sharp = np.abs(solution.root[:, column]).max(axis=1) < solution.values[:, column] / 2
            rows = rows[~(solution.converged & is_sharp)[rows]]
        if not rows.size:
            continue
        held = attrs.evolve(
            problem, samples=problem.samples[rows], fixed=problem.fixed | {name: end}
        )
        found, best = solve(held), solution.take(rows)
        height = np.where(best.termination == Termination.INFINITE, -np.inf, best.objective)
        wins = found.converged & (found.objective > height - 1e-7 * ~best.converged - 1e-9)
        if (is_spike := wins & np.isinf(height)).any():
            # Beside a spike, the end is a peak only if the likelihood falls away from it.
            inside = found.values.copy()
            scale = np.nan_to_num(problem.samples.first_failure[rows], posinf=1)
            inside[:, column] += (
                1e-6 * scale * (1 if end == domains(problem.family)[name].low else -1)
            )
            with np.errstate(all="ignore"):
                params = members(problem.family, inside[:, None]).params
                there = evaluate(
                    problem.estimator.objective, problem.family, params, problem.rows, rows
                )
            wins &= ~is_spike | (there[:, 0] < found.objective)
        found.at_floor[:], found.local = True, found.local | best.local
        solution.put(rows[wins], found.take(wins))


def _allow_for_spikes(problem: Problem, solution: Solution) -> None:
    if not (any(problem.spikes) and problem.theory.is_likelihood):
        return
    unbounded = problem.spikes.possible_in(problem.samples)
    solution.local |= unbounded & solution.converged
    no_peak = unbounded & ~solution.converged & (solution.termination != Termination.INFINITE)
    no_peak &= ~impossible(problem.family, problem.samples)
    solution.termination[no_peak], solution.objective[no_peak] = Termination.INFINITE, np.inf
    solution.runaway[no_peak], solution.local[no_peak] = 0, True


def _distrust_rounding(problem: Problem, solution: Solution) -> None:
    """A formula with no digits left at the first or last time pushes the search away from there."""
    if not may_round_away(problem.family):
        return
    rows = np.flatnonzero(
        (solution.termination != Termination.INFINITE)
        & (solution.termination != Termination.NOWHERE)
    )
    lost = rounds_away(problem.family, solution.values[rows, None], problem.samples, rows)
    solution.termination[rows[lost[:, 0]]] = Termination.ROUNDED
    solution.runaway[rows[lost[:, 0]]] = 0


def _compare_with_limits(problem: Problem, solution: Solution) -> None:
    names = list(domains(problem.family))
    for family, runaway in problem.family.limits.items():
        limit = solve(attrs.evolve(problem, family=family))
        higher = (limit.objective > solution.objective + 1e-8) & (limit.status != "failed")
        unbounded = np.isposinf(limit.objective[higher])
        solution.termination[higher] = np.where(unbounded, Termination.INFINITE, Termination.LEVEL)
        solution.objective[higher] = limit.objective[higher]
        solution.values[higher] = solution.root[higher] = np.nan
        solution.runaway[higher], solution.irregular[higher] = 0, limit.irregular[higher]
        for name, end in runaway.items():
            upper = end == domains(problem.family)[name].high
            solution.runaway[higher, names.index(name)] = 1 if upper else -1
