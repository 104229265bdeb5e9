"""A solved batch and what follows from it. `Fit` and `FitBatch` are thin faces of this."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, Self

import attrs
import numpy as np
from scipy.special import expit, logit, ndtr, ndtri

from lifetest.contracts.estimator import Estimator, has_positive_lives
from lifetest.core.composer import likelihood_at
from lifetest.core.families.distribution import members, position
from lifetest.core.quantities.parsing import as_quantity
from lifetest.core.quantities.quantity import Quantity, is_of_any_family, reach_of, working_scale
from lifetest.core.records.batch import Records, SampleBatch
from lifetest.core.specs.settings import Seed
from lifetest.core.theory import FIT_INTERVALS, PIVOTAL, as_interval_method
from lifetest.errors import NoEstimateError, NoMaximumWarning, warn
from lifetest.inference.fitting.estimates import Estimates
from lifetest.inference.fitting.intervals.correction import why_uncorrected
from lifetest.inference.fitting.intervals.ends import shifted_ends
from lifetest.inference.fitting.intervals.integrated import integrated_draws, is_integrated
from lifetest.inference.fitting.intervals.pivots import pivotal_limits
from lifetest.inference.fitting.intervals.profile import Limits, profile_limits
from lifetest.inference.fitting.intervals.unfailed import is_unfailed, unfailed_limits
from lifetest.inference.fitting.problem import Problem, Solution
from lifetest.inference.fitting.solve import solve
from lifetest.inference.fitting.verdict import explain
from lifetest.inference.results.documents import Uncached, exactly
from lifetest.inference.results.protocol import SIDES
from lifetest.inference.results.uncertainty import Uncertainty
from lifetest.numerics.arrays import Array, chunks
from lifetest.numerics.climbing.optimum import Termination
from lifetest.numerics.draws.weighted import Weighted

INTEGRATED = "integrated-likelihood"
PRESSED_ON = (
    "An end of the support is irregular here, so a distance gives no standard errors or intervals. "
    "Hold that end with fixed=, or fit by mps."
)
FEW_FAILURES = 30  # below which the plain intervals are too short
_AMPLE_FAILURES = 1000  # beyond which the methods agree, and a figure takes the quickest
_DEVIATES = np.array([0.7, 1.7, 2.7])
_NODES = ndtri((np.arange(1000) + 0.5) / 1000)


@attrs.frozen(eq=False, slots=False)
class Fits(Uncached, Uncertainty):
    problem: Problem
    solution: Solution
    _shifts: dict[float, list[Array]] = attrs.field(factory=dict, init=False)

    noun = "fit"
    interval_methods = FIT_INTERVALS

    @classmethod
    def of(cls, problem: Problem) -> Self:
        solution = solve(problem)
        lacking = problem.theory.shortfall(problem.samples, problem.space.dimension) != ""
        solution.termination[lacking & solution.converged] = Termination.STALLED
        return cls(problem, solution)

    @cached_property
    def estimates(self) -> Estimates:
        problem, solution = self.problem, self.solution
        if not problem.theory.has_information:
            # An estimate that an end of the support presses on is not normal.
            is_regular, free = solution.converged & solution.is_interior, problem.space.dimension
            root = np.where(is_regular[:, None, None], solution.root, np.nan)
            root[:, :, :free] = problem.theory.covariance_root(
                problem.family, problem.samples, solution.values, root[:, :, :free]
            )
            solution = attrs.evolve(solution, root=root)
        return Estimates(
            problem.family, solution, self._shifted, problem.moving_ends, problem.closed_ends
        )

    def refitted(self, samples: SampleBatch, seed: Seed = None) -> "Fits":
        """Other samples, fitted in the same way."""
        return Fits.of(attrs.evolve(self.problem, samples=samples))

    @property
    def limiting_values(self) -> Array:
        """As the estimates have them, without the cost of their errors."""
        return Estimates(self.problem.family, self.solution).limiting_values

    @property
    def studentised(self) -> Estimates:
        """The estimates, with the errors that a bootstrap scales them by."""
        return self.estimates

    @cached_property
    def plotted(self) -> tuple[Array, Array] | None:
        """The first sample's failure times and shares failed, if a line is fitted to them."""
        estimator, rows = self.problem.estimator, self.problem.rows[:1]
        if not isinstance(estimator, Estimator):
            return None
        records = Records(rows.time[:, None], rows.failed[:, None], rows.units[:, None])
        shares, fails = estimator.plotting_positions(records), rows.failed[0] > 0
        return None if shares is None else (rows.time[0, fails], shares[0, 0, fails])

    @property
    def r_squared(self) -> float | None:
        """Of those points on the fitted family's probability paper."""
        if self.plotted is None or not self.solution.converged[0]:
            return None
        member = members(self.problem.family, self.solution.values[0])
        points = np.array([self.plotted[0], member.ppf(self.plotted[1])])
        with np.errstate(all="ignore"):
            points = np.log(points - member.origin) if has_positive_lives(member) else points
            return float(np.corrcoef(points)[0, 1] ** 2) if np.ptp(points[0]) else None

    def prepare(self, quantities: Sequence[Quantity]) -> None:
        """Be told of several quantities that will be asked for."""

    def stored(self) -> dict[str, Any]:
        """What a document needs besides the solution."""
        return {} if self.problem.theory.has_information else {"format": 2, "distance": True}

    def why_no_limits(self, quantity: Quantity, level: float) -> str:
        return (
            f"{quantity} has no interval here: it is not defined near the estimate, or it "
            "depends on a threshold whose likelihood has no maximum."
        )

    @property
    def about_errors(self) -> str:
        """For estimates that have no information matrix."""
        if not self.solution.is_interior[0]:
            return PRESSED_ON
        few = " With so few failures these intervals are too short: use a bootstrap's t interval."
        is_few = self.problem.samples.failures[0] < FEW_FAILURES
        return "Standard errors are from a sandwich." + (few if is_few else "")

    @cached_property
    def loglik(self) -> Array:
        problem, solution = self.problem, self.solution
        value = solution.objective
        if not problem.theory.is_likelihood:
            values = solution.values[:, None, :]
            at = likelihood_at(problem.family, values, problem.samples, slice(None))
            settled = (solution.termination <= Termination.LEVEL) & ~np.isnan(solution.values).any(
                axis=1
            )
            value = np.where(settled, at[:, 0], np.nan)
        return np.where(solution.status == "failed", np.nan, value)

    def standard_error(self, quantity: Quantity) -> Array:
        se = self.estimates.standard_error(quantity)
        if self.problem.is_regular and not self.problem.closed_ends:
            return se
        on_floor = self.solution.at_floor & self.estimates.is_threshold(quantity)
        on_floor |= self.estimates.is_on_boundary(quantity) | self._is_held(quantity)
        return np.where(self.estimates.is_irregular(quantity) | on_floor, np.nan, se)

    def interval(self, quantity: Quantity, level: float, method: str) -> tuple[Array, Array]:
        low, high = self.limits(quantity, (1 - level) / 2, method).values
        return low, high

    def limits(
        self, quantity: Quantity, tail: float, method: str, sides: Sequence[str] = SIDES
    ) -> Limits:
        """Limits that each miss with the chance `tail`.

        An end of the support, and anything at a peak on a threshold's floor, is always profiled.
        """
        theory, chosen = self.problem.theory, [SIDES.index(side) for side in sides]
        if method in PIVOTAL:
            values = pivotal_limits(self.problem, self.estimates.values, quantity, tail, method)
            return Limits(values[chosen], np.ones_like(values[chosen], dtype=bool))
        # The default for a bound falls back, and is marked uncorrected.
        theory.require(method.replace("corrected", theory.fallback))
        if method == "wald" and self.estimates.is_threshold(quantity):
            raise NoEstimateError(
                f"{quantity} is a threshold, so a Wald interval is not valid for it. "
                "The default method gives one that is."
            )
        by_profile = self.solution.at_floor | self.estimates.is_threshold(quantity)
        by_profile |= method in ("profile", "corrected")
        by_profile |= any(name == quantity.parameter for name, _ in self.problem.closed_ends)
        by_draws = self.is_integrated(quantity, method)
        by_profile &= theory.has_information & ~by_draws
        shape = 2, len(by_profile)
        values, corrected = np.full(shape, np.nan), np.zeros(shape, dtype=bool)
        if not (by_profile | by_draws).all():
            # A bound with less than even confidence is the other side's limit.
            limits = self.estimates.interval(quantity, abs(1 - 2 * tail), method)
            values[:] = limits if tail <= 0.5 else limits[::-1]
        if not theory.has_information:
            values[:, ~self.solution.is_interior] = np.nan
        is_endless, reach = np.zeros(len(by_profile), dtype=bool), reach_of(quantity)
        if reach and 1 in chosen and np.isfinite(self.estimates.estimate(reach)).any():
            # No search on time can follow it to infinity, as where a few more units never fail.
            is_endless = self.limits(reach, tail, method, ["lower"]).values[0] <= 1
        if by_profile.any():
            searched = [0] if is_endless.all() else chosen
            found = self._profiled(quantity, tail, method == "corrected", by_profile, searched)
            values = np.where(by_profile, found.values, values)
            corrected = found.corrected
            corrected[1, is_endless] = corrected[0, is_endless]
        if by_draws.any():
            values[:, by_draws] = self._integrated(quantity, [tail, 1 - tail])[:, by_draws]
        if method == "corrected" and (rows := np.flatnonzero(is_unfailed(self.problem))).size:
            values[:, rows] = unfailed_limits(self.problem, quantity, tail, rows)
            corrected[:, rows] = True
        # An infinite estimate, as of a quantile that is never reached, gives a profile no start.
        values[:, np.isinf(self.estimates.estimate(quantity))] = np.nan
        values[1, is_endless & ~np.isnan(values[0])] = np.inf
        return Limits(values[chosen], corrected[chosen])

    def is_integrated(self, quantity: Quantity, method: str) -> Array:
        """Where the limits are those of the integrated likelihood."""
        problem, solution = self.problem, self.solution
        found = is_integrated(problem, solution) & (method not in PIVOTAL)
        if problem.inner_ends is not None:
            return found  # no other method can follow such ends
        if method in ("wald", "profile"):
            return np.zeros_like(found)
        # An end on the data has exact limits of its own, and hardly moves the other parameters.
        return found & ~(solution.irregular.any(axis=1) & bool(quantity.parameter))

    def _integrated(self, quantity: Quantity, shares: Sequence[float]) -> Array:
        """(shares, samples): the quantiles of a quantity under the integrated likelihood."""
        found = np.full((len(shares), len(self.solution.values)), np.nan)
        rows, values, weights = self._draws
        for part in chunks(len(rows), 100):
            draws = quantity.at(self.problem.family, values[part])
            found[:, rows[part]] = (
                Weighted(draws[:, None], weights[part, None]).quantiles(np.array(shares)).T
            )
        return found

    @cached_property
    def _draws(self) -> tuple[Array, Array, Array]:
        rows = np.flatnonzero(is_integrated(self.problem, self.solution))
        parts = [
            integrated_draws(self.problem, self.solution, rows[part])
            for part in chunks(len(rows), 100)
        ]
        values, weights = map(np.concatenate, zip(*parts, strict=True))
        return rows, values, weights

    def method_used(self, method: str, *, by_draws: bool = True) -> str:
        """What a method falls back to for the first sample, where it does not apply."""
        if by_draws and self.is_integrated(Quantity(float), method)[0]:
            return INTEGRATED
        is_lacking = method == "corrected" and why_uncorrected(self.problem, self.solution)[0]
        return self.problem.theory.fallback if is_lacking else method

    @property
    def message(self) -> str:
        """Why the first sample has no estimate, or only a local one; otherwise empty."""
        problem = self.problem
        lack = problem.theory.shortfall(problem.samples, problem.space.dimension)[0]
        return str(lack) or explain(problem, self.solution)

    @property
    def has_member(self) -> bool:
        is_known = not np.isnan(self.estimates.limiting_values[0]).any()
        return is_known and bool(self.solution.converged[0] or self.problem.samples.failures[0])

    @property
    def remarks(self) -> list[str]:
        name, status = self.problem.estimator.name, self.solution.status[0]
        words = {"converged": [], "local_maximum": ["local maximum"]}
        return [name] * (name != "mle") + words.get(status, ["limit; no maximum"])

    def draws(self, purpose: str = "") -> tuple[Array, Array]:
        if not self.has_member:
            raise NoEstimateError(f"There is no estimate. {self.message}")
        if purpose and not self.solution.converged[0]:
            warn(f"{self.message} The {purpose} is that of the limit.", NoMaximumWarning)
        return self.solution.values[:1], np.ones(1)

    def central(self, quantity: Quantity) -> float:
        return float(self.estimates.estimate(quantity)[0])

    def band_method(self, method: str) -> str | None:
        if not self.solution.converged[0]:
            return None
        is_ample = self.problem.samples.failures[0] >= _AMPLE_FAILURES
        return self.method_used("transformed" if is_ample and method == "corrected" else method)

    def name_of(self, method: str) -> str:
        if method == "corrected" and is_unfailed(self.problem)[0]:
            return "classical zero-failure (Weibayes)"
        return (
            self.method_used(as_interval_method(method)) if self.solution.converged[0] else method
        )

    def band(self, quantity: Quantity, tail: float, method: str) -> Array:
        return self.limits(
            quantity, tail, (self.band_method(method) or method).replace(INTEGRATED, method)
        ).values[:, 0]

    def likely_chances(self, chance: Quantity, method: str) -> Array:
        """From the confidence distribution, through its limits at a few levels."""
        if self.is_integrated(chance, "transformed")[0]:
            if np.isnan(found := self._integrated(chance, ndtr(_NODES).tolist())[:, 0]).any():
                raise NoEstimateError("The forecast has no limits from this fit. Use a posterior.")
            return found
        if not 0 < (found := chance.at(self.problem.family, self.draws()[0]))[0] < 1:
            return found
        low, high = np.hstack([self.limits(chance, ndtr(-z), method).values for z in _DEVIATES])
        if np.isnan([low, high]).any():
            raise NoEstimateError("The forecast has no limits from this fit. Use a posterior.")
        line = np.sort(logit(np.clip([*low[::-1], *high], 1e-300, 1 - 1e-15)))
        # Beyond the outermost limits, the line goes on as it was going.
        line = np.concatenate([[2 * line[0] - line[1]], line, [2 * line[-1] - line[-2]]])
        return expit(np.interp(_NODES, [-3.7, *-_DEVIATES[::-1], *_DEVIATES, 3.7], line))

    def _profiled(
        self, quantity: Quantity, tail: float, correct: bool, among: Array, chosen: list[int]
    ) -> Limits:
        problem, solution = self.problem, self.solution
        inner, back, direction = working_scale(quantity)
        among = among & ~(
            self.estimates.is_irregular(quantity) & self.estimates.is_threshold(quantity)
        )
        among &= (problem.samples.failures > 0) | solution.converged
        found = profile_limits(
            problem,
            solution,
            inner,
            self.estimates.standard_error(inner),
            -ndtri(tail),
            among,
            [direction * (2 * side - 1) for side in chosen],
            (why_uncorrected(problem, solution) == "") & correct,
        )
        values, corrected = np.full((2, len(among)), np.nan), np.zeros((2, len(among)), dtype=bool)
        values[chosen], corrected[chosen] = back(found.values), found.corrected
        if is_of_any_family(quantity) and not problem.fixed:
            values = self._reaching_limits(quantity, tail, values)
        # An irregular end has all its chance of missing on one side.
        level = 1 - len(chosen) * tail
        return Limits(np.array(self.estimates.widened(quantity, level, *values)), corrected)

    def _reaching_limits(self, quantity: Quantity, tail: float, values: Array) -> Array:
        """No profile gets as far as the families that this one tends to, so add their regions."""
        for limit in self._limiting:
            room = ndtri(tail) ** 2 - 2 * (self.solution.objective - limit.solution.objective)
            for row in np.flatnonzero((room > 0) & limit.solution.converged & (tail < 0.5)):
                one = Fits(
                    attrs.evolve(limit.problem, samples=limit.problem.samples[np.array([row])]),
                    limit.solution.take(np.array([row])),
                )
                low, high = one.limits(quantity, ndtr(-np.sqrt(room[row])), "profile").values[:, 0]
                values[:, row] = (
                    np.minimum(values[0, row], np.nan_to_num(low, nan=np.inf)),
                    np.maximum(values[1, row], np.nan_to_num(high, nan=-np.inf)),
                )
        return values

    @cached_property
    def _limiting(self) -> list["Fits"]:
        """Those with no ends to estimate, whose regions are regular."""
        limits = (attrs.evolve(self.problem, family=own) for own in self.problem.family.limits)
        return [Fits.of(limit) for limit in limits if not limit.moving_ends]

    def _inner_shifts(self, level: float) -> list[Array]:
        """For ends within a model: each parameter that they determine, at each of its limits."""
        family, shifts = self.problem.family, list[Array]()
        if not self._presses.any():
            return shifts
        for name in self.problem.space.links:
            if (is_held := self._is_held(quantity := as_quantity(name, family))).any():
                for limit in self._integrated(quantity, [(1 - level) / 2, (1 + level) / 2]):
                    shifts.append(values := self.estimates.values.copy())
                    values[is_held, position(family, name)] = limit[is_held]
        return shifts

    @cached_property
    def _presses(self) -> Array:
        """Where an end within a model rests on the data."""
        if self.problem.inner_ends is None:
            return np.zeros(len(self.solution.values), dtype=bool)
        return self.solution.irregular.any(axis=1) & is_integrated(self.problem, self.solution)

    def _is_held(self, quantity: Quantity) -> Array:
        """Where failures that press on ends within a model determine it, and curvature does not."""
        if not (presses := self._presses).any():
            return presses
        low, high = self._integrated(quantity, [0.16, 0.84])
        return presses & (self.estimates.standard_error(quantity) < (high - low) / 20)

    def _shifted(self, level: float) -> list[Array]:
        """The estimates with each irregular end of the support at each of its confidence limits."""
        if level not in self._shifts:
            self._shifts[level] = shifted_ends(
                self.problem, self.solution, level
            ) + self._inner_shifts(level)
        return self._shifts[level]


