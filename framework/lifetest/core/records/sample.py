"""The record that every life test leaves: rows of (time, failed, removed), and optional columns."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from lifetest.core.records.columns import Numbers, as_counts, as_times
from lifetest.core.records.extras import (
    CONDITION,
    WINDOWS,
    Causes,
    Extras,
    checked_causes,
    checked_conditions,
    checked_windows,
    codes_of,
    require_room_before_cutoff,
    with_times_of_steps,
    without_blank_columns,
)
from lifetest.core.records.profiles import Profile
from lifetest.core.records.provenance import Provenance
from lifetest.core.records.rule import Rule, as_rule
from lifetest.core.specs.needed_plugins import needed_plugins, require_plugins
from lifetest.core.specs.words import briefly
from lifetest.core.tables.table import Table
from lifetest.errors import DataError, suggestion
from lifetest.numerics.arrays import Array

FORMAT = 4
"""The newest version of the JSON documents that lifetest writes."""

_MAX_LISTED = 100_000_000  # failures; a float for each takes 800 MB


@attrs.frozen(init=False, eq=False, repr=False)
class Sample:
    """The record of one life test: at each time, how many units failed and were removed.

    Rows are sorted by time, with failures first. Tied rows stay apart, and rows with no units are
    dropped. Each optional column has a value for every row, or one for all.

    Parameters
    ----------
    time : array_like
        The time of each row. With times alone, the sample is complete.
    failed : array_like, optional
        How many units failed in each row. It is 1 by default.
    removed : array_like, optional
        How many left alive. By default, a row with no failure is one such unit.
    scheme : Scheme or str, optional
        How the test was run. It must be able to produce this record.
    since : array_like, optional
        The failures came after this time and no later than `time`. 0 is left censoring, and `time`
        itself means that they are exact.
    entry : array_like, optional
        The units were watched only from this age: left truncation.
    cutoff : array_like, optional
        The units are in the data only because they failed by this age: right truncation.
    cause : array_like of str, optional
        What the units failed of, or "?" if that is masked.
    conditions : mapping, optional
        For each name, a number, a label or a profile.
    allow_negative : bool, default False
        Whether to accept times below 0, which only a family on the whole line can fit.
    source : Provenance, optional
        Which columns of a file gave the record. `read` sets it.

    Raises
    ------
    DataError
        If the rows cannot be the record of a test.

    Examples
    --------
    >>> lt.Sample([120, 340, 500], failed=[1, 1, 0], removed=[0, 0, 8])
    <Sample of 10 units: 2 failed, 8 removed>
    """

    time: Array
    failed: Array
    removed: Array
    scheme: Rule[Sample] | None
    source: Provenance | None
    _extras: Extras

    def __init__(
        self,
        time: Numbers,
        failed: Numbers | None = None,
        removed: Numbers | None = None,
        scheme: Rule[Sample] | str | None = None,
        *,
        since: Numbers | None = None,
        entry: Numbers | None = None,
        cutoff: Numbers | None = None,
        cause: Causes | None = None,
        conditions: Mapping[str, object] | None = None,
        allow_negative: bool = False,
        source: Provenance | None = None,
    ) -> None:
        # Every check comes before the sorting, so that an error names the row as it was given.
        times = as_times(time, allow_negative)
        failures, removals = _checked_counts(failed, removed, len(times))
        extras: Extras = {}
        if since is not None or entry is not None or cutoff is not None:
            extras = checked_windows(times, failures, since, entry, cutoff)
            require_room_before_cutoff(extras, times, removals)
        if cause is not None:
            extras["cause"] = checked_causes(cause, failures)
        if conditions is not None:
            extras |= checked_conditions(conditions, len(times))

        if failed is None and removed is None and not extras:
            times.sort()  # bare times sort far faster alone
        else:
            order = _row_order(times, failures, removals)
            times = times[order]
            failures = failures[order]
            removals = removals[order]
            extras = {name: column[order] for name, column in extras.items()}
        if not times.size:
            raise DataError(
                "The data are empty. A sample needs at least one row with a unit in it."
            )

        rule = None if scheme is None else as_rule(scheme)
        if extras:
            extras = with_times_of_steps(extras, times, failures)
        self._freeze(times, failures, removals, rule, source, extras)
        if rule is not None:
            rule.verify(self)

    def _freeze(
        self,
        time: Array,
        failed: Array,
        removed: Array,
        scheme: Rule[Sample] | None,
        source: Provenance | None,
        extras: Extras,
    ) -> None:
        """Set the fields. The arrays become read-only, since a sample is hashed by its content."""
        extras = without_blank_columns(extras, time)
        for column in (time, failed, removed, *extras.values()):
            column.flags.writeable = False
        self.__attrs_init__(time, failed, removed, scheme, source, extras)

    @property
    def since(self) -> Array | None:
        """The time after which each row's failures came, or None if every failure is exact."""
        return self._as_users_write("since")

    @property
    def entry(self) -> Array | None:
        """Each row's age at entry, or None if no unit entered late."""
        return self._as_users_write("entry")

    @property
    def cutoff(self) -> Array | None:
        """Each row's age of right truncation, or None if there is none."""
        return self._extras.get("cutoff")

    @property
    def cause(self) -> Array | None:
        """Each row's cause, which is empty where no unit failed; or None if there are no causes."""
        return self._extras.get("cause")

    @property
    def conditions(self) -> dict[str, Array]:
        """For each condition, an array with its value in each row."""
        return conditions_in(self._extras)

    @property
    def n(self) -> int:
        """The number of units put on test."""
        return self.failures + int(self.removed.sum())

    @property
    def failures(self) -> int:
        """The number of units that failed."""
        return int(self.failed.sum())

    @property
    def failure_times(self) -> Array:
        """The time of each failure. For a failure within an interval, it is the interval's end."""
        if self.failures > _MAX_LISTED:
            raise DataError(
                f"At most {_MAX_LISTED:,} failures can be listed one by one, and there are "
                f"{self.failures:,}. Use the columns `time` and `failed`."
            )
        return np.repeat(self.time, self.failed)

    def merged(self) -> Sample:
        """Return the record with one row for all that agree in time and in every optional column.

        Returns
        -------
        Sample
        """
        keys = [codes_of(column)[1] for column in self._extras.values()]
        keys.append(self.time)  # lexsort sorts by its last key first
        order = np.lexsort(keys)
        differs_from_previous = np.diff(np.array(keys)[:, order]).any(axis=0)
        run_starts = np.flatnonzero(np.append(True, differs_from_previous))

        rows = order[run_starts]
        failed = np.add.reduceat(self.failed[order], run_starts)
        removed = np.add.reduceat(self.removed[order], run_starts)
        failures_first = np.lexsort((failed == 0, self.time[rows]))
        return with_rows(
            self, rows[failures_first], failed[failures_first], removed[failures_first], self.scheme
        )

    def where(self, rows: ArrayLike) -> Sample:
        """Select some of the rows.

        Parameters
        ----------
        rows : array_like of bool
            True for each row to keep.

        Returns
        -------
        Sample
            It has no scheme, since the scheme describes the whole test.
        """
        chosen = np.flatnonzero(np.broadcast_to(rows, self.time.shape))
        if not chosen.size:
            raise DataError("No row is left. A sample needs at least one.")
        return with_rows(self, chosen)

    def by(self, *names: str) -> dict[Any, Sample]:
        """Split the rows by the levels of some conditions.

        Parameters
        ----------
        *names : str
            The conditions. By default, all of them.

        Returns
        -------
        dict
            From each level to its rows. With several conditions, each key is a tuple of levels.
        """
        conditions = self.conditions
        for name in names:
            if name not in conditions:
                remedy = f"Give it, as in lt.read(file, conditions=[{name!r}])."
                hint = suggestion(name, conditions, remedy)
                raise DataError(f"The data have no condition {name!r}. {hint}")

        columns = [conditions[name].tolist() for name in names or conditions]
        rows_at: dict[Any, list[int]] = {}
        for row, levels in enumerate(zip(*columns, strict=True)):
            key = levels if len(levels) > 1 else levels[0]
            rows_at.setdefault(key, []).append(row)
        try:
            keys = sorted(rows_at)
        except TypeError:  # profiles, or numbers mixed with labels, have no order
            keys = sorted(rows_at, key=str)
        return {key: with_rows(self, np.array(rows_at[key])) for key in keys}

    def describe(self) -> str:
        """Say in one line how many units failed and were removed."""
        failed = f"{self.failures} failed"
        if "since" in self._extras:
            is_interval = self._extras["since"] < self.time
            failed += f" ({self.failed[is_interval].sum()} within intervals)"
        parts = [f"{self.n} units: {failed}, {self.n - self.failures} removed"]

        for name, words in (("entry", "entered late"), ("cutoff", "right-truncated")):
            if name in self._extras:
                units = self.failed + self.removed
                is_truncated = np.isfinite(self._extras[name])
                parts.append(f"{units[is_truncated].sum()} {words}")
        if self.scheme is not None:
            parts.append(briefly(self.scheme))
        return "; ".join(parts)

    def summary(self) -> Table:
        """Tabulate the rows."""
        columns = self._listed_columns() | self._listed_conditions()
        cells_by_row = zip(*columns.values(), strict=True)
        rows = (dict(zip(columns, cells, strict=True)) for cells in cells_by_row)
        return Table(rows, self.describe(), notes_on(self), digits=8)

    def to_dict(self) -> dict[str, Any]:
        """Give the sample as strict JSON values, which `load` reads back."""
        # The oldest format that can hold the sample is used, so that older releases can read it.
        needs_format_2 = bool(self._extras) or self.time[0] < 0
        document: dict[str, Any] = {"format": 2 if needs_format_2 else 1, "kind": "sample"}
        for name, values in self._listed_columns().items():
            if name in WINDOWS:  # strict JSON has no infinity
                values = [value if math.isfinite(value) else str(value) for value in values]
            document[name] = values
        if conditions := self._listed_conditions():
            document["conditions"] = conditions
        document["scheme"] = None if self.scheme is None else self.scheme.spec
        if self.source:
            document["source"] = self.source.to_dict()
        return document | needed_plugins(document)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sample) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def _key(self) -> tuple[object, ...]:
        """Return what makes two samples equal, which is everything but the source."""
        extras = frozenset((name, tuple(column.tolist())) for name, column in self._extras.items())
        return (
            self.time.tobytes(),
            self.failed.tobytes(),
            self.removed.tobytes(),
            self.scheme,
            extras,
        )

    def __repr__(self) -> str:
        return f"<Sample of {self.describe()}>"

    def _as_users_write(self, name: str) -> Array | None:
        """Return a column with the start of life as 0, not −∞, unless some time is negative."""
        column = self._extras.get(name)
        if column is None or self.time[0] < 0:
            return column
        return np.maximum(column, 0)

    def _listed_columns(self) -> dict[str, list[Any]]:
        """Return every column but the conditions, as lists."""
        listed = {}
        for name in ("time", "failed", "removed", *WINDOWS, "cause"):
            column = getattr(self, name)
            if column is not None:
                listed[name] = column.tolist()
        return listed

    def _listed_conditions(self) -> dict[str, list[float | str]]:
        """Return the conditions as lists, with each profile as its spec."""
        return {
            name: [value.spec if isinstance(value, Profile) else value for value in column.tolist()]
            for name, column in self.conditions.items()
        }


