"""A surface's gradient and Hessian at a point, and the rounding noise in it.

They come from a stencil laid along the Hessian's own axes and scaled to its curvature, so neither
units nor correlation affect their accuracy.
"""

from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from lifetest.numerics.arrays import Array
from lifetest.numerics.climbing.optimum import Optimum, Surface

RESOLUTION = 1e-6
"""The size of the stencil's second differences: far above rounding error, yet the stencil is then
only 0.001 standard errors wide."""

FIRST_WIDTH = 1e-4
_PROBE = 1e-5


class Stencil(NamedTuple):
    """Offsets in units of the step on each axis, with the centre first.

    `(values[1:] - values[0]) @ weights` lists the gradient, the flattened Hessian and the
    rounding noise. The noise is what a point very near the centre adds to the quadratic model.
    """

    offsets: Array
    weights: Array


@cache  # every step of every climb needs it
def stencil(dimension: int) -> Stencil:
    axes = np.eye(dimension)
    pairs = list(combinations(range(dimension), 2))
    arms = np.array([*axes, *(axes[i] + axes[j] for i, j in pairs)])
    offsets = np.vstack([np.zeros(dimension), arms, -arms, np.full(dimension, _PROBE)])

    select = np.eye(len(offsets) - 1)
    forward, backward = select[: len(arms)], select[len(arms) : -1]
    gradient = (forward - backward)[:dimension] / 2
    second_differences = forward + backward
    hessian = np.zeros((dimension, dimension, len(select)))
    for i in range(dimension):
        hessian[i, i] = second_differences[i]
    for arm, (i, j) in enumerate(pairs, start=dimension):
        hessian[i, j] = hessian[j, i] = (
            second_differences[arm] - second_differences[i] - second_differences[j]
        ) / 2
    flat = hessian.reshape(dimension**2, -1)
    noise = select[-1] - _PROBE * gradient.sum(axis=0) - _PROBE**2 / 2 * flat.sum(axis=0)
    return Stencil(offsets, np.vstack([gradient, flat, noise]).T.copy())


class Quadratic(NamedTuple):
    point: Array
    width: Array  # of the stencil, along each of the axes that it was laid on
    values: Array  # on the stencil
    value: Array  # at its centre
    axes: Array  # the Hessian's eigenvectors in columns, flattest first
    gradient: Array  # along them
    curvature: Array  # minus its eigenvalues
    resolution: Array  # NaN where the stencil met a value that is not finite
    noise: Array


def quadratic_at(
    surface: Surface, point: Array, axes: Array, width: Array, rows: Array
) -> Quadratic:
    count, dimension = point.shape
    offsets, weights = stencil(dimension)
    frame = axes.transpose(0, 2, 1) * width[:, :, None]
    values = surface(point[:, None, :] + offsets @ frame, rows)
    found = (values[:, 1:] - values[:, :1]) @ weights
    gradient = found[:, :dimension] / width
    negative_hessian = found[:, dimension:-1].reshape(count, dimension, dimension)
    negative_hessian = negative_hessian / (width[:, :, None] * -width[:, None, :])
    resolution = np.maximum(1e-9 * np.abs(values[:, 0]), RESOLUTION)
    noise = np.abs(found[:, -1])
    if (
        np.count_nonzero(noise <= 1e-5 * resolution) == count
        and np.vdot(negative_hessian, negative_hessian) < 1e280
    ):
        noise = np.zeros(count)  # the usual case, in which all that follows would do just this
    else:
        largest = np.abs(found[:, dimension:-1]).max(axis=1)
        noise = noise * (noise > 1e-5 * (resolution + largest))
        # Noise calls for a wider stencil, so that it does not pass for a peak.
        resolution = np.maximum(resolution, np.minimum(1e5 * noise, 1e-2))
        broken = ~(np.abs(negative_hessian).sum(axis=(1, 2)) + noise < 1e150)  # eigh may overflow
        if broken.any():
            negative_hessian[broken], resolution[broken] = 0.0, np.nan
    curvature, turn = np.linalg.eigh(negative_hessian)
    shape = axes @ turn, project(turn, gradient), curvature
    return Quadratic(point, width, values, values[:, 0], *shape, resolution, noise)


def width_for(curvature: Array, resolution: Array) -> Array:
    resolution = resolution[:, None]
    widest = np.minimum(20 * np.sqrt(resolution), 0.5)
    return np.minimum(np.sqrt(resolution / np.abs(curvature)), widest)


def project(axes: Array, vectors: Array) -> Array:
    return np.einsum("rij,ri->rj", axes, vectors)


def combine(axes: Array, lengths: Array) -> Array:
    return np.einsum("rij,rj->ri", axes, lengths)


def derivatives_at(surface: Surface, point: Array, rows: Array) -> tuple[Array, Array]:
    """The gradient and Hessian at each point, once the stencil has settled to the curvature."""
    axes, width = Optimum.at(point).axes, np.full_like(point, FIRST_WIDTH)
    with np.errstate(all="ignore"):
        for _ in range(4):
            local = quadratic_at(surface, point, axes, width, rows)
            axes, width = local.axes, width_for(local.curvature, local.resolution)
    return combine(axes, local.gradient), -(axes * local.curvature[:, None, :]) @ axes.mT
