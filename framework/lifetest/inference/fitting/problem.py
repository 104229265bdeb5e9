"""What is to be maximised for a batch of samples, and what was found."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Self

import attrs
import numpy as np

from lifetest.contracts.estimator import Estimator, require_handled, theory_of
from lifetest.contracts.method import Method
from lifetest.core.composer import evaluate
from lifetest.core.families.distribution import Distribution, domains, members
from lifetest.core.families.location_scale import location_scale_of
from lifetest.core.families.space import MovingEnd, Space, moving_ends
from lifetest.core.families.traits import causes_of, conditions_of, structure_of
from lifetest.core.families.units import space_for
from lifetest.core.formulas.support import span_of
from lifetest.core.records.batch import SampleBatch
from lifetest.core.records.extras import CONDITION
from lifetest.core.theory import Theory
from lifetest.inference.fitting.search.spikes import Spikes, spikes_of, without_spikes
from lifetest.inference.results.documents import Uncached
from lifetest.numerics.arrays import Array, Rows
from lifetest.numerics.climbing.optimum import Guarded, Surface, Termination

ESTIMATED = ("converged", "local_maximum")
"""The statuses of a fit that has estimates."""

_STATUSES = np.full(Termination.COUNT, "failed", dtype="U10")
_STATUSES[Termination.MAXIMUM] = "converged"
_STATUSES[[Termination.LEVEL, Termination.INFINITE]] = "no_maximum"


@attrs.frozen(eq=False, slots=False)
class Problem(Uncached):
    samples: SampleBatch
    family: type[Distribution]
    estimator: Estimator | Method
    fixed: dict[str, float]

    def __attrs_post_init__(self) -> None:
        if not self.theory.is_likelihood:
            require_handled(self.estimator, self.family, self.samples, "mle")

    @cached_property
    def theory(self) -> Theory:
        return theory_of(self.estimator)

    @cached_property
    def rows(self) -> SampleBatch:
        """The samples as the estimator's objective sees them."""
        return self.theory.rows_of(self.samples)

    @cached_property
    def space(self) -> Space:
        return space_for(self.family, self.fixed, self.samples)

    @cached_property
    def moving_ends(self) -> list[MovingEnd]:
        return moving_ends(self.family, self.fixed)

    @cached_property
    def inner_ends(self) -> list[str] | None:
        """If a model has ends of support within it, the free parameters that place them."""
        names = structure_of(self.family).inner_ends
        return None if names is None else [name for name in names if name not in self.fixed]

    @property
    def is_regular(self) -> bool:
        """Whether no end of a support is estimated."""
        return not self.moving_ends and self.inner_ends is None

    @cached_property
    def closed_ends(self) -> list[tuple[str, float]]:
        """Each free parameter with each end of its range that is a member."""
        free = ((name, domains(self.family)[name]) for name in self.space.links)
        outer = [end.parameter for end in self.moving_ends if end.has_floor]
        inner = [(n, 0.0) for n in self.inner_ends or () if domains(self.family)[n].is_threshold]
        return [(n, end) for n, domain in free for end in domain.closed if n not in outer] + inner

    @property
    def has_one_peak(self) -> bool:
        """Whether the log-likelihood is concave in some coordinates."""
        is_truncated = not set(self.samples.windows) <= {"since"}
        if self.fixed or is_truncated or not (self.theory.is_likelihood and self.is_regular):
            return False
        base = structure_of(self.family).regressed(self.samples)
        found = location_scale_of(base or self.family)
        return bool(found and found.is_log_concave and (found.is_log or not base))

    @cached_property
    def spikes(self) -> Spikes:
        return spikes_of(self.family, self.fixed, self.samples)

    def surface(self, space: Space) -> Surface:
        objective = self.estimator.objective
        return lambda points, rows: evaluate(
            objective, self.family, space.params(points, rows), self.rows, rows
        )


