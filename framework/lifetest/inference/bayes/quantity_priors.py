"""Priors on quantities, such as B10 or one group's own rate, in place of some parameters.

This is a change of variables: the prior density of the replaced parameters is that of the
quantities, times the Jacobian of the quantities against those parameters.
"""

from collections.abc import Collection, Mapping
from itertools import combinations
from typing import Self

import attrs
import numpy as np

from lifetest.contracts.prior import Prior, for_rows
from lifetest.core.families.space import Space
from lifetest.core.quantities.parsing import as_quantity
from lifetest.core.quantities.quantity import Quantity, link_of, working_scale
from lifetest.core.records.batch import SampleBatch
from lifetest.core.specs.words import listed
from lifetest.errors import SpecError
from lifetest.inference.fitting.search.grid import grid_centre
from lifetest.numerics.arrays import Array
from lifetest.numerics.links import Link

_STEP = 1e-3  # so wide that rounding is lost in it; on these scales quantities are nearly linear
_SINGULAR = 1e-6  # a smaller determinant counts as 0
_PROBES = 60  # points at which a change of variables is tried
_PROBE_REACH = 2.5  # from the centre of the search's grid, in each coordinate


@attrs.frozen(eq=False)
class QuantityPriors:
    """Given the other parameters, the `quantities` determine those that are `replaced`."""

    quantities: dict[str, Quantity]
    replaced: tuple[str, ...]
    is_linear: bool
    """Whether every value of the quantities is some member's, since they are linear in logs."""

    @classmethod
    def of(cls, subjects: Collection[str], space: Space, samples: SampleBatch) -> Self | None:
        """Choose the parameters to replace: those against which the Jacobian varies least.

        `subjects` is all that the user gave a prior. The result is None if all are parameters.
        """
        quantities = {
            name: as_quantity(name, space.family) for name in subjects if name not in space.links
        }
        if not quantities:
            return None
        first_row = np.arange(1)
        rng = np.random.default_rng(0)
        offsets = rng.uniform(-_PROBE_REACH, _PROBE_REACH, (_PROBES, space.dimension))
        probes = grid_centre(space, samples, first_row) + offsets

        without_prior = [name for name in space.links if name not in subjects]
        variations = {}
        for replaced in combinations(without_prior, len(quantities)):
            trial = cls(quantities, replaced, is_linear=False)
            with np.errstate(all="ignore"):
                determinants = trial._determinants(space, probes, first_row)[0]
            variation = _variation_if_one_to_one(determinants)
            if variation is not None:
                variations[replaced] = variation
        if not variations:
            raise SpecError(
                f"{listed(subjects)} do not determine the parameters of {space.family.name} one to "
                "one, so priors on them give no prior on the parameters. Put a prior on a "
                "parameter in place of one of them."
            )
        best = min(variations, key=lambda replaced: variations[replaced])
        return cls(quantities, best, is_linear=variations[best] == 0)

    def values(self, space: Space, points: Array, rows: Array | slice) -> dict[str, Array]:
        """Each quantity at some points."""
        values = space.values(points, rows)
        return {
            name: quantity.at(space.family, values) for name, quantity in self.quantities.items()
        }

    def log_jacobian(self, space: Space, points: Array, rows: Array | slice) -> Array:
        """The log Jacobian of the quantities against the coordinates of the replaced parameters."""
        total = np.log(np.abs(self._determinants(space, points, rows)))
        values = space.values(points, rows)
        # The chain rule leads from the scales of those determinants back to the quantities' own.
        for quantity in self.quantities.values():
            working = working_scale(quantity).quantity
            link = link_of(working)
            value = working.at(space.family, values)
            log_slope = link.log_slope(link.to_line(value))
            if working is not quantity:
                # A probability is differenced as its H, and is exp(−H) or the complement.
                log_slope = log_slope - value
            total += log_slope
        return total

    def barrier(
        self, priors: Mapping[str, Prior], space: Space, points: Array, rows: Array | slice
    ) -> Array:
        """A term that falls to −∞ at each end of a prior that cuts its quantity's range short."""
        total = np.zeros(())
        for name, value in self.values(space, points, rows).items():
            quantity = self.quantities[name]
            low, high = for_rows(priors[name], rows).support
            gaps = []
            if np.all(low > quantity.low):
                gaps.append(value - low)
            if np.all(high < quantity.high):
                gaps.append(high - value)
            for gap in gaps:
                total = total + np.log(gap / (gap + np.abs(value)))
        return total

    def squared_distance(
        self, priors: Mapping[str, Prior], space: Space, points: Array, rows: Array | slice
    ) -> Array:
        """How far the quantities are from the middles of such priors, relative to their widths."""
        total = np.zeros(())
        for name, value in self.values(space, points, rows).items():
            quantity = self.quantities[name]
            low, high = for_rows(priors[name], rows).support
            if np.any(low > quantity.low) or np.any(high < quantity.high):
                link = link_of(quantity)
                support = Link(np.maximum(low, quantity.low), np.minimum(high, quantity.high))
                middle = link.to_line(support.from_line(0.0))
                two_thirds = link.to_line(support.from_line(0.7))  # about the logit of 2/3
                total = total + ((link.to_line(value) - middle) / (two_thirds - middle)) ** 2
        return total

    def _determinants(self, space: Space, points: Array, rows: Array | slice) -> Array:
        """Jacobian determinants by central differences, with each quantity mapped to the line."""

        def on_line(points: Array) -> Array:
            values = space.values(points, rows)
            columns = []
            for quantity in self.quantities.values():
                working = working_scale(quantity).quantity
                columns.append(link_of(working).to_line(working.at(space.family, values)))
            return np.stack(columns, axis=-1)

        differences = []
        for name in self.replaced:
            step = _STEP * np.eye(space.dimension)[list(space.links).index(name)]
            differences.append(on_line(points + step) - on_line(points - step))
        return np.linalg.det(np.stack(differences, axis=-1) / (2 * _STEP))


def _variation_if_one_to_one(determinants: Array) -> float | None:
    """The sd of the log determinants at the probes; None if the map is singular or folds over."""
    finite = determinants[np.isfinite(determinants)]
    regular = finite[np.abs(finite) > _SINGULAR]
    if not len(regular) > len(finite) / 2:
        return None
    # Where the sign changes, two members have the same quantities.
    if np.ptp(np.sign(regular)) != 0:
        return None
    # Rounding hides the error of the differences, so that a linear map gives exactly 0.
    return round(np.log(np.abs(regular)).std(), 4)
