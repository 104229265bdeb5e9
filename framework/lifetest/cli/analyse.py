"""Commands that analyse a sample."""

from typing import Annotated

import typer
from typer import Option

import lifetest as lt
from lifetest.cli import options
from lifetest.cli.output import show
from lifetest.inference.results import document


@options.reads_data
def fit(
    sample: lt.Sample,
    distribution: options.Family,
    at: options.At = None,
    quantities: options.Quantities = None,
    fixed: options.Fixed = None,
    interval: Annotated[str, Option(help="transformed, wald or profile.")] = "transformed",
    level: options.Level = 0.95,
    json: options.Json = False,
    form: options.Format = "text",
) -> None:
    """Fit a family to a sample."""
    result = lt.fit(sample, distribution, fixed=options.fixed_values(fixed))
    table = result.summary(quantities or (), at=at or (), level=level, method=interval)
    stored = result.to_dict() | document("fit", summary=table.rows) if json else None
    show([table], form, stored)
    raise typer.Exit(result.status != "converged")


COMMANDS = (fit,)
