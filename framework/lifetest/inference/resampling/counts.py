"""Replays a record by the counts between its times, so that no survivor is drawn one by one."""

import attrs
import numpy as np

from lifetest.core.families.distribution import Distribution
from lifetest.core.records.recoding import BatchRows, merged_rows, sorted_rows
from lifetest.core.records.sample import Sample, extras_of, pooled_rows, windows_in
from lifetest.core.simulation.draws import broadcast_truth
from lifetest.inference.resampling.inspections import SharedGrid, inspections_of
from lifetest.inference.resampling.replay import Assumed
from lifetest.numerics.arrays import Array

# The ends of the fine cells, as shares of the cumulative hazard at the end of the test.
# Cells 5% wide in the cumulative hazard hold all but about 0.02% of a Weibull's information.
_FINE_CELLS = np.exp(np.linspace(-14, 0, 281))
_BEYOND_ALL = 35.0  # a cumulative hazard that none of 1e12 units outlasts


@attrs.frozen(eq=False)
class CountReplay(Assumed):
    """For a record with far more units than rows: failures are counted in cells, never timed.

    A cell is a stretch of time. The cells end at the record's inspections. Where it timed its
    failures they are fine cells, or else those that round to each of `rounded_to`.
    """

    n: int
    times: Array  # of inspections and withdrawals, and of the end, which may be ∞
    removed: Array  # at each of those times
    is_timed: bool  # whether the record has the exact times of its failures
    rounded_to: Array | None = None
    is_current_status: bool = False
    """Whether the units `removed` at each time are inspected then for the only time."""

    @property
    def rows(self) -> int:
        cells = len(self.times)
        if self.is_timed:
            cells += len(_FINE_CELLS if self.rounded_to is None else self.rounded_to)
        return 2 * cells  # each has a row of failures and a row of withdrawals

    def rows_of(self, truth: Distribution, size: int, rng: np.random.Generator) -> BatchRows:
        member = broadcast_truth(truth, {})
        with np.errstate(all="ignore"):
            ends, planned = self._cells(member)
            hazards = np.atleast_2d(member.cumulative_hazard(ends))
            if self.is_current_status:
                failed = rng.binomial(planned, -np.expm1(-hazards), (size, len(self.times)))
                removed = planned - failed
            else:
                failed, removed = _follow_cohort(self.n, hazards, planned, size, rng)
        return self._as_rows(np.broadcast_to(ends, failed.shape), failed, removed)

    def _cells(self, member: Distribution) -> tuple[Array, Array]:
        """Return the end of each cell and the withdrawals there, in a row for each member."""
        if not self.is_timed:
            return self.times[None], self.removed[None]
        last_hazard = np.minimum(member.cumulative_hazard(self.times[-1:]), _BEYOND_ALL)
        cuts = np.atleast_2d(member.inverse_cumulative_hazard(last_hazard * _FINE_CELLS))
        end_of_test = cuts[:, -1:] if self.times[-1] == np.inf else self.times[-1]
        if self.rounded_to is not None:
            cuts = np.tile(_midpoints(self.rounded_to), (len(cuts), 1))

        # Merge in the record's own times, which are the only ends at which units leave.
        ends = np.hstack([cuts, np.tile(self.times, (len(cuts), 1))])
        ends = np.fmin(ends, end_of_test)
        planned = np.append(np.zeros(cuts.shape[1], dtype=np.int64), self.removed)
        order = np.argsort(ends, axis=1, kind="stable")
        return np.take_along_axis(ends, order, 1), planned[order]

    def _as_rows(self, ends: Array, failed: Array, removed: Array) -> BatchRows:
        """Write counts (tests, cells) as rows: first those of failures, then of withdrawals."""
        zeros = np.zeros(failed.shape)
        failed = np.hstack([failed, zeros])
        removed = np.hstack([zeros, removed])
        if self.rounded_to is not None:
            rounded = self.rounded_to[np.searchsorted(_midpoints(self.rounded_to), ends)]
            return merged_rows(np.hstack([rounded, ends]), failed, removed, {})
        if self.is_current_status:
            starts = np.full(ends.shape, -np.inf)
        else:
            starts = np.pad(ends[:, :-1], ((0, 0), (1, 0)), constant_values=-np.inf)
        since = np.hstack([starts, ends])
        return sorted_rows(np.hstack([ends, ends]), failed, removed, {"since": since})

    @property
    def spec(self) -> str:
        if self.is_current_status:
            return "an assumed design: one inspection of each unit, at its own time"
        ways = []
        if self.removed.any():
            ways.append("removals at the same times as in the record")
        if not self.is_timed:
            ways.append("inspections at the record's times")
        elif self.rounded_to is None:
            ways.append("failures counted in narrow intervals, as they are too many to time")
        else:
            ways.append("failures rounded as the record's are")
        return f"an assumed design: {', '.join(ways)}"


