"""From a name, a spec or a function to a quantity of a family."""

import inspect
import re
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import attrs
import numpy as np

from lifetest.core.families.distribution import Distribution, domains, proper_name
from lifetest.core.families.traits import structure_of
from lifetest.core.formulas.support import support_of
from lifetest.core.models.contexts import as_keywords
from lifetest.core.quantities.exceedance import exceedance_from
from lifetest.core.quantities.named import NAMED, quantile
from lifetest.core.quantities.quantity import Quantity, QuantityLike, applied_to, within_support
from lifetest.core.specs.component import per_class
from lifetest.core.specs.parameters import unchecked
from lifetest.core.specs.spec import parse, render
from lifetest.errors import SpecError, suggestion
from lifetest.numerics.arrays import Array

Maker: TypeAlias = Callable[..., Quantity]
"""Makes a quantity from the arguments of its spec."""

_B_LIFE = re.compile(r"[BbLl](?P<percent>\d{1,2}(\.\d+)?)")  # such as B10 or L0.1
_PLAIN_QUANTILE = re.compile(r"quantile\((?:p=)?(?P<share>0?\.\d+|\de-\d+)\)")

# What engineers call the named quantities, in lower case.
_SYNONYMS = {
    "mttf": "mean",
    "mtbf": "mean",
    "reliability": "survival",
    "r": "survival",
    "unreliability": "cdf",
}


def as_quantity(value: QuantityLike, family: type[Distribution]) -> Quantity:
    """The quantity of a family that a `Quantity`, a function, a name or a spec stands for."""
    if isinstance(value, Quantity):
        return within_support(value, family)
    if callable(value):
        return Quantity(value, getattr(value, "__name__", "quantity").strip("<>"))
    if not isinstance(value, str):
        raise SpecError(f"A quantity is a parameter's name, a spec or a function, not {value!r}.")
    quantity, conditions = read_quantity(value, family)
    return conditioned(quantity, family, conditions)


def read_quantity(value: str, family: type[Distribution]) -> tuple[Quantity, dict[str, Any]]:
    """A spec's quantity, and apart from it the conditions that the spec names."""
    if value in domains(family):
        return _parameter(family, value), {}
    spec = parse(value)
    if spec.name == "stress_strength" and spec.name not in domains(family):
        return exceedance_from(spec, [family]), {}
    make = _maker(spec.name, family)
    # A keyword that is not one of the quantity's own arguments names a condition.
    accepted = inspect.signature(make).parameters
    keywords = {key: item for key, item in spec.kwargs.items() if key in accepted}
    conditions = {key: item for key, item in spec.kwargs.items() if key not in accepted}
    try:
        quantity = make(*spec.args, **keywords)
    except TypeError:
        raise SpecError(
            f"Cannot read the quantity {value!r}. Write {usage(spec.name, make)}, with no commas "
            "within numbers."
        ) from None
    if spec.name.lower() in _SYNONYMS and not quantity.parameter:  # keep the user's word for it
        quantity = attrs.evolve(quantity, name=re.sub(r"^\w+", spec.name, quantity.name))
    return within_support(quantity, family), conditions


def _maker(name: str, family: type[Distribution]) -> Maker:
    """Look a name up among the parameters, then the lives such as B10, then the named ones."""
    name = proper_name(family, name)
    if name in domains(family):
        return lambda: _parameter(family, name)
    if life := _B_LIFE.fullmatch(name):
        return _maker_of_life(name, float(life["percent"]) / 100)
    key = _SYNONYMS.get(name.lower(), name.lower())
    if key in NAMED:
        return NAMED[key]
    hint = suggestion(name, [*domains(family), *NAMED, "B10", "MTTF", "reliability"])
    raise SpecError(f"{family.name} has no parameter or quantity {name!r}. {hint}")


def _maker_of_life(name: str, share: float) -> Maker:
    def make(*, given: float | None = None) -> Quantity:
        life = quantile(share, given=given)
        return attrs.evolve(life, name=name if given is None else f"{name}(given={render(given)})")

    return make


@per_class  # quantities compare by their functions, and two for one parameter should be equal
def _parameter(family: type[Distribution], name: str) -> Quantity:
    domain = domains(family)[name]
    return Quantity(
        lambda member: getattr(member, name), name, domain.low, domain.high, parameter=name
    )


def conditioned(
    quantity: Quantity, family: type[Distribution], conditions: Mapping[str, object]
) -> Quantity:
    """A quantity under conditions. A parameter then means its value there, not at the reference."""
    if not conditions:
        return quantity
    conditioned_family = structure_of(family).given(conditions)
    keywords = as_keywords(structure_of(conditioned_family).given_conditions)
    if "(" in quantity.name:
        name = f"{quantity.name[:-1]}, {keywords})"
    else:
        name = f"{quantity}({keywords})"

    if parameter := quantity.parameter:
        probes = unchecked(conditioned_family, support_of(family).probes)
        if np.array_equal(_effective(probes)[parameter], probes.params[parameter]):
            return quantity  # the conditions leave this parameter alone
        quantity = attrs.evolve(quantity, function=lambda member: _effective(member)[parameter])

    def under_conditions(member: Distribution) -> Distribution:
        if type(member) is family:
            return unchecked(conditioned_family, member.params)
        return unchecked(structure_of(type(member)).given(conditions), member.params)

    return applied_to(quantity, under_conditions, name)


def _effective(member: Distribution) -> dict[str, Array]:
    return structure_of(type(member)).effective(member)


def canonical_name(quantity: Quantity) -> str:
    """One name for all the ways to write a quantity, such as B10 and quantile(0.1)."""
    if quantity.parameter:
        return quantity.parameter
    name, _, arguments = quantity.name.removesuffix(")").partition("(")
    share = share_of(name)
    if share is None:
        return f"{_SYNONYMS.get(name.lower(), name)}({arguments})"
    return f"quantile({share:.12g}, {arguments})" if arguments else f"quantile({share:.12g})"


def share_of(name: str) -> float | None:
    """The share failed by the life that a name such as B10 stands for; otherwise None."""
    name = name.strip()
    if life := _B_LIFE.fullmatch(name):
        return float(life["percent"]) / 100
    if spec := _PLAIN_QUANTILE.fullmatch(name):
        return float(spec["share"])
    return 0.5 if name.lower() == "median" else None


def usage(name: str, make: Maker) -> str:
    """How a quantity is written, such as "survival(t, given=...)"."""
    arguments = [
        f"{parameter.name}=..." if parameter.kind is parameter.KEYWORD_ONLY else parameter.name
        for parameter in inspect.signature(make).parameters.values()
    ]
    return f"{name}({', '.join(arguments)})" if arguments else name
