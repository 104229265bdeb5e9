"""What the user has said about a table."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from lifetest.errors import DataError

ColumnName = str | int | None


class Request(NamedTuple):
    named: Mapping[str, str]  # the column given for each role
    ignore: tuple[str, ...] = ()
    conditions: tuple[str, ...] = ()
    failure_code: object = None
    survivor_code: object = None
    inspections: str | None = None
    as_of: object = None
    date_order: str | None = None
    decimal: str | None = None
    allow_negative: bool = False


def named_columns(**columns: ColumnName) -> dict[str, str]:
    return {role: str(name) for role, name in columns.items() if name is not None}


def listed_columns(option: str, names: object) -> tuple[str, ...]:
    if isinstance(names, str | int):
        return (str(names),)
    if names is None:
        return ()
    if isinstance(names, Mapping) or not isinstance(names, Iterable):
        raise DataError(f"{option} must list the headings of columns, such as ['temperature'].")
    return tuple(dict.fromkeys(map(str, names)))
