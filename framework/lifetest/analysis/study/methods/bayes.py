"""Draws from each sample's posterior once, and reads an estimate off it for every loss."""

from collections.abc import Sequence

import attrs
import numpy as np

from lifetest.analysis.study.block import Arm, Block
from lifetest.analysis.study.keys import at
from lifetest.analysis.study.runner import DRAWS_AT_ONCE, Answer, Report, Trial, Tried
from lifetest.analysis.study.targets import Future
from lifetest.contracts.estimator import Estimator, theory_of
from lifetest.contracts.interval import IntervalMethod
from lifetest.contracts.loss import Loss
from lifetest.contracts.sampler import Sampler
from lifetest.core.quantities.exceedance import Exceedance
from lifetest.core.quantities.quantity import Quantity, with_loose_tolerance
from lifetest.inference.bayes import tails
from lifetest.inference.bayes.approximations import require_draws
from lifetest.inference.bayes.batch import posterior_many, posteriors_in
from lifetest.inference.bayes.log_posterior import LogPosterior
from lifetest.inference.bayes.paired import Paired
from lifetest.inference.bayes.posteriors import Posteriors, bayes_estimate, credible_interval
from lifetest.numerics.arrays import Array

_CHECKED_SAMPLES = 4  # of a cell, on which the existence of each expectation is checked


@attrs.frozen
class Bayesian:
    """The `StudyMethod` of posteriors. The priors belong to the arms."""

    sampler: Sampler
    losses: dict[str, Loss]  # by label
    interval_methods: tuple[IntervalMethod, ...]
    likelihood: Estimator

    @property
    def spec(self) -> str:
        if theory_of(self.likelihood).is_likelihood:
            return f"posterior by {self.sampler}"
        return f"posterior by {self.sampler} on {self.likelihood}"

    @property
    def variants(self) -> list[str]:
        return list(self.losses)

    @property
    def loss_specs(self) -> list[str]:
        return [loss.spec for loss in self.losses.values()]

    @property
    def intervals(self) -> list[str]:
        return [method.spec for method in self.interval_methods]

    @property
    def code(self) -> list[object]:
        return [self.sampler, *self.losses.values(), *self.interval_methods]

    def tried(self, trial: Trial) -> Tried:
        """A sampler with closed forms refuses a family or a prior that they do not cover."""
        if not trial.is_first_scheme:
            return Tried(self)
        for arm in trial.arms:
            with at(trial.scheme_key):
                samples = arm.scheme.simulate_many(arm.truth, 2, seed=0)
            with at(f"{trial.method_key}.sampler"):
                density = LogPosterior.of(samples, arm.family, arm.priors, arm.fixed)
                self.sampler.marginals(density.target)
        return Tried(self)

    def samples_at_once(self, arms: Sequence[Arm]) -> int:
        free_counts = [len(arm.truth.params) - len(arm.fixed) for arm in arms]
        draws_per_replication = sum(self.sampler.kept(count) for count in free_counts)
        return DRAWS_AT_ONCE // draws_per_replication

    def analyse(self, block: Block) -> "BlockPosteriors":
        posteriors = []
        for arm, samples in zip(block.arms, block.samples, strict=True):
            batch = posterior_many(
                samples,
                arm.truth,
                arm.priors,
                sampler=self.sampler,
                seed=block.rng,
                fixed=arm.fixed,
                likelihood=self.likelihood,
            )
            posteriors.append(posteriors_in(batch))
        joint = Paired(tuple(posteriors), seed=block.rng)
        return BlockPosteriors(
            block, posteriors, joint, list(self.losses.values()), self.interval_methods
        )


@attrs.frozen(eq=False)
class BlockPosteriors:
    """The `BatchResult` of posteriors."""

    block: Block
    posteriors: list[Posteriors]  # of each arm
    joint: Paired  # the arms' draws, paired at random
    losses: list[Loss]
    intervals: tuple[IntervalMethod, ...]
    # By side. They are followed once, as they serve every quantity and loss.
    _ridges: dict[int, tails.Ridges | None] = attrs.field(factory=dict, init=False)

    def of_one(self, side: int, quantity: Quantity) -> Answer:
        posteriors = self.posteriors[side]
        level = self.block.level
        # P(strength > stress) takes an integral for each draw, and is bounded.
        is_exceedance = isinstance(quantity, Exceedance)
        if is_exceedance:
            quantity = with_loose_tolerance(quantity)
        points = [posteriors.estimate(quantity, loss) for loss in self.losses]
        limits = [posteriors.interval(quantity, level, interval) for interval in self.intervals]
        if is_exceedance:
            return Answer(points, limits)
        return Answer(points, limits, self._unfounded(side, quantity))

    def of_both(self, quantity: Quantity) -> Answer:
        # The pairing takes its random numbers even for an approximation, which uses no draws.
        self.joint.draws_of(quantity)

        def balanced_target() -> Array:
            return self.joint.mle.limit(quantity)

        level = self.block.level
        points = [self.joint.estimate(quantity, loss, balanced_target) for loss in self.losses]
        limits = [self.joint.interval(quantity, level, interval) for interval in self.intervals]
        return Answer(points, limits)

    def of_future(self, future: Future) -> Answer:
        """Apply each loss to the posterior predictive distribution."""
        posteriors = self.posteriors[0]
        samples = self.block.samples[0]
        level = self.block.level
        require_draws(posteriors.sampler, "predictions")
        # Pool the chains: (samples, draws, parameters).
        parameters = posteriors.values.reshape(len(posteriors), -1, posteriors.values.shape[-1])
        weights = posteriors.shares
        if weights is not None:
            weights = weights.reshape(len(posteriors), -1)
        draws = future.predictive(parameters, weights, samples)

        def balanced_target() -> Array:
            plug_in, _ = future.plugged_in(posteriors.mle.limiting_values, samples, level)
            return plug_in

        points = [bayes_estimate(draws, loss, balanced_target) for loss in self.losses]
        limits = [credible_interval(draws, level, interval) for interval in self.intervals]
        return Answer(points, limits, self._unfounded(0, future))

    def report(self) -> Report:
        failed = np.any([posteriors.failed for posteriors in self.posteriors], axis=0)
        # With two arms, the strength's trouble is named before the stress's.
        first = self.posteriors[0].status
        status = np.where(first == "ok", self.posteriors[-1].status, first)
        return Report(np.where(failed, "failed", status), discarded=failed)

    def _unfounded(self, side: int, quantity: Quantity) -> list[bool] | bool:
        """For each loss, say whether its expectation is infinite in any sample that is checked."""
        if not self.block.is_first:
            return False
        posteriors = self.posteriors[side]
        if side not in self._ridges:
            self._ridges[side] = _ridges_of_first_samples(posteriors)
        ridges = self._ridges[side]
        if ridges is None:
            return False
        return [not posteriors.exists(quantity, loss, ridges).all() for loss in self.losses]


def _ridges_of_first_samples(posteriors: Posteriors) -> tails.Ridges | None:
    """Follow the tails of the first few proper posteriors, if there are any."""
    is_proper = np.isin(posteriors.status, ("ok", "poor"))
    rows = np.flatnonzero(is_proper)[:_CHECKED_SAMPLES]
    return tails.follow_ridges(posteriors.density, rows) if rows.size else None
