"""The censoring that is assumed of a record whose scheme is not known."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from lifetest.contracts.composite import causes_of, conditions_of
from lifetest.contracts.course import Moment, require_few_enough
from lifetest.contracts.distribution import Distribution
from lifetest.contracts.scheme import Scheme, each_test, labelled, seen_under, times_every_failure
from lifetest.numerics.arrays import Array
from lifetest.records.batch import SampleBatch
from lifetest.records.extras import MASKED
from lifetest.records.recoding import joined
from lifetest.records.sample import Sample, pooled_rows, windows_in, with_rows
from lifetest.resampling.counts import ClockReplay, CountReplay, OneLook, replay_by_counts
from lifetest.resampling.units import UnitReplay

_MOST_GROUPS, _SMALLEST_GROUP = 100, 3  # on average; smaller ones show no design of their own
_FEW_WITHDRAWALS = 100  # a rule takes a round for each, so with more the tests are drawn directly
_CROWD = 100_000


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


def scheme_of(
    sample: Sample,
    family: type[Distribution] = Distribution,
    *,
    needs_times: bool = True,
    rounded_to: Array | None = None,
) -> Scheme:
    """The sample's own scheme, or else the assumed one.

    A record with a great many tied units is replayed by counts, unless the analysis `needs_times`
    of failures that it timed, or their causes. `rounded_to` is as in `CountReplay`.
    """
    may_count = not (causes_of(family) or (needs_times and not windows_in(sample)))
    counted = _by_counts(sample, rounded_to) if may_count and is_crowded(sample) else None
    # With a great many groups, their cells may outnumber the units.
    if counted and (rows_held(counted) or 0) < sample.n:
        return counted
    require_few_enough(sample.failures)
    scheme, needed = _design(sample), conditions_of(family)
    if needed and sample.scheme and times_every_failure(scheme):
        scheme = _design(with_rows(sample, np.arange(len(sample.time))))
        if len(groups := sample.by()) == 1:
            scheme = Groups(sample.n, [(_shared(sample), Scheme.of(sample.scheme))] * len(groups))
    masked = (
        sample.failures if sample.cause is None else sample.failed[sample.cause == MASKED].sum()
    )
    if causes_of(family) and masked:
        return Masked(sample.n, scheme, masked / sample.failures)
    return scheme


def is_crowded(sample: Sample) -> bool:
    """Whether drawing it one by one would take far more room than the record does."""
    drawn = sample.n if windows_in(sample) and not sample.scheme else sample.failures
    return drawn > _CROWD and drawn > 10 * len(sample.merged().time)


def rows_held(scheme: Scheme) -> int | None:
    """About how many rows it takes to simulate one test of an assumed design."""
    if isinstance(scheme, Groups):
        each = [rows_held(own) for _, own in scheme.groups]
        return None if None in each else sum(filter(None, each))
    if isinstance(scheme, Masked):
        return rows_held(scheme.scheme)
    assumed = Replay | ProgressiveReplay | ClockReplay | CountReplay | OneLook | UnitReplay
    return scheme.rows if isinstance(scheme, assumed) else None


def _shared(group: Sample) -> dict[str, Any]:
    return {name: column[:1].tolist()[0] for name, column in group.conditions.items()}


def _by_counts(sample: Sample, rounded_to: Array | None) -> Scheme | None:
    if not sample.conditions:
        return replay_by_counts(sample, not windows_in(sample), rounded_to)
    designs: list[tuple[dict[str, Any], Scheme]] = []
    for group in sample.by().values():
        if (design := replay_by_counts(group, not windows_in(sample), rounded_to)) is None:
            return None
        designs.append((_shared(group), design))
    return Groups(sample.n, designs)


def _design(sample: Sample) -> Scheme:
    if sample.scheme:
        return Scheme.of(sample.scheme)
    withdrawals = np.count_nonzero(sample.merged().removed)

    def assumed(group: Sample) -> Scheme:
        if windows_in(sample):
            return UnitReplay.of_record(group)
        replay = Replay.of_record(group)
        if withdrawals <= _FEW_WITHDRAWALS:
            return replay
        if replay.times:
            return ClockReplay.of_record(group)
        return ProgressiveReplay(replay.n, replay.at_failure, replay.spec)

    if not sample.conditions:
        return assumed(sample)
    if len(groups := sample.by().values()) > min(_MOST_GROUPS, sample.n / _SMALLEST_GROUP):
        return UnitReplay.of_record(sample)
    return Groups(sample.n, [(_shared(group), assumed(group)) for group in groups])
