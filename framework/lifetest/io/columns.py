"""Decides which column plays which role, and refuses to guess where a guess could mislead."""

from typing import NamedTuple

from lifetest.errors import DataError
from lifetest.io.layouts.bounds import settle_bounds
from lifetest.io.layouts.dates import settle_dates
from lifetest.io.request import IGNORE, Request
from lifetest.io.sheet import Column, find_column
from lifetest.io.unused.suspicion import look_for_censoring
from lifetest.io.vocabulary import is_factor, is_label, plain, role_of

_EXTRA_ROLES = ("at_risk", "entry", "cutoff", "cause")
_SURE_TIMES = ("time", "times", "lifetime", "lifetimes", "ttf", "futime", "state end time")
_TEXT_ROLES = ("failed", "removed", "status", "censor", "quantity", "cause")


class Assignment(NamedTuple):
    roles: dict[str, Column]
    conditions: dict[str, Column]
    unknown: list[Column]  # neither used nor ignored


def assign_roles(columns: list[Column], request: Request) -> Assignment:
    named = request.named
    roles = {role: find_column(columns, name) for role, name in named.items()}
    conditions = {name: find_column(columns, name) for name in request.conditions}
    taken = [column.number for role, column in roles.items() if role != "cause"]
    taken += [column.number for column in conditions.values()]
    if len(set(taken)) < len(taken):
        raise DataError("one column is named for two roles. Give each role its own column.")
    taken += [column.number for column in roles.values()]
    taken += [find_column(columns, name).number for name in request.ignore]
    spare = [column for column in columns if column.number not in taken]

    def unused() -> list[Column]:
        return [column for column in spare if all(column is not c for c in roles.values())]

    settle_dates(roles, unused())
    settle_bounds(roles, unused())
    if not roles.keys() & {"time", "upper", "end"}:
        roles["time"] = _time_among(unused())
    for role in ("failed", "removed", "status", "censor", "quantity", *_EXTRA_ROLES):
        if role in roles or (role in ("failed", "status", "censor") and "status" in named):
            continue
        if role in ("status", "censor") and "failed" in named and "removed" in named:
            continue
        if found := _best(role, unused()):
            roles[role] = found
    _settle_censor(roles)
    _settle_counts(roles)
    look_for_censoring(roles, unused())
    for role, meaning in (("quantity", "count units"), ("entry", "hold ages at entry")):
        if role in roles and role not in named and _counts_rows(roles[role]):
            raise DataError(
                f"the column {roles[role]} may {meaning} or number the rows. Set {role} "
                f"(--{role}) to it, or {IGNORE}."
            )
    return Assignment(roles, conditions, unused())


def _headed(role: str, columns: list[Column]) -> tuple[list[Column], list[Column]]:
    """The columns whose headings name a role in full, and those that do so in part."""
    guesses = [(c, role_of(c.heading)) for c in columns if _could_be(role, c)]
    return (
        [column for column, guess in guesses if guess == (role, True)],
        [column for column, guess in guesses if guess == (role, False)],
    )


def _could_be(role: str, column: Column) -> bool:
    if role == "time":
        return True
    return not column.holds_dates and (role in _TEXT_ROLES or column.is_meant_as_numbers)


def _best(role: str, columns: list[Column]) -> Column | None:
    in_full, in_part = _headed(role, columns)
    if role == "cause":  # the first is the mode; a root cause or the like may follow
        return next(iter(in_full), None)
    return _only("status" if role == "censor" else role, in_full or in_part)


def _only(option: str, rivals: list[Column]) -> Column | None:
    if len(rivals) > 1:
        raise DataError(
            f"the columns {' and '.join(map(str, rivals))} could each be the {option}. Set "
            f"{option} (--{option.replace('_', '-')}) to one of them, or list the other in "
            "ignore (--ignore)."
        )
    return rivals[0] if rivals else None


def _time_among(columns: list[Column]) -> Column:
    numeric = [column for column in columns if column.is_numeric and not column.holds_dates]
    ranges = [c for c in columns if c.holds_ranges and role_of(c.heading)]
    if len(ranges) == 1 and not any(_headed("time", [c for c in numeric if c not in ranges])):
        return ranges[0]
    in_full, in_part = _headed("time", numeric)
    if not in_full and not in_part:
        in_full, in_part = _headed("time", [c for c in columns if not c.holds_dates])
    if not in_full and not in_part:
        in_full, in_part = _headed("time", columns)
    rivals = [c for c in in_full if plain(c.heading) == "time"] or in_full or in_part
    if len(rivals) == 1 and in_full and plain(rivals[0].heading) not in _SURE_TIMES:
        rivals += [c for c in in_part if plain(c.heading) != "age" and not is_factor(c.heading)]
    if not in_full:
        # "Stress (MPa)" and "Load MPa" are not lives where something else may be.
        rivals = [column for column in rivals if not is_factor(column.heading)] or rivals
    if len(rivals) == 1 and "age" in plain(rivals[0].heading).split():
        # An age is as often a covariate as a life.
        rivals += [
            column
            for column in numeric
            if not (
                role_of(column.heading) or is_label(column.heading) or is_factor(column.heading)
            )
            and column.heading
            and len(set(column.cells)) > max(2, len(set(rivals[0].cells)) / 3)
        ]
    return _only("time", rivals) or _only_numbers([c for c in columns if not role_of(c.heading)])


def _counts_rows(column: Column) -> bool:
    cells = column.cells
    return len(cells) > 2 and all(cell == str(i) for i, cell in enumerate(cells, start=1))


def _only_numbers(unknown: list[Column]) -> Column:
    numeric = [c for c in unknown if (c.is_numeric or c.holds_moments) and not c.holds_dates]
    if len(numeric) > 1:
        numeric = [c for c in numeric if not (c.heading and is_label(c.heading))]
    if len(numeric) == 1 and not is_label(numeric[0].heading):
        return numeric[0]
    if not any(column.heading for column in unknown) and numeric:
        raise DataError(
            f"there are {len(unknown)} columns and no header. Number their roles, as in time=1, "
            "removed=2 (--time 1 --removed 2; also --failed, --status). For one list of times, "
            "set as_list (--list); if commas are decimal marks, set decimal (--decimal ,)."
        )
    among = f" among {', '.join(map(str, unknown))}" if unknown else ""
    raise DataError(
        f"cannot tell which column holds the times{among}. Set time (--time), or for intervals "
        "lower and upper (--lower, --upper)."
    )


def _settle_censor(roles: dict[str, Column]) -> None:
    """A column such as "censored" counts removals beside "failed", and is otherwise a status."""
    column = roles.pop("censor", None)
    if column is None or "status" in roles:
        return
    if "failed" not in roles or not column.is_numeric:
        roles["status"] = column
    elif "removed" not in roles:
        roles["removed"] = column


def _settle_counts(roles: dict[str, Column]) -> None:
    """Beside a status, a "number of events" counts the units of either fate."""
    if {"failed", "removed"} <= roles.keys():
        roles.pop("status", None)
    elif (
        {"failed", "status"} <= roles.keys()
        and "quantity" not in roles
        and plain(roles["failed"].heading).endswith("of events")
        and "0" not in roles["failed"].cells
    ):
        roles["quantity"] = roles.pop("failed")
