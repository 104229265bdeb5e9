"""A fit for each group, and whether the groups differ."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import attrs
import numpy as np
from scipy.special import chdtrc

from lifetest.core.families.distribution import Distribution, FamilyLike
from lifetest.core.formulas.support import support_of
from lifetest.core.models.model import Model
from lifetest.core.models.relation import Relation
from lifetest.core.records.batch import SampleBatch
from lifetest.core.records.coded import label_of
from lifetest.core.records.profiles import Condition
from lifetest.core.records.sample import Sample, as_sample, notes_on
from lifetest.core.specs.component import built_in
from lifetest.core.specs.words import in_words
from lifetest.core.tables.table import Table
from lifetest.errors import DataError, NoMaximumWarning, warn
from lifetest.inference.fitting.batch import fit_many
from lifetest.inference.fitting.fit import Fit, fits_of, free_count
from lifetest.inference.fitting.fits import Fits
from lifetest.inference.fitting.problem import ESTIMATED
from lifetest.inference.resampling.designs import replay_scheme
from lifetest.inference.results.choice import CAREFUL, about_limits, name_each_row
from lifetest.inference.results.documents import Result, document
from lifetest.inference.results.life_tables import methods_of_rows
from lifetest.inference.results.protocol import SIDES, Quantities

_MOST_GROUPS = 20
_FEW_FAILURES = 10  # in a group; with fewer, a note says that the p-values run too small
_SIMULATED = 200  # sets of alike groups, from which χ² is rescaled


class _Maximum(NamedTuple):
    """A model's highest log-likelihood, and its number of free parameters."""

    loglik: float
    size: int


@attrs.frozen(eq=False, repr=False, slots=False)
class GroupFits(Result):
    """A fit for each group, with tests of whether the groups differ. `fit_by` makes one.

    Attributes
    ----------
    condition : str
        The condition whose levels are the groups.
    fits : dict
        Each level's own fit.
    pooled : Fit
        One fit to all the units.
    """

    condition: str
    fits: dict[Condition, Fit]
    pooled: Fit

    def __getitem__(self, level: Condition) -> Fit:
        return self.fits[level]

    @property
    def p_value(self) -> float:
        """Of the hypothesis that all the groups have one distribution."""
        return float(self.tests().rows[0]["p_value"])

    def tests(self) -> Table:
        """Likelihood-ratio tests that the groups are alike: wholly, or but for the pace of time."""
        # A group with no failures shows only that its lives are long, which is one thing.
        sizes = (
            free_count(f) if f.sample.failures else min(free_count(f), 1)
            for f in self.fits.values()
        )
        apart = _Maximum(sum(fit.loglik for fit in self.fits.values()), sum(sizes))
        alike = _Maximum(self.pooled.loglik, free_count(self.pooled))
        pairs = {"one distribution": (alike, apart)}
        if between := self._one_shape:
            pairs |= {"one shape": (between, apart), "one scale, given one shape": (alike, between)}
        inflation = self._inflation
        rows = []
        for hypothesis, (simple, full) in pairs.items():
            gain = 2 * (full.loglik - simple.loglik)
            gain = max(gain, 0.0) if math.isfinite(gain) else math.nan
            freedom = full.size - simple.size
            freedom += sum(map(_irregular, self.fits.values())) - _irregular(self.pooled)
            p_value = math.nan
            if freedom > 0:
                # Rescaled so that its mean among alike groups is that of χ².
                rescaled = gain * freedom / inflation if inflation else gain
                p_value = chdtrc(freedom, rescaled)
            rows.append(
                {"hypothesis": hypothesis, "statistic": gain, "df": freedom, "p_value": p_value}
            )
        return Table(rows, f"Do lifetimes differ by {self.condition}?", self._verdict(rows), 4)

    def summary(
        self,
        quantities: Quantities = (),
        *,
        side: str | None = None,
        under: Mapping[str, Condition | Sequence[Condition]] | None = None,
        **options: Any,
    ) -> Table:
        """Each group's `summary` or, with a `side`, its `bounds`; by default "corrected"."""
        options = {"method": CAREFUL} | options
        rows: list[dict[str, object]] = []
        names: list[str] = []
        notes = []
        for level, fit in self.fits.items():
            use = fit.under(**under) if under else fit
            if side:
                table = use.bounds(quantities, side, **options)
            else:
                table = use.summary(quantities, **options)
            rows += [{self.condition: label_of(level)} | row for row in table]
            names += methods_of_rows(table, fit, side, options["method"])
            notes.append(f"{label_of(level)}: {fit.sample.describe()}. {fit.message}".strip())
        sides = [side] if side else SIDES
        first = about_limits(options.get("level", 0.95), name_each_row(rows, names), sides)
        title = f"{in_words(self.pooled.family)} fitted to each {self.condition}"
        return Table(rows, title, [first, *notes, *notes_on(self.pooled.sample)])

    def to_dict(self) -> dict[str, Any]:
        fits = {label_of(level): fit.to_dict() for level, fit in self.fits.items()}
        return document("groups", condition=self.condition, fits=fits, tests=self.tests().rows)

    def __str__(self) -> str:
        return f"{self.summary()}\n\n{self.tests()}"

    def __repr__(self) -> str:
        return f"<GroupFits of {self.pooled.family.name} by {self.condition}>"

    @cached_property
    def _one_shape(self) -> _Maximum | None:
        """The log-likelihood and size of the model whose groups differ only in pace, if any."""
        family = self.pooled.family
        if (
            free_count(self.pooled) <= 1
            or self.pooled.fixed
            or not (support_of(family).is_plain and fits_of(self.pooled).problem.is_regular)
        ):
            return None
        relations = {self.condition: built_in(Relation, "factor")}
        paced = built_in(Model, "accelerated", family, relations=relations)
        common = fit_many([self.pooled.sample], Distribution.named(paced))
        return _Maximum(float(common.loglik[0]), len(common.params))

    @cached_property
    def _inflation(self) -> float | None:
        """With an estimated end, the mean statistic of alike groups, by which χ² is rescaled."""
        problem = fits_of(self.pooled).problem
        if problem.is_regular or self.pooled.status not in ESTIMATED:
            return None
        truth = self.pooled.distribution
        rng = np.random.default_rng(0)  # so that the same data always give the same p-value
        designs = (replay_scheme(fit.sample, problem.family) for fit in self.fits.values())
        groups = [design.simulate_many(truth, _SIMULATED, rng) for design in designs]
        alike, *apart = (
            Fits.of(attrs.evolve(problem, samples=samples)).loglik
            for samples in (SampleBatch.side_by_side(groups), *groups)
        )
        with np.errstate(invalid="ignore"):
            gains = 2 * (np.sum(apart, axis=0) - alike)
        known = gains[np.isfinite(gains)]
        return float(np.maximum(known, 0).mean()) if len(known) >= _SIMULATED / 10 else math.nan

    def _verdict(self, tests: list[dict[str, Any]]) -> list[str]:
        p, *others = (test["p_value"] for test in tests)
        if math.isnan(p):
            return ["There is no test, as a likelihood is unbounded or a fit failed."]
        notes = [
            f"The groups differ (p = {p:.2g})."
            if p < 0.05
            else f"The data do not show that the groups differ (p = {p:.2g})."
        ]
        if others and p >= 0.05 and others[1] < 0.05 and not others[0] < 0.05:
            notes = [
                f"If the groups have one shape, which the data allow, their lives differ (p = "
                f"{others[1]:.2g}). Without that assumption the evidence is weaker (p = {p:.2g})."
            ]
        if min(fit.sample.failures for fit in self.fits.values()) < _FEW_FAILURES:
            notes.append(f"With under {_FEW_FAILURES} failures in a group, p-values run too small.")
        if self._inflation:
            notes.append("With an estimated end of the support, χ² is rescaled by a simulation.")
        return notes


