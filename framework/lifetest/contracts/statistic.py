"""The contract of a statistic that tests a fit."""

from lifetest.core.specs.component import Component


class Statistic(Component):
    """A statistic that tests a fit."""

    __slots__ = ()
    kind = "statistic"
