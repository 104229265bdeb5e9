"""What is wrong with the posterior of one sample, or with an answer from it, in words.

A problem concerns the whole posterior. A doubt concerns one answer, and is empty if there is none.
Every function here reads the first row of the `Posteriors` that it is given.
"""

import math

import attrs
import numpy as np

from lifetest.contracts.loss import Loss
from lifetest.core.formulas.rounding import rounding_remedy
from lifetest.core.quantities.parsing import as_quantity
from lifetest.core.quantities.quantity import Quantity
from lifetest.core.specs.component import built_in
from lifetest.core.specs.words import listed
from lifetest.errors import NoEstimateError
from lifetest.inference.bayes.approximations import USE_DRAWS, Approximated
from lifetest.inference.bayes.posteriors import Posteriors, bayes_estimate, rests_on_few
from lifetest.inference.bayes.quality import MAX_PARETO_K, MAX_RHAT, MIN_ESS
from lifetest.numerics.arrays import Array

_ROUGH_EVIDENCE = 0.1  # an error of 10% in a Bayes factor


def problems_of(posteriors: Posteriors) -> list[str]:
    """The reasons why the status is not "ok"."""
    problems = []
    if posteriors.improper[0].any():
        problems.append(_why_improper(posteriors))
    if names := defaults_where(posteriors, posteriors.sensitivity.conflicts):
        problems.append(
            f"The default prior on {names} conflicts with the data, and pulls the posterior "
            "well away from them. Give a prior that covers the fitted value, such as a wider "
            "lognormal."
        )
    if names := defaults_where(posteriors, posteriors.sensitivity.starved):
        failures = posteriors.density.samples[0].failures
        problems.append(
            f"With {failures} failures, the default prior on {names} decides the "
            "answer. Give a prior that states what you know, or hold all but one parameter "
            "with fixed= and use fit.bound (--bound), which needs no prior."
        )
    if posteriors.rounded[0]:
        family = posteriors.family
        problems.append(
            f"The posterior is cut off or distorted: the formula of {family.name} has no "
            f"digits left where the draws reach. {rounding_remedy(family)}"
        )
    if np.any(posteriors.unbalanced):
        problems.append(
            "The posterior has several peaks, and this sampler may not give each its right "
            "mass. Use mh or importance."
        )
    if posteriors.approximated:
        problems += _problems_of_approximation(posteriors, posteriors.approximated)
    elif posteriors.poor[0]:
        problems.append(_why_draws_are_poor(posteriors))
    return problems


def defaults_where(posteriors: Posteriors, flags: Array) -> str:
    """The parameters with default priors that a field of `Sensitivity` flags, as "a and b"."""
    names = zip(posteriors.density.defaulted, flags[0], strict=True)
    return " and ".join(name for name, is_flagged in names if is_flagged)


def _why_improper(posteriors: Posteriors) -> str:
    target = posteriors.density.target
    escapes = []
    for path in np.flatnonzero(posteriors.improper[0]):
        coordinate, side = divmod(path, 2)  # as `tails.Ridges` numbers its paths
        name = target.names[coordinate]
        end = target.support(name)[side][0]
        escapes.append(f"{name} → {end:g}")
    return (
        "The posterior is improper, or all but so: its density does not die away as "
        f"{' or '.join(escapes)}. The draws then estimate nothing. Use proper priors that are not "
        "so flat."
    )


def _why_draws_are_poor(posteriors: Posteriors) -> str:
    least_ess = min(ess[0] for ess in posteriors.ess.values())
    if posteriors.shares is not None:
        return (
            f"The importance weights are too uneven: ESS {least_ess:.0f}, Pareto k "
            f"{posteriors.pareto_k[0]:.2f} (wanted: below {MAX_PARETO_K}). Take more draws, or use "
            "mh."
        )
    worst_rhat = max(rhat[0] for rhat in posteriors.rhat.values())
    return (
        f"The chains mix poorly: ESS {least_ess:.0f}, R-hat {worst_rhat:.3f} "
        f"(wanted: above {MIN_ESS} and below {MAX_RHAT}). Raise draws and warmup."
    )


def _problems_of_approximation(posteriors: Posteriors, approximated: Approximated) -> list[str]:
    method = posteriors.sampler.name
    if not approximated.has_peak[0]:
        peak = "an MLE" if approximated.method.expands_at_mle else "a posterior mode"
        return [
            f"{method} needs {peak} inside the range that the priors and the data allow, and "
            f"there is none, so it gives no estimates. {USE_DRAWS}"
        ]
    if posteriors.poor[0]:
        return [f"The posterior is too far from normal for {method} to be checked. {USE_DRAWS}"]
    squared = built_in(Loss, "squared")
    problems = []
    for name in posteriors.density.target.names:
        parameter = as_quantity(name, posteriors.family)
        mean = posteriors.estimate(parameter, squared)[0]
        if doubt := _doubt_about_approximation(posteriors, parameter, squared, mean):
            problems.append(doubt)
    return problems


def require_defined(posteriors: Posteriors, quantity: Quantity) -> None:
    if np.isnan(posteriors.draws_of(quantity).values).any():
        raise NoEstimateError(f"{quantity} is NaN at some draws, so it has no posterior.")


