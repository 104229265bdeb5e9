"""Maximises an estimator's objective for a batch of samples, and says when there is no maximum."""

import attrs
import numpy as np

from lifetest.contracts.distribution import Distribution, domains, members, position, threshold_of
from lifetest.contracts.estimator import Estimator
from lifetest.contracts.likelihood import evaluate
from lifetest.contracts.space import Space
from lifetest.fitting.search.starts import find_summit, grid_centre
from lifetest.numerics.arrays import Array, Rows
from lifetest.numerics.climbing.search import climb_from_each, improve, merit
from lifetest.numerics.climbing.summit import Ending, Summit, Surface
from lifetest.records.batch import SampleBatch


@attrs.frozen(eq=False)
class Problem:
    samples: SampleBatch
    family: type[Distribution]
    estimator: Estimator
    fixed: dict[str, float]

    @property
    def space(self) -> Space:
        return Space.of(self.family, self.fixed, len(self.samples))

    @property
    def free_threshold(self) -> str | None:
        name = threshold_of(self.family)
        return None if name in self.fixed else name

    def surface(self, space: Space) -> Surface:
        objective = self.estimator.objective
        return lambda points, rows: evaluate(
            objective, self.family, space.params(points, rows), self.samples, rows
        )


@attrs.define(eq=False)
class Solution(Rows):
    """One row per sample, with parameters on their own scale in the family's order."""

    ending: Array
    objective: Array  # the maximum, or the supremum
    values: Array  # the estimate, or a point far along the ridge
    root: Array  # L with L Lᵀ = the covariance; zero for parameters that are held
    pinned: Array  # whether a free threshold is irregular, and so held in `root`
    runaway: Array  # −1, 0 or 1: the end of its domain that each parameter runs to
    behind: Array  # a point further back on the ridge, to see which quantities have settled

    @property
    def converged(self) -> Array:
        return self.ending == Ending.MAXIMUM

    @property
    def status(self) -> Array:
        runs_away = (self.ending == Ending.LEVEL) | (self.ending == Ending.INFINITE)
        return np.where(self.converged, "converged", np.where(runs_away, "no_maximum", "failed"))


def solve(problem: Problem) -> Solution:
    rows = np.arange(len(problem.samples))
    with np.errstate(all="ignore"):
        if problem.free_threshold:
            solution = _solve_with_threshold(problem, problem.free_threshold, rows)
        else:
            solution = _solve_in(problem, problem.space, rows)[0]
    if not problem.fixed:
        _compare_with_limits(problem, solution)
    return solution


def _solve_in(problem: Problem, space: Space, rows: Array) -> tuple[Solution, Array]:
    """The solution for some rows, and its merit for ranking against solutions in other spaces."""
    surface = problem.surface(space)
    summit = find_summit(surface, space, problem.samples, rows)
    _seek_spikes(problem, space, summit, rows)
    point = summit.point[:, None, :]
    values = space.values(point, rows)[:, 0]
    count, size = values.shape
    root = np.zeros((count, size, size))
    slopes = np.exp(space.log_slopes(point, rows)).transpose(0, 2, 1)
    root[:, space.columns, : space.dimension] = slopes * summit.root
    runaway, behind = np.zeros((count, size), dtype=int), values.copy()

    if (summit.ending != Ending.MAXIMUM).any():
        heading = _heading(surface, summit, rows)
        _turn_outwards(heading, problem, space, summit, rows)
        # A logarithm that runs far hides one that runs slowly, so weigh each by its own size.
        pace = np.abs(heading) / np.maximum(np.abs(summit.point) / 30, 1)
        running = pace > 0.05 * pace.max(axis=1, keepdims=True, initial=0)
        runaway[:, space.columns] = np.sign(heading) * running
        if (unseen := np.flatnonzero(problem.samples.failures[rows] == 0)).size:
            runaway[unseen[:, None], space.columns] = _open_sides(
                surface, summit.take(unseen), rows[unseen]
            )
        behind = space.values(point - 2 * heading[:, None, :], rows)[:, 0]
        certain = (problem.samples.failures[rows] == 0) & (np.abs(summit.value) < 1e-6)
        summit.value[certain & (summit.ending == Ending.LEVEL)] = 0.0
    pinned = np.zeros(count, dtype=bool)
    solution = Solution(summit.ending, summit.value, values, root, pinned, runaway, behind)
    return solution, merit(summit)


def _seek_spikes(problem: Problem, space: Space, summit: Summit, rows: Array) -> None:
    """Decide unboundedness on the data that allow it, where a climb can only outrun the floats.

    A density can pile up without limit on a failure at the start of the support, or on failures
    that all come at the test's last moment. The first kind may hide far behind a local peak.
    """
    first = problem.samples.first_failure[rows]
    on_origin = first == space.origin(rows)
    allowed = on_origin | (first == problem.samples.last_time[rows])
    if not (space.dimension and allowed.any()):
        return
    # With one parameter, a peak leaves no other way up.
    hidden = np.flatnonzero(on_origin & np.isfinite(summit.value) & (space.dimension > 1))
    if hidden.size:
        far = np.vstack([reach * np.eye(space.dimension) for reach in (-500, -60, 60, 500)])
        starts = summit.point[hidden, None, :] + far
        improve(summit, hidden, climb_from_each(problem.surface(space), starts, rows[hidden]))
    outran = (summit.ending == Ending.EDGE) | (summit.ending == Ending.STALLED)
    # So narrow a peak is made by rounding.
    outran |= (summit.ending == Ending.MAXIMUM) & (summit.curvature[:, -1] > 1e20)
    spike = allowed & outran
    summit.ending[spike], summit.value[spike] = Ending.INFINITE, np.inf


