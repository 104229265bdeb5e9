"""The quick check that a user's family gets when it is first used, for slips in typing it.

Each check returns a message, which is empty if it finds nothing wrong.
"""

import contextlib
from collections.abc import Iterator
from contextvars import ContextVar
from functools import partial
from typing import TypeVar

import numpy as np

from lifetest.core.formulas.densities import IntegratedRate
from lifetest.core.formulas.family import Formulas, formulas_of
from lifetest.core.formulas.member import Member
from lifetest.core.formulas.probes import ORDINARY, probes_of
from lifetest.core.formulas.support import span_of, support_of
from lifetest.core.formulas.written import line_of
from lifetest.core.specs.parameters import declared_domains, unchecked
from lifetest.errors import PluginError, PluginWarning, warn
from lifetest.numerics.arrays import Array
from lifetest.numerics.derivatives import log_derivative_within

M = TypeVar("M", bound=Member)

_GRID = np.linspace(-14, 14, 561)  # coordinates of times, as in `Span.time_at`
_MASS_TOLERANCE = 1e-4  # on the integral of a density
_AGREEMENT = 2e-3  # relative, between two formulas; one side may be a numerical derivative
_MAX_DISAGREEING = 0.1  # the share of times at which a corner may spoil that derivative
_NEARLY_ALL_FAILED = 25  # of H; rounding and overflow beyond it are left to the check on tails

_DECLARE = "Declare it with a property `support` that returns (low, high)."
_DEFECTIVE = "H(t) must grow without bound, so that every unit fails in the end."
_CONSTRAIN = (
    " If only some combinations of the parameters are allowed, raise a ValueError for the others "
    "in __attrs_post_init__."
)

# Vetting runs the author's code, which may call a method that vets: a cycle that no argument can
# break. `lifetest.testing.check` also turns vetting off, in its own thread only.
_IS_OFF: ContextVar[bool] = ContextVar("is_off", default=False)


@contextlib.contextmanager
def unvetted() -> Iterator[None]:
    """Turn vetting off: for the full check, which has more to say, and for this one itself."""
    token = _IS_OFF.set(True)
    try:
        yield
    finally:
        _IS_OFF.reset(token)


def vet(formulas: Formulas, *, remind: bool = False) -> None:
    """Raise if the formulas contradict each other, and warn if they make no distribution.

    The warning is given once, and again with `remind`, as the first may have been muted or missed.
    """
    if formulas.is_being_compiled or _IS_OFF.get():
        return
    if formulas.doubt is not None:
        if remind and formulas.doubt:
            warn(formulas.doubt, PluginWarning)
        return
    with unvetted(), np.errstate(all="ignore"):
        try:
            error = mass_error(formulas.family) or contradiction(formulas.typical)
        except (TypeError, ValueError):
            return  # `hazards` that take no arrays, which a fit explains
        if error:
            raise PluginError(error)
        formulas.doubt = ""  # it counts as vetted even if the rest raises
        formulas.doubt = _doubt_about(formulas)
    if formulas.doubt:
        warn(formulas.doubt, PluginWarning)


def _doubt_about(formulas: Formulas) -> str:
    """Describe the first probe that is no distribution."""
    members = probe_members(formulas.family)
    # A share, or a parameter of either sign, may well let some units live for ever.
    domains = declared_domains(formulas.family).values()
    may_be_defective = any(domain.low < 0 or domain.high == 1 for domain in domains)
    faults = []
    for member in members:
        fault = fault_of(member)
        if fault and not (fault == _DEFECTIVE and may_be_defective):
            faults.append((member, fault))
    if not faults:
        return ""
    member, fault = faults[0]
    advice = _CONSTRAIN if len(faults) < len(members) else ""
    formula = _named(formulas, formulas.kind)
    return f"{formula} may be mistyped. For {rounded(member)}: {fault}{advice}"


def probe_members(family: type[M]) -> list[M]:
    """Return the family's probes as separate members, with scalar parameters."""
    probes = support_of(family).probes
    rows = np.hstack(list(probes.values()))
    return [unchecked(family, dict(zip(probes, row, strict=True))) for row in rows]


