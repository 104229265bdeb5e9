"""How an estimator's errors and intervals are found."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from lifetest.core.families.distribution import Distribution, hazards_at, members
from lifetest.core.families.members import columns_for, with_columns
from lifetest.core.records.batch import Records, SampleBatch
from lifetest.errors import SpecError, one_of
from lifetest.numerics.arrays import CACHE_BLOCK, Array, chunks
from lifetest.numerics.derivatives import directional

FIT_INTERVALS = ("transformed", "wald", "profile", "corrected", "exact", "fisher", "chi_square")
_MOST_RANKS = 100_000  # beyond so many tied failures, neighbours share a rank
PIVOTAL = ("exact", "chi_square")


def as_interval_method(method: Any, choices: Iterable[str] = FIT_INTERVALS) -> str:
    """Fisher-matrix bounds are the transformed ones."""
    return one_of("interval method", method, choices).replace("fisher", "transformed")


class Theory:
    """For an objective that behaves like a log-likelihood: its curvature is the information."""

    is_likelihood, has_information = False, True

    fallback = "profile"
    """What stands in for `corrected` where that does not apply."""

    def __init__(self, estimator: Any) -> None:
        self.estimator = estimator

    def require(self, method: str) -> None:
        """Refuse an interval method that does not apply."""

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
    is_likelihood = True


class Own(Theory):
    """An author's method has the limits that it gives, and no others."""

    has_information, fallback = False, "transformed"

    def require(self, method: str) -> None:
        if method not in ("transformed", "corrected"):
            raise SpecError(
                f"The method {self.estimator} has no {method} limits, but only any that it gives "
                "itself. Leave the interval method out, or use a bootstrap."
            )


class Distance(Theory):
    """Its curvature is no information, so its errors come from a sandwich."""

    has_information, fallback = False, "transformed"

    def require(self, method: str) -> None:
        if method in ("profile", "corrected"):
            raise SpecError(
                f"{self.estimator} minimises a distance, so it has no likelihood for a {method} "
                "limit. Use method='transformed' (--interval transformed) or a bootstrap, or fit "
                "by mle."
            )

    def covariance_root(
        self, family: type[Distribution], samples: SampleBatch, values: Array, axes: Array
    ) -> Array:
        root, samples = np.full_like(axes, np.nan), self.rows_of(samples)
        known = np.flatnonzero(~np.isnan(axes).any(axis=(1, 2)))
        for part in chunks(len(known), CACHE_BLOCK // samples.time.shape[1]):
            rows = known[part]
            with np.errstate(all="ignore"):
                root[rows] = _sandwich(
                    self.estimator, family, samples[rows], values[rows], axes[rows]
                )
        return root

    def rows_of(self, samples: SampleBatch) -> SampleBatch:
        """A row for each failure, so that ties take successive ranks however they were given."""
        if samples.failed.max() <= 1:
            return samples
        most = max(1, _MOST_RANKS // int((samples.failed > 1).sum(axis=1).max()))
        pieces = samples.failed.clip(1, most).astype(int)
        pieces = np.column_stack([pieces, pieces.sum(axis=1).max() - pieces.sum(axis=1)])

        def spread(column: Array, padding: Any) -> Array:
            padded = np.hstack([column, np.broadcast_to(padding, (len(column), 1))])
            return np.repeat(padded.ravel(), pieces.ravel()).reshape(len(column), -1)

        failed = spread(samples.failed / pieces[:, :-1], 0.0)
        removed, last = np.zeros_like(failed), np.cumsum(pieces[:, :-1], axis=1) - 1
        np.put_along_axis(removed, last, samples.removed, axis=1)
        extras = {name: spread(own, own[:, -1:]) for name, own in samples.extras.items()}
        time = spread(samples.time, samples.time[:, -1:])
        return SampleBatch.of_rows((time, failed, removed, extras), samples.schemes)

    def shortfall(self, samples: SampleBatch, dimension: int) -> Array:
        """A curve can pass through fewer points than it has parameters in many ways."""
        latest = np.maximum.accumulate(np.where(samples.failed > 0, samples.time, -np.inf), axis=1)
        points = (latest[:, 1:] > latest[:, :-1]).sum(axis=1) + (samples.failed[:, 0] > 0)
        reasons = [
            f"{self.estimator} needs failures at as many times as there are free parameters: "
            f"{dimension}, not {count}. Fit by mle, or hold a parameter with fixed=."
            for count in range(dimension)
        ]
        return np.array([*reasons, ""])[np.minimum(points, dimension)]


def _sandwich(
    estimator: Any, family: type[Distribution], samples: SampleBatch, values: Array, axes: Array
) -> Array:
    """L with L Lᵀ the covariance. `axes` span the free parameters, each about an error long.

    From one failure to the next, H rises by an independent exponential over the number at risk.
    To first order the estimate is a weighted regression on these rises, and so linear in them.
    """
    failed, units = samples.failed[:, None], samples.units[:, None]
    at_risk = np.maximum(np.cumsum(units[..., ::-1], axis=-1)[..., ::-1], 1)
    rise = failed / (at_risk - (failed - 1) / 2)
    variance = failed / (at_risk * (at_risk - failed + 1))
    # Where the failures are expected, since one very early failure would swamp the weights.
    columns = columns_for(family, samples, np.s_[:, None])
    member = with_columns(members(family, values[:, None, None]), columns)
    time = member.inverse_cumulative_hazard(np.cumsum(rise, axis=-1) - (rise - 1 / at_risk) / 2)
    weights = estimator.distance_weights(member, Records(time, failed, units))

    def cumulative(values: Array) -> Array:
        return hazards_at(with_columns(members(family, values[:, :, None]), columns), time)[1]

    slopes = np.where(failed > 0, directional(cumulative, values, axes), 0.0)
    pulls = np.where(failed > 0, weights * slopes, 0.0)
    by_rise = np.cumsum(pulls[..., ::-1], axis=-1)[..., ::-1] * np.sqrt(variance)
    bread = pulls @ slopes.mT
    sound = np.isfinite(by_rise).all(axis=(1, 2)) & (np.linalg.slogdet(bread).sign > 0)
    root = np.where(sound[:, None, None], np.zeros_like(axes), np.nan)
    if axes.size and sound.any():
        effects = np.linalg.solve(bread[sound], by_rise[sound])
        root[sound] = axes[sound] @ np.linalg.qr(effects.mT).R.mT
    return root
