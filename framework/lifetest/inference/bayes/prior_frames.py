"""Where the default priors hold: in the middle of the data, and on their own scale of time.

A parameter's value may depend on an arbitrary choice, such as the reference of a relation or, for
the a of a · t^b, the unit of time. A default prior is therefore put on the value that it would
have had under a choice that the data make. That choice is a frame.
"""

from collections.abc import Mapping, Sequence
from typing import Self

import attrs
import numpy as np

from lifetest.core.families.distribution import Distribution, domains
from lifetest.core.families.traits import conditions_of, structure_of
from lifetest.core.families.units import dependent_units_of
from lifetest.core.formulas.support import support_of
from lifetest.core.models.contexts import as_keywords
from lifetest.core.models.family import relations_in
from lifetest.core.models.relations import levels_in
from lifetest.core.records.batch import SampleBatch
from lifetest.core.specs.parameters import unchecked
from lifetest.errors import SpecError
from lifetest.numerics.arrays import Array


@attrs.frozen(eq=False)
class Frame:
    """The conditions and the unit of time in which default priors hold."""

    family: type[Distribution]
    conditions: dict[str, object]
    """The middle of the data; empty where that is the reference."""
    time_scale: Array
    """The unit of time, for each sample."""
    names: tuple[str, ...]
    """The parameters with a default prior whose values differ in this frame."""

    @classmethod
    def of(
        cls, family: type[Distribution], defaulted: Sequence[str], samples: SampleBatch
    ) -> Self | None:
        """The frame that the data choose; None if it changes no parameter with a default prior."""
        units = dependent_units_of(family) or {}
        middle = _middle_conditions(family, samples)
        if not middle and not any(unit.by for unit in units.values()):
            return None
        for conditions in (middle, {}):
            try:
                names = _changed_by_frame(family, conditions, defaulted)
            except SpecError:
                continue  # without a scale, a family's parameters exist only at its reference
            return cls(family, conditions, samples.mean_life, names) if names else None
        return None

    def values(self, params: Mapping[str, Array], rows: Array | slice) -> dict[str, Array]:
        """The values that the parameters have in this frame."""
        framed = self._under_conditions(params) if self.conditions else dict(params)
        for name, unit in (dependent_units_of(self.family) or {}).items():
            if unit.by:
                framed[name] = unit.apply(framed[name], 1 / self.time_scale[rows, None], framed)
        return framed

    def _under_conditions(self, params: Mapping[str, Array]) -> dict[str, Array]:
        structure = structure_of(self.family)
        family_there = structure.given(self.conditions)
        structure_there = structure_of(family_there)
        member = unchecked(family_there, params)
        framed = structure_there.effective(member)
        # A parameter whose log is a power of time stretches with the length of life.
        for name, power in structure.time_powers().items():
            stretch = np.exp(power * structure_there.log_life_factor(member))
            link = domains(self.family)[name].link
            stretched = link.from_line(stretch * link.to_line(params[name]))
            framed[name] = np.where(stretch == 1, params[name], stretched)
        return framed

    def log_slope(
        self, name: str, params: Mapping[str, Array], value: Array, rows: Array | slice
    ) -> Array:
        """The log derivative of a parameter's `value` in this frame against its own value.

        On the scale of the parameter's link, the one is a linear function of the other.
        """
        link = domains(self.family)[name].link
        original = link.to_line(params[name])
        if not (link.has_low or link.has_high):
            # The link is the identity, so one difference of any size gives the slope.
            step = 1 + np.abs(original)
            stepped = self.values({**params, name: original + step}, rows)[name]
            return np.log((stepped - value) / step)
        framed = link.to_line(value)
        log_slope = link.log_slope(framed) - link.log_slope(original)
        if name in structure_of(self.family).time_powers():
            stretch = np.where(original == 0, 1, framed / original)
            return log_slope + np.log(stretch)
        return log_slope

    def __str__(self) -> str:
        units = dependent_units_of(self.family)
        phrases = []
        if self.conditions:
            phrases.append(f"at {as_keywords(tuple(self.conditions.items()))}")
        if units and any(units[name].by for name in self.names):
            phrases.append(f"with time in units of {self.time_scale[0]:.5g}")
        return " and ".join(phrases)


def _middle_conditions(family: type[Distribution], samples: SampleBatch) -> dict[str, object]:
    """The references that the data would choose; empty if the family has those already."""
    relations = [pair for pair in relations_in(family) if pair[0] in conditions_of(family)]
    middle = {}
    for name, relation in relations:
        if not relation.takes_labels:
            unsettled = attrs.evolve(relation, reference=None)
            middle[name] = unsettled.settled(levels_in(samples, name)).reference
    if all(middle[name] == relation.reference for name, relation in relations if name in middle):
        return {}
    # Labels have no middle, so such a condition keeps its anchor or its reference.
    anchors = {name: relation.anchor or relation.reference for name, relation in relations}
    return {**anchors, **middle}


def _changed_by_frame(
    family: type[Distribution], conditions: dict[str, object], names: Sequence[str]
) -> tuple[str, ...]:
    """Those of the parameters, thresholds apart, that change under the conditions or the unit."""
    probes = support_of(family).probes
    count = len(next(iter(probes.values())))
    trial = Frame(family, conditions, time_scale=np.full(count, 2.0), names=())
    with np.errstate(all="ignore"):
        framed = trial.values(probes, slice(None))
    changed = [name for name in names if not np.array_equal(framed[name], probes[name])]
    return tuple(name for name in changed if not domains(family)[name].is_threshold)
