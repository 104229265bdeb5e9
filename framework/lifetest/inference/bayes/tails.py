"""Follows a posterior's ridges far beyond any draw, to see whether an integral over it converges.

Each coordinate is pushed outwards in both directions while the others are re-maximised, as for a
profile likelihood. An integrand that then falls no faster than 1/distance has an infinite integral.
Draws cannot show this: the mass at fault may lie where no sampler ever goes.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lifetest.contracts.prior import per_sample
from lifetest.core.formulas.family import formulas_of
from lifetest.inference.bayes.log_posterior import LogPosterior
from lifetest.numerics.arrays import Array
from lifetest.numerics.climbing.multistart import highest
from lifetest.numerics.climbing.newton import climb
from lifetest.numerics.climbing.optimum import Termination

_DISTANCES = np.array([1.0, 2, 4, 8, 12, 18, 27, 50, 100, 250, 600])
"""From the mode, in a coordinate that is mostly a logarithm. Floats end at exp(709)."""
_NEAR_STEPS = 7  # how many of them a formula that was not read can be followed for
_SLOWEST_FALL = 1.25  # the power of distance, with a margin above 1

# A path is far out once it has gone this far, or its log-density has dropped this much.
_FAR_DISTANCE = 12
_FAR_DROP = 50
_CLEAR_DROP = 3  # in log-density, over one step

_AMPLE_FAILURE_TIMES = 10
_REPRESENTATIVES = 16  # samples with so many, which are checked for a whole batch
_GRID_STEP = 0.05  # of a sum along a ridge


class Ridges(NamedTuple):
    """The paths from some samples' modes. Path 2i lowers coordinate i, and 2i + 1 raises it."""

    rows: Array  # the samples
    points: Array  # (rows, paths, distances, dimension)
    log_density: Array  # (rows, paths, distances), less the mode's; NaN once a path has ended


