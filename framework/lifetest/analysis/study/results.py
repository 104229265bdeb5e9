"""A finished study: its figures, and tables laid out as papers print them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import attrs
import numpy as np

from lifetest.analysis.study.block import STATUSES, Outcome, block_count
from lifetest.analysis.study.cell import Description, Labels
from lifetest.analysis.study.layout import AXES, lay_out
from lifetest.analysis.study.metrics import (
    USUAL,
    KeptMetric,
    Metrics,
    Row,
    figure_rows,
    label_columns,
    miss_rows,
    null_law_of,
    trouble_shares,
    usual_metrics,
)
from lifetest.analysis.study.scoring import try_metric
from lifetest.analysis.study.store import Store
from lifetest.contracts.metric import Metric, MetricLike
from lifetest.core.specs.listing import by_label
from lifetest.core.tables.table import Table
from lifetest.errors import LifetestError, SpecError, one_of
from lifetest.inference.results.choice import interval_method
from lifetest.inference.results.documents import Result, document, percent
from lifetest.numerics.arrays import Array
from lifetest.registry import catalogue

_LABEL_COLUMNS = ("truth", "scheme", "method", "variant", "quantity", "metric")
_CSV_COLUMNS = (*_LABEL_COLUMNS, "value", "mcse", "used")

_TROUBLE_NOTE = (
    "Posteriors with poor draws, and improper ones, stay in the figures, and count under "
    "`failed` in results.csv. bad_refits is the share of bootstrap refits with no estimate."
)


class _Summaries(NamedTuple):
    """What is kept from one pass over all the blocks."""

    figures: list[Row]
    trouble: list[Row]  # for the cells that had any
    tracebacks: dict[str, str]  # the first of each method
    notes: dict[str, None]  # on the interval methods, in order and each once


@attrs.frozen(eq=False, repr=False, slots=False)
class StudyResults(Result):
    """The results of a study, as tables and as rows with their Monte Carlo errors.

    `Study.run` and `load` make one. Printing it shows its `tables`.
    """

    _store: Store
    _further: Metrics = attrs.field()

    @_further.default
    def _kept(self) -> Metrics:
        return self._store.kept_metrics()

    @property
    def rows(self) -> list[dict[str, Any]]:
        """The rows of results.csv, with the flags `partial`, `dominated` and `unfounded`."""
        return [dict(row) for row in self._summaries.figures]

    @property
    def tracebacks(self) -> dict[str, str]:
        """For each method that raised an exception in some replication, the first traceback."""
        return dict(self._summaries.tracebacks)

    def summary(self) -> Table:
        """Tabulate every figure, one to a row, as in results.csv."""
        return Table({key: row[key] for key in _CSV_COLUMNS} for row in self._summaries.figures)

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
        labels = {one_of("column", key, _LABEL_COLUMNS): value for key, value in wanted.items()}
        return [dict(row) for row in self._summaries.figures if labels.items() <= row.items()]

    def with_metrics(self, metrics: MetricLike | Sequence[MetricLike]) -> StudyResults:
        """Score the same replications by further metrics. Nothing is run again, or saved.

        Parameters
        ----------
        metrics : str, Metric or a list of them
            Such as "rab".

        Returns
        -------
        StudyResults
        """
        return StudyResults(self._store, {**self._further, **further_metrics(metrics)})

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
            Such as "mean", "bias", "mse", "rmse", "mab", "length" and "coverage". One that the
            study did not ask for is computed now.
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
        results, chosen = having(self, [metrics] if isinstance(metrics, str) else metrics)
        table = lay_out(results.select(**wanted), chosen, one_of("axis", columns, AXES), numbers)
        if any(results._metrics[label].applies_to == "intervals" for label in chosen):
            return attrs.evolve(table, notes=[*table.notes, *stand_in_notes(self)])
        return table

    def tables(self, *, numbers: bool = False) -> list[Table]:
        """Tabulate means and MSEs, lengths and coverages, rejections, and any further metrics.

        The last table is of the replications that gave trouble.

        Parameters
        ----------
        numbers : bool, default False
            Whether each metric gets a column of numbers, in place of the joined text.

        Returns
        -------
        list of Table
        """
        cells = self._store.cells
        notes = dict.fromkeys(note for cell in cells for note in cell.get("notes", ()))
        groups = _grouped_by_quantities(self._summaries.figures, cells)
        tables = []
        further = [(label,) for label in self._further if label not in USUAL]
        for metrics in (("mean", "mse"), ("length", "coverage"), ("rejection",), *further):
            applies_to = self._metrics[metrics[0]].applies_to
            if applies_to in ("estimates", "intervals"):
                about = stand_in_notes(self) if applies_to == "intervals" else []
                for figures in groups:
                    table = lay_out(figures, metrics, "quantity", numbers)
                    tables.append(attrs.evolve(table, notes=[*table.notes, *notes, *about]))
            else:
                table = lay_out(self._summaries.figures, metrics, "method", numbers)
                about = _about_tests(cells) if applies_to == "p_values" else []
                tables.append(attrs.evolve(table, notes=[*table.notes, *about]))
        if any(_holds_in_each_tail(label) for cell in cells for label in cell["intervals"]):
            tables.append(self.misses())
        tables.append(self.trouble())
        return [table for table in tables if table.rows]

    def misses(self) -> Table:
        """Tabulate how often each interval misses on each side, as each bound would."""
        rows: list[Row] = []
        for cell, outcome in _outcomes(self._store, {}):
            rows += miss_rows(cell, outcome)
        return Table(
            rows, "Share of intervals that miss, on each side", stand_in_notes(self), digits=3
        )

    def trouble(self) -> Table:
        """For each cell that had any, tabulate the share of replications with each trouble."""
        rows = self._summaries.trouble
        columns = {column for row in rows for column, value in row.items() if value}
        rows = [{key: value for key, value in row.items() if key in columns} for row in rows]
        notes = []
        if columns & {"poor", "improper", "bad_refits"}:
            notes.append(_TROUBLE_NOTE)
        for method, traceback in self.tracebacks.items():
            notes.append(f"{method} first raised {traceback.splitlines()[-1]}")
        return Table(rows, "Share of replications in trouble", notes, digits=3)

    def estimates(self, **wanted: str) -> Table:
        """Tabulate every replication's estimates and limits, or a test's statistic and p-value.

        Parameters
        ----------
        **wanted : str
            The truth, scheme or method to keep.

        Returns
        -------
        Table
        """
        labels = {one_of("axis", key, Labels._fields): value for key, value in wanted.items()}
        return Table(row for table in _estimate_tables(self._store, labels) for row in table)

    def to_dict(self) -> dict[str, Any]:
        """Return the figures and the shares in trouble as strict JSON values."""
        return document("study_results", figures=self.rows, trouble=self.trouble().rows)

    def __str__(self) -> str:
        tables = [str(table) for table in self.tables()]
        tracebacks = [f"{method}: {text.rstrip()}" for method, text in self.tracebacks.items()]
        return "\n\n".join(tables + tracebacks)

    def _repr_html_(self) -> str:
        return "".join(table.to_html() for table in self.tables())

    def __repr__(self) -> str:
        return f"<StudyResults of {len(self._store.cells)} cells>"

    @cached_property
    def _metrics(self) -> Metrics:
        return {**usual_metrics(), **self._further}

    @cached_property
    def _summaries(self) -> _Summaries:
        summaries = _Summaries(figures=[], trouble=[], tracebacks={}, notes={})
        for cell, outcome in _outcomes(self._store, {}):
            summaries.figures.extend(figure_rows(cell, outcome, self._metrics))
            for note in filter(None, outcome.notes.tolist()):
                summaries.notes[f"In some replications of {cell['method']}: {note}"] = None
            shares = trouble_shares(outcome)
            if any(shares.values()):
                summaries.trouble.append({**label_columns(cell), **shares})
            traceback = str(outcome.traceback)
            if traceback:
                summaries.tracebacks.setdefault(cell["method"], traceback)
        return summaries


def further_metrics(given: object) -> dict[str, Metric]:
    """Return the metrics that a user asks for, by label, once each has been tried."""
    metrics = by_label(Metric, given)
    for metric in metrics.values():
        try_metric(metric)
    return metrics


def having(results: StudyResults, names: Sequence[str]) -> tuple[StudyResults, list[str]]:
    """Return results that have the named metrics, with the label of each."""
    labels = []
    for name in names:
        is_registered = catalogue().is_known("metric", str(name).partition("(")[0])
        if isinstance(name, str) and (name in results._metrics or not is_registered):
            known = [entry.component.name for entry in catalogue().entries("metric")]
            label = name
            if name not in results._metrics:
                label = one_of("metric", name, [*results._metrics, *known])
        else:
            (label,) = by_label(Metric, [name])
        if label not in results._metrics:
            results = results.with_metrics([name])
        labels.append(label)
    return results, labels


def ideal_of(results: StudyResults, label: str) -> float | None:
    """Return the value that a metric should have, if it has one."""
    return results._metrics[label].ideal_value(results._store.cells[0]["level"])


def metrics_to_keep(results: StudyResults) -> dict[str, KeptMetric]:
    """Return the figures of the further metrics, for a folder."""
    level = results._store.cells[0]["level"]
    return {
        label: KeptMetric.of(metric, results.select(metric=label), level)
        for label, metric in results._further.items()
        if isinstance(metric, Metric)
    }


def stand_in_notes(results: StudyResults) -> list[str]:
    """Say where an interval method was poor, or another stood in for it."""
    return list(results._summaries.notes)


def _holds_in_each_tail(label: str) -> bool:
    """A study of a method that claims so also tabulates the misses on each side."""
    try:
        return bool(label) and interval_method(label).holds_in_each_tail
    except SpecError:  # its plugin is not here
        return False


def cell_descriptions(results: StudyResults) -> list[Description]:
    """Return each cell's description."""
    return results._store.cells


