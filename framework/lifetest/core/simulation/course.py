"""Runs a scheme's rule. Simulating, observing and censoring differ only in the failures' source.

Many tests advance together, in rounds. A round looks ahead at each test's next few failures, asks
the rule about all of them at once, and keeps those up to the first withdrawal or checkpoint. So the
rounds number about as many as the withdrawals, not the failures.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from lifetest.core.simulation.sources import FailureSource, Simulated
from lifetest.errors import DataError, PluginError, SpecError
from lifetest.numerics.arrays import Array, pick

MAX_FAILURES = 10_000_000
"""In one simulated test. Each takes about 100 bytes on the way."""

# These two settle how many random numbers a round draws, so to change one changes seeded results.
_FIRST_LOOK_AHEAD = 8  # failures of each test
_MOST_IN_A_ROUND = 2**18  # failures of all the tests together


def require_few_failures(failures: int) -> None:
    """Refuse to simulate a test whose failures would fill the memory."""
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

    Attributes
    ----------
    failures : numpy.ndarray
        The number of failures so far, this one included.
    alive : numpy.ndarray
        The number of units still on test.
    passed : numpy.ndarray
        The number of checkpoints so far, this one included.
    at_failure : numpy.ndarray
        True at a failure, and False at a checkpoint.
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
        self.failures = failures
        self.alive = alive
        self.passed = passed
        self.at_failure = at_failure
        self._checkpoints = checkpoints
        self._time = time
        self._rng = rng

    @property
    def rng(self) -> np.random.Generator:
        """The generator for a rule that withdraws a random number of units."""
        if self._rng is None:
            raise LeftToChance(
                "This scheme withdraws units at random, so failure times alone do not give its "
                "record. Give the removals too, as in lt.Sample(time, removed=..., scheme=...)."
            )
        return self._rng

    # Found only on demand, since it inverts H and few rules ask. `has_told_time` reads the cache.
    @cached_property
    def time(self) -> Array:
        """The time that the test has reached."""
        return self._time()

    def past(self, time: float) -> Array:
        """Say whether the checkpoint at `time` has come. A failure exactly then precedes it."""
        if time == np.inf:
            return np.zeros_like(self.at_failure)
        if time not in self._checkpoints:
            raise PluginError(
                f"The rule asks about time {time}, which is not one of the scheme's checkpoints. "
                "Declare that field with lt.instant()."
            )
        return self.passed > self._checkpoints.index(time)

    def planned(self, removals: Sequence[int] | Array) -> Array:
        """Give removals[i − 1] at the i-th failure; 0 at a checkpoint and after the list ends."""
        return _nth(removals, self.failures) * self.at_failure

    def scheduled(self, removals: Sequence[int] | Array) -> Array:
        """Give removals[j − 1] at the j-th checkpoint; 0 at a failure and after the list ends."""
        return _nth(removals, self.passed) * ~self.at_failure

    def stop_if(self, condition: ArrayLike, otherwise: ArrayLike = 0) -> Array:
        """Withdraw everyone where `condition` holds, and `otherwise` elsewhere."""
        return np.where(condition, self.alive, otherwise)


WithdrawalRule: TypeAlias = Callable[[Moment], ArrayLike]
"""A scheme's `withdraw`."""


def has_told_time(moment: Moment) -> bool:
    """Say whether a rule has asked this moment for its time."""
    return "time" in vars(moment)


def _nth(counts: Sequence[int] | Array, position: Array) -> Array:
    """Return counts[position − 1], or 0 where the list has no such position."""
    # Only the stretch in use is converted, so a long plan costs no more per step than a short one.
    first = max(int(position.min()), 1)
    last = int(position.max())
    stretch = np.concatenate([[0], counts[first - 1 : last], [0]]).astype(np.int64)
    return stretch[np.clip(position - first + 1, 0, len(stretch) - 1)]


