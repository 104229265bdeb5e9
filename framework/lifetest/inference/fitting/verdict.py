"""Words for a fit that gave no estimate."""

import numpy as np

from lifetest.core.composer import impossible
from lifetest.core.families.distribution import Distribution, domains
from lifetest.core.families.traits import conditions_of, structure_of
from lifetest.core.formulas.rounding import rounding_remedy
from lifetest.core.formulas.support import has_constraint, support_of
from lifetest.core.records.batch import SampleBatch
from lifetest.core.specs.words import in_words
from lifetest.inference.fitting.problem import (
    Problem,
    Solution,
    inspection_counts,
    is_underdetermined,
)
from lifetest.numerics.climbing.optimum import Termination


def runaway_parameters(problem: Problem, solution: Solution) -> dict[str, float]:
    """The parameters of the first sample's fit that run away, each with the value it tends to."""
    pairs = zip(domains(problem.family).items(), solution.runaway[0], strict=True)
    return {name: domain.high if way > 0 else domain.low for (name, domain), way in pairs if way}


def confounded(family: type[Distribution], solution: Solution) -> str:
    """The parameters that change along the first sample's level ridge."""
    moves = ~np.isclose(solution.values[0], solution.behind[0], rtol=1e-3, atol=0)
    return " and ".join(np.array(list(domains(family)))[moves]) or "the parameters"


def explain(problem: Problem, solution: Solution) -> str:
    """Why the first sample's fit has no estimate or only a local one; otherwise empty."""
    family, samples = in_words(problem.family), problem.samples
    surface = "likelihood" if problem.theory.is_likelihood else f"{problem.estimator} objective"
    runaway = runaway_parameters(problem, solution).items()
    path = " and ".join(f"{name} → {end:g}" for name, end in runaway)
    along = f" as {path}" if path else ""
    remedy = "Fit another family, hold a parameter with fixed=, or use a posterior."
    at_zero = samples.first_failure[0] == 0
    if at_zero:
        remedy = "A unit failed at time 0; record a small positive time for it, or leave it out."
    elif samples.failures[0] == 0:
        hold = "With all but one parameter held (fixed=, --fixed), " * (problem.space.dimension > 1)
        remedy = f"No unit failed. {hold}fit.bound (--bound) still gives a one-sided limit."

    structure = structure_of(problem.family)
    is_modelled = structure.is_model and not solution.converged[0]
    if is_modelled and samples.failures[0] and (found := structure.obstacles(samples)):
        return f"The {family} {surface} has no single, finite maximum. {' '.join(found)}"

    if problem.inner_ends is not None and solution.termination[0] >= Termination.EDGE:
        return (
            f"The search for the maximum of the {family} {surface} did not settle. An end of a "
            "part's support can pass failures here, as with masked causes or in a mixture, and "
            "the likelihood may jump at each. Hold it with fixed=, or use a posterior."
        )

    is_constrained = any(map(has_constraint, (problem.family, *structure.parts)))
    if is_constrained and solution.termination[0] in (Termination.EDGE, Termination.STALLED):
        return (
            f"The {family} {surface} has no peak within the family's constraint, and may be "
            "highest on it. To let a fit end there, write the constraint into the parameters, as "
            "in b = a + gap with gap = lt.nonnegative()."
        )

    spike = f"the {family} {surface} is unbounded, by a spike of density on one failure"
    if impossible(problem.family, samples)[0]:
        low, high = support_of(problem.family).hull
        stray = (
            samples.first_failure[0] if samples.first_failure[0] < low else samples.last_alive[0]
        )
        return (
            f"The {family} {surface} is zero at every parameter value: its lifetimes lie from "
            f"{low:g} to {high:g}, and the data reach {stray:g}. Fit another family, or rescale "
            "the data."
        )

    match solution.termination[0]:
        case Termination.MAXIMUM if solution.local[0]:
            return (
                f"These estimates are a local maximum: {spike}, which estimates nothing. They are "
                "the highest regular peak, as is usual to report."
            )
        case Termination.MAXIMUM:
            return ""
        case Termination.INFINITE if solution.local[0]:
            return (
                f"There is no finite maximum: {spike}, and has no regular peak elsewhere. Try "
                "method='mps', hold a parameter with fixed=, or fit a simpler family."
            )
        case Termination.ROUNDED:
            return (
                f"The formula of {family} has no digits left at the earliest or latest times, so "
                f"its {surface} there is rounding error. {rounding_remedy(problem.family)}"
            )
        case Termination.LEVEL if is_underdetermined(problem)[0] or _is_one_look(problem):
            count = inspection_counts(samples)[0]
            return (
                f"The {family} {surface} has no single maximum: the data tell the share failed at "
                f"only {count} time{'s' * int(count > 1)}, which many members match equally well. "
                "Inspect at more times, or hold a parameter with fixed=."
            )
        case Termination.LEVEL if solution.is_level_ridge[0] and samples.failures[0]:
            return (
                f"The {family} {surface} has no single maximum: it is level, at "
                f"{solution.objective[0]:.6g}, along a ridge, so the data cannot tell "
                f"{confounded(problem.family, solution)} apart. Hold one with fixed=, or fit a "
                "simpler model."
            )
        case Termination.LEVEL:
            remedy = _about_windows(samples, solution.objective[0]) + remedy
            if np.isnan(solution.values[0]).all() and problem.family.limits:
                limits = " or ".join(limit.name for limit in problem.family.limits)
                remedy = f"The family then tends to {limits}. {remedy}"
            return (
                f"The {family} {surface} has no finite maximum: it levels off at "
                f"{solution.objective[0]:.6g} (log scale){along}. {remedy}"
            )
        case Termination.INFINITE:
            if problem.moving_ends and not at_zero and samples.failures[0] > 1:
                remedy = "With an end of the support on a failure this is common; try method='mps'."
            return f"The {family} {surface} has no finite maximum: it is unbounded{along}. {remedy}"
        case Termination.NOWHERE:
            cause = remedy if at_zero else "Check the family's formulas, and any fixed values."
            return f"The {family} {surface} is zero at every parameter value tried. {cause}"
        case Termination.EDGE:
            return (
                f"The {family} {surface} is still rising{along} where floating-point numbers "
                f"end, so any maximum cannot be represented. {remedy}"
            )
    return f"The search for the maximum of the {family} {surface} did not settle. {remedy}"


def _is_one_look(problem: Problem) -> bool:
    samples = problem.samples
    only_counts = "since" in samples.extras and not samples.exact_failures[0].any()
    return bool(
        only_counts and conditions_of(problem.family) and inspection_counts(samples)[0] == 1
    )


def _about_windows(samples: SampleBatch, supremum: float) -> str:
    """What it is in inspections or truncation that commonly leaves no maximum."""
    if not (samples.windows and samples.failures[0]):
        return ""
    if supremum == 0:
        return "Every unit could have failed at one and the same time, so nothing shows a spread. "
    if "since" in samples.extras and np.isneginf(samples.extras["since"][samples.failed > 0]).all():
        return "The share found failed does not rise with age, or does so all at once. "
    if "cutoff" in samples.extras:
        return "Right-truncated data may show only the start of a distribution, and not its scale. "
    return ""
