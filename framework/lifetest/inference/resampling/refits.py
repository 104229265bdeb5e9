"""The parametric bootstrap for a batch of fits: simulate, refit, and read off intervals."""

from collections.abc import Callable, Iterator
from functools import cached_property

import attrs
import numpy as np
from scipy.special import ndtr, ndtri

from lifetest.contracts.method import Method
from lifetest.contracts.scheme import Scheme
from lifetest.core.composer import compose, evaluate
from lifetest.core.families.distribution import Distribution, members
from lifetest.core.quantities.quantity import Quantity, link_of, working_scale
from lifetest.core.records.batch import SampleBatch
from lifetest.errors import SpecError, one_of
from lifetest.inference.fitting.estimates import Estimates
from lifetest.inference.fitting.fits import Fits
from lifetest.inference.fitting.problem import Problem
from lifetest.inference.resampling.replay import rows_held
from lifetest.inference.results.documents import percent
from lifetest.inference.results.uncertainty import Joinable
from lifetest.numerics.arrays import Array, chunks, pick
from lifetest.numerics.climbing.optimum import Termination
from lifetest.numerics.derivatives import directional

BOOTSTRAP_INTERVALS = ("percentile", "t", "bca")
BOOTSTRAP_ESTIMATES = ("mean", "bias_corrected")

_BLOCK = 400_000  # simulated units held at once
_LARGEST_BLOCK = 4_000_000  # the same, for large tests

MAX_REPLICATIONS = 1_000_000


def replayed(
    family: type[Distribution],
    values: Array,
    scheme: Scheme,
    replications: int,
    rng: np.random.Generator,
    progress: Callable[[float], None] | None = None,
) -> Iterator[tuple[SampleBatch, Array]]:
    """Blocks of simulated samples, each with the rows of `values` that they came from."""
    total = len(values) * replications
    for part in chunks(total, _tests_at_once(scheme, members(family, values[0])) if total else 1):
        rows = np.arange(*part.indices(total)) // replications
        truth = members(family, values[0] if len(values) == 1 else values[rows])
        yield scheme.simulate_many(truth, len(rows), rng), rows
        if progress:
            progress(min(part.stop / total, 1.0))


