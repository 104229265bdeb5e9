"""A short cut for long, regular files, whose middle can be split without looking at each cell."""

import string
from collections.abc import Sequence

import numpy as np

from lifetest.errors import DataError
from lifetest.io.grid import MAX_ROWS, rows_of_text
from lifetest.io.sheet import Sheet, find_table

_OUTER_ROWS = 250  # lines at each end that are read with full care
_BARE = (string.ascii_letters + string.digits + ".,+-_\n").encode()


def regular_table(
    text: str, separator: str | None, decimal: str | None, named: Sequence[str]
) -> Sheet | None:
    """What `find_table` would give, or None if any line needs its care."""
    text = text.rstrip("\n")
    *head, rest = text.split("\n", _OUTER_ROWS)
    middle, *tail = rest.rsplit("\n", _OUTER_ROWS)
    if len(tail) < _OUTER_ROWS or not middle.isascii() or text.count("\n") > MAX_ROWS:
        return None
    mark = next((mark for mark in "\t;," if mark in tail[0]), ",")
    width = tail[0].count(mark) + 1
    if not all(_is_regular(part, mark, width) for part in ("\n".join(tail), middle)):
        return None
    try:
        outer = find_table(rows_of_text("\n".join(head + tail), separator, decimal), named, False)
    except DataError:
        return None
    first, cut = outer.lines[0], _OUTER_ROWS + 1 - outer.lines[0]
    if (
        cut < 1
        or list(outer.lines) != list(range(first, 2 * _OUTER_ROWS + 1))
        or [column.number for column in outer.columns] != list(range(1, width + 1))
        or [mark.join(c.cells[row] for c in outer.columns) for row in range(-_OUTER_ROWS, 0)]
        != tail
        or any(column.heading and column.heading in middle for column in outer.columns[:1])
    ):
        return None
    cells = middle.replace("\n", mark).split(mark)
    columns = [
        column._replace(cells=[*column.cells[:cut], *cells[i::width], *column.cells[cut:]])
        for i, column in enumerate(outer.columns)
    ]
    return Sheet(columns, range(first, first + len(columns[0].cells)))


def _is_regular(lines: str, mark: str, width: int) -> bool:
    """Whether each line has `width` cells, starts with a letter or digit, and needs no cleaning."""
    content = lines.encode() + b"\n"
    if content.translate(None, _BARE + mark.encode()):
        return False
    characters = np.frombuffer(content, np.uint8)
    breaks = np.flatnonzero((characters == ord(mark)) | (characters == ord("\n")))
    line_ends = breaks[width - 1 :: width]
    return (
        len(breaks) == width * content.count(b"\n")
        and bool((characters[line_ends] == ord("\n")).all())
        and characters[np.append(0, line_ends[:-1] + 1)].tobytes().isalnum()
    )
