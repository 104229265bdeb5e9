"""The command that compares families and tests their fit."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

import lifetest as lt
from lifetest.analysis.comparing.compare import BAYESIAN, without_empty_columns
from lifetest.cli import options
from lifetest.cli.figures import write_figures
from lifetest.cli.output import seed_for, show
from lifetest.core.specs.spec import split_at_commas
from lifetest.inference.fitting.problem import ESTIMATED
from lifetest.io.storage import document_of


@options.reads_data
def compare(
    sample: lt.Sample,
    distributions: Annotated[
        list[str] | None,
        Option("--distribution", "-d", help="Families with commas, or the set engineering."),
    ] = None,
    method: options.Method = "mle",
    by: Annotated[
        str,
        Option(help="Rank by aic, bic, aicc, hqic, loglik, dic, log_evidence, {statistic}."),
    ] = "aic",
    statistics: Annotated[
        list[str] | None,
        Option("--statistic", help="Statistics to tabulate, with commas: {statistic}."),
    ] = None,
    bootstrap: Annotated[int, Option(min=0, metavar="N", help="Add p-values from N refits.")] = 0,
    seed: options.Seed = None,
    json: options.Json = False,
    form: options.Format = "text",
    report: options.Report = None,
    title: options.Title = None,
    author: options.Author = None,
    xlsx: options.Xlsx = None,
    plot: Annotated[
        Path | None, Option(help="Draw each on its own paper: .png, .svg, .pdf.")
    ] = None,
) -> None:
    """Rank families on one sample."""
    names = options.specs_in(distributions or [])
    seed = seed_for(seed) if bootstrap or by in BAYESIAN else seed
    tests = [spec for spec in split_at_commas(",".join(statistics or [])) if spec]
    table = lt.compare(
        sample,
        names or None,
        method,
        by=by,
        statistics=tests or None,
        replications=bootstrap,
        seed=seed,
    )
    write_figures(table, plot, report, title, {}, [table], author=author)
    show(
        [without_empty_columns(table) if form == "text" else table],
        form,
        document_of(table) if json else None,
        xlsx,
    )
    raise typer.Exit(int(not {*ESTIMATED, "ok", "poor"} & set(table["status"])))


COMMANDS = (compare,)