@attrs.define(eq=False)
class Solution(Rows):
    """One row per sample, with parameters on their own scale in the family's order."""

    termination: Array
    objective: Array  # the maximum, or the supremum
    values: Array  # the estimate, or a point far along the ridge
    root: Array  # L with L Lᵀ = the covariance; zero for parameters that are held
    irregular: Array  # for each end of the support, whether it is so, and thus held in `root`
    at_floor: Array  # whether a parameter stops at a closed end of its range, as a threshold at 0
    runaway: Array  # −1, 0 or 1: the end of its domain that each parameter runs to
    behind: Array  # a point further back on the ridge, to see which quantities have settled
    local: Array  # whether the likelihood is unbounded elsewhere, by a spike

    @property
    def converged(self) -> Array:
        return self.termination == Termination.MAXIMUM

    @property
    def is_level_ridge(self) -> Array:
        """Whether the maximum is reached all along a ridge, with no parameter running away."""
        is_still = ~self.runaway.any(axis=1) & ~np.isnan(self.values).any(axis=1)
        return (self.termination == Termination.LEVEL) & is_still

    @property
    def is_interior(self) -> Array:
        """Whether no end of the support is irregular or stops at its floor."""
        return ~(self.irregular.any(axis=1) | self.at_floor)

    @classmethod
    def at(cls, termination: Array, objective: Array, values: Array, root: Array) -> Self:
        """With nothing irregular, and no parameter running away."""
        irregular, runaway = np.zeros((len(values), 2), bool), np.zeros(values.shape, int)
        at_floor, local = np.zeros((2, len(values)), bool)
        return cls(
            termination, objective, values, root, irregular, at_floor, runaway, values.copy(), local
        )

    @property
    def status(self) -> Array:
        return np.where(self.converged & self.local, "local_maximum", _STATUSES[self.termination])

    def end_at(self, family: type[Distribution], end: MovingEnd) -> Array:
        """Where each estimate puts an end of the support."""
        return np.full(len(self.values), span_of(members(family, self.values))[end.side])


def inspection_counts(samples: SampleBatch) -> Array:
    """The number of distinct finite times in each record's times and windows."""
    times = np.sort(np.hstack([samples.time, *(samples.extras[name] for name in samples.windows)]))
    return (np.isfinite(times) & (times != np.roll(times, 1, axis=1))).sum(axis=1)


def is_underdetermined(problem: Problem) -> Array:
    """Whether the data tell F at fewer times than there are parameters to estimate."""
    samples = problem.samples
    only_counts = ~samples.exact_failures.any(axis=1) & (samples.failures > 0)
    # Each cause, and each level of a condition, has a share of its own.
    levels = (len(samples.coded(CONDITION + name).found) for name in conditions_of(problem.family))
    shares = math.prod(levels) * max(len(causes_of(problem.family)), 1)
    return only_counts & (inspection_counts(samples) < problem.space.dimension / shares)


def short_of_spikes(problem: Problem, space: Space) -> Surface:
    """The objective, cut off where a spike begins."""
    surface = without_spikes(problem.surface(space), space, problem.samples, problem.spikes)
    if not isinstance(surface, Guarded):
        return surface

    def cut_off(points: Array, rows: Array) -> Array:
        each, flat = np.repeat(rows, points.shape[1]), points.reshape(-1, space.dimension)
        spike = surface.forbids(flat, each, np.zeros(len(each), dtype=bool))
        return np.where(spike.reshape(points.shape[:2]), -np.inf, surface(points, rows))

    return cut_off


def spaces_of(problem: Problem, solution: Solution, among: Array) -> Iterator[tuple[Space, Array]]:
    """The spaces in which the estimates are regular peaks, each with its rows."""
    for irregular in np.unique(solution.irregular[among], axis=0):
        space = problem.space
        for end in problem.moving_ends:
            where = solution.end_at(problem.family, end)
            if irregular[end.side]:
                space = space.ending_at(end, where)
                continue
            # A local maximum has no likelihood region of its own unless the spike is shut out.
            gap = (
                np.abs(where - end.nearest(problem.samples)) / problem.samples.centre_and_spread[1]
            )
            space = space.clear_of(end, problem.samples, np.where(solution.local, gap / 100, 0.0))
        yield space, np.flatnonzero(among & (solution.irregular == irregular).all(axis=1))
