"""Ranks families on one sample."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeVar

import attrs
import numpy as np
from numpy.typing import ArrayLike

from lifetest.analysis.comparing.nesting import require_same_data
from lifetest.analysis.goodness_of_fit.goodness import tests_by
from lifetest.analysis.goodness_of_fit.statistics import Statistics, chosen_statistics
from lifetest.contracts.estimator import Estimator, theory_of
from lifetest.contracts.method import MethodLike
from lifetest.contracts.statistic import Statistic, StatisticLike
from lifetest.core.families.distribution import Distribution, FamilyLike
from lifetest.core.records.sample import Sample, as_sample, is_complete, notes_on, with_rows
from lifetest.core.specs.component import built_in_class
from lifetest.core.specs.settings import Seed, as_count, as_generator
from lifetest.core.specs.words import in_words, listed
from lifetest.core.tables.table import Table
from lifetest.errors import (
    NoEstimateError,
    NoMaximumWarning,
    PosteriorWarning,
    SpecError,
    muted,
    one_of,
)
from lifetest.inference.bayes.drawing import posterior
from lifetest.inference.bayes.posterior import Posterior, posteriors_of
from lifetest.inference.bayes.priors import PriorLike
from lifetest.inference.fitting.batch import fit_many, information_criteria
from lifetest.inference.fitting.fit import Fit, fits_of
from lifetest.inference.fitting.fits import Fits
from lifetest.inference.fitting.problem import ESTIMATED
from lifetest.inference.resampling.refits import MAX_REPLICATIONS
from lifetest.registry import catalogue

CRITERIA = ("aic", "bic", "aicc", "hqic")
ENGINEERING = (
    *("weibull", "weibull3", "lognormal", "exponential", "two_parameter_exponential"),
    *("normal", "loglogistic", "logistic", "smallest_extreme_value", "gamma"),
)
BAYESIAN = ("log_evidence", "dic")

_OTHER_COLUMNS = ("rank", "distribution", "status", "k", "irregular", "loglik", *CRITERIA)
_REPLICATIONS_TO_RANK = 999  # for a two-sided statistic, which only its p-value can rank by

_Item = TypeVar("_Item")


@attrs.frozen(repr=False, eq=False)
class Comparison(Table):
    """A table that also holds its `fits`, in the order of its rows."""

    fits: tuple[Fit, ...] = ()

    @property
    def leaders(self) -> list[Fit]:
        return [fit for fit, row in zip(self.fits, self.rows, strict=False) if row["rank"]][:4]

    def __eq__(self, other: object) -> bool:
        return Table(self.rows, self.title, self.notes, self.digits) == other

    __hash__ = None  # type: ignore[assignment]


def without_empty_columns(table: Table) -> Table:
    kept = [c for c in table.columns if any(v is not None and v == v and v != "" for v in table[c])]
    return Table(
        [{c: row.get(c) for c in kept} for row in table], table.title, table.notes, table.digits
    )


def compare(
    data: Sample | ArrayLike | Iterable[Posterior],
    distributions: str | type[Distribution] | Iterable[FamilyLike | Posterior] | None = None,
    method: MethodLike = "mle",
    *,
    by: StatisticLike = "aic",
    statistics: Statistics | None = None,
    replications: int = 0,
    seed: Seed = None,
    # The keys are FamilyLike, but a Mapping with that key would refuse a dict[str, ...].
    priors: Mapping[Any, Mapping[str, PriorLike]] | None = None,
) -> Comparison:
    """Fit several families to one sample, and rank them.

    Parameters
    ----------
    data : Sample, array_like or iterable of Posterior
        The record, or posteriors of one record.
    distributions : str or iterable, optional
        The families. "engineering" names the set that engineers expect. By default they are the
        usual 13 and those of any plugins.
    method : str, Estimator, Method or callable, default "mle"
        As for `fit`.
    by : str or Statistic, default "aic"
        "aic", "bic", "aicc", "hqic", "loglik", or a statistic such as "ks" or "ad". With
        "log_evidence" or "dic", posteriors are compared, and there are Bayes factors. A two-sided
        statistic ranks by its p-value, for which `replications` is 999 unless you give it.
    statistics : str, Statistic or a list of them, optional
        The statistics to tabulate, as for `goodness`.
    replications : int, default 0
        If above 0, each statistic gets a p-value from so many simulated tests.
    seed : int or numpy.random.Generator, optional
        Makes the random numbers repeatable.
    priors : mapping, optional
        For comparing posteriors: the priors of each family.

    Returns
    -------
    Table
        It has a row for each family, best first, and holds their `fits`.

    Raises
    ------
    SpecError
        If the likelihoods cannot be compared, as with and without causes.

    Examples
    --------
    >>> lt.compare(lt.dataset("guinea_pigs"), ["weibull", "gamma", "exponential"])["distribution"]
    ['gamma', 'weibull', 'exponential']
    """
    by, ranking = _criterion(by)
    chosen = chosen_statistics(statistics) | ranking
    if clashes := chosen.keys() & _OTHER_COLUMNS:
        raise SpecError(f"The table has a column {min(clashes)} already. Rename that statistic.")
    if isinstance(distributions, str | type):
        distributions = [distributions]
    named = None if distributions is None else families_in(distributions)
    for items in (data, named):
        if isinstance(items, list | tuple) and any(isinstance(item, Posterior) for item in items):
            return _of_posteriors(_only_posteriors(items), by)
    sample = as_sample(data)
    if by in BAYESIAN or priors is not None:
        priors_of = {Distribution.named(key): value for key, value in (priors or {}).items()}
        families = list(map(Distribution.named, named or priors_of)) or usual_families()
        return _of_posteriors(_draw_posteriors(sample, families, priors_of, seed), by)
    families = usual_families() if named is None else list(map(Distribution.named, named))
    replications = as_count("replications", replications, 0, MAX_REPLICATIONS)
    if ranking and ranking[by].tail == "both" and not replications:
        replications = _REPLICATIONS_TO_RANK
        seed = 0 if seed is None else seed  # no simulation was asked for, so it must repeat
    return _of_fits(sample, families, method, by, chosen, replications, seed)


def _criterion(by: StatisticLike) -> tuple[str, dict[str, Statistic]]:
    """Return the column to rank by, and the statistic behind it if there is one."""
    if not isinstance(by, Statistic | type):
        criteria = ("loglik", *CRITERIA, *BAYESIAN)
        name = str(by).partition("(")[0]
        if name.lower() in criteria or not catalogue().is_known("statistic", name):
            known = [name for entry in catalogue().entries("statistic") for name in entry.names]
            return one_of("criterion", by, (*criteria, *known)), {}
    ranking = chosen_statistics(by)
    return next(iter(ranking)), ranking


def _of_fits(
    sample: Sample,
    families: list[type[Distribution]],
    method: MethodLike,
    by: str,
    statistics: dict[str, Statistic],
    replications: int,
    seed: Seed,
) -> Comparison:
    """Fit each family, and rank the fits by a criterion or a statistic."""
    fits = [Fit(fit_many([sample], family, method)) for family in dict.fromkeys(families)]
    if not fits:
        raise SpecError("Name at least one family to compare, or none for all of them.")
    require_same_data([fit.family for fit in fits], sample)
    rng = as_generator(seed)
    rows = [_row(fit, statistics, replications, rng) for fit in fits]
    tail = statistics[by].tail if by in statistics else None
    column = f"{by}_p" if tail == "both" else by
    is_high_good = by == "loglik" or tail in ("lower", "both")

    def badness(row: dict[str, Any]) -> float:
        value = -row[column] if is_high_good else row[column]
        return value if math.isfinite(value) else math.inf

    notes = [f"Ranked by {by}."]
    if tail == "both":
        notes = [f"Ranked by the p-value of {by}, from {replications} simulated samples."]
    if any(fit.status not in ESTIMATED for fit in fits):
        notes.append(
            "A family with no maximum has no estimates. Where its likelihood levels off, its "
            "figures are those of the limit, which a family with fewer parameters may reach."
        )
    irregular = []
    for row in rows:
        if row.pop("irregular"):
            irregular.append(row["distribution"])
    if irregular:
        notes.append(
            f"An end of the support on the data ({', '.join(irregular)}) counts twice in k and in "
            "the criteria, as it gains twice the likelihood by chance that another parameter does."
        )
    if not theory_of(fits[0].estimator).is_likelihood:
        notes.append(
            "loglik and the criteria are those of each family's maximum likelihood fit, for which "
            "alone they hold."
        )
    unfit = [label for label, statistic in statistics.items() if statistic.censoring_note]
    if unfit and not is_complete(sample):
        verb = "does" if len(unfit) == 1 else "do"
        notes.append(f"{listed(unfit)} {verb} not apply to censored data.")
    order = sorted(range(len(rows)), key=lambda i: badness(rows[i]))
    ranked = [
        {"rank": rank if badness(rows[i]) < math.inf else None} | rows[i]
        for rank, i in enumerate(order, start=1)
    ]
    return Comparison(
        ranked,
        f"Families fitted by {fits[0].estimator}\n{sample.describe()}",
        notes + notes_on(sample),
        fits=tuple(fits[i] for i in order),
    )


def families_in(names: Iterable[_Item]) -> list[_Item | type[Distribution]]:
    """Replace "engineering" by the families that it stands for, unless a plugin has that name."""

    def is_the_set(name: object) -> bool:
        return (
            isinstance(name, str)
            and name.lower() == "engineering"
            and not catalogue().is_known("distribution", name)
        )

    engineering = [built_in_class(Distribution, name) for name in ENGINEERING]
    families: list[_Item | type[Distribution]] = []
    for name in names:
        if is_the_set(name):
            families.extend(engineering)
        else:
            families.append(name)
    return families


def usual_families() -> list[type[Distribution]]:
    """Those of the first release and of plugins: what is compared when no family is named."""
    return [
        entry.component
        for entry in catalogue().entries("distribution")
        if issubclass(entry.component, Distribution)
        and not (entry.provider.is_built_in and entry.gives_way)
    ]


def _only_posteriors(items: Sequence[object]) -> list[Posterior]:
    posteriors = [item for item in items if isinstance(item, Posterior)]
    if len(posteriors) < len(items):
        raise SpecError("Give posteriors to compare, or families, but not some of each.")
    return posteriors


def _draw_posteriors(
    sample: Sample,
    families: list[type[Distribution]],
    priors_of: Mapping[type[Distribution], Mapping[str, PriorLike]],
    seed: Seed,
) -> list[Posterior]:
    if unused := priors_of.keys() - set(families):
        name = next(iter(unused)).name
        raise SpecError(f"{name} has priors, but is not among the families to compare.")
    with muted(PosteriorWarning):  # the table's notes list the problems
        rng = as_generator(seed)
        return [
            posterior(sample, family, priors_of.get(family), seed=rng)
            for family in dict.fromkeys(families)
        ]


def _of_posteriors(posteriors: list[Posterior], by: str) -> Comparison:
    """Rank posteriors of one sample by their evidence or their DIC."""
    sample = posteriors[0].sample
    samples = (post.sample for post in posteriors)
    # Only the rows must agree, so the schemes are dropped and equal rows are merged.
    records = [with_rows(record, np.arange(len(record.time))).merged() for record in samples]
    if any(record != records[0] for record in records):
        raise SpecError("These posteriors are of different samples, so they cannot be compared.")
    require_same_data([post.family for post in posteriors], sample)

    rows: list[dict[str, Any]] = []
    notes = []
    for post in posteriors:
        row = {"distribution": post.family.name, "status": post.status, "log_evidence": math.nan}
        try:
            row["log_evidence"], row["mcse"] = posteriors_of(post).marginal_likelihood
        except NoEstimateError as error:
            if by == "log_evidence":
                raise
            notes.append(f"{in_words(post.family)}: {error}")
        dic = p_d = math.nan
        if post.status != "improper":
            dic, p_d = posteriors_of(post).deviance
        rows.append(row | {"bayes_factor": None, "dic": dic, "p_d": p_d})
        notes += [f"{in_words(post.family)}: {problem}" for problem in post.problems]

    if by not in BAYESIAN:
        lacks_evidence = np.isnan([row["log_evidence"] for row in rows]).any()
        by = "dic" if lacks_evidence else "log_evidence"
    sign = 1 if by == "dic" else -1  # a low DIC is good, and a high evidence
    rows.sort(key=lambda row: np.nan_to_num(row[by] * sign, nan=np.inf))
    best = np.fmax.reduce([row["log_evidence"] for row in rows])
    for row in rows:
        row["bayes_factor"] = math.exp(row["log_evidence"] - best)
    if defaulted := [in_words(p.family) for p in posteriors if posteriors_of(p).density.defaulted]:
        notes.append(
            f"The evidence for {listed(defaulted)} rests on default priors, whose widths are "
            "arbitrary. Give priors that state what you know before you report a Bayes factor."
        )
    words = "Each Bayes factor is against the family with the highest evidence."
    return Comparison(
        [{"rank": None if math.isnan(row[by]) else i + 1} | row for i, row in enumerate(rows)],
        f"Posteriors compared\n{sample.describe()}",
        [f"Ranked by {by}. {words}", *notes, *notes_on(sample)],
    )


def _row(fit: Fit, chosen: dict[str, Statistic], replications: int, seed: Seed) -> dict[str, Any]:
    """A fit's row of the table, with a count of "irregular" parameters that the caller removes."""
    statistics = p_values = dict.fromkeys(chosen, math.nan)
    with muted(NoMaximumWarning):
        try:
            tests = tests_by(chosen, fit, replications, seed)
            statistics = tests.statistics
            p_values = tests.p_values
        except NoEstimateError:
            pass  # the status column says why
    best = fits_of(fit)
    if not theory_of(fit.estimator).is_likelihood:
        best = Fits.of(attrs.evolve(best.problem, estimator=Estimator()))
    irregular = int(best.solution.irregular[0].sum())
    k = len(fit.params) + irregular
    loglik = float(best.loglik[0])
    row = {"distribution": fit.family.name, "status": fit.status, "k": k, "loglik": loglik}
    scores = information_criteria(best.loglik, k, best.problem.samples.n)
    row |= {name: float(score[0]) for name, score in scores.items()}
    chances = {f"{key}_p": p for key, p in p_values.items()} if replications else {}
    return row | statistics | chances | {"irregular": irregular}
