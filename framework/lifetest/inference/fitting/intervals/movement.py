"""How the times of a test that its failures drive would move with the parameters.

Each keeps its cumulative hazard, which is a pivot. What happened at a failure moves with it: a
withdrawal, the end of a stretch of unseen failures, or a step of the stress.

These are the ancillary directions of Fraser, Reid and Wu (1999), from which correction.py makes
its canonical parameter. The times that move are called *marks*. Each is nudged a little either
way, and the true movement is a weighted sum of those nudges.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from lifetest.core.composer import unit_terms
from lifetest.core.families.distribution import Distribution
from lifetest.core.families.members import with_columns
from lifetest.core.records.batch import Records, optional_columns, part_of, records_with
from lifetest.core.records.coded import Coded
from lifetest.core.records.profiles import Condition, Steps
from lifetest.numerics.arrays import Array

_NUDGE = 1e-3  # of the time over which H changes by its own size, or by 1
_STRETCH = 1e-5  # of a step's length; small, as H may change many times over within one


class _Courses(NamedTuple):
    """The courses of stress that occur: the distinct combinations of stepped conditions."""

    profiles: dict[str, list[Condition]]  # for each stepped condition, its value in each course
    ends: Array  # (steps, courses): when each step ends, and infinite beyond the last change
    codes: Array  # the course of each row of the records

    @classmethod
    def of(cls, records: Records) -> "_Courses":
        shape = records.time.shape
        stepped = {
            name: column
            for name, column in optional_columns(records).items()
            if isinstance(column, Coded) and column.changes
        }
        if not stepped:
            return cls({}, np.zeros((0, 1)), np.zeros(shape, dtype=int))
        by_row = [np.broadcast_to(column.values, shape).ravel() for column in stepped.values()]
        by_course, codes = np.unique(by_row, axis=1, return_inverse=True)
        profiles = {
            name: [column.distinct[code] for code in column_codes]
            for (name, column), column_codes in zip(stepped.items(), by_course, strict=True)
        }
        changes = [
            sorted({time for value in course for time in getattr(value, "changes", ())})
            for course in zip(*profiles.values(), strict=True)
        ]
        most = max(map(len, changes))
        ends = np.array([times + [np.inf] * (most - len(times)) for times in changes])
        return cls(profiles, ends.T, codes.reshape(shape))

    @property
    def ends_by_row(self) -> Array:
        """When each step ends for each row: (steps, samples, 1, rows)."""
        return self.ends[:, self.codes]


def moves_with_failures(records: Records) -> Array:
    """For each sample, whether failures set its steps, its intervals and most of its withdrawals.

    In field data, a few withdrawals share a failure's time by chance. A test whose stress stepped
    at failures counts even if the clock withdrew every unit.
    """
    time = records.time
    columns = optional_columns(records)
    if "entry" in columns or "cutoff" in columns:
        return np.zeros(len(time), dtype=bool)
    step_ends = _Courses.of(records).ends_by_row
    removed = records.units - records.failed
    # Units withdrawn at failures count for it, and those withdrawn by the clock against.
    balance = np.where(_is_timed_out(records), -removed, removed).sum(axis=(1, 2))
    moves = (balance >= 0) | (step_ends < time).any(axis=(0, 2, 3))

    # No step, and neither end of an interval of unseen failures, may have been set by the clock.
    since = columns.get("since", time)
    is_unseen = (records.failed > 0) & (since < time)
    checks = [(end, end < time) for end in step_ends]
    checks += [(since, is_unseen), (time, is_unseen)]
    for times, among in checks:
        moves &= ~_by_the_clock(records, times, among).any(axis=(1, 2))
    return np.asarray(moves)


def _by_the_clock(records: Records, times: Array, among: Array) -> Array:
    """Which of the `times` where `among` holds are not the time of a failure in their sample."""
    is_exact = optional_columns(records).get("since", records.time) == records.time
    is_failure = (records.failed > 0) & is_exact
    # Most are settled by their own row, and only the rest are looked up.
    by_clock = among & np.isfinite(times) & ~(is_failure & (times == records.time))
    if by_clock.any():
        # As the real part of a complex key, the sample's number keeps the samples apart.
        sample = np.arange(len(times))[:, None, None]
        failure_keys = (sample + 1j * records.time)[is_failure]
        keys = (sample + 1j * np.where(by_clock, times, 0))[by_clock]
        by_clock[by_clock] = ~np.isin(keys, failure_keys)
    return by_clock


def _is_timed_out(records: Records) -> Array:
    """Which rows have units that the clock withdrew."""
    return _by_the_clock(records, records.time, records.units > records.failed)


class _Marked(NamedTuple):
    """Records with their marks: the end of each row's steps, any `since`, and then its `time`."""

    records: Records
    marks: list[Array]

    def moved(self, marks: list[Array], conditions: dict[str, Any]) -> "_Marked":
        """The same records with other marks, and with the stepped conditions that go with them."""
        columns = optional_columns(self.records) | conditions
        if "since" in columns:
            columns["since"] = marks[-2]
        records = records_with(marks[-1], self.records.failed, self.records.units, columns)
        return _Marked(records, marks)

    def cumulative_hazard(self, member: Distribution, mark: int) -> Array:
        """H at one of the marks."""
        conditioned = with_columns(member, optional_columns(self.records))
        return np.asarray(conditioned.cumulative_hazard(self.marks[mark]))


