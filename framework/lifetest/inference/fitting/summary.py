"""A fit as a table: a row for each quantity, and notes that say how its limits were found."""

from collections.abc import Iterator, Sequence

import numpy as np

from lifetest.core.families.distribution import position
from lifetest.core.families.traits import conditions_of
from lifetest.core.models.family import notes_on_model
from lifetest.core.quantities.quantity import Quantity
from lifetest.core.records.extras import CONDITION
from lifetest.core.records.sample import conditions_in, notes_on
from lifetest.core.specs.settings import as_probability
from lifetest.core.specs.words import in_words
from lifetest.core.tables.table import Table
from lifetest.errors import warn
from lifetest.inference.fitting.batch import information_criteria
from lifetest.inference.fitting.fits import FEW_FAILURES, Fits
from lifetest.inference.fitting.intervals.correction import why_uncorrected
from lifetest.inference.fitting.intervals.unfailed import has_zero_failure_bound
from lifetest.inference.fitting.limits import Limits
from lifetest.inference.fitting.problem import ESTIMATED, Problem
from lifetest.inference.fitting.verdict import runaway_parameters
from lifetest.inference.results.choice import (
    QUICK,
    Choice,
    IntervalLike,
    Refusal,
    about_limits,
    interval_method,
    name_each_row,
)


def fit_table(
    fits: Fits, quantities: list[Quantity], level: float, method: IntervalLike, sides: Sequence[str]
) -> Table:
    """The table of the first sample's fit, with limits on one side or on both."""
    asked = interval_method(method, "fit")
    level = as_probability("level", level)
    fits.prepare(quantities)

    problem = fits.problem
    status = fits.solution.status[0]
    is_estimated = status in ESTIMATED
    tail = (1 - level) / len(sides)
    limits = []
    if is_estimated or not asked.needs_estimate:
        limits = [_limits_of_row(fits, quantity, tail, method, sides) for quantity in quantities]
    names = [each.choice.name if each.exist[0] else "" for each in limits]
    if not is_estimated and not any(names):
        limits = []

    rows: list[dict[str, object]] = []
    for place, quantity in enumerate(quantities):
        row: dict[str, object] = {"quantity": quantity.name}
        row |= dict.fromkeys(["estimate", "se", *sides])
        if limits:
            row |= dict(zip(sides, limits[place].values[:, 0], strict=True))
        if is_estimated:
            row["estimate"] = fits.estimates.estimate(quantity)[0]
            row["se"] = fits.standard_error(quantity)[0]
        else:
            row["remark"] = _remark(fits, quantity)
        rows.append(row)

    # A lone exception needs no column of methods, if a note names both the row and its method.
    usual = {
        each_name
        for quantity, each, each_name in zip(quantities, limits, names, strict=False)
        if each_name and not _is_named_in_note(quantity, each.choice)
    }
    name = usual.pop() if len(usual) == 1 else name_each_row(rows, names)
    sentences = [about_limits(level, name, sides)] if name else []
    if is_estimated and not np.isnan(fits.loglik[0]):
        sentences.append(_about_likelihood(fits))
    notes = [" ".join(sentences)] if sentences else []
    if is_estimated:
        notes += _notes_on_problem(problem)
        notes += _notes_on_errors(fits, limits)
    if problem.theory.has_information:
        notes += _notes_on_methods(quantities, limits)
    else:
        notes += dict.fromkeys(remarks_on(quantities, limits))
    is_zero_failure_bound = limits and has_zero_failure_bound(problem)[0]
    message = "" if is_zero_failure_bound else fits.message
    if message:
        notes.append(f"Status: {status}. {message}")
    for warning in dict.fromkeys(warning for each in limits for warning in each.warnings):
        warn(warning)

    sample = problem.samples[0]
    heading = f"{in_words(problem.family)} fitted by {in_words(problem.estimator)}"
    return Table(rows, f"{heading}\n{sample.describe()}", notes + notes_on(sample))


def _is_named_in_note(quantity: Quantity, choice: Choice) -> bool:
    """Whether a row has a default of its own, for a reason that names the row and the method."""
    caveat = choice.first.caveat
    if choice.is_named or caveat is None:
        return False
    return caveat.reason.startswith(f"{quantity} ") and choice.name in caveat.reason


def _limits_of_row(
    fits: Fits, quantity: Quantity, tail: float, method: IntervalLike, sides: Sequence[str]
) -> Limits:
    """A threshold that a method refuses takes the default, which spares the rest of the table."""
    try:
        limits = fits.limits(quantity, tail, method, sides)
    except Refusal as refusal:
        if not fits.estimates.is_threshold(quantity):
            raise
        limits = fits.limits(quantity, tail, QUICK, sides)
        share = limits.choice.first
        share = share._replace(caveat=refusal.caveat)
        return limits._replace(choice=Choice(interval_method(method), True, [share], []))
    limits.choice.require_first()
    return limits


def remarks_on(quantities: Sequence[Quantity], limits: Sequence[Limits]) -> list[str]:
    """What the first sample's limits must not be given without."""
    remarks = []
    rough = []
    for quantity, each in zip(quantities, limits, strict=False):
        choice = each.choice
        share = choice.first
        if choice.is_named:
            remarks += each.warnings
        elif share.caveat and share.caveat.always_warns:
            remarks.append(choice.about(share))
        if each.is_rough is not False and np.any(each.is_rough):
            rough.append(str(quantity))
    if rough:
        remarks.append(
            f"The correction breaks down at a limit of {' and '.join(rough)}, where the "
            "likelihood is far from regular. That limit is the profile's, corrected only in part."
        )
    return remarks


def _notes_on_methods(quantities: Sequence[Quantity], limits: Sequence[Limits]) -> list[str]:
    """Why some rows do not have the usual method, and any remarks."""
    remarks = remarks_on(quantities, limits)
    caveats = [each.choice.first.caveat for each in limits]
    reasons = [caveat.reason for caveat in caveats if caveat and caveat.reason]
    unsaid = [reason for reason in reasons if not any(reason in remark for remark in remarks)]
    return list(dict.fromkeys(unsaid + remarks))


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


def _notes_on_errors(fits: Fits, limits: Sequence[Limits]) -> Iterator[str]:
    """Where the errors are not the usual ones, or the limits should not be trusted."""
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
    failures = int(problem.samples.failures[0])
    is_correctable = problem.space.dimension > 0 and not why_uncorrected(problem, fits.solution)[0]
    needs_many = any(each.choice.first.method.needs_many_failures for each in limits)
    if failures < FEW_FAILURES and needs_many and is_correctable:
        noun = "failure" if failures == 1 else "failures"
        yield (
            f"With {failures} {noun} these intervals are too short. Use "
            "method='corrected' (--interval corrected)."
        )
