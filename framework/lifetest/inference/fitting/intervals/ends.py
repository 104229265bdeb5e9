"""Confidence limits for an end of the support at which the density jumps."""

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
    """The estimates with each such end, in turn, at each of its two limits."""
    irregular = [end for end in problem.moving_ends if solution.irregular[:, end.side].any()]
    by_likelihood = problem, solution
    if irregular and not problem.theory.is_likelihood:
        likelihood = attrs.evolve(problem, estimator=Estimator())
        by_likelihood = likelihood, solve(likelihood)
    estimates = np.where(solution.converged[:, None], solution.values, np.nan)
    shifted = []
    with np.errstate(all="ignore"):
        for end in irregular:
            moves = solution.converged & solution.irregular[:, end.side]
            for where in (_outer_limit(*by_likelihood, end, level), end.nearest(problem.samples)):
                values = estimates.copy()
                for space, rows in spaces_of(problem, solution, moves):
                    moved = space.ending_at(end, where)
                    values[rows] = moved.values(moved.points(values[rows, None], rows), rows)[:, 0]
                    same = np.isin(list(domains(problem.family)), list(moved.links))
                    values[np.ix_(rows, same)] = estimates[np.ix_(rows, same)]
                shifted.append(values)
    return shifted


def _outer_limit(problem: Problem, solution: Solution, end: MovingEnd, level: float) -> Array:
    """Where the profile likelihood has fallen by −log(1 − level) · m/(m − k).

    Twice the fall is χ² with 2 degrees of freedom, not 1. With m failures and k other free
    parameters, the factor makes the interval exact for the two-parameter exponential under
    complete, Type-II and progressive Type-II censoring. The other limit is the nearest failure.
    """
    samples, estimate = problem.samples, solution.end_at(problem.family, end)
    spare = np.maximum(samples.failures - (problem.space.dimension - 1), 0)
    allowed = -np.log1p(-level) * samples.failures / spare
    hull, limit = support_of(problem.family).hull, np.full(len(samples), np.nan)

    def at(log_gap: Array, rows: Array) -> Array:
        where = estimate.copy()
        where[rows] = np.clip(estimate[rows] + end.outwards * np.exp(log_gap), *hull)
        return where

    for space, rows in spaces_of(problem, solution, solution.converged):

        def too_far(log_gap: Array, space: Space = space, rows: Array = rows) -> Array:
            moved = space.ending_at(end, at(log_gap, rows))
            start = moved.points(solution.values[rows, None, :], rows)[:, 0]
            fall = solution.objective[rows] - climb(problem.surface(moved), start, rows).value
            return np.log(np.maximum(fall, 1e-300) / allowed[rows])

        guess = np.log(samples.centre_and_spread[1] / samples.n)[rows]
        log_gap = solve_increasing(too_far, guess, reach=60.0, tolerance=1e-9)
        limit[rows] = at(log_gap, rows)[rows]
    return limit
