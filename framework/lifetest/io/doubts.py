"""What the reader is unsure of, with the readings that might settle it.

A doubt only proposes readings. `trials` runs each, and the user sees those that work.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from lifetest.errors import DataError

EACH = object()
"""In a reading, each column of numbers in turn."""


class Reading:
    """Further options for the reader, and when they would be right. A value may be a column."""

    def __init__(self, case: str = "", /, **options: Any) -> None:
        self.case, self.options = case, options


class Doubt(DataError):
    """Raised, it stops the reading. Given to `voice`, it becomes a warning."""

    def __init__(self, finding: str, *readings: Reading, row: int | None = None) -> None:
        super().__init__(finding)
        self.finding, self.readings, self.row = finding, list(readings), row


# Doubts arise at every depth of the reader, which would otherwise hand a list through each call.
# Each trial reading gets a list of its own from `listening`, and so does each thread.
_VOICED: ContextVar[list[Doubt]] = ContextVar("voiced")


def voice(finding: str, *readings: Reading) -> None:
    """Go on reading, but tell the user."""
    _VOICED.get().append(Doubt(finding, *readings))


def voiced_so_far() -> list[Doubt]:
    return _VOICED.get()


@contextmanager
def listening() -> Iterator[list[Doubt]]:
    """Collects what is voiced."""
    token = _VOICED.set([])
    try:
        yield _VOICED.get()
    finally:
        _VOICED.reset(token)
