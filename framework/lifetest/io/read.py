"""Reads a sample from a file as people really save it."""

from __future__ import annotations

import io
from collections import Counter
from collections.abc import Mapping
from functools import cache, cached_property
from itertools import product, starmap
from pathlib import PurePath
from typing import Any, Unpack

import numpy as np

from lifetest.contracts.reader import Reader, gives_cells
from lifetest.contracts.scheme import Scheme
from lifetest.core.files import Source, decode, name_of, parse_document, plain_text, read_bytes
from lifetest.core.records.columns import RowError
from lifetest.core.records.provenance import Provenance
from lifetest.core.records.sample import (
    Sample,
    extras_of,
    stored_sample,
    unchecked_sample,
    under_scheme,
    windows_in,
)
from lifetest.errors import DataError, warn
from lifetest.io.bulk import regular_table
from lifetest.io.cells import Fault, Grid, Sheets, grid_of
from lifetest.io.columns import assign_roles
from lifetest.io.doubts import EACH, Doubt, Reading, voiced_so_far
from lifetest.io.grid import MAX_ROWS, Row, rows_of_text, too_many_rows
from lifetest.io.layouts.record import Record, read_record
from lifetest.io.layouts.separate import stack_suspensions
from lifetest.io.layouts.stacked import LEVELS, stack_levels
from lifetest.io.layouts.warranty import may_be_warranty, warranty_sample
from lifetest.io.numerals import check_decimal
from lifetest.io.readers import (
    as_path,
    at_work,
    credited,
    for_tables_alone,
    is_a_stored_sample,
    reader_for,
    reader_of_content,
    refuse,
    sample_by,
    spelt_out,
    with_conditions,
)
from lifetest.io.request import FileOptions, Request, request_for, takes
from lifetest.io.sheet import Column, Sheet, find_column, find_table, table_of_levels
from lifetest.io.trials import read_with_advice
from lifetest.io.unused.judging import judge_unused
from lifetest.io.vocabulary import is_label, kind_of, without_unit


@takes(FileOptions)
def read(
    source: Source, scheme: Scheme | str | None = None, **options: Unpack[FileOptions]
) -> Sample:
    """Read a sample from a CSV, TSV, text, xlsx or JSON file, or from one that a plugin reads.

    Columns are recognised by their headings. The encoding, the separator and the decimal mark are
    detected. When the file can be understood in several ways, the error or warning lists the
    options that work, each with what it gives. Print the sample's `source` to see which column gave
    what.

    Parameters
    ----------
    source : str, path-like or file
        "-" is standard input.
    scheme : Scheme or str, optional
        How the test was run. With times alone it works out the removals, and otherwise it is
        checked against them.
    time, failed, removed, status, quantity : str or int, optional
        The columns, by heading or by number from 1, of the times, the numbers failed, the numbers
        removed, each row's status, and the units in each row.
    lower, upper : str or int, optional
        The columns of the times last seen working, and first found failed.
    entry, duration, cutoff : str or int, optional
        The columns of the ages at late entry, the times watched after that, and the ages of right
        truncation.
    cause, at_risk, suspensions : str or int, optional
        The columns of the failure modes, the units still on test, and the survivors' times.
    start, end : str or int, optional
        The columns of the dates at which lives began and ended.
    conditions : str, list of str or mapping, optional
        Columns to carry for a model. "name=value", or a mapping, gives one value or profile for all
        units.
    stack : str, optional
        Each column of times is a level of the condition with this name.
    ignore : str, int or a list of them, optional
        Columns to pass over.
    failure_code, survivor_code : str or list of str, optional
        The values of the status that mean a failure, or that mean none.
    inspections : {"repeated", "once", "none"}, optional
        Whether each failure came since the previous time, or each unit was looked at once, or the
        times are exact.
    cumulative : bool or str, optional
        Whether counts of failures are running totals.
    as_of : str or datetime.date, optional
        When the data were drawn, for units that were still running.
    date_order : {"dmy", "mdy", "ymd"}, optional
        The order of the parts of a date.
    allow_negative : bool, default False
        Whether to accept times below 0, which only a family on the whole line can fit.
    as_list : bool, default False
        Whether every number in the file is a time.
    decimal, separator, encoding : str, optional
        These override the detection.
    sheet : str or int, optional
        The name or number of a workbook's sheet.
    reader : Reader or str, optional
        What is to read the file. By default it is the plugin that has the file's suffix. If there
        is none, the content decides between text and a workbook.

    Returns
    -------
    Sample

    Raises
    ------
    DataError
        If the file is ambiguous or has a fault. The message gives the line.
    SpecError
        If an option is set that a plugin's reader cannot honour.

    Warns
    -----
    LifetestWarning
        If a column that was not used seems to matter.

    Examples
    --------
    >>> import io
    >>> lt.read(io.StringIO("Hours,Status,Qty\\n120,F,1\\n340,F,1\\n500,S,8"))
    <Sample of 10 units: 2 failed, 8 removed>
    """
    plan = None if scheme is None else Scheme.of(scheme)
    check_decimal(options.get("decimal"))
    request_for(options)
    place = name_of(source)
    name = PurePath(place).name
    reader = reader_for(source, options.pop("reader", None))

    if reader is None or gives_cells(reader):
        file = _File(read_bytes(source), name, plan, reader)
        sample = read_with_advice(file.sample, options, place, len(file.content))
    else:
        refuse(reader, for_tables_alone(options))
        with as_path(source, reader) as path:

            def attempt(given: Mapping[str, Any]) -> Sample:
                return with_scheme(with_conditions(sample_by(reader, path), reader, given), plan)

            sample = read_with_advice(attempt, options, place, size=0)
    return sample if reader is None else credited(sample, name, reader)


