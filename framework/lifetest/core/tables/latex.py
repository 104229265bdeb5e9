"""Tables as LaTeX that needs no packages, and that fits the page of a plain article."""

import re
from collections.abc import Iterator, Sequence
from textwrap import wrap
from typing import NamedTuple, TypeAlias

from lifetest.errors import SpecError

__all__: list[str] = []

# Each symbol that lifetest's own text uses: in ASCII, and in LaTeX.
SYMBOLS = {
    "→": ("->", r"$\rightarrow$"),
    "∞": ("inf", r"$\infty$"),
    "−": ("-", "$-$"),
    "–": ("-", "--"),
    "—": ("--", "---"),
    "†": ("+", r"\dag{}"),
    "‡": ("++", r"\ddag{}"),
    "≤": ("<=", r"$\le$"),
    "≥": (">=", r"$\ge$"),
    "×": ("x", r"$\times$"),
    "°": ("deg ", r"$^\circ$"),
    "²": ("^2", "$^2$"),
    "χ": ("chi", r"$\chi$"),
    "é": ("e", r"\'{e}"),
}

_ESCAPES = {
    **{symbol: latex for symbol, (_, latex) in SYMBOLS.items()},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # Brackets and stars at the start of a row would be read as arguments of the line break.
    **{character: "{" + character + "}" for character in "[]*"},
    **{character: "\\" + character for character in "&%$#_{}"},
}

# In points. A character is taken to be a little wider than a digit, to allow for capitals.
_PAGE = 345.0  # the width of the text
_NORMAL_CHARACTER = 5.2
_NORMAL_GAP = 12.0  # between columns
_SMALL_CHARACTER = 4.4
_SMALL_GAP = 6.0

_LONGEST = 22  # characters on one line of a cell, in a table that is too wide
_MOST_LINES = 36  # on a page, which leaves room for a caption and notes

Grid: TypeAlias = Sequence[Sequence[str]]
"""The text of every cell, with the headings as the first row."""


class _Tabular(NamedTuple):
    text: str
    lines: int


class _Layout(NamedTuple):
    type_size: list[str]  # the commands that set it, if any
    tabulars: list[_Tabular]
    notes: list[str]  # on columns that were left out


def escaped(text: str) -> str:
    """Return text as LaTeX that prints it."""
    text = re.sub(r"(?<!\w)['`]([^'`]+)['`](?!\w)", r"`\1'", text)  # opening and closing quotes
    latex = "".join(_ESCAPES.get(character, character) for character in text)
    return latex.replace(f" {_ESCAPES['~']} ", r" $\sim$ ")  # as in "rate ~ gamma(2, 1)"


def table_environment(
    grid: Grid, is_numeric: Sequence[bool], caption: str, label: str | None, notes: Sequence[str]
) -> str:
    """Return a `table` environment for each page that the grid needs."""
    if label is not None and not re.fullmatch(r"[\w:.-]+", label, re.ASCII):
        raise SpecError(f"Write the label {label!r} with only letters, digits and _ : . or -.")
    layout = _laid_out(grid, is_numeric) if grid else _Layout([], [], [])
    pages = _pages(layout.tabulars)
    environments = []
    for number, page in enumerate(pages):
        lines = [r"\begin{table}", r"\centering"]
        lines += _caption_lines(caption, label, is_continued=number > 0)
        if page:
            lines += layout.type_size
            lines.append("\n\\par\\medskip\n".join(page))
        if number == len(pages) - 1:
            lines += [rf"\par{{\footnotesize {escaped(note)}}}" for note in (*layout.notes, *notes)]
        lines.append(r"\end{table}")
        environments.append("\n".join(lines) + "\n")
    return "\\clearpage\n".join(environments)


def _caption_lines(caption: str, label: str | None, is_continued: bool) -> list[str]:
    if not (caption or label):
        return []
    if is_continued:  # it keeps the number of the first page
        return [r"\addtocounter{table}{-1}", rf"\caption{{{escaped(caption)} (continued)}}"]
    lines = [rf"\caption{{{escaped(caption)}}}"]
    if label:
        lines.append(rf"\label{{{label}}}")
    return lines


