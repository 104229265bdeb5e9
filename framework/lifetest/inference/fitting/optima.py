"""The solution within one space of parameters, and which way they run if it has no peak."""

from functools import partial

import numpy as np

from lifetest.core.composer import impossible
from lifetest.core.families.distribution import hazards_at
from lifetest.core.families.members import by_row
from lifetest.core.families.space import Space
from lifetest.core.families.traits import structure_of
from lifetest.inference.fitting.problem import Problem, Solution, is_underdetermined
from lifetest.inference.fitting.search.barrier import peak_within_ends
from lifetest.inference.fitting.search.grid import grid_centre
from lifetest.inference.fitting.search.identity import level_ridges
from lifetest.inference.fitting.search.slow_limits import recognise_slow_limits
from lifetest.inference.fitting.search.spikes import without_spikes
from lifetest.inference.fitting.search.starts import find_optimum
from lifetest.numerics.arrays import Array
from lifetest.numerics.climbing.multistart import improve, merit, multistart
from lifetest.numerics.climbing.optimum import Optimum, Surface, Termination
from lifetest.numerics.derivatives import directional

_PILED_UP = 7.0  # the log of a density times its time


def solve_in(problem: Problem, space: Space, rows: Array) -> tuple[Solution, Array]:
    """The solution for some rows, and its merit for ranking against solutions in other spaces."""
    surface = problem.surface(space)
    presses, piles_up = np.zeros((len(rows), 2), dtype=bool), np.zeros(len(rows), dtype=bool)
    guarded = without_spikes(surface, space, problem.samples, problem.spikes)
    if problem.inner_ends is not None and space.dimension:
        optimum, presses, piles_up = peak_within_ends(surface, space, problem.samples, rows)
    else:
        optimum = find_optimum(
            guarded, space, problem.samples, rows, thorough=not problem.has_one_peak
        )
    _seek_spikes(problem, space, optimum, rows)
    # A family that declares its limits gets their exact suprema instead.
    declared = problem.family.limits and not problem.fixed
    slow = recognise_slow_limits(guarded, optimum, rows, extrapolate=not declared)
    point = optimum.point[:, None, :]
    values = space.values(point, rows)[:, 0]
    count, size = values.shape
    root = np.zeros((count, size, size))
    slopes = np.exp(space.log_slopes(point, rows)).transpose(0, 2, 1)
    root[:, space.columns, : space.dimension] = slopes * optimum.root
    if space.tied and space.dimension:
        moved = directional(partial(space.values, rows=rows), optimum.point, optimum.root)
        root[:, :, : space.dimension] = moved.mT
    runaway, behind = np.zeros(values.shape, dtype=int), values.copy()

    if (optimum.termination != Termination.MAXIMUM).any():
        heading = _heading(surface, optimum, rows)
        _turn_outwards(heading, problem, space, optimum, rows)
        # A logarithm that runs far hides one that runs slowly, so weigh each by its own size.
        pace = np.abs(heading) / np.maximum(np.abs(optimum.point) / 30, 1)
        running = pace > 0.05 * pace.max(axis=1, keepdims=True, initial=0)
        runaway[:, space.columns] = np.sign(heading) * running
        if (unseen := np.flatnonzero(problem.samples.failures[rows] == 0)).size:
            runaway[unseen[:, None], space.columns] = _open_sides(
                surface, optimum.take(unseen), rows[unseen]
            )
        behind = space.values(point - 2 * heading[:, None, :], rows)[:, 0]
        if slow.which.size:
            behind[slow.which] = space.values(slow.half_way[:, None], rows[slow.which])[:, 0]
            runaway[slow.which[:, None], space.columns] = slow.runaway
        is_chance = ~problem.samples.exact_failures[rows].any(axis=1)
        certain = is_chance & (np.abs(optimum.value) < 1e-6)
        if "since" in problem.samples.extras:
            runaway[is_underdetermined(problem)[rows] & ~certain] = 0
        optimum.value[certain & (optimum.termination == Termination.LEVEL)] = 0.0
    level, elsewhere = level_ridges(surface, optimum, rows, presses)
    score = merit(optimum)
    solution = Solution.at(optimum.termination, optimum.value, values, root)
    solution.irregular, solution.local = presses, piles_up
    solution.runaway, solution.behind = runaway, behind
    if level.size:
        solution.termination[level], solution.runaway[level] = Termination.LEVEL, 0
        solution.behind[level] = space.values(elsewhere[:, None], rows[level])[:, 0]
    return solution, score


