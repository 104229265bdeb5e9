"""The family that a model describes, with flat, named parameters like any other."""

from collections.abc import Iterator, Mapping
from functools import cache, cached_property
from typing import Any, ClassVar

import attrs
import numpy as np

from lifetest.contracts.composite import Composite, conditions_of, has_order, settled
from lifetest.contracts.distribution import Distribution, mean_of_first, members, values_of
from lifetest.contracts.models.contexts import context_with, describe
from lifetest.contracts.models.model import Model, parts_in
from lifetest.contracts.models.part import Part
from lifetest.contracts.models.relation import Relation
from lifetest.contracts.models.relations import Relations
from lifetest.contracts.models.wiring import (
    changed,
    contents,
    filled,
    flattened,
    values_in,
    wires,
    without_values,
)
from lifetest.errors import SpecError
from lifetest.formulas.inverse import time_by_bracketing
from lifetest.formulas.support import LOW, support_of
from lifetest.numerics.arrays import Array
from lifetest.records.batch import SampleBatch
from lifetest.records.coded import Context, label_of
from lifetest.specs.component import per_class
from lifetest.specs.parameters import parameter_field, unchecked

MAX_PARAMETERS = 40
"""A step of the search costs the square of their number."""


class Modelled(Composite):
    template: ClassVar[Model]
    chosen: ClassVar[tuple[tuple[str, Any], ...]] = ()
    """The arguments of `under` that this family stands for."""

    @cached_property
    def filled_in(self) -> Model:
        return filled(type(self).template, self.params, self.context)

    @property
    def spec(self) -> str:
        return self.filled_in.spec + describe(type(self).chosen)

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
        return unchecked(type(self).given(conditions), self.params)

    def effective(self) -> dict[str, Array]:
        return flattened(type(self).template, self._ready().effective(), self.params)

    def log_life_factor(self) -> Array:
        first, *others = (part.member for part in parts_in(self._ready()))
        inner = first.log_life_factor() if isinstance(first, Modelled) and not others else 0.0
        return self.filled_in.log_life_factor() + inner

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuilt, (_portable(self.filled_in), type(self).chosen)

    def _ready(self) -> Model:
        known = self.context.conditions
        if known is not None and (lacking := [n for n in type(self).needs if n not in known]):
            example = ", ".join(f"{name}=..." for name in lacking)
            raise SpecError(
                f"Life depends on {' and '.join(lacking)} here, so say under which conditions: "
                f"use .under({example}), --under, a quantity such as 'quantile(0.1, {example})', "
                f"or a scheme such as under(complete(20), {example})."
            )
        return self.filled_in

    @classmethod
    def at_reference(cls) -> type[Composite]:
        return _at_reference(cls)

    @classmethod
    def given(cls, conditions: Mapping[str, Any], *, strict: bool = True) -> type["Modelled"]:
        wanted = {k: v for k, v in conditions.items() if strict or k in cls.needs}
        chosen = context_with(cls.name, dict(cls.chosen) | wanted, relations_in(cls), cls.causes)[1]
        return _given(family_of(cls.template), chosen) if wanted else cls

    @classmethod
    def settled(cls, samples: SampleBatch) -> type[Composite]:
        if cls.chosen:
            return cls
        model = cls.template.settled(samples)
        found = {field: group.settled(samples) for field, group in _groups(model)}

        def settle(place: Any, item: Any) -> Any:
            if isinstance(item, Part):
                return Part(settled(item.family, samples), item.member)
            return found[place.field][place.label] if isinstance(item, Relation) else item

        return family_of(changed(model, settle))

    @classmethod
    def sources(cls) -> dict[str, tuple[type[Distribution], str]]:
        held = dict(contents(cls.template))
        pairs = ((wire, held[wire.place]) for wire in wires(cls.template))
        return {w.name: (item.family, str(w.inner)) for w, item in pairs if isinstance(item, Part)}

    @classmethod
    def scales(cls, samples: SampleBatch) -> dict[str, float]:
        if cls.chosen or not cls.needs:
            return {}
        own = {field: group.scales(samples) for field, group in _groups(cls.template)}
        inner: dict[type, dict[str, float]] = {
            part: part.scales(samples) for part in cls.parts if issubclass(part, Composite)
        }
        found = {n: inner.get(part, {}).get(name) for n, (part, name) in cls.sources().items()}
        for wire in wires(cls.template):
            if wire.place.field in own:
                found[wire.name] = own[wire.place.field][str(wire.place.label), str(wire.inner)]
        return {name: scale for name, scale in found.items() if scale}

    @classmethod
    def obstacles(cls, samples: SampleBatch) -> list[str]:
        found = cls.template.obstacles(samples)
        for source in (*(group for _, group in _groups(cls.template)), *cls.parts):
            found += source.obstacles(samples) if hasattr(source, "obstacles") else []
        return list(dict.fromkeys(found))

    @classmethod
    def ordered(cls, values: Array) -> Array:
        member: Any = members(cls.at_reference() if cls.needs else cls, values)
        with np.errstate(all="ignore"):
            params = flattened(cls.template, member.filled_in.in_order(), member.params)
        return values_of(unchecked(cls, params))


