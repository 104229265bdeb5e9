"""The ways a study estimates: fits, bootstraps and posteriors, each on a block of samples."""

from collections.abc import Sequence
from functools import partial
from typing import Any, Protocol

import attrs
import numpy as np

from lifetest.analysis.study.targets import PREDICTIVE_DRAWS, Future, OfSide
from lifetest.analysis.study.work import Outcome, Work, in_pieces
from lifetest.contracts.estimator import Estimator, theory_of
from lifetest.contracts.loss import Loss
from lifetest.contracts.method import Method
from lifetest.contracts.sampler import Sampler
from lifetest.core.quantities.exceedance import Exceedance
from lifetest.core.quantities.parsing import identity_of
from lifetest.core.quantities.quantity import Quantity, roughly
from lifetest.core.theory import as_interval_method
from lifetest.inference.bayes import tails
from lifetest.inference.bayes.approximations import require_draws
from lifetest.inference.bayes.batch import posterior_many, posteriors_in
from lifetest.inference.bayes.paired import Paired
from lifetest.inference.bayes.posteriors import Posteriors, bayes_estimate
from lifetest.inference.fitting.fits import Fits
from lifetest.inference.fitting.intervals.pivots import pivotal_draws
from lifetest.inference.fitting.methods.answered import Answered, OwnEstimates, fits_for
from lifetest.inference.fitting.methods.asking import Asker
from lifetest.inference.fitting.problem import ESTIMATED, Problem
from lifetest.inference.resampling.refits import BOOTSTRAP_ESTIMATES, Refits
from lifetest.numerics.arrays import Array
from lifetest.numerics.draws.weighted import Weighted

_HELD = 2_100_000  # draws, or refits times 20, in memory at once
_CHECKED = 4  # samples on which an expectation's existence is checked


class Estimation(Protocol):
    @property
    def points(self) -> Sequence[str]: ...
    @property
    def intervals(self) -> Sequence[str]: ...
    @property
    def spec(self) -> str: ...
    def run(self, work: Work) -> Outcome: ...


def fits_of_each(work: Work, estimator: Estimator | Method) -> list[Fits]:
    found = []
    for side, (arm, samples) in enumerate(zip(work.arms, work.samples, strict=True)):
        wanted = work.quantities
        if len(work.arms) == 2:
            own = (q.inner for q in wanted.values() if isinstance(q, OfSide) and q.side == side)
            wanted = {quantity.name: quantity for quantity in own}
        problem = Problem(samples, type(arm.truth), estimator, arm.fixed)
        found.append(fits_for(problem, work.rng, wanted, work.level))
    return found


def _sources(work: Work, each: list[Any], both: Any) -> list[tuple[Any, Quantity]]:
    """For every quantity, the result that answers it, and what that is asked."""
    return [
        (each[q.side], q.inner) if isinstance(q, OfSide) else (both if each[1:] else each[0], q)
        for q in work.quantities.values()
    ]


def _traceback(*estimates: Any) -> str:
    said = (own.answers_for([]) for own in estimates if isinstance(own, OwnEstimates))
    return next((answers.traceback for answers in said if answers.traceback), "")


