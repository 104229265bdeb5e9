"""Ranks families on one sample."""

import math
from collections.abc import Iterable
from typing import Any

import attrs

from lifetest.contracts.estimator import Estimator, theory_of
from lifetest.errors import NoEstimateError, NoMaximumWarning, SpecError, muted, one_of
from lifetest.families.distribution import Distribution
from lifetest.fitting.batch import fit_many, information_criteria
from lifetest.fitting.fit import Fit, fits_of
from lifetest.fitting.fits import Fits
from lifetest.fitting.problem import ESTIMATED
from lifetest.questions.distances import STATISTICS
from lifetest.questions.goodness import goodness
from lifetest.questions.nesting import require_same_data
from lifetest.records.sample import Sample, as_sample, is_complete, notes_on
from lifetest.registry import usual_families
from lifetest.specs.settings import Seed, as_generator
from lifetest.table import Table

CRITERIA = ("aic", "bic", "aicc", "hqic")


@attrs.frozen(repr=False, eq=False)
class Comparison(Table):
    """A table that also holds its `fits`, in the order of its rows."""

    fits: tuple[Fit, ...] = ()

    @property
    def leaders(self) -> list[Fit]:
        return [fit for fit, row in zip(self.fits, self.rows, strict=True) if row["rank"]][:4]

    def __eq__(self, other: object) -> bool:
        return Table(self.rows, self.title, self.notes, self.digits) == other

    __hash__ = None  # type: ignore[assignment]


def without_empty_columns(table: Table) -> Table:
    kept = [c for c in table.columns if any(v is not None and v == v and v != "" for v in table[c])]
    return Table(
        [{c: row.get(c) for c in kept} for row in table], table.title, table.notes, table.digits
    )


def compare(
    data: Sample,
    distributions: Iterable[Any] | None = None,
    method: Estimator | str = "mle",
    *,
    by: str = "aic",
    replications: int = 0,
    seed: Seed = None,
) -> Comparison:
    """Fit the named families, or the usual ones and all plugins, and rank them by a criterion.

    With `replications`, each statistic also gets its bootstrap p-value.
    """
    sample, by = as_sample(data), one_of("criterion", by, ("loglik", *CRITERIA, *STATISTICS))
    named = [distributions] if isinstance(distributions, str | type) else distributions
    listed = usual_families() if named is None else map(Distribution.named, named)
    fits = [Fit(fit_many([sample], family, method)) for family in dict.fromkeys(listed)]
    if not fits:
        raise SpecError("Name at least one family to compare, or none for all of them.")
    require_same_data([fit.family for fit in fits], sample)
    rng = as_generator(seed)
    rows = [_row(fit, replications, rng) for fit in fits]

    def badness(row: dict[str, Any]) -> float:
        value = -row[by] if by == "loglik" else row[by]
        return value if math.isfinite(value) else math.inf

    notes = [f"Ranked by {by}."]
    if any(fit.status not in ESTIMATED for fit in fits):
        notes.append(
            "A family with no maximum has no estimates. Where its likelihood levels off, its "
            "figures are those of the limit, which a family with fewer parameters may reach."
        )
    if irregular := [row["distribution"] for row in rows if row.pop("irregular")]:
        notes.append(
            f"An end of the support on the data ({', '.join(irregular)}) counts twice in k and in "
            "the criteria, as it gains twice the likelihood by chance that another parameter does."
        )
    if not theory_of(fits[0].estimator).is_likelihood:
        notes.append(
            "loglik and the criteria are those of each family's maximum likelihood fit, for which "
            "alone they hold."
        )
    if not is_complete(sample):
        notes.append("a_star and w_star do not apply to censored data.")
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


def _row(fit: Fit, replications: int, seed: Seed) -> dict[str, Any]:
    statistics = p_values = dict.fromkeys(STATISTICS, math.nan)
    with muted(NoMaximumWarning):
        try:
            tests = goodness(fit, replications, seed)
            statistics, p_values = tests.statistics, tests.p_values
        except NoEstimateError:
            pass  # the status column says why
    best = fits_of(fit)
    if not theory_of(fit.estimator).is_likelihood:
        best = Fits.of(attrs.evolve(best.problem, estimator=Estimator()))
    irregular = int(best.solution.irregular[0].sum())
    k, loglik = len(fit.params) + irregular, float(best.loglik[0])
    row = {"distribution": fit.family.name, "status": fit.status, "k": k, "loglik": loglik}
    scores = information_criteria(best.loglik, k, best.problem.samples.n)
    row |= {name: float(score[0]) for name, score in scores.items()}
    chances = {f"{key}_p": p for key, p in p_values.items()} if replications else {}
    return row | statistics | chances | {"irregular": irregular}
