"""How an estimator's errors are found, which depends on what it maximises.

There are four cases: the `Likelihood`, a plain `Theory` for an objective that behaves like one, a
`Distance`, and an author's `Own` method. `theory_of` in contracts/estimator.py picks among them.
"""

from typing import Protocol

import numpy as np

from lifetest.core.families.distribution import Distribution, hazards_at, members
from lifetest.core.families.members import columns_for, with_columns
from lifetest.core.records.batch import Records, SampleBatch
from lifetest.numerics.arrays import CACHE_BLOCK, Array, chunks
from lifetest.numerics.derivatives import directional

_MOST_RANKS = 100_000  # beyond so many tied failures, neighbours share a rank


class Theory:
    """For an objective that behaves like a log-likelihood: its curvature is the information."""

    is_likelihood = False
    """Whether the objective is the log-likelihood itself."""
    has_information = True
    """Whether its curvature gives the covariance, and its profile gives limits."""

    def __init__(self, estimator: object) -> None:
        self.estimator = estimator

    def rows_of(self, samples: SampleBatch) -> SampleBatch:
        """The records as the objective is to see them."""
        return samples

    def covariance_root(
        self, family: type[Distribution], samples: SampleBatch, values: Array, axes: Array
    ) -> Array:
        """L with L Lᵀ the covariance, given the `axes` of the objective's curvature."""
        return axes

    def shortfall(self, samples: SampleBatch, dimension: int) -> Array:
        """For each sample, why so many parameters cannot be estimated; otherwise empty."""
        return np.full(len(samples), "")


class Likelihood(Theory):
    """For the log-likelihood itself."""

    is_likelihood = True


class Own(Theory):
    """For an author's method, which has the limits that it gives, and no others."""

    has_information = False


class _DistanceEstimator(Protocol):
    def distance_weights(self, distribution: Distribution, records: Records) -> Array: ...


class Distance(Theory):
    """For a distance from the data. Its curvature is no information, so it needs a sandwich."""

    estimator: _DistanceEstimator
    has_information = False

    def covariance_root(
        self, family: type[Distribution], samples: SampleBatch, values: Array, axes: Array
    ) -> Array:
        samples = self.rows_of(samples)
        root = np.full_like(axes, np.nan)
        at_peak = np.flatnonzero(~np.isnan(axes).any(axis=(1, 2)))
        for part in chunks(len(at_peak), CACHE_BLOCK // samples.time.shape[1]):
            rows = at_peak[part]
            with np.errstate(all="ignore"):
                root[rows] = _sandwich(
                    self.estimator, family, samples[rows], values[rows], axes[rows]
                )
        return root

    def rows_of(self, samples: SampleBatch) -> SampleBatch:
        """A row for each failure, so that ties take successive ranks however they were given."""
        return samples if samples.failed.max() <= 1 else _with_ties_split(samples)

    def shortfall(self, samples: SampleBatch, dimension: int) -> Array:
        """A curve can pass through fewer points than it has parameters in many ways."""
        failure_times = np.where(samples.failed > 0, samples.time, -np.inf)
        latest = np.maximum.accumulate(failure_times, axis=1)
        distinct = (latest[:, 1:] > latest[:, :-1]).sum(axis=1) + (samples.failed[:, 0] > 0)
        reasons = [
            f"{self.estimator} needs failures at as many times as there are free parameters: "
            f"{dimension}, not {count}. Fit by mle, or hold a parameter with fixed=."
            for count in range(dimension)
        ]
        return np.array([*reasons, ""])[np.minimum(distinct, dimension)]


def _with_ties_split(samples: SampleBatch) -> SampleBatch:
    """The same records, with each row of several failures split into rows of one."""
    most_tied_rows = int((samples.failed > 1).sum(axis=1).max())
    most_pieces = max(1, _MOST_RANKS // most_tied_rows)
    pieces = samples.failed.clip(1, most_pieces).astype(int)
    # A last column pads every sample to the same new length.
    lengths = pieces.sum(axis=1)
    repeats = np.column_stack([pieces, lengths.max() - lengths]).ravel()

    def split(column: Array, padding: Array | float) -> Array:
        padded = np.hstack([column, np.broadcast_to(padding, (len(column), 1))])
        return np.repeat(padded.ravel(), repeats).reshape(len(column), -1)

    time = split(samples.time, samples.time[:, -1:])
    failed = split(samples.failed / pieces, 0.0)
    # A row's removals follow its last failure.
    removed = np.zeros_like(failed)
    np.put_along_axis(removed, np.cumsum(pieces, axis=1) - 1, samples.removed, axis=1)
    extras = {name: split(column, column[:, -1:]) for name, column in samples.extras.items()}
    return SampleBatch.of_rows((time, failed, removed, extras), samples.schemes)


def _sandwich(
    estimator: _DistanceEstimator,
    family: type[Distribution],
    samples: SampleBatch,
    values: Array,
    axes: Array,
) -> Array:
    """L with L Lᵀ the sandwich covariance (Huber, 1967).

    `axes` span the free parameters, and each is about an error long.

    From one failure to the next, H rises by an independent exponential over the number at risk
    (Rényi, 1953). To first order the estimate is a weighted regression on these rises, and so is
    linear in them.
    """
    failed = samples.failed[:, None]
    units = samples.units[:, None]
    at_risk = np.maximum(_sums_to_end(units), 1)
    mean_rise = failed / (at_risk - (failed - 1) / 2)
    variance_of_rise = failed / (at_risk * (at_risk - failed + 1))

    # Work where the failures are expected, since one very early failure would swamp the weights.
    columns = columns_for(family, samples, np.s_[:, None])
    member = with_columns(members(family, values[:, None, None]), columns)
    expected = np.cumsum(mean_rise, axis=-1) - (mean_rise - 1 / at_risk) / 2
    time = member.inverse_cumulative_hazard(expected)
    weights = estimator.distance_weights(member, Records(time, failed, units))

    def cumulative_hazard(points: Array) -> Array:
        return hazards_at(with_columns(members(family, points[:, :, None]), columns), time)[1]

    # Each of these is (samples, axes, rows).
    slopes = np.where(failed > 0, directional(cumulative_hazard, values, axes), 0.0)
    weighted_slopes = np.where(failed > 0, weights * slopes, 0.0)
    # One rise lifts H at its own failure and at every later one.
    meat_root = _sums_to_end(weighted_slopes) * np.sqrt(variance_of_rise)

    bread = weighted_slopes @ slopes.mT
    is_sound = np.isfinite(meat_root).all(axis=(1, 2)) & (np.linalg.slogdet(bread).sign > 0)
    root = np.where(is_sound[:, None, None], np.zeros_like(axes), np.nan)
    if axes.size and is_sound.any():
        effects = np.linalg.solve(bread[is_sound], meat_root[is_sound])
        # QR gives a square root of effects · effectsᵀ without forming that product.
        root[is_sound] = axes[is_sound] @ np.linalg.qr(effects.mT).R.mT
    return root


def _sums_to_end(values: Array) -> Array:
    """Each element plus all those after it, along the last axis."""
    return np.cumsum(values[..., ::-1], axis=-1)[..., ::-1]
