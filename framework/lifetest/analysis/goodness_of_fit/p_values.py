"""The p-value of a statistic among simulated ones (Davison and Hinkley, 1997)."""

import numpy as np

from lifetest.numerics.arrays import Array

# It keeps equal statistics equal: with very few failures they often are.
_TIE = 1e-6


def tied_range(observed: Array) -> tuple[Array, Array]:
    """Return the least and the greatest value that count as equal to each observed one."""
    margin = _TIE * np.sign(observed)
    return observed * (1 - margin), observed * (1 + margin)


def p_value(tail: str, at_least: Array, at_most: Array, total: Array) -> Array:
    """From how many of the `total` simulated values are at least, and at most, the observed one.

    The observed sample counts as one more, so that no p-value is 0.
    """
    upper = (at_least + 1) / (total + 1)
    lower = (at_most + 1) / (total + 1)
    if tail == "both":
        return np.minimum(2 * np.minimum(upper, lower), 1.0)
    return upper if tail == "upper" else lower
