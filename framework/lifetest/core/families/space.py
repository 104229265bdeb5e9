"""Unconstrained coordinates for the free parameters of a family, over a batch of samples.

A *point* holds the coordinates of the free parameters, and *values* are all the parameters
themselves. `rows` picks samples of the batch.
"""

from collections.abc import Mapping
from typing import NamedTuple, Self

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

_MAX_COORDINATE = 700.0  # its exponential is still a finite float
_LAST_DIGITS = 2e-15  # a relative step of a few units in the last place
_MAX_NUDGES = 8


class MovingEnd(NamedTuple):
    """An end of the support that depends on a free parameter."""

    side: int  # LOW or HIGH
    parameter: str
    is_direct: bool  # whether the end is that parameter itself
    has_floor: bool  # whether that is a threshold, which may be 0

    @property
    def outwards(self) -> int:
        """The sign of a move away from the data."""
        return 1 if self.side == HIGH else -1

    def nearest(self, samples: SampleBatch) -> Array:
        """Return, for each sample, the time nearest the data at which this end may lie."""
        return samples.last_alive if self.side == HIGH else samples.first_failure_or_end


def moving_ends(family: type[Distribution], fixed: Mapping[str, object]) -> list[MovingEnd]:
    """List the ends that a fit can move, each with a parameter of its own.

    A model with ends inside its support has none, as its search keeps off them all by a barrier.
    """
    if structure_of(family).inner_ends is not None:
        return []
    support = support_of(family)
    ends: list[MovingEnd] = []
    for side in (LOW, HIGH):
        taken = {*fixed, support.ends[1 - side], *(end.parameter for end in ends)}
        free = [name for name in support.depends_on[side] if name not in taken]
        if free:
            parameter = free[-1]
            is_direct = support.ends[side] == parameter
            has_floor = is_direct and domains(family)[parameter].is_threshold
            ends.append(MovingEnd(side, parameter, is_direct, has_floor))
    return ends


