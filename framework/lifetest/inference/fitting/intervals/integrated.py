"""Limits from the likelihood itself, integrated over the parameters (Pitman, 1939).

Where an end of the support is estimated, the estimates are not normal and the likelihood ratio is
not χ². But the likelihood, as a density that is flat in a threshold and in the logs of the other
parameters, still gives limits that hold: exactly for a location and a scale, and otherwise in
large samples (Chernozhukov and Hong, 2004). The integrals are found by importance sampling.
"""

from collections.abc import Sequence
from functools import cached_property

import attrs
import numpy as np

from lifetest.core.families.distribution import domains
from lifetest.core.families.gaps import with_barrier
from lifetest.core.families.space import Space
from lifetest.core.formulas.support import LOW
from lifetest.core.quantities.quantity import Quantity
from lifetest.inference.fitting.problem import Problem, Solution
from lifetest.inference.fitting.search.grid import grid_centre
from lifetest.numerics.arrays import Array, chunks
from lifetest.numerics.climbing.multistart import highest
from lifetest.numerics.climbing.newton import climb
from lifetest.numerics.climbing.optimum import Surface
from lifetest.numerics.draws.adaptive import importance_draws
from lifetest.numerics.draws.student import Student
from lifetest.numerics.draws.weighted import Weighted, kish_size

_DRAWS = 4096
_FEWEST_DRAWS = 512  # for a record so long that the usual number would exceed `_MOST_WORK`
_MOST_WORK = 8_000_000  # draws × rows of the record
_BLOCK = 100  # samples whose draws are worked on together
_SPREAD = 5.0  # of a normal weight on each log scale, which keeps a ridge's mass finite
_LEAST_SIZE = 30  # effective draws, below which there are no limits
_LEAST_CURVATURE = 0.1  # of the first proposal, so that a flat axis still has a finite width


@attrs.frozen(eq=False, slots=False)
class IntegratedLikelihood:
    """The integrated likelihoods of a batch of fits. It draws only when a quantile is asked for."""

    problem: Problem
    solution: Solution
    is_for_all: bool = False
    """Whether to draw for every sample with an estimate, and not only for those in need."""

    @cached_property
    def is_needed(self) -> Array:
        """For each sample, whether an estimated end of the support spoils the usual limits."""
        problem = self.problem
        solution = self.solution
        has_low_end = any(end.side == LOW for end in problem.moving_ends)
        has_threshold = has_low_end or problem.inner_ends is not None
        is_irregular = has_threshold | solution.irregular.any(axis=1)
        can_integrate = problem.theory.has_information and problem.space.dimension > 0
        return solution.converged & is_irregular & can_integrate

    @cached_property
    def has_end_on_data(self) -> Array:
        """For each sample, whether an end within a model rests on the data."""
        if self.problem.inner_ends is None:
            return np.zeros(len(self.solution.values), dtype=bool)
        return self.solution.irregular.any(axis=1) & self.is_needed

    def quantiles(self, quantity: Quantity, shares: Sequence[float]) -> Array:
        """A quantity's quantiles (shares, samples); NaN for a sample that is not drawn for."""
        quantiles = np.full((len(shares), len(self.solution.values)), np.nan)
        if not self._is_drawn.any():
            return quantiles
        rows, values, weights = self._draws
        for part in chunks(len(rows), _BLOCK):
            draws = quantity.at(self.problem.family, values[part])
            weighted = Weighted(draws[:, None], weights[part, None])
            quantiles[:, rows[part]] = weighted.quantiles(np.array(shares)).T
        return quantiles

    @property
    def _is_drawn(self) -> Array:
        if self.is_for_all:
            return self.solution.converged & (self.problem.space.dimension > 0)
        return self.is_needed

    @cached_property
    def _draws(self) -> tuple[Array, Array, Array]:
        """The rows that need draws, with their parameter values and their weights."""
        rows = np.flatnonzero(self._is_drawn)
        blocks = [
            _draw(self.problem, self.solution, rows[part]) for part in chunks(len(rows), _BLOCK)
        ]
        values, weights = zip(*blocks, strict=True)
        return rows, np.concatenate(values), np.concatenate(weights)


