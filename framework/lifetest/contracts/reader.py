"""The contract of a reader of one type of file."""

from lifetest.core.specs.component import Component


class Reader(Component):
    """A reader of one type of file."""

    __slots__ = ()
    kind = "reader"
