"""From a name, a spec or a function to a quantity of a family."""

import re
from collections.abc import Mapping
from functools import partial
from operator import attrgetter
from typing import Any

import attrs
import numpy as np

from lifetest.core.families.distribution import Distribution, domains, proper_name
from lifetest.core.families.traits import structure_of
from lifetest.core.formulas.support import support_of
from lifetest.core.models.contexts import as_keywords
from lifetest.core.quantities.exceedance import exceedance_from
from lifetest.core.quantities.named import BuiltIn
from lifetest.core.quantities.plugged import KIND, quantity_of
from lifetest.core.quantities.quantity import (
    Quantity,
    QuantityLike,
    applied_to,
    identity_of,
    within_support,
)
from lifetest.core.specs.component import (
    Component,
    Field,
    arguments,
    base_of,
    build,
    per_class,
    per_formula,
)
from lifetest.core.specs.lookup import names
from lifetest.core.specs.parameters import unchecked
from lifetest.core.specs.spec import Spec, parse, split_at_commas
from lifetest.errors import SpecError, suggestion
from lifetest.numerics.arrays import Array

_NUMBERED = re.compile(r"(?P<letters>[A-Za-z]+)(?P<number>\d+(\.\d+)?)")  # such as B10 or L0.1
_NUMBER = "#"  # what stands for that number in an alias
_PLAIN_QUANTILE = re.compile(r"quantile\((?P<share>[^,]+)\)")


def as_quantity(value: QuantityLike, family: type[Distribution]) -> Quantity:
    """The quantity of a family that an object, a function, a name or a spec stands for."""
    if isinstance(value, Quantity):
        return within_support(value, family)
    if isinstance(value, str):
        quantity, conditions = read_quantity(value, family)
        return conditioned(quantity, family, conditions)
    if issubclass(value if isinstance(value, type) else type(value), Component):
        return within_support(quantity_of(base_of(KIND).of(value)), family)
    if callable(value):
        return Quantity(value, getattr(value, "__name__", "quantity").strip("<>"))
    raise SpecError(f"A quantity is a parameter's name, a spec or a function, not {value!r}.")


def read_quantity(value: str, family: type[Distribution]) -> tuple[Quantity, dict[str, Any]]:
    """A spec's quantity, and apart from it the conditions that the spec names."""
    if value in domains(family):
        return _parameter(family, value), {}
    spec = parse(value)
    # A family's own parameter has the first claim to a name.
    name = proper_name(family, spec.name)
    if name in domains(family):
        if spec.args:
            raise _unreadable(value, spec.name)
        return _parameter(family, name), spec.kwargs
    if component := _component(name, is_built_in=isinstance(value, BuiltIn)):
        quantity, conditions = _read(component, value)
        return within_support(quantity, family), dict(conditions)
    if name == "stress_strength":  # no plugin, since it is of two distributions
        return exceedance_from(spec, [family]), {}
    known = [word for entry in names().entries(KIND) for word in words_for(entry.component)]
    hint = suggestion(name, [*domains(family), *known])
    raise SpecError(f"{family.name} has no parameter or quantity {name!r}. {hint}")


def _component(name: str, *, is_built_in: bool) -> type[Component] | None:
    """The plugin that has this name, or else the one whose alias, such as B#, matches it."""
    candidates = [name]
    if numbered := _NUMBERED.fullmatch(name):
        candidates.append(numbered["letters"] + _NUMBER)
    for candidate in candidates:
        if is_built_in:
            if component := names().built_in(KIND, candidate):
                return component
        elif names().is_known(KIND, candidate):
            return names().look_up(KIND, candidate)
    return None


@per_formula  # a spec is read again for each estimate and each limit
def _read(component: type[Component], text: str) -> tuple[Quantity, dict[str, Any]]:
    """A plugin's quantity, and the conditions: those keywords that are not its own arguments."""
    spec = parse(text)
    aliases = [alias.lower() for alias in component.aliases]
    numbered = _NUMBERED.fullmatch(spec.name)
    in_name = []
    if numbered and numbered["letters"].lower() + _NUMBER in aliases:
        in_name = [float(numbered["number"])]

    fields = _written_fields(component)[len(in_name) :]
    if any("gathers" in field.metadata for field in fields):
        keywords = spec.kwargs
    else:
        accepted = {field.alias for field in fields}
        keywords = {key: item for key, item in spec.kwargs.items() if key in accepted}
        too_many = len(spec.args) > sum(not field.kw_only for field in fields)
        left = [field for field in fields[len(spec.args) :] if field.alias not in keywords]
        if too_many or any(field.default is attrs.NOTHING for field in left):
            raise _unreadable(text, usage(component, spec.name, skip=len(in_name)))
    conditions = {key: item for key, item in spec.kwargs.items() if key not in keywords}
    named = build(component, Spec(spec.name, (*in_name, *spec.args), keywords))

    if not in_name and spec.name.lower() not in aliases:
        return quantity_of(named), conditions
    # The label keeps the user's word for it.
    _, written = _name_and_arguments(named.spec)
    written = ", ".join(split_at_commas(written)[len(in_name) :])
    return quantity_of(named, f"{spec.name}({written})" if written else spec.name), conditions


