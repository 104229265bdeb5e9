"""Moments and entropy by quadrature, through heavy tails and across gaps."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from lifetest.families.distribution import Distribution, expectation, hazards_at, shape_of
from lifetest.numerics.arrays import Array
from lifetest.numerics.quadrature import exponential_rule

_FAR = 200.0  # a value of H by which a power-law tail has long been straight


def as_leading(nodes: Array, member: Distribution) -> Array:
    return nodes.reshape(-1, *[1] * len(shape_of(member)))


def moment_of(member: Distribution, about: Any, power: int, spent: Any = 0.0) -> Array:
    """The mean of (T − about)^power among units that have outlived `spent` of H."""

    def function(time: Array) -> Array:
        return (time - about) ** power

    found = _across_gaps(member, function, expectation(member, function, spent=spent), spent)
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
        terms = _surprise(member, time)
        sound = _is_resolved(member, time, nodes, terms)
        place, count = as_leading(np.arange(len(nodes)), member), len(nodes)
        first, last = sound.argmax(axis=0), count - 1 - sound[::-1].argmax(axis=0)
        for end, inwards, axis in ((first, 1, np.log(nodes)), (last, -1, nodes)):
            pair = np.clip([end, end + inwards], 0, count - 1)
            x, y = (
                np.take_along_axis(part, pair, axis=0) for part in np.broadcast_arrays(axis, terms)
            )
            line = y[0] + (axis - x[0]) * (y[1] - y[0]) / (x[1] - x[0])
            terms = np.where((place - end) * inwards < 0, line, terms)
        late, later = (hazards_at(member, np.array(t))[1] for t in (1e100, 1e200))
        some_never_fail = np.isfinite(later) & (late == later)
        is_known = ((weights * sound).sum(axis=0) > 0.95) & ~some_never_fail
        found = np.where(is_known, (weights * terms).sum(axis=0), np.nan)
    return _across_gaps(member, partial(_surprise, member), found)


def _across_gaps(
    member: Distribution, function: Callable[[Array], Array], found: Array, spent: Any = 0.0
) -> Array:
    """The mean that was `found`, unless quantiles leap, as they do between a mixture's parts.

    Then odd and even nodes disagree, and the function is averaged over time between the nodes.
    """
    nodes, weights = (as_leading(part, member) for part in exponential_rule(1 / 8, 4.0))
    with np.errstate(all="ignore"):
        time = member.inverse_cumulative_hazard(spent + nodes)
        terms = function(time) * weights
        lost = (weights * ~_is_resolved(member, time, spent + nodes, terms)).sum(axis=0)
        terms = np.nan_to_num(terms, posinf=0, neginf=0)
        size, ripple = np.abs(terms).sum(axis=0), terms[::2].sum(axis=0) - terms[1::2].sum(axis=0)
        leaps = (np.abs(ripple) > 1e-5 * size) & (np.abs(terms[-1]) < 1e-9 * size) & (lost < 1e-9)
        if not (leaps := leaps & np.isfinite(found)).any():
            return found[()]
        low, high, total, mass = time[:-1], time[1:], np.zeros(()), np.zeros(())
        for x, weight in zip(*np.polynomial.legendre.leggauss(48), strict=True):
            share = (x + 1) / 2
            t = np.where(low > 0, low * (high / low) ** share, low + share * (high - low))
            density = weight * np.exp(-_surprise(member, t)) * np.where(low > 0, t, 1.0)
            total, mass = total + np.where(density > 0, density * function(t), 0.0), mass + density
        means = np.nan_to_num(total / mass, posinf=0, neginf=0)
        return np.where(leaps, (means * -np.diff(np.exp(-nodes), axis=0)).sum(axis=0), found)[()]


def _surprise(member: Distribution, time: Array) -> Array:
    log_hazard, cumulative = hazards_at(member, time)
    return cumulative - log_hazard


def _is_resolved(member: Distribution, time: Array, cumulative: Array, terms: Array) -> Array:
    """Whether each time has kept the digits to stand for its value of H."""
    return np.isfinite(terms) & (np.abs(hazards_at(member, time)[1] / cumulative - 1) < 1e-7)
