"""The contract of a way to find confidence limits."""

from lifetest.core.specs.component import Component


class IntervalMethod(Component):
    """A way to find confidence limits."""

    __slots__ = ()
    kind = "interval"
