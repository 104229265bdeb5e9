"""Lives given by the dates, or the readings of a meter, at which they began and ended."""

import re
from collections import Counter
from itertools import permutations

import numpy as np

from lifetest.core.records.columns import RowError
from lifetest.errors import DataError, warn
from lifetest.io.doubts import EACH, Doubt, Reading, voice
from lifetest.io.moments import date_text, parse_dates, parse_moment
from lifetest.io.numerals import is_absent, parse_column, parse_optional
from lifetest.io.request import Request
from lifetest.io.sheet import Column
from lifetest.io.vocabulary import ENDING, STARTING, SURVIVED, UNITS, kind_of, plain
from lifetest.numerics.arrays import Array


def settle_dates(roles: dict[str, Column], spare: list[Column]) -> None:
    """Add a "start" and an "end" to `roles`, unless a column gives the lives themselves."""
    given = roles.keys() & {"start", "end"}
    if roles.keys() & {"time", "lower", "upper", "duration"}:
        if given:
            raise DataError("start and end take the place of time, lower and upper. Set one kind.")
        return
    dates = [column for column in spare if column.holds_dates]
    if len(dates) == 1:  # no life may have ended yet
        dates += [c for c in spare if not any(c.cells) and re.search(ENDING, plain(c.heading))]
    timed = [
        column
        for column in spare
        if (column.is_numeric or column.holds_moments or column.holds_ranges)
        and not column.holds_dates
        and kind_of(column.heading) in ("time", "lower", "upper")
    ]
    if not given and (timed or len(dates) < 2):
        if len(timed) == 1 and len(dates) > 1 and _may_be_a_covariate(timed[0]):
            voice(
                f"The column {timed[0]} was taken for the time, but the dates in {dates[0]} and "
                f"{dates[1]} could give it.",
                Reading(start=dates[0], end=dates[1]),
                Reading(time=timed[0]),
            )
        return
    for role, words, opposite in (("start", STARTING, None), ("end", ENDING, STARTING)):
        found = [
            column
            for column in dates
            if re.search(words, plain(column.heading))
            and not (opposite and re.search(opposite, plain(column.heading)))
            and column not in roles.values()
        ]
        if role not in roles and len(found) == 1:
            roles[role] = found[0]
    if not {"start", "end"} <= roles.keys():
        among = f" among {', '.join(map(str, dates))}" if dates else ""
        raise Doubt(
            f"cannot tell where each life starts and ends{among}. It needs a start and an end, or "
            "a column of the lives themselves.",
            *(Reading(start=start, end=end) for start, end in permutations(dates[:5], 2)),
            Reading(time=EACH),
        )


def warn_of_running_units(end: Column) -> None:
    """For a table with no status: units that were still running share a date."""
    date, count = Counter(end.cells).most_common(1)[0]
    if count > max(1, len(end.cells) / 10) and not re.search(
        "fail|death|ausfall", plain(end.heading)
    ):
        warn(
            f"Every unit was taken to have failed, but {count} share {date} in {end}. Add a "
            "status column of F and S; or leave the date empty for units that were still "
            "running, and set as_of (--as-of)."
        )


def _may_be_a_covariate(column: Column) -> bool:
    name = plain(column.heading)
    return name not in UNITS and not re.search(r"time|life|dur|fail|operat|run|serv|^t|^x", name)


def read_lives(start: Column, end: Column, request: Request) -> tuple[Array, Array, str]:
    """Each life, whether it has no end, and the unit."""
    if start.holds_dates or end.holds_dates or not start.is_numeric:
        for row, cell in enumerate(start.cells):
            if is_absent(cell):
                raise RowError(row, f"{start} is empty. Fill it in.")
        ends = ["" if is_absent(c) or c.lower() in SURVIVED - {"0"} else c for c in end.cells]
        began, ended = parse_dates([start.cells, ends], request.date_order)
        is_open, unit, size = np.isnan(ended), "days", 86400
        if request.as_of is not None:
            drawn = parse_moment("as_of (--as-of)", request.as_of, request.date_order)
            # A bare date includes the whole of its day.
            if (late := ended >= drawn + (86400 if drawn % 86400 == 0 else 1)).any():
                row = int(late.argmax())
                fault = f"{end} is {end.cells[row]}, which is after as_of (--as-of). Correct one."
                raise RowError(row, fault)
            ended = np.where(is_open, drawn, ended)
        remedy = "Set as_of (--as-of) to the date at which the data were drawn."
        last = date_text(np.nanmax([began, ended]))
        readings = [Reading("if that was the last date in them", as_of=last)]
    else:
        began = parse_column("start", start.cells, request.decimal)[0]
        ended = parse_optional("end", end.cells, request.decimal)
        is_open, unit, size, remedy = np.isnan(ended), "", 1, "Fill it in."
        readings = []
    if np.isnan(ended).any():
        finding = f"{end} is empty, as for a running unit. {remedy}"
        raise Doubt(finding, *readings, row=int(is_open.argmax()))
    if (early := ended < began).any():
        row = int(early.argmax())
        limit = "as_of (--as-of)" if is_open[row] else f"{end}, {end.cells[row]}"
        raise RowError(row, f"{start} is {start.cells[row]}, which is after {limit}. Correct one.")
    return (ended - began) / size, is_open, unit
