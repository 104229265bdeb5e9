"""The bootstrap's intervals, as in Davison and Hinkley (1997), chapter 5.

Each row is one fit. So refitted values are (fits, replications), and tails are (fits, 2).
"""

import attrs
import numpy as np
from scipy.special import ndtr, ndtri

import lifetest as lt

# BCa's formula has a pole. Beyond it the level stays at 0 or 1, and must not change sides.
_LEAST_DENOMINATOR = 1e-9


@attrs.frozen
class Percentile(lt.IntervalMethod):
    """The quantiles of a bootstrap's refits.

    This is the percentile interval of Efron (1981).
    """

    name = "percentile"

    def bootstrap_limits(self, refits: lt.IntervalMethod.Refits, level: float) -> lt.Array:
        return _quantiles(refits.values, _tails(level)).T


@attrs.frozen
class Studentised(lt.IntervalMethod):
    """The bootstrap-t interval, on the scale of the transformed one.

    Each refit gives the pivot t = (refit − estimate) / the refit's error, and the limits are
    estimate − error × the quantiles of t (Efron, 1981). They cannot leave the quantity's range.
    """

    name = "t"
    may_fall_short = True

    def bootstrap_limits(self, refits: lt.IntervalMethod.Refits, level: float) -> lt.Array:
        # The upper quantile of the pivot gives the lower limit.
        return refits.at_pivots(_quantiles(refits.pivots, _tails(level)[:, ::-1])).T


@attrs.frozen
class BCa(lt.IntervalMethod):
    """The bootstrap's bias-corrected and accelerated interval.

    It is the percentile interval with each tail p moved to Φ(z₀ + z / (1 − a·z)), where
    z = z₀ + Φ⁻¹(p) (Efron, 1987).
    """

    name = "bca"

    def bootstrap_limits(self, refits: lt.IntervalMethod.Refits, level: float) -> lt.Array:
        bias = _bias_correction(refits.estimate[:, None], refits.values)
        z = bias + ndtri(_tails(level))
        denominator = np.maximum(1 - _acceleration(refits.scores) * z, _LEAST_DENOMINATOR)
        return _quantiles(refits.values, ndtr(bias + z / denominator)).T


def _tails(level: float) -> lt.Array:
    return np.array([[1 - level, 1 + level]]) / 2


def _quantiles(refitted: lt.Array, tails: lt.Array) -> lt.Array:
    """Return the quantiles of each row at `tails`.

    The p-quantile of R values is the one of rank (R + 1)·p, interpolated. NaN is passed over, and
    infinities count.
    """
    ordered = np.sort(refitted, axis=1)  # with NaN last
    count = (~np.isnan(refitted)).sum(axis=1)
    return np.stack([_quantile(ordered, count, share) for share in tails.T], axis=1)


def _bias_correction(estimate: lt.Array, refitted: lt.Array) -> lt.Array:
    """Return z₀, the normal quantile of the share of refits below the estimate. Ties count half."""
    count = (~np.isnan(refitted)).sum(axis=1, keepdims=True)
    below = ((refitted < estimate) + (refitted == estimate) / 2).sum(axis=1, keepdims=True)
    # Half a refit on each side keeps it finite.
    return ndtri(np.clip(below, 0.5, count - 0.5) / count)


def _acceleration(scores: lt.Array) -> lt.Array:
    """Return a, which is a sixth of the skewness of the score."""
    centred = scores - scores.mean(axis=1, keepdims=True)
    standardised = centred / centred.std(axis=1, keepdims=True)
    return (standardised**3).mean(axis=1, keepdims=True) / 6


def _quantile(ordered: lt.Array, count: lt.Array, share: lt.Array) -> lt.Array:
    """Return a quantile of the first `count` values in each sorted row."""
    index = np.nan_to_num((count + 1) * share - 1)
    index = np.clip(index, 0, np.maximum(count - 1, 0))
    rows = np.arange(len(ordered))
    below = ordered[rows, np.floor(index).astype(int)]
    above = ordered[rows, np.ceil(index).astype(int)]
    interpolated = below + (index % 1) * (above - below)
    # Interpolating from an infinity would give NaN.
    quantile = np.where(np.isinf(below) | (below == above), below, interpolated)
    return np.where(np.isnan(share), np.nan, quantile)
