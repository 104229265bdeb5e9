"""The rows of a record, in the file's order, from columns whose roles are known."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lifetest.core.records.columns import RowError, as_times
from lifetest.errors import DataError
from lifetest.io.doubts import EACH, Doubt, Reading
from lifetest.io.layouts import readouts
from lifetest.io.layouts.counts import CountReader, Counts
from lifetest.io.layouts.dates import read_lives, warn_of_running_units
from lifetest.io.layouts.labels import read_condition, read_labels
from lifetest.io.layouts.times import Times, read_ages, read_bounds, read_times
from lifetest.io.request import Request
from lifetest.io.sheet import Column
from lifetest.io.status import SURVIVED_AMONG_MODES, code_of
from lifetest.io.vocabulary import SURVIVED
from lifetest.numerics.arrays import Array


class Record(NamedTuple):
    time: Array
    failed: Array
    removed: Array
    since: Array | None
    entry: Array | None
    cutoff: Array | None
    cause: list[str] | None
    conditions: dict[str, list[float | str]]
    unit: str  # where the reader chose it


def read_record(
    roles: dict[str, Column], conditions: dict[str, Column], request: Request
) -> Record:
    """`roles` is left holding the roles that the columns turned out to play."""
    times = _times(roles, request)
    time = as_times(times.time, allow_negative=True)
    held = {name: read_condition(name, c, request.decimal) for name, c in conditions.items()}
    # Few layouts need the runs, and those that do ask for them more than once.
    runs = functools.cache(lambda: readouts.runs_of(time, held.values()))
    counts = CountReader(roles, request, times, runs).read()
    for column in () if counts.removed.any() else conditions.values():
        for word in {c for c in set(column.cells) if len(c) > 3} if not column.is_numeric else ():
            if code_of(word) in SURVIVED_AMONG_MODES & SURVIVED:
                raise DataError(
                    f"the column {column} says which units survived ({word!r}), so it cannot be a "
                    "condition or group. For failure modes, fit competing(weibull) without --by."
                )
    if "end" in roles and "status" not in roles and not counts.removed.any():
        warn_of_running_units(roles["end"])

    def ages(role: str, otherwise: float) -> Array | None:
        if role not in roles:
            return None
        values = read_ages(role, roles[role], request.decimal, times.unit)
        return np.where(np.isnan(values), otherwise, values)

    since = _since(roles, request, times, counts, runs)
    entry, cutoff = ages("entry", -np.inf), ages("cutoff", np.inf)
    cause = read_labels(roles["cause"]) if "cause" in roles else None
    return Record(time, *counts[:2], since, entry, cutoff, cause, held, times.unit)


def _times(roles: dict[str, Column], request: Request) -> Times:
    if "end" in roles:
        lives, is_open, unit = read_lives(roles["start"], roles["end"], request)
        return Times(lives, is_open, unit=unit)
    if request.as_of is not None:
        raise DataError(
            "as_of (--as-of) needs columns of dates. Set start and end (--start, --end)."
        )
    if "duration" in roles:
        if roles.keys() & {"time", "upper"}:
            raise DataError("duration takes the place of time and upper. Set only one of them.")
        if "entry" not in roles:
            raise Doubt("duration needs a column of ages at entry.", Reading(entry=EACH))
        watched = read_times(roles["duration"], request.decimal)
        entry = np.nan_to_num(read_ages("entry", roles["entry"], request.decimal, watched.unit))
        since = None if watched.since is None else entry + np.maximum(watched.since, 0)
        return watched._replace(time=entry + watched.time, since=since)
    if "upper" in roles:
        return read_bounds(roles["lower"], roles["upper"], request)
    return read_times(roles["time"], request.decimal)


def _since(
    roles: dict[str, Column],
    request: Request,
    times: Times,
    counts: Counts,
    runs: Callable[[], list[Array]],
) -> Array | None:
    time, since, fates = times.time, times.since, counts.fates
    left, within = (fates.left, fates.within) if fates else (None, None)
    column = roles.get("since") or roles.get("lower")
    if since is not None and fates is not None:
        _require_points(since, time, ~fates.fails)
    if since is None and column:
        since = read_ages("since", column, request.decimal, times.unit)
        blank = np.isnan(since) & ~np.isin(column.cells, ["*", "-inf"]) & (counts.failed > 0)
        blank &= True if left is None else ~left
        if "since" in roles and blank.any():
            raise Doubt(
                f"{column} is empty for a failure. Write the time itself if that is exact.",
                Reading("if such units were never seen working", lower=column),
                row=int(blank.argmax()),
            )
        since = np.where(np.isnan(since), -np.inf, since)
    if since is not None and request.inspections not in (None, "none"):
        raise DataError("the intervals are given already. Leave out inspections (--inspections).")
    if since is None and left is None:
        since = _inspected(roles, request, time, counts, runs)
    if within is not None and (unbounded := within & (since is None or since == time)).any():
        raise Doubt(
            "the failure lies within an interval that has no start. Give the time at which the "
            "unit was last seen working, in a column headed 'Last inspected'.",
            Reading(lower=EACH),
            row=int(unbounded.argmax()),
        )
    return since if left is None else np.where(left, -np.inf, time if since is None else since)


def _require_points(since: Array, time: Array, survives: Array) -> None:
    if (spread := survives & (since > 0) & (since < time)).any():
        row = int(spread.argmax())
        raise RowError(
            row,
            f"a unit that survived has both {since[row]:g} and {time[row]:g}. Keep only the time "
            "at which it was last seen working, as the lower end.",
        )


def _inspected(
    roles: dict[str, Column],
    request: Request,
    time: Array,
    counts: Counts,
    runs: Callable[[], list[Array]],
) -> Array | None:
    """The starts of the intervals, if the times are those of inspections."""
    kind, column = request.inspections, roles.get("time")
    if kind is None and column is not None:
        is_table = counts.fates is None
        if readouts.names_readouts(column):
            for rows in runs():
                kind = readouts.inspections_of(column, time[rows], counts.removed[rows], is_table)
        # "time" heads lifetest's own record, whose times are exact.
        elif is_table and "failed" in roles and ("at_risk" in roles or column.heading != "time"):
            readouts.ask_about_readouts(column, time, counts.failed, "at_risk" in roles)
    if kind == "repeated":
        return readouts.previous_readouts(time, runs())
    return np.full(len(time), -np.inf) if kind == "once" else None