def checked_estimate(
    posteriors: Posteriors, quantity: Quantity, loss: Loss, target: float | None = None
) -> float:
    """The Bayes estimate. Where a batch would hold NaN, this raises an error that says why."""
    if posteriors.status[0] == "failed":
        raise NoEstimateError(problems_of(posteriors)[-1])
    require_defined(posteriors, quantity)
    if target is None:
        _require_mle_if_balanced(posteriors, quantity, loss)
    estimate = float(posteriors.estimate(quantity, loss, target)[0])
    if not math.isnan(estimate):
        return estimate
    if doubt := _doubt_about_approximation(posteriors, quantity, loss, estimate, target):
        raise NoEstimateError(doubt)
    raise NoEstimateError(
        f"{quantity} has no estimate under {loss}: the loss is not defined at some of "
        "its values, or has no minimum. The entropy loss needs a positive quantity."
    )


def _require_mle_if_balanced(posteriors: Posteriors, quantity: Quantity, loss: Loss) -> None:
    """A balanced loss adds the MLE to the draws, so a missing MLE shows as a NaN among them."""
    draws = posteriors.draws_of(quantity)
    values, _ = loss.reweigh(draws.values, draws.weights, posteriors.balance_target(quantity))
    if np.isnan(values).any():
        raise NoEstimateError(
            f"{loss} leans to the MLE of {quantity}, which does not exist for these "
            "data. Give a target."
        )


@attrs.frozen
class RiskOf(Loss):
    """The same loss, but checked for its own posterior mean, which is the risk.

    A risk needs more than its estimate does: under squared loss, a variance and not only a mean.
    """

    base: Loss

    def loss(self, estimate: Array, value: Array) -> Array:
        return self.base.loss(estimate, value)


def doubt_about_estimate(
    posteriors: Posteriors,
    quantity: Quantity,
    loss: Loss,
    estimate: float,
    target: float | None = None,
) -> str:
    if _is_void(posteriors):
        return ""
    if posteriors.approximated and posteriors.has_expectation(quantity, loss):
        return _doubt_about_approximation(posteriors, quantity, loss, estimate, target)
    subject = f"The {loss} estimate of {quantity}"
    return _doubt_about_expectation(posteriors, quantity, loss, estimate, subject)


def doubt_about_risk(
    posteriors: Posteriors, quantity: Quantity, loss: Loss, estimate: float
) -> str:
    if _is_void(posteriors):
        return ""
    if doubt := doubt_about_estimate(posteriors, quantity, loss, estimate):
        return doubt
    subject = f"The risk under {loss} of {quantity}"
    return _doubt_about_expectation(posteriors, quantity, RiskOf(loss), estimate, subject)


def doubts_about_evidence(posteriors: Posteriors) -> list[str]:
    doubts = []
    if names := listed(posteriors.density.defaulted):
        doubts.append(
            f"The evidence depends on the width of the default prior on {names}, which is "
            "arbitrary. Give priors that state what you know."
        )
    error = posteriors.marginal_likelihood.mcse
    if error > _ROUGH_EVIDENCE:
        doubts.append(f"The log evidence is rough: its Monte Carlo error is {error:.2g}.")
    return doubts


def _is_void(posteriors: Posteriors) -> bool:
    """Whether a problem already says that no answer means anything."""
    return posteriors.status[0] in ("improper", "failed")


def _doubt_about_expectation(
    posteriors: Posteriors, quantity: Quantity, loss: Loss, estimate: float, subject: str
) -> str:
    """Say if the posterior mean behind an answer is infinite, or the draws cannot find it."""
    if not (math.isfinite(estimate) and posteriors.has_expectation(quantity, loss)):
        source = "formula" if posteriors.approximated else "draws"
        return (
            f"{subject} does not exist: the expectation behind it is infinite, so the number "
            f"from the {source} estimates nothing. Use another loss, such as absolute, or a prior "
            "with a lighter tail."
        )
    estimates = np.array([estimate])
    if rests_on_few(posteriors.draws_of(quantity), loss, estimates)[0]:
        return f"{subject} rests on a few extreme draws. Take more draws, or use a milder loss."
    if posteriors.rests_on_unreached(quantity, loss, estimates)[0]:
        return (
            f"{subject} rests on a little mass far out, which the draws did not reach, so it is "
            "not reliable. Use the absolute loss, which gives the median, or a prior that "
            "rules out such values."
        )
    return ""


def _doubt_about_approximation(
    posteriors: Posteriors,
    quantity: Quantity,
    loss: Loss,
    estimate: float,
    target: float | None = None,
) -> str:
    """Say if an estimate came from a formula, and the draws that check it disagree."""
    if not posteriors.approximated:
        return ""
    draws = posteriors.draws_of(quantity)
    by_draws = bayes_estimate(draws, loss, posteriors.balance_target(quantity, target))
    if np.isnan(by_draws[0]) and np.isnan(estimate):
        return ""  # the loss is at fault, not the approximation
    subject = f"the {loss} estimate of {quantity}"
    return posteriors.approximated.doubt(subject, np.array([estimate]), by_draws, draws)
