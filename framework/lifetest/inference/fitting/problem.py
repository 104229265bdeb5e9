"""What is to be maximised for a batch of samples (`Problem`), and what was found (`Solution`).

Some terms recur throughout this package:

- A *moving end* is an end of the support that a free parameter places, as a threshold does. An
  *inner end* is such an end of one part of a model.
- An end is *irregular* if its estimate rests on the data, or if the density jumps there. The
  estimate is then not asymptotically normal (Smith, 1985).
- A *closed end* is an end of a parameter's range that the parameter may take, such as a share of 1.
- A *spike* is a way for the likelihood to grow without bound, by piling density on one failure.
"""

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
from lifetest.inference.results.documents import PicklesAsArguments
from lifetest.numerics.arrays import Array, Rows
from lifetest.numerics.climbing.optimum import Guarded, Surface, Termination

ESTIMATED = ("converged", "local_maximum")
"""The statuses of a fit that has estimates."""

# The status that a user sees for each way in which a search can end.
_STATUSES = np.full(Termination.COUNT, "failed", dtype="U10")
_STATUSES[Termination.MAXIMUM] = "converged"
_STATUSES[[Termination.LEVEL, Termination.INFINITE]] = "no_maximum"

# Around a local maximum, an end keeps at least 1/100 of its estimated distance from the data.
_GAP_SHRINKAGE = 100


@attrs.frozen(eq=False, slots=False)
class Problem(PicklesAsArguments):
    """The samples, and the family and estimator to fit them by, with any parameters held."""

    samples: SampleBatch
    family: type[Distribution]
    estimator: Estimator | Method
    fixed: dict[str, float]

    def __attrs_post_init__(self) -> None:
        if not self.theory.is_likelihood:
            require_handled(self.estimator, self.family, self.samples, "mle")

    @cached_property
    def theory(self) -> Theory:
        """How the estimator's errors and intervals are found."""
        return theory_of(self.estimator)

    @cached_property
    def rows(self) -> SampleBatch:
        """The samples as the estimator's objective sees them."""
        return self.theory.rows_of(self.samples)

    @cached_property
    def space(self) -> Space:
        """The map between the free parameters and the unbounded coordinates of the search."""
        return space_for(self.family, self.fixed, self.samples)

    @cached_property
    def moving_ends(self) -> list[MovingEnd]:
        """The ends of the support that free parameters place."""
        return moving_ends(self.family, self.fixed)

    @cached_property
    def inner_ends(self) -> list[str] | None:
        """If a model has ends of support within it, the free parameters that place them."""
        names = structure_of(self.family).inner_ends
        if names is None:
            return None
        return [name for name in names if name not in self.fixed]

    @property
    def is_regular(self) -> bool:
        """Whether no end of a support is estimated."""
        return not self.moving_ends and self.inner_ends is None

    @cached_property
    def closed_ends(self) -> list[tuple[str, float]]:
        """A (name, value) for each end of a free parameter's range that it may take."""
        ranges = domains(self.family)
        # The search tries the floor of the family's own threshold with its other places.
        thresholds = [end.parameter for end in self.moving_ends if end.has_floor]
        ends: list[tuple[str, float]] = []
        for name in self.space.links:
            if name not in thresholds:
                ends += [(name, end) for end in ranges[name].closed]
        for name in self.inner_ends or ():
            if ranges[name].is_threshold:
                ends.append((name, 0.0))
        return ends

    @property
    def has_one_peak(self) -> bool:
        """Whether the log-likelihood is concave in some coordinates, so that one climb will do.

        It is for a location-scale family with a log-concave density, and for a regression on its
        location (Pratt, 1981).
        """
        is_truncated = not set(self.samples.windows) <= {"since"}
        if self.fixed or is_truncated or not (self.theory.is_likelihood and self.is_regular):
            return False
        regressed = structure_of(self.family).regressed(self.samples)
        location_scale = location_scale_of(regressed or self.family)
        if not (location_scale and location_scale.is_log_concave):
            return False
        # A regression multiplies life, which moves only the location of its log.
        return bool(location_scale.is_log or not regressed)

    @cached_property
    def spikes(self) -> Spikes:
        """The ways in which the family's likelihood can be unbounded."""
        return spikes_of(self.family, self.fixed, self.samples)

    def surface(self, space: Space) -> Surface:
        """The estimator's objective as a function of the coordinates of a space."""
        objective = self.estimator.objective

        def height(points: Array, rows: Array) -> Array:
            return evaluate(objective, self.family, space.params(points, rows), self.rows, rows)

        return height


