"""The contract of a data set that ships in a plugin."""

from __future__ import annotations

from typing import ClassVar

from lifetest.core.records.sample import Sample
from lifetest.core.specs.component import Component


class Dataset(Component):
    """A named sample. Its docstring says what was measured, and `credit` by whom."""

    __slots__ = ()
    kind = "dataset"
    _required = ("load",)

    credit: ClassVar[str] = ""
    """Who gathered the data, and where they were published."""

    def load(self) -> Sample:
        """Return the data as a `Sample`."""
        raise NotImplementedError