def _laid_out(grid: Grid, is_numeric: Sequence[bool]) -> _Layout:
    """Fit a grid to the page: by smaller type, and then by wrapped cells and blocks of columns."""
    columns = list(zip(*grid, strict=True))
    widths = [max(map(len, column)) for column in columns]
    type_size = []
    if sum(_NORMAL_CHARACTER * width + _NORMAL_GAP for width in widths) > _PAGE:
        type_size = [rf"\footnotesize\setlength{{\tabcolsep}}{{{_SMALL_GAP / 2:g}pt}}"]

    blocks = [list(range(len(columns)))]
    notes = []
    if _is_too_wide(widths):
        # A long text that every row repeats is said once.
        repeated = [i for i, column in enumerate(columns[:-1]) if _is_one_long_text(column[1:])]
        notes = [f"In every row, the {grid[0][i]} is {grid[1][i]}." for i in repeated]
        shown = [i for i in range(len(columns)) if i not in repeated]
        widths = [_wrapped_width(column) for column in columns]
        blocks = _blocks(grid, widths, shown)

    tabulars: list[_Tabular] = []
    for block in blocks:
        tabulars += _tabulars(grid, block, widths, is_numeric)
    return _Layout(type_size, tabulars, notes)


def _is_too_wide(widths: Sequence[int]) -> bool:
    """Say whether columns of so many characters overrun the page even in small type."""
    return sum(_SMALL_CHARACTER * width + _SMALL_GAP for width in widths) > _PAGE


def _is_one_long_text(cells: Sequence[str]) -> bool:
    return len(cells) > 1 and len(set(cells)) == 1 and len(cells[0]) > _LONGEST


def _wrapped_width(column: Sequence[str]) -> int:
    """Return the width of a column whose long cells are wrapped between words."""
    longest_cell = max(map(len, column))
    longest_word = max((len(word) for cell in column for word in cell.split()), default=0)
    return max(min(longest_cell, _LONGEST), longest_word)


def _blocks(grid: Grid, widths: list[int], columns: list[int]) -> list[list[int]]:
    """Split columns into blocks that fit the page. Each begins with the key columns."""
    keys = _key_columns(grid, widths, columns)
    blocks = [list(keys)]
    for column in columns[len(keys) :]:
        widened = [widths[i] for i in (*blocks[-1], column)]
        if blocks[-1] != keys and _is_too_wide(widened):
            blocks.append(list(keys))
        blocks[-1].append(column)
    return blocks


def _key_columns(grid: Grid, widths: list[int], columns: list[int]) -> list[int]:
    """Return the first columns: as many as tell the rows apart and leave room for any other."""
    rows = grid[1:]

    def tell_rows_apart(keys: list[int]) -> bool:
        return len({tuple(row[i] for i in keys) for row in rows}) == len(rows)

    keys = columns[:1]
    while keys != columns and not tell_rows_apart(keys):
        keys = columns[: len(keys) + 1]
    widest_other = max((widths[i] for i in columns[len(keys) :]), default=0)
    while keys and _is_too_wide([widest_other, *(widths[i] for i in keys)]):
        keys = keys[:-1]
    return keys


def _tabulars(
    grid: Grid, block: list[int], widths: list[int], is_numeric: Sequence[bool]
) -> Iterator[_Tabular]:
    """Set a block of columns as tabulars, each short enough for a page."""

    def latex_of(row: Sequence[str]) -> str:
        return " & ".join(_cell(row[i], widths[i]) for i in block) + r" \\"

    def height_of(row: Sequence[str]) -> int:
        return max(len(wrap(row[i], widths[i] or 1)) or 1 for i in block)

    head, *rows = map(latex_of, grid)
    head_height, *heights = map(height_of, grid)
    alignment = "".join("r" if is_numeric[i] else "l" for i in block)
    opening = rf"\begin{{tabular}}{{{alignment}}}"
    for part in _runs_that_fit(heights, _MOST_LINES - head_height):
        lines = [opening, r"\hline", head, r"\hline", *rows[part], r"\hline", r"\end{tabular}"]
        yield _Tabular("\n".join(lines), head_height + sum(heights[part]))


def _pages(tabulars: list[_Tabular]) -> list[list[str]]:
    """Share tabulars out among pages, allowing a line between one and the next."""
    parts = _runs_that_fit([tabular.lines + 1 for tabular in tabulars], _MOST_LINES + 1)
    return [[tabular.text for tabular in tabulars[part]] for part in parts]


def _runs_that_fit(heights: Sequence[int], room: int) -> Iterator[slice]:
    """Cut items into runs that fit the room. An item that is too high has a run to itself."""
    start = 0
    used = 0
    for index, height in enumerate(heights):
        if used + height > room and index > start:
            yield slice(start, index)
            start = index
            used = 0
        used += height
    yield slice(start, None)


def _cell(text: str, width: int) -> str:
    """Return a cell, in a box that wraps it if it is wider than its column."""
    if len(text) <= width:
        return escaped(text)
    return rf"\parbox[t]{{{_SMALL_CHARACTER * width:.0f}pt}}{{\raggedright {escaped(text)}\strut}}"
