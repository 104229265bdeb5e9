"""Double-exponential quadrature for expectations over a probability."""

from __future__ import annotations

from functools import cache

import numpy as np
from scipy.special import betaincinv

from lifetest.numerics.arrays import Array
from lifetest.numerics.logspace import log1pexp


@cache  # every integral asks for the same few rules
def exponential_rule(step: float, reach: float = 3.25) -> tuple[Array, Array]:
    """Nodes z and weights w with Σ w·f(z) ≈ E f(Z) for a unit exponential Z.

    This is the tanh-sinh rule in u = 1 − exp(−z), so singularities at either end do no harm.
    Halving `step` keeps every node and adds those between. The nodes run from exp(−π sinh(reach))
    to π sinh(reach).

    Parameters
    ----------
    step, reach : float
        The spacing of the nodes and their extent, before the change of variable.

    Returns
    -------
    tuple of numpy.ndarray
        The nodes and the weights.
    """
    count = round(reach / step)
    x = step * np.arange(-count, count + 1)
    logit = np.pi * np.sinh(x)
    nodes = log1pexp(logit)
    weights = np.cosh(x) * np.exp(logit - 2 * nodes)
    return nodes, weights / weights.sum()


def order_statistic(rank: Array | int, size: int, nodes: Array) -> Array:
    """The rank-th smallest of `size` unit exponentials, at its quantiles 1 − exp(−nodes)."""
    before, nodes = np.broadcast_arrays(rank, nodes)
    after, early = size - before + 1, nodes < 1
    result = np.empty(nodes.shape)
    result[early] = -np.log1p(-betaincinv(before[early], after[early], -np.expm1(-nodes[early])))
    result[~early] = -np.log(betaincinv(after[~early], before[~early], np.exp(-nodes[~early])))
    return result
