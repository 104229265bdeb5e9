"""Unconstrained coordinates for the free parameters of a family, over a batch of samples."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import attrs
import numpy as np

from lifetest.core.families.distribution import Distribution, by_proper_name, domains, proper_name
from lifetest.core.families.traits import structure_of
from lifetest.core.formulas.family import formulas_of
from lifetest.core.formulas.support import HIGH, LOW, span_of, support_of
from lifetest.core.records.batch import SampleBatch
from lifetest.core.specs.component import arguments, per_class
from lifetest.core.specs.parameters import unchecked
from lifetest.errors import PluginError, SpecError, suggestion
from lifetest.numerics.arrays import Array
from lifetest.numerics.links import Link
from lifetest.numerics.roots import solve_increasing


class MovingEnd(NamedTuple):
    """An end of the support that depends on a free parameter."""

    side: int
    parameter: str
    is_direct: bool  # whether it is that parameter itself
    has_floor: bool  # whether that is a threshold, which may be 0

    @property
    def outwards(self) -> int:
        return 1 if self.side == HIGH else -1

    def nearest(self, samples: SampleBatch) -> Array:
        """As close to the data as it can come."""
        return samples.last_alive if self.side == HIGH else samples.first_failure_or_end


def moving_ends(family: type[Distribution], fixed: Mapping[str, Any]) -> list[MovingEnd]:
    """None for a model with ends within it, whose search keeps off them all by a barrier."""
    if structure_of(family).inner_ends is not None:
        return []
    support, found = support_of(family), list[MovingEnd]()
    for side, (end, names) in enumerate(zip(support.ends, support.depends_on, strict=True)):
        taken = {*fixed, support.ends[1 - side], *(other.parameter for other in found)}
        if free := [name for name in names if name not in taken]:
            has_floor = end == free[-1] and domains(family)[free[-1]].is_threshold
            found.append(MovingEnd(side, free[-1], end == free[-1], has_floor))
    return found


@attrs.frozen
class Space:
    """`links` maps each free parameter to the line; `held` has the others' values per sample.

    A `tied` end of the support has a given place, and its parameter follows from the others.
    """

    family: type[Distribution]
    links: dict[str, Link]
    held: dict[str, Array]
    tied: dict[MovingEnd, Array] = attrs.Factory(dict)

    @classmethod
    def of(cls, family: type[Distribution], held: Mapping[str, Any], size: int) -> Self:
        links = {name: link for name, link in _links(family).items() if name not in held}
        return cls(family, links, {name: np.full(size, value) for name, value in held.items()})

    @property
    def dimension(self) -> int:
        return len(self.links)

    def within(self, name: str, low: Array | float, high: Array | float) -> Self:
        old = self.links[name]
        link = Link(low, high, old.stretch, centre=old.centre, scale=old.scale)
        return attrs.evolve(self, links=self.links | {name: link})

    def clear_of(self, end: MovingEnd, samples: SampleBatch, margin: Array | float = 0.0) -> Self:
        """With an end that is a parameter kept outside the data, by `margin` times their spread."""
        if not end.is_direct:
            return self
        link, limit = self.links[end.parameter], end.nearest(samples)
        if np.any(margin):
            limit = limit + end.outwards * np.nan_to_num(margin) * samples.centre_and_spread[1]
        if end.side == HIGH:
            return self.within(end.parameter, np.maximum(link.low, limit), link.high)
        return self.within(end.parameter, link.low, np.minimum(link.high, limit))

    def ending_at(self, end: MovingEnd, where: Array) -> Self:
        if end.is_direct:
            return self.holding(end.parameter, where)
        links = {name: link for name, link in self.links.items() if name != end.parameter}
        return attrs.evolve(self, links=links, tied=self.tied | {end: where})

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
        for end, where in self.tied.items():
            params[end.parameter] = self._placing(end, where[rows, None], params, points.shape[:2])
        return params

    def _placing(
        self, end: MovingEnd, where: Array, params: dict[str, Array], shape: tuple[int, ...]
    ) -> Array:
        """The parameter that puts an end there, or by the last digits outside."""
        links = _links(self.family)
        others = {tied.parameter: links[tied.parameter].from_line(0.0) for tied in self.tied}

        def outside(u: Array) -> Array:
            given = others | params | {end.parameter: links[end.parameter].from_line(u)}
            return end.outwards * (span_of(unchecked(self.family, given))[end.side] - where)

        way = np.sign(outside(np.ones(shape)) - outside(np.zeros(shape)))
        u = solve_increasing(lambda u: way * outside(u), np.zeros(shape), 2.0, reach=700.0)
        digit = way * 2e-15 * (1 + np.abs(u))
        for _ in range(8):
            u = u + (outside(u) < 0) * digit
        # One more, as the density may round otherwise than the support does.
        return links[end.parameter].from_line(u + digit)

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
        """The start of the support where no free parameter moves it, and otherwise NaN."""
        start = support_of(self.family).ends[LOW]
        if isinstance(start, float):
            return start
        return self.held[start][rows] if start in self.held else np.nan

    @property
    def columns(self) -> list[int]:
        """Where each free parameter stands in the family's order."""
        return [i for i, name in enumerate(domains(self.family)) if name in self.links]


@per_class
def _links(family: type[Distribution]) -> dict[str, Link]:
    links = {name: Link(d.low, d.high, stretch=True) for name, d in domains(family).items()}
    family = structure_of(family).at_reference()
    trial = unchecked(family, {k: link.from_line(np.zeros((2, 1))) for k, link in links.items()})
    try:
        with np.errstate(all="ignore"):
            formulas_of(family).hazards(trial, span_of(trial).time_at(np.array([-0.7, 0, 0.7])))
    except (TypeError, ValueError) as error:
        raise PluginError(
            f"The formulas of {family.__name__} fail on arrays ({error}). Use NumPy's functions "
            "and np.where, not math and if; lifetest.testing.check shows the line."
        ) from error
    return links


def parameter_named(family: type[Distribution], name: str, purpose: str) -> str:
    """The proper name of a parameter that must exist."""
    if (name := proper_name(family, name)) not in domains(family):
        hint = suggestion(name, domains(family))
        raise SpecError(f"{family.name} has no parameter {name!r} {purpose}. {hint}")
    return name


def as_fixed(family: type[Distribution], fixed: Mapping[str, Any] | None) -> dict[str, float]:
    """The values of parameters to be held, checked against the family."""
    if fixed is not None and not isinstance(fixed, Mapping):
        raise SpecError(f"fixed must map names to values, such as {{'shape': 1}}, not {fixed!r}.")
    checked = {}
    for name, value in by_proper_name(family, fixed or {}).items():
        parameter_named(family, name, "to fix")
        number = domains(family)[name].check(name, value)
        if np.ndim(number):
            raise SpecError(f"The fixed value of {name} must be one number.")
        checked[name] = float(number)
    for field in arguments(family):
        if field.name not in checked and domains(family)[field.name].is_whole:
            if field.default is attrs.NOTHING:
                raise SpecError(
                    f"{field.name} is a whole number, which is not estimated. Hold it, as in "
                    f"fixed={{{field.name!r}: 2}}, and compare the fits of several values."
                )
            checked[field.name] = float(field.default or 0)
    return checked
