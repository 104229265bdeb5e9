"""From a `NamedQuantity`, which a plugin gives, to the `Quantity` that the framework works with."""

from __future__ import annotations

import contextlib
import numbers
from typing import Any

import attrs
import numpy as np

from lifetest.core.families.distribution import Distribution, members
from lifetest.core.formulas.support import support_of
from lifetest.core.quantities.quantity import Quantity
from lifetest.core.specs.component import (
    Component,
    arguments,
    base_of,
    check_declaration,
    per_class,
)
from lifetest.core.specs.lookup import names
from lifetest.errors import LifetestError, PluginError
from lifetest.numerics.arrays import Array

# `NamedQuantity` lies above this package, so an instance is known here as a `Component`.
KIND = "quantity"

_REAL = (float, numbers.Real)  # the first is the quicker to tell
_OPTIONAL = (
    "same_as",
    "low",
    "high",
    "is_a_time",
    "is_a_failure",
    "hazard_behind",
    "reach",
    "asked_at",
)


def quantity_of(named: Component, label: str | None = None) -> Quantity:
    """The quantity that a plugin describes, labelled by its spec unless `label` is given."""
    declared = {member: getattr(named, member) for member in _declared_by(type(named))}
    spec = named.spec
    other = _Answer(named, "same_as").call() if "same_as" in declared else None
    if other is not None:
        if not isinstance(other, base_of(KIND)) or other == named:
            raise PluginError(
                f"The same_as of the quantity {named} returned {other!r:.80}. It must return "
                "another quantity, such as lt.NamedQuantity.of('quantile(0.5)')."
            )
        return attrs.evolve(quantity_of(other), name=label or spec)

    is_a_probability = "hazard_behind" in declared
    low = declared.get("low", 0.0 if is_a_probability else -np.inf)
    high = declared.get("high", 1.0 if is_a_probability else np.inf)
    if not (isinstance(low, _REAL) and isinstance(high, _REAL) and float(low) < float(high)):
        raise PluginError(
            f"The quantity {named} has low = {low!r:.40} and high = {high!r:.40}. They must be "
            "numbers with low below high, such as low = 0 and high = math.inf."
        )

    reach = _Answer(named, "reach").call() if "reach" in declared else None
    if not isinstance(reach, Quantity | None):
        raise PluginError(
            f"The reach of the quantity {named} returned {reach!r:.80}. It must return a Quantity, "
            "such as lt.Quantity(function, low=0)."
        )

    hazard_behind = Quantity(_Answer(named, "hazard_behind"), low=0.0) if is_a_probability else None
    # A method's answer for a built-in must not pass for that of a user's namesake.
    is_namesake = names().built_in(KIND, named.name) not in (None, type(named))
    return Quantity(
        _Answer(named, "value"),
        label or spec,
        float(low),
        float(high),
        is_a_time=declared.get("is_a_time", False),
        hazard_behind=hazard_behind,
        reach=reach,
        is_a_failure=declared.get("is_a_failure", False),
        asked_at=declared.get("asked_at", 0.0),
        identity=f"own {spec}" if is_namesake else spec,
    )


@per_class  # each use of a quantity by name would otherwise check its class again
def _declared_by(component: type[Component]) -> list[str]:
    """The optional members that a class gives. A field of such a name is only an argument."""
    check_declaration(component)  # an instance need not have been registered
    base = base_of(KIND)
    fields = {field.name for field in arguments(component)}
    return [
        member
        for member in _OPTIONAL
        if member not in fields and getattr(component, member) is not getattr(base, member)
    ]


class _Answer:
    """One of a plugin's methods, with its faults put down to the plugin. It pickles."""

    def __init__(self, named: Component, method: str) -> None:
        self.named = named
        self.method = method
        self.__module__ = type(named).__module__  # a study sends that module to its workers

    def __call__(self, life: Distribution) -> Array | float:
        try:
            answer = self.call(life)
        except PluginError as error:
            # Searches try members so extreme that `math` raises, where NumPy would carry on.
            if _is_arithmetic(error.__cause__) and self._works_for(type(life)):
                return np.float64(np.nan)
            raise
        if isinstance(answer, _REAL):
            return np.float64(answer)
        if isinstance(answer, np.ndarray | np.generic) and answer.dtype.kind in "fiub":
            if any(getattr(value, "ndim", 0) for value in life.params.values()):  # many members
                return np.asarray(answer)
            if answer.size == 1:
                return np.float64(answer.item())
        raise PluginError(
            f"The {self.method} of the quantity {self.named} returned {answer!r:.80}. It must "
            "return one number for a distribution, such as life.ppf(0.9) / life.ppf(0.1)."
        )

    def call(self, *given: object) -> Any:
        try:
            return getattr(self.named, self.method)(*given)
        except LifetestError:
            raise
        except Exception as error:
            raise PluginError(
                f"The {self.method} of the quantity {self.named} raised "
                f"{type(error).__name__}: {error}"
            ) from error

    def _works_for(self, family: type[Distribution]) -> bool:
        """Whether it answers for some ordinary member."""
        probes = np.stack(np.broadcast_arrays(*support_of(family).probes.values()), axis=-1)
        for values in probes.reshape(-1, probes.shape[-1]):
            with contextlib.suppress(LifetestError):
                self.call(members(family, values))
                return True
        return False


def _is_arithmetic(error: BaseException | None) -> bool:
    if isinstance(error, ValueError):
        return str(error).startswith(("math domain error", "expected a"))  # before 3.14, and since
    return isinstance(error, ArithmeticError)
