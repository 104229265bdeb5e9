"""The censoring that is assumed of a record whose scheme is not known."""

from collections.abc import Mapping
from typing import NamedTuple

import attrs
import numpy as np

from lifetest.contracts.scheme import Scheme
from lifetest.core.families.distribution import Distribution
from lifetest.core.records.batch import SampleBatch
from lifetest.core.records.recoding import BatchRows
from lifetest.core.records.sample import Sample, pooled_rows
from lifetest.core.simulation.course import Moment, Simulated, run
from lifetest.core.simulation.draws import broadcast_truth, labelled, under_conditions
from lifetest.core.simulation.planned import planned_tests
from lifetest.core.specs.words import in_words
from lifetest.numerics.arrays import Array


class Assumed(Scheme):
    """A design that is read off a record. Its `spec` is a description, which cannot be parsed.

    A subclass gives `rows`, and either `rows_of` or the whole of `simulate_with`.
    """

    __slots__ = ()
    name = "assumed"

    @property
    def rows(self) -> int | None:
        """About how many rows one test takes, if that is known."""
        raise NotImplementedError

    def __words__(self) -> str:
        return self.spec

    def rows_of(self, truth: Distribution, size: int, rng: np.random.Generator) -> BatchRows:
        """Draw the times and counts of `size` tests, without their causes and conditions."""
        raise NotImplementedError

    def simulate_with(
        self,
        truth: Distribution,
        size: int,
        rng: np.random.Generator,
        conditions: Mapping[str, object],
    ) -> SampleBatch:
        truth = under_conditions(truth, conditions)
        tests = SampleBatch.of_rows(self.rows_of(truth, size, rng), (self,) * size)
        return labelled(tests, truth, conditions, rng)


def rows_per_test(scheme: Scheme) -> int | None:
    """Return about how many rows one simulated test takes, if the scheme is an assumed one."""
    return scheme.rows if isinstance(scheme, Assumed) else None


@attrs.frozen(eq=False)
class Replay(Assumed):
    """Withdraws as a record did, and stops at its last event.

    Units withdrawn at a failure leave at the failure of the same number. Units withdrawn between
    failures leave at the same time on the clock. So a record of Type-I, Type-II or progressive
    censoring of either type is replayed under exactly that scheme.
    """

    n: int
    at_failure: Array  # the units withdrawn at the first failure, at the second, and so on
    checkpoints: tuple[float, ...]  # the times of the other withdrawals
    at_time: Array  # the units withdrawn at each of those
    ends_on_the_clock: bool
    is_long: bool
    """Whether it has so many withdrawals that its tests are drawn directly, with the same law."""

    @classmethod
    def of_record(cls, sample: Sample, is_long: bool = False) -> "Replay":
        """Read the withdrawals off a record of exact and right-censored times."""
        record = pooled_rows(sample)
        has_failures = record.failed > 0
        # Where failures are tied, the units leave at the last of them.
        last_failure = np.cumsum(record.failed)[has_failures] - 1
        at_failure = np.zeros(record.failures, dtype=np.int64)
        at_failure[last_failure] = record.removed[has_failures]
        return cls(
            n=record.n,
            at_failure=at_failure,
            checkpoints=tuple(record.time[~has_failures].tolist()),
            at_time=record.removed[~has_failures],
            ends_on_the_clock=not has_failures[-1],
            is_long=is_long,
        )

    @property
    def rows(self) -> int:
        return len(self.at_failure) + len(self.checkpoints)

    def withdraw(self, test: Moment) -> Array:
        if self.ends_on_the_clock:
            is_finished = test.passed >= len(self.checkpoints)
        else:
            is_finished = test.failures >= len(self.at_failure)
        leaving = test.planned(self.at_failure) + test.scheduled(self.at_time)
        return test.stop_if(is_finished, leaving)

    def rows_of(self, truth: Distribution, size: int, rng: np.random.Generator) -> BatchRows:
        if self.is_long:
            return self._drawn_directly(truth, size, rng)
        lives = Simulated(truth, rng)
        time, failed, removed = run(self.withdraw, self.n, self.checkpoints, lives, size)
        return time, failed, removed, {}

    def _drawn_directly(
        self, truth: Distribution, size: int, rng: np.random.Generator
    ) -> BatchRows:
        at_time = self.at_time.copy()
        at_failure = self.at_failure.copy()
        # The last withdrawal takes all who are left.
        if self.ends_on_the_clock:
            at_time[-1] = self.n
        else:
            at_failure[-1] = self.n
        member = broadcast_truth(truth, {})
        return planned_tests(member, self.n, at_failure, self.checkpoints, at_time, size, rng)

    @property
    def spec(self) -> str:
        ways = []
        if self.at_failure.any():
            ways.append("at the same failure counts")
        if self.checkpoints:
            ways.append("at the same times")
        if not ways:
            return "no censoring (assumed)"
        if self.ends_on_the_clock:
            end = f"time {self.checkpoints[-1]:g}"
        else:
            end = f"failure {len(self.at_failure)}"
        return (
            f"assumed censoring, as the scheme is not known: removals {' or '.join(ways)} as in "
            f"the record, stopping at {end}"
        )


class Group(NamedTuple):
    """The units of a record that share their conditions."""

    conditions: Mapping[str, object]
    scheme: Scheme


@attrs.frozen(eq=False)
class Groups(Assumed):
    """Runs each group of a record under its own conditions and its own assumed censoring."""

    n: int
    groups: list[Group]

    @property
    def rows(self) -> int | None:
        total = 0
        for group in self.groups:
            rows = rows_per_test(group.scheme)
            if rows is None:
                return None
            total += rows
        return total

    def simulate_with(
        self,
        truth: Distribution,
        size: int,
        rng: np.random.Generator,
        conditions: Mapping[str, object],
    ) -> SampleBatch:
        tests = [
            group.scheme.simulate_with(truth, size, rng, group.conditions) for group in self.groups
        ]
        return SampleBatch.side_by_side(tests)

    @property
    def spec(self) -> str:
        return f"each of {len(self.groups)} groups' own conditions and (assumed) censoring"


@attrs.frozen(eq=False)
class Masked(Assumed):
    """Hides causes at random, as often as the record does, where its scheme hides none."""

    n: int
    scheme: Scheme
    share: float  # of the failures

    @property
    def rows(self) -> int | None:
        return rows_per_test(self.scheme)

    def simulate_with(
        self,
        truth: Distribution,
        size: int,
        rng: np.random.Generator,
        conditions: Mapping[str, object],
    ) -> SampleBatch:
        tests = self.scheme.simulate_with(truth, size, rng, conditions)
        hidden = rng.binomial(tests.failed.astype(np.int64), self.share)
        return tests.with_causes_hidden(hidden)

    @property
    def spec(self) -> str:
        return f"{in_words(self.scheme)}, with {self.share:.0%} of causes masked"
