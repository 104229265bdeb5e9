"""What the user has said about a table."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from lifetest.errors import DataError, one_of
from lifetest.io.moments import DATE_ORDERS

ColumnName = str | int | None
INSPECTIONS = ("repeated", "once", "none")


class Request(NamedTuple):
    named: Mapping[str, str]  # the column given for each role
    ignore: tuple[str, ...] = ()
    conditions: tuple[str, ...] = ()
    failure_code: object = None
    survivor_codes: tuple[str, ...] = ()
    inspections: str | None = None
    as_of: object = None
    date_order: str | None = None
    decimal: str | None = None
    allow_negative: bool = False


def request_for(
    *,
    ignore: object,
    conditions: object,
    failure_code: object,
    survivor_code: object,
    inspections: str | None,
    as_of: object,
    date_order: str | None,
    allow_negative: bool,
    decimal: str | None = None,
    **columns: ColumnName,
) -> Request:
    """A reader's options, checked. `columns` names the column for each role."""
    return Request(
        {role: str(name) for role, name in columns.items() if name is not None},
        listed("ignore", ignore),
        listed("conditions", conditions),
        failure_code,
        listed("survivor_code", survivor_code),
        choice("inspections", inspections, INSPECTIONS),
        as_of,
        choice("date_order", date_order, DATE_ORDERS),
        decimal,
        allow_negative,
    )


def choice(option: str, word: str | None, choices: Iterable[str]) -> str | None:
    return None if word is None else one_of(option, word, choices)


def listed(option: str, names: object) -> tuple[str, ...]:
    if isinstance(names, str | int):
        return (str(names),)
    if names is None:
        return ()
    if isinstance(names, Mapping) or not isinstance(names, Iterable):
        raise DataError(f"{option} must be a name or a list of names, not {names!r:.60}.")
    return tuple(dict.fromkeys(map(str, names)))
