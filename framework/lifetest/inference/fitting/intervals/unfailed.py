"""The classical bound from a test with no failures and one free parameter.

It is where the chance of seeing no failure equals the tail. For a Weibull whose shape is held,
engineers call it Weibayes (Nelson, 1985).
"""

import numpy as np

from lifetest.core.composer import likelihood_at
from lifetest.core.quantities.quantity import Quantity
from lifetest.inference.fitting.problem import Problem
from lifetest.inference.fitting.search.grid import grid_centre
from lifetest.numerics.arrays import Array
from lifetest.numerics.roots import solve_increasing

# These are distances in the free parameter's coordinate, which is usually its log.
_FAR = 600.0  # where the chance of no failure is all but 0 or 1
_REACH = 690.0  # exp overflows soon after
_STRIDE = 100  # between the points that show whether a quantity has settled


def has_zero_failure_bound(problem: Problem) -> Array:
    """For each sample, whether it has this bound."""
    return (problem.samples.failures == 0) & (problem.space.dimension == 1)


def unfailed_limits(problem: Problem, quantity: Quantity, tail: float, rows: Array) -> Array:
    """A quantity's range (2, rows) over the members that give no failure a chance over `tail`."""
    space = problem.space
    samples = problem.samples
    with np.errstate(all="ignore"):
        centre = grid_centre(space, samples, rows)

        def values_at(shift: Array) -> Array:
            return space.values(centre + shift[..., None], rows)

        def chance_of_none(shift: Array) -> Array:
            return np.exp(likelihood_at(problem.family, values_at(shift), samples, rows))

        below, above = chance_of_none(np.array([[-_FAR, _FAR]])).T
        safer = np.where(above > below, 1.0, -1.0)[:, None]  # the direction of longer lives

        def excess(distance: Array) -> Array:
            return chance_of_none(safer * distance) - tail

        edge = np.maximum(solve_increasing(excess, 0 * safer, reach=_REACH), -_REACH)
        shifts = safer * (edge + _STRIDE * np.arange(3))
        limit, near, far = quantity.at(problem.family, values_at(shifts)).T
    # On the side where no unit can fail, a quantity that is still moving has no limit in its range.
    has_settled = np.isclose(near, far, rtol=1e-9, atol=0)
    end_of_range = np.where(far > limit, quantity.high, quantity.low)
    other_limit = np.where(has_settled, far, end_of_range)
    return np.sort([limit, other_limit], axis=0)