def _seek_spikes(problem: Problem, space: Space, optimum: Optimum, rows: Array) -> None:
    """Decide unboundedness on the data that allow it, where a climb can only outrun the floats.

    A density can pile up without limit on a failure at the start of the support, or on failures
    that all come at the test's last moment. The first kind may hide far behind a local peak.
    """
    first = problem.samples.first_failure[rows]
    on_origin = first == space.origin(rows)
    allowed = on_origin | (first >= problem.samples.last_alive[rows])
    if allowed.any():
        is_exact = ~np.isnan(problem.samples.outermost_exact[0][rows])
        on_origin, allowed = on_origin & is_exact, allowed & is_exact
    if structure_of(space.family).is_model and (optimum.termination >= Termination.STALLED).any():
        # With causes or conditions, one failure may be all that a parameter answers to.
        member = by_row(
            space.family, space.values(optimum.point[:, None], rows)[:, 0], problem.samples, rows
        )
        time, exact = problem.samples.time[rows], problem.samples.exact_failures[rows] > 0
        peak = np.subtract(*hazards_at(member, time)) + np.log(np.abs(time))
        allowed |= (exact & (peak > _PILED_UP)).any(axis=1)
    if not (space.dimension and allowed.any()):
        return
    # With one parameter, a peak leaves no other way up.
    hidden = np.flatnonzero(on_origin & np.isfinite(optimum.value) & (space.dimension > 1))
    if hidden.size:
        far = np.vstack([reach * np.eye(space.dimension) for reach in (-500, -60, 60, 500)])
        starts = optimum.point[hidden, None, :] + far
        improve(optimum, hidden, multistart(problem.surface(space), starts, rows[hidden]))
    outran = (optimum.termination == Termination.EDGE) | (
        optimum.termination == Termination.STALLED
    )
    # So narrow a peak is made by rounding.
    outran |= (optimum.termination == Termination.MAXIMUM) & (optimum.curvature[:, -1] > 1e20)
    spike = allowed & outran & ~impossible(problem.family, problem.samples)[rows]
    optimum.termination[spike], optimum.value[spike] = Termination.INFINITE, np.inf


def _heading(surface: Surface, optimum: Optimum, rows: Array) -> Array:
    """The direction in which each climb without a maximum was going, with largest element 1."""
    heading = np.zeros_like(optimum.point)
    dimension = heading.shape[1]
    if dimension == 0:
        return heading
    flat = (np.abs(optimum.curvature) < 1e-2) | (np.arange(dimension) == 0)
    flat |= (optimum.termination != Termination.LEVEL)[:, None]
    along = np.einsum("rij,ri->rj", optimum.axes, optimum.drift) * flat
    heading = np.einsum("rij,rj->ri", optimum.axes, along)
    heading = np.where(heading.any(axis=1, keepdims=True), heading, optimum.axes[:, :, 0])

    # Where the value is already +inf, name the parameters that could make it finite.
    steps = 10 * np.vstack([np.zeros(dimension), np.eye(dimension), -np.eye(dimension)])
    infinite = np.isposinf(surface(optimum.point[:, None, :] + steps, rows)).astype(float)
    escape = infinite[:, 1 : dimension + 1] - infinite[:, dimension + 1 :]
    heading = np.where(escape.any(axis=1, keepdims=True), escape, heading)
    moving = (optimum.termination != Termination.MAXIMUM) & (
        optimum.termination != Termination.NOWHERE
    )
    return moving[:, None] * heading / np.abs(heading).max(axis=1, keepdims=True)


def _open_sides(surface: Surface, optimum: Optimum, rows: Array) -> Array:
    """With no failures the plateau is a whole region, so name the way each parameter is free."""
    steps = 60 * np.eye(optimum.point.shape[1])
    up, down = (
        surface(optimum.point[:, None, :] + way * steps, rows) > optimum.value[:, None] - 1e-6
        for way in (1, -1)
    )
    return (optimum.termination == Termination.LEVEL)[:, None] * (up.astype(int) - down)


def _turn_outwards(
    heading: Array, problem: Problem, space: Space, optimum: Optimum, rows: Array
) -> None:
    """A climb's last steps on a plateau may lead back inwards, where the ridge falls away."""
    level = np.flatnonzero(optimum.termination == Termination.LEVEL)
    if level.size:
        point, way = optimum.point[level, None], heading[level, None]
        centre = grid_centre(space, problem.samples, rows[level])
        probes = point + way * np.array([[6.0], [-6.0]])
        ahead, behind = problem.surface(space)(probes, rows[level]).T
        heading[level[(np.vecdot(way, point - centre)[:, 0] < 0) & (behind > ahead + 1e-6)]] *= -1
