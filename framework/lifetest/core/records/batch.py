"""Many samples as padded arrays, so that one NumPy call works on all of them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Self, overload

import attrs
import numpy as np

from lifetest.core.records.coded import Coded
from lifetest.core.records.columns import Numbers
from lifetest.core.records.extras import CONDITION, MASKED, WINDOWS, Extras, blank
from lifetest.core.records.provenance import Provenance
from lifetest.core.records.recoding import BatchRows, blurred, joined, sorted_rows
from lifetest.core.records.rule import Rule
from lifetest.core.records.sample import Sample, as_sample, extras_of, unchecked_sample
from lifetest.errors import DataError
from lifetest.numerics.arrays import Array

_ROUNDING = 1e-14  # a spread below this share of the centre is rounding: the times are all tied
_TINY = 1e-300  # takes the place of 0 in a logarithm, so that a weight of 0 can cancel the term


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
    units: Array


class FullRecords(Records):
    """Records with optional columns. These are no field, since estimators unpack three arrays."""

    extras: Extras


def optional_columns(records: Records) -> Extras:
    """Return the optional columns of some records, which may be none."""
    return records.extras if isinstance(records, FullRecords) else {}


def records_with(time: Array, failed: Array, units: Array, extras: Extras) -> Records:
    """Make records that carry these optional columns."""
    if not extras:
        return Records(time, failed, units)
    records = FullRecords(time, failed, units)
    records.extras = extras
    return records


def part_of(records: Records, index: Any) -> Records:
    """Apply one NumPy index to every column."""
    extras = {name: column[index] for name, column in optional_columns(records).items()}
    return records_with(records.time[index], records.failed[index], records.units[index], extras)


@attrs.frozen(eq=False, repr=False, slots=False)
class SampleBatch(Sequence[Sample]):
    """A sequence of samples, held as arrays of the shape (samples, rows).

    Each sample's rows are in order of time. A shorter sample is padded with rows that repeat its
    last time and have no units, so padding adds nothing to a sum that is weighted by the counts.
    """

    time: Array
    failed: Array
    removed: Array
    schemes: tuple[Rule[Sample] | None, ...]
    extras: Extras = attrs.Factory(dict)
    """The optional columns that any sample has. In `since` and `entry` the start of life is −∞."""
    sources: tuple[Provenance | None, ...] = ()
    # Coding sorts a column. A fit of two causes with a profile interval asks for it 34 times.
    _coded: dict[str, Coded] = attrs.field(factory=dict, init=False)

    # Making a batch

    @classmethod
    def of(cls, samples: Iterable[Sample | Numbers]) -> Self:
        """Make a batch from samples, or from the times of complete samples."""
        if isinstance(samples, cls):
            return samples
        if isinstance(samples, Sample | str) or not isinstance(samples, Iterable):
            raise DataError("Expected a sequence of samples, such as simulate_many gives.")
        listed = [as_sample(sample) for sample in samples]
        if not listed:
            raise DataError("The batch is empty. Give at least one sample.")

        width = max(len(sample.time) for sample in listed)
        shape = (len(listed), width)
        time = np.empty(shape)
        failed = np.zeros(shape)
        removed = np.zeros(shape)
        for index, sample in enumerate(listed):
            length = len(sample.time)
            time[index, :length] = sample.time
            time[index, length:] = sample.time[-1]
            failed[index, :length] = sample.failed
            removed[index, :length] = sample.removed
        schemes = tuple(sample.scheme for sample in listed)
        sources = tuple(sample.source for sample in listed)
        return cls(time, failed, removed, schemes, _padded_extras(listed, width), sources)

    @classmethod
    def of_rows(cls, rows: BatchRows, schemes: tuple[Rule[Sample] | None, ...]) -> Self:
        """Make a batch from padded arrays of times, failures, removals and optional columns."""
        return cls(rows[0], rows[1], rows[2], schemes, rows[3])

    @classmethod
    def side_by_side(cls, batches: Sequence[SampleBatch]) -> Self:
        """Make a batch whose i-th sample pools the rows of the i-th sample of each batch."""
        rows = joined([_rows_of(batch) for batch in batches])
        return cls.of_rows(rows, batches[0].schemes)

    # Reading it

    def __len__(self) -> int:
        return len(self.time)

    @overload
    def __getitem__(self, index: int) -> Sample: ...
    @overload
    def __getitem__(self, index: slice | Array) -> Self: ...
    def __getitem__(self, index: Any) -> Sample | Self:
        time = self.time[index]
        failed = self.failed[index]
        removed = self.removed[index]
        extras = {name: column[index] for name, column in self.extras.items()}
        if time.ndim == 2:  # several samples
            chosen = np.arange(len(self))[index]
            schemes = tuple(self.schemes[i] for i in chosen)
            sources = tuple(self.sources[i] for i in chosen) if self.sources else ()
            return type(self)(time, failed, removed, schemes, extras, sources)

        has_units = failed + removed > 0
        return unchecked_sample(
            time[has_units],
            failed[has_units].astype(np.int64),
            removed[has_units].astype(np.int64),
            self.schemes[index],
            self.sources[index] if self.sources else None,
            {name: column[has_units] for name, column in extras.items()},
        )

    def __repr__(self) -> str:
        return f"<SampleBatch of {len(self)} samples>"

    def records(self, rows: Array | slice) -> Records:
        """Give some samples in the shape (samples, 1, rows) that an estimator's objective takes."""
        index = (rows, None)  # the new axis is for the points at which the objective is evaluated
        windows = {name: self.extras[name][index] for name in self.windows}
        return records_with(self.time[index], self.failed[index], self.units[index], windows)

    def coded(self, name: str) -> Coded:
        """Give an optional column as codes with their distinct values."""
        if name not in self._coded:
            self._coded[name] = Coded.of(self.extras[name])
        return self._coded[name]

    @cached_property
    def windows(self) -> list[str]:
        """Those of `since`, `entry` and `cutoff` that any sample has."""
        return [name for name in WINDOWS if name in self.extras]

    @cached_property
    def has_negative(self) -> bool:
        """Whether any time is below 0."""
        return bool(self.time[:, 0].min() < 0)

    # A value for each row: (samples, rows)

    @cached_property
    def units(self) -> Array:
        """The failures and the removals together, in each row."""
        return self.failed + self.removed

    @property
    def cause(self) -> Array:
        """Each row's cause. It is "?" if it is masked, and empty in a row with no failures."""
        if "cause" in self.extras:
            return self.extras["cause"]
        return np.where(self.failed > 0, MASKED, "")

    @cached_property
    def exact_failures(self) -> Array:
        """`failed`, less the failures that are known only within an interval."""
        if "since" not in self.extras:
            return self.failed
        is_exact = self.extras["since"] == self.time
        return self.failed * is_exact

    # A value for each sample: (samples,)

    @cached_property
    def n(self) -> Array:
        """The number of units in each sample."""
        return self.units.sum(axis=1)

    @cached_property
    def failures(self) -> Array:
        """The number of failures in each sample."""
        return self.failed.sum(axis=1)

    @property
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
    def last_alive(self) -> Array:
        """The greatest age that a unit is known to have reached."""
        if "since" not in self.extras:
            return self.last_time
        # A unit that failed within an interval is known to have reached only its start.
        reached = np.where(self.removed > 0, self.time, self.extras["since"])
        greatest = np.where(self.units > 0, reached, -np.inf).max(axis=1)
        return np.maximum(greatest, np.minimum(self.time[:, 0], 0))

    @cached_property
    def outermost_exact(self) -> tuple[Array, Array]:
        """The first failure and the last time, each if an exact failure is there, and else NaN."""
        is_exact = self.exact_failures > 0
        first_exact = np.where(is_exact, self.time, np.inf).min(axis=1)
        last_exact = np.where(is_exact, self.time, -np.inf).max(axis=1)
        return (
            np.where(first_exact == self.first_failure, first_exact, np.nan),
            np.where(last_exact >= self.last_alive, last_exact, np.nan),
        )

    @cached_property
    def is_driven_by_failures(self) -> Array:
        """Whether units were withdrawn only at failures, and never by the clock."""
        if self.windows:
            return np.zeros(len(self), dtype=bool)
        failure_times = np.where(self.failed > 0, self.time, -np.inf)
        latest_failure = np.maximum.accumulate(failure_times, axis=1)
        is_at_a_failure = self.time == latest_failure
        return np.asarray(((self.removed == 0) | is_at_a_failure).all(axis=1))

    # Rough estimates, from which a search can start

    @cached_property
    def mean_life(self) -> Array:
        """Total time on test per failure (or in all, if none failed): the sample's time scale."""
        time = np.abs(self.time) if self.has_negative else self.time
        total_time = np.vecdot(self.units, time)
        return np.where(total_time > 0, total_time, 1.0) / np.maximum(self.failures, 1)

    @cached_property
    def centre_and_spread(self) -> tuple[Array, Array]:
        """The mean of the times, and their mean distance from it (if 0, the mean life)."""
        centre = np.vecdot(self.units, self.time) / self.n
        has_units = self.units > 0
        distance = np.abs(self.time - centre[:, None])
        spread = np.vecdot(has_units, distance) / has_units.sum(axis=1)
        return centre, np.where(spread > _ROUNDING * np.abs(centre), spread, self.mean_life)

    @cached_property
    def weibull_plot(self) -> tuple[Array, Array]:
        """The shape and scale of a line through the Weibull plot: a cheap source of starts."""
        with np.errstate(all="ignore"):
            log_time = np.log(np.maximum(self.time, _TINY))
            shape = _weibull_slope(self, log_time)
            return shape, _weibull_scale(self, log_time, shape)

    # Batches that are made from this one

    def within(self, since: Array, until: Array) -> SampleBatch:
        """Record each row's failures as known only to lie in (since, until].

        Parameters
        ----------
        since, until : numpy.ndarray
            Each has the shape of `time`. In `since`, −∞ is the start of life.

        Returns
        -------
        SampleBatch
        """
        return self.of_rows(blurred(_rows_of(self), since, until), self.schemes)

    def with_causes_hidden(self, hidden: Array) -> SampleBatch:
        """Mask the causes of some failures.

        Parameters
        ----------
        hidden : numpy.ndarray
            How many failures of each row get the cause "?".

        Returns
        -------
        SampleBatch
        """
        if "cause" not in self.extras:
            return self
        # Each row becomes two: its masked failures, and the rest.
        known = {"cause": np.where(self.failed > hidden, self.cause, "")}
        unknown = {"cause": np.full(self.time.shape, MASKED)}
        rest = (self.time, self.failed - hidden, self.removed, self.extras | known)
        masked = (self.time, 1.0 * hidden, np.zeros_like(self.removed), self.extras | unknown)
        return self.of_rows(joined([rest, masked]), self.schemes)

    def rewritten(
        self, time: Array | None = None, failed: Array | None = None, removed: Array | None = None
    ) -> SampleBatch:
        """Give the rows other times or counts, as a source of starts.

        Conditions and causes are kept, and `since`, `entry` and `cutoff` are dropped.

        Parameters
        ----------
        time, failed : numpy.ndarray, optional
            By default, they stay as they are.
        removed : numpy.ndarray, optional
            By default, it is all the units of a row that do not fail.

        Returns
        -------
        SampleBatch
        """
        if time is None:
            time = self.time
        if failed is None:
            failed = self.failed
        if removed is None:
            removed = self.units - failed
        extras = _without_windows(self.extras)
        return self.of_rows(sorted_rows(time, failed, removed, extras), self.schemes)

    @cached_property
    def imputed(self) -> SampleBatch:
        """A plain record much like this, with failures in mid-interval: a source of starts."""
        if "since" not in self.extras:
            return self
        # An interval from −∞ has no middle. Start it at 0, or at twice a negative first time.
        earliest = np.minimum(2 * self.time[:, :1], 0)
        since = np.maximum(self.extras["since"], earliest)
        midpoint = (since + self.time) / 2

        # Each row becomes two: its failures at the midpoint, and its removals where they were.
        no_units = np.zeros_like(self.failed)
        time = np.hstack([midpoint, self.time])
        failed = np.hstack([self.failed, no_units])
        removed = np.hstack([no_units, self.removed])
        kept = _without_windows(self.extras)
        extras = {name: np.hstack([column, column]) for name, column in kept.items()}
        return self.of_rows(sorted_rows(time, failed, removed, extras), self.schemes)

    @cached_property
    def from_zero(self) -> Self:
        """The batch with any negative times moved up to 0."""
        extras = dict(self.extras)
        for name in ("since", "entry"):
            if name in extras:
                extras[name] = np.where(extras[name] > 0, extras[name], -np.inf)
        return attrs.evolve(self, time=np.maximum(self.time, 0), extras=extras)


