"""The solution within one space of parameters, and which way they run if it has no peak."""

from functools import partial

import numpy as np

from lifetest.contracts.composite import Composite, by_row
from lifetest.contracts.distribution import hazards_at
from lifetest.contracts.likelihood.composer import impossible
from lifetest.contracts.space import Space
from lifetest.fitting.problem import Problem, Solution, is_underdetermined
from lifetest.fitting.search.grid import grid_centre
from lifetest.fitting.search.slow_limits import recognise_slow_limits
from lifetest.fitting.search.spikes import without_spikes
from lifetest.fitting.search.starts import find_summit
from lifetest.numerics.arrays import Array
from lifetest.numerics.climbing.search import climb_from_each, improve, merit
from lifetest.numerics.climbing.summit import Ending, Summit, Surface
from lifetest.numerics.derivatives import directional

_PILED_UP = 7.0  # the log of a density times its time


def solve_in(problem: Problem, space: Space, rows: Array) -> tuple[Solution, Array]:
    """The solution for some rows, and its merit for ranking against solutions in other spaces."""
    surface = problem.surface(space)
    guarded = without_spikes(surface, space, problem.samples, problem.spikes)
    summit = find_summit(guarded, space, problem.samples, rows)
    _seek_spikes(problem, space, summit, rows)
    # A family that declares its limits gets their exact suprema instead.
    declared = problem.family.limits and not problem.fixed
    slow = recognise_slow_limits(surface, summit, rows, extrapolate=not declared)
    point = summit.point[:, None, :]
    values = space.values(point, rows)[:, 0]
    count, size = values.shape
    root = np.zeros((count, size, size))
    slopes = np.exp(space.log_slopes(point, rows)).transpose(0, 2, 1)
    root[:, space.columns, : space.dimension] = slopes * summit.root
    if space.tied and space.dimension:
        moved = directional(partial(space.values, rows=rows), summit.point, summit.root)
        root[:, :, : space.dimension] = moved.mT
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
        if slow.which.size:
            behind[slow.which] = space.values(slow.half_way[:, None], rows[slow.which])[:, 0]
            runaway[slow.which[:, None], space.columns] = slow.runaway
        is_chance = ~problem.samples.exact_failures[rows].any(axis=1)
        certain = is_chance & (np.abs(summit.value) < 1e-6)
        if "since" in problem.samples.extras:
            runaway[is_underdetermined(problem)[rows] & ~certain] = 0
        summit.value[certain & (summit.ending == Ending.LEVEL)] = 0.0
    pinned, local = np.zeros(count, dtype=int), np.zeros(count, dtype=bool)
    solution = Solution(summit.ending, summit.value, values, root, pinned, runaway, behind, local)
    return solution, merit(summit)


def _seek_spikes(problem: Problem, space: Space, summit: Summit, rows: Array) -> None:
    """Decide unboundedness on the data that allow it, where a climb can only outrun the floats.

    A density can pile up without limit on a failure at the start of the support, or on failures
    that all come at the test's last moment. The first kind may hide far behind a local peak.
    """
    first = problem.samples.outermost_exact[0][rows]
    on_origin = first == space.origin(rows)
    allowed = on_origin | (first >= problem.samples.last_alive[rows])
    if issubclass(space.family, Composite) and (summit.ending >= Ending.STALLED).any():
        # With causes or conditions, one failure may be all that a parameter answers to.
        member = by_row(
            space.family, space.values(summit.point[:, None], rows)[:, 0], problem.samples, rows
        )
        time, exact = problem.samples.time[rows], problem.samples.exact_failures[rows] > 0
        peak = np.subtract(*hazards_at(member, time)) + np.log(np.abs(time))
        allowed |= (exact & (peak > _PILED_UP)).any(axis=1)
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
    spike = allowed & outran & ~impossible(problem.family, problem.samples)[rows]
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
        centre = grid_centre(space, problem.samples, rows[level])
        probes = point + way * np.array([[6.0], [-6.0]])
        ahead, behind = problem.surface(space)(probes, rows[level]).T
        heading[level[(np.vecdot(way, point - centre)[:, 0] < 0) & (behind > ahead + 1e-6)]] *= -1
