"""Ranks families on one sample."""

import math
import warnings
from collections.abc import Iterable
from typing import Any

from lifetest.contracts.distribution import Distribution
from lifetest.contracts.estimator import Estimator
from lifetest.errors import NoEstimateError, NoMaximumWarning, SpecError, one_of
from lifetest.fitting.batch import fit_many
from lifetest.fitting.fit import Fit
from lifetest.fitting.problem import ESTIMATED
from lifetest.questions.distances import STATISTICS
from lifetest.questions.goodness import goodness
from lifetest.records.sample import Sample, as_sample
from lifetest.registry import usual_families
from lifetest.specs.settings import Seed, as_generator
from lifetest.table import Table

CRITERIA = ("aic", "bic", "aicc", "hqic")


def compare(
    data: Sample,
    distributions: Iterable[Any] | None = None,
    method: Estimator | str = "mle",
    *,
    by: str = "aic",
    replications: int = 0,
    seed: Seed = None,
) -> Table:
    """Fit the named families, or the usual ones and all plugins, and rank them by a criterion.

    With `replications`, each statistic also gets its bootstrap p-value.
    """
    sample, by = as_sample(data), one_of("criterion", by, ("loglik", *CRITERIA, *STATISTICS))
    named = [distributions] if isinstance(distributions, str | type) else distributions
    listed = usual_families() if named is None else map(Distribution.named, named)
    fits = [Fit(fit_many([sample], family, method)) for family in dict.fromkeys(listed)]
    if not fits:
        raise SpecError("Name at least one family to compare, or none for all of them.")
    rng = as_generator(seed)
    rows = [_row(fit, replications, rng) for fit in fits]

    def badness(row: dict[str, Any]) -> float:
        value = -row[by] if by == "loglik" else row[by]
        return value if math.isfinite(value) else math.inf

    ranked = [
        {"rank": rank if badness(row) < math.inf else None} | row
        for rank, row in enumerate(sorted(rows, key=badness), start=1)
    ]
    notes = [f"Ranked by {by}."]
    if any(fit.status not in ESTIMATED for fit in fits):
        notes.append(
            "A family with no maximum has no estimates. Where its likelihood levels off, its "
            "figures are those of the limit, which a family with fewer parameters may reach."
        )
    if sample.removed.any():
        notes.append("a_star and w_star do not apply to censored data.")
    return Table(ranked, f"Families fitted by {fits[0].estimator}\n{sample.describe()}", notes)


def _row(fit: Fit, replications: int, seed: Seed) -> dict[str, Any]:
    statistics = p_values = dict.fromkeys(STATISTICS, math.nan)
    with warnings.catch_warnings(action="ignore", category=NoMaximumWarning):
        try:
            tests = goodness(fit, replications, seed)
            statistics, p_values = tests.statistics, tests.p_values
        except NoEstimateError:
            pass  # the status column says why
    row = {"distribution": fit.family.name, "status": fit.status, "k": len(fit.params)}
    chances = {f"{key}_p": p for key, p in p_values.items()} if replications else {}
    return row | {"loglik": fit.loglik} | fit.criteria | statistics | chances
