"""The quantities that have names."""

from __future__ import annotations

from collections.abc import Callable

import attrs
import numpy as np

from lifetest.core.families.causes import share_at
from lifetest.core.families.distribution import Distribution, cumulative_hazard_by, expectation
from lifetest.core.families.traits import causes_of, elements_of
from lifetest.core.models.contexts import known_cause
from lifetest.core.quantities.moments import entropy_of, moment_of, variance_of
from lifetest.core.quantities.quantity import Quantity, working_scale
from lifetest.core.quantities.replacement import cheapest_age, greatest_wear
from lifetest.core.specs.settings import as_number, as_probability, as_time
from lifetest.core.specs.spec import render
from lifetest.numerics.arrays import Array
from lifetest.numerics.integrator import Elements


def survival(t: float, *, given: float | None = None) -> Quantity:
    """S(t), the probability of surviving past t; or that, `given` that a unit reached some age.

    Parameters
    ----------
    t : float
        The time.
    given : float, optional
        The age that the unit is known to have reached.

    Returns
    -------
    Quantity

    Examples
    --------
    >>> round(lt.fit([1, 2, 3], "exponential").estimate(lt.survival(2)), 3)
    0.368
    """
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
    """h(t), the failure rate at t.

    Parameters
    ----------
    t : float
        The time.

    Returns
    -------
    Quantity
    """
    t = as_number("The time in hazard(t)", t)
    return Quantity(lambda member: member.hazard(t), f"hazard({render(t)})", 0.0, asked_at=t)


def quantile(p: float, *, given: float | None = None) -> Quantity:
    """The age by which a share p has failed, of all units or of those that reached age `given`.

    Parameters
    ----------
    p : float
        The share. 0.1 gives the B10 life.
    given : float, optional
        The age that the units are known to have reached.

    Returns
    -------
    Quantity
    """
    p = as_probability("p in quantile(p)", p)
    age = None if given is None else as_number(f"given, in quantile({render(p)}),", given)

    def level(member: Distribution) -> Array:
        return (0 if age is None else member.cumulative_hazard(age)) - np.log1p(-p)

    return Quantity(
        lambda member: (
            member.ppf(p) if age is None else member.inverse_cumulative_hazard(level(member))
        ),
        f"quantile({render(p)}{'' if age is None else f', given={render(age)}'})",
        0.0,
        is_a_time=True,
        reach=Quantity(
            lambda member: cumulative_hazard_by(member, np.inf) / level(member), low=0.0
        ),
        asked_at=age or 0.0,
    )


def failures_in_time(t: float | None = None) -> Quantity:
    """Failures in 1e9 units of time: 1e9 over the mean life, or 1e9 times the hazard at t."""
    if t is None:
        return Quantity(lambda member: 1e9 / member.mean(), "FIT", 0.0)
    rate = hazard(t)
    return attrs.evolve(rate, function=lambda m: 1e9 * rate(m), name=f"FIT({render(float(t))})")


def replacement_age(ratio: float) -> Quantity:
    """The age of least cost per unit of time, if a failure costs `ratio` planned replacements."""
    ratio = as_number("The ratio of costs in replacement_age(ratio)", ratio, 0)
    name = f"replacement_age({render(ratio)})"
    reach = Quantity(lambda member: greatest_wear(member, ratio))
    return Quantity(lambda member: cheapest_age(member, ratio), name, 0.0, reach=reach)


def incidence(t: float, cause: str | float) -> Quantity:
    """The probability of failing of a cause by t, while the other causes act too."""
    t = as_time("The time in incidence(t)", t)

    def chance(member: Distribution) -> Array:
        label = known_cause(cause, causes_of(type(member)))

        def share(time: Array, _: Array, which: Elements) -> Array:
            return share_at(elements_of(member, which), label, time)

        return expectation(member, share, until=cumulative_hazard_by(member, t), may_diverge=False)

    return Quantity(chance, f"incidence({render(t)}, cause={render(cause)})", 0.0, 1.0, asked_at=t)


def residual_life(t: float) -> Quantity:
    """The mean life that is left to a unit of age t; 0 beyond the end of the support."""
    t = as_number("The time in residual_life(t)", t)

    def left(member: Distribution) -> Array:
        spent = member.cumulative_hazard(t)
        # So late, what is left would be lost in rounding t, and the hazard barely changes over it.
        with np.errstate(divide="ignore"):
            life = np.where(spent > 1e8, 1 / member.hazard(t), moment_of(member, t, 1, spent))
        return np.where(np.isinf(spent), 0.0, life)[()]

    return Quantity(left, f"residual_life({render(t)})", 0.0, asked_at=t)


def performance_index(limit: float) -> Quantity:
    """Montgomery's lifetime performance index, (mean − limit) / standard deviation."""
    limit = as_number("The limit in performance_index(limit)", limit)
    name = f"performance_index({render(limit)})"
    return Quantity(lambda member: (member.mean() - limit) / np.sqrt(variance_of(member)), name)


NAMED: dict[str, Callable[..., Quantity]] = {
    "survival": survival,
    "cdf": cdf,
    "hazard": hazard,
    "quantile": quantile,
    "incidence": incidence,
    "fit": failures_in_time,
    "replacement_age": replacement_age,
    "residual_life": residual_life,
    "performance_index": performance_index,
    "mean": lambda: Quantity(lambda member: member.mean(), "mean", 0.0, is_a_time=True),
    "median": lambda: attrs.evolve(quantile(0.5), name="median"),
    "variance": lambda: Quantity(variance_of, "variance", 0.0),
    "cv": lambda: Quantity(lambda member: np.sqrt(variance_of(member)) / member.mean(), "cv"),
    "entropy": lambda: Quantity(entropy_of, "entropy"),
}
