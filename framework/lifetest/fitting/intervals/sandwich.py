"""The covariance of an estimate that minimises a distance, whose curvature is no information.

From one failure to the next, H rises by an exponential over the number at risk, independently of
the other rises. To first order the estimate is a weighted regression on the sums of these rises,
so its error is linear in them.
"""

from typing import Self

import attrs
import numpy as np

from lifetest.contracts.composite import columns_for, told
from lifetest.contracts.distribution import hazards_at, members
from lifetest.fitting.problem import Problem, Solution
from lifetest.numerics.arrays import CACHE_BLOCK, Array, chunks
from lifetest.numerics.climbing.summit import Ending
from lifetest.numerics.derivatives import directional
from lifetest.records.batch import Records


class Sandwiched(Solution):
    """A solution whose `root` is the sandwich's, as is that of any refit put in a row's place."""

    problem: Problem
    owners: Array  # the sample of the problem that each row belongs to

    @classmethod
    def of(cls, problem: Problem, solution: Solution) -> Self:
        rows = np.arange(len(solution.values))
        copy = cls(*attrs.astuple(solution.take(rows), recurse=False))
        copy.problem, copy.owners = problem, rows
        copy.put(rows, solution)
        return copy

    def take(self, rows: Array | slice) -> Self:
        some = super().take(rows)
        some.problem, some.owners = self.problem, self.owners[rows]
        return some

    def put(self, rows: Array, other: Solution) -> None:
        super().put(rows, other)  # type: ignore[arg-type]
        # An estimate that an end of the support presses on is not normal.
        is_regular = other.converged & (other.pinned == 0)
        self.root[rows[~is_regular]] = np.nan
        regular = rows[is_regular]
        for part in chunks(len(regular), CACHE_BLOCK // self.problem.samples.time.shape[1]):
            some = regular[part]
            with np.errstate(all="ignore"):
                self.root[some] = _root(self.problem, self.owners[some], self.take(some))


def failure_times(problem: Problem) -> Array:
    """The number of distinct times at which each sample has failures."""
    samples = problem.samples
    latest = np.maximum.accumulate(np.where(samples.failed > 0, samples.time, -np.inf), axis=1)
    return (latest[:, 1:] > latest[:, :-1]).sum(axis=1) + (samples.failed[:, 0] > 0)


def mark_underdetermined(problem: Problem, solution: Solution) -> None:
    """A curve can pass through fewer points than it has parameters in many ways."""
    too_few = failure_times(problem) < problem.space.dimension
    solution.ending[too_few & solution.converged] = Ending.STALLED


def _root(problem: Problem, rows: Array, found: Solution) -> Array:
    family, dimension = problem.family, problem.space.dimension
    failed, units = problem.samples.failed[rows, None], problem.samples.units[rows, None]
    at_risk = np.maximum(np.cumsum(units[..., ::-1], axis=-1)[..., ::-1], 1)
    rise = failed / (at_risk - (failed - 1) / 2)
    variance = failed / (at_risk * (at_risk - failed + 1))
    # Where the failures are expected, since one very early failure would swamp the weights.
    columns = columns_for(family, problem.samples, (rows, None))
    member = told(members(family, found.values[:, None, None]), columns)
    time = member.inverse_cumulative_hazard(np.cumsum(rise, axis=-1) - (rise - 1 / at_risk) / 2)
    weights = problem.estimator.distance_weights(member, Records(time, failed, units))

    def cumulative(values: Array) -> Array:
        return hazards_at(told(members(family, values[:, :, None]), columns), time)[1]

    axes = found.root[:, :, :dimension]
    slopes = np.where(failed > 0, directional(cumulative, found.values, axes), 0.0)
    pulls = np.where(failed > 0, weights * slopes, 0.0)
    by_rise = np.cumsum(pulls[..., ::-1], axis=-1)[..., ::-1] * np.sqrt(variance)
    bread = pulls @ slopes.mT
    sound = np.isfinite(by_rise).all(axis=(1, 2)) & (np.linalg.slogdet(bread).sign > 0)
    root = np.where(sound[:, None, None], np.zeros_like(found.root), np.nan)
    if dimension and sound.any():
        effects = np.linalg.solve(bread[sound], by_rise[sound])
        root[sound, :, :dimension] = axes[sound] @ np.linalg.qr(effects.mT).R.mT
    return root
