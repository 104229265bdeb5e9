"""Checks of a statistic that tests a fit."""

from collections.abc import Callable

from lifetest.contracts.statistic import Statistic

CHECKS: list[Callable[[Statistic], None]] = []
