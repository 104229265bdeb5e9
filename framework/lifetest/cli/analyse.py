"""Commands that analyse a sample."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import attrs
import numpy as np
import typer
from typer import Option

import lifetest as lt
from lifetest.cli import options
from lifetest.cli.figures import write_figures
from lifetest.cli.output import progress_bar, seed_for, show
from lifetest.contracts.interval import serves
from lifetest.core.families.traits import conditions_of
from lifetest.core.records.coded import label_of
from lifetest.core.records.sample import notes_on
from lifetest.errors import muted, warn
from lifetest.inference.bayes.posterior import posteriors_of
from lifetest.inference.fitting.fit import cautions_of, fits_of
from lifetest.inference.fitting.intervals.unfailed import has_zero_failure_bound
from lifetest.inference.fitting.problem import ESTIMATED
from lifetest.inference.results.choice import (
    CAREFUL,
    EQUAL_TAILED,
    PERCENTILE,
    QUICK,
    SHORTEST,
    interval_method,
)
from lifetest.inference.results.documents import document
from lifetest.inference.results.life_tables import methods_of_rows
from lifetest.inference.results.protocol import SIDES, Inference, uncertainty_of
from lifetest.io.storage import document_of

_MOST_LISTED = 100

Priors = Annotated[
    list[str] | None,
    Option("--prior", metavar="NAME=SPEC", help="Such as 'shape=gamma(2, 1)'. Repeatable."),
]
Sampler = Annotated[
    str | None,
    Option(help="One of {sampler}. The default is mh."),
]


def _marked_if_unnamed(context: typer.Context, interval: str) -> str:
    """A posterior's --interval, as the default if the user did not give it."""
    source = context.get_parameter_source("interval")
    return SHORTEST if source and source.name == "DEFAULT" else interval


