"""Summaries of weighted draws of one quantity, for a batch of posteriors."""

from __future__ import annotations

from functools import cached_property, lru_cache

import attrs
import numpy as np

from lifetest.numerics.arrays import Array, pick
from lifetest.numerics.draws import diagnostics

_SHARES_BELOW = np.concatenate([[0], 1 / (1 + np.exp(np.sinh(np.linspace(2.7, -2.7, 61)))), [1]])
"""The candidates for an HPD interval: the shares of what it leaves out that lie below it."""

_LOGITS = np.linspace(-12, 12, 121)  # of the probabilities at which quantiles are smoothed
_NEAR_QUARTILES = slice(55, 66, 5)  # the logits −1, 0 and 1
_SMOOTHING_REACH = 1.5  # in logits
_LARGEST_EXPONENT = 700  # sinh overflows soon after

_DENSITY_BINS = 512
_DENSITY_REACH = 5  # interquartile ranges beyond the quartiles


def normalised(log_weights: Array) -> Array:
    """Weights that sum to 1 on the last axis.

    Parameters
    ----------
    log_weights : numpy.ndarray
        The logs of the weights, up to a constant.

    Returns
    -------
    numpy.ndarray
    """
    weights = np.exp(log_weights - log_weights.max(axis=-1, keepdims=True))
    return weights / weights.sum(axis=-1, keepdims=True)


def kish_size(weights: Array) -> Array:
    """How many equal weights are as even as these, which sum to 1 (Kish, 1965).

    Parameters
    ----------
    weights : numpy.ndarray
        Weights along the last axis.

    Returns
    -------
    numpy.ndarray
    """
    return 1 / np.vecdot(weights, weights)


def evened(weights: Array) -> Array:
    """Cap outsize weights, since one would shrink a proposal onto a single point.

    The cap is √n times the mean weight, as in truncated importance sampling (Ionides, 2008).

    Parameters
    ----------
    weights : numpy.ndarray
        Weights along the last axis.

    Returns
    -------
    numpy.ndarray
    """
    cap = weights.shape[1] ** -0.5
    capped = np.minimum(np.nan_to_num(weights, nan=1.0), cap)
    return capped / capped.sum(axis=1, keepdims=True)


def resample(weights: Array, count: int) -> Array:
    """For each row, `count` indices at evenly spaced points of the cumulative weight.

    This is systematic resampling with a fixed offset, so it takes no random numbers.
    """
    reached = np.rint(np.cumsum(weights, axis=1) * count).astype(int)
    reached[:, -1] = count  # whatever rounding did to the sum
    repeats = np.diff(np.minimum(reached, count), axis=1, prepend=0)
    index = np.tile(np.arange(weights.shape[1]), len(weights))
    return np.repeat(index, repeats.ravel()).reshape(len(weights), count)


