"""A surface's slope and curvature at a point, and the rounding noise in it.

They come from a stencil laid along the Hessian's own axes and scaled to its curvature, so neither
units nor correlation affect their accuracy.
"""

from typing import NamedTuple

import numpy as np

from lifetest.numerics.arrays import Array
from lifetest.numerics.climbing.stencil import stencil
from lifetest.numerics.climbing.summit import Summit, Surface

RESOLUTION = 1e-6
"""The size of the stencil's second differences: far above rounding error, yet the stencil is then
only 0.001 standard errors wide."""

FIRST_WIDTH = 1e-4


class Survey(NamedTuple):
    point: Array
    width: Array  # of the stencil, along each of the axes that it was laid on
    values: Array  # on the stencil
    value: Array  # at its centre
    axes: Array  # the Hessian's eigenvectors in columns, flattest first
    slope: Array  # along them
    curvature: Array  # minus its eigenvalues
    resolution: Array  # NaN where the stencil met a value that is not finite
    noise: Array


def survey(surface: Surface, point: Array, axes: Array, width: Array, rows: Array) -> Survey:
    count, dimension = point.shape
    offsets, weights = stencil(dimension)
    frame = axes.transpose(0, 2, 1) * width[:, :, None]
    values = surface(point[:, None, :] + offsets @ frame, rows)
    found = (values[:, 1:] - values[:, :1]) @ weights
    gradient = found[:, :dimension] / width
    bend = found[:, dimension:-1].reshape(count, dimension, dimension)
    bend = bend / (width[:, :, None] * -width[:, None, :])
    resolution = np.maximum(1e-9 * np.abs(values[:, 0]), RESOLUTION)
    noise = np.abs(found[:, -1])
    if np.count_nonzero(noise <= 1e-5 * resolution) == count and np.vdot(bend, bend) < 1e280:
        noise = np.zeros(count)  # the usual case, in which all that follows would do just this
    else:
        largest = np.abs(found[:, dimension:-1]).max(axis=1)
        noise = noise * (noise > 1e-5 * (resolution + largest))
        # Noise calls for a wider stencil, so that it does not pass for a peak.
        resolution = np.maximum(resolution, np.minimum(1e5 * noise, 1e-2))
        broken = ~(np.abs(bend).sum(axis=(1, 2)) + noise < 1e150)  # eigh may overflow
        if broken.any():
            bend[broken], resolution[broken] = 0.0, np.nan
    curvature, turn = np.linalg.eigh(bend)
    shape = axes @ turn, project(turn, gradient), curvature
    return Survey(point, width, values, values[:, 0], *shape, resolution, noise)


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
    axes, width = Summit.at(point).axes, np.full_like(point, FIRST_WIDTH)
    with np.errstate(all="ignore"):
        for _ in range(4):
            seen = survey(surface, point, axes, width, rows)
            axes, width = seen.axes, width_for(seen.curvature, seen.resolution)
    return combine(axes, seen.slope), -(axes * seen.curvature[:, None, :]) @ axes.mT
