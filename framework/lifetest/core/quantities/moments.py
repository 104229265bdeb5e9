"""Moments and entropy by quadrature, through heavy tails and across gaps."""

from typing import Any

import numpy as np

from lifetest.core.families.distribution import (
    Distribution,
    expectation,
    hazards_at,
    shape_of,
    spent_by,
)
from lifetest.core.families.traits import elements_of
from lifetest.numerics.arrays import Array
from lifetest.numerics.integrator import Elements
from lifetest.numerics.quadrature import exponential_rule

_FAR = 200.0  # a value of H by which a power-law tail has long been straight


def as_leading(nodes: Array, member: Distribution) -> Array:
    return nodes.reshape(-1, *[1] * len(shape_of(member)))


def moment_of(member: Distribution, about: Any, power: int, spent: Any = 0.0) -> Array:
    """The mean of (T − about)^power among units that have outlived `spent` of H."""

    found = expectation(
        member, lambda time, _, which: (time - which.of(about)) ** power, spent=spent
    )
    if not np.isposinf(found).any():
        return found
    # A power-law tail can hold a finite moment out beyond the largest float, so continue it there.
    with np.errstate(all="ignore"):
        marks = as_leading(_FAR * np.array([0.5, 0.75, 1]), member)
        logs = np.log(member.inverse_cumulative_hazard(spent + marks))
        before, growth = np.diff(logs, axis=0) / (_FAR / 4)
        decay = 1 - power * growth
        nodes, weights = (as_leading(part, member) for part in exponential_rule(1 / 32, 3.5))
        z = nodes / decay
        gap = member.inverse_cumulative_hazard(spent + np.clip(z, 0, _FAR)) - about
        terms = power * (np.log(np.abs(gap)) + growth * np.maximum(z - _FAR, 0)) + nodes - z
        continued = (weights * np.exp(terms)).sum(axis=0) / decay
    converges = (decay > 1e-9) & (np.abs(growth - before) < 1e-6 * decay)
    return np.where(np.isposinf(found) & converges, continued, found)[()]


def variance_of(member: Distribution) -> Array:
    mean = member.mean()
    return np.where(np.isinf(mean), np.inf, moment_of(member, mean, 2))[()]


def entropy_of(member: Distribution) -> Array:
    """Where time overflows or rounds onto an end, f is continued as a power of H or of S."""
    nodes, weights = (as_leading(part, member) for part in exponential_rule(1 / 16, 3.25))
    with np.errstate(all="ignore"):
        time = member.inverse_cumulative_hazard(nodes)
        terms, lines = _surprise(member, time), []
        sound = _is_resolved(member, time, nodes, terms)
        count = len(nodes)
        first, last = sound.argmax(axis=0), count - 1 - sound[::-1].argmax(axis=0)
        for end, inwards, axis in ((first, 1, np.log(nodes)), (last, -1, nodes)):
            pair = np.clip([end, end + inwards], 0, count - 1)
            x, y = (
                np.take_along_axis(part, pair, axis=0) for part in np.broadcast_arrays(axis, terms)
            )
            lines.append((x[0], y[0], (y[1] - y[0]) / (x[1] - x[0])))
        is_known = ((weights * sound).sum(axis=0) > 0.95) & np.isinf(spent_by(member, np.inf))

    def surprise(time: Array, cumulative: Array, which: Elements) -> Array:
        found = _surprise(elements_of(member, which), time)
        for line, axis, outwards in zip(
            lines, (np.log(cumulative), cumulative), (-1, 1), strict=True
        ):
            x, y, slope = map(which.of, line)
            found = np.where((axis - x) * outwards > 0, y + (axis - x) * slope, found)
        return found

    return np.where(is_known, expectation(member, surprise, may_diverge=False), np.nan)[()]


def _surprise(member: Distribution, time: Array) -> Array:
    log_hazard, cumulative = hazards_at(member, time)
    return cumulative - log_hazard


def _is_resolved(member: Distribution, time: Array, cumulative: Array, terms: Array) -> Array:
    """Whether each time has kept the digits to stand for its value of H."""
    return np.isfinite(terms) & (np.abs(hazards_at(member, time)[1] / cumulative - 1) < 1e-7)