_Nudge: TypeAlias = tuple[_Marked, _Marked]
"""The records with one mark a little later, and with it a little earlier."""


class Movement:
    """How some records move as the parameters leave their `fitted` values.

    `differences` turns values at the members of `stencil` into derivatives in the parameters.
    """

    def __init__(
        self,
        records: Records,
        fitted: Distribution,
        stencil: Distribution,
        differences: Callable[[Array], Array],
    ) -> None:
        columns = optional_columns(records)
        courses = _Courses.of(records)
        since = [columns["since"]] if "since" in columns else []
        observed = _Marked(records, [*courses.ends_by_row, *since, records.time])
        self.records = records
        self.nudges = [
            *_step_nudges(observed, courses),
            *_time_nudges(observed, fitted, len(courses.ends)),
        ]

        # How much of each nudge keeps H at every mark, for each parameter. Each nudge moves its
        # own mark and none before it, so the system is triangular and they follow one by one.
        self.amounts: list[Array] = []
        for mark in range(len(observed.marks)):
            *earlier_effects, own_effect = (
                later.cumulative_hazard(fitted, mark) - earlier.cumulative_hazard(fitted, mark)
                for later, earlier in self.nudges[: mark + 1]
            )
            change = differences(observed.cumulative_hazard(stencil, mark))
            change = change + sum(map(np.multiply, self.amounts, earlier_effects))
            self.amounts.append(np.nan_to_num(-change / own_effect, posinf=0, neginf=0))

        moves_of_time = sum(
            amount * (later.records.time - earlier.records.time)
            for (later, earlier), amount in zip(self.nudges, self.amounts, strict=True)
        )
        self.hazard = with_columns(fitted, columns).hazard(records.time)
        self.overshoot = _overshoot(records, np.asarray(moves_of_time), self.hazard)

    def slope_of_likelihood(self, member: Distribution, samples: Array) -> Array:
        """The log-likelihood's slope as the data move: (samples, members, parameters)."""
        total = np.zeros(())
        for (later, earlier), amount in zip(self.nudges, self.amounts, strict=True):
            at_later = _row_terms(member, part_of(later.records, samples))
            at_earlier = _row_terms(member, part_of(earlier.records, samples))
            total = total + (at_later - at_earlier) @ amount[samples].mT
        overshoot = self.overshoot[samples]
        if overshoot.any():
            records = part_of(self.records, samples)
            log_hazard = with_columns(member, optional_columns(records)).log_hazard(records.time)
            # What a unit is expected to add to the log-likelihood by staying a moment longer.
            gain = self.hazard[samples] * log_hazard - np.exp(log_hazard)
            total = total - np.nan_to_num(gain, posinf=0, neginf=0) @ overshoot.mT
        return total


