"""What a method said of a batch of samples, checked and put in arrays."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any, Self

import attrs
import numpy as np

from lifetest.errors import PluginError
from lifetest.inference.results.documents import lossless_json
from lifetest.numerics.arrays import Array

_FEWEST_DRAWS = 20  # a shorter array is not read as draws
FORMS = "a number, (estimate, low, high), an array of draws, or None"


@attrs.define(eq=False)
class Answers:
    """A method's answers. Each array has a row for every sample.

    The dicts are keyed by `canonical_name` a quantity. The names of the fields are stored in files.
    """

    failed: Array  # whether the method raised, or gave NaN
    points: dict[str, Array] = attrs.Factory(dict)  # (samples,)
    limits: dict[str, Array] = attrs.Factory(dict)  # (samples, 2)
    draws: dict[str, Array] = attrs.Factory(dict)  # (samples, draws)
    declined: set[str] = attrs.Factory(set)  # those for which it gave None
    traceback: str = ""  # of the first sample on which the method raised

    @classmethod
    def read(cls, answer: Mapping[str, object], count: int | None, who: str) -> Self:
        """Read one sample's answer or, given their `count`, a batch's. `who` starts each error."""
        answers = cls(np.zeros(count or 1, dtype=bool))
        for name, value in answer.items():
            if value is None:
                answers.declined.add(name)
                continue
            rows = _as_rows(value, count)
            if rows is None:
                each = "" if count is None else f", with a row for each of the {count} samples"
                raise PluginError(
                    f"{who} gave {value!r:.80} for {name}. Each answer must be {FORMS}{each}."
                )
            answers._add(name, rows)
        answers._check(who)
        for estimates in answers.points.values():
            answers.failed |= np.isnan(estimates)
        return answers

    @classmethod
    def joined(cls, parts: Sequence["Answers"]) -> Self:
        """The answers for several runs of samples, one after another."""
        counts = [len(part.failed) for part in parts]
        return cls(
            failed=np.concatenate([part.failed for part in parts]),
            points=_concatenated([part.points for part in parts], counts),
            limits=_concatenated([part.limits for part in parts], counts),
            draws=_concatenated([part.draws for part in parts], counts),
            declined={name for part in parts for name in part.declined},
            traceback=next((part.traceback for part in parts if part.traceback), ""),
        )

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any]) -> Self:
        """The inverse of `stored`."""

        def arrays(field: str) -> dict[str, Array]:
            return {name: np.array(values, dtype=float) for name, values in stored[field].items()}

        return cls(
            points=arrays("points"),
            limits=arrays("limits"),
            draws=arrays("draws"),
            failed=np.array(stored["failed"], dtype=bool),
            declined=set(stored["declined"]),
            traceback=str(stored["traceback"]),
        )

    def stored(self) -> dict[str, Any]:
        """The answers as strict JSON values."""
        return lossless_json(
            attrs.asdict(self, recurse=False) | {"declined": sorted(self.declined)}
        )

    @property
    def has_limits(self) -> bool:
        """Whether the method gave any limits, or draws to find them from."""
        return bool(self.limits or self.draws)

    def names(self, name: str) -> bool:
        """Whether the method mentioned a quantity, if only to decline it."""
        return name in self.points or name in self.declined

    def _add(self, name: str, rows: Array) -> None:
        if rows.shape[1] >= _FEWEST_DRAWS:
            self.points[name] = np.median(rows, axis=1)
            self.draws[name] = rows
            return
        self.points[name] = rows[:, 0]
        if rows.shape[1] == 3:
            self.limits[name] = rows[:, 1:]

    def _check(self, who: str) -> None:
        for name, limits in self.limits.items():
            reversed_limits = limits[limits[:, 0] > limits[:, 1]]
            if reversed_limits.size:
                low, high = reversed_limits[0]
                raise PluginError(
                    f"{who} gave limits of {name} whose low, {low:g}, is above the "
                    f"high, {high:g}. Return (estimate, low, high), in that order."
                )
        if len({draws.shape for draws in self.draws.values()}) > 1:
            raise PluginError(f"{who} must give the same number of draws of each quantity.")


def _as_rows(value: object, count: int | None) -> Array | None:
    """An answer with a row of 1, 3 or many numbers for each sample; None if it is no such thing."""
    shape = () if count is None else (count,)
    # For a batch of three, a list of three is an estimate for each; a tuple is still a triple.
    triples = tuple if count == 3 else (tuple, list)
    if isinstance(value, triples) and len(value) == 3:
        numbers = _stacked_triple(value, shape)
    else:
        numbers = _numbers(value)
    if numbers is None or numbers.shape[: len(shape)] != shape or numbers.ndim > len(shape) + 1:
        return None
    rows = numbers.reshape(count or 1, -1)
    width = rows.shape[1]
    return rows if width in (1, 3) or width >= _FEWEST_DRAWS else None


def _stacked_triple(triple: Sequence[object], shape: tuple[int, ...]) -> Array | None:
    """(estimate, low, high) along a last axis. One number may serve for every sample."""
    columns = []
    for part in triple:
        numbers = _numbers(part)
        if numbers is None or numbers.shape not in ((), shape):
            return None
        columns.append(np.broadcast_to(numbers, shape))
    return np.stack(columns, -1)


def _numbers(value: object) -> Array | None:
    """A value as an array of floats; None if it is ragged, or is not made of numbers."""
    if isinstance(value, Real):
        return np.array(float(value))
    try:
        array = np.asarray(value)
    except ValueError:
        return None
    return array.astype(float) if array.dtype.kind in "iuf" else None


def _concatenated(parts: list[dict[str, Array]], counts: list[int]) -> dict[str, Array]:
    """Each name's arrays one after another, with NaN for the samples of a part that lacks it."""
    whole = {}
    for name in dict.fromkeys(name for part in parts for name in part):
        # A method that rejects some of its draws has a different number for each sample.
        shape = min(part[name].shape[1:] for part in parts if name in part)
        shortest = (slice(None), *map(slice, shape))
        blocks = [
            part[name][shortest] if name in part else np.full((count, *shape), np.nan)
            for part, count in zip(parts, counts, strict=True)
        ]
        whole[name] = np.concatenate(blocks)
    return whole
