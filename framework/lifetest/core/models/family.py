"""The family that a model describes, with flat, named parameters like any other."""

from collections.abc import Iterator, Mapping
from functools import cache, cached_property, reduce
from itertools import product
from typing import Any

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
    Made,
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
from lifetest.core.models.contexts import Chosen, context_with, describe
from lifetest.core.models.model import Model, parts_in
from lifetest.core.models.part import Part
from lifetest.core.models.relation import Relation
from lifetest.core.models.relations import Relations
from lifetest.core.models.wiring import (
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


class Modelled(Distribution, metaclass=Made):
    """`context` is the class's for a whole family, or a member's own, with a value for each row."""

    context: Context = Context({})

    @cached_property
    def filled_in(self) -> Model:
        return filled(wiring_of(self).template, self.params, self.context)

    @property
    def spec(self) -> str:
        return self.filled_in.spec + describe(wiring_of(self).given_conditions)

    def __words__(self) -> str:
        values = listed(f"{name} = {render(value)}" for name, value in self.params.items())
        return f"{wiring_of(self).words}, where {values}"

    @property
    def support(self) -> tuple[Any, Any]:
        return self.filled_in.support

    def hazards(self, t: Array) -> tuple[Array, Array]:
        return self._ready().hazards(np.asarray(t, dtype=float))

    def inverse_cumulative_hazard(self, z: Array) -> Array:
        with np.errstate(all="ignore"):
            found = self._ready().inverse_cumulative_hazard(level := np.asarray(z, dtype=float))
            return time_by_bracketing(self, level) if found is None else np.asarray(found)[()]

    def mean(self) -> Array:
        with np.errstate(all="ignore"):
            found = self._ready().mean()
        return mean_of_first(self, 1) if found is None else np.asarray(found)[()]

    def under(self, **conditions: Any) -> Distribution:
        """Under given conditions or profiles. `without=` removes causes; `cause=` leaves one."""
        return unchecked(wiring_of(self).given(conditions), self.params)

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuilt, (_portable(self.filled_in), wiring_of(self).given_conditions)

    def _ready(self) -> Model:
        known = self.context.conditions
        if known is not None and (
            lacking := [n for n in wiring_of(self).conditions if n not in known]
        ):
            example = ", ".join(f"{name}=..." for name in lacking)
            raise SpecError(
                f"Life depends on {' and '.join(lacking)} here, so say under which conditions: "
                f"use .under({example}), --under, a quantity such as 'quantile(0.1, {example})', "
                f"or a scheme such as under(complete(20), {example})."
            )
        return self.filled_in


class Wired(Structure):
    """The structure of a model's family, perhaps under some conditions."""

    is_model = True

    def __init__(self, family: Any, template: Model, given: Chosen = ()) -> None:
        self.family, self.template, self.given_conditions = family, template, given
        parts, own = parts_in(template), [name for _, group in _groups(template) for name in group]
        needed = dict.fromkeys([*(name for p in parts for name in conditions_of(p.family)), *own])
        known = family.context.conditions
        self.conditions = tuple(name for name in needed if known is not None and name not in known)
        self.causes, self.is_single = template.causes, len(parts) == 1 and not own
        self.parts = tuple(part.family for part in parts if part.member is None)
        self.has_order = type(template).in_order is not Model.in_order or any(
            structure_of(part.family).has_order for part in parts
        )
        aliases = {
            alias + name.removeprefix(inner): name
            for name, (part, inner) in self.sources().items()
            for alias, meant in structure_of(part).traits.aliases.items()
            if meant == inner
        }
        self.traits = Traits(aliases={**aliases, **declared_traits(type(template)).aliases})

    @property
    def words(self) -> str:
        """The model as a title gives it."""
        given = dict(self.given_conditions)
        return in_words(self.template) + (f", under {in_words(given)}" if given else "")

    def given(self, conditions: Mapping[str, Any], *, strict: bool = True) -> Any:
        if not (wanted := {k: v for k, v in conditions.items() if strict or k in self.conditions}):
            return self.family
        wanted, family = dict(self.given_conditions) | wanted, self.family
        chosen = context_with(family.name, wanted, relations_in(family), self.causes)[1]
        return _given(family_of(self.template), chosen)

    def at_reference(self) -> Any:
        return _at_reference(self.family) if self.conditions else self.family

    def settled(self, samples: SampleBatch) -> Any:
        if self.given_conditions:
            return self.family
        model = self.template.settled(samples)
        found = {field: group.settled(samples) for field, group in _groups(model)}

        def settle(place: Any, item: Any) -> Any:
            if isinstance(item, Part):
                return Part(structure_of(item.family).settled(samples), item.member)
            return found[place.field][place.label] if isinstance(item, Relation) else item

        return family_of(changed(model, settle))

    def sources(self) -> dict[str, tuple[Any, str]]:
        held = dict(contents(self.template))
        pairs = ((wire, held[wire.place]) for wire in wires(self.template))
        return {w.name: (item.family, str(w.inner)) for w, item in pairs if isinstance(item, Part)}

    def scales(self, samples: SampleBatch) -> dict[str, float]:
        if self.given_conditions or not self.conditions:
            return {}
        own = {field: group.scales(samples) for field, group in _groups(self.template)}
        inner = {part: structure_of(part).scales(samples) for part in self.parts}
        found = {n: inner[part].get(name) for n, (part, name) in self.sources().items()}
        for wire in wires(self.template):
            if wire.place.field in own:
                found[wire.name] = own[wire.place.field][str(wire.place.label), str(wire.inner)]
                found[wire.name] *= float(np.median(samples.mean_life)) ** self._time_power()
        return {name: scale for name, scale in found.items() if scale}

    def time_powers(self) -> dict[str, float]:
        sources, fields = self.sources().items(), dict(_groups(self.template))
        found = {n: structure_of(part).time_powers().get(name) for n, (part, name) in sources}
        own = (wire.name for wire in wires(self.template) if wire.place.field in fields)
        found |= dict.fromkeys(own, self._time_power())
        return {name: power for name, power in found.items() if power}

    def _time_power(self) -> float:
        """Its own coefficients add to a location that the model names, and so are in its unit."""
        settings = (getattr(self.template, own.name) for own in arguments(type(self.template)))
        for name, part in product([own for own in settings if isinstance(own, str)], self.parts):
            if (unit := (units_of(part) or {}).get(name)) and domains(part)[name].low == -np.inf:
                return unit.power
        return 0.0

    def obstacles(self, samples: SampleBatch) -> list[str]:
        groups = [group for _, group in _groups(self.template)]
        sources: list[Any] = [self.template, *groups, *map(structure_of, self.parts)]
        return list(dict.fromkeys(text for source in sources for text in source.obstacles(samples)))

    def regressed(self, samples: SampleBatch) -> Any:
        if not declared_traits(type(self.template)).regression or self.given_conditions:
            return None
        is_linear = all(group.are_linear(samples) for _, group in _groups(self.template))
        return self.parts[0] if is_linear and len(self.parts) == 1 else None

    def ordered(self, values: Array) -> Array:
        if not self.has_order:
            return values
        member: Any = members(self.at_reference(), values)
        with np.errstate(all="ignore"):
            params = flattened(self.template, member.filled_in.in_order(), member.params)
        return values_of(unchecked(self.family, params))

    def effective(self, member: Modelled) -> dict[str, Array]:
        return flattened(self.template, member._ready().effective(), member.params)

    def log_life_factor(self, member: Modelled) -> Array:
        first, *others = parts_in(member._ready())
        inner = 0.0 if others else structure_of(first.family).log_life_factor(first.member)
        return member.filled_in.log_life_factor() + inner

    def in_context(self, member: Modelled, context: Context) -> Any:
        return unchecked(self.family, {**member.params, "context": context})

    def context_of(self, member: Modelled) -> Context:
        return member.context

    def breaks(self, member: Modelled) -> list[Any]:
        model, known = member.filled_in, member.context.conditions or {}
        declared = declared_traits(type(model)).breaks
        own = declared(model) if declared else (t for part in parts_in(model) for t in part.breaks)
        if any(part.hull[0] == 0 for part in parts_in(model)) and np.any(model.support[0] < 0):
            own = [*own, 0.0]  # where a part of positive lives begins
        return [*own, *(time for column in known.values() for time in column.changes)]

    def ends(self, member: Modelled) -> tuple[Any, Any]:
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
        placing, is_inner = dict[type, Any](), False
        for part in parts_in(self.template):
            structure, support = structure_of(part.family), support_of(part.family)
            placing[part.family] = {
                *support.depends_on[LOW],
                *support.depends_on[HIGH],
                *(structure.inner_ends or ()),
            }
            is_bounded = _has_fixed_end(part.family)
            is_moved = bool(relations_in(self.family)) and (
                support_of(self.family).ends != support.ends
                or (support.is_plain and not relations_in(part.family))
            )
            is_inner |= structure.inner_ends is not None or (
                is_bounded and is_moved and not any(support.depends_on)
            )
        names = [name for name, (part, own) in self.sources().items() if own in placing[part]]
        outer = [name for side in support_of(self.family).depends_on for name in side]
        return (
            tuple(dict.fromkeys([*names, *outer])) if is_inner or set(names) - set(outer) else None
        )

    def paper(self, member: Modelled) -> Any:
        first = parts_in(member.filled_in)[0]
        return structure_of(first.family).paper(first.member)


def wiring_of(member: Modelled) -> Wired:
    return type(member).traits


def _groups(model: Model) -> Iterator[tuple[str, Relations]]:
    fields = {place.field: getattr(model, place.field) for place, _ in contents(model)}
    return ((name, held) for name, held in fields.items() if isinstance(held, Relations))


def relations_in(family: type[Distribution]) -> list[tuple[str, Relation]]:
    """Every condition with its relation, at any depth."""
    if not isinstance(structure := structure_of(family), Wired):
        return []
    inner = [pair for part in parts_in(structure.template) for pair in relations_in(part.family)]
    return inner + [pair for _, group in _groups(structure.template) for pair in group.items()]


def references_of(family: type[Distribution]) -> list[str]:
    pairs = relations_in(family)
    return list(dict.fromkeys(f"{n}={r.anchor or label_of(r.reference)}" for n, r in pairs))


def note_on_reference(family: type[Distribution]) -> str:
    places = references_of(family)
    return f"The parameters are those at {', '.join(places)}." if places else ""


def notes_on_model(family: type[Distribution]) -> Iterator[str]:
    """What the parameters of a model with conditions mean."""
    yield from filter(None, [note_on_reference(family)])
    for name, relation in relations_in(family):
        if relation.meaning and (own := wires(relation)):
            yield f"For {name}, {own[0].place.field} is {relation.meaning}."


@per_class
def _has_fixed_end(family: Any) -> bool:
    """Whether its support, or that of a part within it, ends at a number other than 0."""
    own = any(end not in (0, np.inf, -np.inf) for end in support_of(family).ends)
    return own or any(map(_has_fixed_end, structure_of(family).parts))


@cache
def family_of(model: Model) -> type[Modelled]:
    """Its parameters are what the model leaves open."""
    family = _family(model, None)
    # A part's threshold stays one only if the whole still starts there.
    start = support_of(family).ends[LOW]
    is_threshold = any(w.name == start and w.domain.is_threshold for w in wires(model))
    return _family(model, str(start)) if is_threshold else family


def _domain_of(wire: Wire, threshold: str | None) -> Domain:
    """A part's threshold that is not the whole's may still be 0."""
    if wire.domain.is_threshold and wire.name != threshold:
        return Domain(0.0, np.inf, closed=(0.0,))
    return wire.domain


def _family(model: Model, threshold: str | None) -> type[Modelled]:
    found = {w.name: _domain_of(w, threshold) for w in wires(model)}
    if len(found) > MAX_PARAMETERS:
        raise SpecError(
            f"This {model.name} model has {len(found)} parameters, and at most {MAX_PARAMETERS} "
            "can be fitted. Merge groups or causes, or use a relation in place of factor."
        )
    fields, body = {name: parameter_field(d) for name, d in found.items()}, {"name": model.spec}
    family: Any = attrs.make_class(type(model).__name__, fields, (Modelled,), body, frozen=True)
    family.traits, family.__recipe__ = Wired(family, model), (family_of, (model,))
    return family


def described_by(model: Model) -> Any:
    """A member if the model has all its values, and otherwise the family of what it leaves open."""
    if wires(model):
        return family_of(model)
    for name, relation in (pair for _, group in _groups(model) for pair in group.items()):
        if relation.reference is None and not (relation.takes_labels and relation.anchor):
            raise SpecError(
                f"{name}={relation} needs the level at which the base family holds, as in "
                f"{relation.name}(..., reference=40), or for factor a value for each level."
            )
    template = without_values(model)
    return family_of(template)(**values_in(template, model))


def _subclass(family: Any, context: Context, chosen: Chosen, *recipe: Any) -> Any:
    body = {"context": context, "name": family.name + describe(chosen), "__recipe__": recipe}
    made: Any = Made(family.__name__, (family,), body)
    made.traits = Wired(made, family.traits.template, chosen)
    return made


@per_class
def _at_reference(family: Any) -> Any:
    context = family.context._replace(conditions=None)
    return _subclass(family, context, family.traits.given_conditions, _at_reference, (family,))


@per_class
def _given(family: Any, chosen: Chosen) -> Any:
    context = context_with(family.name, dict(chosen), relations_in(family), causes_of(family))[0]
    return _subclass(family, context, chosen, _given, (family, chosen))


def _portable(model: Model) -> Model:
    """Without the classes made here, which another process must make for itself."""
    return changed(model, lambda _, item: item.member if isinstance(item, Part) else item)


def _rebuilt(model: Model, chosen: Chosen) -> Distribution:
    whole = changed(model, lambda _, i: Part.of(i) if isinstance(i, Distribution) else i)
    return described_by(whole).under(**dict(chosen))
