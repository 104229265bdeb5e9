"""How the times of a test that its failures drive would move with the parameters.

Each keeps its cumulative hazard, which is a pivot. What happened at a failure moves with it: a
withdrawal, the end of a stretch of unseen failures, or a step of the stress.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise, starmap
from typing import Any, NamedTuple

import numpy as np

from lifetest.core.composer import unit_terms
from lifetest.core.families.distribution import Distribution
from lifetest.core.families.members import with_columns
from lifetest.core.records.batch import Records, optional_columns, part_of, records_with
from lifetest.core.records.coded import Coded
from lifetest.core.records.profiles import Steps
from lifetest.numerics.arrays import Array

_NUDGE = 1e-3  # of the time over which H changes by its own size, or by 1
_STRETCH = 1e-5  # of a step's length; small, as H may change many times over within one


class _Courses(NamedTuple):
    """The combinations of stepped conditions that occur, and which of them each row has."""

    profiles: dict[str, list[Any]]
    ends: Array  # (steps, courses), infinite beyond the last change
    codes: Array

    @classmethod
    def of(cls, records: Records) -> "_Courses":
        columns, shape = optional_columns(records), records.time.shape
        stepped = {n: c for n, c in columns.items() if isinstance(c, Coded) and c.changes}
        if not stepped:
            return cls({}, np.zeros((0, 1)), np.zeros(shape, dtype=int))
        each = [np.broadcast_to(column.values, shape).ravel() for column in stepped.values()]
        kinds, codes = np.unique(each, axis=1, return_inverse=True)
        profiles = {
            name: [column.distinct[code] for code in own]
            for (name, column), own in zip(stepped.items(), kinds, strict=True)
        }
        changes = [
            sorted({time for value in course for time in getattr(value, "changes", ())})
            for course in zip(*profiles.values(), strict=True)
        ]
        count = max(map(len, changes))
        ends = np.array([own + [np.inf] * (count - len(own)) for own in changes])
        return cls(profiles, ends.T, codes.reshape(shape))


def moves_with_failures(records: Records) -> Array:
    """For each sample, whether failures set its steps, its intervals and most of its withdrawals.

    In field data, a few withdrawals share a failure's time by chance. A test whose stress stepped
    at failures counts even if the clock withdrew every unit.
    """
    time, columns = records.time, optional_columns(records)
    if "entry" in columns or "cutoff" in columns:
        return np.zeros(len(time), dtype=bool)
    courses, since = _Courses.of(records), columns.get("since", time)
    steps, is_unseen = courses.ends[:, courses.codes], (records.failed > 0) & (since < time)
    removed = records.units - records.failed
    found = np.where(_timed_out(records), -removed, removed).sum(axis=(1, 2)) >= 0
    found |= (steps < time).any(axis=(0, 2, 3))
    for times, among in (*((s, s < time) for s in steps), (since, is_unseen), (time, is_unseen)):
        found &= ~_by_the_clock(records, times, among).any(axis=(1, 2))
    return np.asarray(found)


def _by_the_clock(records: Records, times: Array, among: Array) -> Array:
    """Which of some times are not the time of a failure in their own sample."""
    is_exact = optional_columns(records).get("since", records.time) == records.time
    is_failure = (records.failed > 0) & is_exact
    found = among & np.isfinite(times) & ~(is_failure & (times == records.time))
    if found.any():
        sample = np.arange(len(times))[:, None, None]  # as the real part, it keeps samples apart
        failures = (sample + 1j * records.time)[is_failure]
        found[found] = ~np.isin((sample + 1j * np.where(found, times, 0))[found], failures)
    return found


def _timed_out(records: Records) -> Array:
    return _by_the_clock(records, records.time, records.units > records.failed)


class _Marked(NamedTuple):
    """Records, and the times whose H is held: each row's steps, any `since`, and its `time`."""

    records: Records
    marks: list[Array]

    def moved(self, marks: list[Array], conditions: dict[str, Any]) -> "_Marked":
        columns = optional_columns(self.records) | conditions
        if "since" in columns:
            columns["since"] = marks[-2]
        return _Marked(records_with(marks[-1], *self.records[1:], columns), marks)

    def spent(self, member: Distribution, place: int) -> Array:
        own = with_columns(member, optional_columns(self.records))
        return np.asarray(own.cumulative_hazard(self.marks[place]))