def rounded(member: Member) -> str:
    """List a member's parameters, to three digits."""
    return ", ".join(f"{name}={value:.3g}" for name, value in member.params.items())


def _named(formulas: Formulas, name: str) -> str:
    return f"{formulas.family.__name__}.{name} ({line_of(formulas.supplied[name])})"


def mass_error(family: type[Member]) -> str:
    """Check that a density that defines a family integrates to 1."""
    formulas = formulas_of(family).typical
    compiled = formulas.compiled
    if not isinstance(compiled, IntegratedRate) or compiled.is_hazard or compiled.written:
        return ""
    probes = support_of(family).probes
    middle = span_of(unchecked(family, probes)).time_at(0.0)
    mass = compiled.mass(probes, middle).ravel()
    is_off = ~(np.abs(mass - 1) < _MASS_TOLERANCE)
    if not is_off.any():
        return ""
    first = is_off.argmax()
    advice = "" if is_off.all() else _CONSTRAIN
    return (
        f"{_named(formulas, formulas.rate or formulas.kind)} integrates to {mass[first]:.5g}, not "
        f"1, for {rounded(probe_members(family)[first])}. Look for a missing constant or a "
        f"mistyped term. If the lifetimes do not run from 0 upwards, declare the `support`.{advice}"
    )


def contradiction(formulas: Formulas) -> str:
    """Check each of a family's formulas against the H of the one that defines it."""
    # `hazards` is two formulas in one, so even alone it can contradict itself.
    if len(formulas.supplied) == 1 and formulas.kind != "hazards":
        return ""
    probes = probes_of(formulas.family)
    member = unchecked(formulas.family, probes.params)
    times = probes.times[:, ORDINARY][:, ::2]
    cumulative_at = partial(formulas.cumulative, member)
    cumulative = cumulative_at(times)
    hazard = np.exp(log_derivative_within(cumulative_at, times, cumulative, span_of(member)))
    is_usual = (cumulative > 0.01) & (cumulative < 4) & (hazard > 0)
    expected = _implied_values(hazard, cumulative)

    for name, formula in formulas.supplied.items():
        if name == "hazards":
            actual = np.exp(formula(member, times.copy())[0])
        elif name in ("log_hazard", "logpdf"):
            actual = np.exp(formulas.written[name](member, times.copy()))
        elif name in formulas.written:
            actual = formulas.written[name](member, times.copy())
        else:
            # An inverse is checked by H at the times that it gives.
            level = expected["cdf"] if name == "ppf" else cumulative
            try:
                actual = cumulative_at(formula(member, np.where(is_usual, level, 0.5)))
            except (TypeError, ValueError):
                continue  # it takes no arrays, which is told where it is used
        is_off = is_usual & ~np.isclose(actual, expected[name], rtol=_AGREEMENT, atol=0)
        if is_off.sum() > _MAX_DISAGREEING * is_usual.sum():
            row, column = np.argwhere(is_off)[0]
            ratio = np.broadcast_to(actual / expected[name], times.shape)[row, column]
            return (
                f"{_named(formulas, name)} does not agree with {_rival_of(formulas, name)}: it is "
                f"off by a factor of {ratio:.4g} at t = {times[row, column]:.3g}, for "
                f"{rounded(probe_members(formulas.family)[row])}. One of them is mistyped. Correct "
                "it, or keep only one, as lifetest derives the rest."
            )
    return ""


def _implied_values(hazard: Array, cumulative: Array) -> dict[str, Array]:
    """Return what each formula is compared with. The log of a rate is compared as the rate."""
    survival = np.exp(-cumulative)
    density = hazard * survival
    return {
        "cumulative_hazard": cumulative,
        "logsf": -cumulative,
        "sf": survival,
        "cdf": 1 - survival,
        "hazards": hazard,
        "hazard": hazard,
        "log_hazard": hazard,
        "pdf": density,
        "logpdf": density,
        "ppf": cumulative,
        "inverse_cumulative_hazard": cumulative,
    }


def _rival_of(formulas: Formulas, name: str) -> str:
    """Name the source of the H that a formula disagrees with."""
    if name != formulas.kind:
        return _named(formulas, formulas.kind)
    if name == "hazards" or formulas.rate is None or formulas.rate == name:
        return "its own H"
    return _named(formulas, formulas.rate)


