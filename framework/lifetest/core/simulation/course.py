"""Runs a scheme's rule. Simulating, observing and censoring differ only in the failures' source."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from lifetest.core.families.distribution import Distribution
from lifetest.core.specs.parameters import unchecked
from lifetest.errors import DataError, PluginError, SpecError
from lifetest.numerics.arrays import Array, pick

MAX_FAILURES = 10_000_000
"""In one simulated test. Each takes about 100 bytes on the way."""


def require_few_enough(failures: int) -> None:
    if failures > MAX_FAILURES:
        raise SpecError(
            f"A simulated test may have at most {MAX_FAILURES:,} failures, as each is drawn. "
            "Simulate fewer units; for intervals from so large a record, use method='profile'."
        )


class LeftToChance(DataError):
    """A rule drew random numbers while a real test was being retraced."""


class Moment:
    """The state of a test just after a failure or a checkpoint, before anyone is withdrawn.

    Every attribute is an array, so a rule speaks for many tests and moments at once.
    """

    def __init__(
        self,
        failures: Array,
        alive: Array,
        passed: Array,
        at_failure: Array,
        checkpoints: Sequence[float],
        time: Callable[[], Array],
        rng: np.random.Generator | None = None,
    ) -> None:
        self.failures = failures  # so far, this one included
        self.alive = alive  # units still on test
        self.passed = passed  # checkpoints so far, this one included
        self.at_failure = at_failure  # False at a checkpoint
        self._checkpoints, self._time, self._rng = checkpoints, time, rng

    @property
    def rng(self) -> np.random.Generator:
        """For a rule that withdraws a random number of units."""
        if self._rng is None:
            raise LeftToChance(
                "This scheme withdraws units at random, so failure times alone do not give its "
                "record. Give the removals too, as in lt.Sample(time, removed=..., scheme=...)."
            )
        return self._rng

    @cached_property
    def time(self) -> Array:
        """The time that the test has reached."""
        return self._time()

    def past(self, time: float) -> Array:
        """Whether the checkpoint at `time` has come. A failure exactly at `time` precedes it."""
        if time == np.inf:
            return np.zeros_like(self.at_failure)
        if time not in self._checkpoints:
            raise PluginError(
                f"The rule asks about time {time}, which is not one of the scheme's checkpoints. "
                "Declare that field with lt.instant()."
            )
        return self.passed > self._checkpoints.index(time)

    def planned(self, removals: Sequence[int] | Array) -> Array:
        """removals[i − 1] at the i-th failure; 0 at a checkpoint and once the list has run out."""
        return _nth(removals, self.failures) * self.at_failure

    def scheduled(self, removals: Sequence[int] | Array) -> Array:
        """removals[j − 1] at the j-th checkpoint; 0 at a failure and once the list has run out."""
        return _nth(removals, self.passed) * ~self.at_failure

    def stop_if(self, condition: Array, otherwise: Any = 0) -> Array:
        """Withdraw everyone where `condition` holds, and `otherwise` elsewhere."""
        return np.where(condition, self.alive, otherwise)


def _nth(counts: Sequence[int] | Array, position: Array) -> Array:
    # Only the stretch in use is converted, so a long plan costs no more per step than a short one.
    first, last = max(int(position.min()), 1), int(position.max())
    stretch = np.concatenate([[0], counts[first - 1 : last], [0]]).astype(np.int64)
    return stretch[np.clip(position - first + 1, 0, len(stretch) - 1)]


class Source:
    """Supplies failures on a clock of its own, which rises with time."""

    rng: np.random.Generator | None
    pauses: Sequence[int] = ()
    """The failures after which the clock may run at another pace."""

    def to_clock(self, time: Array, test: Array) -> Array:
        return time

    def to_time(self, clock: Array, test: Array) -> Array:
        return clock

    def upcoming(self, now: Array, alive: Array, count: int) -> Array:
        """The next `count` failures of each test, if no unit is withdrawn."""
        raise NotImplementedError

    def advance(self, failed: Array, withdrawn: Array, now: Array, going: Array) -> None:
        """Take note of a round's failures and withdrawals."""

    def reach(self, failures: Array, clock: Array, test: Array) -> bool:
        """Take note of any pauses that tests have come to. Gives whether there were any."""
        return False


class Simulated(Source):
    """On the cumulative-hazard scale, every family's lifetimes are unit exponentials."""

    rng: np.random.Generator

    def __init__(self, truth: Distribution, rng: np.random.Generator) -> None:
        self.truth, self.rng = truth, rng

    def to_clock(self, time: Array, test: Array) -> Array:
        return self._truth_of(test).cumulative_hazard(time)

    def to_time(self, clock: Array, test: Array) -> Array:
        return self._truth_of(test).inverse_cumulative_hazard(clock)

    def _truth_of(self, test: Array) -> Distribution:
        params = self.truth.params.items()
        return unchecked(type(self.truth), {k: v[test] if np.size(v) > 1 else v for k, v in params})

    def upcoming(self, now: Array, alive: Array, count: int) -> Array:
        at_risk = np.maximum(alive[:, None] - np.arange(count), 0)
        return now[:, None] + np.cumsum(self.rng.standard_exponential(at_risk.shape) / at_risk, 1)


class Listed(Source):
    """Failures from a sorted list. With `rng`, withdrawn units leave the list at random."""

    def __init__(self, times: Array, rng: np.random.Generator | None = None) -> None:
        self.times, self.rng, self.left = times, rng, np.arange(len(times))
        self.exits, self.failed = times.copy(), np.ones_like(times, dtype=bool)

    def upcoming(self, now: Array, alive: Array, count: int) -> Array:
        known = self.times[self.left[:count]]
        return np.concatenate([known, np.full(count - len(known), np.inf)])[None, :]

    def advance(self, failed: Array, withdrawn: Array, now: Array, going: Array) -> None:
        self.left = self.left[failed[0] :]
        if self.rng is not None and withdrawn[0]:
            leaving = self.rng.choice(len(self.left), withdrawn[0], replace=False)
            self.exits[self.left[leaving]], self.failed[self.left[leaving]] = now[0], False
            self.left = np.delete(self.left, leaving)


