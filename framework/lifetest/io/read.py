"""Reads a sample from a file as people really save it."""

from pathlib import PurePath
from typing import Any, Unpack

import numpy as np

from lifetest.contracts.scheme import Scheme
from lifetest.errors import DataError
from lifetest.io.bulk import regular_table
from lifetest.io.columns import assign_roles
from lifetest.io.files import Source, decode, name_of, parse_document, read_bytes
from lifetest.io.grid import MAX_ROWS, Row, rows_of_text, too_many_rows
from lifetest.io.layouts.record import read_record
from lifetest.io.layouts.separate import stack_suspensions
from lifetest.io.layouts.warranty import may_be_warranty, warranty_sample
from lifetest.io.numerals import check_decimal
from lifetest.io.request import FileOptions, Request, request_for, takes
from lifetest.io.sheet import Column, Sheet, find_column, find_table
from lifetest.io.spreadsheets.faults import Fault
from lifetest.io.spreadsheets.workbook import is_workbook, rows_of_workbook
from lifetest.io.unused.judging import judge_unused
from lifetest.io.vocabulary import without_unit
from lifetest.records.columns import RowError
from lifetest.records.provenance import Provenance
from lifetest.records.sample import (
    Sample,
    extras_of,
    stored_sample,
    unchecked_sample,
    under_scheme,
    windows_in,
)


@takes(FileOptions)
def read(
    source: Source, scheme: Scheme | str | None = None, **options: Unpack[FileOptions]
) -> Sample:
    """Read CSV, TSV, text, a spreadsheet or saved JSON from a path, an open file or "-".

    Columns are recognised by their headings, or may be given by heading or by number from 1.
    Those in `conditions` are carried for a model; any other that bears on the lives is warned of.
    With times alone, `scheme` works out the removals; otherwise it is checked against them.
    """
    plan = None if scheme is None else Scheme.of(scheme)
    as_list, decimal, separator = (
        bool(options.get("as_list")),
        options.get("decimal"),
        options.get("separator"),
    )
    check_decimal(decimal)
    content = read_bytes(source)
    request = request_for(options)
    named, name = [*request.named.values(), *request.conditions], PurePath(name_of(source)).name
    is_open = not (named or as_list)
    try:
        if is_workbook(content):
            rows, faults = rows_of_workbook(content, options.get("sheet"))
            if is_open and not faults and (found := warranty_sample(rows, name)):
                return with_scheme(found, plan)
            table = _table_of_workbook(rows, faults, request, as_list)
        else:
            text = decode(content, options.get("encoding"))
            if text.lstrip().startswith("{") and '"' in text[:100]:
                return with_scheme(sample_from(parse_document(text)), plan)
            is_open = is_open and len(text) < 10**6 and may_be_warranty(text)
            if is_open and (found := warranty_sample(rows_of_text(text, separator, decimal), name)):
                return with_scheme(found, plan)
            regular = None if as_list else regular_table(text, separator, decimal, named)
            table = regular or find_table(rows_of_text(text, separator, decimal), named, as_list)
        return sample_of_table(table, plan, request, name)
    except DataError as error:
        joint = ", " if str(error).startswith("line ") else ": "
        raise DataError(f"{name_of(source)}{joint}{error}") from None


def _table_of_workbook(
    rows: list[Row], faults: list[Fault], request: Request, as_list: bool
) -> Sheet:
    """A faulty cell is refused, unless it is in an ignored column."""
    try:
        table = find_table(rows, [*request.named.values(), *request.conditions], as_list)
        ignored = {find_column(table.columns, name).number for name in request.ignore}
    except DataError:
        if not faults:
            raise
        raise faults[0].error() from None
    for fault in faults:
        if fault.column not in ignored:
            raise fault.error()
    return table


def sample_from(document: dict[str, Any]) -> Sample:
    """The sample in a stored sample, or in a stored result."""
    stored = document.get("sample", document)
    if not isinstance(stored, dict) or not {"time", "failed", "removed"} <= stored.keys():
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
    stacked = stack_suspensions(table, request)
    table, request = stacked or (table, request)
    try:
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
            source=_provenance(name, table, shown, conditions, record.unit),
        )
    except RowError as error:
        raise DataError(f"{place} {table.lines[error.row]}: {error.fault}") from None
    judge_unused(unknown, roles, record, request)
    return with_scheme(sample, scheme)


def _provenance(
    name: str, table: Sheet, roles: dict[str, Column], conditions: dict[str, Column], unit: str
) -> Provenance:
    def title(column: Column) -> str:
        return column.heading or f"column {column.number}"

    used = sorted([*roles.items(), *conditions.items()], key=lambda pair: pair[1].number)
    numbers = {column.number for _, column in used}
    clock = roles.get("time") or roles.get("upper")
    heading, written = without_unit(clock.heading if clock else "")
    return Provenance(
        name,
        tuple((role.replace("_", " ") if role in roles else role, title(c)) for role, c in used),
        tuple(title(column) for column in table.columns if column.number not in numbers),
        heading if "time" in roles else "",
        unit or written,
    )