def _checked_counts(
    failed: Numbers | None, removed: Numbers | None, rows: int
) -> tuple[Array, Array]:
    """Return the failures and the removals of each row, with their defaults filled in."""
    failures = np.ones(rows, np.int64) if failed is None else as_counts("failed", failed, rows)
    if removed is None:
        return failures, (failures == 0).astype(np.int64)
    return failures, as_counts("removed", removed, rows)


def _row_order(time: Array, failed: Array, removed: Array) -> Array:
    """Return the rows that have units, by time and with failures first."""
    order = np.argsort(time)
    has_ties = not np.diff(time[order]).all()
    if has_ties:  # only then is the slower, stable sort needed
        order = np.lexsort((failed == 0, time))
    units = failed + removed
    return order[units[order] > 0]


# What follows is for the framework. As methods of Sample, these would be public.


def conditions_in(extras: Extras) -> dict[str, Array]:
    """Return the conditions among some optional columns, under their own names."""
    return {
        name.removeprefix(CONDITION): column
        for name, column in extras.items()
        if name.startswith(CONDITION)
    }


def extras_of(sample: Sample) -> Extras:
    """Return a sample's optional columns as they are held, with the start of life as −∞."""
    return sample._extras


def windows_in(sample: Sample) -> list[str]:
    """Return those of "since", "entry" and "cutoff" that a sample has."""
    return [name for name in WINDOWS if name in sample._extras]


