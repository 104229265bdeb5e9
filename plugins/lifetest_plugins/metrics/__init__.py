"""The built-in metrics."""

import lifetest as lt

METRICS: list[type[lt.Metric]] = []
