"""A fit as a table: a row for each quantity, and notes that say how its limits were found."""

from collections.abc import Iterator, Sequence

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
from lifetest.inference.fitting.fits import FEW_FAILURES, INTEGRATED, WEIBAYES, Fits
from lifetest.inference.fitting.intervals.correction import why_uncorrected
from lifetest.inference.fitting.intervals.profile import Limits
from lifetest.inference.fitting.intervals.unfailed import has_zero_failure_bound
from lifetest.inference.fitting.problem import ESTIMATED, Problem
from lifetest.inference.fitting.verdict import runaway_parameters
from lifetest.inference.results.documents import percent

_METHODS_IN_WORDS = {"fisher": "Fisher-matrix", "chi_square": "χ²"}


def fit_table(
    fits: Fits, quantities: list[Quantity], level: float, method: str, sides: Sequence[str]
) -> Table:
    """The table of the first sample's fit, with limits on one side or on both."""
    asked = one_of("interval method", method, FIT_INTERVALS)  # "fisher" keeps its name in a note
    level = as_probability("level", level)
    method = as_interval_method(asked)
    fits.prepare(quantities)

    problem = fits.problem
    status = fits.solution.status[0]
    is_estimated = status in ESTIMATED
    has_limits = is_estimated or _has_limits_without_estimate(fits, method)
    tail = (1 - level) / len(sides)

    rows = []
    uncorrected = []
    shows_limits = False
    for quantity in quantities:
        row: dict[str, str | float | None] = {"quantity": quantity.name}
        row |= dict.fromkeys(["estimate", "se", *sides])
        if has_limits:
            limits = fits.limits(quantity, tail, _valid_method(fits, quantity, method), sides)
            row |= dict(zip(sides, limits.values[:, 0], strict=True))
            shows_limits |= not np.isnan(limits.values[0, 0])
            if is_uncorrected(fits, quantity, method, limits):
                uncorrected.append(quantity)
        if is_estimated:
            row["estimate"] = fits.estimates.estimate(quantity)[0]
            row["se"] = fits.standard_error(quantity)[0]
        else:
            row["remark"] = _remark(fits, quantity)
        rows.append(row)

    notes: list[str] = []
    if is_estimated:
        notes += _notes_on_estimates(fits, quantities, level, asked, sides, shows_limits)
    elif has_limits:
        name = WEIBAYES if has_zero_failure_bound(problem)[0] else "profile"
        notes.append(_about_limits(level, _METHODS_IN_WORDS.get(asked, name), sides))
    if uncorrected:
        notes.append(fallback_note(fits, uncorrected))
    is_zero_failure_bound = has_limits and has_zero_failure_bound(problem)[0]
    message = "" if is_zero_failure_bound else fits.message
    if message:
        notes.append(f"Status: {status}. {message}")

    sample = problem.samples[0]
    heading = f"{in_words(problem.family)} fitted by {in_words(problem.estimator)}"
    return Table(rows, f"{heading}\n{sample.describe()}", notes + notes_on(sample))


def is_uncorrected(fits: Fits, quantity: Quantity, method: str, limits: Limits) -> bool:
    """Whether corrected limits were asked for, and poorer ones came back."""
    if method != "corrected" or limits.corrected.all():
        return False
    return not fits.is_integrated(quantity, method)[0]


def fallback_note(fits: Fits, quantities: list[Quantity]) -> str:
    """Why the limits of some quantities are not corrected, and what they are instead."""
    reason = why_uncorrected(fits.problem, fits.solution)[0]
    if reason:
        is_profiled = fits.problem.theory.fallback == "profile"
        kind = "plain profile's" if is_profiled else "transformed ones"
        return f"The correction does not apply, as {reason}. The limits are the {kind}."
    return (
        f"The correction breaks down at a limit of {' and '.join(map(str, quantities))}, where the "
        "likelihood is far from regular. That limit is the profile's, corrected only in part."
    )


def _has_limits_without_estimate(fits: Fits, method: str) -> bool:
    """χ² and zero-failure limits need only the data, and a profile can start from a ridge."""
    if method != "corrected":
        return method == "chi_square"
    problem = fits.problem
    if has_zero_failure_bound(problem)[0]:
        return True
    levels_off = not np.isnan(fits.estimates.limiting_values).any()
    return bool(levels_off and problem.theory.has_information and problem.samples.failures[0])


