"""Checks of a way to find confidence limits."""

from collections.abc import Callable

from lifetest.contracts.interval import IntervalMethod

CHECKS: list[Callable[[IntervalMethod], None]] = []
