"""Randomised quasi-Monte Carlo points."""

from __future__ import annotations

from functools import cache

import numpy as np

from lifetest.numerics.arrays import Array

_MARGIN = 1e-15  # from the faces of the cube, where quantile functions are infinite


def sobol(replicates: int, count: int, dimension: int, rng: np.random.Generator) -> Array:
    """Independently scrambled Sobol points in the open unit cube: (replicates, count, dimension).

    Each replicate gets a nested scrambling of its leading digits (Owen, 1995) and a uniform place
    within its cell.

    Parameters
    ----------
    replicates, count, dimension : int
        The shape of the result.
    rng : numpy.random.Generator
        The source of random numbers.

    Returns
    -------
    numpy.ndarray
    """
    depth = max(count - 1, 1).bit_length()  # binary digits that tell the points apart
    cells = _leading_digits(depth, dimension)[:count]
    # A binary tree of coin tosses: whether a digit flips depends on all the digits before it.
    flips = rng.integers(2, size=(replicates, 2**depth, dimension))
    scrambled = np.broadcast_to(cells, (replicates, count, dimension)).copy()
    for digit in range(depth):
        node = (1 << digit) + (cells >> (depth - digit))
        scrambled ^= flips[:, node, np.arange(dimension)] << (depth - 1 - digit)
    points = (scrambled + rng.random(scrambled.shape)) / 2**depth
    return np.clip(points, _MARGIN, 1 - _MARGIN)


# Cached because SciPy's engine is slow to set up: without it 512 points take twice as long.
@cache
def _leading_digits(depth: int, dimension: int) -> Array:
    """The first `depth` binary digits of the first 2^depth Sobol points, as whole numbers."""
    from scipy.stats import qmc

    points = qmc.Sobol(dimension, scramble=False).random_base2(depth)
    return (points * 2**depth).astype(np.int64)
