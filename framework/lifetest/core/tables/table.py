"""Result tables that print well and convert to the formats a paper needs."""

from __future__ import annotations

import csv
import html
import io
import math
import re
import sys
import textwrap
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import attrs
import numpy as np

from lifetest.core.tables.latex import SYMBOLS, table_environment
from lifetest.errors import LifetestError, SpecError, suggestion

__all__: list[str] = []  # published by the top-level package

_NOTE_WIDTH = 96  # characters
_STARTS_OF_FORMULAS = ("=", "+", "-", "@", "\t", "\r")


def spelled_out(text: str, encoding: str) -> str:
    """Put ASCII in place of those of lifetest's symbols that an encoding lacks."""
    replacements = {
        ord(symbol): in_ascii
        for symbol, (in_ascii, _) in SYMBOLS.items()
        if not symbol.encode(encoding, "ignore")
    }
    return text.translate(replacements) if replacements else text


def _printable(text: str) -> str:
    """Spell out what standard output cannot encode, as on Windows, where print() would raise."""
    if text.isascii():
        return text
    return spelled_out(text, getattr(sys.stdout, "encoding", None) or "utf-8")


def as_notes(notes: Iterable[str]) -> tuple[str, ...]:
    """Convert notes for a frozen class to hold."""
    return tuple(map(str, notes))


def _plain_rows(rows: Iterable[Mapping[str, object]]) -> list[dict[str, Any]]:
    """Copy rows, with Python's own numbers in place of NumPy's."""
    return [{column: _plain(value) for column, value in row.items()} for row in rows]


def _plain(value: object) -> object:
    return value.item() if isinstance(value, np.generic | np.ndarray) else value


def _is_missing(value: object) -> bool:
    return value is None or (isinstance(value, float) and math.isnan(value))


def _csv_cell(value: object) -> object:
    if _is_missing(value):
        return ""
    if isinstance(value, str) and value.lstrip(" ").startswith(_STARTS_OF_FORMULAS):
        return "'" + value  # or a spreadsheet would run it
    return value


def _markdown(text: str) -> str:
    """Escape what Markdown would read as markup."""
    # An underscore inside a word has no meaning in Markdown, so names stay readable.
    return re.sub(r"([\\`*\[\]|<>&~$]|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", text)


def _one_line(text: str) -> str:
    """Replace each run of line breaks and other control characters by a space."""
    return re.sub(r"[\x00-\x1f\x7f]+", " ", text)


def _aligned(grid: list[list[str]], is_numeric: list[bool]) -> str:
    """Lay out a grid as text, with a rule under the headings and numbers to the right."""
    widths = [max(map(len, column)) for column in zip(*grid, strict=True)]
    headings, *body = grid
    rule = ["-" * width for width in widths]
    lines = []
    for row in (headings, rule, *body):
        cells = [
            cell.rjust(width) if to_right else cell.ljust(width)
            for cell, width, to_right in zip(row, widths, is_numeric, strict=True)
        ]
        lines.append("  ".join(cells).rstrip())
    return "\n".join(lines)