def is_complete(sample: Sample) -> bool:
    """Say whether a sample has no censoring and no truncation."""
    return not (sample.removed.any() or windows_in(sample))


def notes_on(sample: Sample) -> list[str]:
    """Return the notes that every result repeats about its sample."""
    return [str(sample.source)] if sample.source else []


def unchecked_sample(
    time: Array,
    failed: Array,
    removed: Array,
    scheme: Rule[Sample] | None,
    source: Provenance | None,
    extras: Extras,
) -> Sample:
    """Make a sample from rows that are known to be valid and sorted."""
    sample = object.__new__(Sample)
    sample._freeze(time, failed, removed, scheme, source, extras)
    return sample


def with_rows(
    sample: Sample,
    rows: Array,
    failed: Array | None = None,
    removed: Array | None = None,
    scheme: Rule[Sample] | None = None,
) -> Sample:
    """Take some of a sample's rows, perhaps with other counts. Its scheme is not kept."""
    if failed is None:
        failed = sample.failed[rows]
    if removed is None:
        removed = sample.removed[rows]
    extras = {name: column[rows] for name, column in sample._extras.items()}
    return unchecked_sample(sample.time[rows], failed, removed, scheme, sample.source, extras)


def pooled_rows(sample: Sample) -> Sample:
    """Merge a sample's rows without regard to their causes and conditions."""
    windows = {name: sample._extras[name] for name in windows_in(sample)}
    pooled = unchecked_sample(
        sample.time, sample.failed, sample.removed, sample.scheme, sample.source, windows
    )
    return pooled.merged()


