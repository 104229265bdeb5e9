"""The percentiles and reliabilities that an engineer's report lists."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from lifetest.core.families.distribution import domains
from lifetest.core.models.contexts import describe
from lifetest.core.quantities.named import quantile, survival
from lifetest.core.quantities.parsing import as_quantity
from lifetest.core.quantities.quantity import Quantity, QuantityLike
from lifetest.core.specs.settings import as_number
from lifetest.core.tables.table import Table
from lifetest.errors import NoEstimateError, muted, one_of, warn
from lifetest.inference.results.choice import (
    CAREFUL,
    QUICK,
    Choice,
    IntervalLike,
    Refusal,
    about_limits,
    name_each_row,
)
from lifetest.inference.results.conditions import Under, view_of
from lifetest.inference.results.protocol import SIDES, Inference, one_sided, uncertainty_of
from lifetest.inference.results.uncertainty import ANY_LIFE

PERCENTS = (0.1, 1, 5, 10, 25, 50, 63.2, 90)  # 63.2% have failed by a Weibull's scale
_MOST_STEPS = 8  # between the default ages, from the first to the last


def percentiles(
    result: Inference[float],
    percents: Iterable[float] = PERCENTS,
    *,
    level: float = 0.95,
    side: str | None = None,
    method: IntervalLike = CAREFUL,
) -> Table:
    """Tabulate the ages by which given percentages of the units fail.

    Parameters
    ----------
    result : Fit, Posterior or Under
    percents : iterable of float
        Each is above 0 and below 100.
    level : float
        The level of the limits.
    side : {"lower", "upper"}, optional
        For one-sided limits.
    method : str or IntervalMethod
        The interval method. A posterior gives its median and, by default, equal-tailed limits.

    Returns
    -------
    Table

    Examples
    --------
    >>> fit = lt.fit(lt.dataset("aircon"), "weibull")
    >>> [round(age, 1) for age in lt.percentiles(fit, [10, 50])["age"]]
    [3.9, 35.5]
    """
    checked = [as_number("Each percentage", value) for value in np.ravel(list(percents)).tolist()]
    quantities = {percentage: quantile(percentage / 100) for percentage in checked}
    columns = "percent_failed", "age"
    return _table(result, "Percentiles", columns, quantities, level, side, method)


def reliabilities(
    result: Inference[float],
    ages: Iterable[float] | None = None,
    *,
    level: float = 0.95,
    side: str | None = None,
    method: IntervalLike = CAREFUL,
) -> Table:
    """Tabulate the share of the units that survive given ages.

    Parameters
    ----------
    result : Fit, Posterior or Under
    ages : iterable of float, optional
        By default, round ages across the data or, under conditions, up to the median life.
    level, side, method
        As for `percentiles`.

    Returns
    -------
    Table
    """
    use = view_of(result, "A table of reliabilities")
    if ages is None:
        ages = _default_ages(use)
    quantities = {age: survival(age) for age in np.ravel(list(ages)).tolist()}
    return _table(use, "Reliabilities", ("age", "reliability"), quantities, level, side, method)


def _default_ages(use: Under[float]) -> list[float]:
    """Round ages across the data or, under conditions, up to the median life."""
    high = use.sample.time[-1]
    if use.conditions:
        median = uncertainty_of(use).central(use.quantity(quantile(0.5)))
        if median < math.inf:
            high = median
    low = np.minimum(use.sample.time[0], 0)
    span = high - low
    power = 10 ** math.floor(math.log10((span or 1) / _MOST_STEPS))
    step = next(k * power for k in (1, 2, 2.5, 5, 10) if _MOST_STEPS * k * power >= span)
    multiples = range(int(low // step) + 1, math.ceil(high / step) + 1)
    return [float(f"{k * step:.12g}") for k in multiples]  # so that 3 × 0.1 is 0.3


def limits_of(
    use: Under[float], quantity: QuantityLike, level: float, side: str | None, method: IntervalLike
) -> dict[str, float]:
    """A quantity's limits by side. `choice_of` says which method makes them."""
    if uncertainty_of(use).noun == "fit":
        if side:
            return {side: use.bound(quantity, side, level, method)}
        return dict(zip(SIDES, use.interval(quantity, level, method), strict=True))
    # A posterior's own `interval` would refuse what a fit's default has to give way to.
    chosen = choice_of(use, quantity, side, method).first.method
    if side:
        return {side: one_sided(lambda both: use.interval(quantity, both, chosen), side, level)}
    return dict(zip(SIDES, use.interval(quantity, level, chosen), strict=True))


def choice_of(
    use: Under[float], quantity: QuantityLike, side: str | None, method: IntervalLike
) -> Choice:
    """The method that makes those limits."""
    with muted():  # of conditions far from the test's, which asking for the limits tells of
        return uncertainty_of(use).choice(use.quantity(quantity), method, side)


def methods_of_rows(
    table: Table, result: Inference[float], side: str | None, method: IntervalLike
) -> list[str]:
    """The name of the method behind each row of a result's table; empty for one with no limits."""
    names = []
    for row in table:
        limits = [row.get(each) for each in SIDES]
        if all(limit is None or math.isnan(limit) for limit in limits):
            names.append("")
        else:
            names.append(row.get("method") or _shared_method(row, result, side, method))
    return names


def _shared_method(
    row: dict[str, Any], result: Inference[float], side: str | None, method: IntervalLike
) -> str:
    """The method of a row in a table that has no column of them."""
    is_parameter = row.get("quantity") in domains(result.family)
    quantity = as_quantity(row["quantity"], result.family) if is_parameter else ANY_LIFE
    uncertainty = uncertainty_of(result)
    try:
        return uncertainty.choice(quantity, method, side).name
    except Refusal:  # as for a threshold, whose row then took the default
        return uncertainty.choice(quantity, QUICK, side).name


def _table(
    result: Inference[float],
    title: str,
    columns: tuple[str, str],
    quantities: dict[float, Quantity],
    level: float,
    side: str | None,
    method: IntervalLike,
) -> Table:
    """A row for each quantity. `columns` are the headings of its key and of its estimate."""
    use = view_of(result, "A table of lives")
    if side:
        side = one_of("side", side, SIDES)
    uncertainty = uncertainty_of(use)
    key_heading, estimate_heading = columns
    rows: list[dict[str, object]] = []
    choices = []
    refusals = []
    for key, quantity in quantities.items():
        estimate = uncertainty.central(use.quantity(quantity))
        row: dict[str, object] = {key_heading: float(key), estimate_heading: estimate}
        # A limit that does not exist leaves its cell empty, and does not spoil the table.
        row |= dict.fromkeys([side] if side else SIDES, math.nan)
        try:
            with muted():
                row |= limits_of(use, quantity, level, side, method)
        except NoEstimateError as error:
            refusals.append(str(error))
        rows.append(row)
        choices.append(choice_of(use, quantity, side, method))
    name = name_each_row(rows, [uncertainty.name_of(choice) for choice in choices])
    warnings = dict.fromkeys(warning for choice in choices for warning in choice.warnings())
    for warning in warnings:
        warn(warning)
    title += describe(tuple(use.conditions.items()))
    notes = [about_limits(level, name, [side] if side else SIDES), *warnings]
    if len(refusals) == len(rows):
        notes += refusals[:1]  # why there are no limits at all
    return Table(rows, title, notes)