@attrs.frozen(repr=False)
class Table:
    """Rows of results, with a title and notes.

    Index it by a column's name for that column's values. It converts to CSV, Markdown, LaTeX, HTML
    and pandas.

    Parameters
    ----------
    rows : iterable of mapping
        The rows, at full precision.
    title : str, default ""
        The heading.
    notes : iterable of str, optional
        Sentences that follow the rows.
    digits : int, default 5
        The significant figures that are shown.
    """

    rows: list[dict[str, Any]] = attrs.field(converter=_plain_rows)
    title: str = ""
    notes: tuple[str, ...] = attrs.field(default=(), converter=as_notes)
    digits: int = 5

    @property
    def columns(self) -> list[str]:
        """The names of the columns, in order."""
        return list(dict.fromkeys(key for row in self.rows for key in row))

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[dict[str, Any]]:
        return iter(self.rows)

    def __getitem__(self, column: str) -> list[Any]:
        if column not in self.columns:
            raise KeyError(column)
        return [row.get(column) for row in self.rows]

    def __str__(self) -> str:
        # Symbols are spelled out before the widths are measured.
        grid = [[_printable(cell) for cell in row] for row in self._grid()]
        body = _aligned(grid, self._numeric()) if self.rows else ""
        notes = [textwrap.fill(note, _NOTE_WIDTH, subsequent_indent="  ") for note in self.notes]
        parts = (self.title, body, "\n".join(notes))
        return _printable("\n\n".join(part for part in parts if part))

    __repr__ = __str__

    def renamed(self, names: Mapping[str, str]) -> Table:
        """Return a copy with other words for some headings and cells.

        Parameters
        ----------
        names : mapping of str to str
            From the whole text of a heading or a cell to its new text.

        Returns
        -------
        Table

        Raises
        ------
        SpecError
            If the table has no such text, or two columns would get one heading.

        Examples
        --------
        >>> table = lt.fit(lt.dataset("aircon"), "exponential").summary("quantile(0.1)")
        >>> table.renamed({"quantile(0.1)": "safe life"})["quantity"]
        ['rate', 'safe life']
        """
        texts = set(self.columns)
        texts |= {value for row in self for value in row.values() if isinstance(value, str)}
        for name in names:
            if name not in texts:
                raise SpecError(f"The table has no {name!r}. {suggestion(name, sorted(texts))}")

        def rename(value: Any) -> Any:
            return names.get(value, value) if isinstance(value, str) else value

        if len(set(map(rename, self.columns))) < len(self.columns):
            raise SpecError("Two columns would have one heading. Give each a name of its own.")
        rows = [{rename(column): rename(value) for column, value in row.items()} for row in self]
        return Table(rows, self.title, self.notes, self.digits)

    def to_csv(self) -> str:
        """Return the rows as CSV, at full precision and without the title and notes."""
        out = io.StringIO()
        writer = csv.writer(out, lineterminator="\n")
        columns = self.columns
        writer.writerow(map(_csv_cell, columns))
        writer.writerows([_csv_cell(row.get(column)) for column in columns] for row in self.rows)
        return out.getvalue()

    def to_markdown(self) -> str:
        """Return the table as Markdown, with its title and notes."""
        grid = [[_markdown(cell) for cell in line] for line in self._grid()]
        grid.insert(1, ["---:" if right else "---" for right in self._numeric()])
        body = "\n".join(f"| {' | '.join(line)} |" for line in grid) if self.rows else ""
        title = f"**{_markdown(_one_line(self.title))}**" if self.title else ""
        notes = [_markdown(_one_line(note)) for note in self.notes]
        return "\n\n".join(part for part in (title, body, *notes) if part) + "\n"

    def to_latex(self, *, caption: str | None = None, label: str | None = None) -> str:
        """Return a `table` environment that needs no packages.

        A table that is too wide for a plain page gets smaller type, and then goes on in further
        blocks of columns. One that is too long continues on further pages. All text is escaped.

        Parameters
        ----------
        caption : str, optional
            It takes the place of the title.
        label : str, optional
            A key for cross-references, such as "tab:fit".

        Returns
        -------
        str
        """
        title = ". ".join(self.title.splitlines()) if caption is None else caption
        grid = self._grid() if self.rows else []
        notes = [_one_line(note) for note in self.notes]
        return table_environment(grid, self._numeric(), _one_line(title), label, notes)

    def to_html(self) -> str:
        """Return the table as HTML, with its title and notes."""
        sides = ["right" if right else "left" for right in self._numeric()]

        def row(tag: str, line: list[str]) -> str:
            cells = (
                f'<{tag} style="text-align:{side}">{html.escape(cell)}</{tag}>'
                for cell, side in zip(line, sides, strict=True)
            )
            return f"<tr>{''.join(cells)}</tr>"

        headings, *lines = self._grid()
        caption = f"<caption>{html.escape(self.title)}</caption>"
        head = f"<thead>{row('th', headings)}</thead>"
        body = f"<tbody>{''.join(row('td', line) for line in lines)}</tbody>"
        notes = "".join(f"<p>{html.escape(note)}</p>" for note in self.notes)
        return f"<table>{caption}{head}{body}</table>{notes}"

    _repr_html_ = to_html

    def to_pandas(self) -> Any:
        """Return the rows as a pandas data frame."""
        try:
            import pandas as pd
        except ImportError:
            raise LifetestError("to_pandas needs pandas: pip install pandas.") from None
        return pd.DataFrame(self.rows, columns=self.columns)

    def format_number(self, value: float, column: str) -> str:
        """Return a number as it is shown. A subclass may have a style of its own."""
        return f"{value:.{self.digits}g}" if isinstance(value, float) else str(value)

    def _numeric(self) -> list[bool]:
        """Say of each column whether it is free of text."""
        return [
            not any(isinstance(row.get(column), str) for row in self.rows)
            for column in self.columns
        ]

    def _grid(self) -> list[list[str]]:
        """Return the text of every cell, with the headings as the first row."""
        columns = self.columns
        body = [[self._text(row.get(column), column) for column in columns] for row in self.rows]
        return [[_one_line(column) for column in columns], *body]

    def _text(self, value: Any, column: str) -> str:
        if _is_missing(value):
            return "-"
        is_number = isinstance(value, int | float) and not isinstance(value, bool)
        return self.format_number(value, column) if is_number else _one_line(str(value))