class Movement:
    """`slopes` takes derivatives in the parameters from values of the members `around` a fit."""

    def __init__(
        self,
        records: Records,
        fitted: Distribution,
        around: Distribution,
        slopes: Callable[[Array], Array],
    ) -> None:
        courses, columns = _Courses.of(records), optional_columns(records)
        since = [columns["since"]] if "since" in columns else []
        still = _Marked(records, [*courses.ends[:, courses.codes], *since, records.time])
        self.nudged = [*_stretches(still, courses), *_shifts(still, fitted, len(courses.ends))]
        # Each nudge moves its own mark and none before it, so the amounts follow one by one.
        self.amounts: list[Array] = []
        for place in range(len(still.marks)):
            *before, own = (
                later.spent(fitted, place) - earlier.spent(fitted, place)
                for later, earlier in self.nudged[: place + 1]
            )
            change = slopes(still.spent(around, place))
            change = change + sum(map(np.multiply, self.amounts, before))
            self.amounts.append(np.nan_to_num(-change / own, posinf=0, neginf=0))
        moves = sum(
            amounts * (later.records.time - earlier.records.time)
            for (later, earlier), amounts in zip(self.nudged, self.amounts, strict=True)
        )
        self.records, self.hazard = records, with_columns(fitted, columns).hazard(records.time)
        self.overshoot = _overshoot(records, np.asarray(moves), self.hazard)

    def slope_of_likelihood(self, member: Distribution, samples: Array) -> Array:
        """As the data move with each parameter: (samples, members, parameters)."""
        total = np.zeros(())
        for pair, amounts in zip(self.nudged, self.amounts, strict=True):
            later, earlier = (_row_terms(member, part_of(own.records, samples)) for own in pair)
            total = total + (later - earlier) @ amounts[samples].mT
        if (overshoot := self.overshoot[samples]).any():
            # What a unit is expected to add to the log-likelihood by staying a moment longer.
            records = part_of(self.records, samples)
            log_hazard = with_columns(member, optional_columns(records)).log_hazard(records.time)
            gain = self.hazard[samples] * log_hazard - np.exp(log_hazard)
            total = total - np.nan_to_num(gain, posinf=0, neginf=0) @ overshoot.mT
        return total


def _overshoot(records: Records, moves: Array, hazard: Array) -> Array:
    """How much further each row's withdrawn units are moved, in all, than they would really move.

    Those that the clock withdrew stay. Unlike units that left together move together, by the mean
    of their own moves, weighted by how likely each was to be the one that failed.
    """
    removed, is_timed = records.units - records.failed, _timed_out(records)
    is_first = (np.diff(records.time, prepend=-np.inf) > 0).ravel()
    starts, moment = np.flatnonzero(is_first), np.cumsum(is_first) - 1

    def together(values: Array) -> Array:
        rows = np.moveaxis(values, 1, 0)
        sums = np.add.reduceat(rows.reshape(len(rows), -1), starts, axis=1)[:, moment]
        return np.moveaxis(sums.reshape(rows.shape), 0, 1)

    weights = np.nan_to_num(removed * hazard, posinf=0)
    ahead = np.nan_to_num(moves - together(weights * moves) / together(weights))
    is_shared = together(weights) > weights
    return np.asarray(removed * np.where(is_timed, moves, np.where(is_shared, ahead, 0.0)))


def _stretches(still: _Marked, courses: _Courses) -> Iterator[list[_Marked]]:
    """Each step made longer and shorter, so that no failure passes from one step to the next."""

    def stretched(start: Array, end: Array, by: float) -> _Marked:
        def moved(times: Any, course: Any) -> Array:
            within = np.clip(times, start[course], end[course]) - start[course]
            return np.asarray(times + by * np.nan_to_num(within, posinf=0))

        def profile(course: int, value: Any) -> Any:
            if not isinstance(value, Steps):
                return value
            return Steps(value.levels, tuple(moved(value.times, course).tolist()))

        conditions = {
            name: Coded(courses.codes, list(starmap(profile, enumerate(own))))
            for name, own in courses.profiles.items()
        }
        return still.moved([moved(mark, courses.codes) for mark in still.marks], conditions)

    for start, end in pairwise(np.pad(courses.ends, [(1, 0), (0, 0)])):
        yield [stretched(start, end, way * _STRETCH) for way in (1, -1)]


def _shifts(still: _Marked, fitted: Distribution, steps: int) -> Iterator[list[_Marked]]:
    """Each row's `since` and its `time` made later and earlier, but never past another mark."""
    member = with_columns(fitted, optional_columns(still.records))
    changes, ends = still.marks[:steps], still.marks[steps:]
    is_exact = ends[0] == ends[-1]
    for end in ends:
        room = np.minimum(member.cumulative_hazard(end), 1) / member.hazard(end)
        for gap in (np.where(is_exact, np.inf, ends[-1] - ends[0]), *(end - c for c in changes)):
            room = np.fmin(room, np.abs(gap))
        nudge = _NUDGE * np.nan_to_num(room, posinf=0)
        # The `since` of an exact failure follows its time.
        sizes = [np.where(is_exact, end is ends[-1], own is end) * nudge for own in ends]
        yield [still.moved([*changes, *np.add(ends, way * np.array(sizes))], {}) for way in (1, -1)]


def _row_terms(member: Distribution, records: Records) -> Array:
    terms, counts = unit_terms(member, records)
    return np.add(*np.split(np.where(counts > 0, terms * counts, 0.0), 2, axis=-1))