def _tests_at_once(scheme: Scheme, truth: Distribution) -> int:
    """Seeded results depend on this."""
    usual, rows = _BLOCK // min(scheme.n, 10_000), rows_held(scheme)
    if rows and scheme.n >= 1000:
        # An assumed design may take a round for each of its times, once for the whole block.
        rows = max(rows, 1000)
        return max(4 * _BLOCK // rows, min(usual, _LARGEST_BLOCK // rows), 1)
    if usual * scheme.n <= _LARGEST_BLOCK:
        return usual
    pilot = scheme.simulate_many(truth, 1, seed=0)
    return int(np.clip(_LARGEST_BLOCK // max(pilot.time.shape[1], pilot.failures[0]), 1, usual))


@attrs.frozen(eq=False, slots=False)
class Refits(Joinable):
    """`replicas` has the refits of the first original fit, then of the second, and so on."""

    original: Estimates
    replicas: Estimates
    scores: Array
    """Each simulated sample's score at the original fit, along the columns of its `root`."""

    interval_methods = BOOTSTRAP_INTERVALS
    about_estimate = "The estimate is the mean of the refits."

    @classmethod
    def of(
        cls,
        fits: Fits,
        scheme: Scheme,
        replications: int,
        rng: np.random.Generator,
        progress: Callable[[float], None] | None = None,
    ) -> "Refits":
        original, family = fits.studentised, fits.problem.family
        sound = np.flatnonzero(~np.isnan(original.members).any(axis=1))
        values, root = original.values[sound], original.root[sound]
        solution = original.solution.take(np.repeat(np.arange(len(original.values)), replications))
        solution.termination[:] = Termination.NOWHERE
        scores = np.full(solution.values.shape, np.nan)
        places, done = (sound[:, None] * replications + np.arange(replications)).ravel(), 0
        blocks = []
        for samples, rows in replayed(family, values, scheme, replications, rng, progress):
            again, place = fits.refitted(samples, rng), places[done:][: len(rows)]
            solution.put(place, again.studentised.solution)
            blocks.append(again.studentised.detached())
            scores[place] = _scores(again.problem, values[rows], root[rows])
            done += len(rows)
        return cls(original, original.gathered(blocks, solution, places), scores)

    @property
    def replications(self) -> int:
        return len(self.scores) // len(self.original.values)

    @cached_property
    def status(self) -> Array:
        return self.replicas.solution.status.reshape(-1, self.replications)

    def joined(self, other: "Refits") -> "Refits":
        scores = np.hstack([self.scores, other.scores])
        return Refits(
            self.original.joined(other.original), self.replicas.joined(other.replicas), scores
        )

    def beside(self, other: "Refits") -> "Refits":
        order = np.arange(min(self.replications, other.replications))
        return self.take(order).joined(other.take(order[::-1]))

    def like(self, member: Distribution) -> "Refits":
        replicas = Estimates.known(member, self.replications)
        return Refits(Estimates.known(member), replicas, np.zeros_like(replicas.values))

    def answer(self, quantity: Quantity, method: str = "mean") -> float:
        return float(self.estimate(quantity, one_of("method", method, BOOTSTRAP_ESTIMATES))[0])

    def standard_error(self, quantity: Quantity) -> Array:
        """Of the finite refitted values."""
        finite = (row[np.isfinite(row)] for row in self.values(quantity))
        return np.array([row.std(ddof=1) if len(row) > 1 else np.nan for row in finite])

    def require_limits(self, quantity: Quantity, level: float) -> None:
        if not self.original.is_irregular(quantity)[0]:
            require_enough(self.replications, level)

    def take(self, order: Array) -> "Refits":
        """Some of a single fit's refits."""
        replicas = Estimates(self.replicas.family, self.replicas.solution.take(order))
        return Refits(self.original, replicas, self.scores[order])

    def values(self, quantity: Quantity) -> Array:
        """(fits, replications), with the limit where a refit's likelihood levels off."""
        return self.replicas.limit(quantity).reshape(-1, self.replications)

    def estimate(self, quantity: Quantity, method: str) -> Array:
        values = self.values(quantity)
        finite = np.isfinite(values)
        with np.errstate(invalid="ignore"):
            mean = np.where(finite, values, 0.0).sum(axis=1) / finite.sum(axis=1)
        return mean if method == "mean" else 2 * self.original.estimate(quantity) - mean

    def interval(
        self, quantity: Quantity, level: float, method: str, *, for_bound: bool = False
    ) -> tuple[Array, Array]:
        values, estimate = self.values(quantity), self.original.estimate(quantity)[:, None]
        tails = np.tile([(1 - level) / 2, (1 + level) / 2], (len(values), 1))
        with np.errstate(all="ignore"):
            if method == "t":
                limits = self._studentised(quantity, tails)
            else:
                if method == "bca":
                    tails = self._corrected(quantity, values, estimate, tails)
                limits = _quantiles(values, tails)
        is_constant = self.original.standard_error(working_scale(quantity).quantity) == 0
        is_constant &= ~self.original.is_on_boundary(quantity)
        low, high = np.where(is_constant[:, None], estimate, limits).T
        # An irregular end has all its chance of missing on one side.
        return self.original.widened(quantity, (1 + level) / 2 if for_bound else level, low, high)

    def _studentised(self, asked: Quantity, tails: Array) -> Array:
        """On the scale of the transformed interval, which cannot leave the quantity's range."""
        quantity, back, direction = working_scale(asked)
        values, estimate = self.values(quantity), self.original.estimate(quantity)[:, None]
        link = link_of(quantity)
        centre, refitted = link.to_line(estimate), link.to_line(values)
        errors = self.replicas.standard_error(quantity).reshape(values.shape)
        pivots = (refitted - centre) * np.exp(link.log_slope(refitted)) / errors
        se = self.original.standard_error(quantity)[:, None] * np.exp(-link.log_slope(centre))
        return back(link.from_line(centre - se * _quantiles(pivots, tails[:, ::-1])))[
            :, ::direction
        ]

    def _corrected(self, quantity: Quantity, values: Array, estimate: Array, tails: Array) -> Array:
        """Efron's (1987) levels: the acceleration is a sixth of the skewness of the score."""
        count = (~np.isnan(values)).sum(axis=1, keepdims=True)
        below = ((values < estimate) + (values == estimate) / 2).sum(axis=1, keepdims=True)
        bias = ndtri(np.clip(below, 0.5, count - 0.5) / count)
        direction = self.original.sensitivities(quantity)[:, None, :]
        score = np.vecdot(self.scores.reshape(*values.shape, -1), direction)
        score = score - score.mean(axis=1, keepdims=True)
        score /= score.std(axis=1, keepdims=True)
        z = bias + ndtri(tails)
        acceleration = (score**3).mean(axis=1, keepdims=True) / 6
        return ndtr(bias + z / np.maximum(1 - acceleration * z, 1e-9))


def _scores(problem: Problem, values: Array, root: Array) -> Array:
    def objective(points: Array) -> Array:
        params = members(problem.family, points).params
        own = compose if isinstance(problem.estimator, Method) else problem.estimator.objective
        return evaluate(own, problem.family, params, problem.samples, slice(None))

    with np.errstate(all="ignore"):
        return directional(objective, values, root)


def _quantiles(values: Array, p: Array) -> Array:
    """Each row's order statistics at (count + 1)·p, passing over NaN and allowing infinities."""
    ordered, count = np.sort(values, axis=1), (~np.isnan(values)).sum(axis=1)
    columns = []
    for share in p.T:
        place = np.clip(np.nan_to_num((count + 1) * share - 1), 0, np.maximum(count - 1, 0))
        low, high = (pick(ordered, end(place).astype(int)) for end in (np.floor, np.ceil))
        between = np.where(
            np.isinf(low), low, np.where(low == high, low, low + place % 1 * (high - low))
        )
        columns.append(np.where(np.isnan(share), np.nan, between))
    return np.stack(columns, axis=1)


def require_enough(replications: int, level: float) -> None:
    needed = int(np.ceil(2 / (1 - level) - 1 - 1e-9))
    if replications < needed:
        raise SpecError(
            f"A {percent(level)} bootstrap interval needs at least {needed} replications, and "
            f"should have many more; there are {replications}."
        )
