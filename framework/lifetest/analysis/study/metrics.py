"""A cell's figures, each with its Monte Carlo standard error.

Every figure but the RMSE is the mean of one term for each replication, so its error is the standard
deviation of the terms over the root of their number (Morris, White and Crowther, 2019).
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from lifetest.analysis.study.block import STATUSES, Outcome
from lifetest.analysis.study.cell import Description, Labels
from lifetest.numerics.arrays import Array

POINT_METRICS = ("mean", "bias", "mse", "rmse", "mab")
INTERVAL_METRICS = ("length", "coverage")
CELL_METRICS = ("no_maximum", "failed")

_COUNTED_AS_FAILED = ("failed", "poor", "improper")

# The stored truth has 12 digits; a fixed parameter's interval must still contain it.
_TRUTH_ROUNDING = 1e-11

Row: TypeAlias = dict[str, Any]
"""A row of a table of results: labels, numbers and flags, by the name of the column."""


class Figure(NamedTuple):
    """The value of one metric."""

    value: float
    mcse: float  # its Monte Carlo standard error
    used: int  # the number of replications behind it
    dominated: bool = False  # whether a few of them decide it


class _Intervals(NamedTuple):
    """The intervals that exist, and on which side each misses the truth, if it does."""

    lower: Array
    upper: Array
    is_too_high: Array
    is_too_low: Array


def figure_rows(cell: Description, outcome: Outcome) -> Iterator[Row]:
    """Yield the rows of results.csv for one cell, with flags that say what to distrust."""
    truths = _true_values(cell, outcome)
    for q, quantity in enumerate(cell["quantities"]):
        for v, variant in enumerate(cell["points"]):
            figures = _point_figures(outcome.points[q, v], truths[q])
            yield from _rows(cell, variant, quantity, figures, bool(outcome.unfounded[q, v]))
        for v, variant in enumerate(cell["intervals"]):
            figures = _interval_figures(outcome.limits[q, v], truths[q])
            yield from _rows(cell, variant, quantity, figures)
    yield from _rows(cell, "", "", _cell_figures(outcome.status))


def miss_rows(cell: Description, outcome: Outcome) -> Iterator[Row]:
    """For each interval, yield the shares that lie wholly above the truth, and wholly below."""
    truths = _true_values(cell, outcome)
    for q, quantity in enumerate(cell["quantities"]):
        for v, variant in enumerate(cell["intervals"]):
            intervals = _against_truth(outcome.limits[q, v], truths[q])
            yield {
                **label_columns(cell),
                "variant": variant,
                "quantity": quantity,
                "lower_too_high": _average(intervals.is_too_high).value,
                "upper_too_low": _average(intervals.is_too_low).value,
                "used": len(intervals.lower),
            }


def trouble_shares(outcome: Outcome) -> dict[str, float]:
    """Return the share of replications with each status but "ok", and that of bad refits."""
    counts = np.bincount(outcome.status, minlength=len(STATUSES))
    shares = dict(zip(STATUSES, (counts / len(outcome.status)).tolist(), strict=True))
    del shares["ok"]
    shares["bad_refits"] = float(outcome.bad_refits.mean())
    return shares


def label_columns(cell: Description) -> dict[str, str]:
    """Return the truth, the scheme and the method of a cell, or of one of its rows."""
    return {axis: cell[axis] for axis in Labels._fields}


def _rows(
    cell: Description,
    variant: str,
    quantity: str,
    figures: dict[str, Figure],
    is_unfounded: bool = False,
) -> Iterator[Row]:
    for metric, figure in figures.items():
        yield {
            **label_columns(cell),
            "variant": variant,
            "quantity": quantity,
            "metric": metric,
            **figure._asdict(),
            "partial": figure.used < cell["replications"],
            "unfounded": is_unfounded,
        }


def _true_values(cell: Description, outcome: Outcome) -> Array:
    """Return (quantities, replications). Only a future failure differs between replications."""
    if outcome.realised.size:
        return outcome.realised
    return np.repeat(np.array(cell["true"])[:, None], len(outcome.status), axis=1)


def _point_figures(estimates: Array, truth: Array) -> dict[str, Figure]:
    is_known = np.isfinite(estimates) & np.isfinite(truth)
    estimates = estimates[is_known]
    with np.errstate(over="ignore", invalid="ignore"):
        errors = estimates - truth[is_known]
        squares = errors**2
        has_outliers = _is_dominated(np.abs(errors))
        mse = _average(squares, _is_dominated(squares))
    return {
        "mean": _average(estimates, has_outliers),
        "bias": _average(errors, has_outliers),
        "mse": mse,
        "rmse": _square_root(mse),
        "mab": _average(np.abs(errors), has_outliers),
    }


def _interval_figures(limits: Array, truth: Array) -> dict[str, Figure]:
    """An unbounded interval counts for the coverage, but has no length."""
    intervals = _against_truth(limits, truth)
    is_bounded = np.isfinite(intervals.lower) & np.isfinite(intervals.upper)
    lengths = intervals.upper[is_bounded] - intervals.lower[is_bounded]
    covers = ~(intervals.is_too_high | intervals.is_too_low)
    return {"length": _average(lengths, _is_dominated(lengths)), "coverage": _average(covers)}


def _cell_figures(status: Array) -> dict[str, Figure]:
    failure_codes = [STATUSES.index(name) for name in _COUNTED_AS_FAILED]
    return {
        "no_maximum": _average(status == STATUSES.index("no_maximum")),
        "failed": _average(np.isin(status, failure_codes)),
    }


def _against_truth(limits: Array, truth: Array) -> _Intervals:
    is_known = ~np.isnan(limits).any(axis=0) & ~np.isnan(truth)
    lower, upper = limits[:, is_known]
    truth = truth[is_known]
    # A future failure may never come, and an infinite truth needs no slack.
    slack = _TRUTH_ROUNDING * np.abs(np.nan_to_num(truth, posinf=0))
    return _Intervals(lower, upper, lower > truth + slack, upper < truth - slack)


def _average(terms: Array, is_dominated: bool = False) -> Figure:
    used = len(terms)
    with np.errstate(over="ignore", invalid="ignore"):
        mean = float(terms.mean()) if used else math.nan
        mcse = float(terms.std(ddof=1)) / math.sqrt(used) if used > 1 else math.nan
    return Figure(mean, mcse, used, is_dominated)


def _square_root(figure: Figure) -> Figure:
    """Its error is by the delta method."""
    root = math.sqrt(figure.value)
    mcse = figure.mcse / (2 * root) if root else figure.mcse
    return figure._replace(value=root, mcse=mcse)


def _is_dominated(terms: Array) -> bool:
    """Say whether the largest 1% of the terms make up over half their sum."""
    few = math.ceil(len(terms) / 100)
    ordered = np.sort(terms)
    return len(terms) > 1 and bool(ordered[-few:].sum() > ordered[:-few].sum())
