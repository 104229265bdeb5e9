"""From the nested fields of a model to flat, named parameters, and back."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from typing import Any, NamedTuple, TypeVar

import attrs
import numpy as np

from lifetest.core.families.distribution import domains
from lifetest.core.families.traits import structure_of
from lifetest.core.models.part import Part
from lifetest.core.records.coded import Context
from lifetest.core.specs.component import arguments, per_class
from lifetest.core.specs.labelled import Labelled, gathered
from lifetest.core.specs.parameters import Domain, domain_between, unchecked
from lifetest.errors import SpecError

Node = TypeVar("Node")
"""A model or a relation."""


_OF_A_MEMBER = {"support", "context", "under", "filled_in"}
"""Attributes of a model's members, which no parameter of it can be called."""


def coefficient(
    low: float = -math.inf,
    high: float = math.inf,
    *,
    threshold: bool = False,
    by_label: bool = False,
    closed: str | None = None,
) -> Any:
    """Declare a parameter of a model or a relation.

    It is None until it is estimated, and it may be a list of several.

    Parameters
    ----------
    low, high : float, optional
        The ends of its range.
    threshold : bool, default False
        Whether it is a time before which no unit fails.
    by_label : bool, default False
        Whether there is one for each keyword that the spec gives.
    closed : {"low", "high", "both"}, optional
        As for `bounded`.

    Returns
    -------
    field
    """
    domain = Domain(0.0, math.inf, True) if threshold else domain_between(low, high, closed)

    def convert(value: Any, field: attrs.Attribute[Any] | None = None) -> Any:
        if isinstance(value, list | tuple):
            return tuple(convert(item, field) for item in value)
        return None if value is None else float(domain.check(getattr(field, "name", "each"), value))

    if by_label:
        return gathered(convert, least=0, coefficient=domain, is_node=True)
    return attrs.field(
        default=None,
        converter=attrs.Converter(convert, takes_field=True),
        metadata={"coefficient": domain, "is_node": True},
    )


class Place(NamedTuple):
    """A field, and a label within it if it holds several things."""

    field: str
    label: str | None


class Wire(NamedTuple):
    name: str
    domain: Domain
    place: Place
    inner: str | None  # its name in the part or relation there


@per_class
def _fields(kind: type) -> dict[str, Domain | None]:
    found = (field for field in arguments(kind) if "is_node" in field.metadata)
    return {field.name: field.metadata.get("coefficient") for field in found}


def contents(node: Any) -> Iterator[tuple[Place, Any]]:
    """Each coefficient, part and relation."""
    for field in _fields(type(node)):
        held = getattr(node, field)
        if isinstance(held, tuple):
            held = {str(i + 1): item for i, item in enumerate(held)}
        for label, item in held.items() if isinstance(held, dict) else [(None, held)]:
            yield Place(field, label), item


def changed(
    node: Node, change: Callable[[Place, Any], Any], context: Context | None = None
) -> Node:
    """A copy with each of its contents replaced. Nothing is checked."""
    fields = {field.name: getattr(node, field.name) for field in arguments(type(node))}
    for name in _fields(type(node)):
        held = fields[name]
        if isinstance(held, Labelled):
            fields[name] = type(held)({k: change(Place(name, k), v) for k, v in held.items()})
            if context is not None:
                fields[name].context = context
        elif isinstance(held, tuple):
            fields[name] = tuple(change(Place(name, str(i + 1)), v) for i, v in enumerate(held))
        else:
            fields[name] = change(Place(name, None), held)
    return unchecked(type(node), fields)


def _is_coefficient(node: Any, place: Place) -> bool:
    return _fields(type(node))[place.field] is not None


def without_values(node: Node) -> Node:
    def blank(place: Place, item: Any) -> Any:
        if _is_coefficient(node, place):
            return item if place.label and place.label == getattr(node, "anchor", None) else None
        return Part(item.family) if isinstance(item, Part) else without_values(item)

    return changed(node, blank)


@cache
def wires(node: Any) -> tuple[Wire, ...]:
    """One for each value that is not given. Parts keep their own names where they can."""
    of_parts, own = [], []
    for place, item in contents(node):
        if _is_coefficient(node, place):
            if item is None and (domain := _fields(type(node))[place.field]):
                own.append(Wire(_joined(place.field, place.label), domain, place, None))
        elif not isinstance(item, Part):
            own += [
                Wire(_joined(w.name, node.suffix), w.domain, place, w.name) for w in wires(item)
            ]
        elif item.member is None:
            for name, domain in domains(item.family).items():
                label = None if name in node.shared else place.label
                label = label or ("base" if name in _OF_A_MEMBER else None)
                of_parts.append(Wire(_joined(name, label), domain, place, name))
    names, taken = [wire.name for wire in own], {wire.name for wire in of_parts} | _OF_A_MEMBER
    for i, wire in enumerate(own):
        name = wire.name
        if wire.inner and (names.count(name) > 1 or name in taken):
            name = _joined(name, wire.place.label)
        while name in taken:
            name = _joined(name, node.name)
        own[i] = wire._replace(name=name)
        taken.add(name)
    for wire in of_parts:
        rivals = [w for w in of_parts if w.name == wire.name]
        if len(rivals) > 1 and (
            wire.inner not in node.shared or len({w.domain for w in rivals}) > 1
        ):
            raise SpecError(f"Two different parameters would both be called {wire.name}.")
    return (*of_parts, *own)


def _joined(name: str, label: str | None) -> str:
    return name if not label else f"{name}_{re.sub(r'[^0-9A-Za-z]', _spelt, label)}"


def _spelt(found: re.Match[str]) -> str:
    return {"-": "_", "+": "plus"}.get(found[0], found[0] if found[0].isalpha() else "_")


def filled(node: Node, values: Mapping[str, Any], context: Context) -> Node:
    """With a value, which may be an array, for everything that had none."""
    given: dict[Place, dict[Any, Any]] = {}
    for wire in wires(node):
        given.setdefault(wire.place, {})[wire.inner] = values[wire.name]

    def fill(place: Place, item: Any) -> Any:
        if _is_coefficient(node, place):
            return given[place][None] if place in given else item
        if not isinstance(item, Part):
            return filled(item, given.get(place, {}), context)
        member = unchecked(item.family, given[place]) if place in given else item.member
        return Part(item.family, structure_of(item.family).in_context(member, context))

    return changed(node, fill, context)


def values_in(template: Any, node: Any) -> dict[str, Any]:
    """The inverse of `filled`."""
    held, found = dict(contents(node)), dict[str, Any]()
    for wire in wires(template):
        item = held[wire.place]
        if isinstance(item, Part):
            item = item.member.params[wire.inner]
        elif wire.inner:
            item = values_in(dict(contents(template))[wire.place], item)[wire.inner]
        if np.any(found.setdefault(wire.name, item) != item):
            raise SpecError(f"{wire.name} is shared, so it must have one value.")
    return found


def flattened(node: Any, nested: Mapping[str, Any], others: Mapping[str, Any]) -> dict[str, Any]:
    """From values by field, label and inner name. What they leave out comes from `others`."""
    found: dict[str, Any] = {}
    for wire in wires(node):
        value: Any = nested
        for key in (*wire.place, wire.inner):
            if key is not None and value is not None:
                value = value[int(key) - 1] if isinstance(value, tuple) else value.get(key)
        found.setdefault(wire.name, others[wire.name] if value is None else value)
    return found


def centres(node: Any) -> dict[str, Any]:
    """Each value at 0 on its own log or logit scale, where a coefficient has no effect."""
    return {w.name: w.domain.link.from_line(0.0) for w in wires(node)}
