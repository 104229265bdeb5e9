"""How each parameter follows the unit of time, found by trying the family's own formula."""

from itertools import product
from typing import NamedTuple

import numpy as np

from lifetest.contracts.distribution import Distribution, domains, members
from lifetest.numerics.arrays import Array
from lifetest.numerics.links import Link
from lifetest.specs.component import per_class
from lifetest.specs.parameters import Domain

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
    found = domains(family)
    options = [possible_units(domain) for domain in found.values()]
    if np.prod([len(units) for units in options], dtype=float) > _MAX_GUESSES:
        return None
    guesses = list(product(*options))
    base = np.array(
        [
            Link(domain.low, domain.high).from_line(np.float64(0.2 + 0.13 * i))
            for i, domain in enumerate(found.values())
        ]
    )
    factor, table = 1.7, np.array(guesses, dtype=float)
    rescaled = Unit(table[..., 0], table[..., 1]).apply(base, factor)  # type: ignore[arg-type]
    member = members(family, base)
    times = member.origin + np.array([0.4, 0.9, 1.6])
    expected = member.cumulative_hazard(times)
    actual = members(family, rescaled[:, None, :]).cumulative_hazard(factor * times)
    informative = np.isfinite(expected).all() and (expected > 0).all()
    matches = np.isclose(actual, expected, rtol=1e-7, atol=0).all(axis=-1) & informative
    return dict(zip(found, guesses[matches.argmax()], strict=True)) if matches.any() else None
