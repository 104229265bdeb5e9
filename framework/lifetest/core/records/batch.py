"""Many samples as padded arrays, so that they advance together."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Self, overload

import attrs
import numpy as np

from lifetest.core.records.coded import Coded
from lifetest.core.records.extras import CONDITION, MASKED, WINDOWS, Extras, blank
from lifetest.core.records.provenance import Provenance
from lifetest.core.records.recoding import BatchRows, blurred, in_order, joined
from lifetest.core.records.rule import Rule
from lifetest.core.records.sample import Sample, as_sample, extras_of, unchecked_sample
from lifetest.errors import DataError
from lifetest.numerics.arrays import Array


class Records(NamedTuple):
    """The rows of several samples, as an estimator's objective gets them.

    Attributes
    ----------
    time, failed, units : numpy.ndarray
        Each has the shape (samples, 1, rows). `units` is the failures and the removals together,
        and is 0 on padding.
    """

    time: Array
    failed: Array
    units: Array  # failed + removed; 0 on padding


class FullRecords(Records):
    """Records with optional columns. It still unpacks as three."""

    extras: Extras


def optional_columns(records: Records) -> Extras:
    return records.extras if isinstance(records, FullRecords) else {}


def records_with(time: Array, failed: Array, units: Array, extras: Extras) -> Records:
    if not extras:
        return Records(time, failed, units)
    records = FullRecords(time, failed, units)
    records.extras = extras
    return records


def part_of(records: Records, index: Any) -> Records:
    extras = {name: column[index] for name, column in optional_columns(records).items()}
    return records_with(records.time[index], records.failed[index], records.units[index], extras)


@attrs.frozen(eq=False, repr=False, slots=False)
class SampleBatch(Sequence[Sample]):
    """A sequence of samples. Arrays have a row for each, padded with its last time and no units."""

    time: Array
    failed: Array
    removed: Array
    schemes: tuple[Rule | None, ...]
    extras: Extras = attrs.Factory(dict)
    """The optional columns that any sample has. In `since` and `entry` the start of life is −∞."""
    sources: tuple[Provenance | None, ...] = ()
    _coded: dict[str, Coded] = attrs.field(factory=dict, init=False)

    @classmethod
    def of(cls, samples: Iterable[Any]) -> Self:
        """Make a batch from samples."""
        if isinstance(samples, cls):
            return samples
        if isinstance(samples, Sample | str) or not isinstance(samples, Iterable):
            raise DataError("Expected a sequence of samples, such as simulate_many gives.")
        listed = [as_sample(sample) for sample in samples]
        if not listed:
            raise DataError("The batch is empty. Give at least one sample.")
        shape = (len(listed), max(len(sample.time) for sample in listed))
        time, failed, removed = np.empty(shape), np.zeros(shape), np.zeros(shape)
        for row, sample in enumerate(listed):
            length = len(sample.time)
            time[row, :length], time[row, length:] = sample.time, sample.time[-1]
            failed[row, :length], removed[row, :length] = sample.failed, sample.removed
        schemes, sources = zip(*((sample.scheme, sample.source) for sample in listed), strict=True)
        return cls(time, failed, removed, schemes, _padded_extras(listed, shape[1]), sources)

    @classmethod
    def of_rows(cls, rows: BatchRows, schemes: tuple[Rule | None, ...]) -> Self:
        """Make a batch from padded arrays of times, failures, removals and optional columns."""
        return cls(rows[0], rows[1], rows[2], schemes, rows[3])

    def __len__(self) -> int:
        return len(self.time)

    @overload
    def __getitem__(self, index: int) -> Sample: ...
    @overload
    def __getitem__(self, index: slice | Array) -> Self: ...
    def __getitem__(self, index: Any) -> Any:
        time, failed, removed = self.time[index], self.failed[index], self.removed[index]
        extras = {name: column[index] for name, column in self.extras.items()}
        if time.ndim == 2:
            rows = np.arange(len(self))[index]
            sources = tuple(self.sources[row] for row in rows) if self.sources else ()
            schemes = tuple(self.schemes[row] for row in rows)
            return type(self)(time, failed, removed, schemes, extras, sources)
        real = failed + removed > 0
        counts = failed[real].astype(np.int64), removed[real].astype(np.int64)
        extras = {name: column[real] for name, column in extras.items()}
        source = self.sources[index] if self.sources else None
        return unchecked_sample(time[real], *counts, self.schemes[index], source, extras)

    def __repr__(self) -> str:
        return f"<SampleBatch of {len(self)} samples>"

    @cached_property
    def units(self) -> Array:
        """The failures and the removals together, in each row."""
        return self.failed + self.removed

    def records(self, rows: Array | slice) -> Records:
        """The arrays in the shape that an estimator's objective takes."""
        columns = self.time[rows, None], self.failed[rows, None], self.units[rows, None]
        return records_with(
            *columns, {name: self.extras[name][rows, None] for name in self.windows}
        )

    def coded(self, name: str) -> Coded:
        """Give an optional column as codes with their distinct values."""
        if name not in self._coded:
            self._coded[name] = Coded.of(self.extras[name])
        return self._coded[name]

    @property
    def cause(self) -> Array:
        """Each row's; "?" if it is masked, and empty in a row with no failures."""
        return self.extras.get("cause", np.where(self.failed > 0, MASKED, ""))

    def rewritten(
        self, time: Array | None = None, failed: Array | None = None, removed: Array | None = None
    ) -> SampleBatch:
        """With other times or counts, as a source of starts. It keeps conditions and causes."""
        failed = self.failed if failed is None else failed
        counts = failed, self.units - failed if removed is None else removed
        kept = {name: column for name, column in self.extras.items() if name not in WINDOWS}
        rows = in_order(self.time if time is None else time, *counts, kept)
        return self.of_rows(rows, self.schemes)

    @classmethod
    def side_by_side(cls, batches: Sequence[SampleBatch]) -> Self:
        """Each sample has the rows of one sample from each batch."""
        rows = joined([(b.time, b.failed, b.removed, b.extras) for b in batches])
        return cls.of_rows(rows, batches[0].schemes)

    @cached_property
    def windows(self) -> list[str]:
        """Those of `since`, `entry` and `cutoff` that any sample has."""
        return [name for name in WINDOWS if name in self.extras]

    @cached_property
    def exact_failures(self) -> Array:
        """`failed`, less the failures that are known only within an interval."""
        return (
            self.failed * (self.extras["since"] == self.time)
            if "since" in self.extras
            else self.failed
        )

    @cached_property
    def outermost_exact(self) -> tuple[Array, Array]:
        """The first failure and the last time, each if an exact failure is there, and else NaN."""
        exact = self.exact_failures > 0
        first = np.where(exact, self.time, np.inf).min(axis=1)
        last = np.where(exact, self.time, -np.inf).max(axis=1)
        return np.where(first == self.first_failure, first, np.nan), np.where(
            last >= self.last_alive, last, np.nan
        )

    @cached_property
    def last_alive(self) -> Array:
        """The greatest age that a unit is known to have reached."""
        if "since" not in self.extras:
            return self.last_time
        known = np.where(self.removed > 0, self.time, self.extras["since"])
        return np.maximum(
            np.where(self.units > 0, known, -np.inf).max(axis=1), np.minimum(self.time[:, 0], 0)
        )

    @cached_property
    def imputed(self) -> SampleBatch:
        """A plain record much like this, with failures in mid-interval: a source of starts."""
        if "since" not in self.extras:
            return self
        since = np.maximum(self.extras["since"], np.minimum(2 * self.time[:, :1], 0))
        none = np.zeros_like(self.failed)
        time = np.hstack([(since + self.time) / 2, self.time])
        columns = time, np.hstack([self.failed, none]), np.hstack([none, self.removed])
        kept = {k: np.hstack([c, c]) for k, c in self.extras.items() if k not in WINDOWS}
        return self.of_rows(in_order(*columns, kept), self.schemes)

    def within(self, since: Array, until: Array) -> SampleBatch:
        """With each row's failures known only to lie in (since, until]; −∞ is the start of life."""
        rows = self.time, self.failed, self.removed, self.extras
        return self.of_rows(blurred(rows, since, until), self.schemes)

    def with_causes_hidden(self, hidden: Array) -> SampleBatch:
        """With so many of each row's failures given the cause "?"."""
        if "cause" not in self.extras:
            return self
        known = np.where(self.failed > hidden, self.cause, "")
        seen = self.time, self.failed - hidden, self.removed, self.extras | {"cause": known}
        unknown = self.extras | {"cause": np.full(self.time.shape, MASKED)}
        unseen = self.time, 1.0 * hidden, 0 * self.removed, unknown
        return self.of_rows(joined([seen, unseen]), self.schemes)

    @cached_property
    def n(self) -> Array:
        """The number of units in each sample."""
        return self.units.sum(axis=1)

    @cached_property
    def failures(self) -> Array:
        """The number of failures in each sample."""
        return self.failed.sum(axis=1)

    @cached_property
    def last_time(self) -> Array:
        """The last time of each sample."""
        return self.time[:, -1]

    @cached_property
    def first_failure(self) -> Array:
        """The first failure time; infinite if no unit failed."""
        return np.where(self.failed > 0, self.time, np.inf).min(axis=1)

    @cached_property
    def first_failure_or_end(self) -> Array:
        """The first failure time or, if no unit failed, the last time."""
        return np.minimum(self.first_failure, self.last_time)

    @cached_property
    def is_driven_by_failures(self) -> Array:
        """Whether units were withdrawn only at failures, and never by the clock."""
        latest_failure = np.maximum.accumulate(
            np.where(self.failed > 0, self.time, -np.inf), axis=1
        )
        return np.asarray(((self.removed == 0) | (self.time == latest_failure)).all(axis=1)) & (
            not self.windows
        )

    @cached_property
    def has_negative(self) -> bool:
        """Whether any time is below 0."""
        return bool(self.time[:, 0].min() < 0)

    @cached_property
    def from_zero(self) -> Self:
        """With any negative times moved up to 0."""
        moved = {
            k: np.where(v > 0, v, -np.inf)
            for k, v in self.extras.items()
            if k in ("since", "entry")
        }
        return attrs.evolve(self, time=np.maximum(self.time, 0), extras=self.extras | moved)

    @cached_property
    def centre_and_spread(self) -> tuple[Array, Array]:
        """The mean of the times and their mean distance from it, or else the mean life."""
        centre = np.vecdot(self.units, self.time) / self.n
        rows = self.units > 0
        spread = np.vecdot(rows, np.abs(self.time - centre[:, None])) / rows.sum(axis=1)
        return centre, np.where(spread > 1e-14 * np.abs(centre), spread, self.mean_life)

    @cached_property
    def mean_life(self) -> Array:
        """Total time on test per failure (or in all, if none failed): the sample's time scale."""
        total = np.vecdot(self.units, np.abs(self.time) if self.has_negative else self.time)
        return np.where(total > 0, total, 1.0) / np.maximum(self.failures, 1)

    @cached_property
    def weibull_plot(self) -> tuple[Array, Array]:
        """The shape and scale of a line through the Weibull plot: a cheap source of starts."""
        with np.errstate(all="ignore"):
            at_risk = self.n[:, None] - np.cumsum(self.units, axis=1) + self.units
            jump = self.failed / np.maximum(at_risk - (self.failed - 1) / 2, 1)
            weight = self.failed * (self.time > 0)
            weight = weight / weight.sum(axis=1, keepdims=True)
            log_time = np.log(np.maximum(self.time, 1e-300))
            x = log_time - np.vecdot(weight, log_time)[:, None]
            y = np.log(np.maximum(np.cumsum(jump, axis=1) - jump / 2, 1e-300))
            shape = np.vecdot(weight * x, y) / np.vecdot(weight * x, x)
            shape = np.where((shape > 1e-3) & (shape < 1e9), shape, 1.0)
            last = np.where(self.last_time > 0, self.last_time, 1.0)
            powers = np.exp(shape[:, None] * (log_time - np.log(last)[:, None]))
            mean_power = np.vecdot(self.units, powers) / np.maximum(self.failures, 1)
            return shape, last * np.clip(mean_power ** (1 / shape), 1e-100, 1e100)


def _padded_extras(samples: list[Sample], width: int) -> Extras:
    padded = {}
    for name in dict.fromkeys(name for sample in samples for name in extras_of(sample)):
        if name.startswith(CONDITION) and not all(name in extras_of(s) for s in samples):
            raise DataError(f"Only some samples of the batch have the {name}. Give it to all.")
        columns = [
            extras_of(s)[name] if name in extras_of(s) else blank(name, s.time) for s in samples
        ]
        padded[name] = np.array([c[np.minimum(np.arange(width), len(c) - 1)] for c in columns])
    return padded
