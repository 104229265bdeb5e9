"""From the nested fields of a model to flat, named parameters, and back.

A model is a tree. Its *nodes* are the model and its relations, and their *contents* are parts,
coefficients and further nodes. A value that the tree leaves open has a *wire*, which gives it a
flat name. So `accelerated(weibull, voltage=power)` has the wires shape, scale and exponent.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from typing import Any, NamedTuple, TypeAlias, TypeVar

import attrs
import numpy as np

from lifetest.core.families.distribution import domains
from lifetest.core.families.traits import structure_of
from lifetest.core.models.part import Part
from lifetest.core.records.coded import Context
from lifetest.core.specs.component import Component, arguments, per_class
from lifetest.core.specs.labelled import Labelled, gathered, numbered
from lifetest.core.specs.parameters import Domain, domain_between, unchecked
from lifetest.errors import SpecError
from lifetest.numerics.arrays import Array

Node = TypeVar("Node", bound=Component)
"""A model or a relation."""

Values: TypeAlias = dict[str, Any]
"""A node's values by field; then by label, if the field holds several things; and then by name,
within a part or a relation. An example is {"base": {"shape": 2.0}, "threshold": 0.5}."""

# The attributes of a model's members, which no parameter of it can be called.
_RESERVED_NAMES = {"support", "context", "under", "filled_in"}

_SIGNS_IN_NAMES = {"-": "_", "+": "plus"}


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
    if threshold:
        domain = Domain(0.0, math.inf, is_threshold=True)
    else:
        domain = domain_between(low, high, closed)

    def convert(value: object, field: attrs.Attribute[object] | None = None) -> object:
        if value is None:
            return None
        if isinstance(value, list | tuple):
            return tuple(convert(item, field) for item in value)
        return float(domain.check(field.name if field else "each", value))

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
    """A value that a node leaves open, and where it goes."""

    name: str  # as a parameter of the whole
    domain: Domain
    place: Place
    inner: str | None  # its name in the part or relation at that place; None for a coefficient


@per_class  # 0.1 µs in place of 0.6, for each node at each evaluation of a likelihood
def _content_fields(node_class: type) -> dict[str, Domain | None]:
    """The fields that hold a node's contents, each with its domain if it is a coefficient."""
    return {
        field.name: field.metadata.get("coefficient")
        for field in arguments(node_class)
        if "is_node" in field.metadata
    }


def contents(node: Component) -> Iterator[tuple[Place, object]]:
    """Yield each coefficient, part and relation of a node, with its place."""
    for field in _content_fields(type(node)):
        held = getattr(node, field)
        if isinstance(held, tuple):
            held = numbered(held)
        if isinstance(held, dict):
            for label, item in held.items():
                yield Place(field, label), item
        else:
            yield Place(field, None), held


def changed(
    node: Node, change: Callable[[Place, object], object], context: Context | None = None
) -> Node:
    """Copy a node, with each of its contents replaced. Nothing is checked.

    A `context` is handed to the fields that hold several parts or relations.
    """
    fields = {field.name: getattr(node, field.name) for field in arguments(type(node))}
    for name in _content_fields(type(node)):
        held = fields[name]
        if isinstance(held, Labelled):
            items = {label: change(Place(name, label), item) for label, item in held.items()}
            fields[name] = type(held)(items)
            if context is not None:
                fields[name].context = context
        elif isinstance(held, tuple):
            pairs = numbered(held).items()
            fields[name] = tuple(change(Place(name, label), item) for label, item in pairs)
        else:
            fields[name] = change(Place(name, None), held)
    return unchecked(type(node), fields)


def without_values(node: Node) -> Node:
    """Copy a node with every value left open, except that of a relation's anchor."""

    def blank(place: Place, item: object) -> object:
        if isinstance(item, Part):
            return Part(item.family)
        if isinstance(item, Component):
            return without_values(item)
        is_anchor = place.label and place.label == getattr(node, "anchor", None)
        return item if is_anchor else None

    return changed(node, blank)


@cache  # 0.6 µs in place of 7, at each evaluation of a likelihood
def wires(node: Component) -> tuple[Wire, ...]:
    """A wire for each value that is left open: first the parts', and then the node's own.

    Parts keep their parameters' names where they can. The wires of a shared parameter have the
    same name.
    """
    of_parts = list(_wires_of_parts(node))
    taken = {wire.name for wire in of_parts} | _RESERVED_NAMES
    of_coefficients = _renamed_apart(list(_wires_of_coefficients(node)), taken, node.name)
    _require_distinct(of_parts, getattr(node, "shared", ()))
    return (*of_parts, *of_coefficients)


