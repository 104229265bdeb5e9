"""Progressive schemes with two clocks, with random removals, or with failures that go untimed."""

from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import attrs
import numpy as np
from numpy.typing import ArrayLike

import lifetest as lt
from lifetest_plugins.schemes.conventional import Type2, require_order
from lifetest_plugins.schemes.progressive import (
    GeneralizedProgressiveHybrid,
    ProgressiveHybrid2,
    ProgressiveType1,
)

Causes: TypeAlias = Iterable[object] | str | float | np.generic
"""A label or a number for each failure, or one for all."""

_ROUNDING = 1e-9  # so that a share such as 0.29 of 100 units is not rounded down to 28


@attrs.frozen
class GeneralizedProgressiveHybrid2(ProgressiveHybrid2):
    """As progressive_hybrid2, but stop at `deadline` at the latest (Lee, Sun and Cho, 2016)."""

    name = "generalized_progressive_hybrid2"
    phrase = (
        "generalized Type-II progressive hybrid censoring with removals {removals} and times "
        "{time} and {deadline}"
    )
    aliases = ()
    deadline: float = lt.instant()

    def __attrs_post_init__(self) -> None:
        require_order(time=self.time, deadline=self.deadline)

    def withdraw(self, test: lt.Moment) -> lt.Array:
        return test.stop_if(test.past(self.deadline), super().withdraw(test))


@attrs.frozen
class UnifiedProgressiveHybrid(GeneralizedProgressiveHybrid):
    """As generalized_progressive_hybrid, but stop by `deadline` (Górny and Cramer, 2018)."""

    name = "unified_progressive_hybrid"
    phrase = (
        "unified progressive hybrid censoring with removals {removals}, times {time} and "
        "{deadline}, and at least {minimum} failures"
    )
    aliases = ()
    deadline: float = lt.instant()

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        require_order(time=self.time, deadline=self.deadline)

    def withdraw(self, test: lt.Moment) -> lt.Array:
        return test.stop_if(test.past(self.deadline), super().withdraw(test))


@attrs.frozen
class Binomial(Type2):
    """At each failure, every unit that can still be spared leaves with probability `p`.

    See Tse, Yang and Yuen (2000).
    """

    name = "binomial"
    phrase = "censoring of {n} units at failure {failures}, with binomial removals of chance {p}"
    example = "n=12, failures=6, p=0.3"
    p: float = lt.number(low=0, high=1)

    def withdraw(self, test: lt.Moment) -> lt.Array:
        failures_to_come = self.failures - test.failures
        spare = np.maximum(test.alive - failures_to_come, 0)
        return test.stop_if(test.failures >= self.failures, test.rng.binomial(spare, self.p))

    def verify(self, sample: lt.Sample) -> None:
        super().verify(sample)
        removal_times = sample.time[sample.removed > 0]
        leave_at_failures = np.isin(removal_times, sample.failure_times).all()
        if sample.failures != self.failures or not leave_at_failures:
            raise lt.DataError(
                f"{self} sees {self.failures} failures and withdraws units only at them, which "
                "these data do not show. Check the scheme and the removals."
            )


@attrs.frozen
class GeneralProgressive(lt.Scheme):
    """The first `unseen` failures are counted but not timed; the rest is progressive.

    See Balakrishnan and Aggarwala (2000).
    """

    name = "general_progressive"
    phrase = "progressive censoring with removals {removals}, after {unseen} untimed failures"
    example = "unseen=2, removals=[2, 0, 0, 0, 0, 3]"
    unseen: int = lt.count(low=0)
    removals: tuple[int, ...] = lt.removals()

    @property
    def n(self) -> int:
        return self.unseen + len(self.removals) + sum(self.removals)

    def withdraw(self, test: lt.Moment) -> lt.Array:
        return test.planned((0,) * self.unseen + self.removals)

    def as_recorded(self, tests: lt.SampleBatch) -> lt.SampleBatch:
        # Each row is one failure. Those that go unseen are left-censored at the first that is seen.
        first_seen = tests.time[:, self.unseen, None]
        is_unseen = np.arange(tests.time.shape[1]) < self.unseen
        since = np.where(is_unseen, -np.inf, tests.time)
        until = np.maximum(tests.time, first_seen)
        return tests.within(since, until)

    def observe(
        self, failure_times: ArrayLike, *, allow_negative: bool = False, cause: Causes | None = None
    ) -> lt.Sample:
        """Make the record from the times of the failures that were seen."""
        ranks = range(self.unseen + 1, self.unseen + len(self.removals) + 1)
        times, labels = _with_unseen(ranks, failure_times, cause, allow_negative)
        return super().observe(times, allow_negative=allow_negative, cause=labels)


@attrs.frozen
class Counts:
    """Lends the checks of an `lt.removals` field to a field that is declared in another way."""

    removals: tuple[int, ...] = lt.removals(allow_empty=True)


def _counts_or_shares(removals: Any) -> tuple[float, ...]:
    """Return removals as shares if any lies between 0 and 1, and otherwise as counts."""
    listed = [removals] if isinstance(removals, str | int | float) else list(removals)
    if any(isinstance(share, float) and 0 < share < 1 for share in listed):
        if not all(isinstance(share, int | float) and 0 <= share <= 1 for share in listed):
            raise lt.SpecError("removals must be all counts, or all shares from 0 to 1.")
        return tuple(map(float, listed))
    return Counts(removals).removals


