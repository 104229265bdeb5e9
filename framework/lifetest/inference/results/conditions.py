"""A result under given conditions."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import attrs
import numpy as np

from lifetest.core.families.distribution import Distribution, domains, shape_of
from lifetest.core.families.traits import conditions_of, structure_of
from lifetest.core.formulas.support import support_of
from lifetest.core.models.contexts import as_keywords, describe
from lifetest.core.models.family import note_on_reference
from lifetest.core.quantities.parsing import conditioned
from lifetest.core.quantities.quantity import Quantity, QuantityLike
from lifetest.core.records.profiles import Profile, as_condition
from lifetest.core.records.sample import Sample, groups_of
from lifetest.core.specs.parameters import unchecked
from lifetest.core.specs.spec import render
from lifetest.core.tables.table import Table
from lifetest.errors import SpecError
from lifetest.inference.results.documents import document
from lifetest.inference.results.protocol import (
    AllRows,
    Inference,
    Quantities,
    Times,
    Value,
    cautions_for,
    one_or_many,
    quantity_for,
    rows_for,
    warn_of_use,
)
from lifetest.inference.results.uncertainty import Joinable, Uncertainty

__all__: list[str] = []  # published by the top-level package

_MOST_FACTORS = 12


class Conditional(Inference[Value]):
    __slots__ = ()

    @property
    def conditions(self) -> dict[str, Any]:
        """Those given to `under`, so none here."""
        return {}

    def under(self, **conditions: Any) -> Under[Value]:
        """View this result for units under given conditions.

        Parameters
        ----------
        **conditions
            A number, a label or a profile for each condition. With causes, ``without=`` removes
            some of them, and ``cause=`` leaves only some.

        Returns
        -------
        Under
            It has the same `estimate`, `interval`, `bound` and `summary`.

        Raises
        ------
        SpecError
            If the model does not depend on such a condition.

        Warns
        -----
        LifetestWarning
            If a condition lies far outside the tested range.

        Examples
        --------
        >>> data = lt.Sample([900, 1400, 200, 310], conditions={"volts": [10, 10, 20, 20]})
        >>> fit = lt.fit(data, "accelerated(exponential, volts=power)")
        >>> round(fit.under(volts=5).estimate("mean"))
        5186
        """
        use: Under[Value] = Under(self, conditions)
        warn_of_use(self, conditions)
        return use


def _of_a_quantity(name: str) -> Callable[..., Any]:
    def method(self: Under[Any], quantity: QuantityLike, *args: Any, **options: Any) -> Any:
        return self._method(name)(self.quantity(quantity), *args, **options)

    method.__name__, method.__doc__ = name, f"The result's `{name}`, under these conditions."
    return method


@attrs.frozen(eq=False, repr=False)
class Under(Inference[Value]):
    """A view of a result. Each method takes the same arguments as that of the result itself."""

    result: Any
    conditions: dict[str, Any]

    estimate, interval, bound = map(_of_a_quantity, ("estimate", "interval", "bound"))
    standard_error, limit, values = map(_of_a_quantity, ("standard_error", "limit", "values"))
    risk, mcse, exists = map(_of_a_quantity, ("risk", "mcse", "exists"))

    def __attrs_post_init__(self) -> None:
        structure_of(self.result.family).given(self.conditions)

    @property
    def family(self) -> type[Distribution]:
        """The family under these conditions, as a class."""
        return structure_of(self.result.family).given(self.conditions)

    @property
    def sample(self) -> Sample:
        """The data."""
        return self._method("sample")

    @property
    def status(self) -> Any:
        """The status of the result itself."""
        return self.result.status

    @property
    def problems(self) -> list[str]:
        return [*self.result.problems, *cautions_for(self, self.conditions)]

    @property
    def distribution(self) -> Distribution:
        """The fitted distribution under these conditions."""
        return unchecked(self.family, self._method("distribution").params)

    def under(self, **conditions: Any) -> Under[Value]:
        """Add further conditions, or change some."""
        use: Under[Value] = Under(self.result, self.conditions | conditions)
        warn_of_use(self, conditions)
        return use

    def quantity(self, quantity: QuantityLike) -> Quantity:
        """As a quantity of the result itself."""
        family = self.result.family
        return conditioned(quantity_for(self.result, quantity), family, self.conditions)

    def acceleration(self, **test: Any) -> Quantity:
        """The acceleration factor: life under these conditions over life under those of a test."""
        use, tested = self.family, self.under(**test).family

        def factor(member: Distribution) -> Any:
            here, there = (
                structure_of(f).log_life_factor(unchecked(f, member.params)) for f in (use, tested)
            )
            return np.exp(here - there) + np.zeros(shape_of(member))

        return Quantity(factor, f"acceleration({as_keywords(tuple(test.items()))})", 0.0)

    def summary(self, quantities: Quantities = (), *, at: Times = (), **options: Any) -> Table:
        """The parameters here, acceleration factors, and quantities: by default B10 and median."""
        return self._table(partial(self.result.summary, **options), quantities, at)

    def bounds(
        self, quantities: Quantities = (), side: str = "lower", *, at: Times = (), **options: Any
    ) -> Table:
        """Tabulate as `summary` does, with a one-sided limit in place of each interval."""
        return self._table(partial(self._method("bounds"), side=side, **options), quantities, at)

    def estimates(self, losses: Any, quantities: Quantities = (), *, at: Times = ()) -> Table:
        """Tabulate a posterior's estimates under several losses, under these conditions."""
        return self._table(partial(self._method("estimates"), losses), quantities, at)

    def listed(self, quantities: Any, at: Any) -> list[Quantity]:
        """The rows of a summary, after the parameters."""
        family = self.result.family
        others = one_or_many(quantities)
        timed = rows_for(self.result, (), at)[len(domains(family)) :]
        return [*self._factors(), *map(self.quantity, [*timed, *others] or ["B10", "median"])]

    def to_dict(self) -> dict[str, Any]:
        return document("under", conditions={k: render(v) for k, v in self.conditions.items()})

    def __repr__(self) -> str:
        return f"{repr(self.result)[:-1]}{describe(tuple(self.conditions.items()))}>"

    @property
    def _first_sample(self) -> Sample:
        return self.result._first_sample

    @property
    def _uncertainty(self) -> Uncertainty | None:
        return self.result._uncertainty

    def _joinable(self) -> Joinable:
        return self.result._joinable()

    def _method(self, name: str) -> Any:
        if not hasattr(type(self.result), name):
            raise SpecError(f"A {type(self.result).__name__} has no {name}. Use its summary.")
        return getattr(self.result, name)

    def _table(self, tabulate: Callable[[AllRows], Table], quantities: Any, at: Any) -> Table:
        family, where = self.result.family, describe(tuple(self.conditions.items()))
        others = [quantity for quantity in self.listed(quantities, at) if not quantity.parameter]
        note = at_reference = note_on_reference(family)
        try:
            parameters = [attrs.evolve(self.quantity(name), name=name) for name in domains(family)]
            note = f"The parameters are those{where}." if self.conditions else note
        except SpecError:  # as under a profile, they exist only at the reference
            parameters = rows_for(self.result, (), ())
        table = tabulate(AllRows([*parameters, *others]))
        notes = [note if own == at_reference else own for own in table.notes]
        return attrs.evolve(table, notes=dict.fromkeys([*notes, *[note] * bool(at_reference)]))

    def _factors(self) -> list[Quantity]:
        sample = self._first_sample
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


def view_of(result: Any, asker: str, *, is_of_own_units: bool = False) -> Under[Any]:
    """Any result as a view, with no conditions if it has none."""
    if not isinstance(result, Conditional | Under):
        raise SpecError(f"{asker} needs a fit or a posterior, not {type(result).__name__}.")
    if is_of_own_units and result.conditions:
        raise SpecError(f"{asker} is of units that keep their own conditions. Leave out under.")
    return result.under()
