"""Limits from the likelihood itself, integrated over the parameters (Pitman, 1939).

Where an end of the support is estimated, the estimates are not normal and the likelihood ratio is
not χ². But the likelihood, as a density that is flat in a threshold and in the logs of the other
parameters, still gives limits that hold: exactly for a location and a scale, and otherwise in
large samples (Chernozhukov and Hong, 2004).
"""

import numpy as np

from lifetest.core.families.distribution import domains
from lifetest.core.families.gaps import with_barrier
from lifetest.core.formulas.support import LOW
from lifetest.inference.fitting.problem import Problem, Solution
from lifetest.inference.fitting.search.grid import grid_centre
from lifetest.numerics.arrays import Array
from lifetest.numerics.climbing.multistart import highest
from lifetest.numerics.climbing.newton import climb
from lifetest.numerics.draws.adaptive import importance_draws
from lifetest.numerics.draws.student import Student
from lifetest.numerics.draws.weighted import kish_size

_DRAWS, _FEWEST_DRAWS, _WORK = 4096, 512, 8_000_000  # the last in draws × rows
_SPREAD = 5.0  # of a normal weight on each log scale, which keeps a ridge's mass finite
_LEAST_SIZE = 30  # effective draws, below which there are no limits


def is_integrated(problem: Problem, solution: Solution) -> Array:
    """For each sample, whether its limits must be found this way."""
    has_threshold = (
        any(end.side == LOW for end in problem.moving_ends) or problem.inner_ends is not None
    )
    is_irregular = has_threshold | solution.irregular.any(axis=1)
    return (
        solution.converged
        & is_irregular
        & problem.theory.has_information
        & (problem.space.dimension > 0)
    )


def integrated_draws(problem: Problem, solution: Solution, rows: Array) -> tuple[Array, Array]:
    """Parameter values (rows, draws, parameters) and their weights; NaN where they are too few."""
    space, samples, family = problem.space, problem.samples, problem.family
    for end in problem.moving_ends:
        space = space.clear_of(end, samples)
    placing = [end.parameter for end in problem.moving_ends] + (problem.inner_ends or [])
    own = domains(family)
    # Flat in itself is right for a location, and for a share, whose logit has no such meaning.
    is_flat = np.array(
        [
            (name in placing and (own[name].is_threshold or own[name].closed == (0,)))
            or bool(own[name].closed)
            or np.isfinite([own[name].low, own[name].high]).all()
            for name in space.links
        ]
    )
    is_bounded_end = (
        np.array([name in placing and own[name].low == 0 for name in space.links]) & ~is_flat
    )
    centre = np.zeros((len(samples), space.dimension))
    objective = problem.surface(space)

    def density(points: Array, which: Array) -> Array:
        slopes = space.log_slopes(points, which)
        weak = -(((points - centre[which, None]) / _SPREAD) ** 2) / 2
        prior = np.where(is_flat, slopes, weak)
        if is_bounded_end.any():  # a scale, though its coordinate is the log of its gap
            logs = np.log(space.values(points, which)[..., space.columns])
            prior = np.where(is_bounded_end, slopes - logs, prior)
        found = objective(points, which) + prior.sum(axis=2)
        return np.where(found < np.inf, found, -np.inf)

    barred = with_barrier(density, space, samples, 1.0)
    with np.errstate(all="ignore"):
        peak = space.points(solution.values[rows, None], rows)
        peak = np.where(np.isfinite(peak), peak, grid_centre(space, samples, rows))
        centre[rows] = peak[:, 0]
        nearby = np.vstack(
            [way * size * np.eye(space.dimension) for way in (-1, 1) for size in (1e-2, 0.1, 1, 3)]
        )
        starts = peak + np.vstack(
            [nearby, np.random.default_rng(0).normal(0, 0.03, (24, space.dimension))]
        )
        mode = climb(barred, highest(barred, starts, rows, 1)[:, 0], rows, max_steps=60)
        root = mode.axes / np.sqrt(np.maximum(np.abs(mode.curvature), 0.1))[:, None]
        count = _DRAWS if samples.time.shape[1] * _DRAWS < _WORK else _FEWEST_DRAWS
        points, weights = importance_draws(density, Student(mode.point, root), rows, count)
        values = space.values(points, rows)
    is_sound = kish_size(weights) > _LEAST_SIZE
    return np.where(is_sound[:, None, None], values, np.nan), np.where(
        is_sound[:, None], weights, 1 / count
    )
