"""The contract of a quantity that has a name."""

from __future__ import annotations

import math
from typing import Any, ClassVar

from lifetest.core.families.causes import incidence_by
from lifetest.core.families.distribution import Distribution
from lifetest.core.families.traits import causes_of
from lifetest.core.models.contexts import known_cause
from lifetest.core.quantities import moments
from lifetest.core.quantities.quantity import Quantity
from lifetest.core.specs.component import Component, arguments
from lifetest.errors import PluginError
from lifetest.numerics.arrays import Array


class NamedQuantity(Component):
    """The base class of quantities that can be asked for by name, as in "spread(0.1)".

    Give `value`, and declare any arguments as fields. Everything else is optional.
    In an alias such as "B#", the # stands for the first argument, so that "B10" is a name.

    Attributes
    ----------
    low, high : float
        The ends of its range, which keep its intervals inside what is possible. A field of either
        name is only an argument.
    is_a_time : bool
        Whether it is an age within the support of any family. The support is then its range.
    is_a_failure : bool
        Whether it is 1 − exp(−H), and not exp(−H), of its `hazard_behind`.
    example_truth : str
        The distribution to check it on.

    Examples
    --------
    >>> import attrs
    >>> @attrs.frozen
    ... class Spread(lt.NamedQuantity):
    ...     name = "spread"
    ...     low = 1
    ...     p: float = lt.number(low=0, high=0.5)
    ...
    ...     def value(self, life):
    ...         return life.ppf(1 - self.p) / life.ppf(self.p)
    >>> round(lt.fit(lt.dataset("aircon"), "weibull").estimate(Spread(0.1)), 1)
    37.1
    """

    __slots__ = ()
    kind = "quantity"

    low: ClassVar[float] = -math.inf
    high: ClassVar[float] = math.inf
    is_a_time: ClassVar[bool] = False
    is_a_failure: ClassVar[bool] = False
    example_truth: ClassVar[str] = "weibull(1.5, 2)"

    # `life` is `Any` in these, so that they may read parameters that only one family has.

    def value(self, life: Any) -> Array | float:
        """Compute the quantity of a distribution.

        The parameters of `life` may be arrays. If that fails, it is given one member at a time.
        """
        other = self.same_as()
        if other is None:
            raise NotImplementedError
        return other.value(life)

    def same_as(self) -> NamedQuantity | None:
        """Give, in place of all else, the quantity that this is another name for."""
        return None

    def hazard_behind(self, life: Any) -> Array | float:
        """Compute H, for a probability of any family that is exp(−H) or its complement.

        Limits are then worked out for H, which does not round to 0 or 1.
        """
        raise NotImplementedError

    def reach(self) -> Quantity | None:
        """Give a smooth `Quantity` that is at most 1 where this one is infinite.

        The upper limit is then infinite if the data allow a reach of 1.
        """
        return None

    @property
    def asked_at(self) -> float:
        """The time among its arguments. A negative one is refused unless lives may be negative."""
        return 0.0

    # Integrals for `value` to use. They allow for heavy tails, gaps and corners.

    @staticmethod
    def moment_of(
        life: Distribution, power: int, about: Array | float = 0.0, given: float | None = None
    ) -> Array:
        """Compute the mean of (T − about)^power, over all units or those that reach age `given`."""
        spent = 0.0 if given is None else life.cumulative_hazard(given)
        return moments.moment_of(life, about, power, spent)

    @staticmethod
    def entropy_of(life: Distribution) -> Array:
        """Compute the mean of −log f(T), which is NaN if some units never fail."""
        return moments.entropy_of(life)

    @staticmethod
    def incidence_of(life: Distribution, cause: str | float, t: float) -> Array:
        """Compute the chance of failing of a cause by t, while the other causes act too."""
        return incidence_by(life, known_cause(cause, causes_of(type(life))), t)

    @property
    def spec(self) -> str:
        """Its label in tables. The first argument needs no name, as in "survival(3, given=2)"."""
        written = super().spec
        first = next((field for field in arguments(type(self)) if not field.kw_only), None)
        if first and written.startswith(f"{self.name}({first.alias}="):
            return written.replace(f"({first.alias}=", "(", 1)
        return written

    def __call__(self, life: Distribution) -> Array | float:
        return self.value(life)

    @classmethod
    def _check_declaration(cls) -> None:
        gives_neither = cls.value is NamedQuantity.value and cls.same_as is NamedQuantity.same_as
        if gives_neither or not callable(cls.value):
            raise PluginError(
                f"{cls.__name__} is a quantity, so it must define the method value(self, life)."
            )
