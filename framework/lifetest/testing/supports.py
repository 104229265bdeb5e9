"""Checks that a family's support is where its formula says, across the family."""

from typing import Any

import numpy as np

from lifetest.families.distribution import Distribution, members, values_of
from lifetest.formulas.family import formulas_of
from lifetest.formulas.support import span_of, support_of
from lifetest.numerics.arrays import Array
from lifetest.specs.parameters import unchecked
from lifetest.testing.expect import require

_GRID = np.linspace(-14, 14, 561)
_DECLARE = "Declare it with a property `support` that returns (low, high)."


def relatives(member: Distribution) -> list[Distribution]:
    """The member and others across its family, since a fit will visit them all."""
    family = type(member)
    probes = values_of(unchecked(family, support_of(family).probes))[:, 0]
    return [member, *(members(family, values) for values in probes)]


def the_support_is_right(member: Distribution) -> None:
    for one in relatives(member):
        where = "" if one is member else f"For {_rounded(one)}: "
        fault = _fault_at_the_start(one) or _fault_within(one) or _fault_at_the_end(one)
        require(not fault, where + fault)


def _rounded(member: Distribution) -> str:
    return ", ".join(f"{name}={value:.3g}" for name, value in member.params.items())


def _cumulative(member: Distribution, time: Any) -> Array:
    """By the formula alone, whatever the support."""
    return formulas_of(type(member)).cumulative(member, np.asarray(time, dtype=float))


def _fault_at_the_start(member: Distribution) -> str:
    span = span_of(member)
    times = span.time_at(np.array([-700.0, -100, -60, -30, -20, -10]))
    found = _cumulative(member, times)
    if not (known := found[~np.isnan(found)]).size or np.abs(known[:2]).min() < 1e-3:
        return ""
    if known[0] < 0:
        return ""  # it is told as a negative stretch, with the place where that ends
    before = _cumulative(member, span.low - np.array([1.0, 1e3]))
    if np.isfinite(span.low) and before[1] < 1e-3 * known[0] and not before[0] < 0:
        return (
            f"H({span.low:g}) must be 0, but the formula puts {-np.expm1(-known[0]):.3g} of its "
            f"lifetimes below that. Its support starts earlier, perhaps at -np.inf. {_DECLARE}"
        )
    return (
        f"H({span.low:g}) must be 0, so that S is 1 there, but it is {known[0]:g}. Is a constant "
        "missing, or are sf and cdf swapped?"
    )


def _fault_within(member: Distribution) -> str:
    time = span_of(member).time_at(_GRID)
    found = _cumulative(member, time)
    sound = found >= -1e-12
    if not sound.any():
        return "The cumulative hazard is NaN or negative everywhere; it must rise from 0."
    first = int(sound.argmax())
    if first and (found[first] > 1e-30 or (found[:first] < -1e-9).any()):
        return (
            f"The formula is no probability before t = {time[first]:.3g}, so its support starts "
            f"about there. {_DECLARE} Or declare that parameter with lt.threshold()."
        )
    time, found = time[first:], found[first:]
    peak = np.fmax.accumulate(np.where(found < np.inf, found, 0.0))
    broken = ~(found >= peak * (1 - 1e-6) - 1e-12)
    # Rounding and overflow far out are the business of the check on tails.
    if not (broken & (peak < 25)).any():
        return ""
    at = int(broken.argmax())
    finer = np.linspace(time[max(at - 2, 0)], time[at], 2001)
    close_up = np.nan_to_num(_cumulative(member, finer), nan=-1.0)
    end = finer[close_up.argmax()]
    if close_up.max() > max(peak[at] + 0.5, 2) or not found[at] > 0:
        return (
            f"The formula stops being a distribution at about t = {end:.3g}, so its "
            f"support ends there. {_DECLARE}"
        )
    return f"The cumulative hazard falls at t = {time[at]:.4g}; it must rise from 0."


def _fault_at_the_end(member: Distribution) -> str:
    span = span_of(member)
    steps = [100.0, 300, 700] if span.high == np.inf else [10.0, 20, 30]
    found = _cumulative(member, span.time_at(np.array(steps)))
    if not found[2] - found[1] < 1e-3 * min(found[2], 1) or found[2] > 25:
        return ""
    if span.high < np.inf:
        return (
            f"F is only {-np.expm1(-found[2]):.4g} at the end of the support, {span.high:g}. The "
            "support is too short, or the formula lacks a normalising constant."
        )
    return "H(t) must grow without bound, so that every unit fails in the end."