def _valid_method(fits: Fits, quantity: Quantity, method: str) -> str:
    """A threshold has no Wald interval, so its row takes the default and spares the table."""
    if method == "wald" and fits.estimates.is_threshold(quantity):
        return "transformed"
    return method


def _remark(fits: Fits, quantity: Quantity) -> str:
    """What becomes of a quantity that has no estimate."""
    problem = fits.problem
    runaway = runaway_parameters(problem, fits.solution)
    if quantity.parameter in runaway:
        return f"runs away to {runaway[quantity.parameter]:g}"
    if quantity.parameter in problem.fixed:
        return f"fixed at {problem.fixed[quantity.parameter]:g}"
    limit = fits.estimates.limit(quantity)[0]
    if problem.samples.failures[0] and np.isfinite(limit):
        return f"tends to {limit:.5g}"
    return ""


def _notes_on_estimates(
    fits: Fits,
    quantities: list[Quantity],
    level: float,
    asked: str,
    sides: Sequence[str],
    shows_limits: bool,
) -> Iterator[str]:
    """The notes under a table that has estimates."""
    method = as_interval_method(asked)
    is_integrated = [fits.is_integrated(quantity, method)[0] for quantity in quantities]
    sentences = []
    if shows_limits:
        name = _name_of_limits(fits, asked, all(is_integrated))
        sentences.append(_about_limits(level, name, sides))
    if not np.isnan(fits.loglik[0]):
        sentences.append(_about_likelihood(fits))
    if sentences:
        yield " ".join(sentences)
    yield from _notes_on_problem(fits.problem)
    yield from _notes_on_errors(fits, method, all(is_integrated))
    if any(is_integrated) and not all(is_integrated):
        yield "The limits of all but the parameters are from the integrated likelihood."


def _name_of_limits(fits: Fits, asked: str, is_integrated: bool) -> str:
    """The name of the method that was used, which need not be the one that was asked for."""
    if is_integrated:
        return INTEGRATED
    method = as_interval_method(asked)
    used = fits.method_used(method, by_draws=False)
    return _METHODS_IN_WORDS.get(asked, used) if used == method else used


def _about_limits(level: float, name: str, sides: Sequence[str]) -> str:
    kind = "intervals" if len(sides) == 2 else f"one-sided {sides[0]} bounds"
    return f"{percent(level)} {name} {kind}."


def _about_likelihood(fits: Fits) -> str:
    problem = fits.problem
    criteria = information_criteria(fits.loglik, problem.space.dimension, problem.samples.n)
    return (
        f"Log-likelihood {fits.loglik[0]:.6g}, "
        f"AIC {criteria['aic'][0]:.6g}, BIC {criteria['bic'][0]:.6g}."
    )


def _notes_on_problem(problem: Problem) -> Iterator[str]:
    """What was held, what the model means, and which conditions it ignores."""
    if problem.fixed:
        yield f"Held fixed: {', '.join(problem.fixed)}."
    yield from notes_on_model(problem.family)
    for name in conditions_in(problem.samples.extras):
        is_varied = problem.samples.coded(CONDITION + name).values.ndim > 0
        if is_varied and name not in conditions_of(problem.family):
            yield (
                f"The levels of {name} are pooled. To allow for them, use --by (lt.fit_by) or a "
                "model such as accelerated."
            )


def _notes_on_errors(fits: Fits, method: str, is_integrated: bool) -> Iterator[str]:
    """Where the errors and the limits are not the usual ones, or should not be trusted."""
    problem = fits.problem
    if not problem.theory.has_information:
        r_squared = fits.r_squared
        if r_squared is not None:
            yield f"On probability paper r² = {r_squared:.4f}, so r = {r_squared**0.5:.4f}."
        yield fits.about_errors
        return
    for name, end_of_range in problem.closed_ends:
        if fits.solution.values[0, position(problem.family, name)] == end_of_range:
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
    failures = int(problem.samples.failures[0])
    is_correctable = problem.space.dimension > 0 and not why_uncorrected(problem, fits.solution)[0]
    if failures < FEW_FAILURES and method in ("transformed", "wald") and is_correctable:
        noun = "failure" if failures == 1 else "failures"
        yield (
            f"With {failures} {noun} these intervals are too short. Use "
            "method='corrected' (--interval corrected)."
        )