@attrs.frozen(eq=False, slots=False)
class Weighted:
    """Draws with their weights, and their summaries.

    Both arrays have shape (rows, chains, draws); `shares` is None for Markov chains.
    """

    chains: Array
    shares: Array | None = None

    @cached_property
    def values(self) -> Array:
        """The draws of all chains together, of shape (rows, draws).

        A draw of no weight is replaced by the heaviest, so that it cannot overflow a sum.
        """
        values = self.chains.reshape(len(self.chains), -1)
        if self.shares is None or self.shares.min() > 0:
            return np.ascontiguousarray(values)
        heaviest = pick(values, self.weights.argmax(axis=1))
        return np.where(self.weights > 0, values, heaviest[:, None])

    @cached_property
    def weights(self) -> Array:
        """The weights of the draws, which sum to 1 in each row."""
        rows = len(self.chains)
        count = self.chains[0].size
        if self.shares is None:
            return np.broadcast_to(np.full(count, 1 / count), (rows, count))
        return self.shares.reshape(rows, count)

    @cached_property
    def mean(self) -> Array:
        """The weighted mean of each row."""
        return np.vecdot(self.weights, self.values)

    @cached_property
    def sd(self) -> Array:
        """The weighted standard deviation of each row."""
        with np.errstate(all="ignore"):
            return np.sqrt(np.vecdot(self.weights, (self.values - self.mean[:, None]) ** 2))

    @property
    def skewness(self) -> Array:
        """The weighted skewness of each row."""
        with np.errstate(all="ignore"):
            standard = (self.values - self.mean[:, None]) / self.sd[:, None]
            return np.vecdot(self.weights, standard**3)

    def quantiles(self, p: Array) -> Array:
        """Find the quantiles at probabilities `p`, as an array of shape (rows, len(p)).

        Each draw stands at the middle of its weight, and quantiles between are interpolated.
        """
        ordered, middles = self._ordered
        rows, count = ordered.shape
        if middles is None:
            ranks = np.broadcast_to(np.clip(p * count - 0.5, 0, count - 1), (rows, len(p)))
        else:
            ranks = _fractional_ranks(p, middles)
        below = np.minimum(ranks.astype(int), count - 2)
        low = np.take_along_axis(ordered, below, axis=1)
        high = np.take_along_axis(ordered, below + 1, axis=1)
        with np.errstate(invalid="ignore"):
            interpolated = low + (ranks - below) * (high - low)
        # Beside an infinite draw that may be NaN, even where no interpolation is needed.
        quantiles = np.where((low == high) | (ranks == below), low, interpolated)
        has_nan = np.isnan(ordered[:, -1:])  # NaN is sorted last
        return np.where(has_nan, np.nan, quantiles)

    def equal_tailed(self, level: float) -> tuple[Array, Array]:
        """Find the equal-tailed interval of each row."""
        low, high = self.quantiles(np.array([1 - level, 1 + level]) / 2).T
        return low, high

    def hpd(self, level: float) -> tuple[Array, Array]:
        """Find the shortest interval of each row that holds this share of the weight.

        As in Chen and Shao (1999), it is the shortest of many intervals between two quantiles.
        Their lengths vary little near the shortest, so they are smoothed, or noise would pick it.
        """
        tails = _SHARES_BELOW * (1 - level)
        grid_probabilities = 1 / (1 + np.exp(-_LOGITS))
        quantiles = self.quantiles(np.concatenate([tails, tails + level, grid_probabilities]))
        lows, highs, grid = np.split(quantiles, [len(tails), 2 * len(tails)], axis=1)
        with np.errstate(all="ignore"):
            smoothed = _smoothed_lengths(grid, lows[:, :1], highs[:, -1:], level)
            # Infinite draws cannot be smoothed through.
            lengths = np.where(np.isinf(grid).any(axis=1, keepdims=True), highs - lows, smoothed)
        lengths = np.nan_to_num(lengths, nan=np.inf, posinf=np.inf)
        equal_tailed = len(tails) // 2
        best = np.where(np.isinf(lengths).all(axis=1), equal_tailed, lengths.argmin(axis=1))
        return pick(lows, best), pick(highs, best)

    def density(self) -> tuple[Array, Array]:
        """A grid and a Gaussian kernel density estimate on it, for the first row."""
        least, q1, q3, greatest = self.quantiles(np.array([0, 0.25, 0.75, 1]))[0]
        iqr = q3 - q1
        if not 0 < iqr < np.inf:
            return np.array([q1]), np.array([np.inf])
        low = max(least, q1 - _DENSITY_REACH * iqr)
        high = min(greatest, q3 + _DENSITY_REACH * iqr)
        mass, edges = np.histogram(
            self.values[0], _DENSITY_BINS, (low, high), weights=self.weights[0]
        )
        bin_width = edges[1] - edges[0]
        # The normal reference rule (Silverman, 1986), for the effective size, and in bins.
        bandwidth = 0.8 * iqr * self.ess[0] ** -0.2 / bin_width
        reach = min(int(4 * bandwidth) + 1, _DENSITY_BINS - 1)
        kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) / bandwidth) ** 2)
        # Mirroring the ends keeps a peak that lies against a boundary.
        smoothed = np.convolve(np.pad(mass, reach, "symmetric"), kernel / kernel.sum(), "valid")
        return edges[:-1] + bin_width / 2, smoothed / bin_width

    @cached_property
    def ess(self) -> Array:
        """The rank-normalised effective size of chains, or Kish's size of weights."""
        if self.shares is None:
            return diagnostics.effective_size(self._normal_scores)
        return kish_size(self.weights)

    @cached_property
    def rhat(self) -> Array:
        """The rank-normalised split R-hat; NaN for weighted draws, which have no chains."""
        if self.shares is None:
            return diagnostics.r_hat(self._normal_scores)
        return np.full(len(self.chains), np.nan)

    @cached_property
    def mcse(self) -> Array:
        """The Monte Carlo standard error of the mean."""
        with np.errstate(all="ignore"):
            errors = (self.values - self.mean[:, None]).reshape(self.chains.shape)
            if self.shares is None:
                return self.sd / np.sqrt(diagnostics.effective_size(diagnostics.split(errors)))
            weighted_errors = errors * self.shares
            replicates = self.chains.shape[1]
            if replicates == 1:
                # With no replicates to compare, the draws are taken to be independent.
                return np.sqrt((weighted_errors**2).sum(axis=(1, 2)))
            squares = (weighted_errors.sum(axis=2) ** 2).sum(axis=1)
            return np.sqrt(squares * replicates / (replicates - 1))

    @cached_property
    def _normal_scores(self) -> Array:
        return diagnostics.normal_scores(diagnostics.split(self.chains))

    @cached_property
    def _ordered(self) -> tuple[Array, Array | None]:
        """The sorted values and, if they have weights, the cumulative weight at each middle."""
        if self.shares is None:
            return np.sort(self.values, axis=1), None
        order = np.argsort(self.values, axis=1)
        order += self.values.shape[1] * np.arange(len(order))[:, None]  # into the flattened rows
        weights = self.weights.take(order)
        return self.values.take(order), np.cumsum(weights, axis=1) - weights / 2