@attrs.define(eq=False)
class Solution(Rows):
    """What the search found, with a row for each sample.

    Parameters are on their own scale, in the family's order, and include those that are held.
    """

    termination: Array  # how the search ended: a `Termination`
    objective: Array  # the maximum, or the supremum
    values: Array  # the estimate, or a point far along the ridge
    root: Array  # L with L Lᵀ = the covariance; zero for parameters that are held
    irregular: Array  # (samples, 2): whether the low and the high end are so, and held in `root`
    at_floor: Array  # whether a parameter stops at a closed end of its range, as a threshold at 0
    runaway: Array  # −1, 0 or 1: the end of its domain that each parameter runs to
    behind: Array  # a point further back on the ridge, to see which quantities have settled
    local: Array  # whether the likelihood is unbounded elsewhere, by a spike

    @property
    def converged(self) -> Array:
        """Whether the search ended at a peak, be it only a local one."""
        return self.termination == Termination.MAXIMUM

    @property
    def reaches_supremum(self) -> Array:
        """Whether `values` is a peak, or a point on a ridge that has levelled off."""
        return (self.termination <= Termination.LEVEL) & ~np.isnan(self.values).any(axis=1)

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
        """A solution with nothing irregular, and no parameter running away."""
        count = len(values)
        return cls(
            termination,
            objective,
            values,
            root,
            irregular=np.zeros((count, 2), bool),
            at_floor=np.zeros(count, bool),
            runaway=np.zeros(values.shape, int),
            behind=values.copy(),
            local=np.zeros(count, bool),
        )

    @property
    def status(self) -> Array:
        """For each sample, one of "converged", "local_maximum", "no_maximum" and "failed"."""
        return np.where(self.converged & self.local, "local_maximum", _STATUSES[self.termination])

    def end_at(self, family: type[Distribution], end: MovingEnd) -> Array:
        """Where each estimate puts an end of the support."""
        return np.full(len(self.values), span_of(members(family, self.values))[end.side])


def inspection_counts(samples: SampleBatch) -> Array:
    """The number of distinct finite times in each record's times and windows."""
    windows = [samples.extras[name] for name in samples.windows]
    times = np.sort(np.hstack([samples.time, *windows]))
    is_new = times != np.roll(times, 1, axis=1)
    return (np.isfinite(times) & is_new).sum(axis=1)


def is_underdetermined(problem: Problem) -> Array:
    """Whether the data tell F at fewer times than there are parameters to estimate."""
    samples = problem.samples
    only_counts = ~samples.exact_failures.any(axis=1) & (samples.failures > 0)
    # At each inspection, each cause and each level of a condition has a share of its own.
    levels = (len(samples.coded(CONDITION + name).levels) for name in conditions_of(problem.family))
    shares = math.prod(levels) * max(len(causes_of(problem.family)), 1)
    return only_counts & (inspection_counts(samples) < problem.space.dimension / shares)


def short_of_spikes(problem: Problem, space: Space) -> Surface:
    """The objective, cut off where a spike begins."""
    surface = without_spikes(problem.surface(space), space, problem.samples, problem.spikes)
    if not isinstance(surface, Guarded):
        return surface

    def cut_off(points: Array, rows: Array) -> Array:
        flat_points = points.reshape(-1, space.dimension)
        flat_rows = np.repeat(rows, points.shape[1])
        gave_up = np.zeros(len(flat_rows), dtype=bool)
        is_spike = surface.forbids(flat_points, flat_rows, gave_up).reshape(points.shape[:2])
        return np.where(is_spike, -np.inf, surface(points, rows))

    return cut_off


def spaces_of(problem: Problem, solution: Solution, among: Array) -> Iterator[tuple[Space, Array]]:
    """The spaces in which the estimates are regular peaks, each with its rows.

    An irregular end is held at its estimate, and any other end is kept clear of the data. So the
    rows where `among` holds are grouped by which of their ends are irregular.
    """
    samples = problem.samples
    for irregular in np.unique(solution.irregular[among], axis=0):
        space = problem.space
        for end in problem.moving_ends:
            estimate = solution.end_at(problem.family, end)
            if irregular[end.side]:
                space = space.ending_at(end, estimate)
                continue
            # A local maximum has no likelihood region of its own unless the spike is shut out.
            _, spread = samples.centre_and_spread
            gap = np.abs(estimate - end.nearest(samples)) / spread
            margin = np.where(solution.local, gap / _GAP_SHRINKAGE, 0.0)
            space = space.clear_of(end, samples, margin)
        is_alike = (solution.irregular == irregular).all(axis=1)
        yield space, np.flatnonzero(among & is_alike)
