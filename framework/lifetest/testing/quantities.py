"""Checks of a quantity that has a name, on members near its `example_truth`."""

from collections.abc import Callable

import numpy as np

from lifetest.contracts.quantity import NamedQuantity
from lifetest.core.families.distribution import Distribution, domains, members, values_of
from lifetest.core.formulas.support import is_allowed
from lifetest.core.quantities.parsing import as_quantity
from lifetest.core.quantities.quantity import Quantity, reach_of, working_scale
from lifetest.numerics.arrays import Array
from lifetest.testing.expect import agree, require

_MEMBERS = 24
_SPREAD = 0.5  # of their parameters, on the log or logit scale
_ROUNDING = 1e-9  # by which a value may overstep its range


def the_truth_has_a_finite_value(named: NamedQuantity) -> None:
    truth = Distribution.of(named.example_truth)
    value = as_quantity(named, type(truth))(truth)
    require(
        np.isfinite(value),
        f"value is {value} for {truth}. If that is right, give the class another example_truth.",
    )


def many_members_agree_with_each_alone(named: NamedQuantity) -> None:
    quantity, family, values = _trial(named)
    # Two or three members can line up by accident with a list of times or shares.
    for size in (2, 3, _MEMBERS):
        together = quantity.at(family, values[:size])
        alone = _each_alone(quantity, family, values[:size])
        is_defined = ~(np.isnan(together) & np.isnan(alone))
        agree(together[is_defined], alone[is_defined], "value among many", "one alone", 1e-6)


def values_lie_within_the_range(named: NamedQuantity) -> None:
    quantity, family, values = _trial(named)
    for row, value in zip(values, _each_alone(quantity, family, values), strict=True):
        require(
            not (value < quantity.low - _ROUNDING or value > quantity.high + _ROUNDING),
            f"value is {value:.7g} for {members(family, row)}, but its range is from "
            f"{quantity.low:g} to {quantity.high:g}.",
        )


def the_optional_methods_agree_with_value(named: NamedQuantity) -> None:
    quantity, family, values = _trial(named)
    value = np.array([named.value(members(family, row)) for row in values], dtype=float).ravel()
    is_defined = ~np.isnan(value)
    value = value[is_defined]
    values = values[is_defined]
    agree(value, _each_alone(quantity, family, values), "value", "same_as", 1e-6)

    working, back, _ = working_scale(quantity)
    implied = back(_each_alone(working, family, values))
    agree(value, implied, "value", "hazard_behind, with is_a_failure as it is set,", 1e-6, 1e-12)

    if reach := reach_of(quantity):
        is_beyond_reach = _each_alone(reach, family, values) <= 1
        require(np.isinf(value[is_beyond_reach]), "reach is at most 1 where value is finite.")


def _trial(named: NamedQuantity) -> tuple[Quantity, type[Distribution], Array]:
    """The quantity, a family, and the parameters (members, parameters) to try it at."""
    truth = Distribution.of(named.example_truth)
    family = type(truth)
    rng = np.random.default_rng(0)
    values = np.tile(values_of(truth).astype(float), (_MEMBERS, 1))
    for column, domain in zip(values.T, domains(family).values(), strict=True):
        if not domain.is_whole:
            shifts = rng.normal(scale=_SPREAD, size=_MEMBERS - 1)
            column[1:] = domain.link.from_line(domain.link.to_line(column[1:]) + shifts)
    allowed = [bool(is_allowed(family, members(family, row).params)) for row in values]
    return as_quantity(named, family), family, values[allowed]


def _each_alone(quantity: Quantity, family: type[Distribution], values: Array) -> Array:
    return np.array([quantity(members(family, row)) for row in values])


CHECKS: list[Callable[[NamedQuantity], None]] = [
    the_truth_has_a_finite_value,
    many_members_agree_with_each_alone,
    values_lie_within_the_range,
    the_optional_methods_agree_with_value,
]
