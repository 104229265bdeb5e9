"""The gamma distribution's hazards, where SciPy's functions underflow or cancel."""

import numpy as np
from scipy.special import gammainc, gammaincc, gammaln

from lifetest.numerics.arrays import Array
from lifetest.numerics.logspace import times_log


def gamma_hazards(shape: Array, x: Array) -> tuple[Array, Array]:
    """log h(x) and H(x) of the gamma distribution with unit scale."""
    log_density = _log_density(shape, x)
    shape, x = np.broadcast_arrays(shape, x)
    lower = np.asarray(gammainc(shape, x))
    cumulative = np.asarray(-np.log1p(-lower))
    late = lower > 0.9
    cumulative[late] = -np.log(gammaincc(shape[late], x[late]))
    log_hazard = np.asarray(log_density + cumulative)
    far = (cumulative > 200) & (x > shape + 1)
    if far.any():
        log_hazard[far] = np.log(_tail_hazard(shape[far], x[far]))
        cumulative[far] = log_hazard[far] - np.asarray(log_density)[far]
    return log_hazard, cumulative


def _log_density(shape: Array, x: Array) -> Array:
    direct = times_log(shape - 1, np.log(x)) - x - gammaln(shape)
    if not np.any(shape > 100):
        return direct
    # Stirling's series lets the three large terms cancel on paper.
    excess = (x - shape) / shape
    log_ratio = np.where(np.abs(excess) < 0.5, np.log1p(excess), np.log(x / shape))
    series = (1 / 12 - (1 / 360 - 1 / (1260 * shape**2)) / shape**2) / shape
    centred = shape * (log_ratio - excess) - log_ratio - np.log(2 * np.pi * shape) / 2 - series
    return np.where((shape > 100) & (x > 0), centred, direct)


def _tail_hazard(shape: Array, x: Array) -> Array:
    """Legendre's continued fraction, which converges in a few terms this far out."""
    tail = np.zeros_like(x)
    for k in range(30, 0, -1):
        tail = k * (shape - k) / (x + 2 * k + 1 - shape + tail)
    return 1 + (1 - shape + tail) / x
