"""From a name, a spec or a function to a quantity of a family."""

import inspect
import re
from collections.abc import Mapping
from typing import Any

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

_LIFE = re.compile(r"[BbLl](\d{1,2}(\.\d+)?)")
_ENGINEERS = {
    "mttf": "mean",
    "mtbf": "mean",
    "reliability": "survival",
    "r": "survival",
    "unreliability": "cdf",
}


def as_quantity(value: QuantityLike, family: type[Distribution]) -> Quantity:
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
    own = inspect.signature(make).parameters
    try:
        quantity = make(*spec.args, **{k: v for k, v in spec.kwargs.items() if k in own})
    except TypeError:
        raise SpecError(
            f"Cannot read the quantity {value!r}. Write {usage(spec.name, make)}, with no commas "
            "within numbers."
        ) from None
    if spec.name.lower() in _ENGINEERS and not quantity.parameter:
        quantity = attrs.evolve(quantity, name=re.sub(r"^\w+", spec.name, quantity.name))
    conditions = {key: item for key, item in spec.kwargs.items() if key not in own}
    return within_support(quantity, family), conditions


def identity_of(quantity: Quantity) -> str:
    """One name for all the ways to write a quantity, such as B10 and quantile(0.1)."""
    if quantity.parameter:
        return quantity.parameter
    name, _, rest = quantity.name.removesuffix(")").partition("(")
    if (share := share_of(name)) is not None:
        name, rest = "quantile", ", ".join(filter(None, [f"{share:.12g}", rest]))
    return f"{_ENGINEERS.get(name.lower(), name)}({rest})"


def usage(name: str, make: Any) -> str:
    own = inspect.signature(make).parameters.values()
    listed = ", ".join(p.name + "=..." * (p.kind is p.KEYWORD_ONLY) for p in own)
    return f"{name}({listed})" if own else name


def share_of(name: str) -> float | None:
    """The share failed by the life that a name such as B10 stands for; otherwise None."""
    if life := _LIFE.fullmatch(name.strip()):
        return float(life[1]) / 100
    found = re.fullmatch(r"quantile\((?:p=)?(0?\.\d+|\de-\d+)\)", name.strip())
    return float(found[1]) if found else 0.5 if name.strip().lower() == "median" else None


@per_class
def _parameter(family: type[Distribution], name: str) -> Quantity:
    low, high = domains(family)[name].low, domains(family)[name].high
    return Quantity(lambda member: getattr(member, name), name, low, high, parameter=name)


def _maker(name: str, family: type[Distribution]) -> Any:
    parameters, name = domains(family), proper_name(family, name)
    if name in parameters:
        return lambda: _parameter(family, name)
    if life := _LIFE.fullmatch(name):
        return lambda *, given=None: attrs.evolve(
            quantile(float(life[1]) / 100, given=given),
            name=name if given is None else f"{name}(given={render(given)})",
        )
    if found := NAMED.get(_ENGINEERS.get(name.lower(), name.lower())):
        return found
    hint = suggestion(name, [*parameters, *NAMED, "B10", "MTTF", "reliability"])
    raise SpecError(f"{family.name} has no parameter or quantity {name!r}. {hint}")


def conditioned(
    quantity: Quantity, family: type[Distribution], conditions: Mapping[str, Any]
) -> Quantity:
    """Under conditions. A parameter then means its value there, and not at the reference."""
    if not conditions:
        return quantity
    bound: Any = structure_of(family).given(conditions)
    keywords = as_keywords(structure_of(bound).given_conditions)
    name = (
        f"{quantity.name[:-1]}, {keywords})" if "(" in quantity.name else f"{quantity}({keywords})"
    )
    if parameter := quantity.parameter:
        probe = unchecked(bound, support_of(family).probes)
        if np.array_equal(structure_of(bound).effective(probe)[parameter], probe.params[parameter]):
            return quantity
        quantity = attrs.evolve(
            quantity, function=lambda m: structure_of(type(m)).effective(m)[parameter]
        )

    def change(member: Any) -> Any:
        is_plain = type(member) is family
        return unchecked(
            bound if is_plain else structure_of(type(member)).given(conditions), member.params
        )

    return applied_to(quantity, change, name)
