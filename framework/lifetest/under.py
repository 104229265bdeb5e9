"""A result under given conditions."""

from collections.abc import Iterable
from typing import Any

import attrs
import numpy as np

from lifetest.contracts.composite import conditions_of, family_under
from lifetest.contracts.distribution import Distribution, domains, shape_of
from lifetest.contracts.models.contexts import as_keywords
from lifetest.contracts.quantities.parsing import as_quantity, conditioned
from lifetest.contracts.quantities.quantity import Quantity, QuantityLike
from lifetest.formulas.support import support_of
from lifetest.records.profiles import Profile, as_condition
from lifetest.records.sample import groups_of
from lifetest.results import Result, document, listed_quantities, one_or_many
from lifetest.specs.parameters import unchecked
from lifetest.specs.spec import render
from lifetest.table import Table

__all__: list[str] = []  # published by the top-level package

_MOST_FACTORS = 12


class Conditional:
    __slots__ = ()

    def under(self, **conditions: Any) -> "Under":
        """This result for units under given conditions or profiles.

        With causes, `without=` removes some of them, and `cause=` leaves only some.
        """
        return Under(self, conditions)


@attrs.frozen(eq=False, repr=False)
class Under(Result):
    """Each method takes the same arguments as that of the result itself."""

    result: Any
    conditions: dict[str, Any]

    def __attrs_post_init__(self) -> None:
        family_under(self.result.family, self.conditions)

    @property
    def family(self) -> type[Distribution]:
        return family_under(self.result.family, self.conditions)

    @property
    def distribution(self) -> Distribution:
        return unchecked(self.family, self.result.distribution.params)

    def under(self, **conditions: Any) -> "Under":
        return Under(self.result, self.conditions | conditions)

    def quantity(self, quantity: QuantityLike) -> Quantity:
        """As a quantity of the result itself."""
        family = self.result.family
        return conditioned(as_quantity(quantity, family), family, self.conditions)

    def acceleration(self, **test: Any) -> Quantity:
        """The acceleration factor: life under these conditions over life under those of a test."""
        use, tested = self.family, self.under(**test).family

        def factor(member: Distribution) -> Any:
            here, there = (f.log_life_factor(unchecked(f, member.params)) for f in (use, tested))  # type: ignore[attr-defined]
            return np.exp(here - there) + np.zeros(shape_of(member))

        return Quantity(factor, f"acceleration({as_keywords(tuple(test.items()))})", 0.0)

    def estimate(self, quantity: QuantityLike, *args: Any, **options: Any) -> Any:
        return self.result.estimate(self.quantity(quantity), *args, **options)

    def interval(self, quantity: QuantityLike, *args: Any, **options: Any) -> Any:
        return self.result.interval(self.quantity(quantity), *args, **options)

    def bound(self, quantity: QuantityLike, *args: Any, **options: Any) -> Any:
        return self.result.bound(self.quantity(quantity), *args, **options)

    def risk(self, quantity: QuantityLike, *args: Any, **options: Any) -> Any:
        return self.result.risk(self.quantity(quantity), *args, **options)

    def standard_error(self, quantity: QuantityLike) -> Any:
        return self.result.standard_error(self.quantity(quantity))

    def limit(self, quantity: QuantityLike) -> Any:
        return self.result.limit(self.quantity(quantity))

    def values(self, quantity: QuantityLike) -> Any:
        return self.result.values(self.quantity(quantity))

    def mcse(self, quantity: QuantityLike) -> Any:
        return self.result.mcse(self.quantity(quantity))

    def summary(
        self,
        quantities: Iterable[QuantityLike] | QuantityLike = (),
        *,
        at: Iterable[float] | float = (),
        **options: Any,
    ) -> Table:
        """The parameters, acceleration factors, and quantities: by default B10 and the median."""
        return self.result.summary(self.listed(quantities, at), **options)

    def bounds(
        self,
        quantities: Iterable[QuantityLike] | QuantityLike = (),
        side: str = "lower",
        *,
        at: Iterable[float] | float = (),
        **options: Any,
    ) -> Table:
        return self.result.bounds(self.listed(quantities, at), side, **options)

    def listed(self, quantities: Any, at: Any) -> list[Quantity]:
        """The rows of a summary, after the parameters."""
        family = self.result.family
        others = one_or_many(quantities)
        timed = listed_quantities(family, (), at)[len(domains(family)) :]
        return [*self._factors(), *map(self.quantity, [*timed, *others] or ["B10", "median"])]

    def to_dict(self) -> dict[str, Any]:
        return document("under", conditions={k: render(v) for k, v in self.conditions.items()})

    def __repr__(self) -> str:
        return f"{repr(self.result)[:-1]} under {as_keywords(tuple(self.conditions.items()))}>"

    def _factors(self) -> list[Quantity]:
        sample = getattr(self.result, "fit", self.result).sample
        names = conditions_of(self.result.family)
        tests = [own for own, _ in groups_of(sample, names)] if names else []
        values = [v for test in (*tests, self.conditions) for v in test.values()]
        if len(tests) > _MOST_FACTORS or any(
            isinstance(as_condition(v), Profile)
            for v in values
            if np.isscalar(v) or isinstance(v, Profile)
        ):
            return []
        probe = unchecked(self.result.family, support_of(self.result.family).probes)
        factors = [self.acceleration(**test) for test in tests]
        with np.errstate(all="ignore"):
            return [factor for factor in factors if (factor(probe) != 1).any()]
