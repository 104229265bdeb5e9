"""The censoring that is assumed of a record whose scheme is not known."""

from typing import Any

import attrs
import numpy as np

from lifetest.contracts.course import Moment
from lifetest.contracts.scheme import Scheme
from lifetest.numerics.arrays import Array
from lifetest.records.sample import Sample, pooled_rows, windows_in
from lifetest.resampling.units import UnitReplay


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


def scheme_of(sample: Sample) -> Scheme:
    """The sample's own scheme, or else the assumed one."""
    if sample.scheme:
        return Scheme.of(sample.scheme)
    return (UnitReplay if windows_in(sample) else Replay).of_record(sample)
