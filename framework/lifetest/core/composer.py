"""The likelihood composer: one formula for every distribution and every record."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from lifetest.core.families.causes import log_share_within
from lifetest.core.families.distribution import (
    Distribution,
    hazards_at,
    members,
    shape_of,
    values_of,
)
from lifetest.core.families.members import records_for, with_columns
from lifetest.core.families.traits import structure_of
from lifetest.core.formulas.family import formulas_of, just_before
from lifetest.core.formulas.rounding import has_lost_digits
from lifetest.core.formulas.support import span_of, support_of
from lifetest.core.records.batch import Records, SampleBatch, optional_columns, part_of
from lifetest.core.records.extras import WINDOWS
from lifetest.core.records.sample import Sample, as_sample
from lifetest.core.specs.parameters import unchecked
from lifetest.numerics.arrays import CACHE_BLOCK, Array, chunks, weighted_sum
from lifetest.numerics.windows import Edge, log_chance

Objective: TypeAlias = Callable[[Distribution, Records], Array]


def compose(member: Distribution, records: Records) -> Array:
    """Σ failed · log h(t) − Σ (failed + removed) · H(t), without the combinatorial constant."""
    length = records.time.shape[-1]
    if length > CACHE_BLOCK:
        parts = (part_of(records, (..., part)) for part in chunks(length, CACHE_BLOCK))
        return np.sum([compose(member, part) for part in parts], axis=0)
    columns, params = optional_columns(records), member.params
    if columns.keys() & WINDOWS:
        return weighted_sum(*unit_terms(member, records))
    if columns:
        log_hazard, cumulative = hazards_at(
            with_columns(member, columns, causes=True), records.time
        )
    elif (log_density := formulas_of(type(member)).cheap_density) and (records.time > 0).all():
        # H is then needed only where units leave.
        found = weighted_sum(log_density(params, records.time), records.failed)
        removed = records.units - records.failed
        if (leaving := np.flatnonzero(removed.any(axis=(0, 1)))).size:
            cumulative = formulas_of(type(member)).cumulative(member, records.time[..., leaving])
            found = found - weighted_sum(cumulative, removed[..., leaving])
        return found
    elif next(iter(params.values())).shape[1] > length:
        # NumPy broadcasts a third faster when the longer axis is the innermost.
        turned = unchecked(type(member), {name: value.mT for name, value in params.items()})
        log_hazard, cumulative = (
            np.atleast_3d(terms).mT for terms in hazards_at(turned, records.time.mT)
        )
    else:
        log_hazard, cumulative = hazards_at(member, records.time)
    return weighted_sum(log_hazard, records.failed) - weighted_sum(cumulative, records.units)


def unit_terms(member: Distribution, records: Records) -> tuple[Array, Array]:
    """The log-likelihood of one unit of each kind, and how many there are, along the last axis."""
    time, columns = records.time, optional_columns(records)
    every, one = with_columns(member, columns), with_columns(member, columns, causes=True)
    hazards = partial(hazards_at, every)
    now = Edge(time, *hazards(time))
    log_hazard = hazards_at(one, time)[0] if "cause" in columns else now.log_hazard
    failure, survival = log_hazard - now.cumulative, -now.cumulative
    if "since" in columns:
        within = log_chance(hazards, Edge.at(hazards, columns["since"], time), now)
        if "cause" in columns:
            within = within + log_share_within(every, one, columns["since"], time)
        failure = np.where(columns["since"] < time, within, failure)
    entered = Edge.at(hazards, columns.get("entry", np.array(-np.inf)), time)
    seen = -entered.cumulative
    if "cutoff" in columns:
        cutoff = Edge.at(hazards, columns["cutoff"], time)
        survival, seen = log_chance(hazards, now, cutoff), log_chance(hazards, entered, cutoff)
    terms = np.concatenate([failure - seen, survival - seen], axis=-1)
    return terms, np.concatenate([records.failed, records.units - records.failed], axis=-1)


def evaluate(
    objective: Objective,
    family: type[Distribution],
    params: Mapping[str, Array],
    samples: SampleBatch,
    rows: Array | slice,
) -> Array:
    """An objective at parameters of shape (rows, points), in cache-sized blocks.

    An overflow gives −inf, never NaN. +inf is kept only where it can be real: at a failure on
    an end of the support, where a density may be infinite.
    """
    if samples.has_negative and support_of(family).is_plain:
        # Formulas for positive times give nonsense before 0, where no unit can fail.
        found = evaluate(objective, family, params, samples.from_zero, rows)
        return np.where(samples.first_failure[rows, None] < 0, -np.inf, found)
    count, points = next(iter(params.values())).shape
    length = samples.time.shape[1]
    columns = {name: value[:, :, None] for name, value in params.items()}
    whole = records_for(family, samples, rows)
    if count * points * length <= CACHE_BLOCK:
        result = objective(with_columns(unchecked(family, columns), optional_columns(whole)), whole)
    else:
        result = np.empty((count, points))
        for block in chunks(count, CACHE_BLOCK // (points * length)):
            records = part_of(whole, block)
            for part in chunks(points, CACHE_BLOCK // length):
                member = unchecked(family, {name: c[block, part] for name, c in columns.items()})
                result[block, part] = objective(
                    with_columns(member, optional_columns(records)), records
                )
    if (result < np.inf).all():
        return result
    low, high = span_of(unchecked(family, params))
    first, last = (time[rows, None] for time in samples.outermost_exact)
    on_end = (first == low) | (last >= just_before(high))
    return np.where((result < np.inf) | (np.isposinf(result) & on_end), result, -np.inf)


def likelihood_at(
    family: type[Distribution], values: Array, samples: SampleBatch, rows: Array | slice
) -> Array:
    """The log-likelihood at parameter values of shape (rows, points, parameters)."""
    with np.errstate(all="ignore"):
        return evaluate(compose, family, members(family, values).params, samples, rows)


def impossible(family: type[Distribution], samples: SampleBatch) -> Array:
    """Whether a sample lies partly outside the support of every member."""
    low, high = support_of(family).hull
    return (samples.first_failure < low) | (samples.last_alive > high)


def may_round_away(family: type[Distribution]) -> bool:
    """A family that gives its own hazards vouches for their digits."""
    return "hazards" not in formulas_of(family).own


def rounds_away(
    family: type[Distribution], values: Array, samples: SampleBatch, rows: Array
) -> Array:
    """For values (rows, points, parameters): whether the formula has no digits left somewhere."""
    if not (may_round_away(family) and rows.size):
        return np.zeros(values.shape[:2], dtype=bool)
    last_failure = np.where(samples.failed > 0, samples.time, -np.inf).max(axis=1)
    time = np.column_stack([samples.first_failure, last_failure, samples.last_time])[rows, None]
    member, failed = (
        members(family, values[:, :, None]),
        np.array([True, True, False]) & ("since" not in samples.extras),
    )
    lost = has_lost_digits(member, time, failed).any(axis=2)
    return np.where(np.isnan(values).any(axis=2), False, lost)


def log_likelihood(data: Sample, distribution: Distribution | str) -> Any:
    """Compute the log-likelihood of a sample, without the combinatorial constant.

    Parameters
    ----------
    data : Sample or array_like
        The record of the test. Bare times are a complete sample.
    distribution : Distribution or str
        A member with all its parameters, which may be arrays.

    Returns
    -------
    float or numpy.ndarray
        It has the shape of the parameters.

    Examples
    --------
    >>> float(lt.log_likelihood([1, 2, 3], "exponential(1)"))
    -6.0
    """
    member = Distribution.of(distribution)
    values = values_of(member)
    flat = values.reshape(1, -1, values.shape[-1])
    samples = SampleBatch.of([as_sample(data)])
    result = likelihood_at(structure_of(type(member)).settled(samples), flat, samples, slice(None))
    return result.reshape(shape_of(member))[()]