def under_scheme(sample: Sample, scheme: Rule[Sample]) -> Sample:
    """Return the same record with a scheme, which must be able to produce it."""
    every_row = np.arange(len(sample.time))
    record = with_rows(sample, every_row, scheme=scheme)
    scheme.verify(record)
    return record


def stored_sample(stored: Mapping[str, Any], version: int) -> Sample:
    """Rebuild a sample from what `Sample.to_dict` gave."""
    require_plugins(stored)
    optional = {name: stored[name] for name in (*WINDOWS, "cause", "conditions") if name in stored}
    source = Provenance.from_dict(stored["source"]) if "source" in stored else None
    return Sample(
        stored["time"],
        stored["failed"],
        stored["removed"],
        stored.get("scheme"),
        **optional,
        allow_negative=version > 1,
        source=source,
    )


def as_sample(data: Any) -> Sample:
    """Return a sample as it is, or make a complete one from bare times."""
    if isinstance(data, str):
        raise DataError(f"Expected a Sample. Use lt.read({data!r}) or lt.dataset({data!r}) first.")
    return data if isinstance(data, Sample) else Sample(data)


def groups_of(sample: Sample, names: Sequence[str]) -> list[tuple[dict[str, Any], Sample]]:
    """List the conditions and the rows of each group. With no names, there is one group."""
    if not names:
        return [({}, sample)]
    groups = []
    for key, group in sample.by(*names).items():
        levels = key if len(names) > 1 else [key]
        groups.append((dict(zip(names, levels, strict=True)), group))
    return groups
