"""Moments and entropy by quadrature, through heavy tails and across gaps.

H(T) is a unit exponential, so each mean is an integral over z = H with the weight exp(−z).
"""

from typing import NamedTuple

import numpy as np

from lifetest.core.families.distribution import (
    Distribution,
    cumulative_hazard_by,
    expectation,
    hazards_at,
    shape_of,
)
from lifetest.core.families.traits import elements_of
from lifetest.numerics.arrays import Array
from lifetest.numerics.integrator import Elements
from lifetest.numerics.quadrature import exponential_rule

_FAR = 200.0  # a value of H by which a power-law tail has long been straight
_RESOLVED = 1e-7  # the most relative error in H at a time that counts as having kept its digits
_LEAST_RESOLVED_SHARE = 0.95  # of the lifetimes, for the entropy to count as known


def _as_leading(nodes: Array, member: Distribution) -> Array:
    """Put nodes on a first axis, ahead of those of a member's parameters."""
    return nodes.reshape(-1, *[1] * len(shape_of(member)))


def moment_of(
    member: Distribution, about: Array | float, power: int, spent: Array | float = 0.0
) -> Array:
    """The mean of (T − about)^power among units that have outlived `spent` of H."""

    def term(time: Array, _: Array, which: Elements) -> Array:
        return (time - which.of(about)) ** power

    moment = expectation(member, term, spent=spent)
    has_overflowed = np.isposinf(moment)
    if not has_overflowed.any():
        return moment
    # A power-law tail can hold a finite moment out beyond the largest float.
    with np.errstate(all="ignore"):
        continued, converges = _moment_with_tail_continued(member, about, power, spent)
    return np.where(has_overflowed & converges, continued, moment)[()]


def _moment_with_tail_continued(
    member: Distribution, about: Array | float, power: int, spent: Array | float
) -> tuple[Array, Array]:
    """The moment if log t goes on in a line past H = _FAR, and whether that is sound and finite."""
    marks = _as_leading(_FAR * np.array([0.5, 0.75, 1]), member)
    log_times = np.log(member.inverse_cumulative_hazard(spent + marks))
    earlier_growth, growth = np.diff(log_times, axis=0) / (_FAR / 4)  # of log t with H
    decay = 1 - power * growth  # the integrand falls as exp(−decay · z)
    is_straight = np.abs(growth - earlier_growth) < 1e-6 * decay

    nodes, weights = _rule_for(member, step=1 / 32, reach=3.5)
    z = nodes / decay
    distance = member.inverse_cumulative_hazard(spent + np.clip(z, 0, _FAR)) - about
    log_distance = np.log(np.abs(distance)) + growth * np.maximum(z - _FAR, 0)
    # The weights hold exp(−nodes), where exp(−z) is wanted.
    log_terms = power * log_distance + nodes - z
    terms = np.sign(distance) ** power * np.exp(log_terms)
    return (weights * terms).sum(axis=0) / decay, (decay > 1e-9) & is_straight


def entropy_of(member: Distribution) -> Array:
    """The mean of −log f(T); NaN if some units never fail, or if too much is lost to rounding.

    Where time overflows or rounds onto an end, f is continued as a power of H in the early tail,
    and as a power of S in the late one.
    """
    nodes, weights = _rule_for(member, step=1 / 16, reach=3.25)
    with np.errstate(all="ignore"):
        log_hazard, cumulative = hazards_at(member, member.inverse_cumulative_hazard(nodes))
        surprises = cumulative - log_hazard
        is_resolved = np.isfinite(surprises) & (np.abs(cumulative / nodes - 1) < _RESOLVED)
        first = is_resolved.argmax(axis=0)
        last = len(nodes) - 1 - is_resolved[::-1].argmax(axis=0)
        early = _line_through(np.log(nodes), surprises, first, first + 1)
        late = _line_through(nodes, surprises, last, last - 1)
        resolved_share = (weights * is_resolved).sum(axis=0)
        is_known = (resolved_share > _LEAST_RESOLVED_SHARE) & np.isinf(
            cumulative_hazard_by(member, np.inf)
        )

    def surprise(time: Array, z: Array, which: Elements) -> Array:
        log_hazard, cumulative = hazards_at(elements_of(member, which), time)
        value = cumulative - log_hazard
        log_z = np.log(z)
        value = np.where(log_z < which.of(early.x), early.at(log_z, which), value)
        return np.where(z > which.of(late.x), late.at(z, which), value)

    return np.where(is_known, expectation(member, surprise, may_diverge=False), np.nan)[()]


class _Line(NamedTuple):
    """For each member, a straight line through the point (x, y)."""

    x: Array
    y: Array
    slope: Array

    def at(self, x: Array, which: Elements) -> Array:
        return which.of(self.y) + (x - which.of(self.x)) * which.of(self.slope)


def _line_through(x: Array, y: Array, index: Array, neighbour: Array) -> _Line:
    """The line through two points, which each member picks along the first axis."""
    x, y = np.broadcast_arrays(x, y)
    pair = np.clip([index, neighbour], 0, len(x) - 1)
    x0, x1 = np.take_along_axis(x, pair, axis=0)
    y0, y1 = np.take_along_axis(y, pair, axis=0)
    return _Line(x0, y0, (y1 - y0) / (x1 - x0))


def _rule_for(member: Distribution, step: float, reach: float) -> tuple[Array, Array]:
    """Nodes and weights for a mean over a unit exponential, to broadcast against a member."""
    nodes, weights = exponential_rule(step, reach)
    return _as_leading(nodes, member), _as_leading(weights, member)