class _File:
    """Read once, and understood in as many ways as are tried."""

    def __init__(
        self, content: bytes, name: str, scheme: Scheme | None, reader: Reader | None
    ) -> None:
        self.content = content
        self.name = name
        self.scheme = scheme
        self.reader = reader or reader_of_content(content)
        self.is_strict = reader is not None
        # A file in doubt is read again for each reading that is offered, but decoded only once.
        self.decoded = cache(decode)

    @cached_property
    def cells(self) -> bytes | str | Sheets | Grid:
        with at_work(self.reader):
            cells = self.reader.cells(io.BytesIO(self.content))
        if isinstance(cells, bytes | str):
            return cells
        if isinstance(cells, Mapping):
            return Sheets(self.reader, cells)
        return grid_of(self.reader, cells)

    def sample(self, options: Mapping[str, Any]) -> Sample:
        request = request_for(options)
        as_list = bool(options.get("as_list"))
        if as_list and request.stack:
            raise DataError("as_list and stack cannot both be set. Keep one.")
        match self.cells:
            case bytes(content):
                self._cannot_use(options, "sheet")
                text = self.decoded(content, options.get("encoding"))
                return self._of_text(text, request, options)
            case str(text):
                self._cannot_use(options, "sheet", "encoding")
                return self._of_text(plain_text(text), request, options)
            case Sheets() as sheets:
                self._cannot_use(options, "separator", "encoding")
                grid = sheets.chosen(options.get("sheet"))
            case Grid() as grid:
                self._cannot_use(options, "sheet", "separator", "encoding")
        return self._of_grid(grid, request, as_list, _leaves_layout_open(request, as_list))

    def _cannot_use(self, options: Mapping[str, Any], *names: str) -> None:
        """Where the content chose the reader, one call may serve a mixed lot of files."""
        given = [name for name in names if options.get(name) is not None]
        if self.is_strict:
            refuse(self.reader, given)
        elif given:
            warn(f"For {self.name}, the reader {self.reader} has no use for {spelt_out(given)}.")

    def _of_text(self, text: str, request: Request, options: Mapping[str, Any]) -> Sample:
        if text.lstrip().startswith("{") and '"' in text[:100]:
            stored = sample_from(parse_document(text))
            if self.is_strict:
                refuse(self.reader, for_tables_alone({**options, "encoding": None}))
                stored = with_conditions(stored, self.reader, options)
            return with_scheme(stored, self.scheme)

        as_list = bool(options.get("as_list"))
        marks = options.get("separator"), request.decimal
        is_open = (
            _leaves_layout_open(request, as_list) and len(text) < 10**6 and may_be_warranty(text)
        )
        is_plain = not (is_open or as_list or request.stack)
        named = [*request.named.values(), *request.conditions]
        if is_plain and (regular := regular_table(text, *marks, named)):
            return sample_of_table(regular, self.scheme, request, self.name)
        return self._of_grid(Grid(rows_of_text(text, *marks), []), request, as_list, is_open)

    def _of_grid(self, grid: Grid, request: Request, as_list: bool, is_open: bool) -> Sample:
        """`is_open` says whether it may be a warranty table."""
        is_open = is_open and not (grid.faults or request.conditions)
        if is_open and (found := warranty_sample(grid.rows, self.name, request)):
            return with_scheme(found, self.scheme)
        table = _table_of(grid.rows, grid.faults, request, as_list)
        return sample_of_table(table, self.scheme, request, self.name)


