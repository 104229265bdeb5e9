"""Commands that need no data: simulating tests, planning them, and studying estimators."""

import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

import lifetest as lt
from lifetest.analysis.planning.evaluate import USUAL_CRITERIA
from lifetest.analysis.study.results import estimates_as_csv
from lifetest.analysis.study.store import OUTPUTS, name_missing_plugins
from lifetest.cli import options
from lifetest.cli.figures import write_figures
from lifetest.cli.output import progress_bar, show
from lifetest.core.files import as_json, decode, read_bytes, write_atomically
from lifetest.io.spreadsheets.writing import as_workbook
from lifetest.io.storage import document_of, tables_of


def simulate(
    distribution: options.Member,
    scheme: Annotated[str, Option(help="How to run the test, such as 'type2(n=20, failures=8)'.")],
    seed: options.Seed = None,
    out: Annotated[Path | None, Option(help="Write here; a .json file keeps the scheme.")] = None,
    json: options.Json = False,
) -> None:
    """Simulate one life test and print its record as CSV."""
    sample = lt.scheme(scheme).simulate(distribution, seed)
    json = json or (out is not None and out.suffix.lower() == ".json")
    text = as_json(sample.to_dict()) if json else sample.summary().to_csv()
    if out is None:
        print(text, end="")
    else:
        write_atomically(out, text)


def plan(
    distribution: options.Member,
    n: Annotated[int | None, Option("--n", "-n", help="The number of units.")] = None,
    failures: Annotated[int | None, Option("--failures", "-m", help="The failures to see.")] = None,
    criterion: Annotated[str, Option(help="What to optimise: {criterion}.")] = "det_covariance",
    max_duration: Annotated[float | None, Option(help="A cap on the expected duration.")] = None,
    search: Annotated[str, Option(help="auto, exhaustive or heuristic.")] = "auto",
    scheme: Annotated[str | None, Option(help="Evaluate this plan instead of searching.")] = None,
    known: Annotated[list[str] | None, Option(help="A parameter that needs no estimate.")] = None,
    priors: Annotated[
        list[str] | None,
        Option("--prior", metavar="NAME=SPEC", help="Average over this. Repeatable."),
    ] = None,
    time: Annotated[float | None, Option(help="The test stops then at the latest.")] = None,
    cost: Annotated[
        list[str] | None,
        Option(metavar="NAME=PRICE", help="Of a unit, a failure or time. Repeatable."),
    ] = None,
    budget: Annotated[float | None, Option(help="A cap on the expected cost.")] = None,
    json: options.Json = False,
    form: options.Format = "text",
) -> None:
    """Find the best progressive removals, or evaluate a plan."""
    result: lt.PlanValue | lt.OptimalPlan
    if scheme and n is None and failures is None and max_duration is None:
        result = lt.evaluate_plan(distribution, scheme, known=known or ())
        table = result.summary(dict.fromkeys([*USUAL_CRITERIA, lt.criterion(criterion).spec]))
    elif not scheme and (budget is not None or (n is not None and failures is not None)):
        beliefs, prices = (
            {k: options.number_or_text(v) for k, v in options.assignments(*given).items()} or None
            for given in (("--prior", priors), ("--cost", cost))
        )
        more: dict[str, Any] = {"max_duration": max_duration, "search": search, "time": time}
        more |= {"known": known or (), "priors": beliefs, "cost": prices, "budget": budget}
        with progress_bar("Searching") as progress:
            result = lt.optimal_plan(
                distribution, n, failures, criterion, progress=progress, **more
            )
        table = result.summary()
    else:
        raise lt.SpecError(
            "Give --n and --failures to search, or else --scheme to evaluate a plan."
        )
    show([table], form, document_of(result) if json else None)


def study(
    file: Annotated[Path, Argument(help="The study's TOML file.")],
    out: Annotated[Path, Option(help="The folder for results. Running again resumes in it.")],
    workers: Annotated[int | None, Option(help="Local processes; one per core by default.")] = None,
    scheduler: Annotated[str | None, Option(help="The address of a Dask scheduler.")] = None,
    replications: Annotated[int | None, Option(help="Use this many, for a trial run.")] = None,
    metrics: Annotated[
        list[str] | None,
        Option("--metric", help="Add one of {metric}. Repeatable; finished work is not run again."),
    ] = None,
    estimates: Annotated[bool, Option("--estimates", help="Also write estimates.csv.")] = False,
    form: options.Format = "text",
    report: options.Report = None,
    xlsx: options.Xlsx = None,
) -> None:
    """Run a Monte Carlo study."""
    options.refuse_overwriting(report, file, *(out / name for name in ("study.json", *OUTPUTS)))
    try:
        definition = lt.Study.read(file, replications=replications, metrics=metrics or ())
    except lt.SpecError:
        name_missing_plugins(out)  # a better message than "unknown name", if the folder has one
        raise
    try:
        with progress_bar("Running") as progress:
            results = definition.run(out, workers=workers, scheduler=scheduler, progress=progress)
    except KeyboardInterrupt:
        print("Interrupted. Finished blocks are kept; the same command resumes.", file=sys.stderr)
        raise Exit(130) from None
    if estimates:
        write_atomically(out / "estimates.csv", estimates_as_csv(results))
    if xlsx:
        write_atomically(xlsx, as_workbook(tables_of(results)))
    sources = {str(file): decode(read_bytes(file))} if report else {}
    write_figures(results, None, report, None, {}, results.tables(), sources=sources)
    show(results.tables(numbers=form == "csv"), form)


COMMANDS = (simulate, plan, study)
