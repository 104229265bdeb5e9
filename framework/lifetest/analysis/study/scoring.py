"""Asks a metric for its terms, holds it to its contract, and makes a figure of them.

A figure is the mean of one term for each replication, so its error is the standard deviation of
the terms over the root of their number (Morris, White and Crowther, 2019).
"""

import inspect
import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from lifetest.analysis.study.block import STATUSES
from lifetest.analysis.study.null_law import NullLaw
from lifetest.contracts.metric import Metric, require_scored
from lifetest.core.specs.component import per_class
from lifetest.errors import PluginError
from lifetest.numerics.arrays import Array

_ONE_FOR_EACH = (
    "terms(estimates, truth) must return one number for each replication, as "
    "np.abs(estimates - truth) does. The study takes their mean."
)


class Figure(NamedTuple):
    """The value of one metric."""

    value: float
    mcse: float  # its Monte Carlo standard error
    used: int  # the number of replications behind it
    dominated: bool = False  # whether a few of them decide it


class Answers(NamedTuple):
    """What a metric scores, in the replications that have it."""

    estimates: Array  # replications lie along the last axis
    truth: Array
    level: float
    null: NullLaw | None = None  # if they are p-values


def figure_of(metric: Metric, answers: Answers) -> Figure:
    """Score the answers."""
    terms = terms_of(metric, answers)
    is_used = ~np.isnan(terms)
    terms = terms[is_used]
    mean, mcse, used, _ = average(terms)
    if not used:
        return Figure(mean, mcse, used)
    if answers.null is not None:
        # The replications share their null draws, whose luck the terms' spread does not show.
        others = (terms_of(metric, answers._replace(estimates=p)) for p in answers.null.resampled())
        means = [average(other[~np.isnan(other)]).value for other in others]
        with np.errstate(all="ignore"):
            mcse = math.hypot(mcse, np.std(means, ddof=1))
    try:
        with np.errstate(all="ignore"):
            value, mcse = map(float, metric.from_mean(mean, mcse))
            is_share = terms.dtype == bool
            sizes = () if is_share else metric.deviations(terms, answers.truth[is_used])
            return Figure(value, mcse, used, _is_dominated(np.asarray(sizes, dtype=float)))
    except Exception as error:
        raise PluginError(
            f"The metric {metric} led to {error!r}. from_mean(mean, mcse) must return two numbers, "
            "and deviations(terms, truth) one for each term."
        ) from error


def terms_of(metric: Metric, answers: Answers) -> Array:
    """Return a number or a truth value for each replication."""
    count = len(answers.truth)
    if not count:
        return np.zeros(0)
    function: Callable[..., object] = metric.terms
    if _takes_level(type(metric)):
        function = partial(function, level=answers.level)
    try:
        with np.errstate(all="ignore"):
            returned = _called(function, answers.estimates, answers.truth)
        is_masked = isinstance(returned, np.ma.MaskedArray)
        terms = np.ma.filled(1.0 * np.ma.asarray(returned), np.nan) if is_masked else returned
        terms = np.asarray(terms)
    except Exception as error:
        raise PluginError(f"The metric {metric} raised {error!r}. {_ONE_FOR_EACH}") from error
    if terms.shape != (count,) or terms.dtype.kind not in "fiub":
        words = f"{terms.dtype} of the shape {terms.shape}" if terms.ndim else f"{returned!r:.80}"
        raise PluginError(
            f"The metric {metric} returned {words} for {count} replications. {_ONE_FOR_EACH}"
        )
    return terms


def average(terms: Array) -> Figure:
    """Return the mean of independent terms, with its error."""
    used = len(terms)
    with np.errstate(over="ignore", invalid="ignore"):
        mean = float(terms.mean()) if used else math.nan
        mcse = float(terms.std(ddof=1)) / math.sqrt(used) if used > 1 else math.nan
    return Figure(mean, mcse, used)


def made_up_answers(metric: Metric, level: float = 0.95) -> Answers:
    """Return answers of the sort that a metric scores, some good and some bad, to try it on."""
    require_scored(metric.name, metric.applies_to)
    spread = np.linspace(0.01, 0.99, 99)
    estimates = {
        "estimates": spread,
        "intervals": np.array([spread**2, spread**0.5]),
        "p_values": spread**3,
        "statuses": np.resize(STATUSES, len(spread)),
    }[metric.applies_to]
    has_truth = metric.applies_to in ("estimates", "intervals")
    return Answers(estimates, np.full(len(spread), 0.405 if has_truth else np.nan), level)


def try_metric(metric: Metric) -> None:
    """Refuse a metric of the wrong form before a study starts."""
    try:
        figure_of(metric, made_up_answers(metric))
    except PluginError as error:
        # The made-up numbers may lie outside its domain, which is no fault of its own.
        if not isinstance(error.__cause__, ValueError | ArithmeticError):
            raise


@per_class  # it takes 15 µs, and each figure asks
def _takes_level(metric: type[Metric]) -> bool:
    return "level" in inspect.signature(metric.terms).parameters


def _called(function: Callable[..., object], estimates: Array, truth: Array) -> object:
    """Call it with arrays; or with one truth, or one replication at a time, if it needs numbers."""
    truths: list[Array | float] = [truth.copy()]
    if (truth == truth[0]).all():
        truths.append(float(truth[0]))
    for given in truths:
        try:
            return function(estimates.copy(), given)
        except (TypeError, ValueError):  # which `math` and `if` raise for an array
            continue
    return [function(*pair) for pair in zip(estimates.T.tolist(), truth.tolist(), strict=True)]


def _is_dominated(sizes: Array) -> bool:
    """Say whether the largest 1% of the sizes make up over half their sum."""
    few = math.ceil(len(sizes) / 100)
    ordered = np.sort(sizes)
    return len(sizes) > 1 and bool(ordered[-few:].sum() > ordered[:-few].sum())
