"""Columns of causes and conditions, which may hold words."""

import re

from lifetest.core.records.columns import RowError
from lifetest.errors import warn
from lifetest.io.numerals import is_absent, is_number, parse_column
from lifetest.io.sheet import Column

_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?]|#{2,})")


def read_labels(column: Column) -> list[str]:
    labels = {}
    for cell in dict.fromkeys(column.cells):
        if _ERROR.fullmatch(cell):
            fault = f"{column} holds the spreadsheet error {cell}. Correct it."
            raise RowError(column.cells.index(cell), fault)
        # Undoes the quote that keeps a spreadsheet from running the text.
        labels[cell] = re.sub(r"^'(?=[=+\-@])", "", cell)
    spellings: dict[str, str] = {}
    for label in labels.values():
        first = spellings.setdefault(label.lower().rstrip("."), label)
        if first != label and len(label) > 2:  # "a" and "A" may well differ
            warn(f"In {column}, {first!r} and {label!r} differ. If they are one, spell them alike.")
            break
    return [labels[cell] for cell in column.cells]


def read_condition(name: str, column: Column, decimal: str | None) -> list[float | str]:
    """Numbers where cells hold them. The record makes labels and profiles of the rest."""
    cells = column.cells
    numeric = {cell for cell in set(cells) if is_number(cell) and cell[-1] not in "+*†"}
    numeric = {cell for cell in numeric if cell[0] not in "<>≤≥"}
    for cell in dict.fromkeys(cells):
        if not cell or cell.lower() == "nan" or (numeric and is_absent(cell)):
            fault = f"{name} is {repr(cell) if cell else 'empty'}. Give it for every row."
            raise RowError(cells.index(cell), fault)
    numbers = parse_column(name, [cell if cell in numeric else "0" for cell in cells], decimal)[0]
    return [
        number if cell in numeric else label
        for cell, number, label in zip(cells, numbers.tolist(), read_labels(column), strict=True)
    ]