@attrs.frozen
class Fitting:
    """By an estimator, or by a method, whose only interval is its own and has no name."""

    estimator: Estimator | Method
    intervals: tuple[str, ...]
    points = ("",)

    @property
    def spec(self) -> str:
        return self.estimator.spec

    def run(self, work: Work) -> Outcome:
        fits = fits_of_each(work, self.estimator)
        both = fits[0].estimates.joined(fits[1].estimates) if fits[1:] else fits[0].estimates
        # With no failures the limit depends on the path taken, so it is no estimate.
        seen = np.all([samples.failures > 0 for samples in work.samples], axis=0)
        seen |= both.solution.converged
        points, limits = [], []
        for source, quantity in _sources(work, fits, None):
            if source is None:
                point = both.limit(quantity)
                found = [self._of_both(fits, both, quantity, work.level, w) for w in self._ways]
            elif isinstance(quantity, Future):
                point, found = self._predicted(source, quantity, work)
            else:
                point = source.estimates.limit(quantity)
                found = [self._of_one(source, quantity, work.level, way) for way in self._ways]
            points.append([np.where(seen, point, np.nan)])
            limits.append(found)
        traceback = _traceback(*(fit.estimates for fit in fits))
        return Outcome.of(both.solution.status, points, limits, traceback=traceback)

    @property
    def _ways(self) -> list[str]:
        return [as_interval_method(way or "transformed") for way in self.intervals]

    def _of_one(self, fits: Fits, quantity: Quantity, level: float, way: str) -> Any:
        if way == "wald" and fits.estimates.is_threshold(quantity):
            return np.full((2, len(fits.solution.values)), np.nan)
        return fits.interval(quantity, level, way)

    def _of_both(
        self, fits: list[Fits], both: Any, quantity: Quantity, level: float, way: str
    ) -> Any:
        each = [own.estimates.parameter_draws() for own in fits if isinstance(own, Answered)]
        if not each or any(draws is None for draws in each):
            return both.interval(quantity, level, way)
        count = min(draws.shape[1] for draws in each)  # type: ignore[union-attr]
        paired = np.concatenate([draws[:, :count] for draws in each], axis=2)  # type: ignore[index]
        return Weighted(roughly(quantity).at(both.family, paired)[:, None]).equal_tailed(level)

    def _predicted(self, fits: Fits, future: Future, work: Work) -> tuple[Array, list[Any]]:
        samples, draws = work.samples[0], None
        point, limits = future.plugged_in(fits.limiting_values, samples, work.level)
        if isinstance(fits, Answered):
            if fits.asker.answers().names(identity_of(future)):
                own = [fits.interval(future, work.level, way) for way in self._ways]
                return fits.estimates.estimate(future), own
            draws = fits.estimates.parameter_draws()
        found = []
        for way in self._ways:
            if way == "exact":
                draws = pivotal_draws(fits.problem, fits.estimates.values, PREDICTIVE_DRAWS)
            if draws is not None and (way == "exact" or isinstance(fits, Answered)):
                found.append(future.predictive(draws, None, samples).equal_tailed(work.level))
            else:
                found.append(limits)  # type: ignore[arg-type]
        return point, found


@attrs.frozen
class OfTwoSamples:
    """By a method that takes the strength's sample and the stress's together."""

    estimator: Method
    intervals: tuple[str, ...]
    points = ("",)

    @property
    def spec(self) -> str:
        return self.estimator.spec

    def asker(self, work: Work) -> Asker:
        family, seed = type(work.arms[0].truth), int(work.rng.integers(2**63))
        return Asker(self.estimator, work.samples, family, {}, seed, work.quantities, work.level)

    def run(self, work: Work) -> Outcome:
        answers, points, limits = self.asker(work).answers(), [], []
        unknown = np.full((len(answers.failed), 2), np.nan)
        for name in map(identity_of, work.quantities.values()):
            found = answers.limits.get(name, unknown).T
            if name in answers.draws:
                found = np.array(Weighted(answers.draws[name][:, None]).equal_tailed(work.level))
            points.append([np.where(answers.failed, np.nan, answers.points.get(name, np.nan))])
            limits.append([np.where(answers.failed, np.nan, found) for _ in self.intervals])
        status = np.where(answers.failed, "failed", "ok")
        return Outcome.of(status, points, limits, traceback=answers.traceback)


