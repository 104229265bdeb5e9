"""The contract of a data set that ships in a plugin."""

from typing import ClassVar

from lifetest.model.component import Component
from lifetest.model.sample import Sample


class Dataset(Component):
    """A named sample. Its docstring says what was measured, and `credit` by whom."""

    __slots__ = ()
    kind = "dataset"
    _required = ("load",)

    credit: ClassVar[str] = ""

    def load(self) -> Sample:
        raise NotImplementedError
