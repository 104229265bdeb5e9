"""When the units of a record would have been looked at, as far as the record shows.

A failure is known to lie in the interval (since, until]. The two are equal if it was timed exactly,
and `since` is −∞ if it was found at the unit's first inspection.
"""

from typing import Protocol

import attrs
import numpy as np

from lifetest.numerics.arrays import Array

_ROUNDING = 1e-9  # so that a whole number of steps is not rounded up to the next


class Inspections(Protocol):
    """A plan of inspections. Its `str` describes it for a result's notes."""

    def around(self, life: Array) -> tuple[Array, Array]:
        """Return the interval in which each failure would be found. Units lie on the last axis."""


@attrs.frozen(eq=False)
class SharedGrid:
    """All units are inspected at the same times."""

    edges: Array  # those times, with −∞ before them and ∞ after
    is_watched: Array  # for each cell between them, whether its failures are timed exactly

    def around(self, life: Array) -> tuple[Array, Array]:
        cell = np.searchsorted(self.edges[1:-1], life)
        is_exact = self.is_watched[cell]
        since = np.where(is_exact, life, self.edges[cell])
        until = np.where(is_exact, life, self.edges[cell + 1])
        return since, until

    def __str__(self) -> str:
        return "inspections at the record's times"


@attrs.frozen(eq=False)
class OwnRounds:
    """Each unit is first seen at `first`, and then at every `step`; or always, if that is 0."""

    first: Array
    step: Array
    description: str

    def around(self, life: Array) -> tuple[Array, Array]:
        with np.errstate(invalid="ignore", divide="ignore"):
            rounds = np.ceil((life - self.first) / self.step)
            round_before = self.first + (rounds - 1) * self.step
            round_after = self.first + rounds * self.step
        has_rounds = self.step > 0
        since = np.where(has_rounds, round_before, life)
        until = np.where(has_rounds, round_after, life)
        is_early = life <= self.first
        return np.where(is_early, -np.inf, since), np.where(is_early, self.first, until)

    def __str__(self) -> str:
        return self.description


def inspections_of(since: Array, time: Array, failed: Array) -> Inspections:
    """Return the simplest plan that gives the units' own intervals (since, time].

    A survivor has `since` equal to its time.
    """
    is_left_censored = (since < time) & np.isneginf(since)
    if (is_left_censored == failed).all():
        # Current-status data: every failure was found at the unit's only inspection.
        return OwnRounds(time, 0 * time, "one inspection of each unit, at its own time")
    grid = _shared_grid(since, time, failed)
    if grid is not None:
        return grid
    return _own_rounds(since, time, failed, is_left_censored)


def _shared_grid(since: Array, time: Array, failed: Array) -> SharedGrid | None:
    """Return the grid of the intervals' ends, unless intervals overlap or hold an exact time."""
    is_interval = since < time
    is_exact = failed & (since == time)
    edges = np.unique([-np.inf, *since[is_interval], *time[is_interval], np.inf])
    cell = np.searchsorted(edges, time) - 1
    has_interval = np.bincount(cell[is_interval], minlength=len(edges) - 1) > 0

    each_fills_one_cell = (edges[cell] == since)[is_interval].all()
    if not each_fills_one_cell or has_interval[cell[is_exact]].any():
        return None
    if is_exact.any():
        return SharedGrid(edges, is_watched=~has_interval)
    # Nothing was timed, so a survivor's time outside all the intervals was an inspection too.
    edges = np.union1d(edges, time[~has_interval[cell]])
    return SharedGrid(edges, is_watched=np.zeros(len(edges) - 1, dtype=bool))


def _own_rounds(since: Array, time: Array, failed: Array, is_left_censored: Array) -> OwnRounds:
    """Inspect each unit at steps as long as its own interval, and in phase with it."""
    width = np.where(is_left_censored, np.nan, time - since)
    # Units that show no pace of inspection borrow, in turn, the pace of those that do.
    shows_pace = failed & ~is_left_censored
    step = np.where(shows_pace, width, np.resize(width[shows_pace], len(time)))

    # Step back from a known inspection to the earliest one after time 0.
    known = np.where(since < time, since, time)
    with np.errstate(invalid="ignore", divide="ignore"):
        steps_back = np.maximum(np.ceil(known / step - 1 - _ROUNDING), 0)
        earliest = known - step * steps_back

    # A unit that is timed exactly is watched from the last time before its own at which any
    # failure was left-censored.
    first_looks = np.unique([-np.inf, *time[is_left_censored]])
    watched_from = first_looks[np.searchsorted(first_looks, time) - 1]

    first = np.where(step > 0, earliest, watched_from)
    first = np.where(is_left_censored, time, first)
    return OwnRounds(first, step, "each unit inspected at the pace of its own interval")