@attrs.frozen
class Bootstrapping:
    estimator: Estimator | Method
    replications: int
    intervals: tuple[str, ...]
    points = BOOTSTRAP_ESTIMATES

    @property
    def spec(self) -> str:
        return f"{self.replications} bootstrap refits by {self.estimator}"

    def run(self, work: Work) -> Outcome:
        pieces = in_pieces(work, _HELD // (20 * self.replications))
        return Outcome.joined([self._piece(piece) for piece in pieces])

    def _piece(self, work: Work) -> Outcome:
        pairs = zip(fits_of_each(work, self.estimator), work.arms, strict=True)
        each = [Refits.of(fit, arm.scheme, self.replications, work.rng) for fit, arm in pairs]
        both, points, limits = each[0].joined(each[1]) if each[1:] else each[0], [], []
        for refits, quantity in _sources(work, each, both):
            if isinstance(quantity, Future):
                values = refits.replicas.members.reshape(*refits.status.shape, -1)
                draws = quantity.predictive(values, None, work.samples[0])
                plain = quantity.plugged_in(refits.original.members, work.samples[0], work.level)[0]
                points.append([draws.mean, 2 * plain - draws.mean])
                limits.append([draws.equal_tailed(work.level) for _ in self.intervals])
            else:
                points.append([refits.estimate(quantity, way) for way in self.points])
                limits.append([refits.interval(quantity, work.level, w) for w in self.intervals])
        original = both.original.solution
        bad = np.where(original.converged, (~np.isin(both.status, ESTIMATED)).mean(axis=1), 0.0)
        traceback = _traceback(*(e for own in each for e in (own.original, own.replicas)))
        return Outcome.of(original.status, points, limits, bad, traceback=traceback)


@attrs.frozen
class Bayesian:
    sampler: Sampler
    losses: dict[str, Loss]
    intervals: tuple[str, ...]
    likelihood: Estimator = attrs.Factory(Estimator)

    @property
    def points(self) -> tuple[str, ...]:
        return tuple(self.losses)

    @property
    def spec(self) -> str:
        basis = "" if theory_of(self.likelihood).is_likelihood else f" on {self.likelihood}"
        return f"posterior by {self.sampler}{basis}"

    def run(self, work: Work) -> Outcome:
        kept = sum(self.sampler.kept(len(arm.truth.params) - len(arm.fixed)) for arm in work.arms)
        return Outcome.joined([self._piece(piece) for piece in in_pieces(work, _HELD // kept)])

    def _piece(self, work: Work) -> Outcome:
        draw = partial(
            posterior_many, sampler=self.sampler, seed=work.rng, likelihood=self.likelihood
        )
        each = [
            posteriors_in(draw(s, arm.truth, arm.priors, fixed=arm.fixed))
            for arm, s in zip(work.arms, work.samples, strict=True)
        ]
        pair, ridges, found = Paired(tuple(each), seed=work.rng), dict[Posteriors, Any](), []
        for source, quantity in _sources(work, each, pair):
            if source is pair:
                found.append(self._of_pair(pair, quantity, work.level))
            elif isinstance(quantity, Future):
                found.append(self._predicted(source, quantity, work))
            else:
                if source not in ridges:
                    ridges[source] = _ridges_of(source) if work.check_existence else None
                found.append(self._of_one(source, quantity, work.level, ridges[source]))
        failed = np.any([own.failed for own in each], axis=0)
        status = np.where(each[0].status == "ok", each[-1].status, each[0].status)
        points, limits, unfounded = zip(*found, strict=True)
        outcome = Outcome.of(np.where(failed, "failed", status), points, limits, 0.0, unfounded)
        outcome.points[..., failed] = outcome.limits[..., failed] = np.nan
        return outcome

    def _of_one(self, posts: Posteriors, quantity: Quantity, level: float, ridges: Any) -> Any:
        if isinstance(quantity, Exceedance):
            quantity, ridges = roughly(quantity), None
        losses = self.losses.values()
        return (
            [posts.estimate(quantity, loss) for loss in losses],
            [posts.interval(quantity, level, way) for way in self.intervals],
            [bool(ridges) and not posts.exists(quantity, loss, ridges).all() for loss in losses],
        )

    def _of_pair(self, pair: Paired, quantity: Quantity, level: float) -> Any:
        pair.draws_of(quantity)  # the pairing takes its random numbers even for an approximation

        def mle() -> Array:
            return pair.mle.limit(quantity)

        return (
            [pair.estimate(quantity, loss, mle) for loss in self.losses.values()],
            [pair.interval(quantity, level, way) for way in self.intervals],
            [False] * len(self.losses),
        )

    def _predicted(self, posts: Posteriors, future: Future, work: Work) -> Any:
        require_draws(self.sampler, "predictions")
        values, samples = (
            posts.values.reshape(len(posts), -1, posts.values.shape[-1]),
            work.samples[0],
        )
        shares = None if posts.shares is None else posts.shares.reshape(len(posts), -1)
        draws = future.predictive(values, shares, samples)

        def plugged_in() -> Array:
            return future.plugged_in(posts.mle.limiting_values, samples, work.level)[0]

        losses = self.losses.values()
        ridges = _ridges_of(posts) if work.check_existence else None
        return (
            [bayes_estimate(draws, loss, plugged_in) for loss in losses],
            [getattr(draws, way)(work.level) for way in self.intervals],
            [bool(ridges) and not posts.exists(future, loss, ridges).all() for loss in losses],
        )


def _ridges_of(posts: Posteriors) -> tails.Ridges | None:
    proper = np.flatnonzero(np.isin(posts.status, ("ok", "poor")))[:_CHECKED]
    return tails.follow_ridges(posts.density, proper) if proper.size else None
