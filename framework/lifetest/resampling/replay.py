"""The censoring that is assumed of a record whose scheme is not known."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from lifetest.contracts.course import Moment
from lifetest.contracts.distribution import Distribution
from lifetest.contracts.scheme import Scheme, each_test, labelled, seen_under
from lifetest.numerics.arrays import Array
from lifetest.records.batch import SampleBatch
from lifetest.records.extras import MASKED
from lifetest.records.recoding import joined
from lifetest.records.sample import Sample, pooled_rows


@attrs.frozen(eq=False)
class Replay(Scheme):
    """Withdraws as a record did, and stops at its last event.

    Units withdrawn at a failure leave at the failure of the same number. Units withdrawn between
    failures leave at the same time on the clock. So a record of Type-I, Type-II or progressive
    censoring of either type is replayed under exactly that scheme.
    """

    name = "replay"
    n: int
    at_failure: Array
    times: tuple[float, ...]
    at_time: Array
    ends_on_the_clock: bool

    @classmethod
    def of_record(cls, sample: Sample) -> "Replay":
        record = pooled_rows(sample)
        timed = record.failed == 0
        at_failure = np.zeros(record.failures, dtype=np.int64)
        at_failure[np.cumsum(record.failed)[~timed] - 1] = record.removed[~timed]
        times = tuple(record.time[timed].tolist())
        return cls(record.n, at_failure, times, record.removed[timed], bool(timed[-1]))

    @property
    def rows(self) -> int:
        return len(self.at_failure) + len(self.times)

    @property
    def checkpoints(self) -> tuple[float, ...]:
        return self.times

    def withdraw(self, test: Moment) -> Any:
        if self.ends_on_the_clock:
            finished = test.passed >= len(self.times)
        else:
            finished = test.failures >= len(self.at_failure)
        return test.stop_if(finished, test.planned(self.at_failure) + test.scheduled(self.at_time))

    @property
    def spec(self) -> str:
        if not (self.times or self.at_failure.any()):
            return "no censoring (assumed)"
        ways = ["at the same failure counts"] * bool(self.at_failure.any())
        ways += ["at the same times"] * bool(self.times)
        end = (
            f"time {self.times[-1]:g}"
            if self.ends_on_the_clock
            else f"failure {len(self.at_failure)}"
        )
        return (
            f"assumed censoring, as the scheme is not known: removals {' or '.join(ways)} as in "
            f"the record, stopping at {end}"
        )


@attrs.frozen(eq=False)
class ProgressiveReplay(Scheme):
    """A `Replay` that never looks at the clock, so that the numbers at risk are known ahead."""

    name = "progressive_replay"
    n: int
    removed: Array
    words: str

    @property
    def rows(self) -> int:
        return len(self.removed)

    def simulate_with(
        self,
        truth: Distribution,
        size: int,
        rng: np.random.Generator,
        conditions: Mapping[str, Any],
    ) -> SampleBatch:
        truth, at_risk = seen_under(truth, conditions), np.cumsum(self.removed[::-1] + 1)[::-1]
        reached = np.cumsum(rng.standard_exponential((size, self.rows)) / at_risk, axis=1)
        with np.errstate(all="ignore"):
            time = np.maximum.accumulate(each_test(truth, {}).inverse_cumulative_hazard(reached), 1)
        counts = np.ones(time.shape), np.tile(self.removed * 1.0, (size, 1))
        return labelled(SampleBatch(time, *counts, (self,) * size), truth, conditions, rng)

    @property
    def spec(self) -> str:
        return self.words


@attrs.frozen(eq=False)
class Groups(Scheme):
    """Each group of a record, with its own conditions and its own assumed censoring."""

    name = "groups"
    n: int
    groups: list[tuple[dict[str, Any], Scheme]]

    def simulate_with(
        self,
        truth: Distribution,
        size: int,
        rng: np.random.Generator,
        conditions: Mapping[str, Any],
    ) -> SampleBatch:
        tests = [scheme.simulate_with(truth, size, rng, own) for own, scheme in self.groups]
        return SampleBatch.side_by_side(tests)

    @property
    def spec(self) -> str:
        return f"each of {len(self.groups)} groups' own conditions and (assumed) censoring"


@attrs.frozen(eq=False)
class Masked(Scheme):
    """Hides causes at random, as often as the record does."""

    name = "masked"
    n: int
    scheme: Scheme
    share: float

    def simulate_with(
        self,
        truth: Distribution,
        size: int,
        rng: np.random.Generator,
        conditions: Mapping[str, Any],
    ) -> SampleBatch:
        tests = self.scheme.simulate_with(truth, size, rng, conditions)
        hidden = rng.binomial(tests.failed.astype(np.int64), self.share) * 1.0
        seen = tests.time, tests.failed - hidden, tests.removed, tests.extras
        seen[3]["cause"] = np.where(seen[1] > 0, tests.cause, "")
        unseen = (
            tests.time,
            hidden,
            0 * hidden,
            tests.extras | {"cause": np.full(hidden.shape, MASKED)},
        )
        return SampleBatch.of_rows(joined([seen, unseen]), tests.schemes)

    @property
    def spec(self) -> str:
        return f"{self.scheme}, with {self.share:.0%} of causes masked"
