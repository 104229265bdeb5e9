"""Replays a record by the counts between its times, so that no survivor is drawn one by one."""

import attrs
import numpy as np

from lifetest.contracts.scheme import Scheme
from lifetest.core.families.distribution import Distribution
from lifetest.core.records.recoding import BatchRows, condensed, in_order
from lifetest.core.records.sample import Sample, extras_of, pooled_rows, windows_in
from lifetest.core.simulation.draws import each_test
from lifetest.inference.resampling.inspections import SharedGrid, inspections_of
from lifetest.inference.resampling.replay import Assumed
from lifetest.numerics.arrays import Array

# Cells 5% wide in the cumulative hazard hold all but about 0.02% of a Weibull's information.
_FINE_CELLS = np.exp(np.linspace(-14, 0, 281))
_BEYOND_ALL = 35.0  # a cumulative hazard that none of 1e12 units outlasts


def _follow(
    n: int, marks: Array, planned: Array, size: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """The failures up to each mark of cumulative hazard, and the withdrawals there.

    All who are left leave at the last.
    """
    with np.errstate(invalid="ignore"):
        chances = np.nan_to_num(-np.expm1(-np.diff(marks, prepend=0.0))).clip(0, 1)
    chances, alive = chances.T, np.full(size, n)
    failed = np.empty((len(chances), size), dtype=np.int64)
    planned = planned.T
    for cell, (chance, leaving) in enumerate(zip(chances, planned, strict=True)):
        failed[cell] = rng.binomial(alive, chance)
        alive = np.maximum(alive - failed[cell] - leaving, 0)
    left = np.maximum(n - np.cumsum(failed + planned, axis=0), 0)
    left[-1] = 0
    return failed.T, (-np.diff(left, axis=0, prepend=n) - failed).T


@attrs.frozen(eq=False)
class CountReplay(Assumed):
    """For a record with far more units than rows: failures are counted in cells, never timed.

    The cells are the record's inspections. Where it timed its failures they are fine cells, or
    else those that round to each of `rounded_to`.
    """

    n: int
    times: Array  # of inspections and withdrawals, and of the end, which may be ∞
    removed: Array
    is_timed: bool
    rounded_to: Array | None = None
    is_one_look: bool = False
    """Whether the units `removed` at each time are inspected then for the only time."""

    @property
    def rows(self) -> int:
        cells = _FINE_CELLS if self.rounded_to is None else self.rounded_to
        return 2 * (len(self.times) + self.is_timed * len(cells))

    def rows_of(self, truth: Distribution, size: int, rng: np.random.Generator) -> BatchRows:
        member = each_test(truth, {})
        with np.errstate(all="ignore"):
            until, planned = self._cells(member)
            marks = np.atleast_2d(member.cumulative_hazard(until))
            if self.is_one_look:
                failed = rng.binomial(planned, -np.expm1(-marks), (size, len(self.times)))
                removed = planned - failed
            else:
                failed, removed = _follow(self.n, marks, planned, size, rng)
        until, none = np.broadcast_to(until, failed.shape), np.zeros(failed.shape)
        since = np.pad(until[:, :-1], ((0, 0), (1, 0)), constant_values=-np.inf)
        since = none - np.inf if self.is_one_look else since
        counts = np.hstack([failed, none]), np.hstack([none, removed])
        if self.rounded_to is None:
            return in_order(
                np.hstack([until, until]), *counts, {"since": np.hstack([since, until])}
            )
        seen = self.rounded_to[np.searchsorted(_between(self.rounded_to), until)]
        return condensed(np.hstack([seen, until]), *counts, {})

    def _cells(self, member: Distribution) -> tuple[Array, Array]:
        """The end of each cell and the withdrawals there, in a row for each member."""
        if not self.is_timed:
            return self.times[None], self.removed[None]
        last = np.minimum(member.cumulative_hazard(self.times[-1:]), _BEYOND_ALL)
        cuts = np.atleast_2d(member.inverse_cumulative_hazard(last * _FINE_CELLS))
        end = cuts[:, -1:] if self.times[-1] == np.inf else self.times[-1]
        if self.rounded_to is not None:
            cuts = np.tile(_between(self.rounded_to), (len(cuts), 1))
        times = np.fmin(np.hstack([cuts, np.tile(self.times, (len(cuts), 1))]), end)
        order = np.argsort(times, axis=1, kind="stable")
        planned = np.append(np.zeros(cuts.shape[1], dtype=np.int64), self.removed)
        return np.take_along_axis(times, order, 1), planned[order]

    @property
    def spec(self) -> str:
        if self.is_one_look:
            return "an assumed design: one inspection of each unit, at its own time"
        ways = ["removals at the same times as in the record"] * bool(self.removed.any())
        if not self.is_timed:
            ways.append("inspections at the record's times")
        elif self.rounded_to is None:
            ways.append("failures counted in narrow intervals, as they are too many to time")
        else:
            ways.append("failures rounded as the record's are")
        return f"an assumed design: {', '.join(ways)}"


def replay_by_counts(sample: Sample, is_timed: bool, rounded_to: Array | None) -> Scheme | None:
    """None if the record's units were not all watched alike."""
    record = pooled_rows(sample)
    fails, leaves = record.failed > 0, record.removed > 0
    gone, removed = record.time[leaves], record.removed[leaves]
    if is_timed:
        if not leaves[-1]:
            gone, removed = np.append(gone, np.inf), np.append(removed, 0)
        return CountReplay(record.n, gone, removed, True, rounded_to)
    if set(windows_in(record)) - {"since"}:
        return None
    since = extras_of(record).get("since", record.time)[fails]
    if np.isneginf(since).all():
        times, place = np.unique(record.time, return_inverse=True)
        units = np.bincount(place, record.failed + record.removed).astype(np.int64)
        return CountReplay(record.n, times, units, False, is_one_look=True)
    time = np.append(record.time[fails], gone)
    grid = inspections_of(np.append(since, gone), time, np.arange(len(time)) < len(since))
    if not isinstance(grid, SharedGrid) or grid.is_watched.any():
        return None
    if not np.isin(gone, times := grid.edges[1:-1]).all():
        return None
    planned = np.bincount(np.searchsorted(times, gone), removed, len(times))
    return CountReplay(record.n, times, planned.astype(np.int64), False)


def _between(times: Array) -> Array:
    return (times[:-1] + times[1:]) / 2
