"""Priors on quantities, such as B10 or one group's own rate, in place of some parameters."""

from collections.abc import Collection, Mapping
from itertools import combinations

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
_SINGULAR = 1e-6


@attrs.frozen(eq=False)
class Indirect:
    """Given the other parameters, the `quantities` determine those that are `replaced`."""

    quantities: dict[str, Quantity]
    replaced: tuple[str, ...]
    is_linear: bool
    """Whether every value of the quantities is some member's, since they are linear in logs."""

    @classmethod
    def of(cls, named: Collection[str], space: Space, samples: SampleBatch) -> "Indirect | None":
        """`named` is all that has a prior. None if those are all parameters."""
        quantities = {n: as_quantity(n, space.family) for n in named if n not in space.links}
        if not quantities:
            return None
        row = np.arange(1)
        spread = np.random.default_rng(0).uniform(-2.5, 2.5, (60, space.dimension))
        probes, found = grid_centre(space, samples, row) + spread, []
        for replaced in combinations([n for n in space.links if n not in named], len(quantities)):
            with np.errstate(all="ignore"):
                sizes = cls(quantities, replaced, False)._determinants(space, probes, row)[0]
            sizes = sizes[np.isfinite(sizes)]
            # Where the sign changes, two members have the same quantities.
            is_regular = np.abs(sizes) > _SINGULAR
            if is_regular.sum() > len(sizes) / 2 and np.ptp(np.sign(sizes[is_regular])) == 0:
                found.append((round(np.log(np.abs(sizes[is_regular])).std(), 4), replaced))
        if not found:
            raise SpecError(
                f"{listed(named)} do not determine the parameters of {space.family.name} one to "
                "one, so priors on them give no prior on the parameters. Put a prior on a "
                "parameter in place of one of them."
            )
        unevenness, replaced = min(found, key=lambda pair: pair[0])
        return cls(quantities, replaced, unevenness == 0)

    def values(self, space: Space, points: Array, rows: Array | slice) -> dict[str, Array]:
        values = space.values(points, rows)
        return {name: own.at(space.family, values) for name, own in self.quantities.items()}

    def log_jacobian(self, space: Space, points: Array, rows: Array | slice) -> Array:
        """Of the quantities, against the coordinates of the replaced parameters."""
        total = np.log(np.abs(self._determinants(space, points, rows)))
        values = space.values(points, rows)
        for own in self.quantities.values():
            inner = working_scale(own).quantity
            link, value = link_of(inner), inner.at(space.family, values)
            # A probability is differenced as its H, and is exp(−H) or the complement.
            total += link.log_slope(link.to_line(value)) - (0 if inner is own else value)
        return total

    def barrier(
        self, priors: Mapping[str, Prior], values: Mapping[str, Array], rows: Array | slice
    ) -> tuple[Array, Array]:
        """A term that falls away at the priors' ends, and the squared way to their middles."""
        barrier, distance = np.zeros(()), np.zeros(())
        for name, own in self.quantities.items():
            low, high = for_rows(priors[name], rows).support
            line, value = link_of(own), values[name]
            for is_own, gap in ((low > own.low, value - low), (high < own.high, high - value)):
                if np.all(is_own):
                    barrier = barrier + np.log(gap / (gap + np.abs(value)))
            if np.any(low > own.low) or np.any(high < own.high):
                inside = Link(np.maximum(low, own.low), np.minimum(high, own.high))
                middle, third = (line.to_line(inside.from_line(u)) for u in (0.0, 0.7))
                distance = distance + ((line.to_line(value) - middle) / (third - middle)) ** 2
        return barrier, distance

    def _determinants(self, space: Space, points: Array, rows: Array | slice) -> Array:
        axes = np.eye(space.dimension)[[list(space.links).index(n) for n in self.replaced]]

        def on_lines(shift: Array) -> Array:
            values, found = space.values(points + shift, rows), []
            for own in self.quantities.values():
                inner = working_scale(own).quantity
                found.append(link_of(inner).to_line(inner.at(space.family, values)))
            return np.stack(found, axis=-1)

        slopes = np.stack([on_lines(_STEP * a) - on_lines(-_STEP * a) for a in axes], -1)
        return np.linalg.det(slopes / (2 * _STEP))
