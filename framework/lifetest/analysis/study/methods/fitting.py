"""Fits each sample, by an estimator or by an author's method."""

from collections.abc import Iterable, Sequence
from functools import partial

import attrs
import numpy as np

from lifetest.analysis.study.block import Arm, Block, Outcome
from lifetest.analysis.study.keys import at
from lifetest.analysis.study.methods.trial import code_behind, try_authors_method
from lifetest.analysis.study.runner import Answer, LowerUpper, Report, Trial, Tried
from lifetest.analysis.study.targets import PREDICTIVE_DRAWS, Future, OfSide
from lifetest.contracts.estimator import Estimator
from lifetest.contracts.interval import IntervalMethod
from lifetest.contracts.method import Method
from lifetest.core.quantities.parsing import as_quantity, canonical_name
from lifetest.core.quantities.quantity import Quantity, with_loose_tolerance
from lifetest.errors import muted
from lifetest.inference.fitting.estimates import Estimates
from lifetest.inference.fitting.fits import Fits
from lifetest.inference.fitting.methods.caller import MethodCaller
from lifetest.inference.fitting.methods.method_estimates import MethodEstimates
from lifetest.inference.fitting.methods.method_fits import MethodFits, fits_for
from lifetest.inference.fitting.problem import Problem
from lifetest.inference.fitting.request import refuse_distance
from lifetest.inference.results.choice import (
    QUICK,
    IntervalLike,
    Refusal,
    answer_of,
    checked_array,
    interval_method,
)
from lifetest.inference.results.uncertainty import ANY_LIFE
from lifetest.numerics.arrays import Array
from lifetest.numerics.draws.weighted import Weighted


@attrs.frozen
class Fitting:
    """The `StudyMethod` of plain fits. An author's method has at most one interval, its own."""

    estimator: Estimator | Method
    interval_methods: tuple[IntervalMethod, ...]
    own_intervals: tuple[str, ...] = ()  # an empty label, if an author's method gives limits
    is_regular: bool = True  # False if its trial showed that limits are asked for near an end

    variants = ("",)
    loss_specs = ()

    @property
    def spec(self) -> str:
        return self.estimator.spec

    @property
    def intervals(self) -> list[str]:
        return [*(method.spec for method in self.interval_methods), *self.own_intervals]

    @property
    def code(self) -> list[object]:
        return [*code_behind(self.estimator), *self.interval_methods]

    def tried(self, trial: Trial) -> Tried:
        if isinstance(self.estimator, Method):
            ask = partial(ask_each_arm, self.estimator)
            findings = try_authors_method(self.estimator, ask, trial)
            return Tried(attrs.evolve(self, own_intervals=findings.intervals), findings.behaviour)
        with at(f"{trial.method_key}.intervals"):
            return Tried(self._with_intervals_tried(trial))

    def samples_at_once(self, arms: Sequence[Arm]) -> None:
        return None

    def analyse(self, block: Block) -> "BlockFits":
        fits = fit_each_arm(self.estimator, block)
        joint = fits[0].estimates
        if len(fits) == 2:
            joint = joint.joined(fits[1].estimates)
        # An author's interval is what the fits give by default.
        intervals: list[IntervalLike] = [
            *self.interval_methods,
            *(QUICK for _ in self.own_intervals),
        ]
        # An empty note marks the block as one that `is_outdated` can trust.
        notes = [] if self.is_regular else [""]
        return BlockFits(block, fits, joint, intervals, notes)

    def is_outdated(self, outcome: Outcome) -> bool:
        """Whether a stored block may hold another method's limits under the name of this one's.

        Releases up to format 3 swapped methods at an end of a support or a range, with no note.
        """
        return not self.is_regular and not outcome.notes.size

    def _with_intervals_tried(self, trial: Trial) -> "Fitting":
        """A method may exist only for some families, schemes and estimators, so ask for it now."""
        if not self.interval_methods:
            return self
        arm = trial.arms[0]
        samples = arm.scheme.simulate_many(arm.truth, 1, seed=0)
        fits = Fits.of(Problem(samples, arm.family, self.estimator, arm.fixed))
        quantity = as_quantity(next(iter(arm.truth.params)), arm.family)
        for method in self.interval_methods:
            try:
                with muted():
                    if len(trial.arms) == 2:
                        fits.estimates.interval(quantity, trial.level, method)
                    else:
                        fits.limits(quantity, (1 - trial.level) / 2, method)
            except Refusal:
                if not fits.estimates.is_threshold(quantity):  # the others may still have limits
                    raise
            if not fits.problem.theory.has_information and _is_replaced(fits, method):
                refuse_distance(self.estimator, method)
        return attrs.evolve(self, is_regular=fits.request(quantity, 0.5).is_regular)


def _is_replaced(fits: Fits, method: IntervalMethod) -> bool:
    """Whether another method stands in for this one, though the sample has an estimate."""
    shares = fits.choice(ANY_LIFE, method).shares
    return bool(fits.solution.converged[0]) and any(share.caveat for share in shares)


