"""Asks statistics for their values on a batch of samples, and holds them to their contract."""

import math
import numbers
from collections.abc import Iterable
from typing import NamedTuple, TypeAlias

import numpy as np

from lifetest.contracts.statistic import Statistic, StatisticLike, is_batched, require_tail
from lifetest.core.families.distribution import Distribution, members
from lifetest.core.families.members import by_row
from lifetest.core.families.traits import conditions_of
from lifetest.core.records.batch import SampleBatch
from lifetest.core.records.recoding import sorted_rows
from lifetest.core.records.sample import Sample
from lifetest.core.specs.component import built_in, built_in_class
from lifetest.core.specs.listing import by_label
from lifetest.errors import PluginError, SpecError
from lifetest.numerics.arrays import CACHE_BLOCK, Array, chunks

Statistics: TypeAlias = StatisticLike | Iterable[StatisticLike]

USUAL = ("ks", "ad", "cvm", "a_star", "w_star")
"""The built-ins that are used when none is named."""

_ONE_NUMBER = "value(sample, life) must return one number, or math.nan where it does not apply."
_ONE_FOR_EACH = "batch_values(samples, lives) must return an array of one number for each sample."


def chosen_statistics(given: Statistics | None) -> dict[str, Statistic]:
    """Return the statistics that a user asks for, by label, or else the usual ones."""
    if given is None:
        return {name: built_in(Statistic, name) for name in USUAL}
    statistics = by_label(Statistic, given)
    if not statistics:
        raise SpecError("Name at least one statistic, or none for the usual ones.")
    for statistic in statistics.values():
        require_tail(statistic.name, statistic.tail)
    return statistics


class _Fitted(NamedTuple):
    """Samples, each with a row of a family's parameters."""

    samples: SampleBatch
    family: type[Distribution]
    values: Array


def evaluated(
    statistics: Iterable[Statistic], family: type[Distribution], values: Array, samples: SampleBatch
) -> Array:
    """Return (statistics, samples), at each sample's row of parameters; NaN if it has none."""
    statistics = list(statistics)
    results = np.full((len(statistics), len(samples)), np.nan)
    known = np.flatnonzero(~np.isnan(values).any(axis=1))
    with np.errstate(all="ignore"):
        for part in chunks(len(known), CACHE_BLOCK // samples.time.shape[1]):
            rows = known[part]
            fitted = _Fitted(samples[rows], family, values[rows])
            if conditions_of(family):
                fitted = _as_residuals(fitted)
            lives = by_row(fitted.family, fitted.values, fitted.samples)
            for result, statistic in zip(results, statistics, strict=True):
                if is_batched(statistic):
                    result[rows] = _all_at_once(statistic, fitted.samples, lives)
                else:
                    result[rows] = _one_by_one(statistic, fitted)
    return results


def _as_residuals(fitted: _Fitted) -> _Fitted:
    """Put each time on the scale of its unit's own H, where all lives are standard exponential."""
    samples = fitted.samples
    lives = by_row(fitted.family, fitted.values, samples)
    extras = dict(samples.extras)
    for name in samples.windows:
        ages = extras[name]
        extras[name] = np.where(np.isneginf(ages), ages, lives.cumulative_hazard(ages))
    time = np.nan_to_num(lives.cumulative_hazard(samples.time), posinf=np.inf)
    rows = sorted_rows(time, samples.failed, samples.removed, extras)
    # The schemes stay behind, since their clocks run in the old time.
    residuals = SampleBatch.of_rows(rows, (None,) * len(samples))
    return _Fitted(residuals, built_in_class(Distribution, "exponential"), np.ones((len(time), 1)))


def _all_at_once(statistic: Statistic, samples: SampleBatch, lives: Distribution) -> Array:
    try:
        answer = np.asarray(statistic.batch_values(samples, lives))
    except Exception as error:
        raise PluginError(f"The statistic {statistic} raised {error!r}. {_ONE_FOR_EACH}") from error
    if answer.shape != (len(samples),) or answer.dtype.kind not in "fiu":
        raise PluginError(
            f"The statistic {statistic} gave {answer.dtype} of the shape {answer.shape} for "
            f"{len(samples)} samples. {_ONE_FOR_EACH}"
        )
    return answer


def _one_by_one(statistic: Statistic, fitted: _Fitted) -> list[float]:
    return [
        _value(statistic, fitted.samples[row], members(fitted.family, values))
        for row, values in enumerate(fitted.values)
    ]


def _value(statistic: Statistic, sample: Sample, life: Distribution) -> float:
    try:
        answer: object = statistic.value(sample, life)
    except Exception as error:
        # A simulated test may end with so few failures that hardly any formula holds.
        if sample.failures < 2 and isinstance(error, ArithmeticError | ValueError | IndexError):
            return math.nan
        raise PluginError(
            f"The statistic {statistic} raised {error!r} for {life} and a sample of "
            f"{sample.describe()}. {_ONE_NUMBER}"
        ) from error
    if isinstance(answer, np.ndarray) and answer.ndim == 0:
        answer = answer.item()
    if isinstance(answer, bool) or not isinstance(answer, numbers.Real):
        raise PluginError(f"The statistic {statistic} returned {answer!r:.80}. {_ONE_NUMBER}")
    return float(answer)
