"""Looks among the columns left without a role for any that would change the sample's meaning."""

import re
from collections.abc import Sequence
from itertools import pairwise

from lifetest.errors import DataError, warn
from lifetest.io.sheet import Column
from lifetest.io.vocabulary import FAILED, NEUTRAL, SURVIVED, is_label, plain

_IGNORE = "list it in ignore (--ignore)"
_SURVIVAL = re.compile(r"suspen|censor|surviv|still run|withdr|run.?out|not? fail|unfailed")
_AT_RISK = re.compile(r"(at|n) risk|remaining|\b(on|in) test|(units|still) (operating|working)")
_PLURAL = re.compile(r"(total )?(units|items|samples|specimens|parts|devices)|total|amount")


def look_for_censoring(roles: dict[str, Column], unknown: list[Column]) -> None:
    """Never take a sample for complete while an unexplained column might say that it is not."""
    if not roles.keys() & {"removed", "status", "censor"}:
        refuse_separate_survivors(unknown)
        for column in unknown:
            if _AT_RISK.search(plain(column.heading)) and len(set(_whole_numbers(column))) > 1:
                raise _running_count(column)
    if roles.keys() & {"failed", "removed", "status", "upper"}:
        return
    for column in unknown:
        codes = {cell.lower() for cell in set(column.cells)} - {""}
        fates = codes & (FAILED | SURVIVED) - NEUTRAL
        if fates and codes <= FAILED | SURVIVED and not is_label(column.heading):
            roles["status"] = column
            return
        if _may_hold_fates(column, codes, fates):
            raise DataError(
                f"the column {column} may say which units failed or were removed. Set status "
                f"(--status) or removed (--removed) to it, add a column of F and S, or {_IGNORE}."
            )


def _may_hold_fates(column: Column, codes: set[str], fates: set[str]) -> bool:
    if codes == {"f", "s"} or any(_SURVIVAL.search(code) for code in codes):
        return True
    if is_label(column.heading):
        return False
    if {"mode", "cause"} & set(plain(column.heading).split()):
        return "" in column.cells or bool(codes & {"none", "-", "na", "n/a", "ok", "0"})
    whole = bool(codes) and all(code.isdecimal() for code in codes)
    coded = (whole and ("0" in codes or codes <= {"1", "2"})) or (bool(codes) and codes <= NEUTRAL)
    row_numbers = len(codes) == len(column.cells) > 2 and column.number == 1
    return any(len(code) > 1 for code in fates) or (coded and not row_numbers)


def refuse_separate_survivors(columns: Sequence[Column]) -> None:
    for column in columns:
        words = plain(column.heading)
        if re.search(r"suspen|censor|survivor", words) and column.is_numeric:
            raise DataError(
                f"the column {column} seems to hold the times of units that did not fail. Put all "
                f"times in one column with a status of F or S beside it, or {_IGNORE}."
            )


def look_for_running_count(roles: dict[str, Column]) -> None:
    """A column of survivors may hold the units removed at a time, or all those still on test."""
    column = roles.get("removed")
    if column is None or not re.search("surviv|alive", plain(column.heading)):
        return
    left = _whole_numbers(column)
    failed = _whole_numbers(roles["failed"]) if "failed" in roles else [1] * len(left)
    steps = list(zip(pairwise(left), failed[1:], strict=False))
    if steps and any(left) and all(before - died >= after for (before, after), died in steps):
        raise _running_count(column)


def look_for_quantity(roles: dict[str, Column], unknown: list[Column]) -> None:
    """Never take a row for one unit while an unexplained column might count them."""
    if roles.keys() & {"quantity", "removed"}:
        return
    for column in unknown:
        counts, heading = _whole_numbers(column), plain(column.heading)
        distinct = len(set(counts)) == len(counts)
        if not counts or max(counts) <= 1 or (distinct and max(counts) - min(counts) < len(counts)):
            continue
        remedy = f"Set quantity (--quantity) to it, or {_IGNORE}."
        vague = heading in ("number", "num", "nr") or column.heading == "#"
        if _PLURAL.fullmatch(heading) or (vague and (1 in counts or not distinct)):
            raise DataError(f"the column {column} may count the units in each row. {remedy}")
        if min(counts) == 1 and not distinct and not is_label(column.heading):
            warn(f"The column {column} was not used, but it might count units. {remedy}")


def _running_count(column: Column) -> DataError:
    return DataError(
        f"the column {column} looks like a running count of the units on test. Give instead the "
        "number removed at each time, with those left at the end in the last row. If it is that "
        "already, set removed (--removed) to it."
    )


def _whole_numbers(column: Column) -> list[int]:
    whole = all(cell.isdecimal() and len(cell) < 16 for cell in column.cells)
    return list(map(int, column.cells)) if whole else []
