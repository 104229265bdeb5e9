"""Batched minimisation in one variable."""

from collections.abc import Callable

import numpy as np

from lifetest.numerics.arrays import Array, pick

_GOLDEN = (np.sqrt(5) - 1) / 2


def minimise_between(function: Callable[[Array], Array], grid: Array) -> Array:
    """Each row's minimiser: the best point of its sorted `grid`, refined by golden sections.

    Where that point is an end of the grid, the search first steps outwards while the function
    falls. The result is NaN where the function is nowhere finite, or falls without end.
    """

    def cost(x: Array) -> Array:
        return np.nan_to_num(function(x), nan=np.inf, posinf=np.inf)

    costs = np.stack([cost(column) for column in grid.T], axis=1)
    best = costs.argmin(axis=1)
    centre, lowest = pick(grid, best), pick(costs, best)
    span = np.maximum(grid[:, -1] - grid[:, 0], 1e-8 * np.abs(centre))
    bracket = []
    for side in (-1, 1):
        beyond = side * grid > side * centre[:, None]
        end = side * np.where(beyond, side * grid, np.inf).min(axis=1)
        falling, at_end = ~beyond.any(axis=1), lowest
        for doubling in range(40):
            if not falling.any():
                break
            end = np.where(falling, centre + side * span * 2.0**doubling, end)
            at_end, before = cost(end), at_end
            falling &= at_end < before
        bracket.append(np.where(falling, np.nan, end))

    low, high = bracket
    inner = high - _GOLDEN * (high - low)
    at_inner = cost(inner)
    for _ in range(48):
        # `inner` is always the point nearer to `low`, which may lie on either side of `high`.
        outer = low + _GOLDEN * (high - low)
        at_outer = cost(outer)
        forward = at_outer < at_inner
        low, high = np.where(forward, inner, outer), np.where(forward, high, low)
        inner, at_inner = np.where(forward, outer, inner), np.minimum(at_outer, at_inner)
    result = np.where(at_inner <= lowest, inner, centre)
    return np.where(np.isfinite(lowest) & ~np.isnan(inner), result, np.nan)
