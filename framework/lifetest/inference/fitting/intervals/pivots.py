"""Limits from pivots, whose laws do not depend on the parameters.

Where units leave only at failures, the estimates of a location and a scale, measured against the
truth, have one law for every member. Each value of these pivots therefore implies a member, and
quantiles over such members are exact limits for the parameters, for any quantile of life and for
any probability of surviving (Lawless, 2003; Weerahandi, 1993).
"""

from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
from scipy.special import gammaincinv

from lifetest.contracts.estimator import Estimator
from lifetest.contracts.method import Method
from lifetest.contracts.scheme import ignores_the_clock
from lifetest.core.families.distribution import members
from lifetest.core.families.location_scale import LocationScale, location_scale_of
from lifetest.core.families.traits import conditions_of
from lifetest.core.quantities.quantity import Quantity
from lifetest.core.records.batch import SampleBatch
from lifetest.core.records.extras import CONDITION
from lifetest.errors import NoEstimateError
from lifetest.inference.fitting.intervals.chi_square import (
    chi_square_limits,
    proportional_parameter,
)
from lifetest.inference.fitting.intervals.delta import in_order_for
from lifetest.inference.fitting.problem import Problem
from lifetest.inference.fitting.solve import solve
from lifetest.numerics.arrays import Array, chunks
from lifetest.numerics.draws.quasirandom import sobol

_DRAWS = 20_000  # with so many, a tail of 2.5% is simulated to within about 0.1%
_FEWEST_DRAWS = 4000
_MOST_WORK = 4_000_000  # draws × failures
_MOST_FAILURES = 5000
_LEAST_IN_TAIL = 10  # draws
_LEAST_CONVERGED = 0.998  # the share of the simulated tests that must have an estimate
_BLOCK = 1_000_000  # samples × draws that are held at once
_FARTHEST = 300.0  # in log time; a member beyond that is brought in, as floats would not hold it
_INSTEAD = "Use method='corrected' (--interval corrected)."

Removals: TypeAlias = tuple[int, ...]
"""The number of units removed at each failure. The law of the pivots depends on no other data."""


