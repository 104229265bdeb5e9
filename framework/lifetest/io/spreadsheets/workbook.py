"""A spreadsheet as numbered rows of cells."""

import datetime as dt
import io
import re
import zipfile
from typing import Any

from lifetest.core.files import MAX_BYTES
from lifetest.errors import DataError, suggestion
from lifetest.io.doubts import Doubt, Reading
from lifetest.io.grid import MAX_ROWS, Row, clean, tidy, too_many_rows
from lifetest.io.moments import duration_text, is_date, is_duration
from lifetest.io.numerals import Exact, is_number
from lifetest.io.spreadsheets.faults import Fault, faults_by_sheet


def is_workbook(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def rows_of_workbook(content: bytes, sheet: str | int | None) -> tuple[list[Row], list[Fault]]:
    from python_calamine import CalamineWorkbook

    faults: dict[str, list[Fault]] = {}
    try:
        if content.startswith(b"PK"):
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                _check_size(archive)
                faults = faults_by_sheet(archive)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = book.sheet_names
        if sheet is not None:
            numbered = {str(number): name for number, name in enumerate(names, start=1)}
            known = numbered | {name.lower(): name for name in names}
            if str(sheet).lower() not in known:
                raise DataError(f"there is no sheet {sheet!r}. {suggestion(sheet, names)}")
            names = [known[str(sheet).lower()]]
        sheets = {
            name: _rows(book.get_sheet_by_name(name).to_python(skip_empty_area=False))
            for name in names
        }
    except (DataError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # damage takes any form, even a panic of the native parser
        cause = str(error)[:200] or type(error).__name__
        raise DataError(f"cannot open the spreadsheet ({cause}). Save it again as xlsx.") from None
    filled = [
        name
        for name, rows in sheets.items()
        if any(is_number(cell) for row in rows for cell in row.cells)
    ] or [
        name
        for name, rows in sheets.items()
        if faults.get(name) or any(is_date(c) or is_duration(c) for row in rows for c in row.cells)
    ]
    if len(filled) > 1:
        finding = f"the sheets {', '.join(filled)} all hold numbers, so choose one with --sheet."
        raise Doubt(finding, *(Reading(sheet=name) for name in filled))
    return (sheets[filled[0]], faults.get(filled[0], [])) if filled else ([], [])


def _check_size(archive: zipfile.ZipFile) -> None:
    """A small file can unpack to a huge one, or span billions of empty cells."""
    if sum(member.file_size for member in archive.infolist()) > 2 * MAX_BYTES:
        raise DataError(f"it unpacks to over {MAX_BYTES >> 19} MiB. Save the data as CSV.")
    for name in archive.namelist():
        if name.startswith("xl/worksheets/") and name.endswith(".xml"):
            width = height = 0
            for cell in re.finditer(rb'<c r="([A-Z]+)(\d+)"[^>/]*>', archive.read(name)):
                # Base 36 overstates the column a little, which does no harm to a limit.
                width, height = max(width, int(cell[1], 36) - 9), max(height, int(cell[2]))
            if width * height > 20 * MAX_ROWS:
                raise too_many_rows()


def _rows(values: list[list[Any]]) -> list[Row]:
    rows = (Row(line, tuple(map(_cell, row))) for line, row in enumerate(values, start=1))
    return [row for row in rows if any(row.cells)]


def _cell(value: Any) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Exact(repr(value).removesuffix(".0"))
    return duration_text(value) if isinstance(value, dt.timedelta) else clean(tidy(str(value)))
