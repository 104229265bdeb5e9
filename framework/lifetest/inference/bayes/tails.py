"""Follows a posterior's ridges far beyond any draw, to see whether an integral over it converges.

Each coordinate is pushed outwards in both directions while the others are re-maximised. An
integrand that then falls no faster than 1/distance has an infinite integral. Draws cannot show
this: the mass at fault may lie where no sampler ever goes.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lifetest.contracts.prior import per_sample
from lifetest.core.formulas.family import formulas_of
from lifetest.inference.bayes.density import Density
from lifetest.numerics.arrays import Array
from lifetest.numerics.climbing.multistart import highest
from lifetest.numerics.climbing.newton import climb
from lifetest.numerics.climbing.optimum import Termination

_DISTANCES = np.array([1.0, 2, 4, 8, 12, 18, 27, 50, 100, 250, 600])
_NEAR = 7  # how many of them a formula that was not read can be followed for
_AMPLE, _REPRESENTATIVES = 10, 16
_STEP = 0.05  # of a sum along a ridge
_SLOWEST_FALL = 1.25  # the power of distance, with a margin above 1


class Ridges(NamedTuple):
    """Arrays (rows, paths, distances, ...); path 2i lowers coordinate i and 2i + 1 raises it."""

    rows: Array
    points: Array
    log_density: Array  # relative to the mode; NaN once a path can go no further


def follow_ridges(density: Density, rows: Array, steps: int = len(_DISTANCES)) -> Ridges:
    target = density.target
    shape = (len(rows), 2 * target.dimension, steps)
    points, log_density = np.zeros((*shape, target.dimension)), np.full(shape, np.nan)
    owner = np.repeat(rows, 2 * target.dimension)
    path = np.tile(np.arange(2 * target.dimension), len(rows))
    # Rolling the coordinates puts the pushed one first, so that all paths climb as one batch.
    order = (path[:, None] // 2 + np.arange(target.dimension)) % target.dimension
    unroll = np.argsort(order, axis=1)[:, None, :]
    mode = np.take_along_axis(density.mode.point[owner], order, axis=1)
    pushed, others, heading = mode[:, 0], mode[:, 1:].copy(), np.zeros_like(mode[:, 1:])

    def whole(rest: Array, which: Array) -> Array:
        first = np.broadcast_to(pushed[which, None, None], (*rest.shape[:2], 1))
        return np.take_along_axis(np.concatenate([first, rest], axis=2), unroll[which], axis=2)

    def surface(rest: Array, which: Array) -> Array:
        return target.log_density(whole(rest, which), owner[which])

    going = np.arange(len(owner))
    for step, stride in enumerate(np.diff(_DISTANCES[:steps], prepend=0)):
        pushed = pushed + stride * (2 * (path % 2) - 1)
        guesses = others[going, None, :] + stride * heading[going, None, :] * [[1.0], [0.5], [0.0]]
        optimum = climb(surface, highest(surface, guesses, going, 1)[:, 0], going, max_steps=40)
        fall = optimum.value - density.mode.value[owner[going]]
        heading[going], others[going] = (optimum.point - others[going]) / stride, optimum.point
        sound = (optimum.termination <= Termination.LEVEL) & (fall > -1e9)
        going = going[sound]
        if not going.size:
            break
        place = going // shape[1], going % shape[1], step
        points[place], log_density[place] = whole(others[going, None], going)[:, 0], fall[sound]
    return Ridges(rows, points, log_density)


def improper_paths(density: Density) -> Array:
    """(samples, paths): whether the posterior's own mass is infinite, or as good as, that way."""
    target = density.target
    improper = np.zeros((len(target), 2 * target.dimension), dtype=bool)

    def check(rows: Array) -> None:
        if not rows.size:
            return
        steps = len(_DISTANCES) if formulas_of(target.family).is_smooth else _NEAR
        improper[rows] = _never_dies(follow_ridges(density, rows, steps).log_density)

    # With many distinct failure times, propriety is a matter of the family and the priors. So a
    # few such samples speak for the rest of a batch, unless one of them is improper.
    flat, samples = _has_flat_prior(density), target.samples
    distinct = ((samples.failed > 0) & (np.diff(samples.time, prepend=0) > 0)).sum(axis=1)
    ample = flat & (distinct >= _AMPLE) & (samples.first_failure > 0)
    ample &= not any(per_sample(prior) for prior in target.priors.values())
    representatives, rest = np.split(np.flatnonzero(ample), [_REPRESENTATIVES])
    check(np.concatenate([np.flatnonzero(flat & ~ample), representatives]))
    if improper[representatives].any():
        check(rest)
    return improper


