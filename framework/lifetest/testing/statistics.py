"""Checks of a statistic that tests a fit.

A simulated p-value has nearly the right size for almost any statistic, so the size alone shows
little. A statistic must also be repeatable, finite and varying, and must have some power.
"""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from lifetest.analysis.goodness_of_fit.statistics import evaluated
from lifetest.analysis.study.study import Study
from lifetest.contracts.estimator import Estimator
from lifetest.contracts.scheme import Scheme
from lifetest.contracts.statistic import Statistic, is_batched
from lifetest.core.families.distribution import Distribution, members
from lifetest.core.records.batch import SampleBatch
from lifetest.core.specs.component import built_in
from lifetest.errors import PluginError
from lifetest.inference.fitting.fits import Fits
from lifetest.inference.fitting.problem import Problem
from lifetest.numerics.arrays import Array
from lifetest.testing.expect import CheckError, agree, require

# A statistic may be meant for one family, so it is checked under the first null that suits it.
_NULLS = (("exponential", 0.5), ("weibull", 2, 3), ("lognormal", 1, 0.5), ("gamma", 2, 3))
# Falling, rising and humped hazards, a heavy tail, a threshold, and a sharp end.
_ALTERNATIVES = (
    ("weibull", 0.4, 2),
    ("weibull", 5, 2),
    ("lomax", 1, 2),
    ("pareto", 3, 2),
    ("kumaraswamy", 1, 0.4),
)
_UNITS = 40
_SAMPLES = 60
_SIZE = 0.05
# 1,000 replications give a size to about 0.008. A discrete statistic may well reject less often.
_USUAL_SIZES = (0.002, 0.085)
_LEAST_POWER = 0.2


class _Case(NamedTuple):
    """Samples of a truth, with the parameters that were fitted to each."""

    truth: Distribution
    samples: SampleBatch
    fitted: Array

    @classmethod
    def of(cls, truth: Distribution, scheme: Scheme) -> "_Case":
        samples = scheme.simulate_many(truth, _SAMPLES, seed=1)
        fits = Fits.of(Problem(samples, type(truth), built_in(Estimator, "mle"), {}))
        return cls(truth, samples, fits.limiting_values)

    def values(self, statistic: Statistic) -> Array:
        return evaluated([statistic], type(self.truth), self.fitted, self.samples)[0]


def _complete() -> Scheme:
    return built_in(Scheme, "complete", _UNITS)


def _suitable_cases(statistic: Statistic) -> Iterator[_Case]:
    """Yield a case for each null under which it is finite and varies. There must be one."""
    faults = []
    for name, *params in _NULLS:
        case = _Case.of(built_in(Distribution, name, *params), _complete())
        try:
            values = case.values(statistic)
        except PluginError as error:
            faults.append(str(error))
            continue
        if not np.isfinite(values).all():
            faults.append(
                f"It is {values[~np.isfinite(values)][0]} for complete samples of {case.truth}. "
                "Look for a log of 0, or a division by 0."
            )
        elif np.ptp(values) <= 1e-6 * max(np.abs(values).max(), 1e-3):
            faults.append(
                f"It is {values[0]:.4g} for every sample of {case.truth}, so it can tell nothing. "
                "The fit itself may force that value."
            )
        else:
            yield case
    if len(faults) == len(_NULLS):
        raise CheckError(faults[0])


def _rejection(statistic: Statistic, null: Distribution, truth: Distribution, count: int) -> float:
    study = Study(
        replications=count,
        level=1 - _SIZE,
        truth=truth,
        schemes={"complete": _complete()},
        methods={"test": {"statistic": statistic, "null": type(null)}},
    )
    return float(study.run(workers=1).select(metric="rejection")[0]["value"])


def it_is_finite_and_varies(statistic: Statistic) -> None:
    next(_suitable_cases(statistic))


def one_sample_has_one_value(statistic: Statistic) -> None:
    case = next(_suitable_cases(statistic))
    values = case.values(statistic)
    words = "It must not be random, or remember earlier calls. For one sample, a second value"
    agree(case.values(statistic), values, words, "the first call", 1e-12)
    if is_batched(statistic):
        lives = (members(type(case.truth), row) for row in case.fitted)
        alone = [float(statistic.value(*pair)) for pair in zip(case.samples, lives, strict=True)]
        agree(values, alone, "batch_values", "value", 1e-7, 1e-10)


def it_answers_under_censoring(statistic: Statistic) -> None:
    """NaN is an answer, which says that it does not apply."""
    truth = next(_suitable_cases(statistic)).truth
    schemes = (
        built_in(Scheme, "type1", _UNITS, float(truth.ppf(0.6))),
        built_in(Scheme, "progressive", "5, 0*18, 15"),
    )
    for scheme in schemes:
        values = _Case.of(truth, scheme).values(statistic)
        require(~np.isinf(values), f"It is infinite under {scheme}. Return NaN if it cannot apply.")


def it_holds_its_size(statistic: Statistic) -> None:
    truth = next(_suitable_cases(statistic)).truth
    size = _rejection(statistic, truth, truth, 1000)
    lowest, highest = _USUAL_SIZES
    require(
        lowest <= size <= highest,
        f"At {_SIZE:.0%} it rejects {size:.1%} of the samples of {truth}, the null. It may follow "
        "the fitted parameters and not the fit, take too few values, or be random.",
    )


def it_has_power(statistic: Statistic) -> None:
    powers = []
    for case in islice(_suitable_cases(statistic), 2):
        for name, *params in _ALTERNATIVES:
            if name != case.truth.name:
                truth = built_in(Distribution, name, *params)
                powers.append(_rejection(statistic, case.truth, truth, 200))
                if powers[-1] >= _LEAST_POWER:
                    return
    raise CheckError(
        f"It rejects at most {max(powers):.0%} of the samples from any of several wrong "
        f"families. Is its tail really {statistic.tail!r}, and does it compare sample with life?"
    )


CHECKS = (
    it_is_finite_and_varies,
    one_sample_has_one_value,
    it_answers_under_censoring,
    it_holds_its_size,
    it_has_power,
)
