"""Replays a record unit by unit, for one that no single rule of withdrawal describes."""

from collections.abc import Mapping

import attrs
import numpy as np

from lifetest.core.families.causes import drawn_causes
from lifetest.core.families.distribution import Distribution
from lifetest.core.families.traits import causes_of
from lifetest.core.records.batch import SampleBatch
from lifetest.core.records.extras import Extras, blank
from lifetest.core.records.recoding import merged_rows, sorted_rows
from lifetest.core.records.sample import Sample, extras_of
from lifetest.core.simulation.draws import broadcast_truth
from lifetest.errors import SpecError
from lifetest.inference.resampling.inspections import Inspections, OwnRounds, inspections_of
from lifetest.inference.resampling.replay import Assumed
from lifetest.numerics.arrays import Array

MAX_REPLAYED_UNITS = 2_000_000

_LEAST_CHANCE = 1e-300  # of staying, so that the hazard is finite where all who are left leave


@attrs.frozen(eq=False)
class FollowUp:
    """How long units are watched: the conditional bootstrap of Davison and Hinkley (1997).

    A survivor keeps its time. For a unit that failed, a later one is drawn from the Kaplan–Meier
    (1958) estimate of the censoring times, which are counted from entry if they vary less that way.
    """

    origin: Array  # from which each unit's age is counted
    known_exits: Array  # each survivor's time; NaN for a unit that failed
    exit_ages: Array  # at which units were withdrawn, and then one for those that outlast them all
    exit_hazard: Array  # the cumulative hazard of being withdrawn, at each of those ages
    outlasted: Array  # as much of that hazard as each unit is known to have outlasted

    @classmethod
    def of(cls, entry: Array, time: Array, failed: Array, is_interval: Array) -> "FollowUp":
        """Estimate the censoring from arrays with an element for each unit."""
        start = np.where(np.isfinite(entry), entry, 0.0)
        from_entry = not failed.all() and np.std((time - start)[~failed]) < np.std(time[~failed])
        origin = start * from_entry
        age = time - origin
        # Counted from its own entry, every unit is at risk from the start.
        entry_age = np.where(from_entry, -np.inf, entry)

        ages, hazard = _censoring_hazard(entry_age, age, failed)
        # If failures were found only by inspection, none can be found after the last one.
        last_age = age.max() if is_interval[failed].all() else np.inf
        return cls(
            origin=origin,
            known_exits=np.where(failed, np.nan, time),
            exit_ages=np.append(ages, last_age),
            exit_hazard=hazard,
            outlasted=np.append(0, hazard)[np.searchsorted(ages, age)],
        )

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        """Draw (tests, units): the time at which each unit leaves, if it has not failed by then."""
        failed = np.isnan(self.known_exits)
        exits = np.tile(self.known_exits, (size, 1))
        # The further hazard that a unit outlasts is a unit exponential.
        hazard_at_exit = (self.outlasted + rng.standard_exponential(exits.shape))[:, failed]
        ages = self.exit_ages[np.searchsorted(self.exit_hazard, hazard_at_exit)]
        exits[:, failed] = self.origin[failed] + ages
        return exits


def _censoring_hazard(entry_age: Array, age: Array, failed: Array) -> tuple[Array, Array]:
    """Return the ages of withdrawal, and −log of the Kaplan–Meier chance of staying past each."""
    ages, leaving = np.unique(age[~failed], return_counts=True)
    entered = np.searchsorted(np.sort(entry_age), ages)
    # A failure that is tied with a withdrawal comes first.
    failed_by_then = np.searchsorted(np.sort(age[failed]), ages, "right")
    left_earlier = np.cumsum(leaving) - leaving
    at_risk = np.maximum(entered - failed_by_then - left_earlier, leaving)
    chance_of_staying = np.maximum(1 - leaving / at_risk, _LEAST_CHANCE)
    return ages, np.cumsum(-np.log(chance_of_staying))


