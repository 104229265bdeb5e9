"""How each parameter follows the unit of time, found by trying the family's own formula."""

from collections.abc import Callable, Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

import attrs
import numpy as np

from lifetest.core.families.distribution import (
    Distribution,
    domains,
    hazards_at,
    members,
    values_of,
)
from lifetest.core.families.space import Space
from lifetest.core.families.traits import structure_of
from lifetest.core.formulas.support import span_of, support_of
from lifetest.core.records.batch import SampleBatch
from lifetest.core.specs.component import per_formula
from lifetest.core.specs.parameters import Domain, unchecked
from lifetest.numerics.arrays import Array

_MAX_GUESSES = 50_000


class Unit(NamedTuple):
    """When times are multiplied by c, a value x becomes x · c^power + shift · log c.

    With `by`, c is first raised to that parameter, as for the a of a · t^b.
    """

    power: float = 0.0
    shift: float = 0.0
    by: str | None = None

    def apply(self, value: Any, factor: Any, params: Mapping[str, Any] | None = None) -> Array:
        exponent = params[self.by] if self.by and params else 1
        return value * np.power(factor, self.power * exponent) + self.shift * exponent * np.log(
            factor
        )


def possible_units(domain: Domain) -> list[Unit]:
    if domain.is_threshold:
        return [Unit(1)]
    if domain.is_whole or {domain.low, domain.high} - {0, np.inf, -np.inf}:
        return [Unit()]
    powers = [Unit(power) for power in (0, 1, -1, 2, -2)]
    return [*powers, Unit(0, 1), Unit(0, -1)] if domain.low == -domain.high else powers


@per_formula
def units_of(family: type[Distribution]) -> dict[str, Unit] | None:
    """Each parameter's unit, or None if rescaling time takes no such simple form."""
    return _units(family, units_of, ())


@per_formula
def any_units_of(family: type[Distribution]) -> dict[str, Unit] | None:
    """As `units_of`, but a unit may depend on another parameter."""
    exponents = [name for name, domain in domains(family).items() if domain.high == np.inf]
    singly = (_units(family, any_units_of, [name]) for name in exponents)
    return (
        units_of(family)
        or next(filter(None, singly), None)
        or _units(family, any_units_of, exponents)
    )


def _units(
    family: type[Distribution], of_part: Callable[[Any], Any], exponents: Sequence[str]
) -> dict[str, Unit] | None:
    structure, found = structure_of(family), domains(family)
    if not structure.is_single:
        if not all(map(of_part, structure.parts)):
            return None
        units = dict.fromkeys(found, Unit())
        for name, (part, inner) in structure.sources().items():
            unit = of_part(part)[inner]
            by = unit.by and unit.by + name.removeprefix(inner)
            if by and by not in found:
                by = unit.by  # it is shared, and so has no label
            if by and by not in found:
                return None
            units[name] = unit._replace(by=by)
        return units
    family, options = structure.at_reference(), []
    for name, domain in found.items():
        simple = possible_units(domain)
        signed = [
            unit for unit in simple if abs(unit.power + unit.shift) == 1 and not domain.is_threshold
        ]
        tied = [unit._replace(by=by) for by in exponents if by != name for unit in signed]
        options.append([Unit()] if [name] == exponents else simple + tied)
    if np.prod([len(units) for units in options], dtype=float) > _MAX_GUESSES:
        return None
    base, factor = values_of(unchecked(family, support_of(family).probes))[0, 0], 1.7
    member, guesses = members(family, base), list(product(*options))
    each = (
        [u.apply(x, factor, member.params) for u in own]
        for x, own in zip(base, options, strict=True)
    )
    rescaled = np.array(list(product(*each)))
    with np.errstate(all="ignore"):
        times = span_of(member).time_at(np.array([-0.9, -0.1, 0.5]))
        expected = hazards_at(member, times)[1]
        actual = hazards_at(members(family, rescaled[:, None, :]), factor * times)[1]
    informative = np.isfinite(expected).all() and (expected > 0).all()
    matches = np.isclose(actual, expected, rtol=1e-7, atol=0).all(axis=-1) & informative
    return dict(zip(found, guesses[matches.argmax()], strict=True)) if matches.any() else None


def space_for(family: type[Distribution], fixed: Mapping[str, Any], samples: SampleBatch) -> Space:
    """With each unbounded parameter that has a unit measured on the sample's own scale."""
    space = Space.of(family, fixed, len(samples))
    unbounded = [name for name, link in space.links.items() if not (link.has_low or link.has_high)]
    units = units_of(family) if unbounded else None
    scales = structure_of(family).scales(samples) if unbounded else {}
    for name in unbounded:
        if name in scales:
            # It acts on a log scale already, where its ridges are straight.
            scale = np.full(len(samples), scales[name])
            space.links[name] = attrs.evolve(space.links[name], scale=scale, stretch=False)
        elif units and (power := units[name].power):
            centre, spread = samples.centre_and_spread
            frame = (centre, spread) if power == 1 else (0.0, samples.mean_life**power)
            space.links[name] = attrs.evolve(space.links[name], centre=frame[0], scale=frame[1])
    return space
