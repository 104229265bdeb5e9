"""Replays a record unit by unit, for one that no single rule of withdrawal describes."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from lifetest.core.families.causes import drawn_causes
from lifetest.core.families.distribution import Distribution
from lifetest.core.families.traits import causes_of
from lifetest.core.records.batch import SampleBatch
from lifetest.core.records.extras import Extras, blank
from lifetest.core.records.recoding import condensed, in_order
from lifetest.core.records.sample import Sample, extras_of
from lifetest.core.simulation.draws import each_test
from lifetest.errors import SpecError
from lifetest.inference.resampling.inspections import Inspections, OwnRounds, inspections_of
from lifetest.inference.resampling.replay import Assumed
from lifetest.numerics.arrays import Array

MAX_REPLAYED_UNITS = 2_000_000


@attrs.frozen(eq=False)
class FollowUp:
    """How long units are watched: the conditional bootstrap of Davison and Hinkley (1997).

    A survivor keeps its time. For a unit that failed, a later one is drawn from the Kaplan–Meier
    estimate of the censoring times, which are counted from entry if they vary less that way.
    """

    origin: Array
    own: Array  # NaN for a unit that failed
    times: Array
    cumulative: Array  # the hazard of being withdrawn by each of those times
    spent: Array  # as much of it as each unit outlasted

    @classmethod
    def of(cls, entry: Array, time: Array, failed: Array, is_interval: Array) -> "FollowUp":
        start = np.where(np.isfinite(entry), entry, 0.0)
        from_entry = not failed.all() and np.std((time - start)[~failed]) < np.std(time[~failed])
        origin = start * from_entry
        age, began = time - origin, np.sort(np.where(from_entry, -np.inf, entry))
        times, leaving = np.unique(age[~failed], return_counts=True)
        gone = np.searchsorted(np.sort(age[failed]), times, "right") + np.cumsum(leaving) - leaving
        at_risk = np.maximum(np.searchsorted(began, times) - gone, leaving)
        cumulative = np.cumsum(-np.log(np.maximum(1 - leaving / at_risk, 1e-300)))
        spent = np.append(0, cumulative)[np.searchsorted(times, age)]
        last = age.max() if is_interval[failed].all() else np.inf
        return cls(
            origin, np.where(failed, np.nan, time), np.append(times, last), cumulative, spent
        )

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        failed, exits = np.isnan(self.own), np.tile(self.own, (size, 1))
        reached = (self.spent + rng.standard_exponential(exits.shape))[:, failed]
        later = self.times[np.searchsorted(self.cumulative, reached)]
        exits[:, failed] = self.origin[failed] + later
        return exits


@attrs.frozen(eq=False)
class UnitReplay(Assumed):
    """Every unit keeps its entry, cutoff and conditions, and is watched as the record suggests."""

    n: int
    extras: Extras
    exits: FollowUp | Array
    inspections: Inspections | None
    has_ties: bool  # enough of them that joining equal rows pays

    @classmethod
    def of_record(cls, sample: Sample) -> "UnitReplay":
        if sample.n > MAX_REPLAYED_UNITS:
            raise SpecError(
                f"A record like this is simulated unit by unit, for at most {MAX_REPLAYED_UNITS:,} "
                f"units; it has {sample.n:,}. With so many, profile intervals are as good."
            )
        counts, every = np.append(sample.failed, sample.removed), np.arange(len(sample.time))
        rows, failed = np.repeat(np.tile(every, 2), counts), np.arange(sample.n) < sample.failures
        time, extras = sample.time[rows], {k: c[rows] for k, c in extras_of(sample).items()}
        extras.pop("cause", None)
        since = np.where(failed, extras.pop("since", time), time)
        entry = extras.get("entry", blank("entry", time))
        since = np.where((since == entry) & (since < time), -np.inf, since)
        looks = inspections_of(since, time, failed) if (since < time).any() else None
        has_ties = 2 * len(sample.merged().time) < sample.n
        if isinstance(looks, OwnRounds) and (np.isneginf(since) == failed).all():
            return cls(sample.n, extras, time, looks, has_ties)
        exits = FollowUp.of(entry, time, failed, since < time)
        return cls(sample.n, extras, exits, looks, has_ties)

    @property
    def rows(self) -> int:
        return self.n

    def simulate_with(
        self, truth: Distribution, size: int, rng: Any, conditions: Mapping[str, Any]
    ) -> SampleBatch:
        member, shape = each_test(truth, self.extras), (size, self.n)
        entry, cutoff = (self.extras.get(k, blank(k, np.zeros(1))) for k in ("entry", "cutoff"))
        with np.errstate(all="ignore"):
            low, high = member.cumulative_hazard(entry), member.cumulative_hazard(cutoff)
            life = member.inverse_cumulative_hazard(
                low - np.log1p(rng.random(shape) * np.expm1(low - high))
            )
        life = np.clip(life, entry, cutoff)
        end: Any = self.exits.draw(size, rng) if isinstance(self.exits, FollowUp) else self.exits
        failed, extras = life <= end, dict(self.extras)
        time = np.minimum(life, end)
        if causes_of(type(truth)):
            extras["cause"] = drawn_causes(member, time, failed, rng)
        if self.inspections:
            since, until = self.inspections.around(life)
            time = np.minimum(np.minimum(until, end), cutoff)
            extras["since"] = np.where(failed, np.maximum(since, entry), time)
        rows = (condensed if self.has_ties else in_order)(time, failed * 1.0, ~failed * 1.0, extras)
        return SampleBatch.of_rows(rows, (self,) * size)

    @property
    def spec(self) -> str:
        kept = [name.removeprefix("condition ") for name in self.extras]
        parts = [f"each unit's own {' and '.join(kept)}"] * bool(kept)
        parts += [str(self.inspections)] * bool(self.inspections)
        parts += ["removals like the record's"] * isinstance(self.exits, FollowUp)
        return f"an assumed design, as the scheme is not known: {', '.join(parts)}"
