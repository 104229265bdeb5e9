"""Adaptive importance sampling on fixed quasi-random points, so that a result never varies."""

from functools import cache

import numpy as np
from scipy.special import logsumexp

from lifetest.numerics.arrays import Array
from lifetest.numerics.climbing.optimum import Surface
from lifetest.numerics.draws.quasirandom import sobol
from lifetest.numerics.draws.student import Student
from lifetest.numerics.draws.weighted import evened, kish_size, normalised

_PILOT_ROUNDS, _PILOT = 6, 512


@cache
def _points(count: int, dimension: int, seed: int) -> Array:
    return Student.from_uniform(sobol(1, count, dimension, np.random.default_rng(seed)))


def adapted_to(surface: Surface, proposal: Student, rows: Array) -> Student:
    """The proposal, refitted in pilot rounds to the density whose log is `surface`."""
    for done in range(_PILOT_ROUNDS):
        points, log_weights = _weighed(surface, proposal, rows, _PILOT, done)
        capped = evened(normalised(log_weights))
        proposal = proposal.adapted(points, capped, 2 * kish_size(capped))
    return proposal


def importance_draws(
    surface: Surface, proposal: Student, rows: Array, count: int
) -> tuple[Array, Array]:
    """Points (rows, count, dimension) and their weights."""
    points, log_weights = _weighed(surface, adapted_to(surface, proposal, rows), rows, count)
    return points, normalised(log_weights)


def log_mass(surface: Surface, proposal: Student, rows: Array, count: int) -> Array:
    """The log of the density's integral, up to a constant that only the dimension decides."""
    total = logsumexp(_weighed(surface, proposal, rows, count)[1], axis=1)
    return total - np.log(count) + np.linalg.slogdet(proposal.root)[1]


def _weighed(
    surface: Surface, proposal: Student, rows: Array, count: int, seed: int = _PILOT_ROUNDS
) -> tuple[Array, Array]:
    dimension = proposal.centre.shape[1]
    # Rounding decides which way an eigenvector points, so each axis is turned to face one way.
    ways = np.copysign(1.0, np.exp(np.arange(dimension) / np.pi) @ proposal.root)
    bend = None if proposal.bend is None else proposal.bend * ways
    turned = Student(proposal.centre, proposal.root * ways[:, None], bend)
    points = turned.place(z := _points(count, dimension, seed))
    return points, surface(points, rows) - Student.log_density(z)
