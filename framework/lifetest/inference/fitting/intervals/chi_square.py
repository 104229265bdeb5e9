"""χ² limits, for a family whose one free parameter multiplies the hazard (Epstein, 1960).

The sum of H over all units then has a gamma law if the test ends at a failure. If it ends on the
clock, the standards add two degrees of freedom to the limit on the side of more failures.
"""

from typing import Any

import numpy as np
from scipy.special import gammaincinv

from lifetest.core.families.distribution import hazards_at, members, values_of
from lifetest.core.families.members import by_row
from lifetest.core.families.traits import causes_of, structure_of
from lifetest.core.formulas.support import support_of
from lifetest.core.quantities.quantity import Quantity
from lifetest.core.specs.component import per_formula
from lifetest.core.specs.parameters import unchecked
from lifetest.errors import NoEstimateError
from lifetest.inference.fitting.problem import Problem
from lifetest.inference.fitting.search.grid import grid_centre
from lifetest.numerics.arrays import Array
from lifetest.numerics.roots import solve_increasing


def proportional_parameter(problem: Problem) -> str | None:
    """The only free parameter, if it does nothing but multiply the hazard."""
    if problem.space.dimension != 1 or not problem.is_regular or causes_of(problem.family):
        return None
    is_so = _is_proportional(problem.family, tuple(problem.fixed.items()))
    return next(iter(problem.space.links)) if is_so else None


@per_formula
def _is_proportional(family: Any, held: tuple[tuple[str, float], ...]) -> bool:
    family = structure_of(family).at_reference()
    values = values_of(unchecked(family, support_of(family).probes | dict(held)))
    with np.errstate(all="ignore"):
        times = members(family, values[0, 0]).inverse_cumulative_hazard(np.array([0.1, 0.7, 2.0]))
        spent = hazards_at(members(family, values), times)[1]
        ratios = np.log(spent / spent[0])
    return bool((np.ptp(ratios, axis=1) < 1e-8).all() and np.ptp(ratios) > 1e-3)


def chi_square_limits(problem: Problem, quantity: Quantity, tail: float) -> Array:
    """(2, samples)."""
    samples, space, rows = problem.samples, problem.space, np.arange(len(problem.samples))
    if not proportional_parameter(problem) or set(samples.windows) - {"entry"}:
        raise NoEstimateError(
            "χ² limits need a constant failure rate, or a Weibull whose shape is held, and a time "
            "for each failure. Use method='corrected' (--interval corrected)."
        )
    failures = samples.failures[:, None]
    ends_on_failure = ((samples.failed > 0) & (samples.time == samples.last_time[:, None])).any(1)
    counts = np.hstack([failures, failures + ~ends_on_failure[:, None]])
    totals = np.nan_to_num(gammaincinv(counts, [tail, 1 - tail]))
    centre = grid_centre(space, samples, rows)

    def values(shift: Array) -> Array:
        return space.values(centre + shift[..., None], rows)

    def log_total(shift: Array) -> Array:
        each = (by_row(problem.family, own, samples) for own in values(shift).transpose(1, 0, 2))
        entry = np.maximum(samples.extras.get("entry", np.array(-np.inf)), -1e300)
        spent = [m.cumulative_hazard(samples.time) - m.cumulative_hazard(entry) for m in each]
        return np.log(np.vecdot(spent, samples.units)).T

    with np.errstate(all="ignore"):
        way = np.sign(np.diff(log_total(np.tile([0.0, 1.0], (len(rows), 1)))))
        # With no failures, the limit on that side is where the hazard vanishes.
        goal = np.log(np.where(totals > 0, totals, 1.0))
        shift = solve_increasing(lambda x: log_total(way * x) - goal, 0 * goal, reach=690.0)
        near, far = (
            quantity.at(problem.family, values(way * np.where(totals > 0, shift, shift - reach)))
            for reach in (100, 200)
        )
        ends = np.where(far > near, quantity.high, quantity.low)
        found = np.where(np.isclose(near, far, 1e-9, 0), near, ends)
    # A bound with less than even confidence is the other side's limit.
    return np.sort(found).T[:: 1 if tail <= 0.5 else -1]
