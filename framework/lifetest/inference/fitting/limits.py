"""The confidence limits of a batch of fits: choose a method for each sample, and ask it.

results/choice.py chooses. The methods are plugins, and request.py is what they are handed.
"""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np
from scipy.special import expit, logit, ndtr, ndtri

from lifetest.contracts.interval import IntervalMethod, LimitCaveat, LimitRequest, form_of
from lifetest.errors import LifetestError, NoEstimateError, PluginError, warn
from lifetest.inference.fitting.intervals.delta import in_order_for
from lifetest.inference.results.choice import (
    Choice,
    Default,
    IntervalLike,
    answer_of,
    checked_array,
    checked_pair,
    choose,
    interval_method,
)
from lifetest.inference.results.protocol import SIDES
from lifetest.numerics.arrays import Array

# A confidence distribution is found at ± these normal deviates, and read off at 1,000 quantiles.
_DEVIATES = np.array([0.7, 1.7, 2.7])
_OUTERMOST_DEVIATE = 3.7  # one step further, and beyond all those quantiles
_QUANTILE_DEVIATES = ndtri((np.arange(1000) + 0.5) / 1000)

_FORM_OF_CAVEATS = (
    'Its caveats must yield self.poor("Why.", where) or self.inapplicable("Why.", where), '
    "in which `where` is a bool, or an array with one for each sample."
)


class OpenRequest(LimitRequest, Protocol):
    """A request, with what only the framework uses."""

    among: Array
    is_rough: Array | bool
    tail: float
    asker: object


class Limits(NamedTuple):
    """Confidence limits, with the methods that made them."""

    values: Array  # (sides, samples); NaN where there are none
    choice: Choice
    is_rough: Array | bool  # where a limit that was to be corrected could be only in part

    @property
    def exist(self) -> Array:
        """A mask of the samples that have some limit."""
        return np.asarray(~np.isnan(self.values).all(axis=0))

    @property
    def warnings(self) -> list[str]:
        """For a user who named a method, where it is poor and where another stands in."""
        return [] if self.choice.is_plain else self.choice.warnings(self.exist)

    def warn(self) -> None:
        """Give those warnings."""
        for warning in self.warnings:
            warn(warning)


def choice_for(request: OpenRequest, method: IntervalLike) -> Choice:
    """Which method each of the samples gets, when `method` is asked for."""

    def caveats_of(candidate: IntervalMethod) -> Iterator[LimitCaveat]:
        return _checked_caveats(candidate, request)

    asked = interval_method(method, "fit")
    return choose(asked, not isinstance(method, Default), caveats_of, request.among)


def _checked_caveats(method: IntervalMethod, request: OpenRequest) -> Iterator[LimitCaveat]:
    """A method's caveats, one at a time, since a later one may be costly and not be needed."""
    try:
        for caveat in method.caveats(request):
            if not isinstance(caveat, LimitCaveat) or np.shape(caveat.where) not in (
                (),
                request.among.shape,
            ):
                raise PluginError(
                    f"The interval method {method} gave {caveat!r:.60}. {_FORM_OF_CAVEATS}"
                )
            if np.asarray(caveat.where).dtype != bool:
                raise TypeError("`where` is not of bools")
            yield caveat
    except (LifetestError, Warning):
        raise
    except Exception as error:
        raise PluginError(
            f"The interval method {method} raised {error!r}. {_FORM_OF_CAVEATS}"
        ) from error


def find_limits(request: OpenRequest, method: IntervalLike) -> Limits:
    """The limits that a request asks for, each by the method that its sample gets."""
    choice = choice_for(request, method)
    if len(choice.shares) == 1 and not choice.caveats:
        values = _limits_by(choice.shares[0].method, request)
        return Limits(values, choice, request.is_rough)
    values = np.full((len(request.sides), len(request.among)), np.nan)
    for share in choice.shares:
        request.among = share.where
        values = np.where(share.where, _limits_by(share.method, request), values)
    return Limits(values, choice, request.is_rough)


def _limits_by(method: IntervalMethod, request: OpenRequest) -> Array:
    """One method's limits (sides, samples)."""
    count = len(request.among)
    request.asker = method
    if form_of(type(method), "fit") == "tail_limits":
        answer = answer_of(method, "tail_limits", request)
        return checked_array(method, "tail_limits", answer, (len(request.sides), count))
    level = max(abs(1 - 2 * request.tail), 1e-12)  # an interval's level must be above 0
    level = float(f"{level:.15g}")  # so that a method is given the very level that the user wrote
    with np.errstate(all="ignore"):
        answer = answer_of(method, "limits", request.fits, request.quantity, level)
    interval = in_order_for(request.tail, np.array(checked_pair(method, "limits", answer, count)))
    return interval[[SIDES.index(side) for side in request.sides]]


def equally_likely_chances(request: OpenRequest, method: IntervalLike, estimate: Array) -> Array:
    """Evenly spaced quantiles of a probability's confidence distribution, for a single sample.

    Its limits are found at a few levels, and their logits are interpolated in the normal deviate.
    """
    chosen = choice_for(request, method).first.method
    shares = ndtr(_QUANTILE_DEVIATES).tolist()
    answer = answer_of(chosen, "confidence_quantiles", request, shares)
    if answer is not None:
        return _known(checked_array(chosen, "confidence_quantiles", answer, (len(shares), 1))[:, 0])
    if not 0 < estimate[0] < 1:
        return estimate
    limits = []
    for z in _DEVIATES:
        request.tail = ndtr(-z)
        limits.append(_limits_by(chosen, request))
    low, high = _known(np.hstack(limits))
    logits = np.sort(logit(np.clip([*low[::-1], *high], 1e-300, 1 - 1e-15)))
    # Beyond the outermost limits, the line goes on as it was going.
    before = 2 * logits[0] - logits[1]
    after = 2 * logits[-1] - logits[-2]
    deviates = [-_OUTERMOST_DEVIATE, *-_DEVIATES[::-1], *_DEVIATES, _OUTERMOST_DEVIATE]
    return expit(np.interp(_QUANTILE_DEVIATES, deviates, [before, *logits, after]))


def _known(limits: Array) -> Array:
    if np.isnan(limits).any():
        raise NoEstimateError("The forecast has no limits from this fit. Use a posterior.")
    return limits
