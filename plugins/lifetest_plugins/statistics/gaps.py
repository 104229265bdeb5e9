"""Distances between a model and the Kaplan–Meier estimate, for a batch of samples.

Each is taken over the times that the test observed. For a complete sample they are the classical
statistics, and under Type-I or Type-II censoring those of Pettitt and Stephens (1976). With
intervals or truncation, the model is compared with where it expects each unit's failure to lie.
"""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

import lifetest as lt
from lifetest import Array
from lifetest.numerics import log1mexp

_NARROWEST = 1e-8
_GAUSS = np.polynomial.legendre.leggauss(3)


class Gaps(NamedTuple):
    """Each distance, for each sample; NaN where it does not apply."""

    ks: Array
    ad: Array
    cvm: Array
    a_star: Array
    w_star: Array


# The five share nearly all their work, and are asked in turn about one batch.
_KNOWN: WeakKeyDictionary[lt.SampleBatch, tuple[lt.Distribution, Gaps]] = WeakKeyDictionary()


def gaps_of(samples: lt.SampleBatch, lives: lt.Distribution) -> Gaps:
    """Measure the distances, or recall them for as long as the batch lives."""
    known = _KNOWN.get(samples)
    if known is None or known[0] is not lives:
        measure = _of_residual_windows if samples.windows else _of_times
        with np.errstate(all="ignore"):
            known = _KNOWN[samples] = lives, measure(samples, lives)
    return known[1]


def _of_times(samples: lt.SampleBatch, lives: lt.Distribution) -> Gaps:
    cumulative = lives.cumulative_hazard(samples.time)
    at_risk = np.flip(np.flip(samples.units, 1).cumsum(axis=1), 1)
    observed = 1 - np.cumprod(1 - samples.failed / np.maximum(at_risk, 1), axis=1)
    ks, ad, cvm = _against(*_steps(samples.failed, cumulative, observed), samples.n)
    # A failure on an end of the support, as at a fitted threshold, makes A² infinite.
    is_on_end = np.isin(cumulative, (0, np.inf)) & (samples.failed > 0)
    ad = np.where(is_on_end.any(axis=1), np.nan, ad)
    return Gaps(ks, ad, cvm, *_of_normal_scores(cumulative, observed, samples))


def _steps(failed: Array, cumulative: Array, observed: Array) -> tuple[Array, Array]:
    """Only the rows where the estimate moves, padded with the last row."""
    moves = failed > 0
    if moves.all():
        return cumulative, observed
    counts = moves.sum(axis=1, keepdims=True)
    is_real = np.arange(counts.max() + 1) < counts
    steps = np.empty((2, *is_real.shape))
    for kept, column in zip(steps, (cumulative, observed), strict=True):
        kept[:] = column[:, -1:]
        kept[is_real] = column[moves]
    return steps[0], steps[1]


def _of_normal_scores(
    cumulative: Array, observed: Array, samples: lt.SampleBatch
) -> tuple[Array, Array]:
    """Chen and Balakrishnan (1995) standardise normal scores, which needs every lifetime."""
    n = samples.n
    weight = samples.failed
    complete = np.where(samples.failures == n, 1.0, np.nan)
    if np.isnan(complete).all():
        return complete, complete
    scores = -ndtri_exp(-cumulative)
    scores -= (np.vecdot(weight, scores) / n)[:, None]
    scores /= np.sqrt(np.vecdot(weight, scores**2) / (n - 1))[:, None]
    _, a_star, w_star = _against(-log_ndtr(-scores), observed, n)
    return a_star * complete * (1 + 0.75 / n + 2.25 / n**2), w_star * complete * (1 + 0.5 / n)


def _of_residual_windows(samples: lt.SampleBatch, lives: lt.Distribution) -> Gaps:
    """F(T), given entry and cutoff, is uniform, and each unit confines it to a window.

    Spreading every unit evenly over its window gives a curve that should follow the diagonal.
    """
    time = samples.time
    never = np.full(time.shape, np.inf)
    since = lives.cumulative_hazard(samples.extras.get("since", time))
    entry = lives.cumulative_hazard(samples.extras.get("entry", -never))
    cutoff = lives.cumulative_hazard(samples.extras.get("cutoff", never))
    start, stop = (
        np.clip(np.nan_to_num(np.expm1(entry - h) / np.expm1(entry - cutoff)), 0, 1)
        for h in (since, lives.cumulative_hazard(time))
    )
    # A failure's window runs from `start` to `stop`, and a survivor's from `stop` to 1.
    fails = samples.failed > 0
    units = samples.units
    if (fails & (samples.removed > 0)).any():
        low = np.hstack([start, stop])
        high = np.hstack([stop, np.ones_like(stop)])
        units = np.hstack([samples.failed, samples.removed])
    else:
        low = np.where(fails, start, stop)
        high = np.where(fails, stop, 1.0)
    # An exact time is a very narrow window.
    high = np.maximum(high, _NARROWEST)
    low = np.minimum(low, high - _NARROWEST)
    density = units / samples.n[:, None] / (high - low)
    knots = np.hstack([low, high])
    order = np.argsort(knots, axis=1)
    slope = np.take_along_axis(np.hstack([density, -density]), order, 1).cumsum(axis=1)
    knots = np.pad(np.take_along_axis(knots, order, 1), ((0, 0), (1, 0)))
    width = np.diff(knots)
    gap = np.pad((slope[:, :-1] * width[:, 1:]).cumsum(axis=1), ((0, 0), (2, 0))) - knots
    ad = cvm = np.zeros(len(time))
    rise = np.diff(gap)
    for node, weight in zip(*_GAUSS, strict=True):
        u = knots[:, :-1] + (1 + node) / 2 * width
        square = (gap[:, :-1] + (1 + node) / 2 * rise) ** 2
        share = weight / 2 * samples.n
        cvm = cvm + share * np.vecdot(square, width)
        ad = ad + share * np.vecdot(square / np.maximum(u * (1 - u), _NARROWEST), width)
    absent = np.full(len(time), np.nan)
    return Gaps(np.abs(gap).max(axis=1), ad, cvm, absent, absent)


def _against(cumulative: Array, observed: Array, n: Array) -> tuple[Array, Array, Array]:
    """KS, A² and W², integrating exactly over each step of the estimate `observed`."""
    # If the estimate reaches 1, the integrals run on to the end of the support.
    end = np.where(observed[:, -1:] == 1, np.inf, cumulative[:, -1:])
    hazard = np.hstack([np.zeros_like(end), cumulative, end])
    u = -np.expm1(-hazard)
    step = np.hstack([np.zeros_like(end), observed])
    # The model's F less the estimate, at both ends of each step.
    start = u[:, :-1] - step
    stop = u[:, 1:] - step
    ks = np.maximum(np.abs(start), np.abs(stop)).max(axis=1)
    cvm = (stop**2 * stop - start**2 * start).sum(axis=1) / 3
    early = np.where(step > 0, step**2 * np.diff(log1mexp(hazard)), 0.0)
    late = np.where(step < 1, (1 - step) ** 2 * np.diff(hazard), 0.0)
    return ks, n * (early + late - np.diff(u)).sum(axis=1), n * cvm