@options.reads_data
def fit(
    sample: lt.Sample,
    distribution: options.Family,
    at: options.At = None,
    quantities: options.Quantities = None,
    under: options.Conditions = None,
    group: Annotated[
        str | None,
        Option("--by", metavar="COLUMN", help="Fit each group, and test if they differ."),
    ] = None,
    method: options.Method = "mle",
    fixed: options.Fixed = None,
    interval: Annotated[
        str | None,
        Option(help="The interval method of the fit, or of its bootstrap: {interval}."),
    ] = None,
    bound: Annotated[
        str | None, Option(metavar="lower|upper", help="One-sided limits, corrected by default.")
    ] = None,
    level: options.Level = 0.95,
    bootstrap: Annotated[int, Option(min=0, metavar="N", help="Also bootstrap N refits.")] = 0,
    seed: options.Seed = None,
    json: options.Json = False,
    form: options.Format = "text",
    plot: options.Plot = None,
    report: options.Report = None,
    title: options.Title = None,
    author: options.Author = None,
    xlsx: options.Xlsx = None,
    percentiles: options.Percentiles = False,
    reliabilities: options.Reliabilities = False,
) -> None:
    """Fit a family to a sample."""
    kinds = ("fit", "bootstrap") if bootstrap else ("fit",)
    of_fit = _if_it_serves("fit", interval, kinds)
    of_table = of_fit or (CAREFUL if bound else QUICK)
    asked: dict[str, Any] = {"quantities": quantities or (), "at": at or (), "level": level}
    shown: dict[str, Any] = asked | {"side": bound, "method": of_fit or CAREFUL}
    if group:
        if bootstrap or method != "mle":
            raise lt.SpecError("--by fits by maximum likelihood, with no --method or --bootstrap.")
        groups = lt.fit_by(sample, distribution, group, fixed=options.fixed_values(fixed))
        tables = [groups.summary(**shown, under=options.conditions(under)), groups.tests()]
        write_figures(groups, plot, report, title, shown, tables, author=author)
        for name, group_fit in groups.fits.items():
            lives = _life_tables(options.under(group_fit, under), percentiles, reliabilities, shown)
            tables += [attrs.evolve(t, title=f"{label_of(name)}: {t.title}") for t in lives]
        show(tables, form, document_of(tables[0]) | groups.to_dict() if json else None, xlsx)
        has_estimate = any(group_fit.status in ESTIMATED for group_fit in groups.fits.values())
        raise typer.Exit(0 if has_estimate else 1)
    result = lt.Fit(
        lt.fit_many([sample], distribution, method, fixed=options.fixed_values(fixed), seed=seed)
    )
    needs_estimate = interval_method(of_table).needs_estimate
    is_unfailed = has_zero_failure_bound(fits_of(result).problem)[0]
    with muted():
        is_bounded = is_unfailed and not needs_estimate and _has_limits(result, of_table)
    if result.status not in ESTIMATED and not is_bounded:
        warn(result.message, lt.NoMaximumWarning)
    for caution in cautions_of(result):
        warn(caution)
    use = options.under(result, under)
    tabulate = partial(use.bounds, side=bound) if bound else use.summary
    tables = [tabulate(**asked, method=of_table)]
    extra: dict[str, Any] = {"summary": tables[0].rows}
    methods = {"summary": methods_of_rows(tables[0], result, bound, of_table)}
    if (plot or report) and not (of_fit or bound) and result.status in ESTIMATED:
        of_figures = uncertainty_of(use).for_figures(CAREFUL)
        if of_figures is CAREFUL:
            other = use.summary(**asked, method=CAREFUL)
            names = methods_of_rows(other, result, None, CAREFUL)
            tables[0] = _with_other_limits(tables[0], other, names)
    if bootstrap and result.status in ESTIMATED:
        with progress_bar("Refitting") as progress:
            boot = lt.bootstrap(result, bootstrap, seed_for(seed), progress=progress)
        way = _if_it_serves("bootstrap", interval, kinds) or PERCENTILE
        tables.append(options.under(boot, under).summary(**asked, method=way))
        counts = {name: getattr(boot, name) for name in ("replications", "no_maximum", "failed")}
        extra["bootstrap"] = counts | {"summary": tables[1].rows}
        methods["bootstrap"] = [
            row.get("method", interval_method(way).wording) for row in tables[1]
        ]
    write_figures(use, plot, report, title, shown, None, tables[1:], author=author)
    here = shown | {"method": of_table}
    lives = _life_tables(use, percentiles, reliabilities, here)
    tables += lives
    extra |= {_key_of(table): table.rows for table in lives}
    methods |= {_key_of(table): methods_of_rows(table, result, bound, of_table) for table in lives}
    extra["interval_methods"] = methods
    show(tables, form, document("fit", **extra) | result.to_dict() if json else None, xlsx)
    raise typer.Exit(int(result.status not in ESTIMATED and not is_bounded))


