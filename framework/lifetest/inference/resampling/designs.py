"""Chooses how a record is replayed: by a rule, unit by unit, or by counts."""

from typing import Any

import numpy as np

from lifetest.contracts.scheme import Scheme
from lifetest.core.families.distribution import Distribution
from lifetest.core.families.traits import causes_of, conditions_of
from lifetest.core.models.model import Model
from lifetest.core.records.batch import SampleBatch
from lifetest.core.records.extras import MASKED
from lifetest.core.records.sample import Sample, conditions_in, groups_of, windows_in, with_rows
from lifetest.core.simulation.course import require_few_enough
from lifetest.core.specs.component import built_in
from lifetest.inference.resampling.counts import replay_by_counts
from lifetest.inference.resampling.replay import Groups, Masked, Replay, rows_held
from lifetest.inference.resampling.units import UnitReplay
from lifetest.numerics.arrays import Array

_MOST_GROUPS, _SMALLEST_GROUP = 100, 3  # on average; smaller ones show no design of their own
_FEW_WITHDRAWALS = 100  # a rule takes a round for each, so with more the tests are drawn directly
_CROWD = 100_000
_PILOT_FAILURES = 2000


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
    pilot = _pilot(sample) if sample.scheme and (needed or causes_of(family)) else None
    if pilot and not set(needed) <= conditions_in(pilot.extras).keys():
        scheme = _design(with_rows(sample, np.arange(len(sample.time))))
        if len(groups := groups_of(sample, list(sample.conditions))) == 1:
            scheme = Groups(sample.n, [(groups[0][0], Scheme.of(sample.scheme))])
        else:
            pilot = None
    masked = (
        sample.failures if sample.cause is None else sample.failed[sample.cause == MASKED].sum()
    )
    if causes_of(family) and masked and not (pilot and (pilot.cause == MASKED).any()):
        return Masked(sample.n, scheme, masked / sample.failures)
    return scheme


def _pilot(sample: Sample) -> SampleBatch:
    """A few tests, which show whether its scheme states the conditions, and hides any causes."""
    rate = 0.5 / SampleBatch.of([sample]).mean_life[0]
    cause = built_in(Distribution, "exponential", rate)
    truth = Distribution.of(built_in(Model, "competing", a=cause, b=cause))
    scheme = Scheme.of(sample.scheme)
    return scheme.simulate_many(truth, 1 + _PILOT_FAILURES // max(sample.failures, 20), seed=0)


def is_crowded(sample: Sample) -> bool:
    """Whether drawing it one by one would take far more room than the record does."""
    drawn = sample.n if windows_in(sample) and not sample.scheme else sample.failures
    return drawn > _CROWD and drawn > 10 * len(sample.merged().time)


def _by_counts(sample: Sample, rounded_to: Array | None) -> Scheme | None:
    if not sample.conditions:
        return replay_by_counts(sample, not windows_in(sample), rounded_to)
    designs: list[tuple[dict[str, Any], Scheme]] = []
    for own, group in groups_of(sample, list(sample.conditions)):
        if (design := replay_by_counts(group, not windows_in(sample), rounded_to)) is None:
            return None
        designs.append((own, design))
    return Groups(sample.n, designs)


def _design(sample: Sample) -> Scheme:
    if sample.scheme:
        return Scheme.of(sample.scheme)
    withdrawals = int(np.count_nonzero(sample.merged().removed))

    def assumed(group: Sample) -> Scheme:
        if windows_in(sample):
            return UnitReplay.of_record(group)
        return Replay.of_record(group, is_long=withdrawals > _FEW_WITHDRAWALS)

    if not sample.conditions:
        return assumed(sample)
    if len(groups := groups_of(sample, list(sample.conditions))) > min(
        _MOST_GROUPS, sample.n / _SMALLEST_GROUP
    ):
        return UnitReplay.of_record(sample)
    return Groups(sample.n, [(own, assumed(group)) for own, group in groups])