def _leaves_layout_open(request: Request, as_list: bool) -> bool:
    return not (request.named or request.stack or as_list)


def _table_of(rows: list[Row], faults: list[Fault], request: Request, as_list: bool) -> Sheet:
    """A faulty cell is refused, unless it is in an ignored column."""
    try:
        named = [*request.named.values(), *request.conditions]
        table = table_of_levels(rows) if request.stack else find_table(rows, named, as_list)
        ignored = {find_column(table.columns, name).number for name in request.ignore}
    except DataError:
        if not faults:
            raise
        raise DataError(faults[0].message) from None
    for fault in faults:
        if fault.column not in ignored:
            raise DataError(fault.message)
    return table


def sample_from(document: dict[str, Any]) -> Sample:
    """The sample in a stored sample, or in a stored result."""
    stored = document.get("sample", document)
    if not is_a_stored_sample(stored):
        raise DataError("this JSON holds no sample.")
    return stored_sample(stored, document["format"])


def with_scheme(sample: Sample, scheme: Scheme | None) -> Sample:
    """The sample under a scheme, which works out the removals if the sample has none."""
    if scheme is None:
        return sample
    is_varied = any(len(set(column.tolist())) > 1 for column in sample.conditions.values())
    if sample.removed.any() or windows_in(sample) or is_varied:
        return under_scheme(sample, scheme)
    seen = scheme.observe(sample.failure_times, allow_negative=True)
    if extras_of(sample) and seen.since is not None:
        return under_scheme(sample, scheme)
    # Each of the scheme's rows has one failure or none.
    owners = np.repeat(np.arange(len(sample.time)), sample.failed)
    rows = owners[np.maximum(np.cumsum(seen.failed) - 1, 0)]
    extras = extras_of(seen) | {name: column[rows] for name, column in extras_of(sample).items()}
    if "cause" in extras:
        extras["cause"] = np.where(seen.failed > 0, extras["cause"], "")
    found = unchecked_sample(seen.time, seen.failed, seen.removed, scheme, sample.source, extras)
    return under_scheme(found, scheme) if sample.conditions else found


