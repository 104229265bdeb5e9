"""Checks of a reader of one type of file."""

from collections.abc import Callable

from lifetest.contracts.reader import Reader

CHECKS: list[Callable[[Reader], None]] = []
