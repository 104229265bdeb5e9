"""Reads a column that says whether each unit failed, and perhaps of what."""

import difflib
import re
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from lifetest.errors import DataError
from lifetest.io.request import Request
from lifetest.io.sheet import Column
from lifetest.io.vocabulary import (
    FAILED,
    INTERVAL_CENSORED,
    LEFT_CENSORED,
    NEUTRAL,
    SURVIVAL_HINT,
    SURVIVED,
    kind_of,
    plain,
)
from lifetest.numerics.arrays import Array
from lifetest.records.columns import RowError

# Among failure modes, "C" may be a mode and "suspension" a part of a car.
SURVIVED_AMONG_MODES = frozenset(
    {word for word in SURVIVED - NEUTRAL if len(word) > 2} - {"suspension", "right"} | {"none"}
)
_DOUBTFUL_MODE = re.compile(
    r"[-–+0sn]?|n/?a|nan|no|ok|okay|good|pass(ed)?|active|lost|pending|right|rc|end of test|"
    r"test end(ed)?|stopped|scrapped|retired"
)
_TICKS = frozenset("x*+✓✔√×")
_SETTLE = "Set failure_code (--failure-code) to the value that means a failure."
_SURVIVOR = "survivor_code (--survivor-code)"


class Fates(NamedTuple):
    fails: Array
    names_causes: bool = False
    left: Array | None = None  # the rows that failed at some time before their own
    within: Array | None = None  # those that failed within an interval


def code_of(cell: object) -> str:
    return re.sub(r"^(-?\d+)[.,]0*$", r"\1", str(cell).strip().lower())


class _Codes:
    def __init__(self, column: Column) -> None:
        self.cells = column.cells
        self.by_cell = {cell: code_of(cell) for cell in set(column.cells)}
        self.seen = set(self.by_cell.values())

    def among(self, codes: Collection[str]) -> Array:
        cells = {cell for cell, code in self.by_cell.items() if code in codes}
        return np.fromiter(map(cells.__contains__, self.cells), bool, len(self.cells))

    def first(self, codes: Collection[str]) -> int:
        return int(self.among(codes).argmax())


def read_status(column: Column, request: Request) -> Fates:
    codes = _Codes(column)
    seen = codes.seen
    if request.survivor_codes:
        return _by_survivors(column, codes, request)
    if request.failure_code is None and (fails := _by_heading(column, codes)) is not None:
        return Fates(fails)
    if "" in seen and request.failure_code != "":
        raise RowError(
            codes.first({""}),
            f"the column {column} is empty. Say whether the unit failed, or set {_SURVIVOR} to "
            "the value that means it did not ('' for an empty cell).",
        )
    if "-1" in seen or ({"0", "1"} <= seen and seen & {"2", "3"}):
        row = codes.first({"-1", "2", "3"})
        raise RowError(
            row,
            f"the column {column} has {column.cells[row]}, which marks a failure mode, or left or "
            f"interval censoring. For modes, set {_SURVIVOR} to the value that means no failure. "
            "Otherwise write F, S, L (left) or I (interval).",
        )
    left, within = (
        codes.among(kind) if seen & kind else None for kind in (LEFT_CENSORED, INTERVAL_CENSORED)
    )
    seen = seen - LEFT_CENSORED - INTERVAL_CENSORED
    if left is not None or within is not None:
        # Here E is exact and R is right-censored.
        failures, survivals = FAILED | {"e"}, SURVIVED | {"r"}
    elif "t" in seen:  # beside T, an F means false
        failures, survivals = frozenset("t"), frozenset("f")
    else:
        failures, survivals = FAILED, SURVIVED

    if request.failure_code is not None:
        others = seen - {code_of(request.failure_code)}
        if len(others) > 1 and (others == seen or others - SURVIVED):
            raise DataError(
                f"the column {column} holds {', '.join(sorted(seen)[:8])}, which failure_code "
                f"{request.failure_code!r} does not split into failures and one other kind. Set "
                f"instead {_SURVIVOR} to each value that means no failure."
            )
        return Fates(~codes.among(others), False, left, within)
    if "2" in seen and seen <= {"1", "2"}:
        raise DataError(
            f"the column {column} is coded 1/2, where R means 2 as a failure. {_SETTLE}"
        )
    if kind_of(column.heading) == "censor" and seen & NEUTRAL:
        raise DataError(
            f"the column {column} is ambiguous: programs differ on whether 1 (or true) marks a "
            f"failure or a censored unit. {_SETTLE}"
        )
    if unknown := seen - failures - survivals:
        is_plain = left is None and within is None and not seen & failures
        if is_plain and seen & SURVIVED_AMONG_MODES and len(unknown) > 1:
            return read_modes(column, request)
        row = codes.first(unknown)
        remedy = _SETTLE if len(seen) < 3 else f"Or set {_SURVIVOR} to each value for no failure."
        raise RowError(
            row,
            f"the status {column.cells[row][:40]!r} in {column} is not known. Use 1/0, true/false "
            f"or F/S. {remedy}",
        )
    return Fates(~codes.among(survivals), False, left, within)