def run(
    rule: WithdrawalRule, n: int, checkpoints: Sequence[float], source: FailureSource, size: int
) -> tuple[Array, Array, Array]:
    """Run `size` tests of `n` units, and return padded arrays of time, failed and removed.

    A test whose source runs out of failures is left unfinished.
    """
    with np.errstate(all="ignore"):
        tests = _Tests(n, checkpoints, source, size)
        steps = _FIRST_LOOK_AHEAD
        while tests.running.size:
            ahead = tests.look_ahead(rule, steps)
            last_step = _last_valid_step(ahead, source.pauses)
            tests.record(ahead, last_step)
            if n > MAX_FAILURES and isinstance(source, Simulated):
                require_few_failures(
                    tests.failures.max() + pick(ahead.new_failures, last_step).max()
                )
            tests.advance(ahead, last_step)

            # Next time, look twice as far as the tests have just come, if there is room.
            room = max(1, _MOST_IN_A_ROUND // max(len(tests.running), 1))
            steps = int(min(2 * last_step.mean() + 2, room))
        return tests.rows()


class _LookAhead(NamedTuple):
    """What would come next if no unit left. Each array has the shape (running tests, steps).

    A step is a failure or, once the failures before it are used up, the next checkpoint.
    """

    moment: Moment
    clock: Array
    checkpoint_time: Array  # NaN at a failure
    new_failures: Array  # since the round began
    withdrawn: Array  # by the rule


class _Events(NamedTuple):
    """Rows for the records. Each array has an element for each event."""

    test: Array
    row: Array  # within its test's record
    clock: Array
    checkpoint_time: Array  # NaN at a failure
    is_failure: Array
    withdrawn: Array


class _Tests:
    """The state of many tests between one round and the next."""

    def __init__(
        self, n: int, checkpoints: Sequence[float], source: FailureSource, size: int
    ) -> None:
        self.source = source
        self.checkpoints = checkpoints
        self.checkpoint_times = np.array([*checkpoints, np.inf])  # so there is always a next one

        # For the tests that are still running: their numbers, and how far each has come.
        self.running = np.arange(size)
        self.now = np.zeros(size)
        self.alive = np.full(size, n)
        self.failures = np.zeros(size, int)
        self.passed = np.zeros(size, int)

        # For every test.
        self.checkpoint_clocks = self._clocks_at_checkpoints() + np.zeros((size, 1))
        self.rows_filled = np.zeros(size, int)
        self.events: list[_Events] = []

    def _clocks_at_checkpoints(self) -> Array:
        return self.source.to_clock(self.checkpoint_times, self.running[:, None])

    def look_ahead(self, rule: WithdrawalRule, steps: int) -> _LookAhead:
        """Take the next failures from the source, and ask the rule about each."""
        upcoming = self.source.upcoming(self.now, self.alive, steps)
        next_checkpoint = self.checkpoint_clocks[self.running, self.passed, None]
        is_failure = (upcoming <= next_checkpoint) & (upcoming < np.inf)
        clock = np.where(is_failure, upcoming, next_checkpoint)
        checkpoint_time = np.where(is_failure, np.nan, self.checkpoint_times[self.passed, None])
        new_failures = np.cumsum(is_failure, axis=1)
        moment = Moment(
            failures=self.failures[:, None] + new_failures,
            alive=np.maximum(self.alive[:, None] - new_failures, 0),
            passed=self.passed[:, None] + ~is_failure,
            at_failure=is_failure,
            checkpoints=self.checkpoints,
            time=partial(_times, self.source, clock, checkpoint_time, self.running[:, None]),
            rng=self.source.rng,
        )
        withdrawn = np.where(clock < np.inf, _ask(rule, moment), 0)
        return _LookAhead(moment, clock, checkpoint_time, new_failures, withdrawn)

    def record(self, ahead: _LookAhead, last_step: Array) -> None:
        """Write down each step, up to the last, at which a unit failed or left."""
        is_failure = ahead.moment.at_failure
        is_valid = np.arange(is_failure.shape[1]) <= last_step[:, None]
        which, step = np.nonzero(is_valid & (is_failure | (ahead.withdrawn > 0)))
        test = self.running[which]
        events = _Events(
            test=test,
            row=self.rows_filled[test] + step,
            clock=ahead.clock[which, step],
            checkpoint_time=ahead.checkpoint_time[which, step],
            is_failure=is_failure[which, step],
            withdrawn=ahead.withdrawn[which, step],
        )
        self.events.append(events)
        self.rows_filled[self.running] += np.bincount(which, minlength=len(self.running))

    def advance(self, ahead: _LookAhead, last_step: Array) -> None:
        """Move each test on to its last step, and drop the tests that have ended."""
        at_last = (np.arange(len(last_step)), last_step)
        now = ahead.clock[at_last]
        withdrawn = ahead.withdrawn[at_last]
        alive = ahead.moment.alive[at_last] - withdrawn
        failures = ahead.moment.failures[at_last]
        passed = ahead.moment.passed[at_last]
        goes_on = (alive > 0) & (now < np.inf)

        if self.source.reach_pauses(failures, now, self.running):
            self.checkpoint_clocks[self.running] = self._clocks_at_checkpoints()
        self.source.advance(ahead.new_failures[at_last], withdrawn, now, goes_on)

        self.running = self.running[goes_on]
        self.now = now[goes_on]
        self.alive = alive[goes_on]
        self.failures = failures[goes_on]
        self.passed = passed[goes_on]

    def rows(self) -> tuple[Array, Array, Array]:
        """Lay the events out as time, failed and removed, each of the shape (tests, rows)."""
        events = _Events(*map(np.concatenate, zip(*self.events, strict=True)))
        shape = (len(self.rows_filled), self.rows_filled.max())
        time = np.full(shape, -np.inf)
        failed = np.zeros(shape)
        removed = np.zeros(shape)
        cells = (events.test, events.row)
        time[cells] = _times(self.source, events.clock, events.checkpoint_time, events.test)
        failed[cells] = events.is_failure
        removed[cells] = events.withdrawn
        # The running maximum pads each test with its last time, and keeps the times in order.
        return np.maximum.accumulate(time, axis=1), failed, removed


def _last_valid_step(ahead: _LookAhead, pauses: Sequence[int]) -> Array:
    """Return each test's first step after which the look ahead no longer holds."""
    moment = ahead.moment
    ends_round = (ahead.withdrawn > 0) | ~moment.at_failure | (moment.alive == 0)
    if pauses:
        ends_round |= np.isin(moment.failures, pauses)
    ends_round[:, -1] = True
    return ends_round.argmax(axis=1)


def _times(source: FailureSource, clock: Array, checkpoint_time: Array, test: Array) -> Array:
    """Return the times of some events. A checkpoint keeps its own, which the clock would round."""
    return np.where(np.isnan(checkpoint_time), source.to_time(clock, test), checkpoint_time)


def _ask(rule: WithdrawalRule, moment: Moment) -> Array:
    """Return how many units a rule withdraws, which is at most all that are alive."""
    counts = np.broadcast_to(rule(moment), moment.alive.shape)
    if not ((counts >= 0) & (counts == np.floor(counts))).all():
        raise PluginError("A scheme's withdraw() must return whole numbers, 0 or more.")
    return np.minimum(counts, moment.alive).astype(np.int64)
