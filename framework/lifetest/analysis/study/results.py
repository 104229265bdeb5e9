"""A finished study: its figures, and tables laid out as papers print them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from lifetest.analysis.study.cell import block_count
from lifetest.analysis.study.layout import AXES, lay_out
from lifetest.analysis.study.metrics import (
    CELL_METRICS,
    INTERVAL_METRICS,
    POINT_METRICS,
    figures,
    misses,
)
from lifetest.analysis.study.store import Memory
from lifetest.analysis.study.work import STATUSES, Outcome
from lifetest.core.tables.table import Table
from lifetest.errors import LifetestError, SpecError, one_of
from lifetest.inference.results.documents import Result, document

_COLUMNS = ("truth", "scheme", "method", "variant", "quantity", "metric", "value", "mcse", "used")


@attrs.frozen(eq=False, repr=False, slots=False)
class StudyResults(Result):
    """The results of a study, as tables and as rows with their Monte Carlo errors.

    `Study.run` and `load` make one. Printing it shows its `tables`.
    """

    _store: Memory

    @property
    def rows(self) -> list[dict[str, Any]]:
        """The rows of results.csv, with the flags `partial`, `dominated` and `unfounded`."""
        return [dict(row) for row in self._read[0]]

    def summary(self) -> Table:
        """Every figure, one to a row, as in results.csv."""
        return Table({key: row[key] for key in _COLUMNS} for row in self._read[0])

    def to_csv(self) -> str:
        """Return every row of results as CSV text."""
        return self.summary().to_csv()

    def select(self, **wanted: str) -> list[dict[str, Any]]:
        """Pick rows of the results.

        Parameters
        ----------
        **wanted : str
            The truth, scheme, method, variant, quantity or metric to keep.

        Returns
        -------
        list of dict
            Each has the `value`, its Monte Carlo error `mcse`, and the replications `used`.
        """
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
        """Make a paper's table, with entries such as "mean (mse)".

        Parameters
        ----------
        metrics : str or sequence of str, default ("mean", "mse")
            Such as "mean", "bias", "mse", "rmse", "mab", "length" and "coverage".
        columns : str, default "quantity"
            What the columns run over, such as "quantity", "scheme" or "method".
        numbers : bool, default False
            Whether each metric gets a column of numbers, in place of the joined text.
        **wanted : str
            The truth, scheme, method, variant or quantity to keep.

        Returns
        -------
        Table
        """
        known = (*POINT_METRICS, *INTERVAL_METRICS, *CELL_METRICS)
        listed = [metrics] if isinstance(metrics, str) else metrics
        chosen = [one_of("metric", metric, known) for metric in listed]
        return lay_out(self.select(**wanted), chosen, one_of("axis", columns, AXES), numbers)

    def tables(self, *, numbers: bool = False) -> list[Table]:
        """Means and MSEs, lengths and coverages, and the replications that gave trouble."""
        quantities = {_labels(cell): tuple(cell["quantities"]) for cell in self._store.cells}
        groups: dict[tuple[str, ...], list[dict[str, Any]]] = {}
        for row in self._read[0]:
            groups.setdefault(quantities[_labels(row)], []).append(row)
        found = [
            lay_out(rows, metrics, "quantity", numbers)
            for metrics in (("mean", "mse"), INTERVAL_METRICS)
            for rows in groups.values()
        ]
        notes = dict.fromkeys(note for cell in self._store.cells for note in cell.get("notes", ()))
        found = [attrs.evolve(table, notes=[*table.notes, *notes]) for table in found]
        if any({"corrected", "exact"} & set(cell["intervals"]) for cell in self._store.cells):
            found.append(self.misses())
        return [table for table in (*found, self.trouble()) if table.rows]

    def misses(self) -> Table:
        """How often each interval misses on each side, which is how often each bound would."""
        rows = (row for cell, outcome in self._outcomes({}) for row in misses(cell, outcome))
        return Table(rows, "Share of intervals that miss, on each side", digits=3)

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
        raised = (
            f"{name} first raised {text.splitlines()[-1]}" for name, text in self.tracebacks.items()
        )
        notes = [*(notes if explained else []), *raised]
        return Table(rows, "Share of replications in trouble", notes, digits=3)

    @property
    def tracebacks(self) -> dict[str, str]:
        """For each method that raised an exception in some replication, the first traceback."""
        return dict(self._read[2])

    def estimates(self, **wanted: str) -> Table:
        """Every replication's estimates and limits, for the given truth, scheme or method."""
        keys = {one_of("axis", key, AXES[:3]): value for key, value in wanted.items()}
        return Table(row for table in self._estimates(keys) for row in table)

    def to_dict(self) -> dict[str, Any]:
        return document("study_results", figures=self.rows, trouble=self.trouble().rows)

    def __str__(self) -> str:
        raised = (f"{name}: {text.rstrip()}" for name, text in self.tracebacks.items())
        return "\n\n".join([*map(str, self.tables()), *raised])

    def _repr_html_(self) -> str:
        return "".join(table.to_html() for table in self.tables())

    def __repr__(self) -> str:
        return f"<StudyResults of {len(self._store.cells)} cells>"

    @cached_property
    def _read(self) -> tuple[list[dict[str, Any]], list[dict[str, Any]], dict[str, str]]:
        """The figures, the shares in trouble and the tracebacks, reading one cell at a time."""
        rows: list[dict[str, Any]] = []
        trouble, tracebacks = [], dict[str, str]()
        for cell, outcome in self._outcomes({}):
            rows += figures(cell, outcome)
            if text := str(outcome.traceback):
                tracebacks.setdefault(cell["method"], text)
            shares = np.bincount(outcome.status, minlength=len(STATUSES)) / len(outcome.status)
            trouble.append(
                {axis: cell[axis] for axis in AXES[:3]}
                | dict(zip(STATUSES[1:], shares[1:].tolist(), strict=True))
                | {"bad_refits": float(outcome.bad_refits.mean())}
            )
        return rows, trouble, tracebacks

    def _outcomes(self, wanted: dict[str, str]) -> Iterator[tuple[dict[str, Any], Outcome]]:
        cells = [
            (i, c)
            for i, c in enumerate(self._store.cells)
            if all(c[k] == v for k, v in wanted.items())
        ]
        if not cells:
            raise SpecError(f"No cell of the study has {wanted}.")
        for number, cell in cells:
            blocks = []
            for block in range(block_count(cell["replications"])):
                if (outcome := self._store.get(number, block)) is None:
                    raise LifetestError(
                        "The study is not finished, or a block is damaged. Run it again to resume."
                    )
                blocks.append(outcome)
            yield cell, Outcome.joined(blocks)

    def _estimates(self, wanted: dict[str, str]) -> Iterator[Table]:
        for cell, outcome in self._outcomes(wanted):
            status = [STATUSES[code] for code in outcome.status]
            for q, quantity in enumerate(cell["quantities"]):
                labels = {axis: cell[axis] for axis in AXES[:3]} | {"quantity": quantity}
                for v, variant in enumerate(cell["points"]):
                    yield _series(labels | {"variant": variant}, status, outcome.points[q, v], None)
                for v, variant in enumerate(cell["intervals"]):
                    yield _series(labels | {"variant": variant}, status, None, outcome.limits[q, v])


def estimates_as_csv(results: StudyResults) -> Iterator[str]:
    """Every replication's estimates and limits, in pieces that fit in memory."""
    for index, table in enumerate(results._estimates({})):
        text = table.to_csv()
        yield text.partition("\n")[2] if index else text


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


def _labels(row: dict[str, Any]) -> tuple[str, ...]:
    return tuple(row[axis] for axis in AXES[:3])


def cells_in(results: StudyResults) -> list[dict[str, Any]]:
    """Each cell's description."""
    return results._store.cells