def estimates_as_csv(results: StudyResults) -> Iterator[str]:
    """Yield every replication's estimates and limits, in pieces that fit in memory."""
    for number, table in enumerate(_estimate_tables(results._store, {})):
        text = table.to_csv()
        _, _, without_header = text.partition("\n")
        yield text if number == 0 else without_header


def _outcomes(store: Store, labels: dict[str, str]) -> Iterator[tuple[Description, Outcome]]:
    """Yield the cells with these labels, reading the blocks of only one at a time."""
    numbers = [number for number, cell in enumerate(store.cells) if labels.items() <= cell.items()]
    if not numbers:
        raise SpecError(f"No cell of the study has {labels}.")
    for number in numbers:
        cell = store.cells[number]
        blocks = []
        for block in range(block_count(cell["replications"])):
            outcome = store.get(number, block)
            if outcome is None:
                raise LifetestError(
                    "The study is not finished, or a block is damaged. Run it again to resume."
                )
            blocks.append(outcome)
        yield cell, Outcome.joined(blocks)


def _about_tests(cells: list[Description]) -> list[str]:
    """Say at what size the tests are made, and whose figures are approximate."""
    tests = [cell for cell in cells if "test" in cell]
    sizes = dict.fromkeys(percent(1 - cell["level"]) for cell in tests)
    notes = [f"Tests are at {' or '.join(sizes)}, by simulated p-values."]
    if warped := dict.fromkeys(cell["method"] for cell in tests if cell["test"]["parameters"]):
        notes.append(
            f"The null law may depend on the parameters for {', '.join(warped)}. Replications with "
            "similar fits then share their simulated samples (the warp-speed method)."
        )
    return notes


