"""Checks of a figure by which a study scores a method."""

from collections.abc import Callable

from lifetest.contracts.metric import Metric

CHECKS: list[Callable[[Metric], None]] = []
