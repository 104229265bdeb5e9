"""Profile limits where the likelihood has corners, as it has with ends of support within a model.

A profile limit is the extreme of the quantity over the region in which the log-likelihood is within
z²/2 of its top. Here the region is bounded by cliffs, where an end meets a failure, so the extreme
is found without derivatives: by differential evolution (Storn and Price, 1997), with each point
drawn towards one of the best (Zhang and Sanderson, 2009). Every point stays within the region.
"""

from collections.abc import Callable, Sequence

import numpy as np

from lifetest.core.quantities.quantity import Quantity, link_of
from lifetest.inference.fitting.problem import Problem, Solution, short_of_spikes
from lifetest.numerics.arrays import Array

_POINTS_PER_AXIS = 12
_SCOUTS_PER_POINT = 20  # of which those within the region make the first generation
_MOST_GENERATIONS = 600
_SETTLED = 1e-5  # the spread of a population's values, over their distance from the estimate
_RUN_AWAY = 60.0  # a distance on a log or logit scale, beyond which the limit is the range's end


def region_limits(
    problem: Problem,
    solution: Solution,
    quantity: Quantity,
    z: float,
    samples: Array,
    sides: Sequence[int],
) -> Array:
    """The limits (sides, samples) at which the signed root is z. Each side is −1 or 1."""
    space = problem.space
    surface = short_of_spikes(problem, space)
    link = link_of(quantity)
    # Each side of each sample is a row of its own, so that they all advance together.
    rows = np.tile(samples, len(sides))
    side = np.repeat(sides, len(samples)) * (1 if z >= 0 else -1)
    floor = solution.objective[rows] - z**2 / 2

    def reach(points: Array, which: Array) -> Array:
        """How far out the quantity is on its log or logit scale; NaN outside the region."""
        values = quantity.at(problem.family, space.values(points, rows[which]))
        is_inside = surface(points, rows[which]) >= floor[which, None]
        return np.where(is_inside, side[which, None] * link.to_line(values), np.nan)

    with np.errstate(all="ignore"):
        estimate = quantity.at(problem.family, solution.values[rows])
        origin = side * link.to_line(estimate)
        peak = space.points(solution.values[rows, None], rows)
        is_bounded = link.has_low or link.has_high
        horizon = _RUN_AWAY if is_bounded else 1e12 * (1 + np.abs(origin))
        # An estimate at an end of its range is infinitely far from any other value.
        ceiling = np.where(np.isfinite(origin), origin, 0.0) + horizon
        furthest = _evolve(reach, peak, origin, ceiling)
        end_of_range = np.where(side > 0, quantity.high, quantity.low)
        limits = np.where(furthest > ceiling, end_of_range, link.from_line(side * furthest))
    return np.where(furthest > origin, limits, estimate).reshape(len(sides), -1)


def _evolve(
    reach: Callable[[Array, Array], Array], peak: Array, origin: Array, ceiling: Array
) -> Array:
    """The greatest `reach` in each row. Rows share random numbers, so none affects another."""
    rng = np.random.default_rng(0)
    count = _POINTS_PER_AXIS * max(peak.shape[-1], 2)
    active = np.arange(len(peak))
    points, heights = _first_generation(reach, peak, count, rng)
    furthest = heights.max(axis=1)
    for _ in range(_MOST_GENERATIONS):
        leaders = np.argsort(-heights, axis=1)[:, rng.integers(count // 4, size=count)]
        towards = np.take_along_axis(points, leaders[..., None], axis=1) - points
        across = points[:, rng.permutation(count)] - points[:, rng.permutation(count)]
        trials = points + rng.uniform(0.4, 1.0, (count, 1)) * (towards + across)
        reached = reach(trials, active)
        is_better = reached >= heights
        points = np.where(is_better[..., None], trials, points)
        heights = np.where(is_better, reached, heights)

        best = furthest[active] = heights.max(axis=1)
        spread = best - np.median(heights, axis=1)
        distance = np.nan_to_num(np.abs(best - origin[active]), posinf=1.0)
        goes_on = (spread > _SETTLED * distance + 1e-9) & (best <= ceiling[active])
        if not goes_on.any():
            break
        active = active[goes_on]
        points = points[goes_on]
        heights = heights[goes_on]
    return furthest


def _first_generation(
    reach: Callable[[Array, Array], Array], peak: Array, count: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Points of the region around each peak, with their reach."""
    shape = count * _SCOUTS_PER_POINT, peak.shape[-1]
    # The region may be wide on one axis and narrow on the next. The widest steps come first.
    sizes = np.geomspace(1, 1e-3, shape[0])[:, None] * 10 ** rng.uniform(-1, 0.3, shape)
    scouts = peak + sizes * rng.standard_normal(shape)
    # A parameter at a closed end has an infinite coordinate, and no scale to go by.
    scouts = np.where(np.isinf(peak), np.sign(peak) * rng.uniform(-12, 18, shape), scouts)
    heights = reach(scouts, np.arange(len(peak)))
    kept = np.argsort(np.isnan(heights), axis=1, kind="stable")[:, :count]
    heights = np.take_along_axis(heights, kept, axis=1)
    points = np.take_along_axis(scouts, kept[..., None], axis=1)
    return points, np.where(np.isnan(heights), -np.inf, heights)