@attrs.frozen(eq=False)
class BlockFits:
    """The `BatchResult` of plain fits."""

    block: Block
    fits: list[Fits]  # of each arm
    joint: Estimates  # of all the arms' parameters, side by side
    intervals: Sequence[IntervalLike]
    _notes: list[str] = attrs.Factory(list)

    def of_one(self, side: int, quantity: Quantity) -> Answer:
        fits = self.fits[side]
        estimate = fits.estimates.limit(quantity)
        limits = [self._limits_of_one(fits, quantity, interval) for interval in self.intervals]
        return self._answer(estimate, limits)

    def of_both(self, quantity: Quantity) -> Answer:
        estimate = self.joint.limit(quantity)
        limits = [self._limits_of_both(quantity, interval) for interval in self.intervals]
        return self._answer(estimate, limits)

    def of_future(self, future: Future) -> Answer:
        fits = self.fits[0]
        samples = self.block.samples[0]
        level = self.block.level
        if isinstance(fits, MethodFits) and fits.asker.answers().names(canonical_name(future)):
            return self._authors_prediction(fits, future)

        prediction, plug_in_limits = future.plugged_in(fits.limiting_values, samples, level)
        limits: list[LowerUpper] = []
        for interval in self.intervals:
            draws = _parameter_draws(fits)
            if draws is None:
                draws = _implied_members(fits, future, level, interval)
            if draws is None:
                limits.append(plug_in_limits)
                if interval is not QUICK:  # which stands for an author's own, and has no label
                    name = interval_method(interval).wording
                    self._notes.append(f"A prediction's limits are the plug-in ones, not {name}.")
            else:
                limits.append(future.predictive(draws, None, samples).equal_tailed(level))
        return self._answer(prediction, limits)

    def report(self) -> Report:
        traceback = first_traceback(fits.estimates for fits in self.fits)
        return Report(self.joint.solution.status, traceback=traceback, notes=self._notes)

    def _answer(self, estimate: Array, limits: Sequence[LowerUpper]) -> Answer:
        # Where there is no maximum, the estimate is the value that the quantity tends to. But
        # with no failures that value depends on the path taken, so it is no estimate.
        has_failures = np.all([samples.failures > 0 for samples in self.block.samples], axis=0)
        is_estimate = has_failures | self.joint.solution.converged
        return Answer([np.where(is_estimate, estimate, np.nan)], limits)

    def _limits_of_one(self, fits: Fits, quantity: Quantity, interval: IntervalLike) -> LowerUpper:
        try:
            limits = fits.limits(quantity, (1 - self.block.level) / 2, interval)
        except Refusal:
            # As for a threshold's Wald interval. The other quantities still have theirs.
            return np.full((2, len(fits.solution.values)), np.nan)
        self._notes.extend(limits.warnings)
        return limits.values

    def _limits_of_both(self, quantity: Quantity, interval: IntervalLike) -> LowerUpper:
        """Pair an author's draws for the two arms. With no draws, use the delta method."""
        strength = _parameter_draws(self.fits[0])
        stress = _parameter_draws(self.fits[1])
        if strength is None or stress is None:
            return self.joint.interval(quantity, self.block.level, interval)
        count = min(strength.shape[1], stress.shape[1])
        paired = np.concatenate([strength[:, :count], stress[:, :count]], axis=2)
        draws = with_loose_tolerance(quantity).at(self.joint.family, paired)
        return Weighted(draws[:, None]).equal_tailed(self.block.level)

    def _authors_prediction(self, fits: MethodFits, future: Future) -> Answer:
        limits = [self._limits_of_one(fits, future, interval) for interval in self.intervals]
        return self._answer(fits.estimates.estimate(future), limits)


def fit_each_arm(estimator: Estimator | Method, block: Block) -> list[Fits]:
    """Fit every sample of a block. An author's method is told which quantities are wanted."""
    fits = []
    for side, arm in enumerate(block.arms):
        problem = Problem(block.samples[side], arm.family, estimator, arm.fixed)
        fits.append(fits_for(problem, block.rng, _quantities_of_arm(block, side), block.level))
    return fits


def ask_each_arm(method: Method, block: Block) -> list[MethodCaller]:
    """Put each arm's samples to an author's method."""
    return [fits.asker for fits in fit_each_arm(method, block) if isinstance(fits, MethodFits)]


def first_traceback(batches: Iterable[Estimates]) -> str:
    """Return the first traceback that an author's method left in any of these, or else ""."""
    for estimates in batches:
        if isinstance(estimates, MethodEstimates):
            traceback = estimates.answers_for([]).traceback
            if traceback:
                return traceback
    return ""


def _quantities_of_arm(block: Block, side: int) -> dict[str, Quantity]:
    if len(block.arms) == 1:
        return block.quantities
    return {
        quantity.inner.name: quantity.inner
        for quantity in block.quantities.values()
        if isinstance(quantity, OfSide) and quantity.side == side
    }


def _parameter_draws(fits: Fits) -> Array | None:
    """Return (samples, draws, parameters), if an author's method answered with draws."""
    return fits.estimates.parameter_draws() if isinstance(fits, MethodFits) else None


def _implied_members(
    fits: Fits, future: Future, level: float, interval: IntervalLike
) -> Array | None:
    """Return (samples, draws, parameters), if an interval method has them for a prediction."""
    method = interval_method(interval)
    request = fits.request(future, (1 - level) / 2)
    answer = answer_of(method, "implied_members", request, PREDICTIVE_DRAWS)
    if answer is None:
        return None
    count, parameters = fits.solution.values.shape
    return checked_array(method, "implied_members", answer, (count, PREDICTIVE_DRAWS, parameters))