def pivotal_limits(problem: Problem, values: Array, quantity: Quantity, tail: float) -> Array:
    """Limits (2, samples) that each miss with the chance `tail`, from the estimates `values`."""
    _require_driven_by_failures(problem)
    if proportional_parameter(problem):
        return chi_square_limits(problem, quantity, tail)
    form = _location_scale(problem)
    shares = np.array([tail, 1 - tail])
    limits = np.full((len(values), 2), np.nan)
    for removals, rows in _rows_by_removals(problem.samples, values).items():
        pivots = _pivots_for(problem, removals)
        if pivots is None:
            continue
        draw_count = pivots.shape[1]
        if min(shares) * draw_count < _LEAST_IN_TAIL:
            raise NoEstimateError(f"The pivot is not simulated so far into its tail. {_INSTEAD}")
        for part in chunks(len(rows), _BLOCK // draw_count):
            estimates = values[rows[part]]
            block = None
            if _has_closed_form(problem) and quantity.parameter:
                block = _closed_form_limits(form, estimates, quantity, removals, shares)
            if block is None:
                with np.errstate(all="ignore"):
                    draws = _quantity_at(form, quantity, *_implied(form, estimates, pivots))
                block = np.quantile(draws, shares, axis=1, method="nearest").T
            limits[rows[part]] = block
    return limits.T.clip(quantity.low, quantity.high)


def pivotal_draws(problem: Problem, values: Array, count: int) -> Array:
    """The members (samples, count, parameters) that the pivots imply, given the estimates."""
    _require_driven_by_failures(problem)
    form = _location_scale(problem)
    draws = np.full((len(values), count, values.shape[1]), np.nan)
    for removals, rows in _rows_by_removals(problem.samples, values).items():
        pivots = _pivots_for(problem, removals)
        if pivots is not None:
            with np.errstate(all="ignore"):
                draws[rows] = form.values_at(*_implied(form, values[rows], pivots[:, :count]))
    return draws


def _require_driven_by_failures(problem: Problem) -> None:
    """Refuse a record in which the clock played a part, or could have."""
    samples = problem.samples
    # Each only once. They are `Scheme`s, though a record knows them only as a `Rule`.
    schemes: dict[int, Any] = {id(scheme): scheme for scheme in samples.schemes if scheme}
    if samples.is_driven_by_failures.all() and all(map(ignores_the_clock, schemes.values())):
        return
    columns = (samples.coded(CONDITION + name) for name in conditions_of(problem.family))
    if any(len(column.levels) > 1 for column in columns):
        raise NoEstimateError(f"lifetest has no exact pivot for several groups. {_INSTEAD}")
    raise NoEstimateError(
        "There is no exact pivot for this record. That needs a complete sample, or Type-II or "
        f"progressive Type-II censoring, with every failure timed. {_INSTEAD}"
    )


def _location_scale(problem: Problem) -> LocationScale:
    """The family in terms of a location and a scale. One that has no such form is refused."""
    form = location_scale_of(problem.family, problem.fixed)
    if form is None:
        raise NoEstimateError(
            f"There is no exact pivot for {problem.family.name}: its free parameters are not a "
            f"location and a scale of life, or of its log. {_INSTEAD}"
        )
    return form


def _rows_by_removals(samples: SampleBatch, values: Array) -> dict[Removals, Array]:
    """The samples that have estimates, in groups that share the law of their pivots."""
    if samples.failures.max() > _MOST_FAILURES:
        raise NoEstimateError(
            f"A pivot is simulated for at most {_MOST_FAILURES:,} failures. {_INSTEAD} With so "
            "many it is as good as exact."
        )
    groups: dict[Removals, list[int]] = {}
    for row in np.flatnonzero(~np.isnan(values).any(axis=1)):
        latest_failure = np.cumsum(samples.failed[row]).astype(int) - 1
        removals = np.bincount(latest_failure, samples.removed[row]).astype(int)
        groups.setdefault(tuple(removals.tolist()), []).append(int(row))
    return {removals: np.array(rows) for removals, rows in groups.items()}


def _pivots_for(problem: Problem, removals: Removals) -> Array | None:
    """Draws (2, draws) of the location's error and of the scale, both over the true scale.

    There are none if the failures are fewer than the free parameters.
    """
    if len(removals) < problem.space.dimension:
        return None
    form = _location_scale(problem)
    if _has_closed_form(problem):
        return _exponential_pivots(form, removals)
    return _simulated_pivots(form, tuple(problem.fixed.items()), problem.estimator, removals)


@lru_cache(maxsize=64)  # without it, each exact interval of a small Weibull takes 230 ms, not 2
def _simulated_pivots(
    form: LocationScale,
    held: tuple[tuple[str, float], ...],
    estimator: Estimator | Method,
    removals: Removals,
) -> Array:
    """The pivots, from fits to many tests of a standard member. The seed is always the same."""
    family = form.family
    failures = len(removals)
    count = int(np.clip(_MOST_WORK // failures, _FEWEST_DRAWS, _DRAWS))
    rng = np.random.default_rng(0)
    removed = np.array(removals, dtype=float)
    at_risk = np.cumsum(1 + removed[::-1])[::-1]
    blocks = []
    for part in chunks(count, _MOST_WORK // 4 // failures):
        size = len(range(count)[part])
        # H rises from one failure to the next by an exponential over the number at risk.
        cumulative = np.cumsum(rng.standard_exponential((size, failures)) / at_risk, axis=1)
        time = members(family, form.standard).inverse_cumulative_hazard(cumulative)
        samples = SampleBatch(time, np.ones_like(time), removed + 0 * time, (None,) * size)
        solution = solve(Problem(samples, family, estimator, dict(held)))
        blocks.append(solution.values[solution.converged])
    estimates = np.concatenate(blocks)
    if len(estimates) < _LEAST_CONVERGED * count:
        raise NoEstimateError(
            f"There is no exact pivot here, as {1 - len(estimates) / count:.1%} of such tests have "
            f"no estimate. {_INSTEAD}"
        )
    location, scale = form.place(estimates)
    true_location, true_scale = form.place(form.standard)
    return np.array([location - true_location, scale]) / true_scale


def _implied(form: LocationScale, estimates: Array, pivots: Array) -> tuple[Array, Array]:
    """The true location and scale (samples, draws), had the pivots had each of their values."""
    location_error, scale_ratio = pivots
    location, scale = form.place(estimates)
    scales = scale[:, None] / scale_ratio
    if form.is_log:
        scales = np.minimum(scales, _FARTHEST / (np.abs(location_error) + 1))
    return location[:, None] - scales * location_error, scales


def _quantity_at(form: LocationScale, quantity: Quantity, location: Array, scale: Array) -> Array:
    """A quantity at each location and scale."""
    linear = _quantity_if_linear(form, quantity, location, scale)
    if linear is not None:
        return linear
    return quantity.at(form.family, form.values_at(location, scale))


def _quantity_if_linear(
    form: LocationScale, quantity: Quantity, location: Array, scale: Array
) -> Array | None:
    """A short cut: a quantile of life, or its log, is linear in the location and the scale.

    If a plane passes through a dozen draws of each sample, it gives all the rest.
    """
    few_locations = location[:, :12].ravel()
    few_scales = scale[:, :12].ravel()
    heights = quantity.at(form.family, form.values_at(few_locations, few_scales))
    if form.is_log:
        heights = np.log(heights)
    if not np.isfinite(heights).all():
        return None
    design = np.column_stack([few_locations, few_scales])
    slopes = np.linalg.lstsq(design, heights)[0]
    if not np.abs(design @ slopes - heights).max() < 1e-8 * scale.min():
        return None
    plane = slopes[0] * location + slopes[1] * scale
    return np.exp(plane) if form.is_log else plane


# The two-parameter exponential needs no simulation (Epstein and Sobel, 1954). Its first failure
# and its time on test after that are independent, with an exponential and a gamma law.


def _has_closed_form(problem: Problem) -> bool:
    """Whether this is the MLE of a two-parameter exponential, in life or in its log."""
    form = _location_scale(problem)
    return form.is_exponential and len(form.free) == 2 and problem.theory.is_likelihood


@lru_cache(maxsize=1)  # they take 7 ms, and a study needs them for every pattern of removals
def _even_shares() -> Array:
    """Points (2, draws) that cover the unit square evenly."""
    return sobol(1, 2**15, 2, np.random.default_rng(0))[0].T


def _exponential_pivots(form: LocationScale, removals: Removals) -> Array:
    """The pivots, at evenly spread quantiles of those two laws."""
    failures = len(removals)
    n = failures + sum(removals)
    first_shares, later_shares = _even_shares()
    scale_ratio = gammaincinv(failures - 1, later_shares) / failures
    threshold_error = -np.log1p(-first_shares) / n
    # The location is a quantile, which lies as many scales above the threshold as H is there.
    location_error = threshold_error + (scale_ratio - 1) * form.cumulative_hazard_at_location
    return np.array([location_error, scale_ratio])


def _closed_form_limits(
    form: LocationScale, estimates: Array, quantity: Quantity, removals: Removals, shares: Array
) -> Array | None:
    """Limits (samples, 2): by χ² for a function of the scale, and by F for one of the threshold.

    A parameter that depends on both has none.
    """
    failures = len(removals)
    n = failures + sum(removals)
    location, scale = form.place(estimates)
    scale = scale[:, None]
    threshold = location[:, None] - form.cumulative_hazard_at_location * scale
    scale_limits = scale * failures / gammaincinv(failures - 1, shares)
    gaps = scale * failures / n * np.expm1(-np.log(shares) / (failures - 1))
    threshold_limits = threshold - gaps

    def quantity_at(threshold: Array, scale: Array) -> Array:
        placed = np.broadcast_arrays(threshold + form.cumulative_hazard_at_location * scale, scale)
        with np.errstate(all="ignore"):
            return quantity.at(form.family, form.values_at(*placed))

    estimate = quantity.at(form.family, estimates)[:, None]
    by_threshold = quantity_at(threshold_limits, scale)
    by_scale = quantity_at(threshold, scale_limits)
    for limits, other in ((by_threshold, by_scale), (by_scale, by_threshold)):
        if np.allclose(other, estimate, rtol=1e-7, atol=0):
            return in_order_for(shares[0], np.sort(limits).T).T
    return None