@attrs.frozen
class ProgressiveInterval(lt.Scheme):
    """Count the failures at each of `times`, and withdraw removals[j] there; stop at the last.

    Fractions are shares of the survivors, rounded down (Aggarwala, 2001).
    """

    name = "progressive_interval"
    phrase = "inspections of {n} units at times {times}, with removals {removals}"
    example = "n=40, times=[0.3, 0.6, 1, 1.5], removals=[3, 0, 2]"
    n: int = lt.count()
    times: tuple[float, ...] = lt.instants()
    removals: tuple[float, ...] = attrs.field(default=(), converter=_counts_or_shares)

    def __attrs_post_init__(self) -> None:
        if not self.times[0] > 0:
            raise lt.SpecError("The first inspection must come after time 0.")
        if self.removals:
            # This is made only for its checks. A share below 1 counts as 0 there.
            ProgressiveType1(self.n, self.times, tuple(map(int, self.removals)))

    def withdraw(self, test: lt.Moment) -> lt.Array:
        padding = [0] * (len(self.times) + 1)
        by_inspections_passed = np.array([0, *self.removals, *padding])
        planned = by_inspections_passed[test.passed]
        if any(0 < share < 1 for share in self.removals):
            planned = np.floor(planned * test.alive + _ROUNDING)
        return test.stop_if(test.past(self.times[-1]), planned * ~test.at_failure)

    def as_recorded(self, tests: lt.SampleBatch) -> lt.SampleBatch:
        edges = np.array([-np.inf, *self.times])
        interval = np.searchsorted(self.times, tests.time)
        return tests.within(edges[interval], edges[interval + 1])

    def observe_counts(self, failed: Iterable[int]) -> lt.Sample:
        """Make the record from the number of failures that each inspection found."""
        # A sample checks the counts. The removals keep it from being empty if no unit failed.
        counted = lt.Sample(self.times, list(failed), np.ones(len(self.times)))
        return self.observe(counted.failure_times)


@attrs.frozen
class MultiplyCensored(lt.Scheme):
    """Only the failures whose ranks are `seen` are timed, and it stops at the last of them.

    See Kong and Fei (1996).
    """

    name = "multiply_censored"
    phrase = "multiple censoring of {n} units, with failures {seen} timed"
    example = "n=12, seen=[2, 3, 4, 7, 8, 10]"
    n: int = lt.count()
    seen: tuple[int, ...] = lt.removals()

    def __attrs_post_init__(self) -> None:
        if not self.seen or (np.diff([0, *self.seen, self.n + 1]) <= 0).any():
            raise lt.SpecError(f"seen must be one or more increasing ranks, from 1 to {self.n}.")

    def withdraw(self, test: lt.Moment) -> lt.Array:
        return test.stop_if(test.failures >= self.seen[-1])

    def as_recorded(self, tests: lt.SampleBatch) -> lt.SampleBatch:
        ranks = np.cumsum(tests.failed, axis=1).clip(1, self.seen[-1])  # (tests, rows)

        # The time of each seen failure is that of the first row with failures that has its rank.
        has_reached = ranks[:, None, :] >= np.array(self.seen)[:, None]  # (tests, seen, rows)
        seen_rows = (has_reached & (tests.failed[:, None] > 0)).argmax(axis=2)
        seen_times = np.take_along_axis(tests.time, seen_rows, axis=1)

        # An unseen failure lies between the seen ones around it. A seen one is both of its ends.
        edges = np.hstack([np.full((len(tests), 1), -np.inf), seen_times])
        seen_before = np.searchsorted(self.seen, ranks)
        since = np.take_along_axis(edges, seen_before + np.isin(ranks, self.seen), axis=1)
        until = np.take_along_axis(edges, seen_before + 1, axis=1)
        return tests.within(since, until)

    def observe(
        self, failure_times: ArrayLike, *, allow_negative: bool = False, cause: Causes | None = None
    ) -> lt.Sample:
        """Make the record from the times of the failures that were seen."""
        times, labels = _with_unseen(self.seen, failure_times, cause, allow_negative)
        return super().observe(times, allow_negative=allow_negative, cause=labels)


def _with_unseen(
    ranks: Sequence[int], times: ArrayLike, cause: Causes | None, allow_negative: bool
) -> tuple[lt.Array, lt.Array | None]:
    """Return a time and a cause for every failure, if only those of these ranks are given.

    An unseen failure takes the time of the next that is seen, and a masked cause.
    """
    seen = lt.Sample(times, cause=cause, allow_negative=allow_negative)
    if len(seen.time) != len(ranks):
        return seen.time, seen.cause
    repeats = np.diff(ranks, prepend=0)
    all_times = np.repeat(seen.time, repeats)
    if seen.cause is None:
        return all_times, None
    is_seen = np.isin(np.arange(1, ranks[-1] + 1), ranks)
    return all_times, np.where(is_seen, np.repeat(seen.cause, repeats), "?")
