"""Commands for plugins and their authors."""

import inspect
from typing import Annotated

from typer import Argument

import lifetest as lt
from lifetest.cli.output import show


def plugins(
    kind: Annotated[str | None, Argument(help="Only this kind, such as scheme or dataset.")] = None,
) -> None:
    """List the components, with their arguments and providers."""
    table = lt.plugins(kind)
    credits = [
        f"{dataset.name}: {inspect.getdoc(dataset)} {dataset.credit}"
        for dataset in lt.components(kind)
        if kind and issubclass(dataset, lt.Dataset)
    ]
    show([lt.Table(table.rows, notes=credits)])
    if table.notes:
        raise lt.PluginError(" ".join(table.notes))


COMMANDS = (plugins,)
