"""The censoring that is assumed of a record whose scheme is not known."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from lifetest.contracts.scheme import Scheme
from lifetest.core.families.distribution import Distribution
from lifetest.core.records.batch import SampleBatch
from lifetest.core.records.recoding import BatchRows
from lifetest.core.records.sample import Sample, pooled_rows
from lifetest.core.simulation.course import Moment, Simulated, run
from lifetest.core.simulation.draws import each_test, labelled, seen_under
from lifetest.core.simulation.planned import planned_tests
from lifetest.core.specs.words import in_words
from lifetest.numerics.arrays import Array


class Assumed(Scheme):
    """A design that is read off a record. It gives `rows_of`, which draws many tests at once."""

    __slots__ = ()
    name = "assumed"
    rows: Any
    """About how many rows one test takes."""

    def __words__(self) -> str:
        return self.spec

    def rows_of(self, truth: Distribution, size: int, rng: np.random.Generator) -> BatchRows:
        raise NotImplementedError

    def simulate_with(
        self, truth: Distribution, size: int, rng: Any, conditions: Mapping[str, Any]
    ) -> SampleBatch:
        rows = self.rows_of(truth := seen_under(truth, conditions), size, rng)
        return labelled(SampleBatch.of_rows(rows, (self,) * size), truth, conditions, rng)


@attrs.frozen(eq=False)
class Replay(Assumed):
    """Withdraws as a record did, and stops at its last event.

    Units withdrawn at a failure leave at the failure of the same number. Units withdrawn between
    failures leave at the same time on the clock. So a record of Type-I, Type-II or progressive
    censoring of either type is replayed under exactly that scheme.
    """

    n: int
    at_failure: Array
    checkpoints: tuple[float, ...]
    at_time: Array
    ends_on_the_clock: bool
    is_long: bool
    """Whether it has so many withdrawals that its tests are drawn directly, with the same law."""

    @classmethod
    def of_record(cls, sample: Sample, is_long: bool = False) -> "Replay":
        record = pooled_rows(sample)
        timed = record.failed == 0
        at_failure = np.zeros(record.failures, dtype=np.int64)
        at_failure[np.cumsum(record.failed)[~timed] - 1] = record.removed[~timed]
        times = tuple(record.time[timed].tolist())
        return cls(record.n, at_failure, times, record.removed[timed], bool(timed[-1]), is_long)

    @property
    def rows(self) -> int:
        return len(self.at_failure) + len(self.checkpoints)

    def withdraw(self, test: Moment) -> Any:
        if self.ends_on_the_clock:
            finished = test.passed >= len(self.checkpoints)
        else:
            finished = test.failures >= len(self.at_failure)
        return test.stop_if(finished, test.planned(self.at_failure) + test.scheduled(self.at_time))

    def rows_of(self, truth: Distribution, size: int, rng: np.random.Generator) -> BatchRows:
        if not self.is_long:
            return *run(self.withdraw, self.n, self.checkpoints, Simulated(truth, rng), size), {}
        by_clock, by_failure = self.at_time.copy(), self.at_failure.copy()
        (by_clock if self.ends_on_the_clock else by_failure)[-1] = self.n
        member = each_test(truth, {})
        return planned_tests(member, self.n, by_failure, self.checkpoints, by_clock, size, rng)

    @property
    def spec(self) -> str:
        if not (self.checkpoints or self.at_failure.any()):
            return "no censoring (assumed)"
        ways = ["at the same failure counts"] * bool(self.at_failure.any())
        ways += ["at the same times"] * bool(self.checkpoints)
        end = (
            f"time {self.checkpoints[-1]:g}"
            if self.ends_on_the_clock
            else f"failure {len(self.at_failure)}"
        )
        return (
            f"assumed censoring, as the scheme is not known: removals {' or '.join(ways)} as in "
            f"the record, stopping at {end}"
        )


@attrs.frozen(eq=False)
class Groups(Assumed):
    """Each group of a record, with its own conditions and its own assumed censoring."""

    n: int
    groups: list[tuple[dict[str, Any], Scheme]]

    @property
    def rows(self) -> int | None:
        each = [rows_held(own) for _, own in self.groups]
        return None if None in each else sum(filter(None, each))

    def simulate_with(
        self, truth: Distribution, size: int, rng: Any, conditions: Mapping[str, Any]
    ) -> SampleBatch:
        tests = [scheme.simulate_with(truth, size, rng, own) for own, scheme in self.groups]
        return SampleBatch.side_by_side(tests)

    @property
    def spec(self) -> str:
        return f"each of {len(self.groups)} groups' own conditions and (assumed) censoring"


@attrs.frozen(eq=False)
class Masked(Assumed):
    """Hides causes at random, as often as the record does, where its scheme hides none."""

    n: int
    scheme: Scheme
    share: float

    @property
    def rows(self) -> int | None:
        return rows_held(self.scheme)

    def simulate_with(
        self, truth: Distribution, size: int, rng: Any, conditions: Mapping[str, Any]
    ) -> SampleBatch:
        tests = self.scheme.simulate_with(truth, size, rng, conditions)
        return tests.with_causes_hidden(rng.binomial(tests.failed.astype(np.int64), self.share))

    @property
    def spec(self) -> str:
        return f"{in_words(self.scheme)}, with {self.share:.0%} of causes masked"


def rows_held(scheme: Scheme) -> int | None:
    """About how many rows it takes to simulate one test of an assumed design."""
    return scheme.rows if isinstance(scheme, Assumed) else None
