"""The maximum product of spacings."""

from collections.abc import Callable

import attrs
import numpy as np

import lifetest as lt
from lifetest.numerics import weighted_sum

_FEWEST = 3  # units in a group; the spacings of smaller groups do not estimate consistently
_NEAR_TIE = 1e-6  # the relative gap in time below which H's rise comes from the hazard


@attrs.frozen
class MaximumProductSpacing(lt.Estimator):
    """Maximise Σ log(F(xᵢ) − F(xᵢ₋₁)) + Σ removed · log S(t) (Cheng and Amin, 1983).

    The points xᵢ are 0, the failures, the time the test stopped, and infinity. A spacing of zero,
    from a tie, is replaced by the density. Each set of conditions has points of its own. With
    causes, each failure's spacing is multiplied by its cause's share of the hazard there.
    """

    name = "mps"
    handles = ("conditions", "cause")

    def objective(self, distribution: lt.Distribution, records: lt.Records) -> lt.Array:
        time, failed, units = records
        extras = getattr(records, "extras", {})
        log_hazard, cumulative = lt.hazards_at(distribution, time)

        log_cause_shares: lt.Array | float = 0.0
        if "cause" in extras:
            # They are what the causes add to the log-likelihood of the times alone.
            without_causes = weighted_sum(log_hazard, failed) - weighted_sum(cumulative, units)
            log_cause_shares = super().objective(distribution, records) - without_causes

        # A condition that is the same for every unit is held as a single value.
        conditions = [
            column.values
            for name, column in extras.items()
            if name != "cause" and column.values.ndim
        ]
        if conditions:
            log_spacings = _log_spacings_by_group(records, log_hazard, cumulative, conditions)
        else:
            is_first = np.arange(time.shape[-1]) == 0
            log_spacings = _log_spacings(time, failed, units, log_hazard, cumulative, is_first)
        return log_cause_shares + log_spacings


def _log_spacings_by_group(
    records: lt.Records, log_hazard: lt.Array, cumulative: lt.Array, conditions: list[lt.Array]
) -> lt.Array:
    """The sum of the log spacings, taken within each group of units that share their conditions."""
    order = np.lexsort(conditions)  # it is stable, so each group stays in order of time
    sorted_conditions = np.take_along_axis(np.array(conditions), order[None], axis=-1)
    is_first = (np.diff(sorted_conditions, prepend=np.nan) != 0).any(axis=0)
    if (records.units.sum(axis=-1) < _FEWEST * is_first.sum(axis=-1)).any():
        raise lt.SpecError(
            f"mps needs groups of at least {_FEWEST} units that share their conditions, and "
            "here nearly every unit has its own. Use mle."
        )

    def grouped(column: lt.Array) -> lt.Array:
        return np.take_along_axis(column, order, axis=-1)

    return _log_spacings(
        grouped(records.time),
        grouped(records.failed),
        grouped(records.units),
        grouped(np.broadcast_to(log_hazard, cumulative.shape)),
        grouped(cumulative),
        is_first,
    )


def _log_spacings(
    time: lt.Array,
    failed: lt.Array,
    units: lt.Array,
    log_hazard: lt.Array,
    cumulative: lt.Array,
    is_first: lt.Array,
) -> lt.Array:
    """The sum of the log spacings, and of the terms for ties and removals.

    The rows are in order of time within groups, each of which begins where `is_first` holds.
    """
    is_first = np.broadcast_to(is_first, time.shape)
    is_last = np.roll(is_first, -1, axis=-1)
    is_point = (failed > 0) | is_last
    at_previous_point = _previous_point_reader(is_point, is_first)

    # Times below 0 come only with a family on the whole line, whose first point is −∞.
    start = np.minimum(2 * time.min(axis=-1, keepdims=True), 0)
    gap = time - start - at_previous_point(time - start)
    spacings = (is_point & (gap > 0)).astype(float)  # 1 in a row that ends a spacing
    ties = np.maximum(failed - spacings, 0)

    before = at_previous_point(cumulative)
    rise = cumulative - before + (1 - spacings)  # the 1 keeps unused terms finite
    is_near_tie = (spacings > 0) & (gap < _NEAR_TIE * np.abs(time))
    if is_near_tie.any():
        # Subtracting nearly equal values of H would leave mostly rounding error.
        hazard = np.exp(np.broadcast_to(log_hazard, cumulative.shape))
        trapezium = gap * (hazard + at_previous_point(hazard)) / 2
        rise = np.where(is_near_tie, trapezium, rise)

    # F(xᵢ) − F(xᵢ₋₁) = S(xᵢ₋₁) · (1 − exp(−rise)).
    total = weighted_sum(np.log(-np.expm1(-rise)) - before, spacings)
    # log S counts for each removal, in each tie's density, and as the spacing up to infinity.
    total -= weighted_sum(cumulative, units - failed + ties + is_last)
    if ties.any():
        return total + weighted_sum(log_hazard, ties)
    return total


def _previous_point_reader(
    is_point: lt.Array, is_first: lt.Array
) -> Callable[[lt.Array], lt.Array]:
    """A function that gives each row the value at its group's previous point, or 0 if none."""
    if is_point.all() and not is_first[..., 1:].any():
        return _at_previous_row  # a short cut for one group in which every row is a point
    places = np.arange(is_point.shape[-1])
    latest_point = np.maximum.accumulate(np.where(is_point, places, -1), axis=-1)
    none = np.full_like(latest_point[..., :1], -1)
    previous_point = np.concatenate([none, latest_point[..., :-1]], axis=-1)
    start_of_group = np.maximum.accumulate(np.where(is_first, places, 0), axis=-1)
    has_none = previous_point < start_of_group

    def at_previous_point(values: lt.Array) -> lt.Array:
        return np.where(has_none, 0.0, np.take_along_axis(values, previous_point, axis=-1))

    return at_previous_point


def _at_previous_row(values: lt.Array) -> lt.Array:
    shifted = np.empty_like(values)
    shifted[..., 0] = 0.0
    shifted[..., 1:] = values[..., :-1]
    return shifted
