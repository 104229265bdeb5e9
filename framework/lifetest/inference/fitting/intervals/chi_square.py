"""χ² limits, for a family whose one free parameter multiplies the hazard (Epstein, 1960).

The sum of H over all units then has a gamma law if the test ends at a failure. If it ends on the
clock, the standards add two degrees of freedom to the limit on the side of more failures.
"""

import numpy as np
from scipy.special import gammaincinv

from lifetest.core.families.distribution import Distribution, hazards_at, members, values_of
from lifetest.core.families.members import by_row
from lifetest.core.families.traits import causes_of, structure_of
from lifetest.core.formulas.support import support_of
from lifetest.core.quantities.quantity import Quantity
from lifetest.core.records.batch import SampleBatch
from lifetest.core.specs.component import per_formula
from lifetest.core.specs.parameters import unchecked
from lifetest.errors import NoEstimateError
from lifetest.inference.fitting.intervals.delta import in_order_for
from lifetest.inference.fitting.problem import Problem
from lifetest.inference.fitting.search.grid import grid_centre
from lifetest.numerics.arrays import Array
from lifetest.numerics.roots import solve_increasing

# These are distances in the free parameter's coordinate, which is usually its log.
_REACH = 690.0  # exp overflows soon after
_STRIDE = 100  # between the points that show whether a quantity has settled


def proportional_parameter(problem: Problem) -> str | None:
    """The only free parameter, if it does nothing but multiply the hazard."""
    if problem.space.dimension != 1 or not problem.is_regular or causes_of(problem.family):
        return None
    if not _is_proportional(problem.family, tuple(problem.fixed.items())):
        return None
    return next(iter(problem.space.links))


@per_formula  # every χ² or exact interval asks, and probing adds 3% to one of an exponential
def _is_proportional(family: type[Distribution], held: tuple[tuple[str, float], ...]) -> bool:
    """Whether some members' cumulative hazards differ, by ratios that do not change with time."""
    family = structure_of(family).at_reference()
    probes = values_of(unchecked(family, support_of(family).probes | dict(held)))
    with np.errstate(all="ignore"):
        times = members(family, probes[0, 0]).inverse_cumulative_hazard(np.array([0.1, 0.7, 2.0]))
        _, cumulative = hazards_at(members(family, probes), times)  # (members, times)
        log_ratios = np.log(cumulative / cumulative[0])
    is_constant = (np.ptp(log_ratios, axis=1) < 1e-8).all()
    return bool(is_constant and np.ptp(log_ratios) > 1e-3)


def chi_square_limits(problem: Problem, quantity: Quantity, tail: float) -> Array:
    """Limits (2, samples): the quantity where the sum of H is at each of its gamma quantiles."""
    samples = problem.samples
    space = problem.space
    if not proportional_parameter(problem) or set(samples.windows) - {"entry"}:
        raise NoEstimateError(
            "χ² limits need a constant failure rate, or a Weibull whose shape is held, and a time "
            "for each failure. Use method='corrected' (--interval corrected)."
        )
    rows = np.arange(len(samples))
    totals = _gamma_quantiles(samples, tail)
    centre = grid_centre(space, samples, rows)

    def values_at(shift: Array) -> Array:
        return space.values(centre + shift[..., None], rows)

    def log_total(shift: Array) -> Array:
        return _log_total_hazard(problem, values_at(shift))

    def quantity_at(shift: Array) -> Array:
        return quantity.at(problem.family, values_at(shift))

    with np.errstate(all="ignore"):
        # The direction in which the hazard rises.
        direction = np.sign(np.diff(log_total(np.tile([0.0, 1.0], (len(rows), 1)))))
        is_positive = totals > 0
        goal = np.log(np.where(is_positive, totals, 1.0))
        shift = solve_increasing(lambda x: log_total(direction * x) - goal, 0 * goal, reach=_REACH)
        # With no failures, one limit is where the hazard vanishes. Two points far that way show
        # whether the quantity settles there, or runs to an end of its range.
        near = quantity_at(direction * np.where(is_positive, shift, shift - _STRIDE))
        far = quantity_at(direction * np.where(is_positive, shift, shift - 2 * _STRIDE))
        end_of_range = np.where(far > near, quantity.high, quantity.low)
        limits = np.where(np.isclose(near, far, rtol=1e-9, atol=0), near, end_of_range)
    return in_order_for(tail, np.sort(limits).T)


def _gamma_quantiles(samples: SampleBatch, tail: float) -> Array:
    """The two limits (samples, 2) of the sum of H, each half a χ² quantile."""
    is_last_failure = (samples.failed > 0) & (samples.time == samples.last_time[:, None])
    ends_on_clock = ~is_last_failure.any(axis=1)
    shapes = np.column_stack([samples.failures, samples.failures + ends_on_clock])
    return np.nan_to_num(gammaincinv(shapes, [tail, 1 - tail]))  # 0 for a shape of 0


def _log_total_hazard(problem: Problem, values: Array) -> Array:
    """The log of H summed over all units since their entry, at values (samples, points, ...)."""
    samples = problem.samples
    entry = np.maximum(samples.extras.get("entry", np.array(-np.inf)), -1e300)
    exposures = []
    for point in values.transpose(1, 0, 2):
        member = by_row(problem.family, point, samples)
        exposures.append(member.cumulative_hazard(samples.time) - member.cumulative_hazard(entry))
    return np.log(np.vecdot(exposures, samples.units)).T
