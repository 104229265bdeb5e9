"""The family that a model describes, with flat, named parameters like any other.

`family_of` takes a model whose values are left open, its *template*, and makes a subclass of
`ModelFamily` with a parameter for each of them. A member fills the template in with its values, and
runs the model's formulas. `ModelStructure` answers the framework's questions about it.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import cache, cached_property, reduce
from typing import Any, TypeAlias

import attrs
import numpy as np

from lifetest.core.families.distribution import (
    Distribution,
    domains,
    mean_of_first,
    members,
    values_of,
)
from lifetest.core.families.traits import (
    RuntimeFamily,
    Structure,
    Traits,
    causes_of,
    conditions_of,
    declared_traits,
    structure_of,
)
from lifetest.core.families.units import units_of
from lifetest.core.formulas.inverse import time_by_bracketing
from lifetest.core.formulas.support import HIGH, LOW, span_of, support_of
from lifetest.core.models.contexts import GivenConditions, context_with, describe
from lifetest.core.models.model import Model, parts_in, relation_fields, relations_of
from lifetest.core.models.part import Ends, Part
from lifetest.core.models.relation import Relation
from lifetest.core.models.wiring import (
    Place,
    Wire,
    changed,
    contents,
    filled,
    flattened,
    values_in,
    wires,
    without_values,
)
from lifetest.core.records.batch import SampleBatch
from lifetest.core.records.coded import Context, label_of
from lifetest.core.specs.component import arguments, per_class
from lifetest.core.specs.parameters import Domain, parameter_field, unchecked
from lifetest.core.specs.spec import render
from lifetest.core.specs.words import in_words, listed
from lifetest.errors import SpecError
from lifetest.numerics.arrays import Array

MAX_PARAMETERS = 40
"""A step of the search costs the square of their number."""

Recipe: TypeAlias = tuple[Callable[..., type], tuple[object, ...]]
"""A function and its arguments, by which pickle makes a family again."""


class ModelFamily(Distribution, metaclass=RuntimeFamily):
    """The base class of the families that models describe."""

    context: Context = Context({})
    """The conditions in force: the class's for a whole family, or a member's own, row by row."""

    @cached_property
    def filled_in(self) -> Model:
        """The model, with this member's values and context."""
        return filled(wiring_of(self).template, self.params, self.context)

    @property
    def spec(self) -> str:
        return self.filled_in.spec + describe(wiring_of(self).given_conditions)

    def __words__(self) -> str:
        values = listed(f"{name} = {render(value)}" for name, value in self.params.items())
        return f"{wiring_of(self).words}, where {values}"

    @property
    def support(self) -> Ends:
        return self.filled_in.support

    def hazards(self, t: Array) -> tuple[Array, Array]:
        return _ready_model(self).hazards(np.asarray(t, dtype=float))

    def inverse_cumulative_hazard(self, z: Array) -> Array:
        with np.errstate(all="ignore"):
            model = _ready_model(self)
            z = np.asarray(z, dtype=float)
            time = model.inverse_cumulative_hazard(z)
            return time_by_bracketing(self, z) if time is None else np.asarray(time)[()]

    def mean(self) -> Array:
        with np.errstate(all="ignore"):
            mean = _ready_model(self).mean()
        return mean_of_first(self, 1) if mean is None else np.asarray(mean)[()]

    def under(self, **conditions: object) -> Distribution:
        """Under given conditions or profiles. `without=` removes causes; `cause=` leaves one."""
        return unchecked(wiring_of(self).given(conditions), self.params)

    def __reduce__(self) -> tuple[Callable[..., Distribution], tuple[Model, GivenConditions]]:
        return _rebuilt, (_portable(self.filled_in), wiring_of(self).given_conditions)


def _ready_model(member: ModelFamily) -> Model:
    """The filled-in model of a member, which must know every condition that it depends on."""
    known = member.context.conditions
    if known is None:  # the reference conditions
        return member.filled_in
    if lacking := [name for name in wiring_of(member).conditions if name not in known]:
        example = ", ".join(f"{name}=..." for name in lacking)
        raise SpecError(
            f"Life depends on {' and '.join(lacking)} here, so say under which conditions: "
            f"use .under({example}), --under, a quantity such as 'quantile(0.1, {example})', "
            f"or a scheme such as under(complete(20), {example})."
        )
    return member.filled_in


