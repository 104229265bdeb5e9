"""Diagnostics for batches of chains and of importance weights.

The definitions are those of Vehtari et al. (2021, 2024). ArviZ has them for one posterior at a
time, which is too slow for studies; the tests hold these to its values.

Chains have shape (rows, chains, draws), and weights (rows, draws).
"""

import numpy as np
from scipy import fft
from scipy.special import ndtri

from lifetest.numerics.arrays import Array, chunks
from lifetest.numerics.logspace import logsumexp

_FFT_BLOCK = 100_000  # numbers transformed in one go
_SHORTEST_TAIL = 5  # weights to which a Pareto distribution is fitted

# The fitted Pareto k is drawn towards 0.5, as if by 10 further weights (Vehtari et al., 2024).
_PRIOR_K = 0.5
_PRIOR_SIZE = 10


def split(chains: Array) -> Array:
    """Cut each chain into two halves, so that a drift shows as disagreement."""
    length = chains.shape[2]
    half = length // 2
    return np.concatenate([chains[..., :half], chains[..., length - half :]], axis=1)


def normal_scores(chains: Array) -> Array:
    """Replace values by the normal quantiles of their ranks within each row. Ties share a rank."""
    pooled = chains.reshape(len(chains), -1)
    count = pooled.shape[1]
    order = np.argsort(pooled, axis=1)
    ordered = np.take_along_axis(pooled, order, axis=1)

    # Find the runs of equal values, through all rows at once.
    starts_run = np.ones(pooled.shape, dtype=bool)
    starts_run[:, 1:] = ordered[:, 1:] != ordered[:, :-1]
    run_starts = np.flatnonzero(starts_run)
    run_lengths = np.diff(run_starts, append=pooled.size)
    mean_ranks = run_starts % count + (run_lengths + 1) / 2

    run_scores = ndtri((mean_ranks - 3 / 8) / (count + 1 / 4))  # the offsets of Blom (1958)
    ordered_scores = np.repeat(run_scores, run_lengths).reshape(pooled.shape)
    scores = np.empty(pooled.shape)
    np.put_along_axis(scores, order, ordered_scores, axis=1)
    return scores.reshape(chains.shape)


def _variances(chains: Array) -> tuple[Array, Array]:
    """The variance within chains, and the total that includes their disagreement."""
    within = chains.var(axis=2, ddof=1).mean(axis=1)
    between = chains.mean(axis=2).var(axis=1, ddof=1)
    return within, within * (1 - 1 / chains.shape[2]) + between


def r_hat(halves: Array) -> Array:
    """The R-hat of split chains. It is infinite if they never move."""
    within, total = _variances(halves)
    with np.errstate(all="ignore"):
        return np.where(within > 0, np.sqrt(total / within), np.inf)


def effective_size(halves: Array) -> Array:
    """The effective number of draws in split chains. It is 1 if they never move.

    The autocorrelations are summed by the initial monotone sequence of Geyer (1992).
    """
    rows, chains, length = halves.shape
    within, total = _variances(halves)
    padded = fft.next_fast_len(2 * length, real=True)  # so that no lag wraps round
    lags = length // 2 * 2  # an even number, as they are summed in pairs
    correlation_time = np.empty(rows)
    for part in chunks(rows, _FFT_BLOCK // (chains * padded)):
        spectrum = fft.rfft(halves[part] - halves[part].mean(axis=2, keepdims=True), padded)
        power = (spectrum.real**2 + spectrum.imag**2).mean(axis=1)
        covariance = fft.irfft(power, padded)[:, :lags] / length
        with np.errstate(all="ignore"):
            correlation = 1 - (within[part, None] - covariance) / total[part, None]
        correlation[:, 0] = 1.0
        pair_sums = np.minimum.accumulate(correlation[:, ::2] + correlation[:, 1::2], axis=1)
        correlation_time[part] = 2 * np.maximum(pair_sums, 0).sum(axis=1) - 1
    count = chains * length
    # Chains that alternate are worth more than their number, but by at most its log10.
    size = count / np.maximum(correlation_time, 1 / np.log10(count))
    return np.where(within > 0, size, 1.0)


def pareto_k(weights: Array) -> Array:
    """The shape of a generalised Pareto fit to the largest weights. Over 0.7 is too heavy."""
    count = weights.shape[1]
    size = int(min(count / 5, 3 * np.sqrt(count)))
    if size < _SHORTEST_TAIL:
        return np.full(len(weights), np.inf)
    # The tail, and before it the weight that serves as its threshold.
    largest = np.sort(np.partition(weights, count - size - 1, axis=1)[:, -size - 1 :], axis=1)
    excesses = largest[:, 1:] - largest[:, :1]
    with np.errstate(all="ignore"):
        k = (size * _pareto_shape(excesses) + _PRIOR_SIZE * _PRIOR_K) / (size + _PRIOR_SIZE)
    # A tail of equal weights has no shape to fit, and is no danger.
    is_uneven = excesses[:, -1] > 1e-9 * largest[:, -1]
    return np.where(is_uneven, np.nan_to_num(k, nan=np.inf), -np.inf)


def _pareto_shape(excesses: Array) -> Array:
    """The estimator of Zhang and Stephens (2009), from rows in increasing order.

    It averages θ = −shape / scale over a grid, weighted by the profile likelihood.
    """
    size = excesses.shape[1]
    grid_size = 30 + int(np.sqrt(size))
    steps = 1 - np.sqrt(grid_size / (np.arange(grid_size) + 0.5))
    first_quartile = excesses[:, [int(size / 4 + 0.5) - 1]]
    thetas = 1 / excesses[:, -1:] + steps / (3 * first_quartile)
    shapes = np.log1p(-thetas[:, :, None] * excesses[:, None, :]).mean(axis=2)
    profile = size * (np.log(-thetas / shapes) - shapes - 1)
    theta = np.vecdot(np.exp(profile - logsumexp(profile)[:, None]), thetas)
    return np.log1p(-theta[:, None] * excesses).mean(axis=1)
