"""A finished study: its figures, and tables laid out as papers print them."""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from lifetest.errors import LifetestError, SpecError, one_of
from lifetest.inference.results import Result, document
from lifetest.study.cell import block_count
from lifetest.study.methods import STATUSES, Outcome
from lifetest.study.metrics import CELL_METRICS, INTERVAL_METRICS, POINT_METRICS, figures
from lifetest.study.store import Memory
from lifetest.table import Table

_AXES = ("truth", "scheme", "method", "quantity")
_COLUMNS = ("truth", "scheme", "method", "variant", "quantity", "metric", "value", "mcse", "used")
_MARKS = {
    "*": "A few replications dominate this figure, so its Monte Carlo error is unreliable too.",
    "†": "Rests on only some replications; results.csv gives their number under `used`. Where "
    "there is no maximum, estimates count at their limit if it is finite, and only a profile "
    "interval exists.",
    "‡": "The posterior expectation behind this estimate is infinite, so it estimates nothing.",
}


@attrs.frozen(eq=False, repr=False, slots=False)
class StudyResults(Result):
    _store: Memory

    @property
    def rows(self) -> list[dict[str, Any]]:
        """The rows of results.csv, with the flags `dominated` and `unfounded` as well."""
        return [dict(row) for row in self._read[0]]

    def summary(self) -> Table:
        """Every figure, one to a row, as in results.csv."""
        return Table({key: row[key] for key in _COLUMNS} for row in self._read[0])

    def to_csv(self) -> str:
        return self.summary().to_csv()

    def select(self, **wanted: str) -> list[dict[str, Any]]:
        """The rows with the given truth, scheme, method, variant, quantity or metric."""
        keys = {one_of("column", key, _COLUMNS[:6]): value for key, value in wanted.items()}
        return [dict(row) for row in self._read[0] if keys.items() <= row.items()]

    def table(
        self,
        metrics: Sequence[str] | str = ("mean", "mse"),
        *,
        columns: str = "quantity",
        numbers: bool = False,
        **wanted: str,
    ) -> Table:
        """A paper's table: entries such as "mean (mse)", in a column for each value of one axis.

        `columns` is "quantity", "scheme", "method" or "truth"; keywords select as in `select`.
        With `numbers`, each metric has a numeric column of its own.
        """
        known = (*POINT_METRICS, *INTERVAL_METRICS, *CELL_METRICS)
        chosen = [
            one_of("metric", m, known) for m in ([metrics] if isinstance(metrics, str) else metrics)
        ]
        columns, totals = one_of("axis", columns, _AXES), self._replications()
        grid: dict[tuple[str, ...], dict[str, dict[str, Any]]] = {}
        for row in self.select(**wanted):
            if row["metric"] in chosen:
                place = row | {"method": f"{row['method']} {row['variant']}".strip()}
                line = grid.setdefault(tuple(place[a] for a in _AXES if a != columns), {})
                row["partial"] = row["used"] < totals[row["truth"], row["scheme"], row["method"]]
                line.setdefault(place[columns] or "share", {})[row["metric"]] = row
        axes = [axis for axis in _AXES if axis != columns]
        shared = {
            a: values[0]
            for a, values in zip(axes, zip(*grid, strict=True), strict=False)
            if len(set(values)) == 1
        }
        rows = [
            {a: label for a, label in zip(axes, labels, strict=True) if a not in shared}
            | _entries(line, chosen, numbers)
            for labels, line in grid.items()
        ]
        title = chosen[0] + (f" ({', '.join(chosen[1:])})" if chosen[1:] else "")
        title += "".join(f"; {axis} {label}" for axis, label in shared.items() if label)
        entries = "".join(
            str(value) for row in rows for key, value in row.items() if key not in axes
        )
        return Table(
            rows, title, [f"{mark} {note}" for mark, note in _MARKS.items() if mark in entries]
        )

    def tables(self, *, numbers: bool = False) -> list[Table]:
        """Means and MSEs, lengths and coverages, and the replications that gave trouble."""
        pairs = (("mean", "mse"), INTERVAL_METRICS)
        found = (*(self.table(pair, numbers=numbers) for pair in pairs), self.trouble())
        return [table for table in found if table.rows]

    def trouble(self) -> Table:
        """For each cell that had any, the share of replications with each kind of trouble."""
        notes = [
            "Posteriors with poor draws, and improper ones, stay in the figures, and count under "
            "`failed` in results.csv. bad_refits is the share of bootstrap refits with no estimate."
        ]
        rows = [row for row in self._read[1] if any(list(row.values())[3:])]
        needed = {key for row in rows for key, value in row.items() if value}
        rows = [{key: value for key, value in row.items() if key in needed} for row in rows]
        explained = needed & {"poor", "improper", "bad_refits"}
        return Table(rows, "Share of replications in trouble", notes if explained else [], digits=3)

    def estimates(self, **wanted: str) -> Table:
        """Every replication's estimates and limits, for the given truth, scheme or method."""
        keys = {one_of("axis", key, _AXES[:3]): value for key, value in wanted.items()}
        return Table(row for table in self._estimates(keys) for row in table)

    def to_dict(self) -> dict[str, Any]:
        return document("study_results", figures=self.rows, trouble=self.trouble().rows)

    def __str__(self) -> str:
        return "\n\n".join(map(str, self.tables()))

    def _repr_html_(self) -> str:
        return "".join(table.to_html() for table in self.tables())

    def __repr__(self) -> str:
        return f"<StudyResults of {len(self._store.cells)} cells>"

    def _replications(self) -> dict[tuple[str, ...], int]:
        return {tuple(c[axis] for axis in _AXES[:3]): c["replications"] for c in self._store.cells}

    @cached_property
    def _read(self) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
        """The figures and the shares in trouble, reading one cell into memory at a time."""
        rows, trouble = [], []
        for cell, outcome in self._outcomes({}):
            rows += figures(cell, outcome)
            shares = np.bincount(outcome.status, minlength=len(STATUSES)) / len(outcome.status)
            trouble.append(
                {axis: cell[axis] for axis in _AXES[:3]}
                | dict(zip(STATUSES[1:], shares[1:].tolist(), strict=True))
                | {"bad_refits": float(outcome.bad_refits.mean())}
            )
        return rows, trouble

    def _outcomes(self, wanted: dict[str, str]) -> Iterator[tuple[dict[str, Any], Outcome]]:
        cells = [
            (i, c)
            for i, c in enumerate(self._store.cells)
            if all(c[k] == v for k, v in wanted.items())
        ]
        if not cells:
            raise SpecError(f"No cell of the study has {wanted}.")
        for number, cell in cells:
            blocks = [self._store.get(number, b) for b in range(block_count(cell["replications"]))]
            if any(block is None for block in blocks):
                raise LifetestError("The study is not finished. Run it again to resume.")
            yield cell, Outcome.joined([block for block in blocks if block is not None])

    def _estimates(self, wanted: dict[str, str]) -> Iterator[Table]:
        for cell, outcome in self._outcomes(wanted):
            status = [STATUSES[code] for code in outcome.status]
            for q, quantity in enumerate(cell["quantities"]):
                labels = {axis: cell[axis] for axis in _AXES[:3]} | {"quantity": quantity}
                for v, variant in enumerate(cell["points"]):
                    yield _series(labels | {"variant": variant}, status, outcome.points[q, v], None)
                for v, variant in enumerate(cell["intervals"]):
                    yield _series(labels | {"variant": variant}, status, None, outcome.limits[q, v])


def _series(labels: dict[str, str], status: list[str], estimates: Any, limits: Any) -> Table:
    blank = [None] * len(status)
    columns: Iterable[Any] = (
        blank if estimates is None else estimates.tolist(),
        *((blank, blank) if limits is None else limits.tolist()),
    )
    return Table(
        labels | {"replication": i, "status": state, "estimate": value, "lower": low, "upper": high}
        for i, (state, value, low, high) in enumerate(zip(status, *columns, strict=True), start=1)
    )


def _entries(line: dict[str, dict[str, Any]], metrics: list[str], numbers: bool) -> dict[str, Any]:
    if numbers:
        return {f"{name} {m}": found[m]["value"] for name, found in line.items() for m in found}
    entries = {}
    for name, found in line.items():
        first, *rest = (_figure(found[metric]) if metric in found else "-" for metric in metrics)
        marks = "†" * any(row["partial"] for row in found.values())
        marks += "‡" * any(row["unfounded"] for row in found.values())
        entries[name] = first + (f" ({', '.join(rest)})" if rest else "") + marks
    return entries


def _figure(row: dict[str, Any]) -> str:
    return "-" if math.isnan(row["value"]) else f"{row['value']:.4g}" + "*" * row["dominated"]
