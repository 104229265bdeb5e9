"""A surface to be climbed, and where a climb of it ended."""

from collections.abc import Callable
from typing import Final, Self, TypeAlias

import attrs
import numpy as np

from lifetest.numerics.arrays import Array, Rows

Surface: TypeAlias = Callable[[Array, Array], Array]
"""Maps points (rows, k, dimension) and the rows' problem numbers to values (rows, k)."""


class Termination:
    """How a climb ended. NumPy compares plain integers several times faster than an Enum's."""

    MAXIMUM: Final = 0
    LEVEL: Final = 1  # the surface flattened out with no peak
    INFINITE: Final = 2  # it took the value +inf
    EDGE: Final = 3  # it was still rising where floating-point numbers end
    STALLED: Final = 4
    NOWHERE: Final = 5  # the start had no finite value, or the climb was abandoned
    ROUNDED: Final = 6  # the formula had no digits left there
    COUNT: Final = 7  # of the above, for tables that they index


@attrs.frozen
class Guarded:
    """A surface with places that no climb should end in.

    `forbids(points, rows, gave_up)` is told which climbs have stopped short of a peak.
    """

    surface: Surface
    forbids: Callable[[Array, Array, Array], Array]

    def __call__(self, points: Array, rows: Array) -> Array:
        return self.surface(points, rows)


def unturned_axes(count: int, dimension: int) -> Array:
    return np.eye(dimension)[None].repeat(count, axis=0)


@attrs.define
class Optimum(Rows):
    """Where each climb ended. Every field has one row per climb."""

    point: Array
    value: Array
    termination: Array
    axes: Array  # the Hessian's eigenvectors in columns, flattest first
    curvature: Array  # minus its eigenvalues
    drift: Array  # the direction of the last few steps
    gain: Array  # how far the value rose
    noise: Array  # the value's rounding error, where the formula loses digits
    lead: Array  # over the best climb that ended somewhere else

    @classmethod
    def at(cls, point: Array) -> Self:
        count, dimension = point.shape
        return cls(
            point=point.copy(),
            value=np.full(count, -np.inf),
            termination=np.full(count, Termination.NOWHERE),
            axes=unturned_axes(count, dimension),
            curvature=np.zeros_like(point),
            drift=np.zeros_like(point),
            gain=np.zeros(count),
            noise=np.zeros(count),
            lead=np.full(count, np.inf),
        )

    @property
    def root(self) -> Array:
        """L with L Lᵀ equal to the inverse of minus the Hessian; NaN where there is no peak."""
        peak = (self.termination == Termination.MAXIMUM)[:, None]
        return self.axes / np.sqrt(np.where(peak, self.curvature, np.nan))[:, None, :]
