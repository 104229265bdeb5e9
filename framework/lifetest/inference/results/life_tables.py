"""The percentiles and reliabilities that an engineer's report lists."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterable

import numpy as np

from lifetest.core.models.contexts import describe
from lifetest.core.quantities.named import quantile, survival
from lifetest.core.quantities.quantity import Quantity, QuantityLike
from lifetest.core.specs.settings import as_number
from lifetest.core.tables.table import Table
from lifetest.errors import NoEstimateError, muted, one_of
from lifetest.inference.results.conditions import Under, view_of
from lifetest.inference.results.documents import percent
from lifetest.inference.results.protocol import SIDES, Inference, uncertainty_of

PERCENTS = (0.1, 1, 5, 10, 25, 50, 63.2, 90)  # 63.2% have failed by a Weibull's scale
_MOST_STEPS = 8  # between the default ages, from the first to the last


def percentiles(
    result: Inference[float],
    percents: Iterable[float] = PERCENTS,
    *,
    level: float = 0.95,
    side: str | None = None,
    method: str = "corrected",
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
    method : str
        The interval method of a fit. A posterior gives its median and equal-tailed limits.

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
    method: str = "corrected",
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
    use: Under[float], quantity: QuantityLike, level: float, side: str | None, method: str
) -> dict[str, float]:
    """A quantity's limits by side: a fit's by `method`, and a posterior's equal-tailed ones."""
    is_fit = "corrected" in uncertainty_of(use).interval_methods
    if not side:
        lower, upper = use.interval(quantity, level, method if is_fit else "equal_tailed")
        return {"lower": lower, "upper": upper}
    if is_fit:
        return {side: use.bound(quantity, side, level, method)}
    return {side: use.bound(quantity, side, level)}


def _table(
    result: Inference[float],
    title: str,
    columns: tuple[str, str],
    quantities: dict[float, Quantity],
    level: float,
    side: str | None,
    method: str,
) -> Table:
    """A row for each quantity. `columns` are the headings of its key and of its estimate."""
    use = view_of(result, "A table of lives")
    if side:
        side = one_of("side", side, SIDES)
    uncertainty = uncertainty_of(use)
    key_heading, estimate_heading = columns
    rows = []
    for key, quantity in quantities.items():
        estimate = uncertainty.central(use.quantity(quantity))
        row = {key_heading: float(key), estimate_heading: estimate}
        # A limit that does not exist leaves its cell empty, and does not spoil the table.
        row |= dict.fromkeys([side] if side else SIDES, math.nan)
        with muted(), contextlib.suppress(NoEstimateError):
            row |= limits_of(use, quantity, level, side, method)
        rows.append(row)
    name = "Fisher-matrix" if method == "fisher" else uncertainty.name_of(method)
    kind = f"one-sided {side} bounds" if side else "intervals"
    title += describe(tuple(use.conditions.items()))
    return Table(rows, title, [f"{percent(level)} {name} {kind}."])
