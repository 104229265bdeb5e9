"""Adaptive importance sampling on fixed quasi-random points, so that a result never varies."""

from functools import cache

import numpy as np
from scipy.special import logsumexp

from lifetest.numerics.arrays import Array
from lifetest.numerics.climbing.optimum import Surface
from lifetest.numerics.draws.quasirandom import sobol
from lifetest.numerics.draws.student import Student
from lifetest.numerics.draws.weighted import evened, kish_size, normalised

_PILOT_ROUNDS = 6
_PILOT_DRAWS = 512
_FINAL_SEED = _PILOT_ROUNDS  # the pilot rounds take the seeds below it


def adapted_to(surface: Surface, proposal: Student, rows: Array) -> Student:
    """The proposal, refitted in pilot rounds to the density whose log is `surface`."""
    for seed in range(_PILOT_ROUNDS):
        points, log_weights = _weighted_points(surface, proposal, rows, _PILOT_DRAWS, seed)
        weights = evened(normalised(log_weights))
        proposal = proposal.adapted(points, weights, worth=2 * kish_size(weights))
    return proposal


def importance_draws(
    surface: Surface, proposal: Student, rows: Array, count: int
) -> tuple[Array, Array]:
    """Adapt the proposal, and give points of shape (rows, count, dimension) and their weights."""
    proposal = adapted_to(surface, proposal, rows)
    points, log_weights = _weighted_points(surface, proposal, rows, count, _FINAL_SEED)
    return points, normalised(log_weights)


def log_mass(surface: Surface, proposal: Student, rows: Array, count: int) -> Array:
    """The log of the density's integral, up to a constant that only the dimension decides."""
    _, log_weights = _weighted_points(surface, proposal, rows, count, _FINAL_SEED)
    log_mean_weight = logsumexp(log_weights, axis=1) - np.log(count)
    return log_mean_weight + np.linalg.slogdet(proposal.root).logabsdet


def _weighted_points(
    surface: Surface, proposal: Student, rows: Array, count: int, seed: int
) -> tuple[Array, Array]:
    """Points from the proposal, and the logs of their importance weights."""
    z = _standard_points(count, proposal.centre.shape[1], seed)
    points = _with_fixed_signs(proposal).place(z)
    return points, surface(points, rows) - Student.log_density(z)


def _with_fixed_signs(proposal: Student) -> Student:
    """The same distribution, with each axis turned to face one way.

    Rounding decides which way an eigenvector points, and so where the fixed points would fall.
    """
    dimension = proposal.centre.shape[1]
    oblique = np.exp(np.arange(dimension) / np.pi)  # no axis is likely to be square to it
    signs = np.copysign(1.0, oblique @ proposal.root)
    bend = None if proposal.bend is None else proposal.bend * signs
    return Student(proposal.centre, proposal.root * signs[:, None], bend)


# Cached because t quantiles are slow: without it `importance_draws` takes 4.8 ms, not 1.1.
@cache
def _standard_points(count: int, dimension: int, seed: int) -> Array:
    return Student.from_uniform(sobol(1, count, dimension, np.random.default_rng(seed)))
