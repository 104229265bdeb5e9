"""Numbers as people write them: decimal commas, digit groups, and marks of censoring."""

import re
from collections.abc import Sequence

import numpy as np

from lifetest.core.records.columns import RowError
from lifetest.errors import DataError
from lifetest.io.doubts import Doubt, Reading
from lifetest.numerics.arrays import Array


class Exact(str):
    """A number from a spreadsheet cell, whose decimal point is not in doubt."""

    __slots__ = ()


_NUMBER = re.compile(r"([<>≤≥]=? ?)?([-+]?(?:\d[\d.,' ]*|[.,]\d+)(?:[eE][-+]?\d+)?) ?([+*†]?)")
_RANGE = re.compile(r"(\d[\d.,]*) ?(?:-|–|to|\.\.) ?(\d[\d.,]*|inf|∞)")
_BRACKETED = re.compile(r"[(\[] ?([\d.]+) ?(?:[,;]|-|–) ?([\d.]+|inf|∞) ?[)\]]")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}({re.escape(mark)}\d{{3}})+") for mark in ".,' "}
_MISSING = {"", "na", "n/a", "nan", "null", "none", "inf", "-inf", "-", "?", "#n/a", "."}
_ABSENT = _MISSING - {"#n/a", "?"} | {"*", "+inf", "infinity", "-infinity", "∞", "–", "—", "--"}

_ELAPSED = (
    "Give the elapsed time as a number, or add a column with the date at which each life began."
)


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def is_absent(cell: str) -> bool:
    """Whether a cell stands for no value, or no bound. Minitab writes *."""
    return cell.lower() in _ABSENT


def may_be_data(cell: str) -> bool:
    """Whether a cell is a number, or a mistyped or missing one, and so cannot be a title."""
    if cell.lower() in _MISSING:
        return bool(cell)
    return re.match(r"[-+<>(\[]?\.?\d", cell) is not None and not re.search(r"[^\W\d]{3}", cell)


def decimal_mark(cells: Sequence[str], given: str | None) -> str:
    """The decimal mark of a column, where its own numbers settle the matter."""
    if given:
        return given
    doubtful: dict[str, int] = {}
    evidence: dict[str, int] = {}
    plain = 0.0
    for row, cell in enumerate(cells):
        found = None if isinstance(cell, Exact) else _NUMBER.fullmatch(cell)
        if not found:
            continue
        digits = found[2].strip()
        marks = [mark for mark in ".," if mark in digits]
        if not marks:
            plain = max(plain, float(digits)) if digits.isdecimal() else plain
        elif len(marks) == 2:
            evidence.setdefault(max(marks, key=digits.rindex), row)
        elif not _GROUPED[marks[0]].fullmatch(digits):
            evidence.setdefault(marks[0], row)
        elif digits.count(marks[0]) > 1:
            evidence.setdefault(",.".replace(marks[0], ""), row)
        else:
            doubtful.setdefault(marks[0], row)
    if len(evidence) == 2:
        first, second = sorted(evidence.values())
        raise RowError(
            second,
            f"{cells[second]!r} and the earlier {cells[first]!r} use different decimal marks. "
            "Use one throughout.",
        )
    if evidence:
        return next(iter(evidence))
    # A lone point is a decimal point, unless it makes 1.250 the smaller neighbour of 980.
    suspect = doubtful.get(",")
    if suspect is None and "." in doubtful and 100 <= plain < 1000:
        dotted = (cell for cell in cells if "." in cell and is_number(cell))
        if all(len(cell.strip("<>+- ").partition(".")[0]) < 3 for cell in dotted):
            suspect = doubtful["."]
    if suspect is not None:
        raise Doubt(
            f"{cells[suspect]!r} is ambiguous: its mark may be a decimal mark or a thousands "
            "separator.",
            Reading(decimal="."),
            Reading(decimal=","),
            row=suspect,
        )
    return "."


