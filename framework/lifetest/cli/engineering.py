"""Commands for forecasts and for sizing a test."""

from pathlib import Path
from typing import Annotated

from typer import Option

import lifetest as lt
from lifetest.cli import options
from lifetest.cli.figures import write_figures
from lifetest.cli.output import show
from lifetest.io.storage import document_of


@options.reads_data
def forecast(
    sample: lt.Sample,
    horizon: Annotated[float, Option(help="How much longer each survivor runs.")],
    distribution: options.Family = "weibull",
    periods: Annotated[int, Option(help="Cut the horizon into so many periods.")] = 1,
    until_age: Annotated[float | None, Option(help="The age at which the warranty ends.")] = None,
    fixed: options.Fixed = None,
    level: options.Level = 0.95,
    seed: Annotated[int | None, Option(hidden=True)] = None,
    json: options.Json = False,
    form: options.Format = "text",
    cost: Annotated[float | None, Option(help="The cost of each failure or return.")] = None,
    plot: Annotated[Path | None, Option(help="Draw the forecast: .png, .svg or .pdf.")] = None,
    report: options.Report = None,
    title: options.Title = None,
    author: options.Author = None,
    xlsx: options.Xlsx = None,
) -> None:
    """Forecast the failures to come among the survivors, or the returns from a warranty table."""
    fit = lt.fit(sample, distribution, fixed=options.fixed_values(fixed))
    limit = float("inf") if until_age is None else until_age
    result = lt.forecast(fit, horizon, periods, until_age=limit, cost=cost)
    table = result.summary(level=level)
    write_figures(result, plot, report, title, {"level": level}, None, author=author)
    show([table], form, document_of(table) | result.to_dict() if json else None, xlsx)


def mtbf(
    time: Annotated[
        float, Option("--hours", "--time", help="The total, or with --units each one's.")
    ],
    failures: Annotated[int, Option(help="How many failed.")] = 0,
    units: Annotated[int, Option("--units", "-n", min=1, help="How many ran for that time.")] = 1,
    acceleration: Annotated[float, Option(help="The acceleration factor of the test.")] = 1,
    stopped_at: Annotated[str, Option(help="time (2r + 2 degrees) or failure (2r).")] = "time",
    one_sided: Annotated[bool, Option("--one-sided", help="Only the cautious limits.")] = False,
    level: options.Level = 0.95,
    json: options.Json = False,
    form: options.Format = "text",
) -> None:
    """Give χ² limits on the MTBF and FIT, from total hours and failures."""
    result = lt.mtbf(time * units, failures, acceleration=acceleration, stopped_at=stopped_at)
    table = result.summary(level=level, one_sided=one_sided)
    show([table], form, document_of(table) if json else None)


def demonstrate(
    reliability: Annotated[float | None, Option(help="To be shown, such as 0.9.")] = None,
    confidence: Annotated[float | None, Option(help="Such as 0.9.")] = None,
    units: Annotated[int | None, Option("--units", "-n", help="The number on test.")] = None,
    mission: Annotated[float | None, Option(help="The time for which it must hold.")] = None,
    duration: Annotated[float | None, Option(help="How long each unit is tested.")] = None,
    failures: Annotated[int, Option(help="The most that still pass.")] = 0,
    shape: Annotated[
        str | None, Option("--shape", "--beta", help="The Weibull shape, or a distribution.")
    ] = None,
    mean: Annotated[float | None, Option("--mean", "--mttf", help="A mean life to show.")] = None,
    true: Annotated[
        str | None, Option(help="For the chance of passing: a reliability, a mean life, or a spec.")
    ] = None,
    good: Annotated[float | None, Option(help="A true value that should pass.")] = None,
    chance: Annotated[float | None, Option(help="How surely it should, such as 0.95.")] = None,
    curve: Annotated[bool, Option("--curve", help="Add the operating characteristic.")] = False,
    plot: Annotated[Path | None, Option(help="Draw that here: .png, .svg or .pdf.")] = None,
    json: options.Json = False,
    form: options.Format = "text",
) -> None:
    """Plan a demonstration test. Leave out the units, duration, confidence or reliability."""
    plan = lt.demonstration(
        reliability=reliability,
        confidence=confidence,
        units=units,
        mission=mission,
        duration=duration,
        failures=failures,
        shape=None if shape is None else options.number_or_text(shape),
        mean=mean,
        good=good,
        chance=chance,
    )
    table = plan.summary()
    if true is not None:
        truth = options.number_or_text(true)
        if isinstance(truth, str):
            kind = "life"
            passing = plan.chance_of_passing(truth)
        elif truth < 1:
            kind = "reliability"
            passing = plan.chance_of_passing(reliability=truth)
        else:
            kind = "mean"
            passing = plan.chance_of_passing(mean=truth)
        row = table.rows[0] | {"chance_of_passing": passing}
        notes = [*table.notes[:-1], f"The chance of passing is for a true {kind} of {true}."]
        table = lt.Table([row], table.title, notes)
    extra = plan.to_dict() | table.rows[0]
    if plot:
        lt.plot.save(lt.plot.operating_characteristic(plan), plot)
    tables = [table, plan.operating_characteristic()] if curve else [table]
    show(tables, form, document_of(table) | extra if json else None)


def size(
    distribution: options.Member,
    quantity: Annotated[str, Option("--estimate", "-e", help="Such as B10.")],
    factor: Annotated[float, Option(help="How far the limits may lie: 1.2 is about ±20%.")],
    time: Annotated[float | None, Option(help="When the test stops.")] = None,
    share: Annotated[float | None, Option(help="Or the share failed at which it stops.")] = None,
    known: Annotated[list[str] | None, Option(help="A parameter that needs no estimate.")] = None,
    level: options.Level = 0.95,
    json: options.Json = False,
    form: options.Format = "text",
) -> None:
    """Find the number of units for a wanted precision."""
    result = lt.sample_size(
        distribution, quantity, factor, time=time, share=share, level=level, known=known or ()
    )
    show([result.summary()], form, document_of(result) if json else None)


COMMANDS = (forecast, mtbf, demonstrate, size)
