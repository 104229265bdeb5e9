"""Tables as an xlsx workbook, in which text is never a formula or a link."""

import io
import math
import re
from collections.abc import Iterable
from typing import Any

from lifetest.core.tables.table import Table
from lifetest.errors import DataError

_MOST_ROWS = 1_048_576


def as_workbook(tables: Iterable[Table]) -> bytes:
    """A sheet for each table: its title, its rows at full precision, and its notes."""
    from xlsxwriter import Workbook

    with Workbook(buffer := io.BytesIO(), {"in_memory": True}) as book:
        bold, ruled = book.add_format({"bold": True}), book.add_format({"bold": True, "bottom": 1})
        for number, table in enumerate(tables, start=1):
            title, columns = table.title.splitlines(), table.columns
            words = re.sub(r"[^\w ,.=-]+", " ", title[0] if title else "")
            sheet = book.add_worksheet(f"{number} {words}"[:31].strip())
            lines: list[tuple[list[Any], Any]] = [([line], bold) for line in title]
            lines += [([], None)] * bool(title) + [(columns, ruled)]
            lines += [([row.get(column) for column in columns], None) for row in table]
            lines += [([], None), *(([note], None) for note in table.notes)]
            if len(lines) > _MOST_ROWS:
                raise DataError(f"A sheet holds at most {_MOST_ROWS:,} rows. Save this as CSV.")
            for row, (cells, look) in enumerate(lines):
                for column, cell in enumerate(cells):
                    if isinstance(cell, int | float) and math.isfinite(cell):
                        sheet.write_number(row, column, cell)
                    elif cell is not None and cell == cell and cell != "":
                        sheet.write_string(row, column, str(cell), look)
            for column, name in enumerate(columns):
                texts = (cell for cell in table[name][:500] if isinstance(cell, str))
                sheet.set_column(column, column, min(60, max(12, len(name), *map(len, texts)) + 2))
    return buffer.getvalue()
