"""Chooses how a record is replayed: by its own scheme, by a rule, unit by unit, or by counts."""

import numpy as np

from lifetest.contracts.scheme import Scheme
from lifetest.core.families.distribution import Distribution
from lifetest.core.families.traits import causes_of, conditions_of
from lifetest.core.models.model import Model
from lifetest.core.records.batch import SampleBatch
from lifetest.core.records.extras import MASKED
from lifetest.core.records.sample import Sample, conditions_in, groups_of, windows_in, with_rows
from lifetest.core.simulation.course import require_few_failures
from lifetest.core.specs.component import built_in
from lifetest.inference.resampling.counts import replay_by_counts
from lifetest.inference.resampling.replay import Group, Groups, Masked, Replay, rows_per_test
from lifetest.inference.resampling.units import UnitReplay
from lifetest.numerics.arrays import Array

_MOST_GROUPS = 100  # that are replayed one by one
_SMALLEST_GROUP = 3  # on average; smaller ones show no design of their own
_FEW_WITHDRAWALS = 100  # a rule takes a round for each, so with more the tests are drawn directly

# A record is crowded with more units to draw than this, and more than this to a row.
_CROWD = 100_000
_CROWD_PER_ROW = 10

_PILOT_FAILURES = 2000  # in all the pilot's tests, so that even rare masking shows
_FEWEST_FAILURES_COUNTED = 20  # of one test, which keeps the pilot to about 100 tests


def replay_scheme(
    sample: Sample,
    family: type[Distribution] = Distribution,
    *,
    needs_times: bool = True,
    rounded_to: Array | None = None,
) -> Scheme:
    """Return the sample's own scheme, or else the assumed one.

    The scheme is completed with any conditions and masking that the `family` needs it to have.

    A record with a great many tied units is replayed by counts, unless the analysis `needs_times`
    of failures that it timed, or their causes. `rounded_to` is as in `CountReplay`.
    """
    counts_lose_times = needs_times and not windows_in(sample)
    if not (causes_of(family) or counts_lose_times) and is_crowded(sample):
        by_counts = _design_by_counts(sample, rounded_to)
        # With a great many groups, their cells may outnumber the units.
        if by_counts is not None and (rows_per_test(by_counts) or 0) < sample.n:
            return by_counts

    require_few_failures(sample.failures)
    scheme, masks_causes = _with_conditions(sample, family)
    if causes_of(family) and not masks_causes:
        return _with_masking(scheme, sample)
    return scheme


def is_crowded(sample: Sample) -> bool:
    """Say whether drawing the record one by one would take far more room than it does itself."""
    is_unit_by_unit = windows_in(sample) and not sample.scheme
    drawn = sample.n if is_unit_by_unit else sample.failures
    return drawn > _CROWD and drawn > _CROWD_PER_ROW * len(sample.merged().time)


def _with_conditions(sample: Sample, family: type[Distribution]) -> tuple[Scheme, bool]:
    """Return a scheme that states the conditions of the family, and whether it masks causes."""
    scheme = _design(sample)
    needed = conditions_of(family)
    if not sample.scheme or not (needed or causes_of(family)):
        return scheme, False

    pilot = _pilot(sample)
    masks_causes = bool((pilot.cause == MASKED).any())
    if set(needed) <= conditions_in(pilot.extras).keys():
        return scheme, masks_causes

    # Only the record has the conditions. If they are the same throughout, its scheme runs under
    # them. Otherwise the scheme cannot say which unit is in which group, and is set aside.
    without_scheme = with_rows(sample, np.arange(len(sample.time)))
    assumed = _design(without_scheme)
    groups = _groups(sample)
    if len(groups) != 1:
        return assumed, False
    conditions, _ = groups[0]
    return Groups(sample.n, [Group(conditions, scheme)]), masks_causes


def _with_masking(scheme: Scheme, sample: Sample) -> Scheme:
    """Mask causes as often as the record does. With no causes at all, every failure is masked."""
    masked = sample.failures
    if sample.cause is not None:
        masked = sample.failed[sample.cause == MASKED].sum()
    return Masked(sample.n, scheme, masked / sample.failures) if masked else scheme


def _pilot(sample: Sample) -> SampleBatch:
    """Run a few tests, which show whether a scheme states the conditions, and masks any causes."""
    # Any truth with causes will do. These two together have the record's mean life.
    rate = 0.5 / SampleBatch.of([sample]).mean_life[0]
    cause = built_in(Distribution, "exponential", rate)
    truth = Distribution.of(built_in(Model, "competing", a=cause, b=cause))
    tests = 1 + _PILOT_FAILURES // max(sample.failures, _FEWEST_FAILURES_COUNTED)
    return Scheme.of(sample.scheme).simulate_many(truth, tests, seed=0)


def _design(sample: Sample) -> Scheme:
    """Return the sample's own scheme, or else assume one for each of its groups."""
    if sample.scheme:
        return Scheme.of(sample.scheme)
    is_long = int(np.count_nonzero(sample.merged().removed)) > _FEW_WITHDRAWALS

    def assumed(group: Sample) -> Scheme:
        if windows_in(sample):
            return UnitReplay.of_record(group)
        return Replay.of_record(group, is_long)

    if not sample.conditions:
        return assumed(sample)
    groups = _groups(sample)
    if len(groups) > min(_MOST_GROUPS, sample.n / _SMALLEST_GROUP):
        return UnitReplay.of_record(sample)
    return Groups(sample.n, [Group(conditions, assumed(group)) for conditions, group in groups])


def _design_by_counts(sample: Sample, rounded_to: Array | None) -> Scheme | None:
    """Return None unless every group can be replayed by counts."""
    is_timed = not windows_in(sample)
    if not sample.conditions:
        return replay_by_counts(sample, is_timed, rounded_to)
    groups = []
    for conditions, group in _groups(sample):
        design = replay_by_counts(group, is_timed, rounded_to)
        if design is None:
            return None
        groups.append(Group(conditions, design))
    return Groups(sample.n, groups)


def _groups(sample: Sample) -> list[tuple[dict[str, object], Sample]]:
    return groups_of(sample, list(sample.conditions))
