"""The delta method, and Wald intervals from its standard errors (Meeker and Escobar, 1998)."""

import numpy as np
from scipy.special import ndtri

from lifetest.core.families.distribution import Distribution, position
from lifetest.core.quantities.quantity import Quantity, link_of
from lifetest.numerics.arrays import Array
from lifetest.numerics.derivatives import directional


def sensitivities(
    quantity: Quantity, family: type[Distribution], values: Array, root: Array
) -> Array:
    """Lᵀ∇q in each row: its length is the standard error of q when L Lᵀ is the covariance."""
    if quantity.parameter:
        return root[:, position(family, quantity.parameter)]
    with np.errstate(all="ignore"):
        return directional(lambda points: quantity.at(family, points), values, root)


def length(vectors: Array) -> Array:
    """The norm on the last axis, with no overflow in the squares."""
    return np.hypot.reduce(vectors, axis=-1, initial=0.0)


def wald(estimate: Array, se: Array, quantity: Quantity, level: float) -> tuple[Array, Array]:
    """The interval estimate ± z · se, cut at the quantity's range."""
    margin = ndtri((1 + level) / 2) * se
    return _within_range(estimate - margin, estimate + margin, quantity)


def transformed(
    estimate: Array, se: Array, quantity: Quantity, level: float
) -> tuple[Array, Array]:
    """The Wald interval on the log scale of a positive quantity, or the logit of a bounded one."""
    link = link_of(quantity)
    with np.errstate(all="ignore"):
        centre = link.to_line(estimate)
        margin = ndtri((1 + level) / 2) * se * np.exp(-link.log_slope(centre))
        # An estimate on the very end of its range has no transformed value.
        is_inside = np.isfinite(centre) & (se > 0)
        wald_low, wald_high = wald(estimate, se, quantity, level)
        low = np.where(is_inside, link.from_line(centre - margin), wald_low)
        high = np.where(is_inside, link.from_line(centre + margin), wald_high)
    return low, high


def widen(
    estimate: Array, low: Array, high: Array, effects: list[Array], quantity: Quantity
) -> tuple[Array, Array]:
    """Add other sources of error, given as shifts of the estimate, to each side in quadrature."""
    for effect in effects:
        low = np.where(effect < 0, estimate - np.hypot(estimate - low, effect), low)
        high = np.where(effect > 0, estimate + np.hypot(high - estimate, effect), high)
        low, high = np.where(np.isnan(effect), np.nan, (low, high))
    return _within_range(low, high, quantity)


def in_order_for(tail: float, interval: Array) -> Array:
    """An interval (2, samples) as a lower and an upper bound that each miss with the chance `tail`.

    A bound with less than even confidence is the other side's limit.
    """
    return interval if tail <= 0.5 else interval[::-1]


def _within_range(low: Array, high: Array, quantity: Quantity) -> tuple[Array, Array]:
    return np.maximum(low, quantity.low), np.minimum(high, quantity.high)