@options.reads_data
def bayes(
    sample: lt.Sample,
    distribution: options.Family,
    priors: Priors = None,
    sampler: Sampler = None,
    likelihood: Annotated[str, Option(help="mps builds on the product of spacings.")] = "mle",
    losses: Annotated[
        list[str] | None,
        Option(
            "--loss", help="Also estimate under a loss, as in 'linex(c=1)': {loss}. Repeatable."
        ),
    ] = None,
    at: options.At = None,
    quantities: options.Quantities = None,
    under: options.Conditions = None,
    fixed: options.Fixed = None,
    interval: Annotated[
        str, Option(help="The interval method: {interval}.", callback=_marked_if_unnamed)
    ] = "hpd",
    level: options.Level = 0.95,
    seed: options.Seed = None,
    json: options.Json = False,
    form: options.Format = "text",
    plot: options.Plot = None,
    report: options.Report = None,
    title: options.Title = None,
    author: options.Author = None,
    xlsx: options.Xlsx = None,
    percentiles: options.Percentiles = False,
    reliabilities: options.Reliabilities = False,
) -> None:
    """Draw from a posterior and summarise it."""
    rules = [lt.loss(loss) for loss in losses or ()]
    is_named = interval is not SHORTEST
    post = _posterior(sample, distribution, priors, sampler, fixed, seed, likelihood)
    wanted = quantities or ()
    times = at or ()
    use = options.under(post, under)
    tables = [use.summary(wanted, at=times, level=level, method=interval)]
    if rules:
        tables.append(use.estimates(rules, wanted, at=times))
    extra: dict[str, Any] = dict(
        zip(("summary", "estimates"), (table.rows for table in tables), strict=False)
    )
    of_figures = interval if is_named else EQUAL_TAILED
    shown = {"quantities": wanted, "at": times, "level": level, "method": of_figures}
    has_draws = posteriors_of(post).approximated is None
    write_figures(
        use,
        plot,
        report,
        title,
        shown,
        None if has_draws else tables[:1],
        tables[1:],
        author=author,
    )
    if (plot or report) and has_draws and not is_named:
        other = use.summary(wanted, at=times, level=level, method=EQUAL_TAILED)
        tables[0] = _with_other_limits(tables[0], other, ["equal-tailed"] * len(other))
    lives = _life_tables(use, percentiles, reliabilities, shown)
    tables += lives
    extra |= {_key_of(table): table.rows for table in lives}
    methods = {"summary": methods_of_rows(tables[0], post, None, interval)}
    methods |= {_key_of(table): methods_of_rows(table, post, None, of_figures) for table in lives}
    extra |= {"interval_method": interval_method(interval).spec, "interval_methods": methods}
    show(tables, form, document("posterior", **post.to_dict() | extra) if json else None, xlsx)
    raise typer.Exit(int(post.status in ("improper", "failed")))


@options.reads_data
def predict(
    sample: lt.Sample,
    distribution: options.Family,
    rank: Annotated[int | None, Option(help="Which failure to predict; 1 by default.")] = None,
    size: Annotated[int | None, Option(help="Among how many units; 1 by default.")] = None,
    alive_at: Annotated[float | None, Option(help="When they were last seen; 0 if new.")] = None,
    under: options.Conditions = None,
    plug_in: Annotated[bool, Option("--plug-in", help="Use the MLE, not a posterior.")] = False,
    every: Annotated[
        bool, Option("--all", help="List every withdrawn unit, however many.")
    ] = False,
    priors: Priors = None,
    sampler: Sampler = None,
    fixed: options.Fixed = None,
    level: options.Level = 0.95,
    seed: options.Seed = None,
    json: options.Json = False,
    form: options.Format = "text",
) -> None:
    """Predict a failure or, by default, the failures of all the units that the test withdrew."""
    source: lt.Fit | lt.Posterior
    if not plug_in:
        source = _posterior(sample, distribution, priors, sampler, fixed, seed)
    elif priors or sampler:
        raise lt.SpecError("--plug-in uses no posterior, so it takes no --prior or --sampler.")
    else:
        source = lt.fit(sample, distribution, fixed=options.fixed_values(fixed))
    given: dict[str, Any] = {"rank": rank, "size": size, "alive_at": alive_at}
    given = {name: value for name, value in given.items() if value is not None}
    if given or under or not sample.removed.any():
        table = lt.predict(options.under(source, under), **given).summary(level=level)
    elif sample.removed.sum() > _MOST_LISTED and form == "text" and not (every or json):
        table = _largest_groups(source, level)
    else:
        with progress_bar("Predicting") as progress:
            table = lt.predict_withdrawn(source, level=level, progress=progress)
    table = attrs.evolve(table, notes=dict.fromkeys([*table.notes, *notes_on(sample)]))
    show([table], form, document_of(table) if json else None)
    raise typer.Exit(int(source.status == "improper"))


