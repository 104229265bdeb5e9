"""The contract of a criterion by which test plans are compared."""

from __future__ import annotations

from functools import cached_property, partial
from typing import ClassVar

import attrs
import numpy as np

from lifetest.core.families.distribution import Distribution, values_of
from lifetest.core.quantities.parsing import as_quantity
from lifetest.core.quantities.quantity import QuantityLike
from lifetest.core.specs.component import Component
from lifetest.numerics.arrays import Array
from lifetest.numerics.derivatives import directional

_SINGULAR = 1e-14  # the determinant, with a unit diagonal, that is put down to rounding


@attrs.frozen(eq=False, slots=False)
class Design:
    """What plans yield under a distribution. Each array has a row per plan.

    Attributes
    ----------
    distribution : Distribution
        The lifetimes that the plans are judged under.
    information : numpy.ndarray
        The information, as (plans, free parameters, free parameters).
    duration, failures : numpy.ndarray
        The time at which the test ends, and the number of failures.
    columns : list of int
        Where the free parameters stand among all.
    units : int or None
        The number put on test.
    """

    distribution: Distribution
    information: Array
    duration: Array
    failures: Array
    columns: list[int]
    units: int | None = None

    @cached_property
    def covariance(self) -> Array:
        """The inverse of the information; infinite where a plan cannot tell parameters apart."""
        with np.errstate(all="ignore"):
            # Scale to a unit diagonal, so that the parameters' units do not decide it.
            scale = np.diagonal(self.information, axis1=1, axis2=2) ** -0.5
            scales = scale[:, :, None] * scale[:, None, :]
            scaled = np.nan_to_num(self.information * scales)
            is_singular = ~(np.linalg.det(scaled) > _SINGULAR)[:, None, None]
            inverse = np.linalg.inv(np.where(is_singular, np.eye(len(self.columns)), scaled))
            return np.where(is_singular, np.inf, inverse * scales)

    def variance(self, quantity: QuantityLike) -> Array:
        """The large-sample variance of a quantity's estimate in each plan, by the delta method."""
        family = type(self.distribution)
        values = values_of(self.distribution)
        quantity_at = partial(as_quantity(quantity, family).at, family)
        # Each parameter is stepped in proportion to its size.
        scale = np.where(values == 0, 1.0, np.abs(values))
        directions = np.diag(scale)[None, :, self.columns]
        slopes = directional(quantity_at, values[None], directions)[0]
        gradient = slopes / scale[self.columns]
        with np.errstate(invalid="ignore"):
            return np.nan_to_num(gradient @ self.covariance @ gradient, nan=np.inf, posinf=np.inf)


class Criterion(Component):
    """The base class of criteria, by which plans are compared.

    Give `value`, a positive number for each plan. Smaller is better unless `maximise` is set.
    """

    __slots__ = ()
    kind = "criterion"
    _required = ("value",)

    maximise: ClassVar[bool] = False

    def value(self, design: Design) -> Array:
        """Compute a positive number for each plan of a `Design`."""
        raise NotImplementedError

    def efficiency(self, value: Array, best: float, parameters: int) -> Array:
        """A plan's worth relative to the best plan, from 0 to 1."""
        return value / best if self.maximise else best / value
