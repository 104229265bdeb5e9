"""The likelihood composer: one formula for every distribution and every record.

With h the hazard and H the cumulative hazard, a failure at t has the density h(t) · exp(−H(t)),
and a unit removed alive at t has the chance exp(−H(t)). So, summed over the rows of a record,

    log-likelihood = Σ failed · log h(t) − Σ (failed + removed) · H(t).

The censoring scheme adds only a constant, and so does not appear (Lawless, 2003). With
conditions or causes, each row has its own h and H. `unit_terms` has the terms for inspections and
truncation.

Arrays have the axes (samples, points, rows). A member's parameters vary over the first two, and a
record's columns over the first and the last. One call thus gives many samples at many points.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import TypeAlias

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
from lifetest.core.formulas.support import span_of, support_of
from lifetest.core.records.batch import Records, SampleBatch, optional_columns, part_of
from lifetest.core.records.extras import WINDOWS
from lifetest.core.records.sample import Sample, as_sample
from lifetest.core.specs.parameters import unchecked
from lifetest.numerics.arrays import CACHE_BLOCK, Array, chunks, weighted_sum
from lifetest.numerics.windows import Edge, log_chance

Objective: TypeAlias = Callable[[Distribution, Records], Array]
"""A function to be maximised, with a value for each sample and point. `compose` is one."""


def compose(member: Distribution, records: Records) -> Array:
    """Σ failed · log h(t) − Σ (failed + removed) · H(t), without the combinatorial constant."""
    other_form = _other_form(member, records)
    if other_form is None:
        log_hazard, cumulative = hazards_at(member, records.time)
        return weighted_sum(log_hazard, records.failed) - weighted_sum(cumulative, records.units)
    return other_form(member, records)


def _other_form(member: Distribution, records: Records) -> Objective | None:
    """The formula with more terms, if the record needs them, or a quicker way to the same sum."""
    rows = records.time.shape[-1]
    if rows > CACHE_BLOCK:
        return _in_pieces
    columns = optional_columns(records)
    if columns.keys() & WINDOWS:
        return _with_windows
    if columns:
        return _with_conditions_and_causes
    if formulas_of(type(member)).cheap_density and (records.time > 0).all():
        return _from_the_density
    points = next(iter(member.params.values())).shape[1]
    return _with_points_innermost if points > rows else None


# Records with optional columns


def _with_conditions_and_causes(member: Distribution, records: Records) -> Array:
    """Each row has the member of its own conditions. h is its cause's, and H that of all causes."""
    member = with_columns(member, optional_columns(records), causes=True)
    log_hazard, cumulative = hazards_at(member, records.time)
    return weighted_sum(log_hazard, records.failed) - weighted_sum(cumulative, records.units)


def _with_windows(member: Distribution, records: Records) -> Array:
    """For inspections, late entry and right truncation."""
    return weighted_sum(*unit_terms(member, records))


def unit_terms(member: Distribution, records: Records) -> tuple[Array, Array]:
    """The log-likelihood of one unit of each kind, and how many there are of that kind.

    Along the last axis come a failure in each row, and then a survivor in each row:

        a failure at t                  log f(t)
        a failure in (since, t]         log P(since < T ≤ t)
        a survivor at t                 log P(t < T ≤ cutoff)

    From each is taken log P(entry < T ≤ cutoff), the chance that the unit was seen at all
    (Turnbull, 1976). With no such columns, the entry is −∞ and the cutoff is ∞.
    """
    time = records.time
    columns = optional_columns(records)
    any_cause = with_columns(member, columns)
    own_cause = with_columns(member, columns, causes=True)
    hazards = partial(hazards_at, any_cause)

    now = Edge(time, *hazards(time))
    log_hazard = hazards_at(own_cause, time)[0] if "cause" in columns else now.log_hazard
    failure = log_hazard - now.cumulative
    survival = -now.cumulative

    if "since" in columns:
        since = columns["since"]
        within = log_chance(hazards, Edge.at(hazards, since, time), now)
        if "cause" in columns:
            within = within + log_share_within(any_cause, own_cause, since, time)
        failure = np.where(since < time, within, failure)

    entry = Edge.at(hazards, columns.get("entry", np.array(-np.inf)), time)
    seen = -entry.cumulative
    if "cutoff" in columns:
        cutoff = Edge.at(hazards, columns["cutoff"], time)
        survival = log_chance(hazards, now, cutoff)
        seen = log_chance(hazards, entry, cutoff)

    terms = np.concatenate([failure - seen, survival - seen], axis=-1)
    counts = np.concatenate([records.failed, records.units - records.failed], axis=-1)
    return terms, counts


