"""The quick check that a user's family gets when it is first used, for slips in typing it."""

import contextlib
from collections.abc import Iterator
from contextvars import ContextVar
from functools import partial
from typing import Any

import numpy as np

from lifetest.core.formulas.densities import RATES, Integrated
from lifetest.core.formulas.family import Formulas, formulas_of
from lifetest.core.formulas.probes import ORDINARY, probes_of
from lifetest.core.formulas.support import span_of, support_of
from lifetest.core.formulas.written import line_of
from lifetest.core.specs.parameters import declared_domains, unchecked
from lifetest.errors import PluginError, PluginWarning, warn
from lifetest.numerics.arrays import Array
from lifetest.numerics.derivatives import log_derivative_within

_GRID = np.linspace(-14, 14, 561)
_DECLARE = "Declare it with a property `support` that returns (low, high)."
_DEFECTIVE = "H(t) must grow without bound, so that every unit fails in the end."
_CONSTRAIN = (
    " If only some combinations of the parameters are allowed, raise a ValueError for the others "
    "in __attrs_post_init__."
)
_IS_OFF: ContextVar[bool] = ContextVar("is_off", default=False)


@contextlib.contextmanager
def unvetted() -> Iterator[None]:
    """For the full check, which has more to say, and for this one itself."""
    token = _IS_OFF.set(True)
    try:
        yield
    finally:
        _IS_OFF.reset(token)


def vet(formulas: Formulas, *, remind: bool = False) -> None:
    """Formulas that contradict each other are an error. One that is no cdf is warned of.

    Each fit is to `remind` of that, as the first warning may have been muted or missed.
    """
    if formulas.is_being_read or _IS_OFF.get():
        return
    if formulas.doubt is not None:
        if remind and formulas.doubt:
            warn(formulas.doubt, PluginWarning)
        return
    family = formulas.family
    with unvetted(), np.errstate(all="ignore"):
        try:
            error = stray_mass(family) or contradiction(formulas.typical)
        except (TypeError, ValueError):
            return  # `hazards` that take no arrays, which a fit explains
        if error:
            raise PluginError(error)
        formulas.doubt, members = "", probe_members(family)
        faults = [(one, fault) for one in members if (fault := fault_of(one))]
    # A share, or a parameter of either sign, may well let some units live for ever.
    if any(own.low < 0 or own.high == 1 for own in declared_domains(family).values()):
        faults = [pair for pair in faults if pair[1] != _DEFECTIVE]
    if faults:
        formulas.doubt = (
            f"{_named(formulas, formulas.kind)} may be mistyped. For {rounded(faults[0][0])}: "
            f"{faults[0][1]}{_CONSTRAIN * (len(faults) < len(members))}"
        )
        warn(formulas.doubt, PluginWarning)


def probe_members(family: type) -> list[Any]:
    probes = support_of(family).probes
    rows = np.hstack(list(probes.values()))
    return [unchecked(family, dict(zip(probes, row, strict=True))) for row in rows]


def fault_of(member: Any) -> str:
    """Why its cdf does not rise from 0 to 1 over its support, or nothing."""
    return _fault_at_the_start(member) or _fault_within(member) or _fault_at_the_end(member)


def stray_mass(family: type) -> str:
    """For a family that a density defines: how far it is from integrating to 1, or nothing."""
    formulas = formulas_of(family).typical
    reading = formulas.reading
    if not isinstance(reading, Integrated) or reading.is_hazard or reading.written:
        return ""
    probes = support_of(family).probes
    mass = reading.mass(probes, span_of(unchecked(family, probes)).time_at(0.0)).ravel()
    if not (is_off := ~(np.abs(mass - 1) < 1e-4)).any():
        return ""
    named = _named(formulas, formulas.rate or formulas.kind)
    return (
        f"{named} integrates to {mass[is_off][0]:.5g}, not 1, for "
        f"{rounded(probe_members(family)[is_off.argmax()])}. Look for a missing constant or a "
        f"mistyped term. If the lifetimes do not run from 0 upwards, declare the `support`."
        f"{_CONSTRAIN * (not is_off.all())}"
    )


def _named(formulas: Formulas, name: str) -> str:
    return f"{formulas.family.__name__}.{name} ({line_of(formulas.own[name])})"


def contradiction(formulas: Formulas) -> str:
    """Each further formula is held against the one that defines the family."""
    if not (formulas.own.keys() - {formulas.kind} or formulas.kind == "hazards"):
        return ""
    probes = probes_of(formulas.family)
    member: Any = unchecked(formulas.family, probes.params)
    times, rising = probes.times[:, ORDINARY][:, ::2], partial(formulas.cumulative, member)
    cumulative = rising(times)
    hazard = np.exp(log_derivative_within(rising, times, cumulative, span_of(member)))
    survival, usual = np.exp(-cumulative), (cumulative > 0.01) & (cumulative < 4) & (hazard > 0)
    density = hazard * survival
    expected = {"cumulative_hazard": cumulative, "logsf": -cumulative, "sf": survival}
    expected |= {"cdf": 1 - survival, "hazard": hazard, "pdf": density}
    expected |= {"log_hazard": hazard, "logpdf": density, "hazards": hazard}
    expected |= {"ppf": cumulative, "inverse_cumulative_hazard": cumulative}
    for name, formula in formulas.own.items():
        if name == "hazards":
            found = np.exp(formula(member, times.copy())[0])
        elif name in formulas.written:
            found = formulas.written[name](member, times.copy())
            found = np.exp(found) if name in RATES and name.startswith("log") else found
        else:
            level = np.where(usual, 1 - survival if name == "ppf" else cumulative, 0.5)
            try:
                found = rising(formula(member, level))
            except (TypeError, ValueError):
                continue  # it takes no arrays, which is told where it is used
        is_off = usual & ~np.isclose(found, expected[name], 2e-3, 0)
        # A corner can spoil a derivative at a few times.
        if is_off.sum() > 0.1 * usual.sum():
            row, column = np.argwhere(is_off)[0]
            ratio = np.broadcast_to(found / expected[name], times.shape)[row, column]
            other = (
                (formulas.rate or formulas.kind)
                if name == formulas.kind != "hazards"
                else formulas.kind
            )
            source = "its own H" if name == other else _named(formulas, other)
            return (
                f"{_named(formulas, name)} does not agree with {source}: it is off by a factor of "
                f"{ratio:.4g} at t = {times[row, column]:.3g}, for "
                f"{rounded(probe_members(formulas.family)[row])}. One of them is mistyped. Correct "
                "it, or keep only one, as lifetest derives the rest."
            )
    return ""


def rounded(member: Any) -> str:
    return ", ".join(f"{name}={value:.3g}" for name, value in member.params.items())


def _cumulative(member: Any, time: Any) -> Array:
    """By the formula alone, whatever the support."""
    return formulas_of(type(member)).cumulative(member, np.asarray(time, dtype=float))


def _fault_at_the_start(member: Any) -> str:
    span = span_of(member)
    times = span.time_at(np.array([-700.0, -100, -60, -30, -20, -10]))
    found = _cumulative(member, times)
    if not (known := found[~np.isnan(found)]).size or np.abs(known[:2]).min() < 1e-3:
        return ""
    if len(known) > 1 and 0 < known[0] < 0.9 * known[1]:
        return ""  # it is still falling, as slowly as a very heavy tail does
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


def _fault_within(member: Any) -> str:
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


def _fault_at_the_end(member: Any) -> str:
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
    return _DEFECTIVE
