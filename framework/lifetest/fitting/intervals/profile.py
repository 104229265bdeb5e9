"""Profile-likelihood intervals for any quantity."""

import numpy as np
from scipy.special import ndtri

from lifetest.contracts.quantity import Quantity
from lifetest.contracts.space import Space
from lifetest.fitting.problem import AT_FLOOR, Problem, Solution, short_of_spikes, spaces_of
from lifetest.numerics.arrays import Array
from lifetest.numerics.climbing.newton import climb
from lifetest.numerics.climbing.summit import Ending
from lifetest.numerics.links import Link
from lifetest.numerics.roots import solve_increasing


def profile_interval(
    problem: Problem, solution: Solution, quantity: Quantity, se: Array, level: float, among: Array
) -> tuple[Array, Array]:
    """The least and greatest values of a quantity whose profile is within χ²₁/2 of the top."""
    limits = np.full((2, len(se)), np.nan)
    usable = (solution.ending <= Ending.LEVEL) & ~np.isnan(solution.values).any(axis=1)
    with np.errstate(all="ignore"):
        for space, which in spaces_of(problem, solution, usable & among):
            rows = np.tile(which, 2)
            ends = _follow(problem, space, solution.take(rows), rows, quantity, se[rows], level)
            limits[:, which] = ends.reshape(2, -1)
    return limits[0], limits[1]


def _follow(
    problem: Problem,
    space: Space,
    top: Solution,
    rows: Array,
    quantity: Quantity,
    se: Array,
    level: float,
) -> Array:
    """The lower limits for the first half of `rows`, and the upper for the second.

    A spring pulls the quantity towards a goal. Wherever the maximum of objective plus spring
    falls, it is also the objective's maximum at that value of the quantity, and so on the profile.
    """
    surface, link = short_of_spikes(problem, space), Link(quantity.low, quantity.high)
    side = np.repeat([-1.0, 1.0], len(rows) // 2)

    def value(points: Array, which: Array | slice) -> Array:
        return quantity.at(problem.family, space.values(points, rows[which]))

    # A threshold on its floor starts just above it.
    inside = np.nan_to_num(space.points(top.values[:, None, :], rows)[:, 0], neginf=-12.0)
    estimate = value(inside[:, None, :], slice(None))[:, 0]
    centre = link.to_line(estimate)
    unit = np.where(top.pinned & AT_FLOOR, np.where(se > 0, se, np.nan), se)
    unit = unit * np.exp(-link.log_slope(centre))
    bounded = link.has_low or link.has_high
    unit = np.where(np.isnan(unit), 0.25 if bounded else np.abs(centre) / 4 + 1e-3, unit)
    unit = np.minimum(unit, 1.0) if bounded else unit
    constant = ~np.isfinite(centre) | (unit == 0)
    z = ndtri((1 + level) / 2)
    tried, excess = np.full(len(rows), np.nan), np.zeros(len(rows))
    reached, levelled = inside.copy(), np.zeros(len(rows), dtype=bool)

    def beyond_limit(distance: Array) -> Array:
        goal = centre + side * unit * np.maximum(distance, 0)

        def sprung(points: Array, which: Array) -> Array:
            stretch = (link.to_line(value(points, which)) - goal[which, None]) / unit[which, None]
            total = surface(points, rows[which]) - 10 * stretch**2
            return np.where(np.isnan(total), -np.inf, total)

        which = np.flatnonzero((distance != tried) & ~constant & ~levelled)
        before = excess.copy()
        if which.size:
            reached[which] = climb(sprung, inside[which], which, max_steps=100).point
            fall = top.objective[which] - surface(reached[which, None, :], rows[which])[:, 0]
            excess[which] = np.sqrt(2 * np.maximum(fall, 0)) - z
            excess[np.abs(excess) < 1e-7] = 0.0
            levelled[(excess < 0) & (np.abs(excess - before) < 1e-6) & (distance - tried > 8)] = (
                True
            )
            inside[excess < 0], tried[which] = reached[excess < 0], distance[which]
        return excess.copy()

    reach = 600 / unit if bounded else 1e6
    distance = solve_increasing(beyond_limit, np.full(len(rows), z), reach=reach, tolerance=1e-7)
    end = value(reached[:, None, :], slice(None))[:, 0]
    # With no crossing, the quantity either ran to the end of its range or reached its own limit.
    escaped = np.isinf(distance) & ~(
        np.abs(link.to_line(end) - centre) < np.minimum(tried * unit, 60) / 2
    )
    end = np.where(escaped, np.where(side < 0, quantity.low, quantity.high), end)
    return np.where(constant, estimate, end)
