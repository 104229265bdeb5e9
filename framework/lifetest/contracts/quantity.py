"""Quantities: any function of a distribution, with the range that it lives in."""

import contextlib
import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import attrs
import numpy as np

from lifetest.contracts.distribution import Distribution, domains, members, position
from lifetest.errors import SpecError, suggestion
from lifetest.formulas.support import support_of
from lifetest.numerics.arrays import Array
from lifetest.specs.settings import as_number, as_probability
from lifetest.specs.spec import parse, render


@attrs.frozen
class Quantity:
    """A function of a distribution. Its range keeps intervals inside what is possible."""

    function: Callable[[Any], Any] = attrs.field(repr=False)
    name: str = "quantity"
    low: float = -math.inf
    high: float = math.inf
    parameter: str | None = attrs.field(default=None, kw_only=True, repr=False)
    _is_a_time: bool = attrs.field(default=False, kw_only=True, repr=False)
    _hazard_behind: "Quantity | None" = attrs.field(default=None, kw_only=True, repr=False)
    _asked_at: float = attrs.field(default=0.0, kw_only=True, repr=False)

    def __call__(self, distribution: Distribution) -> Any:
        return self.function(distribution)

    def __str__(self) -> str:
        return self.name

    def at(self, family: type[Distribution], values: Array) -> Array:
        """The quantity at each set of parameters along the last axis; NaN where one is NaN."""
        if self.parameter:
            return values[..., position(family, self.parameter)]
        known = ~np.isnan(values).any(axis=-1)
        if known.all():
            return self._each(family, values)
        result = np.full(known.shape, np.nan)
        if known.any():
            result[known] = self._each(family, values[known])
        return result

    def _each(self, family: type[Distribution], values: Array) -> Array:
        shape = values.shape[:-1]
        flat = values.reshape(-1, values.shape[-1])
        with np.errstate(all="ignore"):
            # A function written for scalars, with `math` or `if`, is called member by member.
            # The extra axis exposes one that broadcasts by accident.
            with contextlib.suppress(TypeError, ValueError):
                result = np.asarray(self.function(members(family, flat[None])), dtype=float)
                if result.shape == (1, len(flat)):
                    return result.reshape(shape)
            singles = [self.function(members(family, row)) for row in flat]
        if np.size(singles[0]) != 1 or singles[0] is None:
            raise SpecError(f"{self.name} must give one number for a distribution.")
        return np.array(singles, dtype=float).reshape(shape)


QuantityLike: TypeAlias = Quantity | str | Callable[[Any], Any]


class Working(NamedTuple):
    """The quantity whose interval is worked out, and the way back to the one that was asked for."""

    quantity: Quantity
    back: Callable[[Array], Array]
    direction: int


def working_scale(quantity: Quantity) -> Working:
    """A probability of surviving works on H, which does not round to 0 or 1 and is nearly normal in
    its log."""
    if quantity._hazard_behind is None:
        return Working(quantity, lambda values: values, 1)
    return Working(quantity._hazard_behind, lambda cumulative: np.exp(-cumulative), -1)


def survival(t: float) -> Quantity:
    """S(t), the probability of surviving past t."""
    t = as_number("The time in survival(t)", t)
    behind = Quantity(lambda member: member.cumulative_hazard(t), low=0.0)
    name = f"survival({render(t)})"
    return Quantity(lambda member: member.sf(t), name, 0.0, 1.0, hazard_behind=behind, asked_at=t)


def hazard(t: float) -> Quantity:
    """h(t), the failure rate at t."""
    t = as_number("The time in hazard(t)", t)
    return Quantity(lambda member: member.hazard(t), f"hazard({render(t)})", 0.0, asked_at=t)


def quantile(p: float) -> Quantity:
    """The time by which a share p has failed; `quantile(0.1)` is the B10 life."""
    p = as_probability("p in quantile(p)", p)
    return Quantity(lambda member: member.ppf(p), f"quantile({render(p)})", 0.0, is_a_time=True)


def _mean() -> Quantity:
    return Quantity(lambda member: member.mean(), "mean", 0.0, is_a_time=True)


_NAMED: dict[str, Callable[..., Quantity]] = {
    "survival": survival,
    "hazard": hazard,
    "quantile": quantile,
    "mean": _mean,
}


def as_quantity(value: QuantityLike, family: type[Distribution]) -> Quantity:
    """A quantity of a family. One that is a time takes the family's support as its range."""
    quantity, (low, high) = _meant_by(value, family), support_of(family).hull
    if quantity._asked_at < 0 <= low:
        raise SpecError(f"The time in {quantity} must be at least 0 for {family.name}.")
    if quantity._is_a_time and (low, high) != (quantity.low, quantity.high):
        return attrs.evolve(quantity, low=low, high=high)
    return quantity


def _meant_by(value: QuantityLike, family: type[Distribution]) -> Quantity:
    if isinstance(value, Quantity):
        return value
    if callable(value):
        return Quantity(value, getattr(value, "__name__", "quantity").strip("<>"))
    if not isinstance(value, str):
        raise SpecError(f"A quantity is a parameter's name, a spec or a function, not {value!r}.")
    parameters = domains(family)
    if (name := value.strip()) in parameters:
        domain = parameters[name]
        return Quantity(lambda m: getattr(m, name), name, domain.low, domain.high, parameter=name)
    if life := re.fullmatch(r"[Bb](\d{1,2}(\.\d+)?)", name):
        return attrs.evolve(quantile(float(life[1]) / 100), name=name)
    spec = parse(value)
    if spec.name.lower() not in _NAMED:
        hint = suggestion(spec.name, [*parameters, *_NAMED])
        raise SpecError(f"{family.name} has no parameter or quantity {spec.name!r}. {hint}")
    try:
        return _NAMED[spec.name.lower()](*spec.args, **spec.kwargs)
    except TypeError:
        raise SpecError(
            f"Cannot read the quantity {value!r}. "
            "Write survival(t), hazard(t), quantile(p) or mean."
        ) from None
