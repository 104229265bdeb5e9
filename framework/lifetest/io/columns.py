"""Decides which column plays which role, and refuses to guess where a guess could mislead."""

from collections.abc import Mapping, Sequence

from lifetest.errors import DataError, suggestion
from lifetest.io import suspicion
from lifetest.io.numerals import RIGHT_CENSORED_ONLY
from lifetest.io.sheet import Column
from lifetest.io.vocabulary import is_label, plain, role_of


def assign_roles(
    columns: list[Column], named: Mapping[str, str], ignore: Sequence[str]
) -> dict[str, Column]:
    """Columns for "time" and any of "failed", "removed", "status" and "quantity"."""
    roles = {role: _find(columns, name) for role, name in named.items()}
    taken = [column.number for column in roles.values()]
    if len(set(taken)) < len(taken):
        raise DataError("one column is named for two roles. Give each role its own column.")
    taken += [_find(columns, name).number for name in ignore]
    spare = [column for column in columns if column.number not in taken]
    guesses = [(column, *known) for column in spare if (known := role_of(column.heading))]

    for column, role, _ in guesses:
        if role == "unsupported" and column.is_numeric:
            raise DataError(
                f"the column {column} suggests intervals or late entry. {RIGHT_CENSORED_ONLY} If "
                "it means something else, list it in ignore (--ignore)."
            )
    for role in ("time", "failed", "removed", "status", "censor", "quantity"):
        if role in roles or (role in ("failed", "status", "censor") and "status" in named):
            continue
        if role in ("status", "censor") and "failed" in named and "removed" in named:
            continue
        found = [(column, in_full) for column, guess, in_full in guesses if guess == role]
        if role == "time":
            found = [pair for pair in found if pair[0].is_numeric] or found
        best = [column for column, in_full in found if in_full] or [column for column, _ in found]
        if role == "time" and (exact := [c for c in best if plain(c.heading) == "time"]):
            best = exact
        if len(best) > 1:
            suspicion.refuse_separate_survivors(best if role == "time" else [])
            option = "status" if role == "censor" else role
            raise DataError(
                f"the columns {' and '.join(map(str, best))} could each be the {option}. Set "
                f"{option} (--{option}) to one of them, or list the other in ignore (--ignore)."
            )
        if best:
            roles[role] = best[0]

    used = {column.number for column in roles.values()}
    unknown = [column for column in spare if column.number not in used]
    if "time" not in roles:
        roles["time"] = _only_numbers(unknown)
        unknown.remove(roles["time"])
    _settle_censor(roles)
    suspicion.look_for_censoring(roles, unknown)
    suspicion.look_for_quantity(roles, [c for c in unknown if c is not roles.get("status")])
    if "removed" not in named:
        suspicion.look_for_running_count(roles)
    if "quantity" in roles and "quantity" not in named and _counts_rows(roles["quantity"]):
        raise DataError(
            f"the column {roles['quantity']} may count units or number the rows. Set quantity "
            "(--quantity) to it, or list it in ignore (--ignore)."
        )
    return roles


def _find(columns: list[Column], name: str) -> Column:
    for matches in (
        lambda column: column.heading.lower() == name.strip().lower(),
        lambda column: str(column.number) == name.strip(),
        lambda column: bool(column.heading) and plain(column.heading) == plain(name),
    ):
        found = [column for column in columns if matches(column)]
        if len(found) > 1:
            raise DataError(f"several columns are called {name!r}. Give the column's number.")
        if found:
            return found[0]
    known = [column.heading or str(column.number) for column in columns]
    raise DataError(f"there is no column {name!r}. {suggestion(name, known)}")


def _counts_rows(column: Column) -> bool:
    cells = column.cells
    return len(cells) > 2 and all(cell == str(i) for i, cell in enumerate(cells, start=1))


def _only_numbers(unknown: list[Column]) -> Column:
    numeric = [column for column in unknown if column.is_numeric]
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
    raise DataError(f"cannot tell which column holds the times{among}. Set time (--time).")


def _settle_censor(roles: dict[str, Column]) -> None:
    """A column such as "censored" counts removals beside "failed", and is otherwise a status."""
    column = roles.pop("censor", None)
    if column is None or "status" in roles:
        return
    if "failed" in roles and "removed" not in roles:
        roles["removed"] = column
    elif "failed" not in roles:
        roles["censor"] = column
