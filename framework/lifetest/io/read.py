"""Reads a sample from a file as people really save it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from lifetest.contracts.scheme import Scheme
from lifetest.errors import DataError
from lifetest.io.columns import assign_roles
from lifetest.io.files import Source, decode, name_of, parse_document, read_bytes
from lifetest.io.grid import MAX_ROWS, rows_of_text, too_many_rows
from lifetest.io.numerals import check_decimal, is_number, parse_column
from lifetest.io.sheet import Column, Sheet, find_table
from lifetest.io.status import read_status
from lifetest.io.vocabulary import role_of
from lifetest.io.workbook import is_workbook, rows_of_workbook
from lifetest.numerics.arrays import Array
from lifetest.records.columns import RowError, as_counts, as_times
from lifetest.records.sample import Sample, extras_of, stored_sample, unchecked_sample, under_scheme

ColumnName = str | int | None


def read(
    source: Source,
    scheme: Scheme | str | None = None,
    *,
    time: ColumnName = None,
    failed: ColumnName = None,
    removed: ColumnName = None,
    status: ColumnName = None,
    quantity: ColumnName = None,
    ignore: Sequence[str | int] | str = (),
    failure_code: str | int | None = None,
    as_list: bool = False,
    decimal: str | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    allow_negative: bool = False,
) -> Sample:
    """Read CSV, TSV, text, a spreadsheet or saved JSON from a path, an open file or "-".

    Columns are recognised by their headings, or may be given by heading or by number from 1.
    With times alone, `scheme` works out the removals; otherwise it is checked against them.
    """
    plan = None if scheme is None else Scheme.of(scheme)
    check_decimal(decimal)
    content = read_bytes(source)
    named = named_columns(time, failed, removed, status, quantity)
    try:
        if is_workbook(content):
            rows = rows_of_workbook(content, sheet)
        else:
            text = decode(content, encoding)
            if text.lstrip().startswith("{") and '"' in text[:100]:
                return with_scheme(sample_from(parse_document(text)), plan)
            rows = rows_of_text(text, separator, decimal)
        table = find_table(rows, list(named.values()), as_list)
        return sample_of_table(table, plan, named, ignore, failure_code, decimal, allow_negative)
    except DataError as error:
        joint = ", " if str(error).startswith("line ") else ": "
        raise DataError(f"{name_of(source)}{joint}{error}") from None


def named_columns(*columns: ColumnName) -> dict[str, str]:
    roles = ("time", "failed", "removed", "status", "quantity")
    return {role: str(c) for role, c in zip(roles, columns, strict=True) if c is not None}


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
    if sample.removed.any() or extras_of(sample):
        return under_scheme(sample, scheme)
    seen = scheme.observe(sample.failure_times, allow_negative=True)
    columns = seen.time, seen.failed, seen.removed, scheme
    return unchecked_sample(*columns, sample.source, extras_of(seen))


def sample_of_table(
    table: Sheet,
    scheme: Scheme | None,
    named: dict[str, str],
    ignore: Sequence[str | int] | str,
    failure_code: object,
    decimal: str | None,
    allow_negative: bool,
    place: str = "line",
) -> Sample:
    if len(table.lines) > MAX_ROWS:
        raise too_many_rows()
    ignored = [ignore] if isinstance(ignore, str) else list(map(str, ignore))
    try:
        roles = assign_roles(table.columns, named, ignored)
        record = _record(roles, failure_code, decimal)
        sample = Sample(*record, allow_negative=allow_negative)
    except RowError as error:
        raise DataError(f"{place} {table.lines[error.row]}: {error.fault}") from None
    return with_scheme(sample, scheme)


def _record(
    roles: dict[str, Column], failure_code: object, decimal: str | None
) -> tuple[Array, Array, Array]:
    values, marks = parse_column("time", roles["time"].cells, decimal)
    time, marked = as_times(values, allow_negative=True), np.array(marks)

    def counts(role: str) -> Array:
        return as_counts(role, parse_column(role, roles[role].cells, decimal)[0], len(time))

    flag = roles.get("status") or roles.get("censor")
    if flag and "failed" in roles and "removed" in roles:
        flag = None
    if "removed" in roles:
        if extra := flag or roles.get("quantity"):
            raise DataError(
                f"the columns {roles['removed']} and {extra} belong to different layouts. "
                "List one in ignore (--ignore)."
            )
        if marked.any():
            raise RowError(int(marked.argmax()), "a time is marked + beside a column of removals.")
        return (
            time,
            counts("failed") if "failed" in roles else np.ones(len(time)),
            counts("removed"),
        )

    units = counts("quantity") if "quantity" in roles else np.ones(len(time), dtype=int)
    if "failed" in roles:
        numeric = all(map(is_number, roles["failed"].cells)) and failure_code is None
        if flag or (numeric and (counts("failed") > 1).any()):
            if flag or "quantity" in roles or not counts("failed").all():
                raise DataError(
                    f"the column {roles['failed']} may hold counts or a status. Add a column of "
                    "removals, set status (--status), or list a column in ignore (--ignore)."
                )
            units = counts("failed")
        else:
            flag = roles["failed"]
    if flag is None:
        if failure_code is not None:
            raise DataError("failure_code needs a status column. Set status (--status).")
        fails = ~marked
    else:
        reversible = (role_of(flag.heading) or ("",))[0] == "censor"
        fails = np.array(
            read_status(str(flag), flag.cells, failure_code, may_be_reversed=reversible)
        )
        if (clash := fails & marked).any():
            raise RowError(int(clash.argmax()), "the time is marked + but the status is a failure.")
    return time, units * fails, units * ~fails
