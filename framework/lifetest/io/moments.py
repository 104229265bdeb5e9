"""Dates and durations as people write them."""

import datetime as dt
import re
from collections.abc import Sequence

import numpy as np

from lifetest.core.records.columns import RowError
from lifetest.errors import DataError
from lifetest.io.doubts import Doubt, Reading
from lifetest.numerics.arrays import Array

DATE_ORDERS = ("dmy", "mdy", "ymd")

_MONTH_NAMES = """jan|jän|ene feb|fév mar|mär|mrz apr|avr|abr may|mai jun|juin jul|juil aug|aoû|ago
    sep oct|okt nov dec|dez|déc|dic"""
_MONTHS = _MONTH_NAMES.split()
_NAME = rf"(?:{'|'.join(_MONTHS)})[^\W\d]{{0,7}}\.?"
_DATE = re.compile(
    rf"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?(\d{{1,4}}|{_NAME})(?:st|nd|rd|th)?[-/. 年] ?"
    rf"(\d\d?|{_NAME})(?:st|nd|rd|th)?[-/., 月] ?(\d{{4}}|\d\d?)日?"
    r"(?:(?:,? |t)(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)? ?(z|utc|[-+]\d\d:?\d\d)?)?",
    re.IGNORECASE,
)
_DURATION = re.compile(r"(?:(\d{1,9}) days?,? )?(\d{1,12}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?")
_EPOCH = dt.date(1899, 12, 30).toordinal()  # day 0 of a spreadsheet


def is_date(cell: str) -> bool:
    # "1 2 3" is a list of numbers.
    return bool(_DATE.fullmatch(cell)) and not cell.replace(" ", "").isdecimal()


def is_duration(cell: str) -> bool:
    return _DURATION.fullmatch(cell) is not None


def duration_text(span: dt.timedelta) -> str:
    sign, span = "-" * (span < dt.timedelta()), abs(span)
    minutes, seconds = divmod(span.days * 86400 + span.seconds, 60)
    fraction = f".{span.microseconds:06}" if span.microseconds else ""
    return f"{sign}{minutes // 60}:{minutes % 60:02}:{seconds:02}{fraction}"


def parse_durations(name: str, cells: Sequence[str]) -> Array:
    """In hours."""
    hours = []
    for row, cell in enumerate(cells):
        found = _DURATION.fullmatch(cell)
        if not found:
            raise RowError(row, f"{name} is {cell[:40]!r} among durations. Write each as h:mm:ss.")
        if found[4] is None:
            fault = f"{cell!r} may be hours and minutes, or minutes and seconds. Write h:mm:ss."
            raise RowError(row, fault)
        days, whole, minutes, seconds = (float(n.replace(",", ".")) for n in found.groups("0"))
        hours.append((((days * 24 + whole) * 60 + minutes) * 60 + seconds) / 3600)
    return np.array(hours)


def parse_dates(columns: Sequence[Sequence[str]], order: str | None) -> list[Array]:
    """Seconds from a fixed day, NaN for an empty cell. All the columns share one order."""
    rows: dict[str, int] = {}
    for cells in columns:
        for row, cell in enumerate(cells):
            rows.setdefault(cell, row)
    rows.pop("", None)
    readings = {
        each: {cell: _seconds(cell, each) for cell in rows}
        for each in ([order] if order else DATE_ORDERS)
    }
    faults = {each: [c for c in rows if found[c] is None] for each, found in readings.items()}
    sound = [each for each in readings if not faults[each]]
    if not sound:
        each = min(faults, key=lambda each: len(faults[each]))
        cell = faults[each][0]
        how = f" in the order {each}" if is_date(cell) else ""
        raise RowError(rows[cell], f"{cell[:40]!r} is not a date{how}. Write it as 2024-06-30.")
    first = readings[sound[0]]
    for cell, row in rows.items():
        if any(readings[each][cell] != first[cell] for each in sound):
            raise Doubt(
                f"the date {cell!r} is ambiguous: the order of its day and month is unknown.",
                *(Reading(date_order=each) for each in sound),
                row=row,
            )
    return [np.array([first.get(cell, np.nan) for cell in cells], dtype=float) for cells in columns]


def parse_moment(option: str, value: object, order: str | None) -> float:
    try:
        return float(parse_dates([[str(value).strip() or "?"]], order)[0][0])
    except (RowError, Doubt):
        raise DataError(f"{option} must be a date such as 2024-06-30, not {value!r}.") from None


def date_text(seconds: float) -> str:
    return dt.date.fromordinal(_EPOCH + int(seconds // 86400)).isoformat()


def _seconds(cell: str, order: str) -> float | None:
    if re.fullmatch(r"\d{5}(\.\d+)?", cell):
        return float(cell) * 86400
    found = _DATE.fullmatch(re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", cell).lower())
    if not found:
        return None
    *parts, hour, minute, second, half, zone = found.groups("")
    if not parts[0].isdecimal():
        order = "mdy"
    elif len(parts[0]) > 2:
        order = "ymd"
    elif not parts[1].isdecimal():
        order = "dmy"
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    if len(year) not in (2, 4):
        return None
    named = (number for number, names in enumerate(_MONTHS, start=1) if re.match(names, month))
    try:
        century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
        date = dt.date(century + int(year), next(named, 0) or int(month), int(day))
    except ValueError:
        return None
    hours = int(hour or 0) % 12 + 12 * (half == "pm") if half else int(hour or 0)
    minutes, seconds = int(minute or 0), float(second or 0)
    if hours > 24 or minutes > 59 or seconds >= 61:
        return None
    if zone[:1] in ("+", "-"):
        minutes -= int(zone[0] + "1") * (int(zone[1:3]) * 60 + int(zone[-2:]))
    return (((date.toordinal() - _EPOCH) * 24 + hours) * 60 + minutes) * 60 + seconds
