"""When the units of a record would have been looked at, as far as the record shows."""

from typing import Protocol

import attrs
import numpy as np

from lifetest.numerics.arrays import Array


class Inspections(Protocol):
    def around(self, life: Array) -> tuple[Array, Array]:
        """The interval in which each unit's failure would be found. Units lie on the last axis."""


@attrs.frozen(eq=False)
class SharedGrid:
    """All are inspected at `edges`. Failures in a cell that `is_watched` are timed exactly."""

    edges: Array  # from −∞ to ∞
    is_watched: Array

    def around(self, life: Array) -> tuple[Array, Array]:
        cell = np.searchsorted(self.edges[1:-1], life)
        window = self.edges[cell], self.edges[cell + 1]
        since, until = np.where(self.is_watched[cell], life, window)
        return since, until

    def __str__(self) -> str:
        return "inspections at the record's times"


@attrs.frozen(eq=False)
class OwnRounds:
    """Each unit is first seen at `first`, and then at every `step`; or always, if that is 0."""

    first: Array
    step: Array
    words: str

    def around(self, life: Array) -> tuple[Array, Array]:
        with np.errstate(invalid="ignore", divide="ignore"):
            rounds = np.ceil((life - self.first) / self.step)
            window = self.first + (rounds - 1) * self.step, self.first + rounds * self.step
        since, until = np.where(self.step > 0, window, life)
        is_early = life <= self.first
        return np.where(is_early, -np.inf, since), np.where(is_early, self.first, until)

    def __str__(self) -> str:
        return self.words


def inspections_of(since: Array, time: Array, failed: Array) -> Inspections:
    """From the units' own intervals. A survivor has `since` equal to its time."""
    is_interval, is_exact = since < time, failed & (since == time)
    edges = np.unique([-np.inf, *since[is_interval], *time[is_interval], np.inf])
    cell = np.searchsorted(edges, time) - 1
    has_interval = np.bincount(cell[is_interval], minlength=len(edges) - 1) > 0
    is_left = is_interval & np.isneginf(since)
    if (is_left == failed).all():
        return OwnRounds(time, 0 * time, "one inspection of each unit, at its own time")
    if (edges[cell] == since)[is_interval].all() and not has_interval[cell[is_exact]].any():
        if is_exact.any():
            return SharedGrid(edges, ~has_interval)
        edges = np.union1d(edges, time[~has_interval[cell]])
        return SharedGrid(edges, np.zeros(len(edges) - 1, dtype=bool))
    width = np.where(is_left, np.nan, time - since)
    # Units that show no pace of inspection borrow, in turn, the pace of those that do.
    step = np.where(failed & ~is_left, width, np.resize(width[failed & ~is_left], len(time)))
    limits = np.unique([-np.inf, *time[is_left]])
    with np.errstate(invalid="ignore", divide="ignore"):
        first = np.where(is_interval, since, time)
        first -= step * np.maximum(np.ceil(first / step - 1 - 1e-9), 0)
    first = np.where(step > 0, first, limits[np.searchsorted(limits, time) - 1])
    words = "each unit inspected at the pace of its own interval"
    return OwnRounds(np.where(is_left, time, first), step, words)
