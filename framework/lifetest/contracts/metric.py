"""The contract of a figure by which a study scores a method."""

from lifetest.core.specs.component import Component


class Metric(Component):
    """A figure by which a study scores a method."""

    __slots__ = ()
    kind = "metric"