@attrs.frozen
class Space:
    """The map between points and the values of a family's parameters."""

    family: type[Distribution]
    links: dict[str, Link]
    """For each free parameter, the map from its domain to the real line."""
    held: dict[str, Array]
    """For each parameter that is held, its value for each sample."""
    tied: dict[MovingEnd, Array] = attrs.Factory(dict)
    """Ends of the support that are held at some time. Their parameters follow from the others."""

    @classmethod
    def of(cls, family: type[Distribution], held: Mapping[str, Array | float], size: int) -> Self:
        """Make the space for a batch of `size` samples."""
        links = {name: link for name, link in _links(family).items() if name not in held}
        per_sample = {name: np.full(size, value) for name, value in held.items()}
        return cls(family, links, per_sample)

    @property
    def dimension(self) -> int:
        """The number of free parameters."""
        return len(self.links)

    @property
    def columns(self) -> list[int]:
        """The index of each free parameter in the family's order."""
        return [i for i, name in enumerate(domains(self.family)) if name in self.links]

    def params(self, points: Array, rows: Array | slice) -> dict[str, Array]:
        """Compute every parameter, of shape (rows, k), at points of shape (rows, k, dimension)."""
        shape = points.shape[:2]
        params = {
            name: link.for_rows(rows).from_line(points[..., i])
            for i, (name, link) in enumerate(self.links.items())
        }
        for name, value in self.held.items():
            params[name] = np.broadcast_to(value[rows, None], shape)
        for end, time in self.tied.items():
            params[end.parameter] = self._solve_for_end(end, time[rows, None], params, shape)
        return params

    def values(self, points: Array, rows: Array | slice) -> Array:
        """Compute `params`, stacked on a last axis in the family's order."""
        params = self.params(points, rows)
        # Each parameter stays contiguous in memory, as quantities take them one at a time.
        return np.array([params[name] for name in domains(self.family)]).transpose(1, 2, 0)

    def points(self, values: Array, rows: Array | slice) -> Array:
        """Invert `values`."""
        points = np.empty((*values.shape[:2], self.dimension))
        columns = self.columns
        for i, link in enumerate(self.links.values()):
            points[..., i] = link.for_rows(rows).to_line(values[..., columns[i]])
        return points

    def log_slopes(self, points: Array, rows: Array | slice) -> Array:
        """Compute log d(parameter)/d(coordinate), with the shape of `points`."""
        slopes = np.empty_like(points)
        for i, link in enumerate(self.links.values()):
            slopes[..., i] = link.for_rows(rows).log_slope(points[..., i])
        return slopes

    def origin(self, rows: Array) -> Array | float:
        """Return the start of the support if no free parameter moves it, and otherwise NaN."""
        start = support_of(self.family).ends[LOW]
        if isinstance(start, float):
            return start
        return self.held[start][rows] if start in self.held else np.nan

    def within(self, name: str, low: Array | float, high: Array | float) -> Self:
        """Return the space with a free parameter confined to an interval."""
        old = self.links[name]
        link = Link(low, high, old.stretch, centre=old.centre, scale=old.scale)
        return attrs.evolve(self, links=self.links | {name: link})

    def holding(self, name: str, values: Array) -> Self:
        """Return the space with one more parameter held."""
        return attrs.evolve(self, links=self._links_without(name), held=self.held | {name: values})

    def clear_of(self, end: MovingEnd, samples: SampleBatch, margin: Array | float = 0.0) -> Self:
        """Keep an end that is a parameter outside the data, by `margin` times their spread."""
        if not end.is_direct:
            return self
        link = self.links[end.parameter]
        limit = end.nearest(samples)
        if np.any(margin):
            _, spread = samples.centre_and_spread
            limit = limit + end.outwards * np.nan_to_num(margin) * spread
        if end.side == HIGH:
            return self.within(end.parameter, np.maximum(link.low, limit), link.high)
        return self.within(end.parameter, link.low, np.minimum(link.high, limit))

    def ending_at(self, end: MovingEnd, where: Array) -> Self:
        """Return the space with an end of the support held at some time."""
        if end.is_direct:
            return self.holding(end.parameter, where)
        links = self._links_without(end.parameter)
        return attrs.evolve(self, links=links, tied=self.tied | {end: where})

    def _links_without(self, name: str) -> dict[str, Link]:
        return {other: link for other, link in self.links.items() if other != name}

    def _solve_for_end(
        self, end: MovingEnd, time: Array, params: dict[str, Array], shape: tuple[int, ...]
    ) -> Array:
        """Find the value of its parameter that puts an end at a time, or just outside it."""
        links = _links(self.family)
        link = links[end.parameter]
        # The other end's parameter may not have been solved for yet.
        placeholders = {tied.parameter: links[tied.parameter].from_line(0.0) for tied in self.tied}

        def clearance(u: Array) -> Array:
            trial = placeholders | params | {end.parameter: link.from_line(u)}
            span = span_of(unchecked(self.family, trial))
            return end.outwards * (span[end.side] - time)

        direction = np.sign(clearance(np.ones(shape)) - clearance(np.zeros(shape)))
        u = solve_increasing(
            lambda u: direction * clearance(u), np.zeros(shape), 2.0, reach=_MAX_COORDINATE
        )
        # An end that rounds to the inside would leave a failure outside the support.
        nudge = direction * _LAST_DIGITS * (1 + np.abs(u))
        for _ in range(_MAX_NUDGES):
            is_inside = clearance(u) < 0
            u = u + is_inside * nudge
        # One more, as the density may round otherwise than the support does.
        return link.from_line(u + nudge)


@per_class  # each fit asks, and the trial of the formulas takes 50 µs or more
def _links(family: type[Distribution]) -> dict[str, Link]:
    """Return the link of every parameter, once it is clear that the formulas take arrays."""
    links = {
        name: Link(domain.low, domain.high, stretch=True)
        for name, domain in domains(family).items()
    }
    _require_arrays(structure_of(family).at_reference(), links)
    return links


def _require_arrays(family: type[Distribution], links: Mapping[str, Link]) -> None:
    params = {name: link.from_line(np.zeros((2, 1))) for name, link in links.items()}
    trial = unchecked(family, params)
    try:
        with np.errstate(all="ignore"):
            formulas_of(family).hazards(trial, span_of(trial).time_at(np.array([-0.7, 0, 0.7])))
    except (TypeError, ValueError) as error:
        raise PluginError(
            f"The formulas of {family.__name__} fail on arrays ({error}). Use NumPy's functions "
            "and np.where, not math and if; lifetest.testing.check shows the line."
        ) from error


def parameter_named(family: type[Distribution], name: str, purpose: str) -> str:
    """Return the proper name of a parameter that must exist. `purpose` goes into the error."""
    name = proper_name(family, name)
    if name not in domains(family):
        hint = suggestion(name, domains(family))
        raise SpecError(f"{family.name} has no parameter {name!r} {purpose}. {hint}")
    return name


def as_fixed(family: type[Distribution], fixed: Mapping[str, object] | None) -> dict[str, float]:
    """Check the values of parameters to be held, and add those of whole-number settings."""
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
