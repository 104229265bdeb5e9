"""The built-in quantities."""

import lifetest as lt
from lifetest_plugins.quantities.chances import Cdf, Incidence, Survival
from lifetest_plugins.quantities.lives import Median, Percentile, Quantile
from lifetest_plugins.quantities.moments import (
    Cv,
    Entropy,
    Mean,
    PerformanceIndex,
    ResidualLife,
    Variance,
)
from lifetest_plugins.quantities.rates import FailuresInTime, Hazard
from lifetest_plugins.quantities.replacement import ReplacementAge

QUANTITIES: list[type[lt.NamedQuantity]] = [
    Survival,
    Cdf,
    Incidence,
    Hazard,
    FailuresInTime,
    Quantile,
    Percentile,
    Median,
    Mean,
    Variance,
    Cv,
    ResidualLife,
    PerformanceIndex,
    Entropy,
    ReplacementAge,
]
