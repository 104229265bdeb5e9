"""The built-in statistics."""

import lifetest as lt

STATISTICS: list[type[lt.Statistic]] = []
