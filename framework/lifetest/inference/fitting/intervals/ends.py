"""Confidence limits for an irregular end of the support, such as one where the density jumps.

They come as copies of the estimates with that end moved to a limit. `Estimates.widened` then adds
the effect of each such move to the interval of any quantity.
"""

from functools import partial

import attrs
import numpy as np

from lifetest.contracts.estimator import Estimator
from lifetest.core.families.distribution import domains
from lifetest.core.families.space import MovingEnd, Space
from lifetest.core.formulas.support import support_of
from lifetest.inference.fitting.problem import Problem, Solution, spaces_of
from lifetest.inference.fitting.solve import solve
from lifetest.numerics.arrays import Array
from lifetest.numerics.climbing.newton import climb
from lifetest.numerics.roots import solve_increasing


def shifted_ends(problem: Problem, solution: Solution, level: float) -> list[Array]:
    """The estimates with each irregular end, in turn, at each of its two limits."""
    irregular = [end for end in problem.moving_ends if solution.irregular[:, end.side].any()]
    if not irregular:
        return []
    # Whatever the estimator, the outer limit comes from the likelihood.
    if problem.theory.is_likelihood:
        by_likelihood = problem
        mle = solution
    else:
        by_likelihood = attrs.evolve(problem, estimator=Estimator())
        mle = solve(by_likelihood)
    shifted = []
    with np.errstate(all="ignore"):
        for end in irregular:
            outer = _outer_limit(by_likelihood, mle, end, level)
            inner = end.nearest(problem.samples)
            shifted += [_with_end_at(problem, solution, end, limit) for limit in (outer, inner)]
    return shifted


def _with_end_at(problem: Problem, solution: Solution, end: MovingEnd, where: Array) -> Array:
    """The estimates, with an end moved to `where` in the rows in which it is irregular."""
    estimates = np.where(solution.converged[:, None], solution.values, np.nan)
    values = estimates.copy()
    is_moved = solution.converged & solution.irregular[:, end.side]
    for space, rows in spaces_of(problem, solution, is_moved):
        moved = space.ending_at(end, where)
        points = moved.points(values[rows, None], rows)
        values[rows] = moved.values(points, rows)[:, 0]
        # The free parameters keep their estimates, untouched by the round trip.
        is_free = np.isin(list(domains(problem.family)), list(moved.links))
        values[np.ix_(rows, is_free)] = estimates[np.ix_(rows, is_free)]
    return values


def _outer_limit(problem: Problem, solution: Solution, end: MovingEnd, level: float) -> Array:
    """Where the profile likelihood has fallen by −log(1 − level) · m/(m − k).

    Twice the fall is χ² with 2 degrees of freedom, not 1. With m failures and k other free
    parameters, the factor makes the interval exact for the two-parameter exponential under
    complete, Type-II and progressive Type-II censoring. The other limit is the nearest failure.
    """
    samples = problem.samples
    estimate = solution.end_at(problem.family, end)
    spare_failures = np.maximum(samples.failures - (problem.space.dimension - 1), 0)
    allowed_fall = -np.log1p(-level) * samples.failures / spare_failures
    hull = support_of(problem.family).hull

    def end_after(log_gap: Array, rows: Array) -> Array:
        """The end of every sample, with those in `rows` moved outwards."""
        where = estimate.copy()
        where[rows] = np.clip(estimate[rows] + end.outwards * np.exp(log_gap), *hull)
        return where

    def log_excess(space: Space, rows: Array, log_gap: Array) -> Array:
        """The log of the profile's fall over that allowed, which is nearly linear in `log_gap`."""
        moved = space.ending_at(end, end_after(log_gap, rows))
        start = moved.points(solution.values[rows, None, :], rows)[:, 0]
        fall = solution.objective[rows] - climb(problem.surface(moved), start, rows).value
        return np.log(np.maximum(fall, 1e-300) / allowed_fall[rows])

    limit = np.full(len(samples), np.nan)
    for space, rows in spaces_of(problem, solution, solution.converged):
        _, spread = samples.centre_and_spread
        guess = np.log(spread / samples.n)[rows]  # an irregular end's error is of order 1/n
        excess = partial(log_excess, space, rows)
        log_gap = solve_increasing(excess, guess, reach=60.0, tolerance=1e-9)
        limit[rows] = end_after(log_gap, rows)[rows]
    return limit
