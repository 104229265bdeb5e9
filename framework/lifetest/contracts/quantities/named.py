"""The quantities that have names."""

from collections.abc import Callable
from functools import partial
from typing import Any

import attrs
import numpy as np

from lifetest.contracts.composite import causes_of
from lifetest.contracts.distribution import Distribution, expectation, hazards_at, shape_of
from lifetest.contracts.likelihood.causes import share_at
from lifetest.contracts.models.contexts import known_cause
from lifetest.contracts.quantities.quantity import Quantity, working_scale
from lifetest.numerics.arrays import Array
from lifetest.numerics.quadrature import exponential_rule, unit_rule
from lifetest.specs.settings import as_number, as_probability, as_time
from lifetest.specs.spec import render

_FAR = 200.0  # a value of H by which a power-law tail has long been straight


def survival(t: float, *, given: float | None = None) -> Quantity:
    """S(t), the probability of surviving past t; or that, `given` that a unit reached some age."""
    t = as_number("The time in survival(t)", t)
    age = None if given is None else as_number(f"given, in survival({render(t)}),", given, high=t)

    def spent(member: Distribution) -> Array:
        return member.cumulative_hazard(t) - (0 if age is None else member.cumulative_hazard(age))

    return Quantity(
        lambda member: member.sf(t) if age is None else np.exp(-spent(member)),
        f"survival({render(t)}{'' if age is None else f', given={render(age)}'})",
        0.0,
        1.0,
        hazard_behind=Quantity(spent, low=0.0),
        asked_at=t,
    )


def cdf(t: float, *, given: float | None = None) -> Quantity:
    """F(t), the probability of failing by t."""
    other = survival(t, given=given)
    spent = working_scale(other).quantity
    name = other.name.replace("survival", "cdf")
    return attrs.evolve(
        other, function=lambda m: -np.expm1(-spent(m)), name=name, is_a_failure=True
    )


def hazard(t: float) -> Quantity:
    """h(t), the failure rate at t."""
    t = as_number("The time in hazard(t)", t)
    return Quantity(lambda member: member.hazard(t), f"hazard({render(t)})", 0.0, asked_at=t)


def quantile(p: float) -> Quantity:
    """The time by which a share p has failed; `quantile(0.1)` is the B10 life."""
    p = as_probability("p in quantile(p)", p)
    return Quantity(lambda member: member.ppf(p), f"quantile({render(p)})", 0.0, is_a_time=True)


def incidence(t: float, cause: Any) -> Quantity:
    """The probability of failing of a cause by t, while the other causes act too."""
    t = as_time("The time in incidence(t)", t)

    def chance(member: Distribution) -> Array:
        label = known_cause(cause, causes_of(type(member)))
        nodes, weights = unit_rule(1 / 16, 3.25)
        failed = member.cdf(t)
        spent = -np.log1p(-np.minimum(_column(nodes, member) * failed, 1 - 1e-16))
        shares = share_at(member, label, member.inverse_cumulative_hazard(spent))
        return failed * np.tensordot(weights, shares, 1)

    return Quantity(chance, f"incidence({render(t)}, cause={render(cause)})", 0.0, 1.0, asked_at=t)


def residual_life(t: float) -> Quantity:
    """The mean life that is left to a unit of age t; 0 beyond the end of the support."""
    t = as_number("The time in residual_life(t)", t)

    def left(member: Distribution) -> Array:
        spent = member.cumulative_hazard(t)
        # So late, what is left would be lost in rounding t, and the hazard barely changes over it.
        with np.errstate(divide="ignore"):
            life = np.where(spent > 1e8, 1 / member.hazard(t), _moment(member, t, 1, spent))
        return np.where(np.isinf(spent), 0.0, life)[()]

    return Quantity(left, f"residual_life({render(t)})", 0.0, asked_at=t)


def performance_index(limit: float) -> Quantity:
    """Montgomery's lifetime performance index, (mean − limit) / standard deviation."""
    limit = as_number("The limit in performance_index(limit)", limit)
    name = f"performance_index({render(limit)})"
    return Quantity(lambda member: (member.mean() - limit) / np.sqrt(_variance(member)), name)


def _column(nodes: Array, member: Distribution) -> Array:
    return nodes.reshape(-1, *[1] * len(shape_of(member)))


def _moment(member: Distribution, about: Any, power: int, spent: Any = 0.0) -> Array:
    """The mean of (T − about)^power among units that have outlived `spent` of H."""

    def function(time: Array) -> Array:
        return (time - about) ** power

    found = _across_gaps(member, function, expectation(member, function, spent=spent), spent)
    if not np.isposinf(found).any():
        return found
    # A power-law tail can hold a finite moment out beyond the largest float, so continue it there.
    with np.errstate(all="ignore"):
        marks = _column(_FAR * np.array([0.5, 0.75, 1]), member)
        logs = np.log(member.inverse_cumulative_hazard(spent + marks))
        before, growth = np.diff(logs, axis=0) / (_FAR / 4)
        decay = 1 - power * growth
        nodes, weights = (_column(part, member) for part in exponential_rule(1 / 32, 3.5))
        z = nodes / decay
        gap = member.inverse_cumulative_hazard(spent + np.clip(z, 0, _FAR)) - about
        terms = power * (np.log(np.abs(gap)) + growth * np.maximum(z - _FAR, 0)) + nodes - z
        continued = (weights * np.exp(terms)).sum(axis=0) / decay
    converges = (decay > 1e-9) & (np.abs(growth - before) < 1e-6 * decay)
    return np.where(np.isposinf(found) & converges, continued, found)[()]


def _variance(member: Distribution) -> Array:
    mean = member.mean()
    return np.where(np.isinf(mean), np.inf, _moment(member, mean, 2))[()]


def _entropy(member: Distribution) -> Array:
    """Where time overflows or rounds onto an end, f is continued as a power of H or of S."""
    nodes, weights = (_column(part, member) for part in exponential_rule(1 / 16, 3.25))
    with np.errstate(all="ignore"):
        time = member.inverse_cumulative_hazard(nodes)
        terms = _surprise(member, time)
        sound = _is_resolved(member, time, nodes, terms)
        place, count = _column(np.arange(len(nodes)), member), len(nodes)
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
    nodes, weights = (_column(part, member) for part in exponential_rule(1 / 8, 4.0))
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


NAMED: dict[str, Callable[..., Quantity]] = {
    "survival": survival,
    "cdf": cdf,
    "hazard": hazard,
    "quantile": quantile,
    "incidence": incidence,
    "residual_life": residual_life,
    "performance_index": performance_index,
    "mean": lambda: Quantity(lambda member: member.mean(), "mean", 0.0, is_a_time=True),
    "median": lambda: attrs.evolve(quantile(0.5), name="median"),
    "variance": lambda: Quantity(_variance, "variance", 0.0),
    "cv": lambda: Quantity(lambda member: np.sqrt(_variance(member)) / member.mean(), "cv"),
    "entropy": lambda: Quantity(_entropy, "entropy"),
}
