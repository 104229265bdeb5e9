"""The built-in statistics."""

import lifetest as lt
from lifetest_plugins.statistics import distances

STATISTICS: list[type[lt.Statistic]] = [
    distances.KolmogorovSmirnov,
    distances.AndersonDarling,
    distances.CramerVonMises,
    distances.AStar,
    distances.WStar,
]
