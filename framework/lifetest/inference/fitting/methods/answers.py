"""What a method said of a batch of samples, checked and put in arrays."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any, Self

import attrs
import numpy as np

from lifetest.errors import PluginError
from lifetest.inference.results.documents import exactly
from lifetest.numerics.arrays import Array

_FEWEST_DRAWS = 20
FORMS = "a number, (estimate, low, high), an array of draws, or None"


@attrs.define(eq=False)
class Answers:
    """Each dict is by the identity of a quantity, and each array has a row for every sample."""

    failed: Array
    points: dict[str, Array] = attrs.Factory(dict)
    limits: dict[str, Array] = attrs.Factory(dict)  # (samples, 2)
    draws: dict[str, Array] = attrs.Factory(dict)
    declined: set[str] = attrs.Factory(set)
    traceback: str = ""  # of the first sample on which the method raised

    @classmethod
    def read(cls, answer: Mapping[str, Any], count: int | None, who: str) -> Self:
        """From one sample's answer or, given their `count`, that of a batch."""
        found, shape = cls(np.zeros(count or 1, dtype=bool)), () if count is None else (count,)
        for name, value in answer.items():
            if value is None:
                found.declined.add(name)
            elif not found._take_in(name, value, shape):
                each = "" if count is None else f", with a row for each of the {count} samples"
                raise PluginError(
                    f"{who} gave {value!r:.80} for {name}. Each answer must be {FORMS}{each}."
                )
        for name, (low, high) in ((name, own.T) for name, own in found.limits.items()):
            if (low > high).any():
                raise PluginError(
                    f"{who} gave limits of {name} whose low, {low[low > high][0]:g}, is above the "
                    f"high, {high[low > high][0]:g}. Return (estimate, low, high), in that order."
                )
        if len({own.shape for own in found.draws.values()}) > 1:
            raise PluginError(f"{who} must give the same number of draws of each quantity.")
        for own in found.points.values():
            found.failed |= np.isnan(own)
        return found

    @classmethod
    def joined(cls, parts: Sequence["Answers"]) -> Self:
        """One after another, with NaN for what a part lacks."""
        found = cls(np.concatenate([part.failed for part in parts]))
        found.declined = found.declined.union(*(part.declined for part in parts))
        found.traceback = next((part.traceback for part in parts if part.traceback), "")
        for field in ("points", "limits", "draws"):
            each = [getattr(part, field) for part in parts]
            for name in dict.fromkeys(name for own in each for name in own):
                # A method that rejects some of its draws has a different number for each sample.
                shape = min(own[name].shape[1:] for own in each if name in own)
                rows = [
                    own[name][(..., *map(slice, shape))]
                    if name in own
                    else np.full((len(part.failed), *shape), np.nan)
                    for own, part in zip(each, parts, strict=True)
                ]
                getattr(found, field)[name] = np.concatenate(rows)
        return found

    @classmethod
    def from_stored(cls, said: Mapping[str, Any]) -> Self:
        points, limits, draws = (
            {name: np.array(own, dtype=float) for name, own in said[field].items()}
            for field in ("points", "limits", "draws")
        )
        failed, declined = np.array(said["failed"], dtype=bool), set(said["declined"])
        return cls(failed, points, limits, draws, declined, str(said["traceback"]))

    def stored(self) -> dict[str, Any]:
        return exactly(attrs.asdict(self, recurse=False) | {"declined": sorted(self.declined)})

    @property
    def has_limits(self) -> bool:
        return bool(self.limits or self.draws)

    def names(self, name: str) -> bool:
        return name in self.points or name in self.declined

    def _take_in(self, name: str, value: Any, shape: tuple[int, ...]) -> bool:
        """Gives whether it has one of the forms."""
        is_triple = isinstance(value, tuple | list) and len(value) == 3 and shape != (3,)
        is_triple |= isinstance(value, tuple) and len(value) == 3
        if is_triple:
            parts = [_numbers(part) for part in value]
            if any(part is None or part.shape not in ((), shape) for part in parts):
                return False
            value = np.stack([np.broadcast_to(part, shape) for part in parts], -1)  # type: ignore[arg-type]
        if (numbers := _numbers(value)) is None or numbers.shape[: len(shape)] != shape:
            return False
        if numbers.ndim > len(shape) + 1:
            return False
        rows = numbers.reshape(len(self.failed), -1)
        if rows.shape[1] >= _FEWEST_DRAWS:
            self.points[name], self.draws[name] = np.median(rows, axis=1), rows
        elif rows.shape[1] in (1, 3):
            self.points[name] = rows[:, 0]
            self.limits |= {name: rows[:, 1:]} if rows.shape[1] == 3 else {}
        return name in self.points


def _numbers(value: Any) -> Array | None:
    if isinstance(value, Real):
        return np.array(float(value))
    try:
        found = np.asarray(value)
    except ValueError:
        return None
    return found.astype(float) if found.dtype.kind in "iuf" else None