@options.reads_data
def read(
    sample: lt.Sample,
    out: Annotated[Path | None, Option(help="Write it clean: .csv, .xlsx or .json.")] = None,
    every: Annotated[bool, Option("--all", help="List every row, however many.")] = False,
    json: options.Json = False,
    form: options.Format = "text",
) -> None:
    """Show a file's record as it was understood."""
    table = sample.summary()
    if out:
        lt.save(sample, out)
    if len(table) > _MOST_LISTED and form == "text" and not every:
        note = f"These are the first and last of {len(table)} rows; --all lists every one."
        table = lt.Table(
            [*table.rows[:20], *table.rows[-10:]], table.title, [note, *table.notes], digits=8
        )
    show([table], form, sample.to_dict() if json else None)


def _if_it_serves(kind: str, interval: str | None, kinds: tuple[str, ...]) -> str | None:
    """The method that --interval names, if it is one for that kind of result."""
    if interval and serves(type(interval_method(interval, *kinds)), kind):
        return interval
    return None


def _has_limits(result: lt.Fit, method: str) -> bool:
    """Whether a method gives limits of the parameters, though they may have no estimate."""
    return any(row["lower"] is not None for row in result.summary(method=method))


def _key_of(table: lt.Table) -> str:
    return table.title.split()[0].lower()


def _life_tables(
    use: Inference[float], percentiles: bool, reliabilities: bool, asked: dict[str, Any]
) -> list[lt.Table]:
    how = {name: asked[name] for name in asked.keys() & {"level", "side", "method"}}
    tables = [lt.percentiles(use, **how)] if percentiles else []
    return tables + ([lt.reliabilities(use, asked["at"] or None, **how)] if reliabilities else [])


def _with_other_limits(table: lt.Table, other: lt.Table, methods: list[str]) -> lt.Table:
    """With a note of the limits in the plot and the report, where they are not the table's."""
    differing: dict[str, list[str]] = {}  # by method
    for row, shown, method in zip(other, table, methods, strict=True):
        limits = [row[side] for side in SIDES]
        if method and not np.allclose(limits, [shown[side] for side in SIDES], 1e-5, 0, True):
            words = f"{row['quantity']} {row['lower']:.5g} to {row['upper']:.5g}"
            differing.setdefault(method, []).append(words)
    notes = [
        f"The plot and report have {method} limits: {'; '.join(rows)}."
        for method, rows in differing.items()
    ]
    return attrs.evolve(table, notes=[*table.notes, *notes])


def _largest_groups(source: lt.Fit | lt.Posterior, level: float) -> lt.Table:
    """The first, middle and last failure in each of the largest groups of survivors."""
    sample = source.sample.merged()
    names = conditions_of(source.family)
    rows = []
    notes: dict[str, None] = {}  # in order, and each only once
    largest = sorted(np.argsort(-sample.removed, kind="stable")[:5])
    for row in (row for row in largest if sample.removed[row]):
        size = int(sample.removed[row])
        use = source.under(**{name: sample.conditions[name].tolist()[row] for name in names})
        for rank in sorted({1, (size + 1) // 2, size}):
            prediction = lt.predict(use, rank=rank, size=size, alive_at=sample.time[row])
            table = prediction.summary(level=level)
            rows += table.rows
            notes |= dict.fromkeys(table.notes)
    note = (
        f"These are a few of the {sample.removed.sum()} survivors, from the largest groups; --all "
        "lists every one. For how many will fail in the time to come, use lifetest forecast."
    )
    return lt.Table(rows, table.title, [note, *notes])


def _posterior(
    sample: lt.Sample,
    distribution: str,
    priors: list[str] | None,
    sampler: str | None,
    fixed: list[str] | None,
    seed: int | None,
    likelihood: str = "mle",
) -> lt.Posterior:
    specs = options.assignments("--prior", priors)
    held = options.fixed_values(fixed)
    with progress_bar("Sampling") as progress:
        return lt.posterior(
            sample,
            distribution,
            specs,
            sampler or "mh",
            seed_for(seed),
            fixed=held,
            progress=progress,
            likelihood=likelihood,
        )


COMMANDS = (read, fit, bayes, predict)
