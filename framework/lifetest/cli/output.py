"""How commands print."""

import secrets
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import attrs

from lifetest.core.files import as_json, write_atomically
from lifetest.core.tables.table import Table
from lifetest.errors import one_of
from lifetest.io.spreadsheets.writing import as_workbook

_WRITERS: dict[str, Callable[[Table], str]] = {
    "text": lambda table: f"{table}\n",
    "csv": Table.to_csv,
    "markdown": Table.to_markdown,
    "latex": Table.to_latex,
}


@attrs.define
class Run:
    """What a report needs to know about the command under way."""

    arguments: list[str]
    warnings: list[str] = attrs.Factory(list)


# `main` sets it. Typer calls a command with its options alone, so no argument carries this down to
# `seed_for` and to the report.
RUN: ContextVar[Run] = ContextVar("run")


def known_format(form: str) -> str:
    return one_of("format", form, _WRITERS)


def seed_for(seed: int | None) -> int:
    """The seed given, or a fresh one that is noted, so that a reported run can be repeated."""
    if seed is None:
        seed = secrets.randbelow(10**9)
        RUN.get().arguments += ["--seed", str(seed)]
    return seed


def show(
    tables: list[Table],
    form: str = "text",
    document: dict[str, Any] | None = None,
    xlsx: Path | None = None,
) -> None:
    """Print the JSON document if there is one, and otherwise the tables."""
    if xlsx:
        write_atomically(xlsx, as_workbook(tables))
    print(as_json(document) if document else "\n".join(map(_WRITERS[form], tables)), end="")


@contextmanager
def progress_bar(description: str) -> Iterator[Callable[[float], None] | None]:
    """A function to call with the share done. The bar shows only in a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich import progress
    from rich.console import Console

    with progress.Progress(
        progress.TextColumn(description),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
        progress.TextColumn("left"),
        console=Console(stderr=True),
        transient=True,
    ) as bar:
        task = bar.add_task(description, total=1.0)
        yield lambda done: bar.update(task, completed=done)