class ModelStructure(Structure):
    """The structure of a model's family, perhaps under some conditions.

    `Structure` says what each attribute and method means.
    """

    is_model = True

    def __init__(
        self, family: type[ModelFamily], template: Model, chosen: GivenConditions = ()
    ) -> None:
        parts = parts_in(template)
        own_conditions = [name for name, _ in relations_of(template)]
        inner_conditions = [name for part in parts for name in conditions_of(part.family)]
        needed = dict.fromkeys([*inner_conditions, *own_conditions])
        known = family.context.conditions
        orders_parts = type(template).in_order is not Model.in_order

        self.family = family
        self.template = template
        self.given_conditions = chosen
        self.conditions = () if known is None else tuple(n for n in needed if n not in known)
        self.causes = template.causes
        self.is_single = len(parts) == 1 and not own_conditions
        self.parts = tuple(part.family for part in parts if part.member is None)
        self.has_order = orders_parts or any(structure_of(part.family).has_order for part in parts)
        self.traits = Traits(aliases=self._aliases())

    def _aliases(self) -> dict[str, str]:
        """The parts' aliases with their labels, as in beta_wear, and then the model's own."""
        aliases = {}
        for name, (part, inner) in self.sources().items():
            for alias, meant in structure_of(part).traits.aliases.items():
                if meant == inner:
                    aliases[alias + name.removeprefix(inner)] = name
        return {**aliases, **declared_traits(type(self.template)).aliases}

    @property
    def words(self) -> str:
        """The model as a title gives it."""
        if not self.given_conditions:
            return in_words(self.template)
        return f"{in_words(self.template)}, under {in_words(dict(self.given_conditions))}"

    # Related families.

    def given(self, conditions: Mapping[str, object], *, strict: bool = True) -> type[Distribution]:
        if not strict:
            conditions = {name: conditions[name] for name in conditions if name in self.conditions}
        if not conditions:
            return self.family
        keywords = {**dict(self.given_conditions), **conditions}
        _, chosen = context_with(self.family.name, keywords, relations_in(self.family), self.causes)
        return _given(family_of(self.template), chosen)

    def at_reference(self) -> type[Distribution]:
        return _at_reference(self.family) if self.conditions else self.family

    def settled(self, samples: SampleBatch) -> type[Distribution]:
        if self.given_conditions:
            return self.family
        model = self.template.settled(samples)
        fields = {name: field.settled(samples) for name, field in relation_fields(model).items()}

        def settle(place: Place, item: object) -> object:
            if isinstance(item, Part):
                return Part(structure_of(item.family).settled(samples), item.member)
            if isinstance(item, Relation):
                return fields[place.field][str(place.label)]
            return item

        return family_of(changed(model, settle))

    def regressed(self, samples: SampleBatch) -> type[Distribution] | None:
        if not declared_traits(type(self.template)).regression or self.given_conditions:
            return None
        fields = relation_fields(self.template).values()
        is_linear = all(field.are_linear(samples) for field in fields)
        return self.parts[0] if is_linear and len(self.parts) == 1 else None

    # The parameters.

    def sources(self) -> dict[str, tuple[type[Distribution], str]]:
        items = dict(contents(self.template))
        sources = {}
        for wire in wires(self.template):
            item = items[wire.place]
            if isinstance(item, Part):
                sources[wire.name] = item.family, str(wire.inner)
        return sources

    def scales(self, samples: SampleBatch) -> dict[str, float]:
        if self.given_conditions or not self.conditions:
            return {}
        fields = relation_fields(self.template)
        of_fields = {name: field.scales(samples) for name, field in fields.items()}
        of_parts = {part: structure_of(part).scales(samples) for part in self.parts}
        scales = {name: of_parts[part].get(inner) for name, (part, inner) in self.sources().items()}
        for wire in wires(self.template):
            if wire.place.field in fields:
                scale = of_fields[wire.place.field][str(wire.place.label), str(wire.inner)]
                unit = float(np.median(samples.mean_life)) ** self._time_power()
                scales[wire.name] = scale * unit
        return {name: scale for name, scale in scales.items() if scale}

    def time_powers(self) -> dict[str, float]:
        powers = {
            name: structure_of(part).time_powers().get(inner)
            for name, (part, inner) in self.sources().items()
        }
        fields = relation_fields(self.template)
        coefficients = [wire.name for wire in wires(self.template) if wire.place.field in fields]
        powers |= dict.fromkeys(coefficients, self._time_power())
        return {name: power for name, power in powers.items() if power}

    def _time_power(self) -> float:
        """The power of time that is the unit of the coefficients of the model's own relations.

        It is 0 unless the model names an unbounded parameter, as `varying(normal, 'mu', ...)` does.
        The coefficients then add to that parameter, and so are in its unit.
        """
        for field in arguments(type(self.template)):
            name = getattr(self.template, field.name)
            if not isinstance(name, str):
                continue
            for part in self.parts:
                units = units_of(part) or {}
                if name in units and domains(part)[name].low == -np.inf:
                    return units[name].power
        return 0.0

    def obstacles(self, samples: SampleBatch) -> list[str]:
        obstacles = list(self.template.obstacles(samples))
        for field in relation_fields(self.template).values():
            obstacles += field.obstacles(samples)
        for part in self.parts:
            obstacles += structure_of(part).obstacles(samples)
        return list(dict.fromkeys(obstacles))

    def ordered(self, values: Array) -> Array:
        if not self.has_order:
            return values
        member = members(self.at_reference(), values)
        assert isinstance(member, ModelFamily)
        with np.errstate(all="ignore"):
            params = flattened(self.template, member.filled_in.in_order(), member.params)
        return values_of(unchecked(self.family, params))

    # A member in its context.

    def effective(self, member: ModelFamily) -> dict[str, Array]:
        return flattened(self.template, _ready_model(member).effective(), member.params)

    def log_life_factor(self, member: ModelFamily) -> Array:
        first, *others = parts_in(_ready_model(member))
        # With several parts, their own conditions stretch no one clock.
        inner = 0.0 if others else structure_of(first.family).log_life_factor(first.member)
        return member.filled_in.log_life_factor() + inner

    def in_context(self, member: ModelFamily, context: Context) -> Distribution:
        return unchecked(self.family, {**member.params, "context": context})

    def context_of(self, member: ModelFamily) -> Context:
        return member.context

    def paper(self, member: ModelFamily) -> Distribution | str:
        first = parts_in(member.filled_in)[0]
        return structure_of(first.family).paper(first.member)

    # Where the hazard is not smooth.

    def breaks(self, member: ModelFamily) -> list[Array | float]:
        model = member.filled_in
        parts = parts_in(model)
        if declared := declared_traits(type(model)).breaks:
            breaks = list(declared(model))
        else:
            breaks = [time for part in parts for time in part.breaks]
        if any(part.hull[0] == 0 for part in parts) and np.any(model.support[0] < 0):
            breaks.append(0.0)  # where a part of positive lives begins
        for column in (member.context.conditions or {}).values():
            breaks += column.changes
        return breaks

    def ends(self, member: ModelFamily) -> Ends:
        if self.inner_ends is None and not _has_fixed_end(self.family):
            return span_of(member)
        model = member.filled_in
        if declared := declared_traits(type(model)).ends:
            low, high = declared(model)
            return low, high
        lows, highs = zip(*(part.ends for part in parts_in(model)), strict=True)
        return reduce(np.minimum, lows), reduce(np.maximum, highs)

    @cached_property
    def inner_ends(self) -> tuple[str, ...] | None:  # type: ignore[override]
        placing_parts = [
            name
            for name, (part, inner) in self.sources().items()
            if inner in _placing_ends(part) or inner in (structure_of(part).inner_ends or ())
        ]
        placing_whole = _placing_ends(self.family)
        has_inner_end = not set(placing_parts) <= set(placing_whole) or any(
            structure_of(part.family).inner_ends is not None or self._moves_fixed_end(part.family)
            for part in parts_in(self.template)
        )
        return tuple(dict.fromkeys([*placing_parts, *placing_whole])) if has_inner_end else None

    def _moves_fixed_end(self, part: type[Distribution]) -> bool:
        """Whether conditions move an end of a part that none of its own parameters places."""
        if not _has_fixed_end(part) or _placing_ends(part) or not relations_in(self.family):
            return False
        support = support_of(part)
        if support.ends != support_of(self.family).ends:
            return True
        return support.is_plain and not relations_in(part)  # the end is deeper within the part


