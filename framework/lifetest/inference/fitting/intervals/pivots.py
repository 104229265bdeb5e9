"""Limits from pivots, whose laws do not depend on the parameters.

Where units leave only at failures, the estimates of a location and a scale, measured against the
truth, have one law for every member. Each value of these pivots therefore implies a member, and
quantiles over such members are exact limits for the parameters, for any quantile of life and for
any probability of surviving (Lawless, 2003; Weerahandi, 1993).
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.special import gammaincinv

from lifetest.contracts.scheme import is_blind_to_time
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
from lifetest.inference.fitting.problem import Problem
from lifetest.inference.fitting.solve import solve
from lifetest.numerics.arrays import Array, chunks
from lifetest.numerics.draws.quasirandom import sobol

# With 20,000 draws, a tail of 2.5% is simulated to within about 0.1%.
_DRAWS, _FEWEST_DRAWS, _WORK = 20_000, 4000, 4_000_000  # the last in draws × failures
_MOST_FAILURES = 5000
_LEAST_IN_TAIL = 10  # draws
_FARTHEST = 300.0  # in log time; a member beyond that is brought in, as floats would not hold it
_INSTEAD = "Use method='corrected' (--interval corrected)."


def pivotal_limits(
    problem: Problem, values: Array, quantity: Quantity, tail: float, method: str
) -> Array:
    """(2, samples): limits that each miss with the chance `tail`, from the estimates `values`."""
    if method == "exact":
        _require_driven_by_failures(problem)
    if method == "chi_square" or proportional_parameter(problem):
        return chi_square_limits(problem, quantity, tail)
    found, shares = np.full((len(values), 2), np.nan), np.array([tail, 1 - tail])
    kind = _kind_of(problem)
    for rows, removals in _plans(problem.samples, values):
        pivots = _pivots_for(problem, removals)
        if pivots is None:
            continue
        if min(shares) * pivots.shape[1] < _LEAST_IN_TAIL:
            raise NoEstimateError(f"The pivot is not simulated so far into its tail. {_INSTEAD}")
        for part in chunks(len(rows), 1_000_000 // pivots.shape[1]):
            own = values[rows[part]]
            if _is_closed(problem) and quantity.parameter:
                closed = _closed_limits(kind, own, quantity, removals, shares)
                if closed is not None:
                    found[rows[part]] = closed
                    continue
            with np.errstate(all="ignore"):
                draws = _quantity_at(kind, quantity, *_implied(kind, own, pivots))
            found[rows[part]] = np.quantile(draws, shares, axis=1, method="nearest").T
    return found.T.clip(quantity.low, quantity.high)


def pivotal_draws(problem: Problem, values: Array, count: int) -> Array:
    """(samples, count, parameters): the members that the pivots imply."""
    _require_driven_by_failures(problem)
    kind, found = _kind_of(problem), np.full((len(values), count, values.shape[1]), np.nan)
    for rows, removals in _plans(problem.samples, values):
        if (pivots := _pivots_for(problem, removals)) is not None:
            with np.errstate(all="ignore"):
                found[rows] = kind.values_at(*_implied(kind, values[rows], pivots[:, :count]))
    return found


def _require_driven_by_failures(problem: Problem) -> None:
    samples = problem.samples
    schemes: Any = {id(scheme): scheme for scheme in samples.schemes if scheme}.values()
    if not (samples.is_driven_by_failures.all() and all(map(is_blind_to_time, schemes))):
        columns = (samples.coded(CONDITION + name) for name in conditions_of(problem.family))
        if any(len(column.found) > 1 for column in columns):
            raise NoEstimateError(f"lifetest has no exact pivot for several groups. {_INSTEAD}")
        raise NoEstimateError(
            "There is no exact pivot for this record. That needs a complete sample, or Type-II or "
            f"progressive Type-II censoring, with every failure timed. {_INSTEAD}"
        )


def _kind_of(problem: Problem) -> LocationScale:
    if (kind := location_scale_of(problem.family, problem.fixed)) is None:
        raise NoEstimateError(
            f"There is no exact pivot for {problem.family.name}: its free parameters are not a "
            f"location and a scale of life, or of its log. {_INSTEAD}"
        )
    return kind


def _plans(samples: SampleBatch, values: Array) -> Iterator[tuple[Array, tuple[int, ...]]]:
    """The samples with estimates that share the number removed at each failure."""
    if samples.failures.max() > _MOST_FAILURES:
        raise NoEstimateError(
            f"A pivot is simulated for at most {_MOST_FAILURES:,} failures. {_INSTEAD} With so "
            "many it is as good as exact."
        )
    rows: dict[tuple[int, ...], list[int]] = {}
    for row in np.flatnonzero(~np.isnan(values).any(axis=1)):
        latest = np.cumsum(samples.failed[row]).astype(int) - 1
        removals = np.bincount(latest, samples.removed[row]).astype(int)
        rows.setdefault(tuple(removals.tolist()), []).append(int(row))
    return ((np.array(own), removals) for removals, own in rows.items())


def _is_closed(problem: Problem) -> bool:
    kind = _kind_of(problem)
    return kind.is_exponential and len(kind.free) == 2 and problem.theory.is_likelihood


def _pivots_for(problem: Problem, removals: tuple[int, ...]) -> Array | None:
    """(2, draws): the error of the location and the ratio of the scale, in units of the truth's."""
    if len(removals) < problem.space.dimension:
        return None
    if _is_closed(problem):
        return _exponential_pivots(_kind_of(problem), removals, *_evenly())
    return _simulated(_kind_of(problem), tuple(problem.fixed.items()), problem.estimator, removals)


