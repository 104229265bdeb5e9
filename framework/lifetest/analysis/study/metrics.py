"""A cell's figures, each with its Monte Carlo standard error."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from lifetest.analysis.study.work import STATUSES, Outcome
from lifetest.numerics.arrays import Array

POINT_METRICS = ("mean", "bias", "mse", "rmse", "mab")
INTERVAL_METRICS = ("length", "coverage")
CELL_METRICS = ("no_maximum", "failed")


class Figure(NamedTuple):
    value: float
    mcse: float
    used: int
    dominated: bool = False


def figures(cell: dict[str, Any], outcome: Outcome) -> Iterator[dict[str, Any]]:
    """The rows of results.csv for one cell, with flags that say what to distrust."""

    def row(
        variant: str, quantity: str, metric: str, figure: Figure, unfounded: Any = False
    ) -> Any:
        labels = {key: cell[key] for key in ("truth", "scheme", "method")}
        labels |= {"variant": variant, "quantity": quantity, "metric": metric}
        flags = {"partial": figure.used < cell["replications"], "unfounded": bool(unfounded)}
        return labels | figure._asdict() | flags

    for q, (quantity, true) in enumerate(_truths(cell, outcome)):
        for v, variant in enumerate(cell["points"]):
            for metric, figure in zip(
                POINT_METRICS, _of_points(outcome.points[q, v], true), strict=True
            ):
                yield row(variant, quantity, metric, figure, outcome.unfounded[q, v])
        for v, variant in enumerate(cell["intervals"]):
            low, high, is_high, is_low = _judged(outcome.limits[q, v], true)
            bounded = np.isfinite(low) & np.isfinite(high)
            lengths = high[bounded] - low[bounded]
            yield row(variant, quantity, "length", _average(lengths, _dominated(lengths)))
            yield row(variant, quantity, "coverage", _average(~(is_high | is_low)))
    none, *unsound = map(STATUSES.index, ("no_maximum", "failed", "poor", "improper"))
    yield row("", "", "no_maximum", _average(outcome.status == none))
    yield row("", "", "failed", _average(np.isin(outcome.status, unsound)))


def misses(cell: dict[str, Any], outcome: Outcome) -> Iterator[dict[str, Any]]:
    """For each interval, the shares whose lower limit is above the truth and upper limit below."""
    for q, (quantity, true) in enumerate(_truths(cell, outcome)):
        for v, variant in enumerate(cell["intervals"]):
            low, _, is_high, is_low = _judged(outcome.limits[q, v], true)
            yield {key: cell[key] for key in ("truth", "scheme", "method")} | {
                "variant": variant,
                "quantity": quantity,
                "lower_too_high": _average(is_high).value,
                "upper_too_low": _average(is_low).value,
                "used": len(low),
            }


def _truths(cell: dict[str, Any], outcome: Outcome) -> Iterator[tuple[str, Array]]:
    """Each quantity, with its true value in every replication."""
    fixed = np.repeat(np.array(cell["true"])[:, None], len(outcome.status), axis=1)
    return zip(
        cell["quantities"], outcome.realised if outcome.realised.size else fixed, strict=True
    )


def _judged(limits: Array, true: Array) -> tuple[Array, Array, Array, Array]:
    """The limits that exist, and whether each interval lies above the truth, or below it."""
    known = ~np.isnan(limits).any(axis=0) & ~np.isnan(true)
    (low, high), true = limits[:, known], true[known]
    # The stored truth has 12 digits; a fixed parameter's interval must still contain it.
    slack = 1e-11 * np.abs(np.nan_to_num(true, posinf=0))
    return low, high, low > true + slack, high < true - slack


def _of_points(estimates: Array, true: Array) -> list[Figure]:
    known = np.isfinite(estimates) & np.isfinite(true)
    estimates, true = estimates[known], true[known]
    with np.errstate(over="ignore", invalid="ignore"):
        errors = estimates - true
        skewed = _dominated(np.abs(errors))
        mse = _average(errors**2, _dominated(errors**2))
    root = math.sqrt(mse.value)
    rmse = mse._replace(value=root, mcse=mse.mcse / (2 * root) if root else mse.mcse)
    return [
        _average(estimates, skewed),
        _average(errors, skewed),
        mse,
        rmse,
        _average(np.abs(errors), skewed),
    ]


def _average(terms: Array, dominated: bool = False) -> Figure:
    used = len(terms)
    with np.errstate(over="ignore", invalid="ignore"):
        mcse = float(terms.std(ddof=1)) / math.sqrt(used) if used > 1 else math.nan
        return Figure(float(terms.mean()) if used else math.nan, mcse, used, dominated)


def _dominated(terms: Array) -> bool:
    """Whether the largest 1% of the terms make up over half their sum."""
    few = math.ceil(len(terms) / 100)
    ordered = np.sort(terms)
    return len(terms) > 1 and bool(ordered[-few:].sum() > ordered[:-few].sum())
