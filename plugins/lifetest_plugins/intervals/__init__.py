"""The built-in interval methods."""

import lifetest as lt
from lifetest_plugins.intervals.bootstrap import BCa, Percentile, Studentised
from lifetest_plugins.intervals.credible import EqualTailed, HighestDensity
from lifetest_plugins.intervals.likelihood import (
    Corrected,
    Fisher,
    Integrated,
    Profile,
    Transformed,
    Wald,
)
from lifetest_plugins.intervals.pivots import ChiSquare, Exact, ZeroFailure

INTERVALS: list[type[lt.IntervalMethod]] = [
    Transformed,
    Wald,
    Profile,
    Corrected,
    Exact,
    Fisher,
    ChiSquare,
    Integrated,
    ZeroFailure,
    Percentile,
    Studentised,
    BCa,
    HighestDensity,
    EqualTailed,
]