@lru_cache(maxsize=1)
def _evenly() -> Array:
    return sobol(1, 2**15, 2, np.random.default_rng(0))[0].T


def _exponential_pivots(
    kind: LocationScale, removals: tuple[int, ...], first: Array, rest: Array
) -> Array:
    """At the quantiles `first` of the first failure, and `rest` of the time on test after it."""
    failures = len(removals)
    ratio = gammaincinv(failures - 1, rest) / failures
    start = -np.log1p(-first) / (failures + sum(removals))
    return np.array([start + (ratio - 1) * kind.spent_at_location, ratio])


def _closed_limits(
    kind: LocationScale, values: Array, quantity: Quantity, removals: tuple[int, ...], shares: Array
) -> Array | None:
    """By χ² for a parameter that is only a scale, and by F for one that is only the threshold."""
    failures, n = len(removals), len(removals) + sum(removals)
    location, scale = (own[:, None] for own in kind.place(values))
    start = location - kind.spent_at_location * scale
    scales = scale * failures / gammaincinv(failures - 1, shares)
    starts = start - scale * failures / n * np.expm1(-np.log(shares) / (failures - 1))

    def at(start: Array, scale: Array) -> Array:
        placed = np.broadcast_arrays(start + kind.spent_at_location * scale, scale)
        with np.errstate(all="ignore"):
            return quantity.at(kind.family, kind.values_at(*placed))

    estimate = quantity.at(kind.family, values)[:, None]
    by_start, by_scale = at(starts, scale), at(start, scales)
    for moved, still in ((by_start, by_scale), (by_scale, by_start)):
        if np.allclose(still, estimate, 1e-7, 0):
            return np.sort(moved)[:, :: 1 if shares[0] <= 0.5 else -1]
    return None


@lru_cache(maxsize=64)
def _simulated(
    kind: LocationScale,
    held: tuple[tuple[str, float], ...],
    estimator: Any,
    removals: tuple[int, ...],
) -> Array:
    family = kind.family
    count, rng = (
        int(np.clip(_WORK // len(removals), _FEWEST_DRAWS, _DRAWS)),
        np.random.default_rng(0),
    )
    removed, found = np.array(removals, dtype=float), []
    at_risk = np.cumsum(1 + removed[::-1])[::-1]
    for part in chunks(count, _WORK // 4 // len(removals)):
        size = len(range(count)[part])
        spent = np.cumsum(rng.standard_exponential((size, len(removed))) / at_risk, axis=1)
        time = members(family, kind.standard).inverse_cumulative_hazard(spent)
        samples = SampleBatch(time, np.ones_like(time), removed + 0 * time, (None,) * size)
        solution = solve(Problem(samples, family, estimator, dict(held)))
        found.append(solution.values[solution.converged])
    if len(values := np.concatenate(found)) < 0.998 * count:
        raise NoEstimateError(
            f"There is no exact pivot here, as {1 - len(values) / count:.1%} of such tests have no "
            f"estimate. {_INSTEAD}"
        )
    (location, scale), (true_location, true_scale) = kind.place(values), kind.place(kind.standard)
    return np.array([location - true_location, scale]) / true_scale


def _implied(kind: LocationScale, values: Array, pivots: Array) -> tuple[Array, Array]:
    """(samples, draws): the location and scale of the truth, had the pivots had each value."""
    location, scale = (own[:, None] for own in kind.place(values))
    scales = scale / pivots[1]
    if kind.is_log:
        scales = np.minimum(scales, _FARTHEST / (np.abs(pivots[0]) + 1))
    return location - scales * pivots[0], scales


def _quantity_at(kind: LocationScale, quantity: Quantity, location: Array, scale: Array) -> Array:
    """A quantile of life is linear in the two, which spares finding it for every member."""

    def at(location: Array, scale: Array) -> Array:
        return quantity.at(kind.family, kind.values_at(location, scale))

    few = location[:, :12].ravel(), scale[:, :12].ravel()
    design, line = np.column_stack(few), np.log(at(*few)) if kind.is_log else at(*few)
    if np.isfinite(line).all():
        slopes = np.linalg.lstsq(design, line)[0]
        if np.abs(design @ slopes - line).max() < 1e-8 * scale.min():
            line = slopes[0] * location + slopes[1] * scale
            return np.exp(line) if kind.is_log else line
    return at(location, scale)
