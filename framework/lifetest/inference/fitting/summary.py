"""A fit as a table."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from lifetest.core.families.distribution import position
from lifetest.core.families.traits import conditions_of
from lifetest.core.formulas.support import HIGH
from lifetest.core.models.family import notes_on_model
from lifetest.core.quantities.quantity import Quantity
from lifetest.core.records.extras import CONDITION
from lifetest.core.records.sample import conditions_in, notes_on
from lifetest.core.specs.settings import as_probability
from lifetest.core.specs.words import in_words
from lifetest.core.tables.table import Table
from lifetest.core.theory import FIT_INTERVALS, PIVOTAL, as_interval_method
from lifetest.errors import one_of
from lifetest.inference.fitting.batch import information_criteria
from lifetest.inference.fitting.fits import FEW_FAILURES, INTEGRATED, Fits
from lifetest.inference.fitting.intervals.correction import why_uncorrected
from lifetest.inference.fitting.intervals.unfailed import is_unfailed
from lifetest.inference.fitting.problem import ESTIMATED
from lifetest.inference.fitting.verdict import runaway_parameters
from lifetest.inference.results.documents import percent

_NAMES = {"fisher": "Fisher-matrix", "chi_square": "χ²"}


def fit_table(
    fits: Fits, quantities: list[Quantity], level: float, method: str, sides: Sequence[str]
) -> Table:
    """Of the first sample, with limits on one side or on both."""
    problem, status = fits.problem, fits.solution.status[0]
    named, level = one_of("interval method", method, FIT_INTERVALS), as_probability("level", level)
    method = as_interval_method(named)
    fits.prepare(quantities)
    sample = problem.samples[0]
    title = (
        f"{in_words(problem.family)} fitted by {in_words(problem.estimator)}\n{sample.describe()}"
    )
    has_limits = status in ESTIMATED or (method == "corrected" and _is_bounded(fits))
    has_limits |= method == "chi_square"
    rows, uncorrected = [], []
    for quantity in quantities:
        row: dict[str, Any] = {"quantity": quantity.name} | dict.fromkeys(
            ["estimate", "se", *sides]
        )
        if has_limits:
            valid = (
                "transformed"
                if method == "wald" and fits.estimates.is_threshold(quantity)
                else method
            )
            found = fits.limits(quantity, (1 - level) / len(sides), valid, sides)
            row |= dict(zip(sides, found.values[:, 0], strict=True))
            uncorrected += [quantity] * (
                method == "corrected"
                and not (found.corrected.all() or fits.is_integrated(quantity, method)[0])
            )
        if status in ESTIMATED:
            estimate, se = fits.estimates.estimate(quantity)[0], fits.standard_error(quantity)[0]
            rows.append(row | {"estimate": estimate, "se": se})
        else:
            rows.append(row | {"remark": _remark(fits, quantity)})

    kind = "intervals" if len(sides) == 2 else f"one-sided {sides[0]} bounds"
    notes = []
    if status in ESTIMATED:
        is_integrated = [fits.is_integrated(quantity, method)[0] for quantity in quantities]
        used = INTEGRATED if all(is_integrated) else fits.method_used(method, by_draws=False)
        used = _NAMES.get(named, used) if used == method else used
        scores = information_criteria(fits.loglik, problem.space.dimension, problem.samples.n)
        sentences = [f"{percent(level)} {used} {kind}."] * any(
            not np.isnan(row[sides[0]]) for row in rows
        )
        if not np.isnan(fits.loglik[0]):
            sentences.append(
                f"Log-likelihood {fits.loglik[0]:.6g}, "
                f"AIC {scores['aic'][0]:.6g}, BIC {scores['bic'][0]:.6g}."
            )
        notes += [" ".join(sentences)] if sentences else []
        notes += _notes_on_estimates(fits, method, all(is_integrated))
        if any(is_integrated) and not all(is_integrated):
            notes.append("The limits of all but the parameters are from the integrated likelihood.")
    elif has_limits:
        how = "classical zero-failure (Weibayes)" if is_unfailed(problem)[0] else "profile"
        notes.append(f"{percent(level)} {_NAMES.get(named, how)} {kind}.")
    notes += [fallback_note(fits, uncorrected)] if uncorrected else []
    if not (has_limits and is_unfailed(problem)[0]) and (message := fits.message):
        notes.append(f"Status: {status}. {message}")
    return Table(rows, title, notes + notes_on(sample))


def fallback_note(fits: Fits, quantities: list[Quantity]) -> str:
    if reason := why_uncorrected(fits.problem, fits.solution)[0]:
        kind = {"profile": "plain profile's"}.get(fits.problem.theory.fallback, "transformed ones")
        return f"The correction does not apply, as {reason}. The limits are the {kind}."
    return (
        f"The correction breaks down at a limit of {' and '.join(map(str, quantities))}, where the "
        "likelihood is far from regular. That limit is the profile's, corrected only in part."
    )


def _is_bounded(fits: Fits) -> bool:
    """Whether there are limits, though there is no estimate."""
    levels_off = not np.isnan(fits.estimates.limiting_values).any()
    levels_off &= fits.problem.theory.has_information
    return bool(is_unfailed(fits.problem)[0] or (levels_off and fits.problem.samples.failures[0]))


def _notes_on_estimates(fits: Fits, method: str, is_integrated: bool) -> Iterator[str]:
    problem, failures = fits.problem, int(fits.problem.samples.failures[0])
    if problem.fixed:
        yield f"Held fixed: {', '.join(problem.fixed)}."
    yield from notes_on_model(problem.family)
    for name in conditions_in(problem.samples.extras):
        is_varied = problem.samples.coded(CONDITION + name).values.ndim
        if is_varied and name not in conditions_of(problem.family):
            yield (
                f"The levels of {name} are pooled. To allow for them, use --by (lt.fit_by) or a "
                "model such as accelerated."
            )
    if not problem.theory.has_information:
        if (r_squared := fits.r_squared) is not None:
            yield f"On probability paper r² = {r_squared:.4f}, so r = {r_squared**0.5:.4f}."
        yield fits.about_errors
        return
    for name, value in problem.closed_ends:
        if fits.solution.values[0, position(problem.family, name)] == value:
            yield f"{name} is at the end of its range, so it has no standard error."
    if method in PIVOTAL:
        return
    if is_integrated:
        yield "An end of the support is estimated, so the usual limits would not hold."
        return
    for end in problem.moving_ends:
        if end.is_direct:
            role = "the upper end of the support" if end.side == HIGH else "a threshold"
            yield f"{end.parameter} is {role}, so its interval is from the profile likelihood."
    if fits.solution.at_floor[0]:
        what = "An estimate is on a boundary" if problem.closed_ends else "The threshold stops at 0"
        yield f"{what}, so every interval is from the profile."
    correctable = problem.space.dimension and not why_uncorrected(problem, fits.solution)[0]
    if failures < FEW_FAILURES and method in ("transformed", "wald") and correctable:
        yield (
            f"With {failures} failure{'s' * (failures != 1)} these intervals are too short. Use "
            "method='corrected' (--interval corrected)."
        )


def _remark(fits: Fits, quantity: Quantity) -> str:
    problem, runaway = fits.problem, runaway_parameters(fits.problem, fits.solution)
    if quantity.parameter in runaway:
        return f"runs away to {runaway[quantity.parameter]:g}"
    if quantity.parameter in problem.fixed:
        return f"fixed at {problem.fixed[quantity.parameter]:g}"
    limit = fits.estimates.limit(quantity)[0]
    return f"tends to {limit:.5g}" if problem.samples.failures[0] and np.isfinite(limit) else ""