def _placing_ends(family: type[Distribution]) -> list[str]:
    """The parameters on which either end of a family's support depends."""
    depends_on = support_of(family).depends_on
    return [*depends_on[LOW], *depends_on[HIGH]]


def _has_fixed_end(family: type[Distribution]) -> bool:
    """Whether its support, or that of a part within it, ends at anything but 0 or infinity."""
    if any(end not in (0, np.inf, -np.inf) for end in support_of(family).ends):
        return True
    return any(map(_has_fixed_end, structure_of(family).parts))


def wiring_of(member: ModelFamily) -> ModelStructure:
    """The structure of a member's family."""
    return type(member).traits


def relations_in(family: type[Distribution]) -> list[tuple[str, Relation]]:
    """Every condition of a family with its relation, at any depth, the innermost first."""
    structure = structure_of(family)
    if not isinstance(structure, ModelStructure):
        return []
    inner = [pair for part in parts_in(structure.template) for pair in relations_in(part.family)]
    return [*inner, *relations_of(structure.template)]


def references_of(family: type[Distribution]) -> list[str]:
    """The conditions at which a family's parameters hold, each written as in "voltage=30"."""
    references = (
        f"{name}={relation.anchor or label_of(relation.reference)}"
        for name, relation in relations_in(family)
    )
    return list(dict.fromkeys(references))