def replay_by_counts(
    sample: Sample, is_timed: bool, rounded_to: Array | None
) -> CountReplay | None:
    """Return the design that counts a record's failures, or None if its units were not alike."""
    record = pooled_rows(sample)
    if is_timed:
        return _of_timed_record(record, rounded_to)
    if set(windows_in(record)) - {"since"}:
        return None  # with late entry or a cutoff, the units are no single cohort
    since = extras_of(record).get("since", record.time)[record.failed > 0]
    if np.isneginf(since).all():
        return _of_current_status(record)
    return _of_inspected_record(record, since)


def _of_timed_record(record: Sample, rounded_to: Array | None) -> CountReplay:
    is_withdrawal = record.removed > 0
    times = record.time[is_withdrawal]
    removed = record.removed[is_withdrawal]
    if not is_withdrawal[-1]:
        # The test ran until its last unit failed.
        times = np.append(times, np.inf)
        removed = np.append(removed, 0)
    return CountReplay(record.n, times, removed, is_timed=True, rounded_to=rounded_to)


def _of_current_status(record: Sample) -> CountReplay:
    times, time_index = np.unique(record.time, return_inverse=True)
    inspected = np.bincount(time_index, record.failed + record.removed).astype(np.int64)
    return CountReplay(record.n, times, inspected, is_timed=False, is_current_status=True)


def _of_inspected_record(record: Sample, since: Array) -> CountReplay | None:
    """Return None unless all were inspected on one grid, and withdrawn only at its times.

    `since` has the start of the interval of each row with failures.
    """
    is_withdrawal = record.removed > 0
    withdrawn_at = record.time[is_withdrawal]
    time = np.append(record.time[record.failed > 0], withdrawn_at)
    is_failure = np.arange(len(time)) < len(since)
    grid = inspections_of(np.append(since, withdrawn_at), time, is_failure)
    if not isinstance(grid, SharedGrid) or grid.is_watched.any():
        return None
    times = grid.edges[1:-1]
    if not np.isin(withdrawn_at, times).all():
        return None
    time_index = np.searchsorted(times, withdrawn_at)
    removed = np.bincount(time_index, record.removed[is_withdrawal], len(times))
    return CountReplay(record.n, times, removed.astype(np.int64), is_timed=False)


def _follow_cohort(
    n: int, hazards: Array, planned: Array, size: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Draw the failures in each cell and the withdrawals at its end, both as (tests, cells).

    Of the units that enter a cell, a binomial number fail, each with the chance 1 − exp(−ΔH), where
    `hazards` has H at the end of each cell. This is how Aggarwala (2001) simulates progressive
    interval censoring. All who are left leave at the last cell.
    """
    with np.errstate(invalid="ignore"):
        chances = -np.expm1(-np.diff(hazards, prepend=0.0))
        chances = np.nan_to_num(chances).clip(0, 1)  # past the end of a support, ΔH is ∞ − ∞

    # Within the loop, the cells run down the rows.
    chances = chances.T
    planned = planned.T
    failed = np.empty((len(chances), size), dtype=np.int64)
    alive = np.full(size, n)
    for cell, (chance, leaving) in enumerate(zip(chances, planned, strict=True)):
        failed[cell] = rng.binomial(alive, chance)
        alive = np.maximum(alive - failed[cell] - leaving, 0)

    # Fewer are withdrawn than was planned where too few are left.
    remaining = np.maximum(n - np.cumsum(failed + planned, axis=0), 0)
    remaining[-1] = 0
    removed = -np.diff(remaining, axis=0, prepend=n) - failed
    return failed.T, removed.T


def _midpoints(times: Array) -> Array:
    return (times[:-1] + times[1:]) / 2
