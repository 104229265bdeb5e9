"""Many samples as padded arrays, so that they advance together."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Self, overload

import attrs
import numpy as np

from lifetest.errors import DataError
from lifetest.numerics.arrays import Array
from lifetest.records.rule import Rule
from lifetest.records.sample import Sample, as_sample, unchecked_sample


class Records(NamedTuple):
    """Rows of several samples, each array of shape (samples, 1, rows)."""

    time: Array
    failed: Array
    units: Array  # failed + removed; 0 on padding


@attrs.frozen(eq=False, repr=False, slots=False)
class SampleBatch(Sequence[Sample]):
    """A sequence of samples. Arrays have a row for each, padded with its last time and no units."""

    time: Array
    failed: Array
    removed: Array
    schemes: tuple[Rule | None, ...]

    @classmethod
    def of(cls, samples: Iterable[Any]) -> Self:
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
        return cls(time, failed, removed, tuple(sample.scheme for sample in listed))

    def __len__(self) -> int:
        return len(self.time)

    @overload
    def __getitem__(self, index: int) -> Sample: ...
    @overload
    def __getitem__(self, index: slice | Array) -> Self: ...
    def __getitem__(self, index: Any) -> Any:
        time, failed, removed = self.time[index], self.failed[index], self.removed[index]
        if time.ndim == 2:
            schemes = tuple(self.schemes[row] for row in np.arange(len(self))[index])
            return type(self)(time, failed, removed, schemes)
        real = failed + removed > 0
        counts = failed[real].astype(np.int64), removed[real].astype(np.int64)
        return unchecked_sample(time[real], *counts, self.schemes[index])

    def __repr__(self) -> str:
        return f"<SampleBatch of {len(self)} samples>"

    @cached_property
    def units(self) -> Array:
        return self.failed + self.removed

    def records(self, rows: Array | slice) -> Records:
        return Records(self.time[rows, None], self.failed[rows, None], self.units[rows, None])

    @cached_property
    def n(self) -> Array:
        return self.units.sum(axis=1)

    @cached_property
    def failures(self) -> Array:
        return self.failed.sum(axis=1)

    @cached_property
    def last_time(self) -> Array:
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
        return np.asarray(((self.removed == 0) | (self.time == latest_failure)).all(axis=1))

    @cached_property
    def has_negative(self) -> bool:
        return bool(self.time[:, 0].min() < 0)

    @cached_property
    def from_zero(self) -> Self:
        """With any negative times moved up to 0."""
        return attrs.evolve(self, time=np.maximum(self.time, 0))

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
