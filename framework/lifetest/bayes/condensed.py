"""A short record with the same likelihood as a long one, for a sampler's many evaluations.

Neighbouring rows are replaced by the two-point Gauss rule of their log times, which keeps their
first three moments. Groups shrink to single rows towards both ends, where a formula may be steep.
"""

import numpy as np
from scipy.special import expit

from lifetest.contracts.sampler import Draws
from lifetest.contracts.target import EVERY, Target
from lifetest.families.members import columns_for
from lifetest.numerics.arrays import Array
from lifetest.records.batch import SampleBatch

_LONG = 5000  # rows
_BY_RANK, _BY_WIDTH = 192, 48  # groups
_PROBES, _RELEVANT, _TOLERATED = 48, 25.0, 0.005  # the last two in log-density


def condensed(target: Target) -> SampleBatch | None:
    """None unless this is one long record whose rows differ only in their times and counts."""
    samples = target.samples
    if len(samples) > 1 or samples.time.shape[1] < _LONG or samples.windows:
        return None
    if columns_for(target.family, samples, EVERY):
        return None
    (early, failed), (late, removed) = (
        _gauss_rule(samples.time[0, counts > 0], counts[counts > 0])
        for counts in (samples.failed[0], samples.removed[0])
    )
    columns = np.hstack([[early, failed, 0 * failed], [late, 0 * removed, removed]])
    time, failed, removed = columns[:, None, np.argsort(columns[0], kind="stable")]
    return SampleBatch(time, failed, removed, (None,))


def agrees(quick: Target, exact: Target, draws: Draws) -> bool:
    """Whether two densities differ only by a constant, across the draws and at their extremes."""
    points = draws.points.reshape(-1, exact.dimension)
    height = quick.log_density(points[None])[0]
    if not np.isfinite(height.max()):
        return False
    points = points[height > height.max() - _RELEVANT]
    spread = np.linspace(0, len(points) - 1, _PROBES).astype(int)
    probes = points[np.concatenate([spread, points.argmin(axis=0), points.argmax(axis=0)])][None]
    return bool(np.ptp(quick.log_density(probes) - exact.log_density(probes)) < _TOLERATED)


def _gauss_rule(time: Array, counts: Array) -> tuple[Array, Array]:
    size = len(time)
    if size <= 2 * (_BY_RANK + _BY_WIDTH):
        return time, counts
    is_positive = time[0] > 0
    x = np.log(time) if is_positive else time
    by_rank = size * expit(np.linspace(-1, 1, _BY_RANK) * np.log(size))
    by_width = np.searchsorted(x, np.linspace(x[0], x[-1], _BY_WIDTH))
    starts = np.unique(np.concatenate([[0, 1, size - 1], by_rank.astype(int), by_width]))
    lengths, total = np.diff(starts, append=size), np.add.reduceat(counts, starts)

    def mean(terms: Array) -> Array:
        return np.add.reduceat(counts * terms, starts) / total

    centre = mean(x)
    offsets = x - np.repeat(centre, lengths)
    variance = np.maximum(mean(offsets**2), 1e-200)
    lean = mean(offsets**3) / (2 * variance)
    reach = np.sqrt(variance + lean**2)
    nodes = centre + lean + np.outer([-1, 1], reach)
    weights = total * (1 + np.outer([1, -1], lean / reach)) / 2
    nodes = np.clip(
        np.exp(nodes) if is_positive else nodes, time[starts], time[starts + lengths - 1]
    )
    return nodes.ravel(), weights.ravel()