def note_on_reference(family: type[Distribution]) -> str:
    """A sentence that gives those conditions; empty if the family has none."""
    references = references_of(family)
    return f"The parameters are those at {', '.join(references)}." if references else ""


def notes_on_model(family: type[Distribution]) -> Iterator[str]:
    """Sentences that say what the parameters of a model with conditions mean."""
    if note := note_on_reference(family):
        yield note
    for name, relation in relations_in(family):
        if relation.meaning and wires(relation):
            coefficient = wires(relation)[0].place.field
            yield f"For {name}, {coefficient} is {relation.meaning}."


def described_by(model: Model) -> Any:
    """A member if the model has all its values, and otherwise the family of what it leaves open."""
    if wires(model):
        return family_of(model)
    for name, relation in relations_of(model):
        if relation.reference is None and not (relation.takes_labels and relation.anchor):
            raise SpecError(
                f"{name}={relation} needs the level at which the base family holds, as in "
                f"{relation.name}(..., reference=40), or for factor a value for each level."
            )
    template = without_values(model)
    return family_of(template)(**values_in(template, model))


@cache  # families are compared by identity, so equal models must give the very same class
def family_of(model: Model) -> type[ModelFamily]:
    """The family whose parameters are the values that a model leaves open."""
    family = _new_family(model, threshold=None)
    # A part's threshold stays one only if the whole still starts there, which only a first version
    # of the family can tell.
    start = support_of(family).ends[LOW]
    for wire in wires(model):
        if wire.name == start and wire.domain.is_threshold:
            return _new_family(model, threshold=wire.name)
    return family


def _new_family(model: Model, threshold: str | None) -> type[ModelFamily]:
    fields = {wire.name: parameter_field(_domain_of(wire, threshold)) for wire in wires(model)}
    if len(fields) > MAX_PARAMETERS:
        raise SpecError(
            f"This {model.name} model has {len(fields)} parameters, and at most {MAX_PARAMETERS} "
            "can be fitted. Merge groups or causes, or use a relation in place of factor."
        )
    body = {"name": model.spec}
    family = attrs.make_class(type(model).__name__, fields, (ModelFamily,), body, frozen=True)
    return _wired(family, model, (), recipe=(family_of, (model,)))


def _domain_of(wire: Wire, threshold: str | None) -> Domain:
    """A wire's domain. A threshold other than the whole's becomes a plain parameter from 0 up."""
    if wire.domain.is_threshold and wire.name != threshold:
        return Domain(0.0, np.inf, closed=(0.0,))
    return wire.domain


@per_class  # for identity, as with `family_of`
def _at_reference(family: type[ModelFamily]) -> type[ModelFamily]:
    """The family at the reference conditions."""
    context = family.context._replace(conditions=None)
    chosen = structure_of(family).given_conditions
    return _subclass(family, context, chosen, recipe=(_at_reference, (family,)))


@per_class  # for identity, as with `family_of`
def _given(family: type[ModelFamily], chosen: GivenConditions) -> type[ModelFamily]:
    """The family under the same conditions for every unit."""
    context, _ = context_with(family.name, dict(chosen), relations_in(family), causes_of(family))
    return _subclass(family, context, chosen, recipe=(_given, (family, chosen)))


def _subclass(
    family: type[ModelFamily], context: Context, chosen: GivenConditions, recipe: Recipe
) -> type[ModelFamily]:
    body = {"context": context, "name": family.name + describe(chosen)}
    return _wired(
        RuntimeFamily(family.__name__, (family,), body), family.traits.template, chosen, recipe
    )


def _wired(
    family: type, template: Model, chosen: GivenConditions, recipe: Recipe
) -> type[ModelFamily]:
    """Finish a new class, by giving it its structure and the way to make it again."""
    assert issubclass(family, ModelFamily)
    family.__recipe__ = recipe
    family.traits = ModelStructure(family, template, chosen)
    return family


def _portable(model: Model) -> Model:
    """A model with members in place of its parts, whose classes another process may lack."""
    return changed(model, lambda _, item: item.member if isinstance(item, Part) else item)


def _rebuilt(portable: Model, chosen: GivenConditions) -> Distribution:
    """The member that was pickled as a portable model under some conditions."""

    def as_part(_: Place, item: object) -> object:
        return Part.of(item) if isinstance(item, Distribution) else item

    member = described_by(changed(portable, as_part))
    assert isinstance(member, ModelFamily)
    return member.under(**dict(chosen))
