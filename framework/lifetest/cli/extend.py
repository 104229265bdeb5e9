"""Commands for plugins and their authors."""

import inspect
import shlex
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

import lifetest as lt
from lifetest.cli import options
from lifetest.cli.output import progress_bar, seed_for, show
from lifetest.cli.quantities import quantities
from lifetest.registry import KINDS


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


def check(
    name: Annotated[str, Argument(help="A component's name, or a spec such as 'chen(1, 0.5)'.")],
    kind: Annotated[str | None, Option(help="Where kinds share a name, check only this.")] = None,
) -> None:
    """Check that a component keeps its contract. The exit status is 1 if it does not."""
    from lifetest.testing.runner import report

    table = report(name, kind)
    show([table])
    raise Exit(int(bool(table.notes)))


def laws(
    minutes: Annotated[float, Option(min=0.001, help="How long to go on.")] = 1,
    seed: options.Seed = None,
    law: Annotated[list[str] | None, Option(help="Only laws with this word. Repeatable.")] = None,
) -> None:
    """Try the laws on fresh combinations of all components. The exit status is 1 if one breaks."""
    from lifetest.testing.laws.book import LAWS
    from lifetest.testing.laws.search import search

    chosen = [check for check in LAWS if any(word in check.__name__ for word in law or [""])]
    if not chosen:
        raise lt.SpecError(
            f"No law has that word. Choose from: {', '.join(check.__name__ for check in LAWS)}."
        )
    with progress_bar("Trying laws") as progress:
        outcome = search(60 * minutes, seed_for(seed) or 0, chosen, progress)
    show([outcome.table()])
    raise Exit(1 if outcome.failures else 0)


def new(
    name: Annotated[str, Argument(help="The component's name, such as burr_xii.")],
    kind: Annotated[str, Option(help=f"One of {', '.join(KINDS)}.")] = "distribution",
    out: Annotated[Path, Option(help="Where to put the package's folder.")] = Path(),
) -> None:
    """Write a plugin package that installs and passes its checks."""
    from lifetest.testing.scaffold import new_plugin

    folder = new_plugin(name, kind, out)
    print(f"Wrote {folder}. Put your formula in it, then:\n")
    print(f"    pip install -e {shlex.quote(str(folder.resolve()))}\n    lifetest check {name}")


COMMANDS = (plugins, quantities, check, laws, new)
