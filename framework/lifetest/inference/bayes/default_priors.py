"""The prior of a parameter that the user gave none.

It is proper and weak. It is centred by the parameter's unit and the sample's time scale, so that a
change of unit changes no answer.
"""

from collections.abc import Mapping

import attrs
import numpy as np

from lifetest.contracts.prior import Prior, with_fields
from lifetest.core.composer import likelihood_at
from lifetest.core.families.distribution import Distribution, domains, position
from lifetest.core.families.space import Space
from lifetest.core.families.traits import conditions_of, structure_of
from lifetest.core.families.units import dependent_units_of, space_for
from lifetest.core.records.batch import SampleBatch
from lifetest.core.specs.component import built_in
from lifetest.inference.fitting.search.grid import candidates
from lifetest.numerics.arrays import Array, pick

_LOG_SD = 3.0
"""The sd on the log scale: 95% of the mass lies within a factor of 360 of the centre."""

_COEFFICIENT_SD = 10.0
"""The sd of the change in log life over the range of a condition."""

_LINEAR_SD = 10
"""The sd of any other parameter that may be negative, in multiples of its typical size."""


def default_prior(
    family: type[Distribution], name: str, fixed: Mapping[str, float], samples: SampleBatch
) -> Prior:
    """Uniform on a bounded range, lognormal for a positive parameter, and otherwise normal."""
    domain = domains(family)[name]
    if domain.is_threshold:
        latest = samples.first_failure_or_end[:, None]
        return with_fields(built_in(Prior, "uniform", 0, 1), {"high": latest})
    if np.isfinite([domain.low, domain.high]).all():
        return built_in(Prior, "uniform", domain.low, domain.high)

    # The coefficients of a model are sized by the ranges of its conditions.
    structure = structure_of(family)
    if domain.low == -domain.high:
        size = structure.scales(samples).get(name)
        if size:
            return built_in(Prior, "normal", 0, _three_figures(_COEFFICIENT_SD * size))
    if domain.low == 0 and name in structure.time_powers():  # its log is a time
        size = structure.scales(samples)[name]
        return built_in(Prior, "lognormal", 0, _three_figures(_LOG_SD * size))

    is_positive = domain.low == 0 and domain.high == np.inf
    units = dependent_units_of(family)
    if not units:
        centre = _best_on_grid(family, name, fixed, samples)
        if is_positive:
            return _lognormal_about(centre)
        return _normal(centre, _LINEAR_SD * (1 + abs(centre)))

    unit = units[name]
    time_scale = samples.mean_life[:, None]
    if unit.by:
        # Its unit depends on another parameter, so the prior holds in the data's own `Frame`.
        time_scale = np.ones_like(time_scale)
    if is_positive:
        return _lognormal_about(unit.apply(1.0, time_scale))
    nearest_to_zero = np.clip(0.0, domain.low, domain.high)
    sd = _LOG_SD if unit.shift else _LINEAR_SD * unit.apply(1.0, time_scale)
    return _normal(unit.apply(nearest_to_zero, time_scale), sd)


def _normal(mean: Array | float, sd: Array | float) -> Prior:
    # A prior's constructor takes only numbers, so columns are put in afterwards.
    return with_fields(built_in(Prior, "normal", 0, 1), {"mu": mean, "sigma": sd})


def _lognormal_about(median: Array | float) -> Prior:
    return with_fields(built_in(Prior, "lognormal", 0, _LOG_SD), {"mu": np.log(median)})


def _three_figures(number: float) -> float:
    return float(f"{number:.3g}")


def _best_on_grid(
    family: type[Distribution], name: str, fixed: Mapping[str, float], samples: SampleBatch
) -> Array:
    """A column of rough estimates, for a family whose parameters have no simple units."""
    # With no failures the likelihood has no peak, so the last row is given one.
    failed = samples.failed.copy()
    failed[samples.failures == 0, -1] = 1
    with_failures = attrs.evolve(samples, failed=failed)
    if conditions_of(family):
        space = space_for(family, fixed, samples)
    else:
        space = Space.of(family, fixed, len(samples))
    rows = np.arange(len(samples))
    with np.errstate(all="ignore"):
        grid = space.values(candidates(space, with_failures, rows), rows)
    best = pick(grid, likelihood_at(family, grid, with_failures, rows).argmax(axis=1))
    return best[:, [position(family, name)]]
