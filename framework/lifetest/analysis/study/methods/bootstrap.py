"""Fits each sample, and then gives every fit a parametric bootstrap of its own."""

from collections.abc import Sequence
from functools import partial

import attrs
import numpy as np

from lifetest.analysis.study.block import Arm, Block
from lifetest.analysis.study.methods.fitting import ask_each_arm, first_traceback, fit_each_arm
from lifetest.analysis.study.methods.trial import code_behind, try_authors_method
from lifetest.analysis.study.runner import DRAWS_AT_ONCE, Answer, Report, Trial, Tried
from lifetest.analysis.study.targets import Future
from lifetest.contracts.estimator import Estimator
from lifetest.contracts.interval import IntervalMethod
from lifetest.contracts.method import Method
from lifetest.core.quantities.quantity import Quantity
from lifetest.core.specs.component import built_in_class
from lifetest.inference.fitting.estimates import Estimates
from lifetest.inference.fitting.problem import ESTIMATED
from lifetest.inference.resampling.refits import BOOTSTRAP_ESTIMATES, Refits

_DRAWS_PER_REFIT = 20  # what a refit counts for against DRAWS_AT_ONCE


@attrs.frozen
class Bootstrapping:
    """The `StudyMethod` of bootstraps."""

    estimator: Estimator | Method
    refit_count: int
    interval_methods: tuple[IntervalMethod, ...]

    variants = BOOTSTRAP_ESTIMATES
    loss_specs = ()

    @property
    def spec(self) -> str:
        return f"{self.refit_count} bootstrap refits by {self.estimator}"

    @property
    def intervals(self) -> list[str]:
        return [method.spec for method in self.interval_methods]

    @property
    def code(self) -> list[object]:
        return [*code_behind(self.estimator), *self.interval_methods]

    def tried(self, trial: Trial) -> Tried:
        if not isinstance(self.estimator, Method):
            return Tried(self)
        ask = partial(ask_each_arm, self.estimator)
        findings = try_authors_method(self.estimator, ask, trial, is_bootstrapped=True)
        return Tried(self, findings.behaviour)

    def samples_at_once(self, arms: Sequence[Arm]) -> int:
        return DRAWS_AT_ONCE // (_DRAWS_PER_REFIT * self.refit_count)

    def analyse(self, block: Block) -> "BlockRefits":
        refits = [
            Refits.of(fits, arm.scheme, self.refit_count, block.rng)
            for fits, arm in zip(fit_each_arm(self.estimator, block), block.arms, strict=True)
        ]
        joint = refits[0].joined(refits[1]) if len(refits) == 2 else refits[0]
        return BlockRefits(block, refits, joint, self.interval_methods)


@attrs.frozen(eq=False)
class BlockRefits:
    """The `BatchResult` of bootstraps."""

    block: Block
    refits: list[Refits]  # of each arm
    joint: Refits  # of all the arms' parameters, side by side
    intervals: tuple[IntervalMethod, ...]
    _notes: list[str] = attrs.Factory(list)

    def of_one(self, side: int, quantity: Quantity) -> Answer:
        return self._answer(self.refits[side], quantity)

    def of_both(self, quantity: Quantity) -> Answer:
        return self._answer(self.joint, quantity)

    def of_future(self, future: Future) -> Answer:
        """Average the failure's distribution over the refits (Harris, 1989).

        Every interval method gets the equal-tailed limits of that mixture.
        """
        refits = self.refits[0]
        samples = self.block.samples[0]
        level = self.block.level
        # (samples, refits, parameters)
        parameters = refits.replicas.members.reshape(*refits.status.shape, -1)
        draws = future.predictive(parameters, None, samples)
        plug_in, _ = future.plugged_in(refits.original.members, samples, level)
        self._notes.extend(
            f"A prediction's limits are the percentile ones, not {method.wording}."
            for method in self.intervals
            if type(method) is not built_in_class(IntervalMethod, "percentile")
        )
        bias_corrected = 2 * plug_in - draws.mean
        limits = [draws.equal_tailed(level) for _ in self.intervals]
        return Answer([draws.mean, bias_corrected], limits)

    def report(self) -> Report:
        original = self.joint.original.solution
        has_no_estimate = ~np.isin(self.joint.status, ESTIMATED)
        # A sample with no estimate of its own was never refitted.
        bad_refits = np.where(original.converged, has_no_estimate.mean(axis=1), 0.0)
        batches: list[Estimates] = []
        for refits in self.refits:
            batches += [refits.original, refits.replicas]
        traceback = first_traceback(batches)
        return Report(original.status, None, bad_refits, traceback, self._notes)

    def _answer(self, refits: Refits, quantity: Quantity) -> Answer:
        level = self.block.level
        points = [refits.estimate(quantity, variant) for variant in BOOTSTRAP_ESTIMATES]
        limits = [refits.interval(quantity, level, interval) for interval in self.intervals]
        for interval in self.intervals:
            self._notes.extend(refits.choice(quantity, interval).warnings())
        return Answer(points, limits)
