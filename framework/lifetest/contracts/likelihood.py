"""The likelihood composer: one formula for every distribution and every record."""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np

from lifetest.contracts.distribution import (
    Distribution,
    members,
    shape_of,
    threshold_of,
    unchecked,
    values_of,
)
from lifetest.numerics.arrays import CACHE_BLOCK, Array, chunks, weighted_sum
from lifetest.records.batch import Records, SampleBatch
from lifetest.records.sample import Sample, as_sample

Objective: TypeAlias = Callable[[Distribution, Records], Array]


def hazards_at(member: Distribution, time: Array) -> tuple[Array, Array]:
    """log h and H at any finite times, 0 or more, including those before a threshold."""
    if threshold_of(type(member)) is None:
        return member.hazards(time)
    log_hazard, cumulative = member.hazards(np.maximum(time, member.origin))
    return np.where(time < member.origin, -np.inf, log_hazard), cumulative


def compose(member: Distribution, records: Records) -> Array:
    """Σ failed · log h(t) − Σ (failed + removed) · H(t), without the combinatorial constant."""
    length = records.time.shape[-1]
    if length > CACHE_BLOCK:
        parts = (Records(*(a[..., part] for a in records)) for part in chunks(length, CACHE_BLOCK))
        return np.sum([compose(member, part) for part in parts], axis=0)
    params = member.params
    if next(iter(params.values())).shape[1] > length:
        # NumPy broadcasts a third faster when the longer axis is the innermost.
        turned = unchecked(type(member), {name: value.mT for name, value in params.items()})
        log_hazard, cumulative = (
            np.atleast_3d(terms).mT for terms in hazards_at(turned, records.time.mT)
        )
    else:
        log_hazard, cumulative = hazards_at(member, records.time)
    return weighted_sum(log_hazard, records.failed) - weighted_sum(cumulative, records.units)


def evaluate(
    objective: Objective,
    family: type[Distribution],
    params: Mapping[str, Array],
    samples: SampleBatch,
    rows: Array | slice,
) -> Array:
    """An objective at parameters of shape (rows, points), in cache-sized blocks.

    An overflow gives −inf, never NaN. +inf is kept only where it can be real: at a failure on
    the very start of the support, where a density may be infinite.
    """
    count, points = next(iter(params.values())).shape
    length = samples.time.shape[1]
    columns = {name: value[:, :, None] for name, value in params.items()}
    if count * points * length <= CACHE_BLOCK:
        result = objective(unchecked(family, columns), samples.records(rows))
    else:
        result = np.empty((count, points))
        time, failed, units = samples.records(rows)
        for block in chunks(count, CACHE_BLOCK // (points * length)):
            records = Records(time[block], failed[block], units[block])
            for part in chunks(points, CACHE_BLOCK // length):
                member = unchecked(family, {name: c[block, part] for name, c in columns.items()})
                result[block, part] = objective(member, records)
    if (result < np.inf).all():
        return result
    on_origin = samples.first_failure[rows, None] == unchecked(family, params).origin
    return np.where((result < np.inf) | (np.isposinf(result) & on_origin), result, -np.inf)


def likelihood_at(
    family: type[Distribution], values: Array, samples: SampleBatch, rows: Array | slice
) -> Array:
    """The log-likelihood at parameter values of shape (rows, points, parameters)."""
    with np.errstate(all="ignore"):
        return evaluate(compose, family, members(family, values).params, samples, rows)


def log_likelihood(data: Sample, distribution: Distribution | str) -> Any:
    """The log-likelihood of a sample, with the shape of the distribution's parameters."""
    member = Distribution.of(distribution)
    values = values_of(member)
    flat = values.reshape(1, -1, values.shape[-1])
    result = likelihood_at(type(member), flat, SampleBatch.of([as_sample(data)]), slice(None))
    return result.reshape(shape_of(member))[()]