def sample_of_table(
    table: Sheet, scheme: Scheme | None, request: Request, name: str, place: str = "line"
) -> Sample:
    if len(table.lines) > MAX_ROWS:
        raise too_many_rows()
    columns, stacked = table.columns, None
    try:
        if request.stack:
            table, request = stack_levels(table, request)
        else:
            stacked = stack_suspensions(table, request)
            table, request = stacked or (table, request)
        roles, conditions, unknown = assign_roles(table.columns, request)
        record = read_record(roles, conditions, request)
        shown = {"suspensions" if stacked and r == "status" else r: c for r, c in roles.items()}
        sample = Sample(
            record.time,
            record.failed,
            record.removed,
            since=record.since,
            entry=record.entry,
            cutoff=record.cutoff,
            cause=record.cause,
            conditions=record.conditions,
            allow_negative=request.allow_negative,
            source=_provenance(name, table, shown, conditions, record, bool(request.stack)),
        )
        judge_unused(unknown, roles, record, request)
    except (RowError, Doubt) as error:
        doubt = error if isinstance(error, Doubt) else _about_a_row(error, table)
        where = "" if doubt.row is None else f"{place} {table.lines[doubt.row]}: "
        raise Doubt(where + doubt.finding, *_spelt_out(doubt.readings, columns)) from None
    for doubt in voiced_so_far():
        doubt.readings = _spelt_out(doubt.readings, columns)
    return with_scheme(sample, scheme)


def _about_a_row(error: RowError, table: Sheet) -> Doubt:
    """Most faults in a row are slips of the pen, but some show that a column was misread."""
    readings = []
    if error.fault.startswith("entry is"):
        readings = [Reading("if the time is counted from the entry", duration=EACH)]
        readings += [Reading("if that is the age at the end", time=EACH)]
    elif error.row == 0 and error.fault.startswith("time is"):
        readings = [LEVELS] * (table.lines[1:2] == table.lines[:1] or len(table.columns) > 1)
    return Doubt(error.fault, *readings, row=error.row)


def _spelt_out(readings: list[Reading], columns: list[Column]) -> list[Reading]:
    """With the name by which the user can give each column, and one reading for `EACH`."""
    headings = Counter(column.heading.lower() for column in columns)
    numeric = [c for c in columns if c.is_numeric and not (c.holds_dates or is_label(c.heading))]
    numeric = [c for c in numeric if not set(c.cells) <= {"0", "1"}]
    clocks = [
        c for c in numeric if kind_of(c.heading) not in ("entry", "quantity", "failed", "removed")
    ]

    def choices(option: str, value: Any) -> list[Any]:
        return (
            [value] if value is not EACH else clocks if option in ("time", "duration") else numeric
        )

    def name(value: Any) -> Any:
        if isinstance(value, Column):
            is_unique = value.heading and headings[value.heading.lower()] == 1
            return value.heading if is_unique else value.number
        if isinstance(value, list):
            return name(value[0]) if len(value) == 1 else list(map(name, value))
        return value

    return [
        Reading(reading.case, **dict(zip(reading.options, map(name, values), strict=True)))
        for reading in readings
        for values in product(*starmap(choices, reading.options.items()))
    ]


def _provenance(
    name: str,
    table: Sheet,
    roles: dict[str, Column],
    conditions: dict[str, Column],
    record: Record,
    is_stacked: bool,
) -> Provenance:
    def title(column: Column) -> str:
        return column.heading or f"column {column.number}"

    given = {name: column for name, column in conditions.items() if column.number}
    used = sorted([*roles.items(), *given.items()], key=lambda pair: pair[1].number)
    numbers = {column.number for _, column in used}
    clock = roles.get("time") or roles.get("upper")
    heading, written = without_unit(clock.heading if clock else "")
    return Provenance(
        name,
        tuple((role.replace("_", " ") if role in roles else role, title(c)) for role, c in used),
        tuple(title(column) for column in table.columns if column.number not in numbers),
        heading if "time" in roles and not is_stacked else "",
        record.unit or ("" if is_stacked else written),
        _tally(roles["status"], record) if "status" in roles else (),
    )


def _tally(status: Column, record: Record) -> tuple[tuple[str, int, str], ...]:
    """How many units each value of the status gave, and as what. Failures come first."""
    places = {cell: place for place, cell in enumerate(dict.fromkeys(status.cells))}
    codes = np.fromiter(map(places.__getitem__, status.cells), int, len(status.cells))
    return tuple(
        (str(cell)[:40], int(units), fate)
        for fate, counts in (("failed", record.failed), ("removed", record.removed))
        for cell, units in zip(places, np.bincount(codes, counts), strict=True)
        if units
    )
