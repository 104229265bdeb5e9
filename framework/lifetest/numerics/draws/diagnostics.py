"""Diagnostics for batches of chains and of importance weights.

The definitions are those of Vehtari et al. (2021, 2024). ArviZ has them for one posterior at a
time, which is too slow for studies; the tests hold these to its values.
"""

import numpy as np
from scipy import fft
from scipy.special import ndtri

from lifetest.numerics.arrays import Array, chunks
from lifetest.numerics.logspace import logsumexp


def split(chains: Array) -> Array:
    """Each chain of (rows, chains, draws) as two, so that a drift shows as disagreement."""
    half = chains.shape[2] // 2
    return np.concatenate([chains[..., :half], chains[..., chains.shape[2] - half :]], axis=1)


def normal_scores(chains: Array) -> Array:
    """Values replaced by the normal quantiles of their ranks within each row; ties share one."""
    flat = chains.reshape(len(chains), -1)
    count = flat.shape[1]
    order = np.argsort(flat, axis=1)
    ordered = np.take_along_axis(flat, order, axis=1)
    fresh = np.ones(flat.shape, dtype=bool)
    fresh[:, 1:] = ordered[:, 1:] != ordered[:, :-1]
    first = np.flatnonzero(fresh)
    run = np.diff(first, append=flat.size)
    rank = first % count + (run + 1) / 2
    scores = np.empty(flat.shape)
    by_rank = np.repeat(ndtri((rank - 3 / 8) / (count + 1 / 4)), run).reshape(flat.shape)
    np.put_along_axis(scores, order, by_rank, axis=1)
    return scores.reshape(chains.shape)


def _variances(chains: Array) -> tuple[Array, Array]:
    within = chains.var(axis=2, ddof=1).mean(axis=1)
    return within, within * (1 - 1 / chains.shape[2]) + chains.mean(axis=2).var(axis=1, ddof=1)


def r_hat(halves: Array) -> Array:
    """Of split chains; infinite if they never move."""
    within, total = _variances(halves)
    with np.errstate(all="ignore"):
        return np.where(within > 0, np.sqrt(total / within), np.inf)


def effective_size(halves: Array) -> Array:
    """Of split chains, by Geyer's initial monotone sequence; 1 if they never move."""
    rows, chains, length = halves.shape
    within, total = _variances(halves)
    padded, time = fft.next_fast_len(2 * length, real=True), np.empty(rows)
    for part in chunks(rows, 100_000 // (chains * padded)):
        spectrum = fft.rfft(halves[part] - halves[part].mean(axis=2, keepdims=True), padded)
        power = (spectrum.real**2 + spectrum.imag**2).mean(axis=1)
        covariance = fft.irfft(power, padded)[:, : length // 2 * 2] / length
        with np.errstate(all="ignore"):
            correlation = 1 - (within[part, None] - covariance) / total[part, None]
        correlation[:, 0] = 1.0
        pairs = np.minimum.accumulate(correlation[:, ::2] + correlation[:, 1::2], axis=1)
        time[part] = 2 * np.maximum(pairs, 0).sum(axis=1) - 1
    size = chains * length / np.maximum(time, 1 / np.log10(chains * length))
    return np.where(within > 0, size, 1.0)


def pareto_k(weights: Array) -> Array:
    """The shape of the largest weights' tail (Zhang and Stephens, 2009). Over 0.7 is too heavy."""
    count = weights.shape[1]
    size = int(min(count / 5, 3 * np.sqrt(count)))
    if size < 5:
        return np.full(len(weights), np.inf)
    top = np.sort(np.partition(weights, count - size - 1, axis=1)[:, -size - 1 :], axis=1)
    excess = top[:, 1:] - top[:, :1]
    points = 30 + int(np.sqrt(size))
    spread = 1 - np.sqrt(points / (np.arange(points) + 0.5))
    with np.errstate(all="ignore"):
        theta = 1 / excess[:, -1:] + spread / (3 * excess[:, [int(size / 4 + 0.5) - 1]])
        shape = np.log1p(-theta[:, :, None] * excess[:, None, :]).mean(axis=2)
        likelihood = size * (np.log(-theta / shape) - shape - 1)
        best = np.vecdot(np.exp(likelihood - logsumexp(likelihood)[:, None]), theta)
        k = (size * np.log1p(-best[:, None] * excess).mean(axis=1) + 5) / (size + 10)
    # A tail of equal weights has no shape to fit, and is no danger.
    return np.where(excess[:, -1] > 1e-9 * top[:, -1], np.nan_to_num(k, nan=np.inf), -np.inf)
