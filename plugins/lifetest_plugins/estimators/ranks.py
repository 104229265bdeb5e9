"""Plotting positions under any right censoring, from the numbers at risk.

Each is an array (samples, 1, rows). The framework gives each failure a row of its own.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv

import lifetest as lt

_TINY_CHANCE = 1e-7  # below which the variance of F, as a difference of moments, loses its digits


class Positions(NamedTuple):
    """Where F should be at each row's failures, and how much the row counts."""

    chance: lt.Array
    weight: lt.Array


def _at_risk(records: lt.Records) -> lt.Array:
    """The units on test just before each row; 1 on padding, so that it can divide."""
    return np.maximum(np.cumsum(records.units[..., ::-1], axis=-1)[..., ::-1], 1)


def _log_moment_of_survival(records: lt.Records, power: int) -> lt.Array:
    """log E S(t)^power at each failure.

    That is Σ log(g / (g + power)) over the failures so far, where g units were at risk of each.
    A row of several failures is taken at its middle one.
    """
    at_risk = _at_risk(records)

    def sum_over_first(count: lt.Array) -> lt.Array:
        """The terms of the first `count` failures of each row, whose product telescopes."""
        return np.sum([np.log1p(-count / (at_risk + k + 1)) for k in range(power)], axis=0)

    of_row = sum_over_first(records.failed)
    of_earlier_rows = np.cumsum(of_row, axis=-1) - of_row
    return of_earlier_rows + sum_over_first((records.failed + 1) / 2)


def mean_chance(records: lt.Records) -> lt.Array:
    """E F(t) at each failure (Balakrishnan and Aggarwala, 2000): i/(n + 1) with no censoring."""
    return -np.expm1(_log_moment_of_survival(records, 1))


def variance_of_chance(records: lt.Records) -> lt.Array:
    """Var F(t) at each failure: i(n − i + 1)/((n + 1)²(n + 2)) with no censoring."""
    log_mean = _log_moment_of_survival(records, 1)
    log_mean_square = _log_moment_of_survival(records, 2)
    relative_variance = np.expm1(log_mean_square - 2 * log_mean)
    # Among billions of units that difference is rounding error, and Σ 1/g² is exact.
    at_risk = _at_risk(records)
    failed = records.failed
    inverse_squares = np.cumsum(failed / at_risk**2, axis=-1) - (failed - 1) / 2 / at_risk**2
    relative_variance = np.where(log_mean > -_TINY_CHANCE, inverse_squares, relative_variance)
    return np.exp(2 * log_mean) * relative_variance


def median_chance(records: lt.Records, *, exact: bool = False) -> lt.Array:
    """The median rank, exact or by Benard's formula, of Johnson's rank adjusted for suspensions."""
    n = records.units.sum(axis=-1, keepdims=True)
    rank = (n + 1) * mean_chance(records)
    if exact:
        return betaincinv(rank.clip(0.5), (n + 1 - rank).clip(0.5), 0.5)
    return (rank - 0.3) / (n + 0.4)


def kaplan_meier_steps(records: lt.Records) -> Positions:
    """The middle and the height of each step: (2i − 1)/2n and 1/n with no censoring."""
    share_failing = records.failed / _at_risk(records)
    log_survival = np.zeros_like(share_failing)  # just before each row
    log_survival[..., 1:] = np.cumsum(np.log1p(-share_failing[..., :-1]), axis=-1)
    height = np.exp(log_survival) * share_failing
    middle = height / 2 - np.expm1(log_survival)
    return Positions(middle, height)