def _overshoot(records: Records, moves: Array, hazard: Array) -> Array:
    """How much further each row's withdrawn units are moved, in all, than they would really move.

    Those that the clock withdrew stay. Units that left together, though under unlike conditions,
    move together: by the mean of their own moves, weighted by how likely each was to be the one
    that failed.
    """
    removed = records.units - records.failed
    # A moment is a run of rows of one sample that share their time.
    opens_moment = (np.diff(records.time, prepend=-np.inf) > 0).ravel()
    starts = np.flatnonzero(opens_moment)
    moment_of_row = np.cumsum(opens_moment) - 1

    def sum_over_moment(values: Array) -> Array:
        by_parameter = np.moveaxis(values, 1, 0)
        flat = by_parameter.reshape(len(by_parameter), -1)
        sums = np.add.reduceat(flat, starts, axis=1)[:, moment_of_row]
        return np.moveaxis(sums.reshape(by_parameter.shape), 0, 1)

    weights = np.nan_to_num(removed * hazard, posinf=0)
    total_weight = sum_over_moment(weights)
    beyond_mean = np.nan_to_num(moves - sum_over_moment(weights * moves) / total_weight)
    at_failure = np.where(total_weight > weights, beyond_mean, 0.0)
    return np.asarray(removed * np.where(_is_timed_out(records), moves, at_failure))


def _step_nudges(observed: _Marked, courses: _Courses) -> Iterator[_Nudge]:
    """Each step made longer and shorter, so that no failure passes from one step to the next."""
    bounds = np.pad(courses.ends, [(1, 0), (0, 0)])  # the first step starts at 0
    for start, end in pairwise(bounds):
        longer = _stretched(observed, courses, start, end, _STRETCH)
        shorter = _stretched(observed, courses, start, end, -_STRETCH)
        yield longer, shorter


def _stretched(
    observed: _Marked, courses: _Courses, start: Array, end: Array, share: float
) -> _Marked:
    """The records with each course's time from `start` to `end` made longer by a share."""

    def moved(times: Array, course: Array | int) -> Array:
        within = np.clip(times, start[course], end[course]) - start[course]
        return np.asarray(times + share * np.nan_to_num(within, posinf=0))

    def moved_profile(value: Condition, course: int) -> Condition:
        if not isinstance(value, Steps):
            return value
        return Steps(value.levels, tuple(moved(np.array(value.times), course).tolist()))

    conditions = {}
    for name, values in courses.profiles.items():
        profiles = [moved_profile(value, course) for course, value in enumerate(values)]
        conditions[name] = Coded(courses.codes, profiles)
    return observed.moved([moved(mark, courses.codes) for mark in observed.marks], conditions)


def _time_nudges(observed: _Marked, fitted: Distribution, step_count: int) -> Iterator[_Nudge]:
    """Each row's `since` and its `time` made later and earlier, but never past another mark."""
    member = with_columns(fitted, optional_columns(observed.records))
    step_ends = observed.marks[:step_count]
    ends = observed.marks[step_count:]  # `since`, if there is one, and `time`
    is_exact = ends[0] == ends[-1]
    width = np.where(is_exact, np.inf, ends[-1] - ends[0])
    for nudged, end in enumerate(ends):
        room = np.minimum(member.cumulative_hazard(end), 1) / member.hazard(end)
        for gap in (width, *(end - step_end for step_end in step_ends)):
            room = np.fmin(room, np.abs(gap))
        size = _NUDGE * np.nan_to_num(room, posinf=0)
        # The `since` of an exact failure follows its time.
        is_time = nudged == len(ends) - 1
        is_moved = [np.where(is_exact, is_time, i == nudged) for i in range(len(ends))]
        shifts = np.array([moves * size for moves in is_moved])
        later = observed.moved([*step_ends, *np.add(ends, shifts)], {})
        earlier = observed.moved([*step_ends, *np.add(ends, -shifts)], {})
        yield later, earlier


def _row_terms(member: Distribution, records: Records) -> Array:
    """Each row's share of the log-likelihood, from its failures and its withdrawals together."""
    terms, counts = unit_terms(member, records)
    return np.add(*np.split(np.where(counts > 0, terms * counts, 0.0), 2, axis=-1))
