"""The classical bound (Weibayes) from a test with no failures and one free parameter."""

import numpy as np

from lifetest.core.composer import likelihood_at
from lifetest.core.quantities.quantity import Quantity
from lifetest.inference.fitting.problem import Problem
from lifetest.inference.fitting.search.grid import grid_centre
from lifetest.numerics.arrays import Array
from lifetest.numerics.roots import solve_increasing


def is_unfailed(problem: Problem) -> Array:
    return (problem.samples.failures == 0) & (problem.space.dimension == 1)


def unfailed_limits(problem: Problem, quantity: Quantity, tail: float, rows: Array) -> Array:
    """(2, rows): a quantity's range where no failure has a chance of at least `tail`."""
    space, samples = problem.space, problem.samples
    with np.errstate(all="ignore"):
        centre = grid_centre(space, samples, rows)

        def values(shift: Array) -> Array:
            return space.values(centre + shift[..., None], rows)

        def chance(shift: Array) -> Array:
            return np.exp(likelihood_at(problem.family, values(shift), samples, rows))

        falls, rises = chance(np.array([[-600.0, 600.0]])).T
        way = np.where(rises > falls, 1.0, -1.0)[:, None]
        edge = solve_increasing(lambda x: chance(way * x) - tail, 0 * way, reach=690.0)
        edge = np.maximum(edge, -690.0)
        limit, near, far = quantity.at(problem.family, values(way * (edge + 100 * np.arange(3)))).T
    # On the side where no unit can fail, a quantity that is still moving has no limit in its range.
    has_settled = np.isclose(near, far, rtol=1e-9, atol=0)
    other = np.where(has_settled, far, np.where(far > limit, quantity.high, quantity.low))
    return np.sort([limit, other], axis=0)
