"""How commands print."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from lifetest.errors import one_of
from lifetest.io.files import as_json
from lifetest.table import Table

_WRITERS: dict[str, Callable[[Table], str]] = {
    "text": lambda table: f"{table}\n",
    "csv": Table.to_csv,
    "markdown": Table.to_markdown,
    "latex": Table.to_latex,
}


def writer(form: str) -> Callable[[Table], str]:
    return _WRITERS[one_of("format", form, _WRITERS)]


def show(tables: list[Table], form: str = "text", document: dict[str, Any] | None = None) -> None:
    """Print the JSON document if there is one, and otherwise the tables."""
    print(as_json(document) if document else "\n".join(map(writer(form), tables)), end="")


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
