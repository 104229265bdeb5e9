"""Unconstrained coordinates for the free parameters of a family, over a batch of samples."""

from collections.abc import Mapping
from typing import Any, Self

import attrs
import numpy as np

from lifetest.contracts.distribution import Distribution, domains, threshold_of, unchecked
from lifetest.errors import PluginError, SpecError, suggestion
from lifetest.numerics.arrays import Array
from lifetest.numerics.links import Link
from lifetest.specs.component import per_class


@attrs.frozen
class Space:
    """`links` maps each free parameter to the line; `held` has the others' values per sample."""

    family: type[Distribution]
    links: dict[str, Link]
    held: dict[str, Array]

    @classmethod
    def of(cls, family: type[Distribution], held: Mapping[str, Any], size: int) -> Self:
        links = {name: link for name, link in _links(family).items() if name not in held}
        return cls(family, links, {name: np.full(size, value) for name, value in held.items()})

    @property
    def dimension(self) -> int:
        return len(self.links)

    def within(self, name: str, low: Array | float, high: Array | float) -> Self:
        return attrs.evolve(self, links=self.links | {name: Link(low, high, stretch=True)})

    def holding(self, name: str, values: Array) -> Self:
        links = {other: link for other, link in self.links.items() if other != name}
        return attrs.evolve(self, links=links, held=self.held | {name: values})

    def params(self, points: Array, rows: Array | slice) -> dict[str, Array]:
        """Every parameter, of shape (rows, k), at points of shape (rows, k, dimension)."""
        params = {
            name: link.for_rows(rows).from_line(points[..., i])
            for i, (name, link) in enumerate(self.links.items())
        }
        for name, value in self.held.items():
            params[name] = np.broadcast_to(value[rows, None], points.shape[:2])
        return params

    def values(self, points: Array, rows: Array | slice) -> Array:
        """As `params`, stacked on a last axis in the family's order."""
        params = self.params(points, rows)
        # Each parameter stays contiguous in memory, as quantities take them one at a time.
        return np.array([params[name] for name in domains(self.family)]).transpose(1, 2, 0)

    def points(self, values: Array, rows: Array | slice) -> Array:
        """The inverse of `values`."""
        points = np.empty((*values.shape[:2], self.dimension))
        for i, (link, column) in enumerate(zip(self.links.values(), self.columns, strict=True)):
            points[..., i] = link.for_rows(rows).to_line(values[..., column])
        return points

    def log_slopes(self, points: Array, rows: Array | slice) -> Array:
        """log d(parameter)/d(coordinate), with the shape of `points`."""
        slopes = np.empty_like(points)
        for i, link in enumerate(self.links.values()):
            slopes[..., i] = link.for_rows(rows).log_slope(points[..., i])
        return slopes

    def origin(self, rows: Array) -> Array | float:
        """The threshold where it is held, and otherwise 0."""
        name = threshold_of(self.family) or ""
        return self.held[name][rows] if name in self.held else 0.0

    @property
    def columns(self) -> list[int]:
        """Where each free parameter stands in the family's order."""
        return [i for i, name in enumerate(domains(self.family)) if name in self.links]


@per_class
def _links(family: type[Distribution]) -> dict[str, Link]:
    links = {name: Link(d.low, d.high, stretch=True) for name, d in domains(family).items()}
    trial = unchecked(family, {k: link.from_line(np.zeros((2, 1))) for k, link in links.items()})
    try:
        with np.errstate(all="ignore"):
            trial.hazards(trial.origin + np.array([0.5, 1.0, 2.0]))
    except (TypeError, ValueError) as error:
        raise PluginError(
            f"The formulas of {family.__name__} fail on arrays ({error}). Use NumPy's functions "
            "and np.where, not math and if; lifetest.testing.check shows the line."
        ) from error
    return links


def require_parameter(family: type[Distribution], name: str, purpose: str) -> None:
    if name not in domains(family):
        hint = suggestion(name, domains(family))
        raise SpecError(f"{family.name} has no parameter {name!r} {purpose}. {hint}")


def as_fixed(family: type[Distribution], fixed: Mapping[str, Any] | None) -> dict[str, float]:
    """The values of parameters to be held, checked against the family."""
    if fixed is not None and not isinstance(fixed, Mapping):
        raise SpecError(f"fixed must map names to values, such as {{'shape': 1}}, not {fixed!r}.")
    checked = {}
    for name, value in (fixed or {}).items():
        require_parameter(family, name, "to fix")
        number = domains(family)[name].check(name, value)
        if np.ndim(number):
            raise SpecError(f"The fixed value of {name} must be one number.")
        checked[name] = float(number)
    return checked
