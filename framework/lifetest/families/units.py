"""How each parameter follows the unit of time, found by trying the family's own formula."""

from collections.abc import Mapping
from itertools import product
from typing import Any, NamedTuple

import attrs
import numpy as np

from lifetest.families.distribution import Distribution, domains, hazards_at, members, values_of
from lifetest.families.space import Space
from lifetest.families.traits import structure_of
from lifetest.formulas.support import span_of, support_of
from lifetest.numerics.arrays import Array
from lifetest.records.batch import SampleBatch
from lifetest.specs.component import per_class
from lifetest.specs.parameters import Domain, unchecked

_MAX_GUESSES = 50_000


class Unit(NamedTuple):
    """When times are multiplied by c, a value x becomes x · c^power + shift · log c."""

    power: float = 0.0
    shift: float = 0.0

    def apply(self, value: Array | float, factor: Array | float) -> Array:
        return value * np.power(factor, self.power) + self.shift * np.log(factor)


def possible_units(domain: Domain) -> list[Unit]:
    if domain.is_threshold:
        return [Unit(1)]
    if {domain.low, domain.high} - {0, np.inf, -np.inf}:
        return [Unit()]
    powers = [Unit(power) for power in (0, 1, -1, 2, -2)]
    return [*powers, Unit(0, 1), Unit(0, -1)] if domain.low == -domain.high else powers


@per_class
def units_of(family: type[Distribution]) -> dict[str, Unit] | None:
    """Each parameter's unit, or None if rescaling time takes no such simple form."""
    if not structure_of(family).is_single:
        return _of_parts(family)
    family, found = structure_of(family).at_reference(), domains(family)
    options = [possible_units(domain) for domain in found.values()]
    if np.prod([len(units) for units in options], dtype=float) > _MAX_GUESSES:
        return None
    guesses = list(product(*options))
    base = values_of(unchecked(family, support_of(family).probes))[0, 0]
    factor, table = 1.7, np.array(guesses, dtype=float)
    rescaled = Unit(table[..., 0], table[..., 1]).apply(base, factor)  # type: ignore[arg-type]
    member = members(family, base)
    with np.errstate(all="ignore"):
        times = span_of(member).time_at(np.array([-0.9, -0.1, 0.5]))
        expected = hazards_at(member, times)[1]
        actual = hazards_at(members(family, rescaled[:, None, :]), factor * times)[1]
    informative = np.isfinite(expected).all() and (expected > 0).all()
    matches = np.isclose(actual, expected, rtol=1e-7, atol=0).all(axis=-1) & informative
    return dict(zip(found, guesses[matches.argmax()], strict=True)) if matches.any() else None


def _of_parts(family: type[Distribution]) -> dict[str, Unit] | None:
    if not all(map(units_of, structure_of(family).parts)):
        return None
    found = {
        n: (units_of(part) or {})[name]
        for n, (part, name) in structure_of(family).sources().items()
    }
    return {name: found.get(name, Unit()) for name in domains(family)}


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
