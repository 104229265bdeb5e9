"""Looks among the columns left without a role for any that may hold a status or count units."""

import re
from itertools import permutations

import numpy as np

from lifetest.errors import DataError, warn
from lifetest.io.layouts.record import Record
from lifetest.io.request import IGNORE
from lifetest.io.sheet import Column
from lifetest.io.status import SURVIVED_AMONG_MODES
from lifetest.io.vocabulary import (
    FAILED,
    NEUTRAL,
    SURVIVAL_HINT,
    SURVIVED,
    is_factor,
    is_label,
    kind_of,
    plain,
    role_of,
)

_PLURAL = re.compile(r"(total )?(units|items|samples|specimens|parts|devices)|total|amount")


def look_for_censoring(roles: dict[str, Column], unknown: list[Column]) -> None:
    """Never take a sample for complete while an unexplained column might say that it is not."""
    if roles.keys() & {"failed", "removed", "status", "upper", "at_risk"}:
        return
    for column in unknown:
        codes = {cell.lower() for cell in set(column.cells)} - {""}
        fates = codes & (FAILED | SURVIVED) - NEUTRAL
        if not is_label(column.heading):
            is_modes = codes & SURVIVED_AMONG_MODES - {"none"} and len(codes - SURVIVED) > 1
            if (fates and codes <= FAILED | SURVIVED) or (is_modes and not codes & FAILED):
                roles["status"] = column
                return
        if _may_hold_fates(column, codes, fates):
            raise DataError(
                f"the column {column} may say which units failed or were removed. Set status "
                f"(--status) or removed (--removed) to it, add a column of F and S, or {IGNORE}."
            )


def _may_hold_fates(column: Column, codes: set[str], fates: set[str]) -> bool:
    if codes == {"f", "s"} or any(SURVIVAL_HINT.search(code) for code in codes):
        return True
    if is_label(column.heading) or kind_of(column.heading) == "time":
        return False
    if "" in column.cells and codes and re.search("fail|fractur|fault", plain(column.heading)):
        return True
    whole = bool(codes) and all(code.isdecimal() for code in codes)
    coded = (whole and ("0" in codes or codes <= {"1", "2"})) or (bool(codes) and codes <= NEUTRAL)
    row_numbers = len(codes) == len(column.cells) > 2 and column.number == 1
    return any(len(code) > 1 for code in fates) or (coded and not row_numbers)


def look_for_running_count(column: Column, record: Record) -> None:
    """Beside counts of failures, a column that falls by those counts holds the survivors."""
    if len(record.time) < 3 or not all(c.isdecimal() and len(c) < 16 for c in column.cells):
        return
    order = np.argsort(record.time, kind="stable")
    falls, failed = -np.diff([int(column.cells[row]) for row in order]), record.failed[order]
    for losses in (falls - failed[:-1], falls - failed[1:]):
        if losses.min() >= 0 and np.median(losses) <= failed.max() and falls.any():
            raise DataError(
                f"the column {column} looks like a running count of the units on test. Set "
                f"at_risk (--at-risk) to it, or {IGNORE}."
            )


def look_for_failure_counts(unknown: list[Column], record: Record, is_readout: bool) -> None:
    """Where each row would be one failure, though a column may count failures."""
    order = np.argsort(record.time, kind="stable")
    whole = [c for c in unknown if all(cell.isdecimal() and len(cell) < 16 for cell in c.cells)]
    counts = [np.array([int(column.cells[row]) for row in order]) for column in whole]
    for (failed, lost), (running, left) in permutations(zip(whole, counts, strict=True), 2):
        falls = -np.diff(left)
        if len(set(falls)) > 1 and ((falls == lost[1:]).all() or (falls == lost[:-1]).all()):
            raise DataError(
                f"the column {running} falls by the counts in {failed}. If they are units on test "
                f"and failures, set at_risk (--at-risk) and failed (--failed) to them; "
                f"if not, {IGNORE}."
            )
    if is_readout and len(set(record.time)) == len(record.time):
        for column in (c for c in whole if not is_label(c.heading)):
            raise DataError(
                f"no column counts the failures at each inspection. If {column} does, set failed "
                f"(--failed) to it; if each row is one unit, {IGNORE}."
            )


def look_for_quantity(column: Column, record: Record) -> bool:
    """Never take a row for one unit while an unexplained column might count them."""
    heading = plain(column.heading)
    if not all(cell.isdecimal() and len(cell) < 16 for cell in column.cells):
        return False
    counts = np.array(list(map(int, column.cells)))
    levels, ones = len(np.unique(counts)), np.mean(counts == 1)
    distinct = levels == len(counts)
    if counts.max() <= 1 or (distinct and np.ptp(counts) < len(counts)):
        return False
    # Someone who counts units does not write the same row twice.
    rows = np.unique(np.column_stack([record.time, record.failed]), axis=0)
    is_grouped = len(rows) > 0.9 * len(counts)
    is_free = not (is_label(column.heading) or is_factor(column.heading) or role_of(column.heading))
    failing, surviving = counts[record.failed > 0], counts[record.failed == 0]
    # Failures come a few at a time, and the survivors all at once.
    is_lopsided = min(len(failing) - 1, len(surviving)) > 0 and surviving.max() >= (
        3 if failing.min() <= 5 else 10
    ) * max(failing.max(), 3)
    is_vague = heading in ("number", "num", "nr") or column.heading == "#"
    is_weight = column.heading.lower() in (
        "weight",
        "weights",
        "wt",
        "w",
        "case weight",
        "case weights",
    )
    remedy = f"Set quantity (--quantity) to it, or {IGNORE}."
    # Among three rows, small counts with a 1 in them are too little to stop for.
    is_lopsided = is_lopsided and (len(counts) > 3 or distinct)
    if (
        _PLURAL.fullmatch(heading)
        or (is_vague and (ones or not distinct))
        or (is_weight and counts.min() <= 3)
        or (is_free and is_grouped and is_lopsided)
    ):
        raise DataError(f"the column {column} may count the units in each row. {remedy}")
    has_gaps = counts.max() > 2 * levels
    is_skewed = ones > 0.7 or (ones >= 0.3 and has_gaps) or (ones > 0.55 and levels > 2)
    if is_free and is_grouped and counts.min() == 1 and not distinct and is_skewed:
        warn(f"The column {column} was not used, but it might count units. {remedy}")
        return True
    return False