def diverges(ridges: Ridges, log_integrand: Callable[[Array], Array]) -> Array:
    """For each sample, whether the posterior mean of exp(log_integrand(points)) is infinite."""
    count, _, steps, dimension = ridges.points.shape
    with np.errstate(all="ignore"):
        extra = log_integrand(ridges.points.reshape(count, -1, dimension))
        tilted = ridges.log_density + extra.reshape(ridges.log_density.shape)
        # An overflow stands for at least exp(709), which such a density cannot make up for.
        overflows = np.isposinf(tilted) & (ridges.log_density > -600)
        last = np.cumprod(np.isfinite(tilted), axis=2).sum(axis=2, keepdims=True) - 1
        before = np.maximum(last - 1, 0)
        rise = np.take_along_axis(tilted, last, 2) - np.take_along_axis(tilted, before, 2)
        far_out = (_DISTANCES[:steps][last] >= 12) | (
            np.take_along_axis(ridges.log_density, last, 2) < -50
        )
    return ((last > 0) & far_out & _falls_slowly(rise, before, last) | overflows).any(axis=(1, 2))


def unreached(
    density: Density,
    ridges: Ridges,
    draws: Array,
    weights: Array,
    log_integrand: Callable[[Array], Array],
) -> Array:
    """Roughly, the part of the mean of exp(log_integrand) that lies on ridges beyond all draws.

    A ridge is taken to be as wide all along as it is at the mode.
    """
    count, paths, _, dimension = ridges.points.shape
    extra = log_integrand(ridges.points.reshape(count, -1, dimension))
    tilted = ridges.log_density + extra.reshape(count, paths, -1)
    tilted = np.where(np.isfinite(tilted), tilted, -np.inf)  # `diverges` judges an overflow
    offsets = np.where(weights[..., None] > 0, draws - density.mode.point[:, None], 0.0)
    reach = np.stack([-np.nanmin(offsets, 1), np.nanmax(offsets, 1)], 2).reshape(count, paths)
    spread = np.linalg.norm(density.target.approximation.root, axis=2).repeat(2, axis=1)
    found, grid = np.zeros((count, paths)), np.arange(1, _DISTANCES[_NEAR], _STEP)
    for at in np.ndindex(count, paths):
        heights = np.interp(grid[grid > reach[at]], _DISTANCES, np.maximum(tilted[at], -1e3))
        found[at] = np.exp(heights).sum() * _STEP / (np.sqrt(2 * np.pi) * spread[at])
    return found.max(axis=1)


def _never_dies(heights: Array) -> Array:
    """A density may stay level for a long way and then fall, or fall and then turn."""
    changes = np.diff(heights, axis=2)
    # The floats may run out along a level path; only a clear fall further on acquits it.
    level = _falls_slowly(changes[..., _NEAR - 3], _NEAR - 3, _NEAR - 2)
    level &= ~(changes[..., _NEAR - 2 :] < -3).any(axis=2)
    last = np.isfinite(changes).sum(axis=2, keepdims=True) - 1
    turns = (last >= _NEAR - 1) & _falls_slowly(
        np.take_along_axis(changes, last, 2), last, last + 1
    )
    return level | turns[..., 0]


def _falls_slowly(rise: Array, start: Array | int, end: Array | int) -> Array:
    return rise > -_SLOWEST_FALL * np.log(_DISTANCES[end] / _DISTANCES[start])


def _has_flat_prior(density: Density) -> Array:
    """A proper prior keeps the posterior proper, so only a flat tail needs the costly check."""
    target = density.target
    if set(target.names) != target.priors.keys():
        return np.ones(len(target), dtype=bool)  # a joint prior may be flat along any curve
    flat = np.zeros(len(target), dtype=bool)
    for i, name in enumerate(target.names):
        if density.frame and name in density.frame.names:
            continue  # a default prior is proper
        coordinates = density.mode.point[:, [i]] + np.array([-12, 12, -18, 18])
        prior = target.log_prior(name, coordinates)
        flat |= (prior[:, 2:] > prior[:, :2] - 1).any(axis=1)
    return flat
