"""Metrics of intervals."""

import attrs
import numpy as np

import lifetest as lt


@attrs.frozen
class Length(lt.Metric):
    """The mean length of the intervals that are bounded.

    Its Monte Carlo error is as in Morris, White and Crowther (2019).
    """

    name = "length"
    applies_to = "intervals"

    def terms(self, estimates: lt.Array, truth: lt.Array) -> lt.Array:
        lower, upper = estimates
        return np.where(np.isfinite(lower) & np.isfinite(upper), upper - lower, np.nan)


@attrs.frozen
class Coverage(lt.Metric):
    """The share of the intervals that hold the truth.

    See Morris, White and Crowther (2019).
    """

    name = "coverage"
    applies_to = "intervals"

    def terms(self, estimates: lt.Array, truth: lt.Array) -> lt.Array:
        lower, upper = estimates
        return (lower <= truth) & (truth <= upper)

    def ideal_value(self, level: float) -> float:
        return level
