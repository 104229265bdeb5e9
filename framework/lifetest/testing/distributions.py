"""Checks of a distribution. Each takes a member with scalar parameters."""

import numpy as np

from lifetest.contracts.distribution import Distribution, members, threshold_of, values_of
from lifetest.contracts.likelihood import log_likelihood
from lifetest.contracts.scheme import Scheme
from lifetest.fitting.batch import fit_many
from lifetest.numerics.arrays import Array
from lifetest.numerics.derivatives import log_derivative
from lifetest.planning.evaluate import evaluate_plan
from lifetest.specs.parameters import unchecked
from lifetest.testing.expect import agree, require

_LEVELS = np.array([0.01, 0.1, 0.7, 2.0, 5.0])  # of the cumulative hazard


def _times(member: Distribution, levels: Array = _LEVELS) -> Array:
    """From the cumulative hazard alone, so that a wrong quantile function cannot hide."""
    return Distribution.inverse_cumulative_hazard(member, levels)


def monotone_cumulative_hazard(member: Distribution) -> None:
    time = member.origin + np.append(0, np.geomspace(1e-3, 30, 300))
    cumulative = member.cumulative_hazard(time)
    # Underflow and overflow far out are the business of the check on tails.
    time, cumulative = (a[np.cumsum(cumulative > 25) == 0] for a in (time, cumulative))
    require(
        len(time) and abs(cumulative[0]) < 1e-12,
        f"H({member.origin:g}) must be 0, so that S is 1 there, but it is "
        f"{member.cumulative_hazard(member.origin):g}. Is a constant missing, or are sf and cdf "
        "swapped?",
    )
    for fault, problem in (
        (np.isnan(cumulative), "is NaN"),
        (cumulative < -1e-12, "is negative"),
        (np.diff(cumulative, prepend=0) < -1e-12, "falls"),
    ):
        require(
            ~fault,
            f"The cumulative hazard {problem} at t = {time[fault.argmax()]:.4g}; "
            "it must rise from 0.",
        )


def formulas_agree(member: Distribution) -> None:
    time = _times(member)
    require(np.isfinite(time), "H(t) must grow without bound, so that every unit fails in the end.")
    cumulative = member.cumulative_hazard(time)
    slope = np.exp(log_derivative(member.cumulative_hazard, time, cumulative, member.origin))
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
        ("cdf(ppf(p))", member.cdf(member.ppf(-np.expm1(-_LEVELS))), -np.expm1(-_LEVELS)),
        (
            "H(inverse_cumulative_hazard(z))",
            member.cumulative_hazard(member.inverse_cumulative_hazard(_LEVELS)),
            _LEVELS,
        ),
    ):
        agree(actual, expected, name, "the cumulative hazard", 1e-5)
    if np.isfinite(mean := Distribution.mean(member)):
        agree(member.mean(), mean, "mean()", "integrating the distribution", 1e-4)
    if name := member.conjugate or "":
        require(name in member.params, f"conjugate = {name!r} names no parameter.")
        halved = unchecked(type(member), member.params | {name: member.params[name] / 2})
        what = f"H(t) with the conjugate parameter {name} halved"
        agree(halved.cumulative_hazard(time), cumulative / 2, what, "proportionality", 1e-8)


def broadcasting(member: Distribution) -> None:
    family, time = type(member), _times(member)
    values = values_of(member) * np.array([[1.0], [0.99], [0.98], [0.97], [0.96], [0.95]])
    many = members(family, values.reshape(2, 3, 1, -1))
    for name, at in (("logpdf", time), ("sf", time), ("ppf", np.array([0.1, 0.5, 0.9]))):
        each = [[getattr(members(family, row), name)(x) for x in at] for row in values]
        what = f"{name} with arrays of parameters (avoid if, max, sum and math in formulas)"
        agree(getattr(many, name)(at), np.reshape(each, (2, 3, -1)), what, "one at a time", 1e-7)
    given = time.copy()
    member.hazards(given)
    require(given == time, "A formula changes its argument t in place. Make a new array.")


def tails(member: Distribution) -> None:
    early, late = _times(member, np.array([1e-6, 14.0])) - member.origin
    require(np.isfinite(late), "H(t) must grow without bound, so that every unit fails in the end.")
    time = member.origin + np.geomspace(max(early / 100, 1e-300), 10 * late, 200)
    hint = "Avoid overflow and cancellation with log1p, expm1 and lifetest.numerics."
    cumulative = member.cumulative_hazard(time)
    for name, fault in (
        ("The cumulative hazard is NaN", np.isnan(cumulative)),
        ("The log-density is NaN", np.isnan(member.logpdf(time)) & (cumulative < 25)),
        (
            "The cumulative hazard falls",
            np.append(False, np.minimum(cumulative[:-1], 25) > 1.01 * cumulative[1:] + 1e-13),
        ),
    ):
        require(~fault, f"{name} in a tail, at t = {time[fault.argmax()]:.4g}. {hint}")


def parameters_are_recovered(member: Distribution) -> None:
    name = threshold_of(type(member))
    fixed = {name: float(member.origin)} if name else {}
    if len(fixed) < len(member.params):
        covariance = evaluate_plan(member, "complete(1)", known=fixed).covariance
        inflation = np.diag(covariance) * np.diag(
            np.linalg.pinv(np.nan_to_num(covariance, posinf=0))
        )
        require(
            np.isfinite(covariance).all() and inflation.max() < 1e10,
            "The parameters cannot be told apart: one has no effect, or only a combination of "
            "them matters. Drop or merge one.",
        )
    sample = Scheme.of("type2(2000, 1800)").simulate(member, seed=1)
    fit = fit_many([sample], member, fixed=fixed)
    gain = fit.loglik[0] - log_likelihood(sample, member)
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


CHECKS = (monotone_cumulative_hazard, formulas_agree, broadcasting, tails, parameters_are_recovered)
