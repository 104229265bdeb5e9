"""The contract of a censoring scheme: one rule for who is withdrawn, and when."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from lifetest.contracts.course import Listed, Moment, Simulated, Source, run
from lifetest.contracts.distribution import Distribution, shape_of
from lifetest.errors import DataError, SpecError
from lifetest.numerics.arrays import Array
from lifetest.records.batch import SampleBatch
from lifetest.records.columns import as_times
from lifetest.records.sample import Sample
from lifetest.specs.component import Component, arguments
from lifetest.specs.settings import Seed, as_count, as_generator


class Scheme(Component):
    """The rule for running a test. Give `n`, as a field or property, and `withdraw`.

    Failures exactly at a checkpoint come before it. Tied failures are taken one after another,
    each followed by its own withdrawal.
    """

    __slots__ = ()
    kind = "scheme"
    _required = ("n", "withdraw")

    if TYPE_CHECKING:

        @property
        def n(self) -> int: ...

    def withdraw(self, test: Moment) -> Any:
        """How many units leave at this moment. Withdrawing all of them ends the test."""
        raise NotImplementedError

    @property
    def checkpoints(self) -> tuple[float, ...]:
        """The times, besides failures, at which the rule is asked: its `lt.instant()` fields."""
        fields = [field for field in arguments(type(self)) if "checkpoint" in field.metadata]
        times = {float(time) for field in fields for time in np.ravel(getattr(self, field.name))}
        return tuple(sorted(times - {np.inf}))

    def observe(self, failure_times: ArrayLike, *, allow_negative: bool = False) -> Sample:
        """The record of a real test run by this rule, from the failures that it saw."""
        times = np.sort(as_times(failure_times, allow_negative))
        batch = self._run(Listed(times), 1)
        seen, running = int(batch.failures[0]), self.n - int(batch.n[0])
        if running:
            raise DataError(
                f"{self} cannot end with these {len(times)} failures: {running} units would "
                "still be on test, waiting for another failure. Add the missing times, or "
                "check the scheme."
            )
        if seen < len(times):
            raise DataError(
                f"{self} cannot give failure {seen + 1} at time {times[seen]:g}: the test ends at "
                f"time {batch.last_time[0]:g}, after {seen} failures. Give only the failures "
                "seen, or use censor() on complete data."
            )
        return batch[0]

    def censor(self, lifetimes: ArrayLike | Sample, seed: Seed = None) -> Sample:
        """What this rule would have seen of `n` known lifetimes, withdrawing at random."""
        is_checked = isinstance(lifetimes, Sample)
        if isinstance(lifetimes, Sample):
            if lifetimes.removed.any():
                raise DataError("censor() needs complete data, but this sample has removals.")
            lifetimes = lifetimes.failure_times
        times = np.sort(as_times(lifetimes, allow_negative=is_checked))
        if len(times) != self.n:
            raise DataError(
                f"{self} puts {self.n} units on test, but {len(times)} lifetimes were given. "
                "Give one for every unit, or use observe() on the failures seen."
            )
        return self._run(Listed(times, as_generator(seed)), 1)[0]

    def simulate(self, distribution: Distribution | str, seed: Seed = None) -> Sample:
        return self.simulate_many(distribution, 1, seed)[0]

    def simulate_many(
        self, distribution: Distribution | str, size: int, seed: Seed = None
    ) -> SampleBatch:
        """Simulate `size` tests. A parameter may be an array with a value for each test."""
        truth, size = Distribution.of(distribution), as_count("size", size)
        if shape_of(truth) not in ((), (size,)):
            raise SpecError(f"Each parameter must be one number, or {size}: one for each test.")
        batch = self._run(Simulated(truth, as_generator(seed)), size)
        if not np.isfinite(batch.last_time).all():
            raise SpecError(
                f"Under this {truth.name} some lifetimes are infinite or beyond floating-point "
                f"range, so {self} would never end. Use a time limit, or other parameters."
            )
        return batch

    def verify(self, sample: Sample) -> None:
        """Refuse a record that this rule cannot have produced."""
        if sample.n != self.n:
            raise DataError(
                f"The data hold {sample.n} units, but {self} puts {self.n} on test. "
                "Check the scheme and the removals."
            )
        given = sample.merged()
        expected = self.observe(sample.failure_times, allow_negative=True).merged()
        for time, removed in zip(expected.time, expected.removed, strict=True):
            row = min(np.searchsorted(given.time, time), len(given.time) - 1)
            found = given.removed[row] if given.time[row] == time else 0
            if found != removed:
                raise DataError(
                    f"{self} withdraws {removed} units at time {time:g}, but the data have "
                    f"{found} there. Check the scheme and the removals."
                )

    def _run(self, source: Source, size: int) -> SampleBatch:
        return SampleBatch(
            *run(self.withdraw, self.n, self.checkpoints, source, size), (self,) * size
        )


def fixed_removals(scheme: Scheme) -> Array | None:
    """The removals at each failure if the rule never looks at the clock: progressive Type-II."""
    if scheme.checkpoints:
        return None
    looked = []

    def watched(test: Moment) -> Any:
        withdrawn = scheme.withdraw(test)
        looked.append("time" in vars(test))
        return withdrawn

    _, _, removed = run(watched, scheme.n, (), Listed(np.arange(float(scheme.n))), 1)
    return None if any(looked) else removed[0].astype(np.int64)