@attrs.frozen(eq=False)
class UnitReplay(Assumed):
    """Every unit keeps its entry, cutoff and conditions, and is watched as the record suggests."""

    n: int
    extras: Extras  # the columns that each unit keeps
    exits: FollowUp | Array  # an array, if each unit leaves at its only inspection
    inspections: Inspections | None  # None if every failure is timed
    has_ties: bool  # enough of them that joining equal rows pays

    @classmethod
    def of_record(cls, sample: Sample) -> "UnitReplay":
        """Read each unit's circumstances off a record."""
        if sample.n > MAX_REPLAYED_UNITS:
            raise SpecError(
                f"A record like this is simulated unit by unit, for at most {MAX_REPLAYED_UNITS:,} "
                f"units; it has {sample.n:,}. With so many, profile intervals are as good."
            )
        time, failed, extras = _units_of(sample)
        extras.pop("cause", None)  # it is drawn anew, as the interval is
        since = np.where(failed, extras.pop("since", time), time)
        entry = extras.get("entry", blank("entry", time))
        # An interval that starts at the unit's entry ends at its first inspection.
        since = np.where((since == entry) & (since < time), -np.inf, since)

        is_interval = since < time
        inspections = inspections_of(since, time, failed) if is_interval.any() else None
        has_ties = 2 * len(sample.merged().time) < sample.n
        if isinstance(inspections, OwnRounds) and (np.isneginf(since) == failed).all():
            return cls(sample.n, extras, time, inspections, has_ties)
        exits = FollowUp.of(entry, time, failed, is_interval)
        return cls(sample.n, extras, exits, inspections, has_ties)

    @property
    def rows(self) -> int:
        return self.n

    def simulate_with(
        self,
        truth: Distribution,
        size: int,
        rng: np.random.Generator,
        conditions: Mapping[str, object],
    ) -> SampleBatch:
        member = broadcast_truth(truth, self.extras)
        entry = self._column("entry")
        cutoff = self._column("cutoff")
        life = _truncated_lives(member, entry, cutoff, rng.random((size, self.n)))
        exits = self.exits.draw(size, rng) if isinstance(self.exits, FollowUp) else self.exits
        failed = life <= exits
        time = np.minimum(life, exits)

        extras = dict(self.extras)
        if causes_of(type(truth)):
            extras["cause"] = drawn_causes(member, time, failed, rng)
        if self.inspections:
            # A unit is also looked at as it enters and as it leaves.
            since, until = self.inspections.around(life)
            time = np.minimum(np.minimum(until, exits), cutoff)
            extras["since"] = np.where(failed, np.maximum(since, entry), time)

        arrange = merged_rows if self.has_ties else sorted_rows
        rows = arrange(time, failed.astype(float), (~failed).astype(float), extras)
        return SampleBatch.of_rows(rows, (self,) * size)

    def _column(self, name: str) -> Array:
        """Return each unit's entry or cutoff, or else the one value that stands for none."""
        return self.extras.get(name, blank(name, np.zeros(1)))

    @property
    def spec(self) -> str:
        parts = []
        if self.extras:
            kept = [name.removeprefix("condition ") for name in self.extras]
            parts.append(f"each unit's own {' and '.join(kept)}")
        if self.inspections:
            parts.append(str(self.inspections))
        if isinstance(self.exits, FollowUp):
            parts.append("removals like the record's")
        return f"an assumed design, as the scheme is not known: {', '.join(parts)}"


def _units_of(sample: Sample) -> tuple[Array, Array, Extras]:
    """Return each unit's time, whether it failed, and its other columns. Failures come first."""
    every_row = np.arange(len(sample.time))
    rows = np.repeat(np.tile(every_row, 2), np.append(sample.failed, sample.removed))
    failed = np.arange(sample.n) < sample.failures
    extras = {name: column[rows] for name, column in extras_of(sample).items()}
    return sample.time[rows], failed, extras


def _truncated_lives(member: Distribution, entry: Array, cutoff: Array, uniforms: Array) -> Array:
    """Turn uniforms into lives between `entry` and `cutoff`, by inverting the cumulative hazard."""
    with np.errstate(all="ignore"):
        at_entry = member.cumulative_hazard(entry)
        at_cutoff = member.cumulative_hazard(cutoff)
        # The hazard from entry to failure is a unit exponential, truncated at the cutoff.
        hazard = at_entry - np.log1p(uniforms * np.expm1(at_entry - at_cutoff))
        lives = member.inverse_cumulative_hazard(hazard)
    return np.clip(lives, entry, cutoff)  # against rounding
