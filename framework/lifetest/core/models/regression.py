"""A quick Weibull regression, whose slopes are starts for any family's coefficients."""

import numpy as np

from lifetest.core.records.batch import SampleBatch
from lifetest.numerics.arrays import Array

_MOST_STEPS, _CLOSE = 15, 0.02
_RIDGE = 1e-4  # keeps the slopes finite where the data do not
_LONGEST = 4.0  # change in any row's log H in one step


def weibull_regression(samples: SampleBatch, design: list[Array], offset: Array | float) -> Array:
    """(samples, columns): the change in log life for each column of the design.

    With log H linear in log t and in the columns, the likelihood is concave.
    """
    if samples.has_negative or not design:
        return np.zeros((len(samples), len(design)))
    failed, units = samples.failed, samples.units
    y = np.log(np.maximum(samples.time, 1e-12 * samples.mean_life[:, None])) - offset
    y = y - (np.vecdot(units, y) / samples.n)[:, None]
    x = np.stack(np.broadcast_arrays(1.0, y, *design), axis=1)
    failures, seen = np.maximum(samples.failures, 0.5), (x @ failed[:, :, None])[..., 0]
    theta, ridge = np.zeros(x.shape[:2]), _RIDGE * (np.arange(x.shape[1]) > 1)
    theta[:, 1] = 1 / np.sqrt(np.vecdot(units, y * y) / samples.n + 1e-6)
    theta[:, 0] = np.log(failures / np.vecdot(units, np.exp(np.minimum(theta[:, 1:2] * y, 30))))
    for _ in range(_MOST_STEPS):
        weighted = x * (units[:, None] * np.exp(np.minimum(theta[:, None] @ x, 30)))
        slope, curvature = seen - weighted.sum(axis=2) - ridge * theta, weighted @ x.mT
        slope[:, 1] += failures / theta[:, 1]
        curvature[:, 1, 1] += failures / theta[:, 1] ** 2
        step = np.linalg.solve(curvature + np.diag(ridge + 1e-9), slope[:, :, None])[..., 0]
        reach = np.abs(step[:, None] @ x).max(axis=(1, 2))
        shortening = np.maximum(np.maximum(reach / _LONGEST, -2 * step[:, 1] / theta[:, 1]), 1)
        theta += step / shortening[:, None]
        if not reach.max() > _CLOSE:
            break
    return np.nan_to_num(-theta[:, 2:] / theta[:, 1:2])
