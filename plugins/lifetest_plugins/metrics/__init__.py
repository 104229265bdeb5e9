"""The built-in metrics."""

import lifetest as lt
from lifetest_plugins.metrics import estimates, intervals, shares

METRICS: list[type[lt.Metric]] = [
    estimates.Mean,
    estimates.Bias,
    estimates.MeanSquaredError,
    estimates.RootMeanSquaredError,
    estimates.MeanAbsoluteBias,
    estimates.RelativeAbsoluteBias,
    intervals.Length,
    intervals.Coverage,
    shares.Rejection,
    shares.NoMaximum,
    shares.Failed,
]
