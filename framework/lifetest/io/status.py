"""Reads a column that says whether each unit failed, and perhaps of what."""

import difflib
import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from lifetest.core.records.columns import RowError
from lifetest.errors import DataError
from lifetest.io.doubts import Doubt, Reading, voice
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

# Among failure modes, "C" may be a mode and "suspension" a part of a car.
SURVIVED_AMONG_MODES = frozenset(
    {word for word in SURVIVED - NEUTRAL if len(word) > 2} - {"suspension", "right"} | {"none"}
)
_DOUBTFUL_MODE = re.compile(
    r"[-–+0sn]?|n/?a|nan|no|ok|okay|good|pass(ed)?|active|lost|pending|right|rc|end of test|"
    r"test end(ed)?|stopped|scrapped|retired"
)
_TICKS = frozenset("x*+✓✔√×")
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


def read_status(column: Column, request: Request, is_open: Array) -> Fates:
    """`is_open` marks the rows whose times already say that they are of survivors."""
    codes = _Codes(column)
    seen = codes.seen
    if request.survivor_codes and not request.failure_codes:
        return _by_survivors(column, codes, request)
    left, within = (
        codes.among(kind) if seen & kind else None for kind in (LEFT_CENSORED, INTERVAL_CENSORED)
    )
    if request.failure_codes:
        return _by_failures(column, codes, request, is_open)._replace(left=left, within=within)
    if (fails := _by_heading(column, codes)) is not None:
        return Fates(fails)

    def doubt(finding: str, about: Collection[str] = ()) -> Doubt:
        return Doubt(finding, *_splits(column, codes), row=codes.first(about) if about else None)

    if "" in seen and not is_open[codes.among({""})].all():
        raise doubt(f"the column {column} is empty. Say whether the unit failed.", {""})
    if "-1" in seen or ({"0", "1"} <= seen and seen & {"2", "3"}):
        cell = column.cells[codes.first({"-1", "2", "3"})]
        raise doubt(
            f"the column {column} has {cell}, which marks a failure mode, or left or interval "
            "censoring. For the latter, write F, S, L (left) or I (interval).",
            {"-1", "2", "3"},
        )
    seen = seen - LEFT_CENSORED - INTERVAL_CENSORED - {""}
    if left is not None or within is not None:
        # Here E is exact and R is right-censored.
        failures, survivals = FAILED | {"e"}, SURVIVED | {"r"}
    elif "t" in seen:  # beside T, an F means false
        failures, survivals = frozenset("t"), frozenset("f")
    else:
        failures, survivals = FAILED, SURVIVED
    if "2" in seen and seen <= {"1", "2"}:
        raise doubt(f"the column {column} is coded 1/2, where R means 2 as a failure.")
    if kind_of(column.heading) == "censor" and seen & NEUTRAL:
        raise doubt(
            f"the column {column} is ambiguous: programs differ on whether 1 (or true) marks a "
            "failure or a censored unit."
        )
    if unknown := seen - failures - survivals:
        is_plain = left is None and within is None and not seen & failures
        if is_plain and seen & SURVIVED_AMONG_MODES and len(unknown) > 1:
            return read_modes(column, request)
        cell = column.cells[codes.first(unknown)][:40]
        known = "The known ones are 1/0, true/false and F/S."
        raise doubt(f"the status {cell!r} in {column} is not known. {known}", unknown)
    return Fates(~codes.among(survivals | {""}), False, left, within)


def _splits(column: Column, codes: _Codes) -> Iterator[Reading]:
    """The likely ways to part a column's values into failures and survivals."""
    written = {code: cell for cell, code in sorted(codes.by_cell.items())}
    failing = [cell for code, cell in written.items() if code in FAILED - NEUTRAL]
    if column.holds_counts and len(written) > 2:
        yield Reading("if it counts failures", failed=column)
    if written.keys() & {"-1", *LEFT_CENSORED, *INTERVAL_CENSORED}:
        return
    if failing:
        yield Reading(
            "add any other value that means a failure, after a comma",
            failure_code=",".join(failing),
        )
    elif len(written) <= 2:
        yield from (Reading(failure_code=cell) for cell in written.values() if cell)
    surviving = [
        cell
        for code, cell in written.items()
        if code in SURVIVED or (code not in FAILED and _may_mean_survival(code, codes.seen))
    ]
    if failing and len(failing) + len(surviving) < len(written):
        return  # the rest may be planned removals, which must not pass for failures
    if surviving and (len(written) > 2 or "" in written):
        yield Reading("if every other value is a failure", survivor_code=surviving)
    elif not (failing or column.holds_counts) and 2 < len(written) < 7:
        for cell in written.values():
            yield Reading("if the rest are failure modes", survivor_code=cell)


def _by_failures(column: Column, codes: _Codes, request: Request, is_open: Array) -> Fates:
    """The values that the user names are failures, and all others are survivals."""
    pieces = (
        [own] if code_of(own) in codes.seen else own.split(",") for own in request.failure_codes
    )
    failures = {code_of(piece) for own in pieces for piece in own}
    told = set(map(code_of, request.survivor_codes))
    others = codes.seen - failures - LEFT_CENSORED - INTERVAL_CENSORED
    is_absent = not failures & codes.seen and len(others) > 1
    if is_absent or failures & told or (len(others) > 1 and "-1" in others - told):
        raise DataError(
            f"the column {column} holds {', '.join(sorted(codes.seen)[:8])}, which failure_code "
            f"{', '.join(request.failure_codes)} does not split into failures and survivals."
        )
    # An empty cell may be a gap in the record, and a second number or word for failure a mode.
    unsure = {c for c in others - told if c in FAILED - NEUTRAL or (c.isdecimal() and c != "0")}
    unsure |= {""} & others - told if not is_open[codes.among({""})].all() else set()
    if unsure and len(others) > 1:
        cells = sorted({cell for cell, code in codes.by_cell.items() if code in unsure})
        voice(
            f"In the column {column}, {' and '.join(map(repr, cells[:8]))} counted as no failure.",
            Reading("if that is right", survivor_code=cells),
            Reading(
                "if they are failures too", failure_code=",".join([*request.failure_codes, *cells])
            ),
        )
    return Fates(~codes.among(others), names_causes=len(failures & codes.seen - FAILED) > 1)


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
        raise Doubt(
            f"the column {column} may say which units failed.",
            *_splits(column, codes),
            *[Reading("if every unit failed", cause=column)] * ("status" not in request.named),
            row=codes.first(doubtful),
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
    kinds = (codes.seen - survivals) & FAILED - NEUTRAL, codes.seen - survivals - FAILED
    if all(kinds):
        plainly, others = (sorted(c for c, k in codes.by_cell.items() if k in own) for own in kinds)
        voice(
            f"In the column {column}, {' and '.join(map(repr, others[:8]))} counted as failures, "
            f"though only {plainly[0]!r} says so.",
            Reading("if they are not", failure_code=",".join(plainly)),
            Reading("if they are", failure_code=",".join(plainly + others)),
        )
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