def _heading(surface: Surface, summit: Summit, rows: Array) -> Array:
    """The direction in which each climb without a maximum was going, with largest element 1."""
    heading = np.zeros_like(summit.point)
    dimension = heading.shape[1]
    if dimension == 0:
        return heading
    flat = (np.abs(summit.curvature) < 1e-2) | (np.arange(dimension) == 0)
    flat |= (summit.ending != Ending.LEVEL)[:, None]
    along = np.einsum("rij,ri->rj", summit.axes, summit.drift) * flat
    heading = np.einsum("rij,rj->ri", summit.axes, along)
    heading = np.where(heading.any(axis=1, keepdims=True), heading, summit.axes[:, :, 0])

    # Where the value is already +inf, name the parameters that could make it finite.
    steps = 10 * np.vstack([np.zeros(dimension), np.eye(dimension), -np.eye(dimension)])
    infinite = np.isposinf(surface(summit.point[:, None, :] + steps, rows)).astype(float)
    escape = infinite[:, 1 : dimension + 1] - infinite[:, dimension + 1 :]
    heading = np.where(escape.any(axis=1, keepdims=True), escape, heading)
    moving = (summit.ending != Ending.MAXIMUM) & (summit.ending != Ending.NOWHERE)
    return moving[:, None] * heading / np.abs(heading).max(axis=1, keepdims=True)


def _open_sides(surface: Surface, summit: Summit, rows: Array) -> Array:
    """With no failures the plateau is a whole region, so name the way each parameter is free."""
    steps = 60 * np.eye(summit.point.shape[1])
    up, down = (
        surface(summit.point[:, None, :] + way * steps, rows) > summit.value[:, None] - 1e-6
        for way in (1, -1)
    )
    return (summit.ending == Ending.LEVEL)[:, None] * (up.astype(int) - down)


def _turn_outwards(
    heading: Array, problem: Problem, space: Space, summit: Summit, rows: Array
) -> None:
    """A climb's last steps on a plateau may lead back inwards, where the ridge falls away."""
    level = np.flatnonzero(summit.ending == Ending.LEVEL)
    if level.size:
        point, way = summit.point[level, None], heading[level, None]
        centre = grid_centre(space, problem.samples.mean_life, rows[level])
        probes = point + way * np.array([[6.0], [-6.0]])
        ahead, behind = problem.surface(space)(probes, rows[level]).T
        heading[level[(np.vecdot(way, point - centre)[:, 0] < 0) & (behind > ahead + 1e-6)]] *= -1


def _solve_with_threshold(problem: Problem, name: str, rows: Array) -> Solution:
    """A threshold lies from 0 to the first failure: try that end, the inside, and 0."""
    samples, column = problem.samples, position(problem.family, name)
    latest = samples.first_failure_or_end
    solution, best = _solve_in(problem, problem.space.holding(name, latest), rows)
    solution.pinned[:] = True

    def attempt(space: Space, which: Array, *, force: bool = False) -> None:
        if which.any():
            other, score = _solve_in(problem, space, rows[which])
            other.pinned[:] = name in space.held
            wins = (score > best[which]) | force
            solution.put(rows[which][wins], other.take(wins))
            best[rows[which][wins]] = score[wins]

    undecided = (latest > 0) & (best < np.inf) & (samples.failures > 0)
    if problem.family.starts(samples):
        # A family that vouches for its starts has no second peak inside.
        inward = problem.space.holding(name, latest * (1 - 1e-7))
        point = inward.points(solution.values[:, None, :], rows)
        falls = problem.surface(inward)(point, rows)[:, 0] < solution.objective
        undecided &= ~(solution.converged & falls)
    attempt(problem.space.within(name, 0.0, latest), undecided)
    attempt(problem.space.holding(name, 0 * latest), undecided & ~solution.converged)

    # Where the density jumps at the threshold, the curvature in it says nothing about its error.
    member = members(problem.family, solution.values)
    jumps = solution.converged & ~solution.pinned & np.isfinite(member.log_hazard(member.origin))
    attempt(problem.space.holding(name, solution.values[:, column].copy()), jumps, force=True)

    unseen = samples.failures == 0
    solution.ending[unseen], solution.objective[unseen] = Ending.LEVEL, 0.0
    solution.values[unseen], solution.runaway[unseen] = np.nan, 0
    solution.runaway[unseen, column] = 1
    return solution


def _compare_with_limits(problem: Problem, solution: Solution) -> None:
    names = list(domains(problem.family))
    for family, ends in problem.family.limits.items():
        limit = solve(attrs.evolve(problem, family=family))
        higher = (limit.objective > solution.objective + 1e-8) & (limit.status != "failed")
        unbounded = np.isposinf(limit.objective[higher])
        solution.ending[higher] = np.where(unbounded, Ending.INFINITE, Ending.LEVEL)
        solution.objective[higher] = limit.objective[higher]
        solution.values[higher] = solution.root[higher] = np.nan
        solution.runaway[higher] = 0
        for name, end in ends.items():
            upper = end == domains(problem.family)[name].high
            solution.runaway[higher, names.index(name)] = 1 if upper else -1
