"""Metrics of point estimates."""

import math

import attrs
import numpy as np

import lifetest as lt


@attrs.frozen
class Mean(lt.Metric):
    """The mean of the estimates.

    Its Monte Carlo error is as in Morris, White and Crowther (2019).
    """

    name = "mean"

    def terms(self, estimates: lt.Array, truth: lt.Array) -> lt.Array:
        return estimates

    def deviations(self, terms: lt.Array, truth: lt.Array) -> lt.Array:
        return np.abs(terms - truth)


@attrs.frozen
class Bias(lt.Metric):
    """The mean of the errors.

    See Morris, White and Crowther (2019).
    """

    name = "bias"

    def terms(self, estimates: lt.Array, truth: lt.Array) -> lt.Array:
        return estimates - truth

    def ideal_value(self, level: float) -> float:
        return 0.0


@attrs.frozen
class MeanSquaredError(lt.Metric):
    """The mean of the squared errors.

    See Morris, White and Crowther (2019).
    """

    name = "mse"

    def terms(self, estimates: lt.Array, truth: lt.Array) -> lt.Array:
        return (estimates - truth) ** 2


@attrs.frozen
class RootMeanSquaredError(MeanSquaredError):
    """The root of the mean squared error.

    Its Monte Carlo error is by the delta method, from that in Morris, White and Crowther (2019).
    """

    name = "rmse"

    def from_mean(self, mean: float, mcse: float) -> tuple[float, float]:
        root = math.sqrt(mean)
        return root, mcse / (2 * root) if root else mcse


@attrs.frozen
class MeanAbsoluteBias(lt.Metric):
    """The mean of the absolute errors.

    Its Monte Carlo error is as in Morris, White and Crowther (2019).
    """

    name = "mab"

    def terms(self, estimates: lt.Array, truth: lt.Array) -> lt.Array:
        return np.abs(estimates - truth)


@attrs.frozen
class RelativeAbsoluteBias(lt.Metric):
    """The mean of the absolute errors, each over the size of the truth.

    A truth of 0 has none. Its Monte Carlo error is as in Morris, White and Crowther (2019).
    """

    name = "rab"

    def terms(self, estimates: lt.Array, truth: lt.Array) -> lt.Array:
        return np.abs(estimates - truth) / np.where(truth == 0, np.nan, np.abs(truth))
