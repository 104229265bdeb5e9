"""A result under given conditions, such as the stress at which a product is used.

Nothing is fitted again. `Under` turns each quantity into the same quantity under its conditions,
and asks the result for that.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import attrs
import numpy as np

from lifetest.contracts.loss import Loss
from lifetest.core.families.distribution import Distribution, domains, shape_of
from lifetest.core.families.traits import conditions_of, structure_of
from lifetest.core.formulas.support import support_of
from lifetest.core.models.contexts import as_keywords, describe
from lifetest.core.models.family import note_on_reference
from lifetest.core.quantities.named import BuiltIn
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
from lifetest.numerics.arrays import Array

__all__: list[str] = []  # published by the top-level package

_MOST_FACTORS = 12  # with more tested levels than this, a summary lists no acceleration factors


class Conditional(Inference[Value]):
    """A result that can be viewed under conditions."""

    __slots__ = ()

    @property
    def conditions(self) -> dict[str, Any]:
        """Those given to `under`, so none here."""
        return {}

    def under(self, **conditions: object) -> Under[Value]:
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


@attrs.frozen(eq=False, repr=False)
class Under(Inference[Value]):
    """A view of a result. Each method takes the same arguments as that of the result itself."""

    result: Any  # a fit, a bootstrap, a posterior or a batch, each with attributes of its own
    conditions: dict[str, Any]

    def __attrs_post_init__(self) -> None:
        # This refuses a condition that the model does not depend on.
        structure_of(self.result.family).given(self.conditions)

    @property
    def family(self) -> type[Distribution]:
        """The family under these conditions, as a class."""
        return structure_of(self.result.family).given(self.conditions)

    @property
    def sample(self) -> Sample:
        """The data."""
        return self._of_result("sample")

    @property
    def status(self) -> Any:
        """The status of the result itself."""
        return self.result.status

    @property
    def problems(self) -> list[str]:
        """Those of the result itself, and any doubts about these conditions."""
        return [*self.result.problems, *cautions_for(self, self.conditions)]

    @property
    def distribution(self) -> Distribution:
        """The fitted distribution under these conditions."""
        return unchecked(self.family, self._of_result("distribution").params)

    def estimate(self, quantity: QuantityLike, *args: object, **options: object) -> Value:
        """The result's `estimate`, under these conditions."""
        return self._of_result("estimate")(self.quantity(quantity), *args, **options)

    def interval(
        self, quantity: QuantityLike, *args: object, **options: object
    ) -> tuple[Value, Value]:
        """The result's `interval`, under these conditions."""
        return self._of_result("interval")(self.quantity(quantity), *args, **options)

    def bound(self, quantity: QuantityLike, *args: object, **options: object) -> Value:
        """The result's `bound`, under these conditions."""
        return self._of_result("bound")(self.quantity(quantity), *args, **options)

    def standard_error(self, quantity: QuantityLike, *args: object, **options: object) -> Value:
        """The result's `standard_error`, under these conditions."""
        return self._of_result("standard_error")(self.quantity(quantity), *args, **options)

    def limit(self, quantity: QuantityLike, *args: object, **options: object) -> Value:
        """The result's `limit`, under these conditions."""
        return self._of_result("limit")(self.quantity(quantity), *args, **options)

    def values(self, quantity: QuantityLike, *args: object, **options: object) -> Array:
        """The result's `values`, under these conditions."""
        return self._of_result("values")(self.quantity(quantity), *args, **options)

    def risk(self, quantity: QuantityLike, *args: object, **options: object) -> Value:
        """The result's `risk`, under these conditions."""
        return self._of_result("risk")(self.quantity(quantity), *args, **options)

    def mcse(self, quantity: QuantityLike, *args: object, **options: object) -> Value:
        """The result's `mcse`, under these conditions."""
        return self._of_result("mcse")(self.quantity(quantity), *args, **options)

    def exists(self, quantity: QuantityLike, *args: object, **options: object) -> Any:
        """The result's `exists`, under these conditions."""
        return self._of_result("exists")(self.quantity(quantity), *args, **options)

    def under(self, **conditions: object) -> Under[Value]:
        """Add further conditions, or change some."""
        use: Under[Value] = Under(self.result, self.conditions | conditions)
        warn_of_use(self, conditions)
        return use

    def quantity(self, quantity: QuantityLike) -> Quantity:
        """Turn a quantity under these conditions into a quantity of the result itself."""
        plain = quantity_for(self.result, quantity)
        return conditioned(plain, self.result.family, self.conditions)

    def acceleration(self, **test: object) -> Quantity:
        """The acceleration factor: life under these conditions over life under those of a test."""
        in_use = self.family
        in_test = self.under(**test).family

        def factor(member: Distribution) -> Array:
            log_ratio = _log_life_factor(in_use, member) - _log_life_factor(in_test, member)
            # A factor that depends on no parameter must still have a value for each member.
            return np.exp(log_ratio) + np.zeros(shape_of(member))

        return Quantity(factor, f"acceleration({as_keywords(tuple(test.items()))})", low=0.0)

    def summary(self, quantities: Quantities = (), *, at: Times = (), **options: object) -> Table:
        """The parameters here, acceleration factors, and quantities: by default B10 and median."""
        return self._table(partial(self.result.summary, **options), quantities, at)

    def bounds(
        self, quantities: Quantities = (), side: str = "lower", *, at: Times = (), **options: object
    ) -> Table:
        """Tabulate as `summary` does, with a one-sided limit in place of each interval."""
        return self._table(partial(self._of_result("bounds"), side=side, **options), quantities, at)

    def estimates(
        self, losses: Iterable[Loss | str], quantities: Quantities = (), *, at: Times = ()
    ) -> Table:
        """Tabulate a posterior's estimates under several losses, under these conditions."""
        return self._table(partial(self._of_result("estimates"), losses), quantities, at)

    def listed(self, quantities: Quantities, at: Times) -> list[Quantity]:
        """The rows of a summary, after the parameters."""
        others = one_or_many(quantities)
        parameter_count = len(domains(self.result.family))
        at_times = rows_for(self.result, (), at)[parameter_count:]
        asked: list[QuantityLike] = [*at_times, *others]
        if not asked:
            asked = [BuiltIn("B10"), BuiltIn("median")]
        return [*self._acceleration_factors(), *map(self.quantity, asked)]

    def to_dict(self) -> dict[str, Any]:
        """A document of the conditions."""
        conditions = {name: render(value) for name, value in self.conditions.items()}
        return document("under", conditions=conditions)

    def __repr__(self) -> str:
        unclosed = repr(self.result)[:-1]
        return f"{unclosed}{describe(tuple(self.conditions.items()))}>"

    @property
    def _first_sample(self) -> Sample:
        return self.result._first_sample

    @property
    def _uncertainty(self) -> Uncertainty | None:
        return self.result._uncertainty

    def _joinable(self) -> Joinable:
        return self.result._joinable()

    def _of_result(self, name: str) -> Any:
        """A method or a property of the result itself, if results of its kind have it."""
        if not hasattr(type(self.result), name):
            raise SpecError(f"A {type(self.result).__name__} has no {name}. Use its summary.")
        return getattr(self.result, name)

    def _table(
        self, tabulate: Callable[[AllRows], Table], quantities: Quantities, at: Times
    ) -> Table:
        """One of the result's own tables, with rows and a note for these conditions."""
        family = self.result.family
        others = [quantity for quantity in self.listed(quantities, at) if not quantity.parameter]
        reference_note = note_on_reference(family)
        note = reference_note
        try:
            parameters = [attrs.evolve(self.quantity(name), name=name) for name in domains(family)]
        except SpecError:  # as under a profile, they exist only at the reference
            parameters = rows_for(self.result, (), ())
        else:
            if self.conditions:
                note = f"The parameters are those{describe(tuple(self.conditions.items()))}."
        table = tabulate(AllRows([*parameters, *others]))
        # The result's own note says that the parameters are those at the reference.
        notes = [note if text == reference_note else text for text in table.notes]
        if reference_note:
            notes.append(note)
        return attrs.evolve(table, notes=dict.fromkeys(notes))  # each only once

    def _acceleration_factors(self) -> list[Quantity]:
        """One for each tested level at which life differs from that under these conditions."""
        family = self.result.family
        names = conditions_of(family)
        groups = groups_of(self._first_sample, names) if names else []
        tests = [conditions for conditions, _ in groups]
        if len(tests) > _MOST_FACTORS:
            return []
        # Under a stress that changes, no one factor relates the lives.
        if any(_is_profile(value) for test in (*tests, self.conditions) for value in test.values()):
            return []
        probe = unchecked(family, support_of(family).probes)
        factors = [self.acceleration(**test) for test in tests]
        with np.errstate(all="ignore"):
            return [factor for factor in factors if (factor(probe) != 1).any()]


def _log_life_factor(family: type[Distribution], member: Distribution) -> Array:
    """The log of the factor by which a family's conditions multiply a member's life."""
    return structure_of(family).log_life_factor(unchecked(family, member.params))


def _is_profile(value: object) -> bool:
    """Whether a condition changes with time. A list, as of causes, is no such condition."""
    if isinstance(value, Profile) or np.isscalar(value):
        return isinstance(as_condition(value), Profile)
    return False


def view_of(result: object, asker: str, *, is_of_own_units: bool = False) -> Under[Any]:
    """Any result as a view, with no conditions if it has none.

    `asker` is the subject of a refusal, such as "A table of lives". With `is_of_own_units`, it
    concerns the units that were tested, and so conditions are refused.
    """
    if not isinstance(result, Conditional | Under):
        raise SpecError(f"{asker} needs a fit or a posterior, not {type(result).__name__}.")
    if is_of_own_units and result.conditions:
        raise SpecError(f"{asker} is of units that keep their own conditions. Leave out under.")
    return result.under()
