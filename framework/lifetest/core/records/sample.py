"""The record that every life test leaves: rows of (time, failed, removed), and optional columns."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from lifetest.core.records.columns import as_counts, as_times
from lifetest.core.records.extras import (
    CONDITION,
    WINDOWS,
    Extras,
    check_survivors,
    checked_causes,
    checked_conditions,
    checked_windows,
    codes_of,
    telling,
    with_times_of_steps,
)
from lifetest.core.records.provenance import Provenance
from lifetest.core.records.rule import Rule, as_rule
from lifetest.core.specs.words import briefly
from lifetest.core.tables.table import Table
from lifetest.errors import DataError, suggestion
from lifetest.numerics.arrays import Array

FORMAT = 3
"""The newest version of the JSON documents that lifetest writes."""

_MAX_LISTED = 100_000_000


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
    scheme: Rule | None
    source: Provenance | None
    _extras: Extras

    def __init__(
        self,
        time: ArrayLike,
        failed: ArrayLike | None = None,
        removed: ArrayLike | None = None,
        scheme: Rule | str | None = None,
        *,
        since: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        cutoff: ArrayLike | None = None,
        cause: Any = None,
        conditions: Mapping[str, Any] | None = None,
        allow_negative: bool = False,
        source: Provenance | None = None,
    ) -> None:
        times = as_times(time, allow_negative)
        rows = len(times)
        deaths = np.ones(rows, np.int64) if failed is None else as_counts("failed", failed, rows)
        lost = (
            (deaths == 0).astype(np.int64)
            if removed is None
            else as_counts("removed", removed, rows)
        )
        extras: Extras = {}
        if not (since is None and entry is None and cutoff is None):
            extras = checked_windows(times, deaths, since, entry, cutoff)
            check_survivors(extras, times, lost)
        if cause is not None:
            extras["cause"] = checked_causes(cause, deaths)
        if conditions is not None:
            extras |= checked_conditions(conditions, rows)
        if failed is None and removed is None and not extras:  # bare times sort far faster alone
            times.sort()
        else:
            order = np.argsort(times)
            if not np.diff(times[order]).all():  # the slower sort keeps ties in order
                order = np.lexsort((deaths == 0, times))
            order = order[(deaths + lost)[order] > 0]
            times, deaths, lost = times[order], deaths[order], lost[order]
            extras = {name: column[order] for name, column in extras.items()}
        if not times.size:
            raise DataError(
                "The data are empty. A sample needs at least one row with a unit in it."
            )
        plan = None if scheme is None else as_rule(scheme)
        extras = with_times_of_steps(extras, times, deaths) if extras else extras
        self._hold(times, deaths, lost, plan, source, extras)
        if plan is not None:
            plan.verify(self)

    def _hold(
        self,
        time: Array,
        failed: Array,
        removed: Array,
        scheme: Rule | None,
        source: Provenance | None,
        extras: Extras,
    ) -> None:
        extras = telling(extras, time)
        for column in (time, failed, removed, *extras.values()):
            column.flags.writeable = False
        self.__attrs_init__(time, failed, removed, scheme, source, extras)

    @property
    def since(self) -> Array | None:
        """None if every failure time is exact. Likewise the other optional columns."""
        return self._from_the_start("since")

    @property
    def entry(self) -> Array | None:
        """Each row's age at entry, or None if no unit entered late."""
        return self._from_the_start("entry")

    @property
    def cutoff(self) -> Array | None:
        """Each row's age of right truncation, or None if there is none."""
        return self._extras.get("cutoff")

    @property
    def cause(self) -> Array | None:
        """Empty in a row with no failures."""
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
        """One for each failure. For a failure within an interval, that is the interval's end."""
        if self.failures > _MAX_LISTED:
            raise DataError(
                f"At most {_MAX_LISTED:,} failures can be listed one by one, and there are "
                f"{self.failures:,}. Use the columns `time` and `failed`."
            )
        return np.repeat(self.time, self.failed)

    def merged(self) -> Sample:
        """The same record with one row for all that agree in time and in every optional column."""
        keys = [*(codes_of(column)[1] for column in self._extras.values()), self.time]
        order = np.lexsort(keys)
        first = np.flatnonzero(np.append(True, np.diff(np.array(keys)[:, order]).any(axis=0)))
        failed, removed = (np.add.reduceat(c[order], first) for c in (self.failed, self.removed))
        failures_first = np.lexsort((failed == 0, self.time[order[first]]))
        rows = order[first][failures_first]
        return with_rows(self, rows, failed[failures_first], removed[failures_first], self.scheme)

    def where(self, rows: ArrayLike) -> Sample:
        """The rows for which a mask is true, with no scheme."""
        if not (chosen := np.flatnonzero(np.broadcast_to(rows, self.time.shape))).size:
            raise DataError("No row is left. A sample needs at least one.")
        return with_rows(self, chosen)

    def by(self, *names: str) -> dict[Any, Sample]:
        """The rows at each level of some conditions, or of all. Several give tuples for keys."""
        known = self.conditions
        for name in set(names) - known.keys():
            hint = suggestion(name, known, f"Give it, as in lt.read(file, conditions=[{name!r}]).")
            raise DataError(f"The data have no condition {name!r}. {hint}")
        levels = zip(*(known[name].tolist() for name in names or known), strict=True)
        rows: dict[Any, list[int]] = {}
        for row, key in enumerate(levels):
            rows.setdefault(key if len(key) > 1 else key[0], []).append(row)
        try:
            keys = sorted(rows)
        except TypeError:
            keys = sorted(rows, key=str)
        return {key: with_rows(self, np.array(rows[key])) for key in keys}

    def describe(self) -> str:
        """Say in one line how many units failed and were removed."""
        found, within = self._extras, ""
        if "since" in found:
            within = f" ({self.failed[found['since'] < self.time].sum()} within intervals)"
        parts = [
            f"{self.n} units: {self.failures} failed{within}, {self.n - self.failures} removed"
        ]
        for name, words in (("entry", "entered late"), ("cutoff", "right-truncated")):
            if name in found:
                parts.append(
                    f"{(self.failed + self.removed)[np.isfinite(found[name])].sum()} {words}"
                )
        return "; ".join(parts if self.scheme is None else [*parts, briefly(self.scheme)])

    def summary(self) -> Table:
        """Tabulate the rows."""
        columns = self._columns()
        columns |= columns.pop("conditions", {})
        rows = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
        return Table(rows, self.describe(), notes_on(self), digits=8)

    def to_dict(self) -> dict[str, Any]:
        """Give the sample as strict JSON values, which `load` reads back."""
        columns = self._columns()
        for name in columns.keys() & WINDOWS:
            columns[name] = [
                value if math.isfinite(value) else str(value) for value in columns[name]
            ]
        return {
            "format": 2 if self._extras or self.time[0] < 0 else 1,
            "kind": "sample",
            **columns,
            "scheme": None if self.scheme is None else self.scheme.spec,
            **({"source": self.source.to_dict()} if self.source else {}),
        }

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sample) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def _key(self) -> tuple[Any, ...]:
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

    def _from_the_start(self, name: str) -> Array | None:
        column = self._extras.get(name)
        return column if column is None or self.time[0] < 0 else np.maximum(column, 0)

    def _columns(self) -> dict[str, Any]:
        names = ("time", "failed", "removed", *WINDOWS, "cause")
        found = {name: c.tolist() for name in names if (c := getattr(self, name)) is not None}
        conditions = {
            name: [getattr(value, "spec", value) for value in column.tolist()]
            for name, column in self.conditions.items()
        }
        return found | ({"conditions": conditions} if conditions else {})