def follow_ridges(density: LogPosterior, rows: Array, steps: int = len(_DISTANCES)) -> Ridges:
    """Follow every path of the samples in `rows`, for the first `steps` of the distances."""
    target = density.target
    dimension = target.dimension
    path_count = 2 * dimension
    points = np.zeros((len(rows), path_count, steps, dimension))
    log_density = np.full((len(rows), path_count, steps), np.nan)

    # All paths of all samples climb as one batch, so these arrays have a row for each pair.
    sample_of = np.repeat(rows, path_count)
    path_of = np.tile(np.arange(path_count), len(rows))
    direction = 2 * (path_of % 2) - 1
    # Rolling the coordinates puts the pushed one first.
    roll = (path_of[:, None] // 2 + np.arange(dimension)) % dimension
    unroll = np.argsort(roll, axis=1)[:, None, :]
    mode = np.take_along_axis(density.mode.point[sample_of], roll, axis=1)
    pushed = mode[:, 0]
    others = mode[:, 1:].copy()
    heading = np.zeros_like(others)  # how far the others moved, for each unit of the last push

    def whole_points(others: Array, climbs: Array) -> Array:
        first = np.broadcast_to(pushed[climbs, None, None], (*others.shape[:2], 1))
        return np.take_along_axis(np.concatenate([first, others], axis=2), unroll[climbs], axis=2)

    def surface(others: Array, climbs: Array) -> Array:
        return target.log_density(whole_points(others, climbs), sample_of[climbs])

    active = np.arange(len(sample_of))
    for step, stride in enumerate(np.diff(_DISTANCES[:steps], prepend=0)):
        pushed = pushed + stride * direction
        # The others may keep their heading, keep half of it, or stay where they are.
        moves = stride * heading[active, None, :] * [[1.0], [0.5], [0.0]]
        start = highest(surface, others[active, None, :] + moves, active, 1)[:, 0]
        optimum = climb(surface, start, active, max_steps=40)
        heading[active] = (optimum.point - others[active]) / stride
        others[active] = optimum.point

        height = optimum.value - density.mode.value[sample_of[active]]
        is_on_ridge = optimum.termination <= Termination.LEVEL  # at a maximum, or on the level
        goes_on = is_on_ridge & (height > -1e9)
        active = active[goes_on]
        if not active.size:
            break
        row, path = np.divmod(active, path_count)
        points[row, path, step] = whole_points(others[active, None], active)[:, 0]
        log_density[row, path, step] = height[goes_on]
    return Ridges(rows, points, log_density)


def improper_paths(density: LogPosterior) -> Array:
    """For each sample and path, whether the posterior's mass is infinite, or nearly, that way."""
    target = density.target
    is_improper = np.zeros((len(target), 2 * target.dimension), dtype=bool)

    def check(rows: Array) -> None:
        if rows.size:
            steps = len(_DISTANCES) if formulas_of(target.family).is_smooth else _NEAR_STEPS
            is_improper[rows] = _never_dies_away(follow_ridges(density, rows, steps).log_density)

    # A proper prior keeps the posterior proper, so only a flat tail needs the costly check.
    is_suspect = _has_flat_prior(density)
    # With many distinct failure times, propriety is a matter of the family and the priors. So a
    # few such samples speak for the rest of a batch, unless one of them is improper.
    is_ample = is_suspect & _has_ample_data(density)
    representatives, represented = np.split(np.flatnonzero(is_ample), [_REPRESENTATIVES])
    check(np.concatenate([np.flatnonzero(is_suspect & ~is_ample), representatives]))
    if is_improper[representatives].any():
        check(represented)
    return is_improper


def diverges(ridges: Ridges, log_integrand: Callable[[Array], Array]) -> Array:
    """For each sample, whether the posterior mean of exp(log_integrand(points)) is infinite."""
    with np.errstate(all="ignore"):
        tilted = _tilted(ridges, log_integrand)
        # An overflow stands for at least exp(709), which such a density cannot make up for.
        overflows = np.isposinf(tilted) & (ridges.log_density > -600)
        # Each path is judged by its last step before any value that is not finite.
        last = np.cumprod(np.isfinite(tilted), axis=2).sum(axis=2, keepdims=True) - 1
        before = np.maximum(last - 1, 0)
        rise = np.take_along_axis(tilted, last, 2) - np.take_along_axis(tilted, before, 2)
        last_height = np.take_along_axis(ridges.log_density, last, 2)
        is_far_out = (_DISTANCES[last] >= _FAR_DISTANCE) | (last_height < -_FAR_DROP)
    has_heavy_tail = (last > 0) & is_far_out & _falls_slowly(rise, before, last)
    return (has_heavy_tail | overflows).any(axis=(1, 2))


def unreached(
    density: LogPosterior,
    ridges: Ridges,
    draws: Array,
    weights: Array,
    log_integrand: Callable[[Array], Array],
) -> Array:
    """Roughly, the part of the mean of exp(log_integrand) that lies on ridges beyond all draws.

    A ridge is taken to be as wide all along as it is at the mode.
    """
    count, path_count = ridges.points.shape[:2]
    tilted = _tilted(ridges, log_integrand)
    tilted = np.where(np.isfinite(tilted), tilted, -np.inf)  # `diverges` judges an overflow
    offsets = np.where(weights[..., None] > 0, draws - density.mode.point[:, None], 0.0)
    reach_down = -np.nanmin(offsets, axis=1)
    reach_up = np.nanmax(offsets, axis=1)
    reach = np.stack([reach_down, reach_up], axis=2).reshape(count, path_count)
    sd = np.linalg.norm(density.target.approximation.root, axis=2).repeat(2, axis=1)

    grid = np.arange(1, _DISTANCES[_NEAR_STEPS], _GRID_STEP)
    missed = np.zeros((count, path_count))
    for path in np.ndindex(count, path_count):
        beyond = grid[grid > reach[path]]
        heights = np.interp(beyond, _DISTANCES, np.maximum(tilted[path], -1e3))
        # By Laplace's method, the whole mass is √(2π) · sd times the density at the mode.
        missed[path] = np.exp(heights).sum() * _GRID_STEP / (np.sqrt(2 * np.pi) * sd[path])
    return missed.max(axis=1)


def _tilted(ridges: Ridges, log_integrand: Callable[[Array], Array]) -> Array:
    """The log of the density times the integrand, along the ridges."""
    points = ridges.points.reshape(len(ridges.points), -1, ridges.points.shape[-1])
    return ridges.log_density + log_integrand(points).reshape(ridges.log_density.shape)


def _never_dies_away(log_density: Array) -> Array:
    """For each sample and path, whether the density is level on the way, or at the end."""
    rises = np.diff(log_density, axis=2)  # rise i leads from distance i to distance i + 1

    # The floats may run out along a level path; only a clear fall further on acquits it.
    midway = _NEAR_STEPS - 3
    is_level_midway = _falls_slowly(rises[..., midway], midway, midway + 1)
    falls_later = (rises[..., midway + 1 :] < -_CLEAR_DROP).any(axis=2)

    # A density may also fall at first, and then turn.
    last = np.isfinite(rises).sum(axis=2, keepdims=True) - 1
    last_rise = np.take_along_axis(rises, last, 2)
    is_level_at_end = (last >= _NEAR_STEPS - 1) & _falls_slowly(last_rise, last, last + 1)
    return (is_level_midway & ~falls_later) | is_level_at_end[..., 0]


def _falls_slowly(rise: Array, start: Array | int, end: Array | int) -> Array:
    """Whether a log-integrand's rise between two of the distances leaves too heavy a tail."""
    return rise > -_SLOWEST_FALL * np.log(_DISTANCES[end] / _DISTANCES[start])


def _has_flat_prior(density: LogPosterior) -> Array:
    """For each sample, whether any prior may fail to die away in a tail."""
    target = density.target
    if set(target.names) != target.priors.keys():
        return np.ones(len(target), dtype=bool)  # a joint prior may be flat along any curve
    is_flat = np.zeros(len(target), dtype=bool)
    for i, name in enumerate(target.names):
        if density.frame and name in density.frame.names:
            continue  # a default prior is proper
        coordinates = density.mode.point[:, [i]] + np.array([-12, 12, -18, 18])
        far, farther = np.split(target.log_prior(name, coordinates), 2, axis=1)
        is_flat |= (farther > far - 1).any(axis=1)
    return is_flat


def _has_ample_data(density: LogPosterior) -> Array:
    """For each sample, whether it has many distinct failure times, and the priors of the rest."""
    samples = density.samples
    if any(per_sample(prior) for prior in density.priors.values()):
        return np.zeros(len(samples), dtype=bool)
    is_new_time = np.diff(samples.time, prepend=0) > 0
    failure_times = ((samples.failed > 0) & is_new_time).sum(axis=1)
    return (failure_times >= _AMPLE_FAILURE_TIMES) & (samples.first_failure > 0)
