"""What a reader's `cells` gave, as numbered rows of text."""

import datetime
from collections.abc import Iterable, Mapping, Set
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from lifetest.contracts.reader import Reader
from lifetest.errors import DataError, PluginError, suggestion
from lifetest.io.doubts import Doubt, Reading
from lifetest.io.grid import Row, clean, tidy
from lifetest.io.moments import duration_text, is_date, is_duration
from lifetest.io.numerals import Exact, is_number
from lifetest.io.readers import at_work


class Fault(NamedTuple):
    """A cell that must not be trusted."""

    column: int
    message: str


class Grid(NamedTuple):
    rows: list[Row]
    faults: list[Fault]

    @property
    def holds_numbers(self) -> bool:
        return any(is_number(cell) for row in self.rows for cell in row.cells)

    @property
    def may_hold_times(self) -> bool:
        cells = (cell for row in self.rows for cell in row.cells)
        return bool(self.faults) or any(is_date(cell) or is_duration(cell) for cell in cells)


class Sheets:
    """A reader's sheets. Each is read only if it is wanted, and only once."""

    def __init__(self, reader: Reader, sheets: Mapping[object, object]) -> None:
        self.reader = reader
        self.unread = {str(name): rows for name, rows in sheets.items()}
        self.grids: dict[str, Grid] = {}

    def chosen(self, sheet: str | int | None) -> Grid:
        """The sheet of that name or number, or else the only one with data."""
        names = list(self.unread) if sheet is None else [self._name_of(sheet)]
        for name in names:
            if name not in self.grids:
                self.grids[name] = grid_of(self.reader, self.unread[name])
        filled = [name for name in names if self.grids[name].holds_numbers]
        filled = filled or [name for name in names if self.grids[name].may_hold_times]
        if len(filled) > 1:
            listed = ", ".join(filled)
            finding = f"the sheets {listed} all hold numbers, so choose one with --sheet."
            raise Doubt(finding, *(Reading(sheet=name) for name in filled))
        return self.grids[filled[0]] if filled else Grid([], [])

    def _name_of(self, sheet: str | int) -> str:
        numbered = {str(number): name for number, name in enumerate(self.unread, start=1)}
        known = numbered | {name.lower(): name for name in self.unread}
        if str(sheet).lower() not in known:
            raise DataError(f"there is no sheet {sheet!r}. {suggestion(sheet, self.unread)}")
        return known[str(sheet).lower()]


def grid_of(reader: Reader, rows: object) -> Grid:
    grid = Grid([], [])
    with at_work(reader):  # its code still runs, if it yields its rows
        for line, row in enumerate(_in_order(reader, rows, "the rows"), start=1):
            cells: list[str] = []
            for value in _in_order(reader, row, "a row"):
                if type(value) is tuple and len(value) == 2 and isinstance(value[1], DataError):
                    value, error = value
                    grid.faults.append(Fault(len(cells) + 1, str(error)))
                cells.append(_as_text(value))
            if any(cells):
                grid.rows.append(Row(line, tuple(cells)))
    return grid


def _in_order(reader: Reader, items: object, what: str) -> Iterable[object]:
    if isinstance(items, (list, tuple)):  # the usual case, and quick to tell
        return items
    # Text would come apart into letters, and a dict into its keys.
    if isinstance(items, str | bytes | Mapping | Set) or not isinstance(items, Iterable):
        raise PluginError(
            f"The reader {reader.name} gave {type(items).__name__} for {what}. Its cells must "
            'return a list for each row, as in [["time", "status"], [120, "F"], [500, "S"]].'
        )
    return items


_NUMBERS = (float, int, np.floating, np.integer, Decimal)
_NOT_NUMBERS = (bool, np.timedelta64)  # though each is a subclass of one
_NO_VALUE = {"None", "nan", "NaN", "NaT", "<NA>"}  # as Python, NumPy and pandas print it


def _as_text(value: object) -> str:
    text = str(value)
    if text in _NO_VALUE and not isinstance(value, str):
        return ""
    if isinstance(value, _NUMBERS) and not isinstance(value, _NOT_NUMBERS):
        return Exact(text.removesuffix(".0"))
    if isinstance(value, np.timedelta64):
        value = value.astype("timedelta64[us]").item()
    return duration_text(value) if isinstance(value, datetime.timedelta) else clean(tidy(text))
