"""How the confidence limits of a batch of fits are found. The methods are in intervals/.

The pivotal methods, "exact" and "chi_square", stand alone. Under any other, each sample gets the
first of these that applies to it:

1. The classical zero-failure limits, under "corrected", with no failures and one free parameter.
2. Those of the integrated likelihood, where an end of the support is estimated.
3. Those of the profile likelihood: under "profile" or "corrected", for a threshold or a parameter
   with a closed end, and for anything whose fit stops at such an end.
4. The delta method's, "wald" or "transformed".

Limits are held as (2, samples), the lower first, until the sides that were asked for are picked.
"""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from scipy.special import expit, logit, ndtr, ndtri

from lifetest.core.quantities.quantity import Quantity, is_of_any_family, reach_of, working_scale
from lifetest.core.theory import PIVOTAL
from lifetest.errors import NoEstimateError
from lifetest.inference.fitting.estimates import Estimates
from lifetest.inference.fitting.intervals.correction import why_uncorrected
from lifetest.inference.fitting.intervals.delta import in_order_for
from lifetest.inference.fitting.intervals.integrated import IntegratedLikelihood
from lifetest.inference.fitting.intervals.pivots import pivotal_limits
from lifetest.inference.fitting.intervals.profile import Limits, profile_limits
from lifetest.inference.fitting.intervals.unfailed import has_zero_failure_bound, unfailed_limits
from lifetest.inference.fitting.problem import Problem, Solution
from lifetest.inference.results.protocol import SIDES
from lifetest.numerics.arrays import Array

_LOWER = SIDES.index("lower")
_UPPER = SIDES.index("upper")

# A confidence distribution is found at ± these normal deviates, and read off at 1,000 quantiles.
_DEVIATES = np.array([0.7, 1.7, 2.7])
_OUTERMOST_DEVIATE = 3.7  # one step further, and beyond all those quantiles
_QUANTILE_DEVIATES = ndtri((np.arange(1000) + 0.5) / 1000)


class Solved(Protocol):
    """What this module needs of `Fits`, which imports it and so cannot be imported here."""

    @property
    def problem(self) -> Problem: ...
    @property
    def solution(self) -> Solution: ...
    @property
    def estimates(self) -> Estimates: ...
    @property
    def integrated(self) -> IntegratedLikelihood: ...
    @property
    def limiting_fits(self) -> Sequence["Solved"]: ...
    def take(self, rows: Array) -> "Solved": ...
    def draws(self) -> tuple[Array, Array]: ...
    def limits(self, quantity: Quantity, tail: float, method: str) -> Limits: ...


def find_limits(
    fits: Solved, quantity: Quantity, tail: float, method: str, sides: Sequence[str] = SIDES
) -> Limits:
    """Limits (sides, samples) that each miss with the chance `tail`; NaN where there are none."""
    problem = fits.problem
    asked = [SIDES.index(side) for side in sides]
    if method in PIVOTAL:
        values = pivotal_limits(problem, fits.estimates.values, quantity, tail, method)[asked]
        return Limits(values, np.ones_like(values, dtype=bool))

    _require_applicable(fits, quantity, method)
    by_integral = fits.integrated.replaces(method, quantity)
    by_profile = _needs_profile(fits, quantity, method) & ~by_integral

    values = np.full((2, len(by_profile)), np.nan)
    corrected = np.zeros(values.shape, dtype=bool)
    if not (by_profile | by_integral).all():
        values[:] = _delta_limits(fits, quantity, tail, method)
    if not problem.theory.has_information:
        values[:, ~fits.solution.is_interior] = np.nan  # a sandwich needs a regular estimate

    is_unbounded = _is_unbounded_above(fits, quantity, tail, method, asked)
    if by_profile.any():
        searched = [_LOWER] if is_unbounded.all() else asked
        profiled = _profiled(fits, quantity, tail, method, by_profile, searched)
        values = np.where(by_profile, profiled.values, values)
        corrected = profiled.corrected
        corrected[_UPPER, is_unbounded] = corrected[_LOWER, is_unbounded]

    if by_integral.any():
        quantiles = fits.integrated.quantiles(quantity, [tail, 1 - tail])
        values[:, by_integral] = quantiles[:, by_integral]

    if method == "corrected":
        unfailed = np.flatnonzero(has_zero_failure_bound(problem))
        if unfailed.size:
            values[:, unfailed] = unfailed_limits(problem, quantity, tail, unfailed)
            corrected[:, unfailed] = True

    # An infinite estimate, as of a quantile that is never reached, gives a profile no start.
    values[:, np.isinf(fits.estimates.estimate(quantity))] = np.nan
    values[_UPPER, is_unbounded & ~np.isnan(values[_LOWER])] = np.inf
    return Limits(values[asked], corrected[asked])


def _require_applicable(fits: Solved, quantity: Quantity, method: str) -> None:
    """Refuse a method that the estimator lacks, or that is not valid for the quantity."""
    theory = fits.problem.theory
    # "corrected" is the default for a bound, so it falls back, and is marked uncorrected.
    theory.require(theory.fallback if method == "corrected" else method)
    if method == "wald" and fits.estimates.is_threshold(quantity):
        raise NoEstimateError(
            f"{quantity} is a threshold, so a Wald interval is not valid for it. "
            "The default method gives one that is."
        )


