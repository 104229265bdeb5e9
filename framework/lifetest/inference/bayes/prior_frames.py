"""Where the default priors hold: in the middle of the data, and on their own scale of time.

A parameter's value may depend on an arbitrary choice, such as the reference of a relation or, for
the a of a · t^b, the unit of time. A default prior is therefore put on the value that it would
have had under a choice that the data make.
"""

import contextlib
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from lifetest.core.families.distribution import Distribution, domains
from lifetest.core.families.traits import conditions_of, structure_of
from lifetest.core.families.units import any_units_of
from lifetest.core.formulas.support import support_of
from lifetest.core.models.contexts import as_keywords
from lifetest.core.models.family import relations_in
from lifetest.core.models.relations import levels_in
from lifetest.core.records.batch import SampleBatch
from lifetest.core.specs.parameters import unchecked
from lifetest.errors import SpecError
from lifetest.numerics.arrays import Array
from lifetest.numerics.links import Link


@attrs.frozen(eq=False)
class Frame:
    family: type[Distribution]
    conditions: dict[str, Any]
    """The middle of the data, where that is not the reference."""
    time_scale: Array
    names: tuple[str, ...]
    """The parameters with a default prior whose values differ in this frame."""

    @classmethod
    def of(
        cls, family: type[Distribution], defaulted: Sequence[str], samples: SampleBatch
    ) -> "Frame | None":
        units, relations = any_units_of(family) or {}, relations_in(family)
        middle = {
            name: attrs.evolve(own, reference=None).settled(levels_in(samples, name)).reference
            for name, own in relations
            if name in conditions_of(family) and not own.takes_labels
        }
        if all(middle.get(name, own.reference) == own.reference for name, own in relations):
            middle = {}
        if not (middle or any(unit.by for unit in units.values())):
            return None
        if middle:
            anchors = {
                n: own.anchor or own.reference for n, own in relations if n in conditions_of(family)
            }
            middle = anchors | middle
        probes = support_of(family).probes
        for conditions in (middle, {}):
            frame = cls(family, conditions, np.full(len(next(iter(probes.values()))), 2.0), ())
            with contextlib.suppress(SpecError), np.errstate(all="ignore"):
                # Without a scale, a family's parameters exist only at its reference.
                moved = frame.values(probes, slice(None))
                names = (n for n in defaulted if not np.array_equal(moved[n], probes[n]))
                regular = tuple(n for n in names if not domains(family)[n].is_threshold)
                return cls(family, conditions, samples.mean_life, regular) if regular else None
        return None

    def values(self, params: Mapping[str, Array], rows: Array | slice) -> dict[str, Array]:
        found = dict(params)
        if self.conditions:
            there = structure_of(self.family).given(self.conditions)
            found = structure_of(there).effective(member := unchecked(there, params))
            for name, power in structure_of(self.family).time_powers().items():
                stretch = np.exp(power * structure_of(there).log_life_factor(member))
                link = self._link(name)
                moved = link.from_line(stretch * link.to_line(params[name]))
                found[name] = np.where(stretch == 1, params[name], moved)
        for name, unit in (any_units_of(self.family) or {}).items():
            if unit.by:
                found[name] = unit.apply(found[name], 1 / self.time_scale[rows, None], found)
        return found

    def log_slope(
        self, name: str, params: Mapping[str, Array], value: Array, rows: Array | slice
    ) -> Array:
        """Of a value in this frame, against the parameter's own. Each is linear on some scale."""
        link = self._link(name)
        own, there = link.to_line(params[name]), link.to_line(value)
        found = link.log_slope(there) - link.log_slope(own)
        if link.has_low or link.has_high:
            is_stretched = name in structure_of(self.family).time_powers()
            return found + (np.log(np.where(own == 0, 1, there / own)) if is_stretched else 0)
        step = 1 + np.abs(own)
        return np.log((self.values({**params, name: own + step}, rows)[name] - value) / step)

    def _link(self, name: str) -> Link:
        domain = domains(self.family)[name]
        return domain.link

    def __str__(self) -> str:
        units = any_units_of(self.family) or {}
        places = [f"at {as_keywords(tuple(self.conditions.items()))}"] * bool(self.conditions)
        if any(units[name].by for name in self.names if units):
            places.append(f"with time in units of {self.time_scale[0]:.5g}")
        return " and ".join(places)
