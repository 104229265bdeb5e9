"""Checks of a quantity that has a name."""

from collections.abc import Callable

from lifetest.contracts.quantity import NamedQuantity

CHECKS: list[Callable[[NamedQuantity], None]] = []