def _needs_profile(fits: Solved, quantity: Quantity, method: str) -> Array:
    """Where a profile is asked for, or the delta method cannot be trusted."""
    problem = fits.problem
    for_every_sample = (
        method in ("profile", "corrected")
        or fits.estimates.is_threshold(quantity)
        or any(name == quantity.parameter for name, _ in problem.closed_ends)
    )
    return (fits.solution.at_floor | for_every_sample) & problem.theory.has_information


def _delta_limits(fits: Solved, quantity: Quantity, tail: float, method: str) -> Array:
    """The "wald" limits if they are asked for, and otherwise the "transformed" ones."""
    interval = fits.estimates.interval(quantity, abs(1 - 2 * tail), method)
    return in_order_for(tail, np.array(interval))


def _is_unbounded_above(
    fits: Solved, quantity: Quantity, tail: float, method: str, asked: list[int]
) -> Array:
    """Where the upper limit of a quantile is infinite, since too few units may ever fail.

    No search on time can follow a quantile to infinity, so this looks at its `reach` instead.
    """
    reach = reach_of(quantity)
    if reach and _UPPER in asked and np.isfinite(fits.estimates.estimate(reach)).any():
        return find_limits(fits, reach, tail, method, ["lower"]).values[0] <= 1
    return np.zeros(len(fits.solution.values), dtype=bool)


def _profiled(
    fits: Solved, quantity: Quantity, tail: float, method: str, among: Array, searched: list[int]
) -> Limits:
    """The profile's limits (2, samples), for the samples `among` and on the sides `searched`."""
    problem = fits.problem
    solution = fits.solution
    estimates = fits.estimates
    # An irregular threshold gets limits of its own, in `widened` below.
    among = among & ~(estimates.is_irregular(quantity) & estimates.is_threshold(quantity))
    among &= (problem.samples.failures > 0) | solution.converged

    working, back, direction = working_scale(quantity)
    on_working_scale = profile_limits(
        problem,
        solution,
        working,
        se=estimates.standard_error(working),
        z=-ndtri(tail),
        among=among,
        sides=[direction if side == _UPPER else -direction for side in searched],
        correct=(why_uncorrected(problem, solution) == "") & (method == "corrected"),
    )
    values = np.full((2, len(among)), np.nan)
    values[searched] = back(on_working_scale.values)
    corrected = np.zeros(values.shape, dtype=bool)
    corrected[searched] = on_working_scale.corrected

    if is_of_any_family(quantity) and not problem.fixed:
        _extend_to_limiting_families(fits, quantity, tail, values)
    # An irregular end has all its chance of missing on one side.
    level = 1 - len(searched) * tail
    return Limits(np.array(estimates.widened(quantity, level, *values)), corrected)


def _extend_to_limiting_families(
    fits: Solved, quantity: Quantity, tail: float, values: Array
) -> None:
    """Widen `values` in place, to cover the families that this one tends to.

    Their members may lie in the likelihood region, but no profile gets as far as them.
    """
    for limiting in fits.limiting_fits:
        # What is left of z² for the limiting family's own profile to spend.
        deviance = 2 * (fits.solution.objective - limiting.solution.objective)
        room = ndtri(tail) ** 2 - deviance
        for row in np.flatnonzero((room > 0) & limiting.solution.converged & (tail < 0.5)):
            single = limiting.take(np.array([row]))
            tail_left = ndtr(-np.sqrt(room[row]))
            low, high = single.limits(quantity, tail_left, "profile").values[:, 0]
            values[_LOWER, row] = np.minimum(values[_LOWER, row], np.nan_to_num(low, nan=np.inf))
            values[_UPPER, row] = np.maximum(values[_UPPER, row], np.nan_to_num(high, nan=-np.inf))


def equally_likely_chances(fits: Solved, chance: Quantity, method: str) -> Array:
    """Evenly spaced quantiles of a probability's confidence distribution, for the first sample.

    Its limits are found at a few levels, and their logits are interpolated in the normal deviate.
    """
    if fits.integrated.replaces("transformed", chance)[0]:
        shares = ndtr(_QUANTILE_DEVIATES).tolist()
        return _known(fits.integrated.quantiles(chance, shares)[:, 0])
    values, _ = fits.draws()
    estimate = chance.at(fits.problem.family, values)
    if not 0 < estimate[0] < 1:
        return estimate
    limits = np.hstack([fits.limits(chance, ndtr(-z), method).values for z in _DEVIATES])
    low, high = _known(limits)
    logits = np.sort(logit(np.clip([*low[::-1], *high], 1e-300, 1 - 1e-15)))
    # Beyond the outermost limits, the line goes on as it was going.
    before = 2 * logits[0] - logits[1]
    after = 2 * logits[-1] - logits[-2]
    deviates = [-_OUTERMOST_DEVIATE, *-_DEVIATES[::-1], *_DEVIATES, _OUTERMOST_DEVIATE]
    return expit(np.interp(_QUANTILE_DEVIATES, deviates, [before, *logits, after]))


def _known(limits: Array) -> Array:
    if np.isnan(limits).any():
        raise NoEstimateError("The forecast has no limits from this fit. Use a posterior.")
    return limits
