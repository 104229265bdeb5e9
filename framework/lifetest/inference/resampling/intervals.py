"""The formulas of the bootstrap's intervals, as in Davison and Hinkley (1997), chapter 5.

Each row is one fit. So `refitted` is (fits, replications), `estimate` is (fits, 1), and `tails` and
the limits are (fits, 2). The caller silences NumPy, since refits may be NaN or infinite.
"""

import numpy as np
from scipy.special import ndtr, ndtri

from lifetest.numerics.arrays import Array, pick
from lifetest.numerics.links import Link

# BCa's formula has a pole. Beyond it the level stays at 0 or 1, and must not change sides.
_LEAST_DENOMINATOR = 1e-9


def percentile_limits(refitted: Array, tails: Array) -> Array:
    """Return the percentile interval (Efron, 1981): the quantiles of the refits at `tails`.

    The p-quantile of R values is the one of rank (R + 1)·p, interpolated. NaN is passed over, and
    infinities count.
    """
    ordered = np.sort(refitted, axis=1)  # with NaN last
    count = (~np.isnan(refitted)).sum(axis=1)
    return np.stack([_quantile(ordered, count, share) for share in tails.T], axis=1)


def studentised_limits(
    estimate: Array, error: Array, refitted: Array, refitted_errors: Array, link: Link, tails: Array
) -> Array:
    """Return the bootstrap-t interval (Efron, 1981), worked out on the scale of `link`.

    There each refit gives the pivot t = (refit − estimate) / the refit's error, and the limits are
    estimate − error × the quantiles of t. So they cannot leave the quantity's range.
    """
    centre = link.to_line(estimate)
    on_line = link.to_line(refitted)
    # By the delta method, an error on the line is the quantity's error over the link's slope.
    pivots = (on_line - centre) * np.exp(link.log_slope(on_line)) / refitted_errors
    error_on_line = error * np.exp(-link.log_slope(centre))
    # The upper quantile of the pivot gives the lower limit.
    quantiles = percentile_limits(pivots, tails[:, ::-1])
    return link.from_line(centre - error_on_line * quantiles)


def bca_limits(estimate: Array, refitted: Array, scores: Array, tails: Array) -> Array:
    """Return the bias-corrected and accelerated interval (Efron, 1987).

    It is the percentile interval with each tail p moved to Φ(z₀ + z / (1 − a·z)), where
    z = z₀ + Φ⁻¹(p). The `scores` are those of the simulated samples in the least favourable
    direction.
    """
    bias = _bias_correction(estimate, refitted)
    z = bias + ndtri(tails)
    denominator = np.maximum(1 - _acceleration(scores) * z, _LEAST_DENOMINATOR)
    return percentile_limits(refitted, ndtr(bias + z / denominator))


def _bias_correction(estimate: Array, refitted: Array) -> Array:
    """Return z₀, the normal quantile of the share of refits below the estimate. Ties count half."""
    count = (~np.isnan(refitted)).sum(axis=1, keepdims=True)
    below = ((refitted < estimate) + (refitted == estimate) / 2).sum(axis=1, keepdims=True)
    # Half a refit on each side keeps it finite.
    return ndtri(np.clip(below, 0.5, count - 0.5) / count)


def _acceleration(scores: Array) -> Array:
    """Return a, which is a sixth of the skewness of the score."""
    centred = scores - scores.mean(axis=1, keepdims=True)
    standardised = centred / centred.std(axis=1, keepdims=True)
    return (standardised**3).mean(axis=1, keepdims=True) / 6


def _quantile(ordered: Array, count: Array, share: Array) -> Array:
    """Return a quantile of the first `count` values in each sorted row."""
    index = np.nan_to_num((count + 1) * share - 1)
    index = np.clip(index, 0, np.maximum(count - 1, 0))
    below = pick(ordered, np.floor(index).astype(int))
    above = pick(ordered, np.ceil(index).astype(int))
    interpolated = below + (index % 1) * (above - below)
    # Interpolating from an infinity would give NaN.
    quantile = np.where(np.isinf(below) | (below == above), below, interpolated)
    return np.where(np.isnan(share), np.nan, quantile)
