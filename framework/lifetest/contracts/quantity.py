"""The contract of a quantity that has a name."""

from lifetest.core.specs.component import Component


class NamedQuantity(Component):
    """A quantity that has a name."""

    __slots__ = ()
    kind = "quantity"