def _wires_of_parts(node: Component) -> Iterator[Wire]:
    for place, item in contents(node):
        if not isinstance(item, Part) or item.member is not None:
            continue
        for name, domain in domains(item.family).items():
            label = None if name in getattr(node, "shared", ()) else place.label
            if not label and name in _RESERVED_NAMES:
                label = "base"
            yield Wire(_joined(name, label), domain, place, name)


def _wires_of_coefficients(node: Component) -> Iterator[Wire]:
    """Those of the node itself and of its relations, under names that may yet clash."""
    for place, item in contents(node):
        domain = _content_fields(type(node))[place.field]
        if domain is not None and item is None:
            yield Wire(_joined(place.field, place.label), domain, place, None)
        elif isinstance(item, Component):
            for inner in wires(item):
                name = _joined(inner.name, getattr(node, "suffix", None))
                yield Wire(name, inner.domain, place, inner.name)


def _renamed_apart(unsettled: list[Wire], taken: set[str], node_name: str) -> list[Wire]:
    """Where names clash, add the condition's name, and failing that the node's."""
    first_choices = [wire.name for wire in unsettled]
    renamed = []
    for wire in unsettled:
        name = wire.name
        if wire.inner and (first_choices.count(name) > 1 or name in taken):
            name = _joined(name, wire.place.label)
        while name in taken:
            name = _joined(name, node_name)
        renamed.append(wire._replace(name=name))
        taken = taken | {name}
    return renamed


def _require_distinct(of_parts: list[Wire], shared: tuple[str, ...]) -> None:
    """Wires may have one name only if they are a shared parameter, with one domain."""
    for wire in of_parts:
        namesakes = [other for other in of_parts if other.name == wire.name]
        is_shared = wire.inner in shared and len({other.domain for other in namesakes}) == 1
        if len(namesakes) > 1 and not is_shared:
            raise SpecError(f"Two different parameters would both be called {wire.name}.")


def _joined(name: str, label: str | None) -> str:
    """A name with a label added, as in shape_wear, and spelt as an identifier."""
    if not label:
        return name
    return f"{name}_{re.sub(r'[^0-9A-Za-z]', _respelt, label)}"


def _respelt(match: re.Match[str]) -> str:
    character = match[0]
    return character if character.isalpha() else _SIGNS_IN_NAMES.get(character, "_")


def filled(node: Node, values: Mapping[str, Array], context: Context) -> Node:
    """Copy a node with a value, taken by its flat name, for everything that was left open."""
    coefficients: dict[Place, Array] = {}
    inner_values: dict[Place, dict[str, Array]] = {}
    for wire in wires(node):
        if wire.inner is None:
            coefficients[wire.place] = values[wire.name]
        else:
            inner_values.setdefault(wire.place, {})[wire.inner] = values[wire.name]

    def fill(place: Place, item: object) -> object:
        if isinstance(item, Part):
            is_open = place in inner_values
            member = unchecked(item.family, inner_values[place]) if is_open else item.member
            return Part(item.family, structure_of(item.family).in_context(member, context))
        if isinstance(item, Component):
            return filled(item, inner_values.get(place, {}), context)
        return coefficients.get(place, item)

    return changed(node, fill, context)


def values_in(template: Component, node: Component) -> dict[str, object]:
    """The values, by flat name, that fill a template to make a node: the inverse of `filled`."""
    blanks = dict(contents(template))
    items = dict(contents(node))
    values: dict[str, object] = {}
    for wire in wires(template):
        blank = blanks[wire.place]
        item = items[wire.place]
        value: object
        if isinstance(item, Part):
            value = item.member.params[str(wire.inner)]
        elif isinstance(item, Component) and isinstance(blank, Component):
            value = values_in(blank, item)[str(wire.inner)]
        else:
            value = item
        if np.any(values.setdefault(wire.name, value) != value):
            raise SpecError(f"{wire.name} is shared, so it must have one value.")
    return values


def flattened(node: Component, nested: Values, defaults: Mapping[str, Array]) -> dict[str, Array]:
    """Give nested values their flat names. What they leave out comes from `defaults`."""
    values: dict[str, Array] = {}
    for wire in wires(node):
        value = _looked_up(nested, wire)
        # Of the parts that share a parameter, the first gives its value.
        values.setdefault(wire.name, defaults[wire.name] if value is None else value)
    return values


def _looked_up(nested: Values, wire: Wire) -> Array | None:
    value = nested.get(wire.place.field)
    for key in (wire.place.label, wire.inner):
        if key is not None and value is not None:
            value = value[int(key) - 1] if isinstance(value, tuple) else value.get(key)
    return value


def centres(node: Component) -> dict[str, Array]:
    """Each open value at 0 on its own log or logit scale, where a coefficient has no effect."""
    return {wire.name: wire.domain.link.from_line(0.0) for wire in wires(node)}