def _fractional_ranks(p: Array, middles: Array) -> Array:
    """Where each probability falls among each row's cumulative weights, counting from 0."""
    rows, count = middles.shape
    # One search serves all rows once each row is lifted clear of the one before.
    lift = 2.0 * np.arange(rows)[:, None]
    lifted = np.clip(p, middles[:, :1], middles[:, -1:]) + lift
    ranks = np.interp(lifted, (middles + lift).ravel(), np.arange(rows * count, dtype=float))
    return np.clip(ranks - count * np.arange(rows)[:, None], 0, count - 1)


def _smoothed_lengths(grid: Array, least: Array, greatest: Array, level: float) -> Array:
    """The candidate intervals' lengths, in a unit for each row, from the quantiles at `_LOGITS`."""
    lower, median, upper = grid[:, _NEAR_QUARTILES].T[..., None]
    spread = upper - lower
    # On this scale even a power-law tail is nearly a straight line.
    tamed = np.nan_to_num(np.arcsinh((grid - median) / spread))
    smoothed = tamed.clip(-_LARGEST_EXPONENT, _LARGEST_EXPONENT) @ _smoother(level)
    ends = np.sinh(smoothed.clip(-_LARGEST_EXPONENT, _LARGEST_EXPONENT))
    lows, highs = np.split(ends, 2, axis=1)
    # The outermost draws may lie far beyond any weight, and stand only for themselves.
    lows[:, :1] = (least - median) / spread
    highs[:, -1:] = (greatest - median) / spread
    return highs - lows


# Cached because it takes 126 regressions: without it an HPD interval takes 5.9 ms, not 0.4.
@lru_cache(maxsize=16)
def _smoother(level: float) -> Array:
    """A matrix that takes the quantiles at `_LOGITS` to those at each candidate's two ends.

    Each column is a local quadratic regression, with Epanechnikov's weights.
    """
    tails = _SHARES_BELOW * (1 - level)
    ends = np.concatenate([tails, tails + level])
    matrix = np.empty((len(_LOGITS), len(ends)))
    for i, p in enumerate(np.clip(ends, 1e-6, 1 - 1e-6)):
        offsets = _LOGITS - np.clip(np.log(p / (1 - p)), _LOGITS[0], _LOGITS[-1])
        root_weights = np.sqrt(np.maximum(1 - (offsets / _SMOOTHING_REACH) ** 2, 0))
        design = np.vander(offsets, 3) * root_weights[:, None]
        matrix[:, i] = np.linalg.pinv(design)[2] * root_weights  # row 2 gives the constant term
    return matrix
