"""The built-in intervals."""

import lifetest as lt

INTERVALS: list[type[lt.IntervalMethod]] = []