def _groups(model: Model) -> Iterator[tuple[str, Relations]]:
    fields = {place.field: getattr(model, place.field) for place, _ in contents(model)}
    return ((name, held) for name, held in fields.items() if isinstance(held, Relations))


def relations_in(family: type[Distribution]) -> list[tuple[str, Relation]]:
    """Every condition with its relation, at any depth."""
    if not issubclass(family, Modelled):
        return []
    inner = [pair for part in parts_in(family.template) for pair in relations_in(part.family)]
    return inner + [pair for _, group in _groups(family.template) for pair in group.items()]


def references_of(family: type[Distribution]) -> list[str]:
    pairs = relations_in(family)
    return list(dict.fromkeys(f"{n}={r.anchor or label_of(r.reference)}" for n, r in pairs))


def notes_on_model(family: type[Distribution]) -> Iterator[str]:
    """What the parameters of a model with conditions mean."""
    if places := references_of(family):
        yield f"The parameters are those at {', '.join(places)}."
    for name, relation in relations_in(family):
        if relation.meaning and (own := wires(relation)):
            yield f"For {name}, {own[0].place.field} is {relation.meaning}."


@cache
def family_of(model: Model) -> type[Modelled]:
    """Its parameters are what the model leaves open."""
    family = _family(model, None)
    # A part's threshold stays one only if the whole still starts there.
    start = support_of(family).ends[LOW]
    is_threshold = any(w.name == start and w.domain.is_threshold for w in wires(model))
    return _family(model, str(start)) if is_threshold else family


def _family(model: Model, threshold: str | None) -> type[Modelled]:
    found = {w.name: attrs.evolve(w.domain, is_threshold=w.name == threshold) for w in wires(model)}
    if len(found) > MAX_PARAMETERS:
        raise SpecError(
            f"This {model.name} model has {len(found)} parameters, and at most {MAX_PARAMETERS} "
            "can be fitted. Merge groups or causes, or use a relation in place of factor."
        )
    parts, own = parts_in(model), [name for _, group in _groups(model) for name in group]
    body = {
        "name": model.spec,
        "template": model,
        "needs": tuple(dict.fromkeys([*(n for p in parts for n in conditions_of(p.family)), *own])),
        "causes": model.causes,
        "parts": tuple(part.family for part in parts if part.member is None),
        "is_single": len(parts) == 1 and not own,
        "has_order": type(model).in_order is not Model.in_order
        or any(has_order(part.family) for part in parts),
    }
    fields = {name: parameter_field(domain) for name, domain in found.items()}
    return attrs.make_class(type(model).__name__, fields, (Modelled,), body, frozen=True)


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


def _subclass(family: Any, context: Context, chosen: tuple[tuple[str, Any], ...]) -> Any:
    known = context.conditions
    needs = tuple(name for name in family.needs if known is not None and name not in known)
    body = {"context": context, "needs": needs, "chosen": chosen}
    return type(family.__name__, (family,), body | {"name": family.name + describe(chosen)})


@per_class
def _at_reference(family: Any) -> Any:
    return _subclass(family, family.context._replace(conditions=None), family.chosen)


@per_class
def _given(family: Any, chosen: tuple[tuple[str, Any], ...]) -> Any:
    context = context_with(family.name, dict(chosen), relations_in(family), family.causes)[0]
    return _subclass(family, context, chosen)


def _portable(model: Model) -> Model:
    """Without the classes made here, which another process must make for itself."""
    return changed(model, lambda _, item: item.member if isinstance(item, Part) else item)


def _rebuilt(model: Model, chosen: tuple[tuple[str, Any], ...]) -> Distribution:
    whole = changed(model, lambda _, i: Part.of(i) if isinstance(i, Distribution) else i)
    return described_by(whole).under(**dict(chosen))