def _draw(problem: Problem, solution: Solution, rows: Array) -> tuple[Array, Array]:
    """Parameter values (rows, draws, parameters) and their weights; NaN where they are too few."""
    samples = problem.samples
    space = problem.space
    for end in problem.moving_ends:
        space = space.clear_of(end, samples)
    count = _DRAWS if samples.time.shape[1] * _DRAWS < _MOST_WORK else _FEWEST_DRAWS
    with np.errstate(all="ignore"):
        # An estimate that lies on the data has no finite coordinate.
        peak = space.points(solution.values[rows, None], rows)
        peak = np.where(np.isfinite(peak), peak, grid_centre(space, samples, rows))
        centre = np.zeros((len(samples), space.dimension))
        centre[rows] = peak[:, 0]
        log_density = _log_density(problem, space, centre)
        proposal = _proposal(with_barrier(log_density, space, samples, 1.0), peak, rows)
        points, weights = importance_draws(log_density, proposal, rows, count)
        values = space.values(points, rows)
    is_sound = kish_size(weights) > _LEAST_SIZE
    values = np.where(is_sound[:, None, None], values, np.nan)
    weights = np.where(is_sound[:, None], weights, 1 / count)
    return values, weights


def _log_density(problem: Problem, space: Space, centre: Array) -> Surface:
    """The objective plus the log of the weight that it is integrated with, on the coordinates."""
    is_flat, is_flat_in_log = _flat_parameters(problem, space)
    objective = problem.surface(space)

    def log_density(points: Array, rows: Array) -> Array:
        log_slopes = space.log_slopes(points, rows)  # the Jacobian of a flat weight
        weak_normal = -(((points - centre[rows, None]) / _SPREAD) ** 2) / 2
        log_weights = np.where(is_flat, log_slopes, weak_normal)
        if is_flat_in_log.any():
            logs = np.log(space.values(points, rows)[..., space.columns])
            log_weights = np.where(is_flat_in_log, log_slopes - logs, log_weights)
        total = objective(points, rows) + log_weights.sum(axis=2)
        return np.where(total < np.inf, total, -np.inf)

    return log_density


def _flat_parameters(problem: Problem, space: Space) -> tuple[Array, Array]:
    """For each free parameter, whether the weight is flat in it, and whether flat in its log."""
    placing_ends = [end.parameter for end in problem.moving_ends] + (problem.inner_ends or [])
    is_flat = np.zeros(space.dimension, dtype=bool)
    is_flat_in_log = np.zeros(space.dimension, dtype=bool)
    for i, name in enumerate(space.links):
        domain = domains(problem.family)[name]
        is_location = name in placing_ends and domain.is_threshold
        is_share = np.isfinite([domain.low, domain.high]).all()
        if is_location or is_share or domain.closed:
            is_flat[i] = True
        elif name in placing_ends and domain.low == 0:
            is_flat_in_log[i] = True  # a scale, though its coordinate is the log of its gap
    return is_flat, is_flat_in_log


def _proposal(log_density: Surface, peak: Array, rows: Array) -> Student:
    """A t distribution at the mode, which is sought from the best of some points around `peak`."""
    dimension = peak.shape[-1]
    along_axes = [sign * size * np.eye(dimension) for sign in (-1, 1) for size in (1e-2, 0.1, 1, 3)]
    scattered = np.random.default_rng(0).normal(0, 0.03, (24, dimension))
    starts = peak + np.vstack([*along_axes, scattered])
    best = highest(log_density, starts, rows, 1)[:, 0]
    mode = climb(log_density, best, rows, max_steps=60)
    curvature = np.maximum(np.abs(mode.curvature), _LEAST_CURVATURE)
    return Student(mode.point, mode.axes / np.sqrt(curvature)[:, None])