def _written_fields(component: type[Component]) -> list[Field]:
    """Its arguments in the order of a call."""
    return sorted(arguments(component), key=lambda field: field.kw_only)


def _unreadable(text: str, form: str) -> SpecError:
    return SpecError(
        f"Cannot read the quantity {text!r}. Write {form}, with no commas within numbers."
    )


def _name_and_arguments(spec: str) -> tuple[str, str]:
    name, _, written = spec.removesuffix(")").partition("(")
    return name, written


@per_class  # quantities compare by their functions, and two for one parameter should be equal
def _parameter(family: type[Distribution], name: str) -> Quantity:
    domain = domains(family)[name]
    return Quantity(attrgetter(name), name, domain.low, domain.high, parameter=name)


def conditioned(
    quantity: Quantity, family: type[Distribution], conditions: Mapping[str, object]
) -> Quantity:
    """A quantity under conditions. A parameter then means its value there, not at the reference."""
    if not conditions:
        return quantity
    conditioned_family = structure_of(family).given(conditions)
    if parameter := quantity.parameter:
        probes = unchecked(conditioned_family, support_of(family).probes)
        if np.array_equal(_effective(parameter, probes), probes.params[parameter]):
            return quantity  # the conditions leave this parameter alone
        quantity = attrs.evolve(quantity, function=partial(_effective, parameter))
    change = partial(_under, conditions, family, conditioned_family)
    keywords = as_keywords(structure_of(conditioned_family).given_conditions)
    return applied_to(quantity, change, keywords)


def _under(
    conditions: Mapping[str, object],
    family: type[Distribution],
    conditioned_family: type[Distribution],
    member: Distribution,
) -> Distribution:
    if type(member) is family:
        return unchecked(conditioned_family, member.params)
    return unchecked(structure_of(type(member)).given(conditions), member.params)


def _effective(parameter: str, member: Distribution) -> Array:
    return structure_of(type(member)).effective(member)[parameter]


def canonical_name(quantity: Quantity) -> str:
    """One name for all the ways to write a quantity, such as B10 and quantile(0.1)."""
    if quantity.parameter:
        return quantity.parameter
    identity = identity_of(quantity)
    name, written = _name_and_arguments(identity or quantity.name)
    if identity:
        return f"{name}({written})"
    # A function that bears the name of a built-in is taken to be that built-in.
    if share := share_of(BuiltIn(name)):
        return f"quantile({share:.12g}, {written})" if written else f"quantile({share:.12g})"
    component = names().built_in(KIND, name)
    if component and name.lower() in map(str.lower, component.aliases):
        name = component.name
    return f"{name}({written})"


def share_of(name: str) -> float | None:
    """The share failed by the life that a name such as B10 stands for; otherwise None."""
    component = _component(name.partition("(")[0].strip(), is_built_in=isinstance(name, BuiltIn))
    if component is None:
        return None
    try:
        quantity, conditions = _read(component, name)
    except SpecError:
        return None
    life = _PLAIN_QUANTILE.fullmatch(canonical_name(quantity))
    return float(life["share"]) if life and not conditions else None


def words_for(component: type[Component]) -> list[str]:
    """A plugin's name and aliases as they are typed, with B10 for B#."""
    return [word.replace(_NUMBER, "10") for word in (component.name, *component.aliases)]


def usage(component: type[Component], name: str | None = None, *, skip: int = 0) -> str:
    """How a quantity is written, such as "survival(t, given=...)", less `skip` arguments."""
    fields = _written_fields(component)[skip:]
    listed = [f"{field.alias}=..." if field.kw_only else str(field.alias) for field in fields]
    name = name or component.name
    return f"{name}({', '.join(listed)})" if listed else name
