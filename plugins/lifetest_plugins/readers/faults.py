"""Cells of an xlsx file with an error or no stored value, which would otherwise read as empty."""

import posixpath
import re
import zipfile
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree import ElementTree

_ERROR = "holds the error {}. Correct or clear it."
_UNCALCULATED = (
    "holds a formula with no stored value. Open the workbook in a spreadsheet program, "
    "recalculate and save it, or type the value in."
)


class Fault(NamedTuple):
    line: int
    column: int
    message: str


def faults_by_sheet(archive: zipfile.ZipFile) -> dict[str, list[Fault]]:
    if not {"xl/workbook.xml", "xl/_rels/workbook.xml.rels"} <= set(archive.namelist()):
        return {}
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    paths = {link.get("Id"): posixpath.join("/xl", link.get("Target", "")) for link in links}
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    is_stale = any(c.get("fullCalcOnLoad") in ("1", "true") for c in book.iterfind("{*}calcPr"))
    found = {}
    for sheet in book.iterfind(".//{*}sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
        name, path = sheet.get("name", ""), posixpath.normpath(paths[link]).lstrip("/")
        content = archive.read(path)
        if re.search(rb"""t=["']e["']|<(\w+:)?f[ />]""", content):
            found[name] = _faults(name, ElementTree.fromstring(content), is_stale)
    return found


def _faults(name: str, sheet: ElementTree.Element, is_stale: bool) -> list[Fault]:
    cells = list(_cells(sheet))
    results = {cell.findtext("{*}v") for *_, cell in cells if cell.find("{*}f") is not None}
    # Programs that cannot calculate store 0 for every formula, and ask for a recalculation.
    are_placeholders = is_stale and results == {"0"}
    faults = []
    for line, column, cell in cells:
        value = cell.findtext("{*}v")
        is_text = cell.get("t") == "inlineStr" or (cell.get("t") == "str" and value is not None)
        if cell.get("t") == "e":
            fault = _ERROR.format((value or "value")[:20])
        elif cell.find("{*}f") is not None and (are_placeholders or not (value or is_text)):
            fault = _UNCALCULATED
        else:
            continue
        faults.append(Fault(line, column, f"cell {_letters(column)}{line} of {name!r} {fault}"))
    return faults


def _cells(sheet: ElementTree.Element) -> Iterator[tuple[int, int, ElementTree.Element]]:
    """Addresses are optional: a row or cell without one follows the last."""
    line = 0
    for row in sheet.iterfind("{*}sheetData/{*}row"):
        line, column = int(row.get("r", line + 1)), 0
        for cell in row.iterfind("{*}c"):
            letters = cell.get("r", "").rstrip("0123456789")[:3].upper()
            places = (26**i * (ord(letter) - 64) for i, letter in enumerate(reversed(letters)))
            column = sum(places) or column + 1
            yield line, column, cell


def _letters(column: int) -> str:
    return _letters((column - 1) // 26) + chr(65 + (column - 1) % 26) if column > 0 else ""