class Pooled(Listed):
    """Many tests of units that differ. It notes when each unit left, and whether it failed."""

    rng: np.random.Generator

    def __init__(self, lives: Array, rng: np.random.Generator) -> None:
        self.rng, self.lives, self.tests = rng, lives, np.arange(len(lives))
        self.exits, self.failed = np.full(lives.shape, np.inf), np.zeros(lives.shape, dtype=bool)
        self.alive = np.ones(lives.shape, dtype=bool)

    def upcoming(self, now: Array, alive: Array, count: int) -> Array:
        coming = np.sort(np.where(self.alive, self.lives, np.inf))[:, :count]
        return np.pad(coming, ((0, 0), (0, count - coming.shape[1])), constant_values=np.inf)

    def advance(self, failed: Array, withdrawn: Array, now: Array, going: Array) -> None:
        dying = self._first(self.lives, failed)
        self.alive &= ~dying
        leaving = self._first(self.rng.random(self.lives.shape), withdrawn)
        exits = np.where(leaving, now[:, None], self.exits[self.tests])
        self.exits[self.tests] = np.where(dying, self.lives, exits)
        self.failed[self.tests] |= dying
        self.alive &= ~leaving
        self.tests, self.lives, self.alive = self.tests[going], self.lives[going], self.alive[going]

    def _first(self, keys: Array, counts: Array) -> Array:
        ranks = np.where(self.alive, keys, np.inf).argsort().argsort()
        return ranks < counts[:, None]


def run(
    rule: Callable[[Moment], Any], n: int, checkpoints: Sequence[float], source: Source, size: int
) -> tuple[Array, Array, Array]:
    """Run `size` tests of `n` units, giving padded (time, failed, removed) arrays.

    Each round looks ahead at a run of failures and keeps those up to the first withdrawal or
    checkpoint, so the rounds number about as many as the withdrawals, not the failures. A test
    whose source runs dry is left unfinished.
    """
    mark_times = np.array([*checkpoints, np.inf])
    with np.errstate(all="ignore"):
        test, now = np.arange(size), np.zeros(size)
        marks = source.to_clock(mark_times, test[:, None]) + np.zeros((size, 1))
        failures, passed, alive = np.zeros(size, int), np.zeros(size, int), np.full(size, n)
        filled = np.zeros(size, int)
        log, ahead = [], 8
        while test.size:
            steps = np.arange(ahead)
            coming, mark = source.upcoming(now, alive, ahead), marks[test, passed, None]
            fails = (coming <= mark) & (coming < np.inf)
            clock = np.where(fails, coming, mark)
            mark_time = np.where(fails, np.nan, mark_times[passed, None])
            died = np.cumsum(fails, axis=1)
            moment = Moment(
                failures[:, None] + died,
                np.maximum(alive[:, None] - died, 0),
                passed[:, None] + ~fails,
                fails,
                checkpoints,
                partial(_times, source, clock, mark_time, test[:, None]),
                source.rng,
            )
            withdrawn = np.where(clock < np.inf, _withdrawn(rule, moment), 0)
            ends = (withdrawn > 0) | ~fails | (moment.alive == 0) | (steps == ahead - 1)
            last = (
                ends | np.isin(moment.failures, source.pauses) if source.pauses else ends
            ).argmax(1)
            row, step = np.nonzero((steps <= last[:, None]) & (fails | (withdrawn > 0)))
            events = (array[row, step] for array in (clock, mark_time, fails, withdrawn))
            log.append((test[row], filled[test[row]] + step, *events))
            filled[test] += np.bincount(row, minlength=len(test))
            if n > MAX_FAILURES and isinstance(source, Simulated):
                require_few_enough(failures.max() + pick(died, last).max())

            now, alive = pick(clock, last), pick(moment.alive - withdrawn, last)
            going = (alive > 0) & (now < np.inf)
            if source.pauses and source.reach(pick(moment.failures, last), now, test):
                marks[test] = source.to_clock(mark_times, test[:, None])
            source.advance(pick(died, last), pick(withdrawn, last), now, going)
            failures, passed = pick(moment.failures, last)[going], pick(moment.passed, last)[going]
            test, now, alive = test[going], now[going], alive[going]
            ahead = int(min(2 * last.mean() + 2, max(1, 2**18 // max(len(test), 1))))

        row, column, clock, mark_time, fails, withdrawn = map(
            np.concatenate, zip(*log, strict=True)
        )
        time, failed, removed = np.zeros((3, size, filled.max()))
        time -= np.inf
        time[row, column] = _times(source, clock, mark_time, row)
    failed[row, column], removed[row, column] = fails, withdrawn
    return np.maximum.accumulate(time, axis=1), failed, removed


def _times(source: Source, clock: Array, known: Array, test: Array) -> Array:
    return np.where(np.isnan(known), source.to_time(clock, test), known)


def _withdrawn(rule: Callable[[Moment], Any], moment: Moment) -> Array:
    wanted = np.broadcast_to(rule(moment), moment.alive.shape)
    if not ((wanted >= 0) & (wanted == np.floor(wanted))).all():
        raise PluginError("A scheme's withdraw() must return whole numbers, 0 or more.")
    return np.minimum(wanted, moment.alive).astype(np.int64)
