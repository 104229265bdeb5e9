"""What the user has said about a table."""

import datetime
import inspect
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import wraps
from numbers import Real
from typing import Annotated, Any, NamedTuple, TypedDict

import numpy as np

from lifetest.contracts.reader import Reader
from lifetest.core.specs.component import F
from lifetest.errors import DataError, one_of
from lifetest.io.moments import DATE_ORDERS

ColumnName = str | int | None

INSPECTIONS = ("repeated", "once", "none")


class Request(NamedTuple):
    named: Mapping[str, str]  # the column given for each role
    ignore: tuple[str, ...] = ()
    conditions: tuple[str, ...] = ()
    failure_codes: tuple[str, ...] = ()
    survivor_codes: tuple[str, ...] = ()
    inspections: str | None = None
    as_of: object = None
    date_order: str | None = None
    decimal: str | None = None
    allow_negative: bool = False
    stack: str | None = None
    cumulative: bool | None = None


class Option(NamedTuple):
    """How an option is offered, in Python and on the command line."""

    help: str
    default: Any = None
    flag: str = ""  # where it is not the option's own name
    metavar: str | None = None
    is_repeatable: bool = False


def _column(role: str) -> Option:
    return Option(f"The heading or number of the column of {role}.", metavar="COLUMN")


class Columns(TypedDict, total=False):
    time: Annotated[ColumnName, _column("times")]
    failed: Annotated[ColumnName, _column("numbers failed")]
    removed: Annotated[ColumnName, _column("numbers removed")]
    status: Annotated[ColumnName, _column("each unit's status")]
    quantity: Annotated[ColumnName, _column("numbers of units")]
    lower: Annotated[ColumnName, _column("times last seen working")]
    upper: Annotated[ColumnName, _column("times found failed")]
    entry: Annotated[ColumnName, _column("ages at late entry")]
    duration: Annotated[ColumnName, _column("times watched after the entry")]
    cutoff: Annotated[ColumnName, _column("ages of right truncation")]
    cause: Annotated[ColumnName, _column("failure modes")]
    at_risk: Annotated[ColumnName, _column("units still on test")]
    suspensions: Annotated[ColumnName, _column("survivors' times")]
    start: Annotated[ColumnName, _column("dates at which lives began")]
    end: Annotated[ColumnName, _column("dates at which lives ended")]


class TableOptions(Columns, total=False):
    conditions: Annotated[
        Sequence[str] | str | Mapping[str, Any] | None,
        Option(
            "A column to carry as a condition, or NAME=VALUE for all units. Repeatable.",
            (),
            "--condition",
            "COLUMN",
            True,
        ),
    ]
    stack: Annotated[
        str | None, Option("Each column of times is a level of this condition.", metavar="NAME")
    ]
    ignore: Annotated[
        Sequence[str | int] | str,
        Option("A column to pass over. Repeatable.", (), is_repeatable=True),
    ]
    failure_code: Annotated[
        object, Option("The status that means a failure, or several with commas.")
    ]
    survivor_code: Annotated[
        Sequence[str | int] | str | int | None,
        Option("A status that means no failure. Repeatable.", is_repeatable=True),
    ]
    inspections: Annotated[
        str | None, Option("If the times are of inspections: repeated, once or none.")
    ]
    cumulative: Annotated[
        str | bool | None, Option("Whether counts of failures are running totals: yes or no.")
    ]
    as_of: Annotated[
        str | datetime.date | None,
        Option("When the data were drawn, for running units.", metavar="DATE"),
    ]
    date_order: Annotated[str | None, Option("dmy, mdy or ymd.")]
    allow_negative: Annotated[bool, Option("Accept values below 0, as for a normal.", False)]


class FileOptions(TableOptions, total=False):
    as_list: Annotated[bool, Option("Every number in the file is a time.", False, "--list")]
    decimal: Annotated[str | None, Option("The decimal mark: . or ,")]
    separator: Annotated[str | None, Option("A character, tab or space.")]
    encoding: Annotated[str | None, Option("Such as utf-8 or cp1251.")]
    sheet: Annotated[str | int | None, Option("The name or number of a workbook's sheet.")]
    reader: Annotated[
        Reader | type[Reader] | str | None,
        Option("Read the file by this, whatever its suffix: {reader}.", metavar="NAME"),
    ]


def options_in(kind: type) -> dict[str, Option]:
    return {name: hint.__metadata__[0] for name, hint in kind.__annotations__.items()}


def flag_of(name: str) -> str:
    return options_in(FileOptions)[name].flag or f"--{name.replace('_', '-')}"


def set_in(options: Mapping[str, Any]) -> list[str]:
    """The options that say something. The command line passes every one, set or not."""

    def is_set(name: str, option: Option) -> bool:
        value = options.get(name)
        if option.default is False or isinstance(value, Mapping):
            return bool(value)
        return bool(listed(name, value)) if option.is_repeatable else value is not None

    return [name for name, option in options_in(FileOptions).items() if is_set(name, option)]


def takes(kind: type) -> Callable[[F], F]:
    """Spell a reader's `**options` out in its signature, and refuse any others."""

    def decorate(reader: F) -> F:
        signature, hints = inspect.signature(reader), kind.__annotations__
        *own, _ = signature.parameters.values()
        own += [
            inspect.Parameter(
                name,
                inspect.Parameter.KEYWORD_ONLY,
                default=option.default,
                annotation=re.sub(
                    r"\b[a-z.]+\.", "", inspect.formatannotation(hints[name].__origin__)
                ),
            )
            for name, option in options_in(kind).items()
        ]

        @wraps(reader)
        def checked(*args: Any, **options: Any) -> Any:
            checked.__signature__.bind(*args, **options)  # type: ignore[attr-defined]
            return reader(*args, **options)

        checked.__signature__ = signature.replace(parameters=own)  # type: ignore[attr-defined]
        return checked  # type: ignore[return-value]

    return decorate


def request_for(options: Mapping[str, Any]) -> Request:
    """A reader's options, checked."""
    given = options.get
    conditions, cumulative = given("conditions"), given("cumulative")
    if isinstance(conditions, Mapping):
        conditions = [f"{name}={getattr(own, 'spec', own)}" for name, own in conditions.items()]
    if isinstance(cumulative, str):
        cumulative = one_of("cumulative", cumulative, ("yes", "no")) == "yes"
    return Request(
        {role: str(given(role)) for role in options_in(Columns) if given(role) is not None},
        listed("ignore", given("ignore")),
        listed("conditions", conditions),
        listed("failure_code", given("failure_code")),
        listed("survivor_code", given("survivor_code")),
        choice("inspections", given("inspections"), INSPECTIONS),
        given("as_of"),
        choice("date_order", given("date_order"), DATE_ORDERS),
        given("decimal"),
        given("allow_negative", False),
        given("stack"),
        cumulative,
    )


def choice(option: str, word: str | None, choices: Iterable[str]) -> str | None:
    return None if word is None else one_of(option, word, choices)


def listed(option: str, names: object) -> tuple[str, ...]:
    if isinstance(names, str | Real | np.bool_):
        return (str(names),)
    if names is None:
        return ()
    if isinstance(names, Mapping) or not isinstance(names, Iterable):
        raise DataError(f"{option} must be a name or a list of names, not {names!r:.60}.")
    return tuple(dict.fromkeys(map(str, names)))
