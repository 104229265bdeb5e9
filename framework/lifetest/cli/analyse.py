"""Commands that analyse a sample."""

from functools import partial
from typing import Annotated, Any

import typer
from typer import Option

import lifetest as lt
from lifetest.cli import options
from lifetest.cli.output import progress_bar, seed_for, show, write_report
from lifetest.errors import one_of
from lifetest.fitting.fit import fits_of
from lifetest.fitting.fits import FIT_INTERVALS
from lifetest.fitting.intervals.unfailed import is_unfailed
from lifetest.fitting.problem import ESTIMATED
from lifetest.resampling.refits import BOOTSTRAP_INTERVALS
from lifetest.results import document
from lifetest.storage import stored_form

Priors = Annotated[
    list[str] | None,
    Option("--prior", metavar="NAME=SPEC", help="Such as 'shape=gamma(2, 1)'. Repeatable."),
]
Sampler = Annotated[str | None, Option(help="mh (the default), gibbs, emcee, importance or exact.")]
Method = Annotated[str, Option(help="The estimator: mle or mps.")]


@options.reads_data
def fit(
    sample: lt.Sample,
    distribution: options.Family,
    at: options.At = None,
    quantities: options.Quantities = None,
    under: options.Conditions = None,
    method: Method = "mle",
    fixed: options.Fixed = None,
    interval: Annotated[
        str | None,
        Option(help="transformed, wald, profile or corrected; for a bootstrap percentile, t, bca."),
    ] = None,
    bound: Annotated[
        str | None, Option(metavar="lower|upper", help="One-sided limits, corrected by default.")
    ] = None,
    level: options.Level = 0.95,
    bootstrap: Annotated[int, Option(min=0, metavar="N", help="Also bootstrap N refits.")] = 0,
    seed: options.Seed = None,
    json: options.Json = False,
    form: options.Format = "text",
    report: options.Report = None,
) -> None:
    """Fit a family to a sample."""
    ways = FIT_INTERVALS + (BOOTSTRAP_INTERVALS if bootstrap else ())
    usual = "corrected" if bound else ways[0]
    chosen = one_of("interval method", interval or usual, ways)
    asked: dict[str, Any] = {"quantities": quantities or (), "at": at or (), "level": level}
    result = lt.fit(sample, distribution, method, fixed=options.fixed_values(fixed))
    use = options.under(result, under)
    tabulate = partial(use.bounds, side=bound) if bound else use.summary
    tables = [tabulate(**asked, method=chosen if chosen in FIT_INTERVALS else usual)]
    extra: dict[str, Any] = {"summary": tables[0].rows}
    if bootstrap and result.status in ESTIMATED:
        with progress_bar("Refitting") as progress:
            boot = lt.bootstrap(result, bootstrap, seed_for(seed), progress=progress)
        way = chosen if chosen in BOOTSTRAP_INTERVALS else BOOTSTRAP_INTERVALS[0]
        tables.append(options.under(boot, under).summary(**asked, method=way))
        counts = {name: getattr(boot, name) for name in ("replications", "no_maximum", "failed")}
        extra["bootstrap"] = counts | {"summary": tables[1].rows}
    write_report(report, result, tables)
    show(tables, form, document("fit", **extra) | result.to_dict() if json else None)
    is_bounded = chosen == "corrected" and is_unfailed(fits_of(result).problem)[0]
    raise typer.Exit(int(result.status not in ESTIMATED and not is_bounded))


@options.reads_data
def bayes(
    sample: lt.Sample,
    distribution: options.Family,
    priors: Priors = None,
    sampler: Sampler = None,
    losses: Annotated[
        list[str] | None, Option("--loss", help="Also estimate under 'linex(c=1)'. Repeatable.")
    ] = None,
    at: options.At = None,
    quantities: options.Quantities = None,
    under: options.Conditions = None,
    fixed: options.Fixed = None,
    interval: Annotated[str, Option(help="hpd or equal_tailed.")] = "hpd",
    level: options.Level = 0.95,
    seed: options.Seed = None,
    json: options.Json = False,
    form: options.Format = "text",
    report: options.Report = None,
) -> None:
    """Draw from a posterior and summarise it."""
    rules = [lt.loss(loss) for loss in losses or ()]
    post = _posterior(sample, distribution, priors, sampler, fixed, seed)
    wanted, times = quantities or (), at or ()
    if under:
        wanted, times = options.under(post, under).listed(wanted, times), ()
    tables = [post.summary(wanted, at=times, level=level, method=interval)]
    if rules:
        tables.append(post.estimates(rules, wanted, at=times))
    extra = dict(zip(("summary", "estimates"), (table.rows for table in tables), strict=False))
    write_report(report, post, tables)
    show(tables, form, document("posterior", **post.to_dict() | extra) if json else None)
    raise typer.Exit(int(post.status == "improper"))


@options.reads_data
def predict(
    sample: lt.Sample,
    distribution: options.Family,
    rank: Annotated[int | None, Option(help="Which failure to predict; 1 by default.")] = None,
    size: Annotated[int | None, Option(help="Among how many units; 1 by default.")] = None,
    alive_at: Annotated[float | None, Option(help="When they were last seen; 0 if new.")] = None,
    under: options.Conditions = None,
    plug_in: Annotated[bool, Option("--plug-in", help="Use the MLE, not a posterior.")] = False,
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
    else:
        with progress_bar("Predicting") as progress:
            table = lt.predict_withdrawn(source, level=level, progress=progress)
    show([table], form, stored_form(table) if json else None)
    raise typer.Exit(int(source.status == "improper"))


@options.reads_data
def compare(
    sample: lt.Sample,
    distributions: Annotated[
        list[str] | None,
        Option("--distribution", "-d", help="A family, or several with commas; all by default."),
    ] = None,
    method: Method = "mle",
    by: Annotated[str, Option(help="Rank by aic, bic, aicc, hqic, loglik, ks, ad or cvm.")] = "aic",
    bootstrap: Annotated[int, Option(min=0, metavar="N", help="Add p-values from N refits.")] = 0,
    seed: options.Seed = None,
    json: options.Json = False,
    form: options.Format = "text",
    report: options.Report = None,
) -> None:
    """Rank families on one sample."""
    names = options.specs_in(distributions or [])
    seed = seed_for(seed) if bootstrap else seed
    table = lt.compare(sample, names or None, method, by=by, replications=bootstrap, seed=seed)
    if report:
        leaders = [row["distribution"] for row in table if row["rank"]][:4]
        write_report(
            report, [lt.Fit(lt.fit_many([sample], name, method)) for name in leaders], [table]
        )
    show([table], form, stored_form(table) if json else None)
    raise typer.Exit(int(not set(ESTIMATED) & set(table["status"])))


def _posterior(
    sample: lt.Sample,
    distribution: str,
    priors: list[str] | None,
    sampler: str | None,
    fixed: list[str] | None,
    seed: int | None,
) -> lt.Posterior:
    given, held = options.assignments("--prior", priors), options.fixed_values(fixed)
    with progress_bar("Sampling") as progress:
        method = sampler or "mh"
        return lt.posterior(
            sample, distribution, given, method, seed_for(seed), fixed=held, progress=progress
        )


COMMANDS = (fit, bayes, predict, compare)
