"""Whether a default prior decides a posterior, by power-scaling (Kallioinen et al., 2024).

Raising a prior to the power 1 + e reweights the draws. The rate at which that moves any posterior
expectation is its covariance with the log-prior.
"""

from typing import NamedTuple

import numpy as np

from lifetest.contracts.prior import Prior
from lifetest.contracts.target import ALL_ROWS
from lifetest.core.families.distribution import members
from lifetest.inference.bayes.log_posterior import LogPosterior
from lifetest.numerics.arrays import Array

_CONFLICT = 0.8  # posterior standard deviations that the mean moves
_DEPENDENT = 0.5  # the share of the variance that goes
_PROBED_DRAWS = 4096  # Markov chains are thinned to about so many


class Sensitivity(NamedTuple):
    """Each has a row per sample and a column for each parameter with a default prior."""

    conflicts: Array  # the prior pulls the parameter away from where the data put it
    starved: Array  # the prior sets its spread, for want of failures
    unidentified: Array  # likewise, but because the likelihood has a ridge or a long tail

    @property
    def decides(self) -> Array:
        """For each sample, whether a default prior makes its posterior poor."""
        return np.asarray((self.conflicts | self.starved).any(axis=1))


def sensitivity(density: LogPosterior, values: Array, shares: Array | None) -> Sensitivity:
    """Judge the default priors by draws and weights, which are shaped as in `Posteriors`."""
    draws = values.reshape(len(values), -1, values.shape[-1])
    if shares is None:
        draws = draws[:, :: max(draws.shape[1] // _PROBED_DRAWS, 1)]
        weights = np.full(draws.shape[:2], 1 / draws.shape[1])
    else:
        weights = shares.reshape(len(draws), -1)

    shift = np.zeros((len(draws), len(density.defaulted)))
    shrinkage = np.zeros_like(shift)
    with np.errstate(all="ignore"):
        params = members(density.space.family, draws).params
        if density.frame:
            framed = density.frame.values(params, ALL_ROWS)
            params |= {name: framed[name] for name in density.frame.names}
        for i, name in enumerate(density.defaulted):
            shift[:, i], shrinkage[:, i] = _rates(density.priors[name], params[name], weights)

    is_dependent = shrinkage > _DEPENDENT
    has_few_failures = density.samples.failures[:, None] <= density.space.dimension
    is_starved = is_dependent & has_few_failures
    # Along a ridge the prior moves the mean too, with no conflict.
    tolerated_shift = np.where(is_dependent, 2 * _CONFLICT, _CONFLICT)
    return Sensitivity(
        conflicts=(np.abs(shift) > tolerated_shift) & ~is_starved,
        starved=is_starved,
        unidentified=is_dependent & ~has_few_failures,
    )


def _rates(prior: Prior, values: Array, weights: Array) -> tuple[Array, Array]:
    """How fast the prior's power moves the mean, in sds, and shrinks the variance, as a share."""
    log_prior = prior.logpdf(values)
    if prior.name == "lognormal":
        # The default for a positive parameter is normal in its log, so it is judged on that scale.
        values = np.log(values)
        log_prior = log_prior + values
    pull = weights * _centred(log_prior, weights)
    z = _centred(values, weights)
    z /= np.sqrt(np.vecdot(weights, z * z))[:, None]
    return np.vecdot(pull, z), -np.vecdot(pull, z * z)


def _centred(terms: Array, weights: Array) -> Array:
    terms = np.where((weights > 0) & np.isfinite(terms), terms, 0.0)
    return terms - np.vecdot(weights, terms)[:, None]
