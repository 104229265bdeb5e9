"""Tables as LaTeX that needs no packages, and that fits the page of a plain article."""

import re
from collections.abc import Iterator, Sequence
from textwrap import wrap
from typing import NamedTuple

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
_PAGE = 345.0
_NORMAL_CHARACTER, _NORMAL_GAP = 5.2, 12.0
_SMALL_CHARACTER, _SMALL_GAP = 4.4, 6.0
_LONGEST = 22  # characters on one line of a cell, in a table that is too wide
_MOST_LINES = 36  # on a page, which leaves room for a caption and notes

Grid = Sequence[Sequence[str]]


def escaped(text: str) -> str:
    text = re.sub(r"(?<!\w)['`]([^'`]+)['`](?!\w)", r"`\1'", text)
    found = "".join(_ESCAPES.get(character, character) for character in text)
    return found.replace(f" {_ESCAPES['~']} ", r" $\sim$ ")


def table_environment(
    grid: Grid, is_numeric: Sequence[bool], caption: str, label: str | None, notes: Sequence[str]
) -> str:
    """The first line of the grid has the headings."""
    if label is not None and not re.fullmatch(r"[\w:.-]+", label, re.ASCII):
        raise SpecError(f"Write the label {label!r} with only letters, digits and _ : . or -.")
    size, tabulars, asides = _laid_out(grid, is_numeric) if grid else ([], [], [])
    floats, pages = [], _pages(tabulars)
    for number, page in enumerate(pages):
        lines = [r"\begin{table}", r"\centering"]
        if caption or label:
            lines += [r"\addtocounter{table}{-1}"] if number else []
            lines += [rf"\caption{{{escaped(caption)}{' (continued)' if number else ''}}}"]
        lines += [rf"\label{{{label}}}"] if label and not number else []
        lines += [*size, "\n\\par\\medskip\n".join(page)] if page else []
        if number == len(pages) - 1:
            lines += [rf"\par{{\footnotesize {escaped(note)}}}" for note in (*asides, *notes)]
        floats.append("\n".join([*lines, r"\end{table}"]) + "\n")
    return "\\clearpage\n".join(floats)


class _Tabular(NamedTuple):
    text: str
    lines: int


def _laid_out(
    grid: Grid, is_numeric: Sequence[bool]
) -> tuple[list[str], list[_Tabular], list[str]]:
    """The commands for the size of type, the tabulars, and notes on columns that were left out."""
    columns = list(zip(*grid, strict=True))
    widths = [max(map(len, column)) for column in columns]
    blocks, size, asides = [list(range(len(columns)))], [], []
    if sum(_NORMAL_CHARACTER * width + _NORMAL_GAP for width in widths) > _PAGE:
        size = [rf"\footnotesize\setlength{{\tabcolsep}}{{{_SMALL_GAP / 2:g}pt}}"]
    if _small(widths) > _PAGE:
        # A long text that every row repeats is said once.
        same = [i for i, (_, *cells) in enumerate(columns[:-1]) if _is_one_long_text(cells)]
        asides = [f"In every row, the {grid[0][i]} is {grid[1][i]}." for i in same]
        widths = list(map(_wrapped_width, columns))
        blocks = _blocks(grid, widths, [i for i in blocks[0] if i not in same])
    tabulars = [own for block in blocks for own in _tabulars(grid, block, widths, is_numeric)]
    return size, tabulars, asides


def _is_one_long_text(cells: Sequence[str]) -> bool:
    return len(cells) > 1 and len(set(cells)) == 1 and len(cells[0]) > _LONGEST


def _tabulars(
    grid: Grid, block: list[int], widths: list[int], is_numeric: Sequence[bool]
) -> Iterator[_Tabular]:
    """Of a block of columns, each short enough for a page."""
    head, *rows = (" & ".join(_cell(row[i], widths[i]) for i in block) + r" \\" for row in grid)
    top, *heights = (max(len(wrap(row[i], widths[i] or 1)) or 1 for i in block) for row in grid)
    opening = rf"\begin{{tabular}}{{{''.join('r' if is_numeric[i] else 'l' for i in block)}}}"
    for part in _packed(heights, _MOST_LINES - top):
        lines = [opening, r"\hline", head, r"\hline", *rows[part], r"\hline", r"\end{tabular}"]
        yield _Tabular("\n".join(lines), top + sum(heights[part]))


def _pages(tabulars: list[_Tabular]) -> list[list[str]]:
    parts = _packed([own.lines + 1 for own in tabulars], _MOST_LINES + 1)
    return [[own.text for own in tabulars[part]] for part in parts]


def _packed(heights: Sequence[int], room: int) -> Iterator[slice]:
    start = used = 0
    for place, height in enumerate(heights):
        if used + height > room and place > start:
            yield slice(start, place)
            start, used = place, 0
        used += height
    yield slice(start, None)


def _small(widths: Sequence[int]) -> float:
    return sum(_SMALL_CHARACTER * width + _SMALL_GAP for width in widths)


def _wrapped_width(column: Sequence[str]) -> int:
    longest_word = max((len(word) for cell in column for word in cell.split()), default=0)
    return max(min(max(map(len, column)), _LONGEST), longest_word)


def _blocks(grid: Grid, widths: list[int], columns: list[int]) -> list[list[int]]:
    """Each repeats the first columns, as many as tell the rows apart and leave room for another."""
    rows, keys = grid[1:], columns[:1]
    while len({tuple(row[i] for i in keys) for row in rows}) < len(rows) and keys != columns:
        keys = columns[: len(keys) + 1]
    widest = max((widths[i] for i in columns[len(keys) :]), default=0)
    while keys and _small([widest, *(widths[i] for i in keys)]) > _PAGE:
        keys = keys[:-1]
    blocks = [list(keys)]
    for column in columns[len(keys) :]:
        if blocks[-1] != keys and _small([widths[i] for i in (*blocks[-1], column)]) > _PAGE:
            blocks.append(list(keys))
        blocks[-1].append(column)
    return blocks


def _cell(text: str, width: int) -> str:
    if len(text) <= width:
        return escaped(text)
    return rf"\parbox[t]{{{_SMALL_CHARACTER * width:.0f}pt}}{{\raggedright {escaped(text)}\strut}}"
