"""How many units failed and were removed in each row."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lifetest.core.records.columns import RowError, as_counts
from lifetest.errors import DataError
from lifetest.io.doubts import EACH, Doubt, Reading, voice
from lifetest.io.layouts import readouts
from lifetest.io.layouts.times import Times
from lifetest.io.numerals import is_number, parse_column
from lifetest.io.request import Request
from lifetest.io.sheet import Column
from lifetest.io.status import SURVIVED_AMONG_MODES, Fates, code_of, read_modes, read_status
from lifetest.io.vocabulary import plain
from lifetest.numerics.arrays import Array

_CUMULATIVE = re.compile(r"\b(cum|kum|acc?umul|running|so far|to date)")
_PLURAL = re.compile(r"failures|fails|deaths|number|\b(n|no|num|units)\b|ausfälle")


class Counts(NamedTuple):
    failed: Array
    removed: Array
    fates: Fates | None = None  # None for a table of counts


class CountReader:
    """Moves a column to another role in `roles` where its values show that it plays that one."""

    def __init__(
        self,
        roles: dict[str, Column],
        request: Request,
        times: Times,
        runs: Callable[[], list[Array]],
    ) -> None:
        self.roles, self.request, self.times, self.runs = roles, request, times, runs

    def read(self) -> Counts:
        roles = self.roles
        if "removed" in roles:
            return self._with_removals()
        if "at_risk" in roles:
            return self._with_running_count()
        if "failed" in roles and self._counts_failures():
            return self._with_failures_only()
        if "failed" in roles:
            if "status" in roles:
                raise self._counts_or_status()
            roles["status"] = roles.pop("failed")
        units, fates = self._numbers("quantity"), self._fates()
        return Counts(units * fates.fails, units * ~fates.fails, fates)

    def _numbers(self, role: str) -> Array:
        rows, column = len(self.times.time), self.roles.get(role)
        if column is None:
            return np.ones(rows, np.int64)
        if role == "failed" and re.search(r"%|percent|fraction", column.heading.lower()):
            finding = f"the column {column} holds shares, not counts. Give the numbers of units."
            raise Doubt(finding, Reading("if each row is one failure", ignore=column))
        counts = as_counts(role, parse_column(role, column.cells, self.request.decimal)[0], rows)
        if role in ("failed", "removed") and self._is_cumulative(role):
            return readouts.increments(column, counts, self.runs())
        if role == "failed" and self.request.cumulative is None and counts.max() > 3:
            readouts.ask_about_totals(f"counts in {column}", (counts[r] for r in self.runs()))
        return counts

    def _is_cumulative(self, role: str) -> bool:
        if (told := self.request.cumulative) is False or (told and role == "failed"):
            return bool(told)
        return bool(_CUMULATIVE.search(self.roles[role].heading.lower()))

    def _with_removals(self) -> Counts:
        roles = self.roles
        column = roles["removed"]
        if extra := roles.get("status") or roles.get("quantity"):
            raise Doubt(
                f"the columns {column} and {extra} belong to different layouts.",
                Reading("if it counts the units still on test", at_risk=extra),
                Reading(ignore=extra),
                Reading(ignore=column),
            )
        failed, removed = self._numbers("failed"), self._numbers("removed")
        if (clash := self.times.is_open & (failed > 0)).any():
            fault = "the time is marked + or has no upper end, but the row has failures."
            raise RowError(int(clash.argmax()), fault)
        if "at_risk" in roles:
            return self._checked_by_running_count(failed, removed)
        is_told = "removed" in self.request.named or self.request.inspections == "once"
        if is_told or not re.search("surviv|alive|not fail|unfail", plain(column.heading)):
            return Counts(failed, removed)
        # Survivors may be the units removed at a time, or all those still on test.
        steps = [-np.diff(removed[rows]) - failed[rows][1:] for rows in self.runs()]
        losses = np.concatenate(steps)
        if not losses.size or not removed.any() or (losses < 0).any():
            return Counts(failed, removed)
        if losses.size < 2 or losses.any():
            raise Doubt(
                f"the column {column} looks like a running count of the units on test.",
                Reading("if it is", at_risk=column),
                Reading("if it counts those removed at each time", removed=column),
            )
        roles["at_risk"] = roles.pop("removed")
        return Counts(failed, readouts.removals(column, removed, failed, self.runs(), after=True))

    def _with_running_count(self) -> Counts:
        roles = self.roles
        column, running = roles["at_risk"], self._numbers("at_risk")
        if "failed" in roles and "status" not in roles and roles["failed"].is_numeric:
            failed = self._numbers("failed")
        elif roles.keys() & {"status", "failed"} or self.times.is_open.any():
            del roles["at_risk"]
            counts = self.read()
            roles["at_risk"] = column
            return self._checked_by_running_count(*counts)
        else:
            failed = self._numbers("quantity")
        if "failed" in roles:
            roles.pop("quantity", None)
        after = readouts.is_counted_after(column, running, failed, self.runs())
        return Counts(failed, readouts.removals(column, running, failed, self.runs(), after=after))

    def _checked_by_running_count(
        self, failed: Array, removed: Array, fates: Fates | None = None
    ) -> Counts:
        """Where removals are given too, a running count can only add those left at the end."""
        column, running = self.roles["at_risk"], self._numbers("at_risk")
        for after in (False, True):
            try:
                more = readouts.removals(
                    column, running, failed + removed, self.runs(), after=after
                )
            except Doubt:
                continue
            if not any(more[rows[:-1]].any() for rows in self.runs()):
                return Counts(failed, removed + more, fates)
        del self.roles["at_risk"]
        voice(
            f"The running count {column} disagrees with the failures and removals, and was not "
            "used. Correct them if it is right.",
            Reading(ignore=column),
        )
        return Counts(failed, removed, fates)

    def _counts_failures(self) -> bool:
        column, request = self.roles["failed"], self.request
        if request.failure_codes or request.survivor_codes:
            return False
        if not all(map(is_number, set(column.cells))):
            return False
        if re.search("sample size|tested|inspected", self._heading("quantity")):
            return True
        is_plural = _PLURAL.search(plain(column.heading)) or request.inspections == "once"
        if (self._is_inspected() and is_plural) or self._is_cumulative("failed"):
            return True
        return bool((self._numbers("failed") > 1).any())

    def _with_failures_only(self) -> Counts:
        roles, is_open = self.roles, self.times.is_open
        column, counts = roles["failed"], self._numbers("failed")
        if "status" in roles:
            raise self._counts_or_status()
        if "quantity" in roles:
            if self.request.inspections != "once":
                raise Doubt(
                    f"the column {column} may hold counts or a status.",
                    Reading("if that counts the units still on test", at_risk=roles["quantity"]),
                    Reading("if each row is a lot looked at only once", inspections="once"),
                    Reading(ignore=roles["quantity"]),
                )
            survivors = self._numbers("quantity") - counts
            if (survivors < 0).any():
                fault = f"{column} is more than {roles['quantity']}. Correct one."
                raise RowError(int(survivors.argmin()), fault)
            return Counts(counts, survivors)
        if not counts.all() and not self._is_inspected():
            raise self._counts_or_status()
        if self._is_inspected() and not is_open.any():
            voice(
                f"Only failures are counted, in {column}, so no unit is taken to have survived. "
                "Add a column headed 'removed' to say how many did, even if that is 0."
            )
        return Counts(counts * ~is_open, counts * is_open)

    def _fates(self) -> Fates:
        roles, request, is_open = self.roles, self.request, self.times.is_open
        modes = roles.get("cause")
        if status := roles.get("status"):
            is_modes = status is modes
            read = read_modes(status, request, is_trusted=True) if is_modes else None
            fates = read or read_status(status, request, is_open)
            if (clash := fates.fails & is_open).any():
                fault = "the time is marked + or has no end, but the status is a failure."
                raise RowError(int(clash.argmax()), fault)
            if fates.names_causes:
                roles.setdefault("cause", status)
            elif modes:
                self._require_agreement(status, modes, fates)
            return fates
        if request.failure_codes and modes and "cause" not in request.named:
            roles["status"] = roles.pop("cause")
            return self._fates()
        if request.failure_codes or (request.survivor_codes and not (modes or "upper" in roles)):
            option = "survivor_code" if request.survivor_codes else "failure_code"
            raise DataError(f"{option} needs a status column. Set status (--status).")
        if modes is None:
            return Fates(~is_open)
        is_trusted = "cause" in request.named or "upper" in roles or bool(is_open.any())
        fails = read_modes(modes, request, is_trusted=is_trusted).fails
        if (~fails & ~is_open).any():
            roles["status"] = modes
        return Fates(fails & ~is_open)

    def _require_agreement(self, status: Column, modes: Column, fates: Fates) -> None:
        words = SURVIVED_AMONG_MODES - {"none"}
        survivals = {cell for cell in set(modes.cells) if code_of(cell) in words}
        for row in np.flatnonzero(fates.fails).tolist() if survivals else ():
            if modes.cells[row] in survivals:
                raise Doubt(
                    f"{status} says that the unit failed, but {modes} is {modes.cells[row]!r}. "
                    "Correct one.",
                    Reading(ignore=modes),
                    row=row,
                )

    def _is_inspected(self) -> bool:
        if self.times.since is not None or self.roles.keys() & {"since", "lower"}:
            return True
        if self.request.inspections:
            return self.request.inspections != "none"
        return "time" in self.roles and readouts.names_readouts(self.roles["time"])

    def _heading(self, role: str) -> str:
        return plain(self.roles[role].heading) if role in self.roles else ""

    def _counts_or_status(self) -> Doubt:
        column, status = self.roles["failed"], self.roles.get("status")
        return Doubt(
            f"the column {column} may hold counts or a status. If it counts failures, add a column "
            "headed 'removed' for the other units.",
            Reading("if it counts the units of each row", quantity=column),
            *([Reading(ignore=status)] if status else [Reading(status=column)]),
            *([Reading(ignore=column)] if status else []),
            Reading("if that counts the units still on test", at_risk=EACH),
            Reading("if that counts those removed", removed=EACH),
        )