def _grouped_by_quantities(figures: list[Row], cells: list[Description]) -> list[list[Row]]:
    """Group the figures of cells that have the same quantities, and so can share a table."""
    quantities_of = {_labels_of(cell): tuple(cell["quantities"]) for cell in cells}
    groups: dict[tuple[str, ...], list[Row]] = {}
    for figure in figures:
        groups.setdefault(quantities_of[_labels_of(figure)], []).append(figure)
    return list(groups.values())


def _labels_of(row: Row) -> Labels:
    return Labels(row["truth"], row["scheme"], row["method"])


def _estimate_tables(store: Store, labels: dict[str, str]) -> Iterator[Table]:
    """Yield a table of the replications for each point estimate, and for each interval."""
    for cell, outcome in _outcomes(store, labels):
        statuses = [STATUSES[code] for code in outcome.status]
        for q, quantity in enumerate(cell["quantities"]):
            heading = label_columns(cell) | {"quantity": quantity}
            for v, variant in enumerate(cell["points"]):
                points = outcome.points[q, v]
                yield _replications(heading | {"variant": variant}, statuses, points=points)
            for v, variant in enumerate(cell["intervals"]):
                limits = outcome.limits[q, v]
                yield _replications(heading | {"variant": variant}, statuses, limits=limits)
        if "test" in cell:
            null = null_law_of(cell, outcome)
            p_values = np.full(len(statuses), np.nan)
            p_values[null.replications] = null.p_values
            heading = label_columns(cell) | {"quantity": cell["test"]["statistic"]}
            for variant, points in (("statistic", outcome.statistics[0]), ("p_value", p_values)):
                yield _replications(heading | {"variant": variant}, statuses, points=points)


def _replications(
    heading: dict[str, str],
    statuses: list[str],
    *,
    points: Array | None = None,
    limits: Array | None = None,
) -> Table:
    blank = [None] * len(statuses)
    estimates = blank if points is None else points.tolist()
    lower, upper = (blank, blank) if limits is None else limits.tolist()
    return Table(
        {
            **heading,
            "replication": index + 1,
            "status": status,
            "estimate": estimates[index],
            "lower": lower[index],
            "upper": upper[index],
        }
        for index, status in enumerate(statuses)
    )
