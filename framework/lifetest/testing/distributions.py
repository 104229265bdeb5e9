"""Checks of a distribution. Each takes a member with scalar parameters."""

import numpy as np

from lifetest.analysis.planning.evaluate import evaluate_plan
from lifetest.contracts.scheme import Scheme
from lifetest.core.composer import log_likelihood
from lifetest.core.families.distribution import (
    Distribution,
    domains,
    hazards_at,
    members,
    values_of,
)
from lifetest.core.families.space import moving_ends
from lifetest.core.formulas.family import formulas_of
from lifetest.core.formulas.inverse import time_reaching
from lifetest.core.formulas.rounding import has_lost_digits, rounding_remedy
from lifetest.core.formulas.support import span_of
from lifetest.core.formulas.vetting import (
    contradiction,
    fault_of,
    mass_error,
    probe_members,
    rounded,
)
from lifetest.core.specs.component import built_in
from lifetest.core.specs.parameters import unchecked
from lifetest.inference.fitting.batch import fit_many
from lifetest.inference.fitting.search.spikes import spikes_of
from lifetest.numerics.arrays import Array
from lifetest.numerics.derivatives import log_derivative_within
from lifetest.testing.expect import agree, require

_LEVELS = np.array([0.01, 0.1, 0.7, 2.0, 5.0])  # of the cumulative hazard


def _times(member: Distribution, levels: Array = _LEVELS) -> Array:
    """From the cumulative hazard alone, so that a wrong quantile function cannot hide."""
    return time_reaching(member, levels)


def the_support_is_right(member: Distribution) -> None:
    """For the member and others across its family, since a fit will visit them all."""
    require(not (stray := mass_error(type(member))), stray)
    for one in (member, *probe_members(type(member))):
        where = "" if one is member else f"For {rounded(one)}: "
        require(not (fault := fault_of(one)), where + fault)


def _in_range(member: Distribution) -> Array:
    """Those of the levels that a tail, however heavy, reaches within floating-point numbers."""
    levels = _LEVELS[np.abs(span_of(member).coordinate_of(_times(member))) < 300]
    require(len(levels) > 1, "H(t) must grow without bound, so that every unit fails in the end.")
    return levels


def no_formula_contradicts_another(member: Distribution) -> None:
    require(not (found := contradiction(formulas_of(type(member)).typical)), found)


def formulas_agree(member: Distribution) -> None:
    time = _times(member, levels := _in_range(member))
    cumulative = member.cumulative_hazard(time)
    slope = log_derivative_within(member.cumulative_hazard, time, cumulative, span_of(member))
    slope = np.exp(slope)
    survival, (log_hazard, second) = np.exp(-cumulative), member.hazards(time)
    for name, actual, expected in (
        ("hazards(t)[1]", second, cumulative),
        ("logsf(t)", member.logsf(time), -cumulative),
        ("sf(t)", member.sf(time), survival),
        ("cdf(t)", member.cdf(time), 1 - survival),
        ("hazard(t)", member.hazard(time), slope),
        ("exp(log_hazard(t))", np.exp(member.log_hazard(time)), slope),
        ("pdf(t)", member.pdf(time), slope * survival),
        ("exp(logpdf(t))", np.exp(member.logpdf(time)), slope * survival),
        ("exp(hazards(t)[0])", np.exp(log_hazard + 0 * time), slope),
        ("cdf(ppf(p))", member.cdf(member.ppf(-np.expm1(-levels))), -np.expm1(-levels)),
        (
            "H(inverse_cumulative_hazard(z))",
            member.cumulative_hazard(member.inverse_cumulative_hazard(levels)),
            levels,
        ),
    ):
        agree(actual, expected, name, "the cumulative hazard", 1e-5)
    if np.isfinite(mean := Distribution.mean(member)):
        slack = 1e-6 * np.ptp(time) * (time[0] < 0)
        agree(member.mean(), mean, "mean()", "integrating the distribution", 1e-4, slack)
    if name := member.conjugate or "":
        require(name in member.params, f"conjugate = {name!r} names no parameter.")
        halved = unchecked(type(member), member.params | {name: member.params[name] / 2})
        what = f"H(t) with the conjugate parameter {name} halved"
        agree(halved.cumulative_hazard(time), cumulative / 2, what, "proportionality", 1e-8)


