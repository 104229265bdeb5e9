"""The errors of parameters that place the end of a support within a model.

Where such an end rests on failures, the curvature says nothing of those parameters. Their limits
come from the integrated likelihood, in the form that intervals/ends.py gives for other ends.
"""

from lifetest.core.families.distribution import position
from lifetest.core.quantities.parsing import as_quantity
from lifetest.core.quantities.quantity import Quantity
from lifetest.inference.fitting.estimates import Estimates
from lifetest.inference.fitting.intervals.integrated import IntegratedLikelihood
from lifetest.numerics.arrays import Array

_ONE_ERROR_EACH_WAY = (0.16, 0.84)  # the shares of a normal law below −1 and below 1


def shifted_inner_ends(
    integrated: IntegratedLikelihood, estimates: Estimates, level: float
) -> list[Array]:
    """The estimates with each parameter that inner ends determine at each of its two limits."""
    if not integrated.has_end_on_data.any():
        return []
    family = estimates.family
    shifted = []
    for name in integrated.problem.space.links:
        parameter = as_quantity(name, family)
        is_set = is_set_by_inner_ends(integrated, estimates, parameter)
        if not is_set.any():
            continue
        for limit in integrated.quantiles(parameter, [(1 - level) / 2, (1 + level) / 2]):
            values = estimates.values.copy()
            values[is_set, position(family, name)] = limit[is_set]
            shifted.append(values)
    return shifted


def is_set_by_inner_ends(
    integrated: IntegratedLikelihood, estimates: Estimates, quantity: Quantity
) -> Array:
    """Where the failures that a model's inner ends rest on determine a quantity.

    The curvature then misses its error: it gives under a tenth of the integrated likelihood's.
    """
    on_data = integrated.has_end_on_data
    if not on_data.any():
        return on_data
    low, high = integrated.quantiles(quantity, _ONE_ERROR_EACH_WAY)
    return on_data & (estimates.standard_error(quantity) < (high - low) / 20)
