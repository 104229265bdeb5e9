"""Whether a default prior decides a posterior, by power-scaling (Kallioinen et al., 2024).

Raising a prior to the power 1 + e reweights the draws. The rate at which that moves any posterior
expectation is its covariance with the log-prior.
"""

from typing import NamedTuple

import numpy as np

from lifetest.core.families.distribution import members
from lifetest.inference.bayes.density import Density
from lifetest.numerics.arrays import Array

_CONFLICT = 0.8  # posterior standard deviations that the mean moves
_DEPENDENT = 0.5  # the share of the variance that goes
_PROBED = 4096


class Sensitivity(NamedTuple):
    """Each has a row per sample and a column for each parameter with a default prior."""

    conflicts: Array  # the prior pulls the parameter away from where the data put it
    starved: Array  # the prior sets its spread, for want of failures
    unidentified: Array  # likewise, but because the likelihood has a ridge or a long tail

    @property
    def decides(self) -> Array:
        return np.asarray((self.conflicts | self.starved).any(axis=1))


def sensitivity(density: Density, values: Array, shares: Array | None) -> Sensitivity:
    flat = values.reshape(len(values), -1, values.shape[-1])
    every = max(flat.shape[1] // _PROBED, 1) if shares is None else 1
    flat = flat[:, ::every]
    weights = np.full(flat.shape[:2], 1 / flat.shape[1]) if shares is None else shares
    weights = weights.reshape(len(flat), -1)
    shift, shrink = np.zeros((2, len(flat), len(density.defaulted)))

    def centred(terms: Array) -> Array:
        terms = np.where((weights > 0) & np.isfinite(terms), terms, 0.0)
        return terms - np.vecdot(weights, terms)[:, None]

    with np.errstate(all="ignore"):
        params = members(density.space.family, flat).params
        if frame := density.frame:
            params |= {k: v for k, v in frame.values(params, np.s_[:]).items() if k in frame.names}
        for i, name in enumerate(density.defaulted):
            value = params[name]
            # The default for a positive parameter is normal in its log.
            is_log = density.priors[name].name == "lognormal"
            line = np.log(value) if is_log else value
            pull = weights * centred(density.priors[name].logpdf(value) + (line if is_log else 0))
            z = centred(line)
            z /= np.sqrt(np.vecdot(weights, z * z))[:, None]
            shift[:, i], shrink[:, i] = np.vecdot(pull, z), -np.vecdot(pull, z * z)
    dependent, few = (
        shrink > _DEPENDENT,
        density.samples.failures[:, None] <= density.space.dimension,
    )
    # Along a ridge the prior moves the mean too, with no conflict.
    conflicts = np.abs(shift) > _CONFLICT * (1 + dependent)
    return Sensitivity(conflicts & ~(dependent & few), dependent & few, dependent & ~few)
