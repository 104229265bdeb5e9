"""The percentiles and reliabilities that an engineer's report lists."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterable
from typing import Any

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

PERCENTS = (0.1, 1, 5, 10, 25, 50, 63.2, 90)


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
    shares = [as_number("Each percentage", own) for own in np.ravel(list(percents)).tolist()]
    rows = {share: quantile(share / 100) for share in shares}
    return _table(result, "Percentiles", ("percent_failed", "age"), rows, level, side, method)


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
        last = uncertainty_of(use).central(use.quantity("median")) if use.conditions else math.nan
        low, high = (
            np.minimum(use.sample.time[0], 0),
            last if last < math.inf else use.sample.time[-1],
        )
        power = 10 ** math.floor(math.log10((high - low or 1) / 8))
        step = next(k * power for k in (1, 2, 2.5, 5, 10) if 8 * k * power >= high - low)
        ages = [
            float(f"{k * step:.12g}")
            for k in range(int(low // step) + 1, math.ceil(high / step) + 1)
        ]
    rows = {age: survival(age) for age in np.ravel(list(ages)).tolist()}
    return _table(use, "Reliabilities", ("age", "reliability"), rows, level, side, method)


def limits_of(
    use: Under[float], quantity: QuantityLike, level: float, side: str | None, method: str
) -> dict[str, float]:
    """By side. They are those of a figure's band: for a posterior, the equal-tailed ones."""
    is_fit = "corrected" in uncertainty_of(use).interval_methods
    if side:
        return {side: use.bound(quantity, side, level, *[method] * is_fit)}
    return dict(
        zip(SIDES, use.interval(quantity, level, method if is_fit else "equal_tailed"), strict=True)
    )


def _table(
    result: Any,
    title: str,
    columns: tuple[str, str],
    wanted: dict[float, Quantity],
    level: float,
    side: str | None,
    method: str,
) -> Table:
    use, side = view_of(result, "A table of lives"), side and one_of("side", side, SIDES)
    uncertainty, rows = uncertainty_of(use), []
    for key, quantity in wanted.items():
        row = {columns[0]: float(key), columns[1]: uncertainty.central(use.quantity(quantity))}
        row |= dict.fromkeys([side] if side else SIDES, math.nan)
        with muted(), contextlib.suppress(NoEstimateError):
            row |= limits_of(use, quantity, level, side, method)
        rows.append(row)
    how = "Fisher-matrix" if method == "fisher" else uncertainty.name_of(method)
    kind = f"one-sided {side} bounds" if side else "intervals"
    return Table(
        rows, title + describe(tuple(use.conditions.items())), [f"{percent(level)} {how} {kind}."]
    )
