"""How each parameter follows the unit of time: a dimensional analysis by trial.

A guess at the units is right if the member with rescaled parameters has, at rescaled times, the
same H as the original.
"""

from collections.abc import Callable, Mapping, Sequence
from itertools import product
from typing import NamedTuple, TypeAlias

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

_MAX_GUESSES = 50_000  # they are all tried at once, in one array
_TRIAL_FACTOR = 1.7  # by which times are multiplied
_TOLERANCE = 1e-7  # relative, on H


class Unit(NamedTuple):
    """When times are multiplied by c, a value x becomes x · c^power + shift · log c.

    With `by`, c is first raised to that parameter, as for the a of a · t^b.
    """

    power: float = 0.0
    shift: float = 0.0
    by: str | None = None

    def apply(
        self,
        value: Array | float,
        factor: Array | float,
        params: Mapping[str, Array | float] | None = None,
    ) -> Array:
        """Compute what a value becomes when times are multiplied by `factor`."""
        exponent = params[self.by] if self.by and params else 1
        scaled = value * np.power(factor, self.power * exponent)
        return scaled + self.shift * exponent * np.log(factor)


Units: TypeAlias = dict[str, Unit]
_Finder: TypeAlias = Callable[[type[Distribution]], Units | None]


def possible_units(domain: Domain) -> list[Unit]:
    """List the units that would keep a parameter within its domain."""
    if domain.is_threshold:
        return [Unit(power=1)]
    has_fixed_end = bool({domain.low, domain.high} - {0, np.inf, -np.inf})
    if domain.is_whole or has_fixed_end:
        return [Unit()]
    units = [Unit(power) for power in (0, 1, -1, 2, -2)]
    if domain.low == -domain.high:
        units += [Unit(power=0, shift=1), Unit(power=0, shift=-1)]
    return units


@per_formula  # the search takes 0.2 ms for a Weibull, and more with each parameter
def units_of(family: type[Distribution]) -> Units | None:
    """Find each parameter's unit, or None if rescaling time takes no such simple form."""
    return _find_units(family, units_of, exponents=())


@per_formula  # it may repeat that search for each parameter
def dependent_units_of(family: type[Distribution]) -> Units | None:
    """Find units as `units_of` does, but let a unit depend on another parameter."""
    if units := units_of(family):
        return units
    exponents = [name for name, domain in domains(family).items() if domain.high == np.inf]
    for name in exponents:
        if units := _find_units(family, dependent_units_of, [name]):
            return units
    return _find_units(family, dependent_units_of, exponents)


def _find_units(
    family: type[Distribution], of_part: _Finder, exponents: Sequence[str]
) -> Units | None:
    """`exponents` names the parameters that a unit may depend on."""
    structure = structure_of(family)
    if not structure.is_single:
        return _units_from_parts(family, of_part)
    candidates = _candidates(domains(family), exponents)
    return _first_that_fits(structure.at_reference(), candidates)


def _units_from_parts(family: type[Distribution], of_part: _Finder) -> Units | None:
    """Give a model's parameters the units that they have in its parts. The rest have none."""
    structure = structure_of(family)
    units = dict.fromkeys(domains(family), Unit())
    part_units = {}
    for part in structure.parts:
        units_of_part = of_part(part)
        if not units_of_part:
            return None
        part_units[part] = units_of_part
    for name, (part, inner_name) in structure.sources().items():
        unit = part_units[part][inner_name]
        if unit.by:
            # In the model, the exponent carries its part's label, unless the parts share it.
            label = name.removeprefix(inner_name)
            if unit.by + label in units:
                unit = unit._replace(by=unit.by + label)
            elif unit.by not in units:
                return None
        units[name] = unit
    return units


def _candidates(declared: Mapping[str, Domain], exponents: Sequence[str]) -> dict[str, list[Unit]]:
    """List the units to try for each parameter, the simplest first."""
    candidates = {}
    for name, domain in declared.items():
        if [name] == exponents:
            candidates[name] = [Unit()]  # the only exponent is a pure number
            continue
        units = possible_units(domain)
        if not domain.is_threshold:
            first_order = [unit for unit in units if abs(unit.power + unit.shift) == 1]
            others = [exponent for exponent in exponents if exponent != name]
            units += [unit._replace(by=other) for other in others for unit in first_order]
        candidates[name] = units
    return candidates


def _first_that_fits(family: type[Distribution], candidates: dict[str, list[Unit]]) -> Units | None:
    """Try every combination of the candidates on one member."""
    if np.prod([len(units) for units in candidates.values()], dtype=float) > _MAX_GUESSES:
        return None
    values = values_of(unchecked(family, support_of(family).probes))[0, 0]
    member = members(family, values)
    rescalings = [
        [unit.apply(value, _TRIAL_FACTOR, member.params) for unit in units]
        for value, units in zip(values, candidates.values(), strict=True)
    ]
    rescaled = np.array(list(product(*rescalings)))  # (guesses, parameters)
    with np.errstate(all="ignore"):
        times = span_of(member).time_at(np.array([-0.9, -0.1, 0.5]))
        _, expected = hazards_at(member, times)
        _, actual = hazards_at(members(family, rescaled[:, None, :]), _TRIAL_FACTOR * times)
    is_informative = np.isfinite(expected).all() and (expected > 0).all()
    fits = np.isclose(actual, expected, rtol=_TOLERANCE, atol=0).all(axis=-1)
    if not (is_informative and fits.any()):
        return None
    guesses = list(product(*candidates.values()))
    return dict(zip(candidates, guesses[fits.argmax()], strict=True))


def space_for(
    family: type[Distribution], fixed: Mapping[str, Array | float], samples: SampleBatch
) -> Space:
    """Make a space in which each unbounded parameter with a unit is on its sample's own scale."""
    space = Space.of(family, fixed, len(samples))
    unbounded = [name for name, link in space.links.items() if not (link.has_low or link.has_high)]
    if not unbounded:
        return space
    units = units_of(family)
    scales = structure_of(family).scales(samples)
    for name in unbounded:
        link = space.links[name]
        power = units[name].power if units else 0
        if name in scales:
            # A coefficient of a condition is on a log scale already, where its ridges are straight.
            scale = np.full(len(samples), scales[name])
            space.links[name] = attrs.evolve(link, scale=scale, stretch=False)
        elif power == 1:
            centre, spread = samples.centre_and_spread
            space.links[name] = attrs.evolve(link, centre=centre, scale=spread)
        elif power:
            space.links[name] = attrs.evolve(link, centre=0.0, scale=samples.mean_life**power)
    return space