def fault_of(member: Member) -> str:
    """Check that a member's cdf rises from 0 to 1 over its support."""
    return _fault_at_the_start(member) or _fault_within(member) or _fault_at_the_end(member)


def _cumulative(member: Member, time: Array) -> Array:
    """Compute H by the formula alone, whatever the support."""
    return formulas_of(type(member)).cumulative(member, np.asarray(time, dtype=float))


def _fault_at_the_start(member: Member) -> str:
    span = span_of(member)
    times = span.time_at(np.array([-700.0, -100, -60, -30, -20, -10]))
    cumulative = _cumulative(member, times)
    known = cumulative[~np.isnan(cumulative)]
    if not known.size or np.abs(known[:2]).min() < 1e-3:
        return ""
    earliest = known[0]
    if len(known) > 1 and 0 < earliest < 0.9 * known[1]:
        return ""  # it is still falling, as slowly as a very heavy tail does
    if earliest < 0:
        return ""  # `_fault_within` tells of it, with the place where H turns positive
    just_before, long_before = _cumulative(member, span.low - np.array([1.0, 1e3]))
    if np.isfinite(span.low) and long_before < 1e-3 * earliest and not just_before < 0:
        return (
            f"H({span.low:g}) must be 0, but the formula puts {-np.expm1(-earliest):.3g} of its "
            f"lifetimes below that. Its support starts earlier, perhaps at -np.inf. {_DECLARE}"
        )
    return (
        f"H({span.low:g}) must be 0, so that S is 1 there, but it is {earliest:g}. Is a constant "
        "missing, or are sf and cdf swapped?"
    )


def _fault_within(member: Member) -> str:
    times = span_of(member).time_at(_GRID)
    cumulative = _cumulative(member, times)
    is_valid = cumulative >= -1e-12
    if not is_valid.any():
        return "The cumulative hazard is NaN or negative everywhere; it must rise from 0."
    first = int(is_valid.argmax())
    # NaNs before an H that is still all but 0 are only underflow.
    if first and (cumulative[first] > 1e-30 or (cumulative[:first] < -1e-9).any()):
        return (
            f"The formula is no probability before t = {times[first]:.3g}, so its support starts "
            f"about there. {_DECLARE} Or declare that parameter with lt.threshold()."
        )
    return _fall_in(member, times[first:], cumulative[first:])


def _fall_in(member: Member, times: Array, cumulative: Array) -> str:
    """Check that H never falls, and tell an undeclared end of the support from a mere dip."""
    highest = np.fmax.accumulate(np.where(cumulative < np.inf, cumulative, 0.0))
    has_fallen = ~(cumulative >= highest * (1 - 1e-6) - 1e-12)
    if not (has_fallen & (highest < _NEARLY_ALL_FAILED)).any():
        return ""
    fall = int(has_fallen.argmax())
    # Just before an end of the support H shoots up, which a finer grid shows.
    finer = np.linspace(times[max(fall - 2, 0)], times[fall], 2001)
    close_up = np.nan_to_num(_cumulative(member, finer), nan=-1.0)
    shoots_up = close_up.max() > max(highest[fall] + 0.5, 2)
    if shoots_up or not cumulative[fall] > 0:
        return (
            f"The formula stops being a distribution at about t = {finer[close_up.argmax()]:.3g}, "
            f"so its support ends there. {_DECLARE}"
        )
    return f"The cumulative hazard falls at t = {times[fall]:.4g}; it must rise from 0."


def _fault_at_the_end(member: Member) -> str:
    span = span_of(member)
    coordinates = [100.0, 300, 700] if span.high == np.inf else [10.0, 20, 30]
    _, late, last = _cumulative(member, span.time_at(np.array(coordinates)))
    has_levelled_off = last - late < 1e-3 * min(last, 1)
    if not has_levelled_off or last > _NEARLY_ALL_FAILED:
        return ""
    if span.high < np.inf:
        return (
            f"F is only {-np.expm1(-last):.4g} at the end of the support, {span.high:g}. The "
            "support is too short, or the formula lacks a normalising constant."
        )
    return _DEFECTIVE