# Short cuts, which give the same sum sooner


def _in_pieces(member: Distribution, records: Records) -> Array:
    """A long record is summed in pieces that fit the processor's cache."""
    pieces = chunks(records.time.shape[-1], CACHE_BLOCK)
    return np.sum([compose(member, part_of(records, (..., rows))) for rows in pieces], axis=0)


def _from_the_density(member: Distribution, records: Records) -> Array:
    """Σ failed · log f(t) − Σ removed · H(t), for a family whose H costs far more than its f."""
    formulas = formulas_of(type(member))
    assert formulas.cheap_density is not None
    total = weighted_sum(formulas.cheap_density(member.params, records.time), records.failed)
    removed = records.units - records.failed
    leaving = np.flatnonzero(removed.any(axis=(0, 1)))
    if leaving.size:
        cumulative = formulas.cumulative(member, records.time[..., leaving])
        total = total - weighted_sum(cumulative, removed[..., leaving])
    return total


def _with_points_innermost(member: Distribution, records: Records) -> Array:
    """NumPy broadcasts a third faster when the longer axis is the innermost."""
    turned = unchecked(type(member), {name: value.mT for name, value in member.params.items()})
    log_hazard, cumulative = (
        np.atleast_3d(terms).mT for terms in hazards_at(turned, records.time.mT)
    )
    return weighted_sum(log_hazard, records.failed) - weighted_sum(cumulative, records.units)


def evaluate(
    objective: Objective,
    family: type[Distribution],
    params: Mapping[str, Array],
    samples: SampleBatch,
    rows: Array | slice,
) -> Array:
    """An objective for some `rows` of a batch, at parameters of shape (samples, points).

    An overflow gives −inf, never NaN. +inf is kept only where it can be real: at a failure on
    an end of the support, where a density may be infinite.
    """
    if samples.has_negative and support_of(family).is_plain:
        # Formulas for positive times give nonsense before 0, where no unit can fail.
        value = evaluate(objective, family, params, samples.from_zero, rows)
        return np.where(samples.first_failure[rows, None] < 0, -np.inf, value)

    value = _in_blocks(objective, family, params, records_for(family, samples, rows))
    is_sound = value < np.inf  # NaN fails this too
    if is_sound.all():
        return value

    low, high = span_of(unchecked(family, params))
    first, last = (time[rows, None] for time in samples.outermost_exact)
    fails_on_an_end = (first == low) | (last >= just_before(high))
    return np.where(is_sound | (np.isposinf(value) & fails_on_an_end), value, -np.inf)


def _in_blocks(
    objective: Objective, family: type[Distribution], params: Mapping[str, Array], records: Records
) -> Array:
    """A few samples and points at a time, so that the arrays fit the processor's cache."""
    count, points = next(iter(params.values())).shape
    length = records.time.shape[-1]
    params = {name: value[:, :, None] for name, value in params.items()}
    if count * points * length <= CACHE_BLOCK:
        member = unchecked(family, params)
        return objective(with_columns(member, optional_columns(records)), records)

    result = np.empty((count, points))
    for some_samples in chunks(count, CACHE_BLOCK // (points * length)):
        part = part_of(records, some_samples)
        for some_points in chunks(points, CACHE_BLOCK // length):
            block = some_samples, some_points
            member = unchecked(family, {name: value[block] for name, value in params.items()})
            result[block] = objective(with_columns(member, optional_columns(part)), part)
    return result


def likelihood_at(
    family: type[Distribution], values: Array, samples: SampleBatch, rows: Array | slice
) -> Array:
    """The log-likelihood at parameter values of shape (samples, points, parameters)."""
    with np.errstate(all="ignore"):
        return evaluate(compose, family, members(family, values).params, samples, rows)


def impossible(family: type[Distribution], samples: SampleBatch) -> Array:
    """Whether a sample lies partly outside the support of every member."""
    low, high = support_of(family).hull
    return (samples.first_failure < low) | (samples.last_alive > high)


def log_likelihood(data: Sample | Iterable[float], distribution: Distribution | str) -> Array:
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
    samples = SampleBatch.of([as_sample(data)])
    family = structure_of(type(member)).settled(samples)
    values = values_of(member)
    points = values.reshape(1, -1, values.shape[-1])
    return likelihood_at(family, points, samples, slice(None)).reshape(shape_of(member))[()]
