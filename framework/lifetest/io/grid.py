"""A file as numbered rows of cells, whatever its separator."""

import csv
import io
import re
import unicodedata
from collections import Counter
from typing import NamedTuple

from lifetest.errors import DataError
from lifetest.io.numerals import is_number

MAX_ROWS = 5_000_000

_LOOKALIKES = str.maketrans(
    {
        **dict.fromkeys("\u00a0\u2007\u2009\u202f\u3000", " "),
        **dict.fromkeys("\u200b\u200e\u200f\u2060"),
        **{chr(0xFF01 + i): chr(0x21 + i) for i in range(94)},  # full-width ASCII
        "\u2212": "-",
        "\u2019": "'",
        "\u201c": '"',
        "\u201d": '"',
        "\u066b": ".",
    }
)
_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


class Row(NamedTuple):
    line: int
    cells: tuple[str, ...]


def clean(cell: str) -> str:
    """A cell without padding, or the quoting that makes a spreadsheet keep it as text."""
    cell = cell.strip()
    if cell[:1] in ("'", "="):
        inner = cell.removeprefix("=").strip("'\"")
        return inner if is_number(inner) or cell[0] == cell[-1] == "'" else cell
    return cell


def tidy(text: str) -> str:
    return text if text.isascii() else unicodedata.normalize("NFC", text).translate(_LOOKALIKES)


def too_many_rows() -> DataError:
    return DataError(f"it is over the limit of {MAX_ROWS:,} rows. Group tied units by a quantity.")


def rows_of_text(text: str, separator: str | None, decimal: str | None) -> list[Row]:
    if text.count("\n") > MAX_ROWS:
        raise too_many_rows()
    # A no-break space between digits groups thousands; it must survive splitting on spaces.
    text = tidy(re.sub(r"(?<=\d)[\u00a0\u2009\u202f](?=\d{3}(?!\d))", "'", text))
    if declared := re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE):
        separator, text = separator or declared[1], text[declared.end() - 1 :]
    # A comment may be a header, as NumPy writes it, but one with digits is never data.
    text = re.sub(r"(?m)^[ \t]*#(?!N/A|[A-Z/0]+[!?]|[,;\t]|#{3})(.*)$", _uncomment, text)
    separator = _NAMES.get(separator or "", separator) or _guess_separator(text, decimal)
    if len(separator) != 1 and separator != _LIST:
        raise DataError(f"separator must be one character, 'tab' or 'space', not {separator!r}.")
    if separator in (" ", _LIST, "\n"):
        split = {" ": _words, _LIST: _listed, "\n": lambda line: [line.strip('" ')]}[separator]
        rows = [
            Row(number, tuple(map(clean, split(line))))
            for number, line in enumerate(text.split("\n"), start=1)
        ]
    else:
        rows = _delimited(text, separator)
    if sum(len(row.cells) for row in rows) > 20 * MAX_ROWS:
        raise too_many_rows()
    return [row for row in rows if any(row.cells) and not _is_rule(row)]


_LIST = ", "


def _uncomment(found: re.Match[str]) -> str:
    after_data = re.search(r"(?m)^\s*\d", found.string[: min(found.start(), 10_000)])
    return "" if after_data or re.search(r"\d", found[1]) else found[1]


def _is_rule(row: Row) -> bool:
    """Whether a row is a line of dashes under a header, or the fence of a Markdown block."""
    rule = r"[-=:+| ]{3,}|```\w*"
    return row.cells[0][:1] in "-=:`" and bool(re.fullmatch(rule, "".join(row.cells)))


def _words(line: str) -> list[str]:
    return [word.strip('"') for word in re.findall(r'"[^"]*"|\S+(?: +[(\[][^)\]]*[)\]])?', line)]


def _listed(line: str) -> list[str]:
    return re.split(r",\s+|,$", line.strip())


def _delimited(text: str, separator: str) -> list[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    rows, line = [], 1
    try:
        for cells in reader:
            swallowed = reader.line_num > line and any(
                re.search(rf"\n\s*[\d.,]+\s*({re.escape(separator)}|\n)", cell) for cell in cells
            )
            if swallowed:
                raise DataError(f"line {line}: a quotation mark is never closed. Remove it.")
            rows.append(Row(line, tuple(map(clean, cells))))
            line = reader.line_num + 1
    except csv.Error as error:
        raise DataError(f"line {line}: {error}. Look for a stray quotation mark.") from None
    return rows


def _guess_separator(text: str, decimal: str | None) -> str:
    """The separator that most lines of numbers use; a line break if they hold one number each."""
    lines = [line.strip(" ") for line in text[:200_000].split("\n") if line.strip(" \t,;")]
    numeric = [line for line in lines if re.search(r"(^|[\s,;|\"(\[])[-+<>]?\.?\d", line)]
    # Titles mention numbers too, so trust the lines that are mostly digits where there are any.
    numeric = [line for line in numeric if not re.search(r"[^\W\d]{3} ", line)] or numeric
    if not numeric:
        return ","
    bare = [re.sub(r'"[^"]*"', "0", line) for line in numeric]
    counts = Counter(mark for line in bare for mark in "\t;|," if mark in line)
    for mark in "\t;|":
        if counts[mark] >= len(bare) / 2:
            return mark
    if not counts[","]:
        return " " if any(re.search(r"[^\s<>]\s+[^\s+]", line) for line in bare) else "\n"

    heading = lines[lines.index(numeric[0]) - 1] if lines[0] != numeric[0] else ""
    if all(re.fullmatch(r"[-+<>]?[\d.']+(,\d+)?([eE][-+]?\d+)? ?\+?", line) for line in bare):
        fractions = {line.partition(",")[2] for line in bare}
        codes = fractions <= {"0", "1", "2"} or any("." in line for line in bare)
        if decimal == "," or (heading and "," not in heading and not codes):
            return "\n"
        if not heading and "" in fractions and not codes:
            return "\n"
    if any(re.search(r"\d,\d", line) for line in bare):
        if any(re.search(r"\d,\d+\+?\s+[\dA-Za-z]", line) for line in bare) and "," not in heading:
            return " "
        if all(_LIST in line for line in bare[:-1] or bare) and "," not in heading:
            return _LIST
    return " " if decimal == "," and "," not in heading and _LIST not in bare[0] else ","
