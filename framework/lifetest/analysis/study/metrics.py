"""Turns a cell's blocks into the rows of results.csv, by giving each metric what it scores."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np

from lifetest.analysis.study.block import STATUSES, Outcome
from lifetest.analysis.study.cell import Description, Labels
from lifetest.analysis.study.null_law import NullLaw
from lifetest.analysis.study.scoring import Answers, Figure, average, figure_of
from lifetest.contracts.metric import Metric
from lifetest.core.specs.component import built_in
from lifetest.inference.results.documents import lossless_json
from lifetest.numerics.arrays import Array

USUAL = (
    *("mean", "bias", "mse", "rmse", "mab", "length", "coverage"),
    *("rejection", "no_maximum", "failed"),
)
"""The built-ins that every study has, wherever they apply."""

# The stored truth has 12 digits; a fixed parameter's interval must still contain it.
_TRUTH_ROUNDING = 1e-11

_PLACE = (*Labels._fields, "variant", "quantity")

Row: TypeAlias = dict[str, Any]
"""A row of a table of results: labels, numbers and flags, by the name of the column."""


class KeptMetric(NamedTuple):
    """The figures that a further metric gave. A folder keeps them, and so needs no plugin."""

    applies_to: str
    ideal: float | None
    figures: dict[tuple[str, ...], Figure]  # by truth, scheme, method, variant and quantity

    @classmethod
    def of(cls, metric: Metric, rows: Iterable[Row], level: float) -> Self:
        """Keep a metric's rows."""
        figures = {_place_of(row): Figure(*(row[key] for key in Figure._fields)) for row in rows}
        ideal = metric.ideal_value(level)
        return cls(metric.applies_to, None if ideal is None else float(ideal), figures)

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        """Read what `to_json` wrote."""
        figures = {
            tuple(place): Figure(float(value), float(mcse), int(used), bool(dominated))
            for *place, value, mcse, used, dominated in stored["figures"]
        }
        ideal = stored["ideal"]
        return cls(str(stored["applies_to"]), None if ideal is None else float(ideal), figures)

    def to_json(self) -> dict[str, Any]:
        """Return strict JSON values."""
        figures = [[*place, *figure] for place, figure in self.figures.items()]
        return lossless_json(self._asdict() | {"figures": figures})

    def ideal_value(self, level: float) -> float | None:
        """Return what the metric said of the study's level."""
        return self.ideal


Metrics: TypeAlias = Mapping[str, Metric | KeptMetric]  # by label


class _Subject(NamedTuple):
    """One set of a cell's answers, such as one quantity's estimates under one loss."""

    sort: str  # as in `Metric.applies_to`
    variant: str
    quantity: str
    answers: Answers
    is_unfounded: bool = False


def usual_metrics() -> dict[str, Metric]:
    """Return the metrics that a study has without asking."""
    return {name: built_in(Metric, name) for name in USUAL}


def figure_rows(cell: Description, outcome: Outcome, metrics: Metrics) -> Iterator[Row]:
    """Yield the rows of results.csv for one cell, with flags that say what to distrust."""
    for subject in _subjects(cell, outcome):
        place = {**label_columns(cell), "variant": subject.variant, "quantity": subject.quantity}
        for label, metric in metrics.items():
            if metric.applies_to != subject.sort:
                continue
            if isinstance(metric, KeptMetric):
                figure = metric.figures.get(_place_of(place), average(np.zeros(0)))
            else:
                figure = figure_of(metric, subject.answers)
            yield {
                **place,
                "metric": label,
                **figure._asdict(),
                "partial": figure.used < cell["replications"],
                "unfounded": subject.is_unfounded,
            }


def miss_rows(cell: Description, outcome: Outcome) -> Iterator[Row]:
    """For each interval, yield the shares that lie wholly above the truth, and wholly below."""
    for subject in _subjects(cell, outcome):
        if subject.sort == "intervals":
            lower, upper = subject.answers.estimates
            truth = subject.answers.truth
            yield {
                **label_columns(cell),
                "variant": subject.variant,
                "quantity": subject.quantity,
                "lower_too_high": average(lower > truth).value,
                "upper_too_low": average(upper < truth).value,
                "used": len(truth),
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


def null_law_of(cell: Description, outcome: Outcome) -> NullLaw:
    """Pool the null draws of a cell whose method is a test."""
    return NullLaw.of(outcome.statistics, outcome.fitted, cell["test"]["tail"], cell["level"])


def _place_of(row: Row) -> tuple[str, ...]:
    return tuple(row[column] for column in _PLACE)


def _subjects(cell: Description, outcome: Outcome) -> Iterator[_Subject]:
    level = cell["level"]
    truths = _true_values(cell, outcome)
    for q, quantity in enumerate(cell["quantities"]):
        for v, variant in enumerate(cell["points"]):
            answers = _finite_estimates(outcome.points[q, v], truths[q], level)
            yield _Subject("estimates", variant, quantity, answers, bool(outcome.unfounded[q, v]))
        for v, variant in enumerate(cell["intervals"]):
            answers = _known_intervals(outcome.limits[q, v], truths[q], level)
            yield _Subject("intervals", variant, quantity, answers)
    no_truth = np.full(len(outcome.status), np.nan)
    if "test" in cell:
        null = null_law_of(cell, outcome)
        answers = Answers(null.p_values, no_truth[null.replications], level, null)
        yield _Subject("p_values", "", "", answers)
    yield _Subject("statuses", "", "", Answers(np.array(STATUSES)[outcome.status], no_truth, level))


def _true_values(cell: Description, outcome: Outcome) -> Array:
    """Return (quantities, replications). Only a future failure differs between replications."""
    if outcome.realised.size:
        return outcome.realised
    return np.repeat(np.array(cell["true"])[:, None], len(outcome.status), axis=1)


def _finite_estimates(estimates: Array, truth: Array, level: float) -> Answers:
    is_known = np.isfinite(estimates) & np.isfinite(truth)
    return Answers(estimates[is_known], truth[is_known], level)


def _known_intervals(limits: Array, truth: Array, level: float) -> Answers:
    """A truth that lies outside its interval only by rounding is moved onto the limit."""
    is_known = ~np.isnan(limits).any(axis=0) & ~np.isnan(truth)
    limits = limits[:, is_known]
    truth = truth[is_known]
    lower, upper = limits
    # A future failure may never come, and an infinite truth needs no slack.
    slack = _TRUTH_ROUNDING * np.abs(np.nan_to_num(truth, posinf=0))
    is_within = (lower <= truth + slack) & (upper >= truth - slack)
    return Answers(limits, np.where(is_within, truth.clip(lower, upper), truth), level)