def read_modes(column: Column, request: Request, *, is_trusted: bool = False) -> Fates:
    """Failure modes, with a word such as "Suspended" for the survivors.

    In a trusted column, every word that is not known to mean survival is a mode.
    """
    codes = _Codes(column)
    if request.survivor_codes:
        return _by_survivors(column, codes, request)
    survivals = codes.seen & SURVIVED_AMONG_MODES
    doubtful = {code for code in codes.seen - survivals if _may_mean_survival(code, codes.seen)}
    if survivals:
        doubtful -= {""} if "suspended" not in survivals else {"", "suspension"}
    if doubtful and not is_trusted:
        row = codes.first(doubtful)
        otherwise = "" if "status" in request.named else ", or cause (--cause) to the column if not"
        raise RowError(
            row,
            f"the column {column} may say which units failed. Set {_SURVIVOR} to "
            f"{column.cells[row][:40]!r} if that means the unit survived{otherwise}.",
        )
    return Fates(~codes.among(survivals), names_causes=True)


def _may_mean_survival(code: str, seen: set[str]) -> bool:
    return bool(
        _DOUBTFUL_MODE.fullmatch(code)
        or SURVIVAL_HINT.search(code)
        or re.search(r"healthy|\bstill\b|\bok\b|^no (fault|defect)|\bin use|^(nff|dnf)$", code)
        or (code == "c" and not seen & {"a", "b"})
        or difflib.get_close_matches(code[:20], ["suspended", "censored", "survived"], 1, 0.8)
    )


def _by_survivors(column: Column, codes: _Codes, request: Request) -> Fates:
    survivals = set(map(code_of, request.survivor_codes))
    if request.failure_code is not None:
        raise DataError("failure_code and survivor_code cannot both be set. Keep one.")
    if (absent := survivals - codes.seen) and len(codes.seen) > 1:
        raise DataError(
            f"the column {column} holds no {min(absent)!r}. Set {_SURVIVOR} to one of "
            f"{', '.join(map(repr, sorted(codes.seen)[:8]))}."
        )
    if other := codes.seen & (LEFT_CENSORED | INTERVAL_CENSORED | {"-1"}) - survivals:
        raise RowError(
            codes.first(other),
            f"{min(other)!r} marks left or interval censoring. Write F, S, L or I in the column "
            f"{column}, and leave out {_SURVIVOR}.",
        )
    survivals |= SURVIVED_AMONG_MODES
    return Fates(~codes.among(survivals), names_causes=len(codes.seen - survivals) > 1)


def _by_heading(column: Column, codes: _Codes) -> Array | None:
    """Which failed, where the heading asks a plain question, as "Runout" over ticks does."""
    heading, role = plain(column.heading), kind_of(column.heading)
    yes, no = _TICKS | {"yes", "y", "true", "1"}, {"", "no", "n", "false", "0"}
    if role == "censor" and "cens" not in heading and heading not in ("c", "cnsr"):
        yes |= SURVIVED_AMONG_MODES | {"ro"}
        is_answer = codes.seen <= yes | no and len(codes.seen & no) <= 1
        return codes.among(no) if is_answer else None
    if len(codes.seen) == 2 and "" in codes.seen and codes.seen & _TICKS:
        if heading == "censored":
            return codes.among({""})
        if heading in ("failed", "failure") and "x" in codes.seen:
            return codes.among({"x"})
    return None
