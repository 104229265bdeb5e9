"""Estimators that bring the fitted curve close to the plotted failures.

Each distance is divided by a number that depends only on the data. That moves no estimate, and
gives the search a surface about as steep as a log-likelihood.
"""

import attrs
import numpy as np

import lifetest as lt
from lifetest.numerics import log1mexp, weighted_sum
from lifetest_plugins.estimators import ranks
from lifetest_plugins.estimators.ranks import Positions

_QUARTILES = -np.log([0.75, 0.25])  # as values of H


def _lower(word: object) -> str:
    return str(word).lower()


def _cumulative_hazard(distribution: lt.Distribution, records: lt.Records) -> lt.Array:
    return lt.hazards_at(distribution, records.time)[1]


def _relative(distance: lt.Array, usual: lt.Array) -> lt.Array:
    """A distance over its usual size, unless that is 0."""
    return distance / np.where(usual > 0, usual, 1.0)


def _on_time_axis(distribution: lt.Distribution, times: lt.Array) -> lt.Array:
    """Times as probability paper shows them: by their logs, if lives must be positive."""
    return np.log(times) if lt.has_positive_lives(distribution) else np.asarray(times)


def _spread(positions: lt.Array, failed: lt.Array) -> lt.Array:
    """The variance of the failures' positions or, if they all coincide, their square."""
    count = np.maximum(failed.sum(axis=-1), 1)
    mean = weighted_sum(positions, failed) / count
    variance = weighted_sum((positions - mean[..., None]) ** 2, failed) / count
    return np.where(variance > 1e-24 * mean**2, variance, mean**2)


class SquaredDistance(lt.Estimator):
    """Minimises Σ weight · (F(t) − chance)²."""

    def positions(self, records: lt.Records) -> Positions:
        """The chance and the weight of each row."""
        raise NotImplementedError

    def objective(self, distribution: lt.Distribution, records: lt.Records) -> lt.Array:
        chance, weight = self.positions(records)
        gaps = np.expm1(-_cumulative_hazard(distribution, records)) + chance  # chance − F
        usual = weighted_sum(ranks.variance_of_chance(records), weight)
        return -_relative(weighted_sum(gaps**2, weight), usual)

    def distance_weights(self, distribution: lt.Distribution, records: lt.Records) -> lt.Array:
        # A small gap in F is S times the gap in H.
        squared_survival = np.exp(-2 * _cumulative_hazard(distribution, records))
        return self.positions(records).weight * squared_survival


@attrs.frozen
class LeastSquares(SquaredDistance):
    """Minimise Σ (F(t) − E F)² over the failures (Swain, Venkatraman and Wilson, 1988)."""

    name = "least_squares"

    def positions(self, records: lt.Records) -> Positions:
        return Positions(ranks.mean_chance(records), records.failed)


@attrs.frozen
class WeightedLeastSquares(SquaredDistance):
    """Minimise Σ (F(t) − E F)² / Var F over the failures (Swain, Venkatraman and Wilson, 1988)."""

    name = "weighted_least_squares"

    def positions(self, records: lt.Records) -> Positions:
        variance = np.where(records.failed > 0, ranks.variance_of_chance(records), 1.0)
        return Positions(ranks.mean_chance(records), records.failed / variance)


@attrs.frozen
class CramerVonMises(SquaredDistance):
    """Minimise Σ height · (F(t) − middle)² over the steps of the Kaplan–Meier curve.

    See Macdonald (1971).
    """

    name = "cramer_von_mises"

    def positions(self, records: lt.Records) -> Positions:
        return ranks.kaplan_meier_steps(records)


@attrs.frozen
class AndersonDarling(lt.Estimator):
    """Maximise Σ height · (middle · log F(t) + (1 − middle) · log S(t)) over the same steps.

    With no censoring, that minimises the Anderson–Darling statistic.

    See Anderson and Darling (1952).
    """

    name = "anderson_darling"

    def objective(self, distribution: lt.Distribution, records: lt.Records) -> lt.Array:
        middle, height = ranks.kaplan_meier_steps(records)
        cumulative = _cumulative_hazard(distribution, records)
        # Each term is measured from its greatest value, which it takes where F is `middle`.
        terms = middle * (log1mexp(cumulative) - np.log(middle))
        terms -= (1 - middle) * (cumulative + np.log1p(-middle))
        usual = ranks.variance_of_chance(records) / (middle * (1 - middle))
        return _relative(weighted_sum(terms, height), weighted_sum(usual, height))

    def distance_weights(self, distribution: lt.Distribution, records: lt.Records) -> lt.Array:
        height = ranks.kaplan_meier_steps(records).weight
        # A squared gap in F counts 1/(F · S), and is S² times that in H: S/F in all.
        return height / np.expm1(_cumulative_hazard(distribution, records))


@attrs.frozen
class RankRegression(lt.Estimator):
    """Fit a line to the median ranks on probability paper (Johnson, 1964).

    With on="x" it minimises Σ (log t − log quantile(median rank))², and with on="y" the squares of
    the vertical distances. `ranks` is "benard", for (rank − 0.3)/(n + 0.4), or "exact". For a
    family on the whole line, such as the normal, time takes the place of its logarithm.
    """

    name = "rank_regression"
    on: str = attrs.field(default="x", converter=_lower, metadata={"quiet": True})
    ranks: str = attrs.field(default="benard", converter=_lower, metadata={"quiet": True})

    def __attrs_post_init__(self) -> None:
        if self.on not in ("x", "y") or self.ranks not in ("benard", "exact"):
            raise lt.SpecError("on must be 'x' or 'y', and ranks must be 'benard' or 'exact'.")

    def plotting_positions(self, records: lt.Records) -> lt.Array:
        return ranks.median_chance(records, exact=self.ranks == "exact")

    def objective(self, distribution: lt.Distribution, records: lt.Records) -> lt.Array:
        levels = -np.log1p(-self.plotting_positions(records))  # as values of H
        observed = _on_time_axis(distribution, records.time)
        fitted = _on_time_axis(distribution, distribution.inverse_cumulative_hazard(levels))
        squares = weighted_sum((observed - fitted) ** 2, records.failed)
        if self.on == "x":
            return -_relative(squares, _spread(observed, records.failed))
        # A vertical distance is a horizontal one times the slope of the line. Here the line rises
        # by 1 from the lower quartile to the upper.
        quartiles = _on_time_axis(distribution, distribution.inverse_cumulative_hazard(_QUARTILES))
        run = np.diff(quartiles)[..., 0]
        heights = np.log(levels) / np.diff(np.log(_QUARTILES))
        return -_relative(squares / run**2, _spread(heights, records.failed))

    def distance_weights(self, distribution: lt.Distribution, records: lt.Records) -> lt.Array:
        log_hazard, _ = lt.hazards_at(distribution, records.time)
        slope = np.exp(log_hazard)  # of H along the time axis
        if lt.has_positive_lives(distribution):
            slope = slope * records.time
        return records.failed / slope**2
