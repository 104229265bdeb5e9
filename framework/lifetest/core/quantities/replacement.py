"""Age replacement (Barlow and Hunter, 1960): a unit is replaced when it fails, or at a set age.

The cost per unit of time is (1 + (ratio − 1) F) / ∫ S. It falls with the age of replacement for as
long as the wear, which is (ratio − 1)(h ∫ S − F), is below 1.
"""

import numpy as np

from lifetest.core.families.distribution import Distribution, hazards_at
from lifetest.core.quantities.moments import as_leading
from lifetest.numerics.arrays import Array

_LEVELS = np.geomspace(1e-12, 40, 64)  # of H, at the edges of the panels
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)
_LEAST_GAIN = 1e-9  # as a share of the cost; below it, the age is one that almost no unit reaches
_LAST_LEVEL = 15.0  # about where the gain falls below that


def cheapest_age(member: Distribution, ratio: float) -> Array:
    """It is infinite if units are best run to failure."""
    with np.errstate(all="ignore"):
        edges, used = _panels(member)
        cost = (1 + (ratio - 1) * member.cdf(edges)) / used
        best = np.where(np.isnan(cost), np.inf, cost).argmin(axis=0)[None]

        def at(values: Array, step: int) -> Array:
            return np.take_along_axis(values, (best + step).clip(0, len(_LEVELS) - 1), axis=0)[0]

        start, before = at(edges, -1), at(used, -1)
        low, high, cuts = start, at(edges, 1), as_leading(np.linspace(0, 1, 9), member)
        for _ in range(5):
            ages = low + (high - low) * cuts
            excess = (ratio - 1) * _wear(member, ages, before + _lived(member, start, ages)) - 1
            place = ((excess < 0).sum(axis=0) - 1).clip(0, 7)[None]
            low, high, below, above = (
                np.take_along_axis(own, place + k, axis=0)[0]
                for own in (ages, excess)
                for k in (0, 1)
            )
        age = low + (high - low) * np.nan_to_num(below / (below - above)).clip(0, 1)
        return np.where(at(cost, 0) < cost[-1] * (1 - _LEAST_GAIN), age, np.inf)[()]


def greatest_wear(member: Distribution, ratio: float) -> Array:
    """Where this is at most 1, no planned replacement pays."""
    with np.errstate(all="ignore"):
        wear = _wear(member, *_panels(member))[(_LEVELS >= 0.01) & (_LEVELS <= _LAST_LEVEL)]
        return (ratio - 1) * np.fmax.reduce(wear, axis=0)


def _panels(member: Distribution) -> tuple[Array, Array]:
    """Ages across the whole life, and the mean time lived up to each."""
    edges = np.maximum(member.inverse_cumulative_hazard(as_leading(_LEVELS, member)), 0)
    return edges, np.cumsum(np.concatenate([edges[:1], _lived(member, edges[:-1], edges[1:])]), 0)


def _lived(member: Distribution, start: Array, stop: Array) -> Array:
    half = (stop - start) / 2
    ages = start + np.multiply.outer(1 + _NODES, half)
    return half * np.tensordot(_WEIGHTS, np.exp(-hazards_at(member, ages)[1]), 1)


def _wear(member: Distribution, age: Array, lived: Array) -> Array:
    log_hazard, spent = hazards_at(member, age)
    return np.exp(log_hazard) * lived + np.expm1(-spent)