_STORED_PLACES = np.array([1, 2, 4])
"""A document's `pinned` adds these up: for an irregular low end, a high one, and the floor."""


def stored_solution(solution: Solution) -> dict[str, Any]:
    """A document's `state`, with its format if the first cannot hold it."""
    pinned = np.column_stack([solution.irregular, solution.at_floor]) @ _STORED_PLACES
    state = {"ending": solution.termination, "objective": solution.objective}
    state |= {"values": solution.values, "root": solution.root, "pinned": pinned > 0}
    state |= {"runaway": solution.runaway, "behind": solution.behind}
    if solution.local.any() or (pinned > 1).any() or Termination.ROUNDED in solution.termination:
        return {"format": 2, "state": exactly(state | {"pinned": pinned, "local": solution.local})}
    return {"state": exactly(state)}


def solution_from(state: dict[str, Any], count: int, size: int) -> Solution:
    def array(name: str, kind: type, *shape: int) -> Array:
        return np.array(state[name], dtype=kind).reshape(count, *shape)

    places = array("pinned", int, 1) // _STORED_PLACES % 2 > 0
    return Solution(
        termination=array("ending", int),
        objective=array("objective", float),
        values=array("values", float, size),
        root=array("root", float, size, size),
        irregular=places[:, :2],
        at_floor=places[:, 2],
        runaway=array("runaway", int, size),
        behind=array("behind", float, size),
        local=array("local", bool) if "local" in state else np.zeros(count, dtype=bool),
    )
