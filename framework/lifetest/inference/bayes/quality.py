"""Whether the draws from a batch of posteriors can be trusted. Each test gives a flag a sample."""

import numpy as np

from lifetest.contracts.target import ALL_ROWS
from lifetest.core.families.distribution import hazards_at, members
from lifetest.core.families.lost_digits import rounds_away
from lifetest.core.formulas.family import formulas_of
from lifetest.inference.bayes.log_posterior import LogPosterior
from lifetest.numerics.arrays import Array
from lifetest.numerics.draws import diagnostics
from lifetest.numerics.draws.weighted import Weighted, kish_size, resample
from lifetest.numerics.links import Link

MIN_ESS = 400  # as Vehtari et al. (2021) advise
MAX_RHAT = 1.05
MAX_PARETO_K = 0.7  # as Vehtari et al. (2024) advise

_OUTSIZE_WEIGHT = 20  # times the mean weight; with none so large, no tail is fitted
_THINNED_LENGTH = 2000  # draws of each chain that a batch is judged by
_PROBED_DRAWS = 2000  # at which a formula is tested for rounding
_NOTICEABLE_SHARE = 1e-3  # of those draws

# Between these values of the cumulative hazard, no formula runs out of digits.
_LEAST_SAFE_HAZARD = 1e-7
_MOST_SAFE_HAZARD = 10.0


def has_uneven_weights(shares: Array) -> Array:
    """Whether importance weights, of shape (samples, chains, draws), are too uneven."""
    weights = shares.reshape(len(shares), -1)
    count = weights.shape[1]
    # Quasi-random points are worth more than their number, so judge them by their evenness.
    least_size = min(MIN_ESS, max(count / 10, 30))
    is_uneven = kish_size(weights) < least_size
    suspects = np.flatnonzero(weights.max(axis=1) * count > _OUTSIZE_WEIGHT)
    is_uneven[suspects] |= diagnostics.pareto_k(weights[suspects]) > MAX_PARETO_K
    return is_uneven


def mixes_poorly(draws: Weighted) -> Array:
    """Whether one parameter's Markov chains fail the rank-normalised diagnostics."""
    return (draws.ess < MIN_ESS) | (draws.rhat > MAX_RHAT)


def mixes_poorly_in_batch(draws: Weighted, link: Link) -> Array:
    """A short cut for `mixes_poorly`, which in a batch would cost a third as much as sampling.

    The link's log scale tames tails nearly as well as ranks, and thinning can only lower the ESS.
    """
    thinning = max(draws.chains.shape[2] // _THINNED_LENGTH, 1)
    chains = draws.chains[..., ::thinning]
    with np.errstate(all="ignore"):
        coordinates = link.for_rows(ALL_ROWS).to_line(chains.reshape(len(chains), -1))
        halves = diagnostics.split(coordinates.reshape(chains.shape))
        ess = diagnostics.effective_size(halves)
        return (ess < MIN_ESS) | (diagnostics.r_hat(halves) > MAX_RHAT)


def runs_out_of_digits(density: LogPosterior, values: Array, shares: Array | None) -> Array:
    """Whether the formula has no digits left at the data, under a noticeable share of the draws."""
    family = density.space.family
    samples = density.samples
    is_rounded = np.zeros(len(values), dtype=bool)
    if "hazards" in formulas_of(family).supplied:
        return is_rounded
    probes = _even_subset(values, shares)
    # The full test is costly, and only a sample whose draws put it in a tail can fail it.
    with np.errstate(all="ignore"):
        member = members(family, probes)
        _, earliest = hazards_at(member, samples.first_failure_or_end[:, None])
        _, latest = hazards_at(member, samples.last_time[:, None])
    is_safe = (earliest > _LEAST_SAFE_HAZARD) & (latest < _MOST_SAFE_HAZARD)
    rows = np.flatnonzero(~is_safe.all(axis=1))
    share_rounded = rounds_away(family, probes[rows], samples, rows).mean(axis=1)
    is_rounded[rows] = share_rounded > _NOTICEABLE_SHARE
    return is_rounded


def _even_subset(values: Array, shares: Array | None) -> Array:
    """About `_PROBED_DRAWS` draws of equal weight, of shape (samples, draws, parameters)."""
    pooled = values.reshape(len(values), -1, values.shape[-1])
    count = pooled.shape[1]
    if shares is None:
        return pooled[:, :: max(count // _PROBED_DRAWS, 1)]
    index = resample(shares.reshape(len(values), -1), min(_PROBED_DRAWS, count))
    return np.take_along_axis(pooled, index[:, :, None], axis=1)
