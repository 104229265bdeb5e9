"""Metrics of a whole cell: how often a test rejects, and how often a fit goes wrong."""

import attrs
import numpy as np

import lifetest as lt

_ROUNDING = 1e-12  # 1 − 0.9 is just under 0.1


@attrs.frozen
class Rejection(lt.Metric):
    """The share of replications in which a test rejects: its size, or its power.

    It rejects at a p-value of 1 − level or less. See Morris, White and Crowther (2019).
    """

    name = "rejection"
    applies_to = "p_values"

    def terms(self, estimates: lt.Array, truth: lt.Array, level: float = 0.95) -> lt.Array:
        return estimates <= 1 - level + _ROUNDING


@attrs.frozen
class NoMaximum(lt.Metric):
    """The share of replications whose likelihood has no maximum.

    Morris, White and Crowther (2019) ask that missing estimates be counted.
    """

    name = "no_maximum"
    applies_to = "statuses"

    def terms(self, estimates: lt.Array, truth: lt.Array) -> lt.Array:
        return estimates == "no_maximum"


@attrs.frozen
class Failed(lt.Metric):
    """The share of replications with a failed fit, or a failed, poor or improper posterior.

    Morris, White and Crowther (2019) ask that missing estimates be counted.
    """

    name = "failed"
    applies_to = "statuses"

    def terms(self, estimates: lt.Array, truth: lt.Array) -> lt.Array:
        return np.isin(estimates, ("failed", "poor", "improper"))