def conditions_in(extras: Extras) -> dict[str, Array]:
    return {k.removeprefix(CONDITION): v for k, v in extras.items() if k.startswith(CONDITION)}


def extras_of(sample: Sample) -> Extras:
    """The optional columns that say something, with the start of life as −∞."""
    return sample._extras


def windows_in(sample: Sample) -> list[str]:
    return [name for name in WINDOWS if name in sample._extras]


def is_complete(sample: Sample) -> bool:
    return not (sample.removed.any() or windows_in(sample))


def notes_on(sample: Sample) -> list[str]:
    """What every result repeats about its sample."""
    return [str(sample.source)] if sample.source else []


def unchecked_sample(
    time: Array,
    failed: Array,
    removed: Array,
    scheme: Rule | None,
    source: Provenance | None,
    extras: Extras,
) -> Sample:
    """A sample from rows that are known to be valid and sorted."""
    sample = object.__new__(Sample)
    sample._hold(time, failed, removed, scheme, source, extras)
    return sample


def with_rows(
    sample: Sample,
    rows: Array,
    failed: Array | None = None,
    removed: Array | None = None,
    scheme: Rule | None = None,
) -> Sample:
    """Some of a sample's rows, perhaps with other counts. The scheme is not kept unless given."""
    counts = (
        own[rows] if new is None else new
        for own, new in ((sample.failed, failed), (sample.removed, removed))
    )
    extras = {name: column[rows] for name, column in sample._extras.items()}
    return unchecked_sample(
        sample.time[rows], next(counts), next(counts), scheme, sample.source, extras
    )


def pooled_rows(sample: Sample) -> Sample:
    """Merged, without regard to causes and conditions."""
    windows = {name: sample._extras[name] for name in windows_in(sample)}
    columns = sample.time, sample.failed, sample.removed
    return unchecked_sample(*columns, sample.scheme, sample.source, windows).merged()


def under_scheme(sample: Sample, scheme: Rule) -> Sample:
    """The same record, checked against a scheme."""
    result = with_rows(sample, np.arange(len(sample.time)), scheme=scheme)
    scheme.verify(result)
    return result


def stored_sample(stored: Mapping[str, Any], version: int) -> Sample:
    """The inverse of `to_dict`."""
    optional = {name: stored[name] for name in (*WINDOWS, "cause", "conditions") if name in stored}
    source = Provenance.from_dict(stored["source"]) if "source" in stored else None
    columns = stored["time"], stored["failed"], stored["removed"], stored.get("scheme")
    return Sample(*columns, **optional, allow_negative=version > 1, source=source)


def as_sample(data: Any) -> Sample:
    """A sample as it is, or a complete one from bare times."""
    if isinstance(data, str):
        raise DataError(f"Expected a Sample. Use lt.read({data!r}) or lt.dataset({data!r}) first.")
    return data if isinstance(data, Sample) else Sample(data)


def groups_of(sample: Sample, names: Sequence[str]) -> list[tuple[dict[str, Any], Sample]]:
    """The conditions and rows of each level. With no names, the whole sample is the one group."""
    if not names:
        return [({}, sample)]
    return [
        (dict(zip(names, key if len(names) > 1 else [key], strict=True)), group)
        for key, group in sample.by(*names).items()
    ]