def broadcasting(member: Distribution) -> None:
    family, time = type(member), _times(member, _in_range(member))
    values = values_of(member) * np.array([[1.0], [0.99], [0.98], [0.97], [0.96], [0.95]])
    values = np.where([own.is_whole for own in domains(family).values()], values[0], values)
    many = members(family, values.reshape(2, 3, 1, -1))
    for name, at in (("logpdf", time), ("sf", time), ("ppf", np.array([0.1, 0.5, 0.9]))):
        each = [[getattr(members(family, row), name)(x) for x in at] for row in values]
        what = f"{name} with arrays of parameters (avoid if, max, sum and math in formulas)"
        agree(getattr(many, name)(at), np.reshape(each, (2, 3, -1)), what, "one at a time", 1e-7)
    given = time.copy()
    member.hazards(given)
    require(given == time, "A formula changes its argument t in place. Make a new array.")


def tails(member: Distribution) -> None:
    """An outlier can put a unit anywhere in this range, and a fit must still be right."""
    remedy, span = rounding_remedy(type(member)), span_of(member)
    near, middle = _times(member, np.array([1e-5, 1e-3, 7.0, 12.0])).reshape(2, 2)
    # A formula that has failed cannot say where its tails are, so go on from where it had not.
    early, late = (span.coordinate_of(own).clip(-300, 300) for own in (near, middle))
    grid = np.linspace(early[0] - 1.5 * np.ptp(early), late[1] + 8 * np.ptp(late), 400)
    time = span.time_at(grid.clip(-300, 300))
    # Beside an end other than 0, a time has too few digits of its own.
    time = time[np.minimum(time - span.low, span.high - time) > 1e-7 * np.abs(time)]
    cumulative = hazards_at(member, time)[1]
    in_reach = np.cumsum((cumulative > 60) & (cumulative < np.inf)) == 0
    lost = has_lost_digits(member, time, np.array(True)) & in_reach
    falls = np.append(False, cumulative[:-1] > 1.01 * cumulative[1:] + 1e-13) & in_reach
    for problem, fault in (("has no digits left", lost), ("falls", falls)):
        require(
            ~fault,
            f"The formula {problem} in a tail, at t = {time[fault.argmax()]:.4g}, so an outlier "
            f"there would spoil a fit. {remedy}",
        )


def parameters_are_recovered(member: Distribution) -> None:
    fixed = {e.parameter: float(member.params[e.parameter]) for e in moving_ends(type(member), {})}
    held = {n: float(member.params[n]) for n, own in domains(type(member)).items() if own.is_whole}
    if fixed:
        _fit_matches_the_truth(member, held)
    fixed |= held
    is_in_range = np.abs(span_of(member).coordinate_of(_times(member, np.array([1e-9, 20])))) < 300
    is_regular = len(fixed) < len(member.params) and not moving_ends(type(member), fixed)
    if is_regular and (is_in_range.all() or span_of(member).high < np.inf):
        covariance = evaluate_plan(member, "complete(1)", known=fixed).covariance
        inflation = np.diag(covariance) * np.diag(
            np.linalg.pinv(np.nan_to_num(covariance, posinf=0))
        )
        require(
            np.isfinite(covariance).all() and inflation.max() < 1e10,
            "The parameters cannot be told apart: one has no effect, or only a combination of "
            "them matters. Drop or merge one.",
        )
    _fit_matches_the_truth(member, fixed)


def _fit_matches_the_truth(member: Distribution, fixed: dict[str, float]) -> None:
    sample = built_in(Scheme, "type2", 2000, 1800).simulate(member, seed=1)
    fit = fit_many([sample], member, fixed=fixed)
    gain = fit.loglik[0] - log_likelihood(sample, member)
    if gain == np.inf and any(spikes_of(type(member), fixed)):
        return  # such a fit says that it has no estimate, which is right
    require(
        gain > -1e-6,
        f"A fit to 2,000 simulated units ({fit.status[0]}) is worse than the truth. If the class "
        "defines starts(), they do not lead to the peak.",
    )
    require(
        gain < 12 + len(member.params),
        f"A fit to 2,000 simulated units beats the truth by {gain:.3g} in log-likelihood, so the "
        "density and the simulation describe different distributions.",
    )


CHECKS = (
    the_support_is_right,
    no_formula_contradicts_another,
    formulas_agree,
    broadcasting,
    tails,
    parameters_are_recovered,
)