def _rows_of(batch: SampleBatch) -> BatchRows:
    return batch.time, batch.failed, batch.removed, batch.extras


def _without_windows(extras: Extras) -> Extras:
    return {name: column for name, column in extras.items() if name not in WINDOWS}


def _padded_extras(samples: list[Sample], width: int) -> Extras:
    """Stack each optional column that any sample has. It is blank in a sample that lacks it."""
    names = dict.fromkeys(name for sample in samples for name in extras_of(sample))
    return {
        name: np.array([_padded_column(sample, name, width) for sample in samples])
        for name in names
    }


def _padded_column(sample: Sample, name: str, width: int) -> Array:
    column = extras_of(sample).get(name)
    if column is None:
        if name.startswith(CONDITION):  # a condition has no blank value
            raise DataError(f"Only some samples of the batch have the {name}. Give it to all.")
        column = blank(name, sample.time)
    last_row = len(column) - 1
    return column[np.minimum(np.arange(width), last_row)]


def _weibull_slope(batch: SampleBatch, log_time: Array) -> Array:
    """Regress log H on log t over the failures. For a Weibull law, the slope is the shape."""
    # H is estimated as by Nelson and Aalen, and is taken in the middle of each jump. Tied
    # failures share the mean of the numbers that were at risk as they came.
    at_risk = batch.n[:, None] - np.cumsum(batch.units, axis=1) + batch.units
    jump = batch.failed / np.maximum(at_risk - (batch.failed - 1) / 2, 1)
    cumulative_hazard = np.cumsum(jump, axis=1) - jump / 2

    weight = batch.failed * (batch.time > 0)
    weight = weight / weight.sum(axis=1, keepdims=True)
    x = log_time - np.vecdot(weight, log_time)[:, None]
    y = np.log(np.maximum(cumulative_hazard, _TINY))
    weighted_x = weight * x
    slope = np.vecdot(weighted_x, y) / np.vecdot(weighted_x, x)
    # With fewer than two distinct failures there is no line, and the exponential's shape serves.
    is_plausible = (slope > 1e-3) & (slope < 1e9)
    return np.where(is_plausible, slope, 1.0)


def _weibull_scale(batch: SampleBatch, log_time: Array, shape: Array) -> Array:
    """Return the ML scale for a known shape: (Σ tᵢ^shape / failures)^(1 / shape)."""
    # Times are taken as shares of the last, so that their powers cannot overflow.
    last_time = np.where(batch.last_time > 0, batch.last_time, 1.0)
    powers = np.exp(shape[:, None] * (log_time - np.log(last_time)[:, None]))
    mean_power = np.vecdot(batch.units, powers) / np.maximum(batch.failures, 1)
    return last_time * np.clip(mean_power ** (1 / shape), 1e-100, 1e100)
