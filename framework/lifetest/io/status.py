"""Reads a column that says whether each unit failed."""

import re
from collections.abc import Sequence

from lifetest.errors import DataError
from lifetest.io.numerals import RIGHT_CENSORED_ONLY
from lifetest.io.vocabulary import FAILED, INTERVAL_CENSORED, LEFT_CENSORED, NEUTRAL, SURVIVED
from lifetest.records.columns import RowError

_SETTLE = "Set failure_code (--failure-code) to the value that means a failure."


def code_of(cell: object) -> str:
    return re.sub(r"^(-?\d+)[.,]0*$", r"\1", str(cell).strip().lower())


def read_status(
    name: str, cells: Sequence[str], failure_code: object, *, may_be_reversed: bool
) -> list[bool]:
    """Whether each unit failed. `may_be_reversed` is for a column with a name like "censor"."""
    code_by_cell = {cell: code_of(cell) for cell in set(cells)}
    codes = [code_by_cell[cell] for cell in cells]
    seen = set(code_by_cell.values())

    def first(among: set[str] | frozenset[str]) -> int:
        return next(row for row, code in enumerate(codes) if code in among)

    if "" in seen:
        raise RowError(first({""}), f"the column {name} is empty. Say whether the unit failed.")
    if other := seen & (LEFT_CENSORED | INTERVAL_CENSORED | {"-1"}):
        row = first(other)
        raise RowError(
            row, f"{cells[row]!r} marks left or interval censoring. {RIGHT_CENSORED_ONLY}"
        )
    if {"0", "1"} <= seen and seen & {"2", "3"}:
        row = first({"2", "3"})
        raise RowError(
            row,
            f"the column {name} has {cells[row]} beside 0 and 1, which marks a failure mode or "
            f"another kind of censoring. {RIGHT_CENSORED_ONLY} Recode it to 0 and 1.",
        )
    if failure_code is not None:
        failures = {code_of(failure_code)}
        others = seen - failures
        if len(others) > 1 and (not failures & seen or others - SURVIVED):
            raise DataError(
                f"the column {name} holds {', '.join(sorted(seen)[:8])}, which failure_code "
                f"{failure_code!r} does not split into failures and one other kind."
            )
        return [code in failures for code in codes]

    if "2" in seen and seen <= {"1", "2"}:
        raise DataError(f"the column {name} is coded 1/2, where R means 2 as a failure. {_SETTLE}")
    if may_be_reversed and seen & NEUTRAL:
        raise DataError(
            f"the column {name} is ambiguous: programs differ on whether 1 (or true) marks a "
            f"failure or a censored unit. {_SETTLE}"
        )
    # Beside T, an F means false.
    failures, survivals = ({"t"}, {"f"}) if "t" in seen else (set(FAILED), set(SURVIVED))
    if unknown := seen - failures - survivals:
        row = first(unknown)
        raise RowError(
            row,
            f"the status {cells[row][:40]!r} is not known. Use 1/0, true/false or F/S. {_SETTLE}",
        )
    return [code in failures for code in codes]
