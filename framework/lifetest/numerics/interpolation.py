"""A costly, smooth function at many points, from its values at a few."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial.chebyshev import chebfit, chebvander

from lifetest.numerics.arrays import Array

_DEGREES = (8, 16, 32, 64)


def interpolated(
    function: Callable[[Array], Array],
    points: Array,
    scale: tuple[Callable[[Array], Array], Callable[[Array], Array]],
    accuracy: float,
) -> Array:
    """A positive function at rising points, by interpolating its log wherever that is accurate.

    `scale` leads to a variable in which it is smooth, and back. A stretch on which the Chebyshev
    series does not die away is halved, until its points are few enough to take as they are.
    """
    there, back = scale
    low, high = there(points[[0, -1]])
    nodes = np.empty(0)
    values: list[Array] = []
    for degree in _DEGREES:
        if len(points) < 2 * degree:
            break
        fresh = np.cos(np.pi * np.arange(degree + 1) / degree)
        fresh = fresh[1::2] if values else fresh  # the others are those of the degree before
        nodes = np.append(nodes, fresh)
        values.append(function(back(low + (high - low) * (1 + fresh) / 2)))
        flat = np.concatenate(values).reshape(len(nodes), -1)
        blank = np.isnan(flat).all(axis=0)  # a mean that exists nowhere
        if not (((flat > 0) & (flat < np.inf)) | blank).all():
            break
        series = chebfit(nodes, np.log(np.where(blank, 1.0, flat)), degree)
        if np.abs(series[-2:]).max() < accuracy:
            logs = chebvander(2 * (there(points) - low) / (high - low) - 1, degree) @ series
            return np.where(blank, np.nan, np.exp(logs)).reshape(-1, *values[0].shape[1:])
    if len(points) < 3 * _DEGREES[1]:
        return function(points)
    halves = np.array_split(points, 2)
    return np.concatenate([interpolated(function, half, scale, accuracy) for half in halves])