def range_in(cell: str) -> tuple[str, str] | None:
    """The ends of an interval such as 250-500 or (250, 500]."""
    found = _RANGE.fullmatch(cell) or _BRACKETED.fullmatch(cell)
    return (found[1], found[2]) if found else None


def plain_numbers(cells: Sequence[str], decimal: str | None) -> Array | None:
    """The numbers at once, if every cell is bare and its decimal mark is beyond doubt."""
    text = "\n".join(cells)
    if not text.isascii() or text.encode().translate(None, b"0123456789.,eE+-\n"):
        return None
    if "," in text:
        if "." in text or (decimal or _first_sure_mark(cells)) != ",":
            return None
        cells = [cell.replace(",", ".") for cell in cells]
    elif "." in text and (decimal or _first_sure_mark(cells)) != ".":
        return None
    try:
        return np.fromiter(map(float, cells), float, len(cells))
    except ValueError:
        return None


def _first_sure_mark(cells: Sequence[str]) -> str | None:
    """For cells with one kind of mark: that mark, if some cell shows that it groups no digits."""
    for cell in cells:
        mark = "," if "," in cell else "."
        is_sure = isinstance(cell, Exact) or not _GROUPED[mark].fullmatch(cell)
        if mark in cell and (is_sure or (mark == "." and cell.lstrip("+-").index(mark) > 2)):
            return mark
    return None


def parse_column(name: str, cells: Sequence[str], decimal: str | None) -> tuple[Array, Array]:
    """Each cell's number, and whether it is marked as right-censored by 12+ or >12."""
    if (numbers := plain_numbers(cells, decimal)) is not None:
        return numbers, np.zeros(len(cells), bool)
    mark = decimal_mark(cells, decimal)
    values, survived = [], []
    for row, cell in enumerate(cells):
        found = _NUMBER.fullmatch(cell)
        if not found:
            raise RowError(row, _fault(name, cell))
        prefix, digits, suffix = found.groups("")
        if (
            suffix in ("*", "†")
            or prefix[:1] in ("<", "≤")
            or ((prefix or suffix) and name != "time")
        ):
            raise RowError(
                row, f"the mark in {cell!r} is unclear. Mark a unit that survived as 12+."
            )
        try:
            values.append(
                float(digits if isinstance(cell, Exact) else _plain(digits.strip(), mark))
            )
        except ValueError:
            raise RowError(
                row, f"{name} is {cell!r}, which is not a number with {mark!r} as its decimal mark."
            ) from None
        survived.append(bool(prefix or suffix))
    return np.array(values, dtype=float), np.array(survived, dtype=bool)


def parse_optional(name: str, cells: Sequence[str], decimal: str | None) -> Array:
    """Each cell's number, or NaN where it has none."""
    absent = set(filter(is_absent, set(cells)))
    values = parse_column(name, ["0" if cell in absent else cell for cell in cells], decimal)[0]
    return np.where([cell in absent for cell in cells], np.nan, values)


def check_decimal(decimal: str | None) -> None:
    if decimal not in (None, ".", ","):
        raise DataError(f"decimal must be '.' or ',', not {decimal!r}.")


def _plain(digits: str, mark: str) -> str:
    whole, _, fraction = digits.partition(mark)
    for group in "., '":
        if group in whole and _GROUPED[group].fullmatch(whole):
            whole = whole.replace(group, "")
    if mark == "," and "." in whole:
        raise ValueError
    return f"{whole}.{fraction}" if fraction else whole


def _fault(name: str, cell: str) -> str:
    if not cell:
        return f"{name} is empty. Fill it in{'' if name == 'time' else ' (0 for none)'}."
    if re.match(r"\d+[-/:]\d+", cell):
        return f"{name} is {cell!r}, a date or clock time. {_ELAPSED}"
    return f"{name} is {cell[:40]!r}, which is not a number. Correct it."
