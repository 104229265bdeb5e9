"""Derivatives and Laplace integrals of surfaces whose coordinates are in standard errors."""

from typing import NamedTuple

import numpy as np

from lifetest.numerics.arrays import Array
from lifetest.numerics.climbing.newton import climb
from lifetest.numerics.climbing.optimum import Surface, Termination

_STEP = 0.01


class Slopes(NamedTuple):
    value: Array
    first: Array
    second: Array


class Peak(NamedTuple):
    """NaN in a row that has none. L Lᵀ is the inverse of minus the Hessian, for L = `root`."""

    point: Array
    root: Array
    value: Array


def slopes_along(surface: Surface, points: Array, directions: Array) -> Slopes:
    """At points (rows, k, d), along each of the directions (rows or 1, m, d), to fourth order."""
    count, k, dimension = points.shape
    offsets = np.concatenate([step * _STEP * directions for step in (-2, -1, 1, 2)], axis=1)
    offsets = np.concatenate([np.zeros_like(offsets[:, :1]), offsets], axis=1)
    stencil = (points[:, :, None] + offsets[:, None]).reshape(count, -1, dimension)
    values = surface(stencil, np.arange(count)).reshape(count, k, -1)
    far_back, back, on, far_on = np.split(values[..., 1:] - values[..., :1], 4, axis=-1)
    first = (8 * (on - back) - (far_on - far_back)) / (12 * _STEP)
    second = (16 * (on + back) - (far_on + far_back)) / (12 * _STEP**2)
    return Slopes(values[..., 0], first, second)


def polished(surface: Surface, point: Array, root: Array) -> Peak:
    """A peak and its curvature to more digits than a climb needs, as differences of them do."""
    dimension = point.shape[1]
    i, j = np.triu_indices(dimension, 1)
    unit = np.eye(dimension)
    for _ in range(2):
        directions = np.vstack([unit, unit[i] + unit[j]]) @ root.mT
        value, first, second = (a[:, 0] for a in slopes_along(surface, point[:, None], directions))
        hessian = second[:, :dimension, None] * unit
        mixed = (second[:, dimension:] - second[:, i] - second[:, j]) / 2
        hessian[:, i, j] = hessian[:, j, i] = mixed
        known = np.isfinite(hessian).all(axis=(1, 2), keepdims=True)
        curvature, axes = np.linalg.eigh(np.where(known, -hessian, 0.0))
        turn = axes / np.sqrt(np.where(curvature > 0, curvature, np.nan))[:, None]
        root, step = root @ turn, turn.mT @ first[:, :dimension, None]
        point, value = point + (root @ step)[..., 0], value + (step**2).sum(axis=(1, 2)) / 2
    return Peak(point, root, value)


def log_integral(surface: Surface, count: int, dimension: int) -> Array:
    """Laplace's log ∫ exp(surface), less a constant, about a peak that is reached from 0."""
    optimum = climb(surface, np.zeros((count, dimension)), np.arange(count))
    peak = polished(surface, optimum.point, optimum.root)
    found = (optimum.termination == Termination.MAXIMUM) & np.isfinite(peak.value)
    volume = np.linalg.slogdet(np.where(found[:, None, None], peak.root, 0.0)).logabsdet
    return np.where(found, peak.value + volume, np.nan)