def _irregular(fit: Fit) -> int:
    """An end of the support on the data gains twice the likelihood that a parameter does."""
    return int(fits_of(fit).solution.irregular[0].sum())


def fit_by(
    data: Sample,
    distribution: FamilyLike,
    condition: str,
    *,
    fixed: Mapping[str, float] | None = None,
) -> GroupFits:
    """Fit a family by maximum likelihood to each group, and test whether the groups differ.

    Parameters
    ----------
    data : Sample or array_like
        The record of the test. Bare times are a complete sample.
    distribution : str or Distribution
        The family, such as "weibull" or "accelerated(weibull, volts=power)". `lifetest plugins`
        lists the families and the models.
    condition : str
        The condition whose levels are the groups.
    fixed : mapping, optional
        Parameters to hold at given values, such as ``{"shape": 2}``.

    Returns
    -------
    GroupFits
        Index it by a level for that group's fit.

    Raises
    ------
    DataError
        If the data lack the condition, or it has too few or too many levels.

    Warns
    -----
    NoMaximumWarning
        If a group has no estimate.

    Examples
    --------
    >>> data = lt.Sample([3, 5, 8, 20, 31, 44], conditions={"maker": list("AAABBB")})
    >>> groups = lt.fit_by(data, "exponential", "maker")
    >>> round(groups["A"].estimate("mean"), 2), round(groups.p_value, 3)
    (5.33, 0.04)
    """
    groups = as_sample(data).by(condition)
    if not 2 <= len(groups) <= _MOST_GROUPS:
        raise DataError(
            f"{condition} has {len(groups)} levels, and from 2 to {_MOST_GROUPS} can be compared. "
            f"For a stress, fit a model such as accelerated(weibull, {condition}=power)."
        )
    is_unmixed = all(group.failures in (0, group.n) for group in groups.values())
    if is_unmixed and 0 < data.failures < data.n:
        warn(
            f"Each {condition} has only failures or only survivors. If it is the mode of failure, "
            "these fits are wrong: the other units are its suspensions. Fit competing(weibull)."
        )
    pooled = Fit(fit_many([data], distribution, fixed=fixed))
    fits = {
        level: Fit(fit_many([group], pooled.family, fixed=fixed)) for level, group in groups.items()
    }
    for level, fit in fits.items():
        if fit.status not in ESTIMATED:
            warn(f"For {condition} {label_of(level)}: {fit.message}", NoMaximumWarning)
    return GroupFits(condition, fits, pooled)
