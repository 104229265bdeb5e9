"""Where a running test gets its failures from: a distribution, a list, or each unit's own life."""

from collections.abc import Sequence

import numpy as np

from lifetest.core.families.distribution import Distribution
from lifetest.core.specs.parameters import unchecked
from lifetest.numerics.arrays import Array


class FailureSource:
    """Supplies failures on a clock of its own, which rises with time.

    The arrays that its methods take have an element or a row for each test that is still running.
    `test` holds the numbers of those tests.
    """

    rng: np.random.Generator | None
    pauses: Sequence[int] = ()
    """The numbers of the failures after which the clock may run at another pace."""

    def to_clock(self, time: Array, test: Array) -> Array:
        """Return what the clock shows at some times."""
        return time

    def to_time(self, clock: Array, test: Array) -> Array:
        """Return the times at which the clock shows some values."""
        return clock

    def upcoming(self, now: Array, alive: Array, count: int) -> Array:
        """Return the clock at each test's next `count` failures, if no unit is withdrawn.

        It is ∞ where no failure is left.
        """
        raise NotImplementedError

    def advance(self, failed: Array, withdrawn: Array, now: Array, goes_on: Array) -> None:
        """Take note that so many units have failed, and so many more have now been withdrawn."""

    def reach_pauses(self, failures: Array, clock: Array, test: Array) -> bool:
        """Take note of any pauses that tests have come to, and say whether there were any."""
        return False


class Simulated(FailureSource):
    """Failures drawn from a distribution.

    The clock is the cumulative hazard H, on which every family's lifetimes are unit exponentials.
    Those have no memory, so a withdrawal changes only the number of units at risk.
    """

    rng: np.random.Generator

    def __init__(self, truth: Distribution, rng: np.random.Generator) -> None:
        self.truth = truth
        self.rng = rng

    def to_clock(self, time: Array, test: Array) -> Array:
        return self.truth_of(test).cumulative_hazard(time)

    def to_time(self, clock: Array, test: Array) -> Array:
        return self.truth_of(test).inverse_cumulative_hazard(clock)

    def truth_of(self, test: Array) -> Distribution:
        """Return the distribution of some tests, whose parameters may differ from test to test."""
        params = {
            name: value[test] if np.size(value) > 1 else value
            for name, value in self.truth.params.items()
        }
        return unchecked(type(self.truth), params)

    def upcoming(self, now: Array, alive: Array, count: int) -> Array:
        # With k units at risk, the wait for the next failure is Exp(1) / k (Rényi, 1953).
        at_risk = np.maximum(alive[:, None] - np.arange(count), 0)
        spacings = self.rng.standard_exponential(at_risk.shape) / at_risk
        return now[:, None] + np.cumsum(spacings, axis=1)


class Listed(FailureSource):
    """The failures of one test, from a sorted list.

    Without `rng`, the list holds the failures that were seen. With it, the list holds every unit's
    lifetime, and the units that are withdrawn leave it at random.
    """

    def __init__(self, times: Array, rng: np.random.Generator | None = None) -> None:
        self.times = times
        self.rng = rng
        self.remaining = np.arange(len(times))
        # When each unit left the test, and whether it did so by failing.
        self.exit_times = times.copy()
        self.failed = np.ones_like(times, dtype=bool)

    def upcoming(self, now: Array, alive: Array, count: int) -> Array:
        times = self.times[self.remaining[:count]]
        padding = np.full(count - len(times), np.inf)
        return np.concatenate([times, padding])[None, :]

    def advance(self, failed: Array, withdrawn: Array, now: Array, goes_on: Array) -> None:
        self.remaining = self.remaining[failed[0] :]
        if self.rng is not None and withdrawn[0]:
            chosen = self.rng.choice(len(self.remaining), withdrawn[0], replace=False)
            leaving = self.remaining[chosen]
            self.exit_times[leaving] = now[0]
            self.failed[leaving] = False
            self.remaining = np.delete(self.remaining, chosen)


class Pooled(FailureSource):
    """The failures of many tests whose units differ, from lifetimes of the shape (tests, units)."""

    rng: np.random.Generator

    def __init__(self, lives: Array, rng: np.random.Generator) -> None:
        self.rng = rng
        # For every test: when each unit left it, and whether it did so by failing.
        self.exit_times = np.full(lives.shape, np.inf)
        self.failed = np.zeros(lives.shape, dtype=bool)
        # For the tests that are still running.
        self.tests = np.arange(len(lives))
        self.lives = lives
        self.is_alive = np.ones(lives.shape, dtype=bool)

    def upcoming(self, now: Array, alive: Array, count: int) -> Array:
        times = np.sort(np.where(self.is_alive, self.lives, np.inf))[:, :count]
        missing = count - times.shape[1]
        return np.pad(times, ((0, 0), (0, missing)), constant_values=np.inf)

    def advance(self, failed: Array, withdrawn: Array, now: Array, goes_on: Array) -> None:
        fails = self._lowest_alive(self.lives, failed)
        self.is_alive &= ~fails
        leaves = self._lowest_alive(self.rng.random(self.lives.shape), withdrawn)
        self.is_alive &= ~leaves

        exit_times = np.where(leaves, now[:, None], self.exit_times[self.tests])
        self.exit_times[self.tests] = np.where(fails, self.lives, exit_times)
        self.failed[self.tests] |= fails

        self.tests = self.tests[goes_on]
        self.lives = self.lives[goes_on]
        self.is_alive = self.is_alive[goes_on]

    def _lowest_alive(self, keys: Array, counts: Array) -> Array:
        """Mark in each test so many of the living units, those with the lowest keys."""
        ranks = np.where(self.is_alive, keys, np.inf).argsort().argsort()
        return ranks < counts[:, None]
