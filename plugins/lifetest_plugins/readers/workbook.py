"""Spreadsheets, as the rows of each sheet."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

import attrs

import lifetest as lt
from lifetest_plugins.readers.faults import Fault, faults_by_sheet

if TYPE_CHECKING:
    from python_calamine import CalamineWorkbook

_MOST_UNPACKED_BYTES = 512 * 2**20
_MOST_ROWS = 5_000_000
_MOST_CELLS = 20 * _MOST_ROWS


@attrs.frozen
class Workbook(lt.Reader):
    """A workbook of Excel or LibreOffice.

    An xlsx file is Office Open XML (Ecma International, 2006). A cell of one that holds an error,
    or a formula with no value, is refused.
    """

    name = "workbook"
    aliases = ("xlsx",)
    suffixes = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")

    def cells(self, file: BinaryIO) -> dict[str, Iterator[list[object]]]:
        from python_calamine import CalamineWorkbook

        content = file.read()
        faults: dict[str, list[Fault]] = {}
        with _refusing_damage():
            if content.startswith(b"PK"):
                with zipfile.ZipFile(io.BytesIO(content)) as archive:
                    _check_size(archive)
                    faults = faults_by_sheet(archive)
            book = CalamineWorkbook.from_filelike(io.BytesIO(content))
            return {name: _rows(book, name, faults.get(name, [])) for name in book.sheet_names}

    def read(self, path: Path) -> lt.Sample:
        return lt.read(path, reader=Workbook)

    def write_example(self, path: Path) -> lt.Sample:
        sample = lt.Sample([120.5, 500], failed=[1, 0], removed=[0, 8])
        lt.save(sample, path)
        return sample


def _rows(book: CalamineWorkbook, name: str, faults: list[Fault]) -> Iterator[list[object]]:
    """A generator, so that a sheet that is not wanted is never parsed."""
    with _refusing_damage():
        values = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    rows: dict[int, list[object]] = {line: list(row) for line, row in enumerate(values, start=1)}
    for fault in faults:
        # A cell with no value may lie beyond all those that have one.
        row = rows.setdefault(fault.line, [])
        row += [""] * (fault.column - len(row))
        row[fault.column - 1] = row[fault.column - 1], lt.DataError(fault.message)
    yield from rows.values()


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except (lt.DataError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # damage takes any form, even a panic of the native parser
        cause = str(error)[:200] or type(error).__name__
        message = f"cannot open the spreadsheet ({cause}). Save it again as xlsx."
        raise lt.DataError(message) from None


def _check_size(archive: zipfile.ZipFile) -> None:
    """A small file can unpack to a huge one, or span billions of empty cells."""
    if sum(member.file_size for member in archive.infolist()) > _MOST_UNPACKED_BYTES:
        limit = _MOST_UNPACKED_BYTES >> 20
        raise lt.DataError(f"it unpacks to over {limit} MiB. Save the data as CSV.")
    for name in archive.namelist():
        if name.startswith("xl/worksheets/") and name.endswith(".xml"):
            width = height = 0
            for cell in re.finditer(rb'<c r="([A-Z]+)(\d+)"[^>/]*>', archive.read(name)):
                # Base 36 overstates the column a little, which does no harm to a limit.
                width, height = max(width, int(cell[1], 36) - 9), max(height, int(cell[2]))
            if width * height > _MOST_CELLS:
                raise lt.DataError(
                    f"it is over the limit of {_MOST_ROWS:,} rows. Group tied units by a quantity."
                )
