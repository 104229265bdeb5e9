"""A rough Weibull regression, whose slopes are starts for any family's coefficients.

The model is log H = intercept + shape · log t + Σ slope · column. In those terms the log-likelihood
is concave (Pratt, 1981), so damped Newton steps reach its peak. They use exact derivatives: with
the general `climb` in their place, accelerated fits took 1.5 to 1.9 times as long.
"""

import numpy as np

from lifetest.core.records.batch import SampleBatch
from lifetest.numerics.arrays import Array

_MOST_STEPS = 15
_CLOSE_ENOUGH = 0.02  # for a start: the last step changed no row's log H by more
_LONGEST_STEP = 4.0  # the most that one step may change any row's log H
_RIDGE = 1e-4  # a penalty that keeps the slopes finite where the data do not
_HIGHEST_LOG_H = 30  # keeps H finite, however poor the coefficients

# Where the coefficients stand.
_INTERCEPT = 0
_SHAPE = 1
_FIRST_SLOPE = 2


def weibull_regression(samples: SampleBatch, design: list[Array], offset: Array | float) -> Array:
    """The change in log life for a unit of each column of the design, as (samples, columns).

    `offset` is the part of each row's log life that is already known.
    """
    if samples.has_negative or not design:
        return np.zeros((len(samples), len(design)))
    log_time = np.log(np.maximum(samples.time, 1e-12 * samples.mean_life[:, None])) - offset
    log_time = log_time - (np.vecdot(samples.units, log_time) / samples.n)[:, None]
    x = np.stack(np.broadcast_arrays(1.0, log_time, *design), axis=1)  # (samples, terms, rows)
    failures = np.maximum(samples.failures, 0.5)
    observed = (x @ samples.failed[:, :, None])[..., 0]  # each term's sum over the failures
    ridge = _RIDGE * (np.arange(x.shape[1]) >= _FIRST_SLOPE)

    # Begin with no slopes, a shape from the spread of log t, and the best intercept for those.
    theta = np.zeros(x.shape[:2])
    shape = 1 / np.sqrt(np.vecdot(samples.units, log_time * log_time) / samples.n + 1e-6)
    cumulative = np.exp(np.minimum(shape[:, None] * log_time, _HIGHEST_LOG_H))
    theta[:, _SHAPE] = shape
    theta[:, _INTERCEPT] = np.log(failures / np.vecdot(samples.units, cumulative))

    for _ in range(_MOST_STEPS):
        shape = theta[:, _SHAPE]
        cumulative = np.exp(np.minimum(theta[:, None] @ x, _HIGHEST_LOG_H))
        expected = x * (samples.units[:, None] * cumulative)
        gradient = observed - expected.sum(axis=2) - ridge * theta
        curvature = expected @ x.mT
        # Each failure's density has the shape as a factor too.
        gradient[:, _SHAPE] += failures / shape
        curvature[:, _SHAPE, _SHAPE] += failures / shape**2
        step = np.linalg.solve(curvature + np.diag(ridge + 1e-9), gradient[:, :, None])[..., 0]

        # Shorten a step that is too long, or that would take more than half of the shape away.
        change = np.abs(step[:, None] @ x).max(axis=(1, 2))
        shortening = np.maximum(change / _LONGEST_STEP, -2 * step[:, _SHAPE] / shape)
        theta += step / np.maximum(shortening, 1)[:, None]
        if not change.max() > _CLOSE_ENOUGH:
            break
    return np.nan_to_num(-theta[:, _FIRST_SLOPE:] / theta[:, _SHAPE, None])
