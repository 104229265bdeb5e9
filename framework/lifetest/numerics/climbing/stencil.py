"""Gradients and Hessians from function values on a small stencil of points."""

from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from lifetest.numerics.arrays import Array

_PROBE = 1e-5


class Stencil(NamedTuple):
    """Offsets in units of the step on each axis, with the centre first.

    `(values[1:] - values[0]) @ weights` lists the gradient, the flattened Hessian and the
    rounding noise. The noise is what a point very near the centre adds to the quadratic model.
    """

    offsets: Array
    weights: Array


@cache
def stencil(dimension: int) -> Stencil:
    axes = np.eye(dimension)
    pairs = list(combinations(range(dimension), 2))
    arms = np.array([*axes, *(axes[i] + axes[j] for i, j in pairs)])
    offsets = np.vstack([np.zeros(dimension), arms, -arms, np.full(dimension, _PROBE)])

    select = np.eye(len(offsets) - 1)
    forward, backward = select[: len(arms)], select[len(arms) : -1]
    gradient = (forward - backward)[:dimension] / 2
    bend = forward + backward
    hessian = np.zeros((dimension, dimension, len(select)))
    for i in range(dimension):
        hessian[i, i] = bend[i]
    for arm, (i, j) in enumerate(pairs, start=dimension):
        hessian[i, j] = hessian[j, i] = (bend[arm] - bend[i] - bend[j]) / 2
    flat = hessian.reshape(dimension**2, -1)
    noise = select[-1] - _PROBE * gradient.sum(axis=0) - _PROBE**2 / 2 * flat.sum(axis=0)
    return Stencil(offsets, np.vstack([gradient, flat, noise]).T.copy())
