"""Whether lifetimes clearly differ across a column.

Two tests share the work. The log-rank test uses the survivors too, but can never be sure about a
dozen units. An analysis of variance of the log failure times can, if the groups lie far apart.
"""

import numpy as np

from lifetest.io.layouts.record import Record
from lifetest.numerics.arrays import Array

_SHUFFLES = 10_000
_MOST_SHUFFLED = 400  # units; beyond that the chi-squared limit serves, with a margin


def lifetimes_differ(
    record: Record, rows: Array, design: Array, level: float, *, by_unit: bool
) -> bool:
    """`design` has a row for each of `rows`: indicators of its group, or a score for a trend.

    Unless `by_unit`, a row counts once however many units it holds, as its label may be its own.
    """
    time, failed, removed = record.time[rows], record.failed[rows], record.removed[rows]
    if record.since is not None:
        time = np.where(failed > 0, (np.maximum(record.since[rows], 0) + time) / 2, time)
    if not by_unit:
        failed, removed = np.minimum(failed, 1), np.minimum(removed, 1)
    if not failed.any():
        return False
    entry = np.full(len(time), -np.inf) if record.entry is None else record.entry[rows]
    hazard = _exposure(time, entry, failed, removed)
    scores, weights = np.append(1 - hazard, -hazard), np.append(failed, removed)
    if _log_rank_rejects(scores, weights, np.vstack([design, design]), level):
        return True
    seen = (failed > 0) & (time > 0)
    is_tied = len(np.unique(time[seen])) < 0.7 * seen.sum()
    return not is_tied and _variance_rejects(np.log(time[seen]), design[seen], level / 2)


def _exposure(time: Array, entry: Array, failed: Array, removed: Array) -> Array:
    """The pooled cumulative hazard to which each row was exposed."""
    moments, places = np.unique(time, return_inverse=True)
    first = np.minimum(np.searchsorted(moments, entry, side="right"), places)
    units, size = failed + removed, len(moments)
    leaving = np.bincount(places, units, size)
    at_risk = np.cumsum(np.bincount(first, units, size) - leaving) + leaving
    total = np.append(0, np.cumsum(np.bincount(places, failed, size) / np.maximum(at_risk, 1)))
    return total[places + 1] - total[first]


def _basis(design: Array, weights: Array) -> Array:
    """Orthonormal columns that span the weighted design, less its mean."""
    centred = design - np.average(design, axis=0, weights=weights)
    vectors, sizes, _ = np.linalg.svd(np.sqrt(weights)[:, None] * centred, full_matrices=False)
    return vectors[:, sizes > 1e-8 * max(sizes[0], 1)]


def _log_rank_rejects(scores: Array, weights: Array, design: Array, level: float) -> bool:
    from scipy.special import chdtrc

    scores, weights, design = (part[weights > 0] for part in (scores, weights, design))
    scores = scores - np.average(scores, weights=weights)
    basis, spread, units = _basis(design, weights), weights @ scores**2, weights.sum(dtype=float)
    if not basis.size or spread < 1e-12:
        return False
    explained = np.sum((np.sqrt(weights) * scores @ basis) ** 2)
    chance = chdtrc(basis.shape[1], (units - 1) * explained / spread)
    if units > _MOST_SHUFFLED or chance > 10 * level:
        return bool(chance < level / 100)
    # With few failures or small groups the limit is far too eager, so count instead.
    shuffled = np.tile(np.repeat(scores, weights), (_SHUFFLES, 1))
    np.random.default_rng(0).permuted(shuffled, axis=1, out=shuffled)
    basis = np.repeat(basis / np.sqrt(weights)[:, None], weights, axis=0)
    return bool(np.mean(np.sum((shuffled @ basis) ** 2, axis=1) >= explained * (1 - 1e-9)) < level)


def _variance_rejects(values: Array, design: Array, level: float) -> bool:
    from scipy.special import fdtrc

    if len(values) < 5:
        return False
    values, basis = values - values.mean(), _basis(design, np.ones(len(values)))
    used, free = basis.shape[1], len(values) - 1 - basis.shape[1]
    # One early failure in a group of its own is no difference between groups.
    if not used or free < 3 or np.sum(basis**2, axis=1).max() + 1 / len(values) > 0.99:
        return False
    explained = np.sum((values @ basis) ** 2)
    rest = max(values @ values - explained, 1e-12)
    return bool(fdtrc(used, free, explained / used / (rest / free)) < level)
