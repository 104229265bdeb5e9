"""The parametric bootstrap (Efron, 1979) for a batch of fits: simulate, refit, and summarise."""

from collections.abc import Callable, Iterator
from functools import cached_property

import attrs
import numpy as np

from lifetest.contracts.interval import IntervalMethod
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
from lifetest.inference.resampling.replay import rows_per_test
from lifetest.inference.results.choice import (
    PROFILE,
    Choice,
    IntervalLike,
    answer_of,
    checked_pair,
    choose_for_all,
    interval_method,
)
from lifetest.inference.results.documents import percent
from lifetest.inference.results.uncertainty import Joinable
from lifetest.numerics.arrays import Array, chunks
from lifetest.numerics.climbing.optimum import Termination
from lifetest.numerics.derivatives import directional

BOOTSTRAP_ESTIMATES = ("mean", "bias_corrected")

MAX_REPLICATIONS = 1_000_000

# These set how many tests are simulated at once, so seeded results depend on all of them.
_USUAL_UNITS = 400_000  # in a block
_MOST_ROWS = 4_000_000  # in a block of large tests
_MOST_UNITS_COUNTED = 10_000  # of one test, against the usual number
_LARGE_DESIGN = 1000  # units


def replayed(
    family: type[Distribution],
    values: Array,
    scheme: Scheme,
    replications: int,
    rng: np.random.Generator,
    progress: Callable[[float], None] | None = None,
) -> Iterator[tuple[SampleBatch, Array]]:
    """Simulate `replications` tests from each row of parameter `values`, a block at a time.

    Each block of samples comes with the row of `values` that each of them was simulated from.
    """
    total = len(values) * replications
    block_size = _tests_at_once(scheme, members(family, values[0])) if total else 1
    for block in chunks(total, block_size):
        rows = np.arange(*block.indices(total)) // replications
        truth = members(family, values[0] if len(values) == 1 else values[rows])
        yield scheme.simulate_many(truth, len(rows), rng), rows
        if progress:
            progress(min(block.stop / total, 1.0))


def _tests_at_once(scheme: Scheme, truth: Distribution) -> int:
    usual = _USUAL_UNITS // min(scheme.n, _MOST_UNITS_COUNTED)
    rows = rows_per_test(scheme)
    if rows and scheme.n >= _LARGE_DESIGN:
        # An assumed design may take a round for each of its times, once for the whole block.
        # So its blocks are made larger.
        rows = max(rows, _LARGE_DESIGN)
        enlarged = 4 * _USUAL_UNITS // rows
        return max(enlarged, min(usual, _MOST_ROWS // rows), 1)
    if usual * scheme.n <= _MOST_ROWS:
        return usual
    # A test of very many units may still have few rows, which only a trial shows.
    pilot = scheme.simulate_many(truth, 1, seed=0)
    rows = max(pilot.time.shape[1], pilot.failures[0])
    return int(np.clip(_MOST_ROWS // rows, 1, usual))


@attrs.frozen(eq=False, slots=False)
class Refits(Joinable):
    """Some fits, and the estimates from the samples that were simulated from each."""

    original: Estimates
    replicas: Estimates
    """The refits of the first original fit, then those of the second, and so on."""
    scores: Array
    """Each simulated sample's score at the original fit, along the columns of its `root`."""

    noun = "bootstrap"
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
        """Bootstrap each of the fits. One with no distribution has only failed refits."""
        original = fits.studentised
        usable = np.flatnonzero(~np.isnan(original.members).any(axis=1))
        values = original.values[usable]
        root = original.root[usable]

        # Start with every refit failed, and fill in those that are made.
        parents = np.repeat(np.arange(len(original.values)), replications)
        solution = original.solution.take(parents)
        solution.termination[:] = Termination.NOWHERE
        scores = np.full(solution.values.shape, np.nan)
        places = (usable[:, None] * replications + np.arange(replications)).ravel()

        blocks = []
        done = 0
        simulated = replayed(fits.problem.family, values, scheme, replications, rng, progress)
        for samples, rows in simulated:
            refitted = fits.refitted(samples, rng)
            block_places = places[done : done + len(rows)]
            solution.put(block_places, refitted.studentised.solution)
            blocks.append(refitted.studentised.detached())
            scores[block_places] = _scores(refitted.problem, values[rows], root[rows])
            done += len(rows)
        return cls(original, original.gathered(blocks, solution, places), scores)

    @property
    def replications(self) -> int:
        """The number of refits of each fit."""
        return len(self.scores) // len(self.original.values)

    @cached_property
    def status(self) -> Array:
        """Each refit's status, as (fits, replications)."""
        return self.replicas.solution.status.reshape(-1, self.replications)

    def values(self, quantity: Quantity) -> Array:
        """Return (fits, replications), with the limit where a refit's likelihood levels off."""
        return self.replicas.limit(quantity).reshape(-1, self.replications)

    def estimate(self, quantity: Quantity, method: str) -> Array:
        """Return the "mean" of the finite refitted values, or the "bias_corrected" estimate."""
        values = self.values(quantity)
        is_finite = np.isfinite(values)
        with np.errstate(invalid="ignore"):
            mean = np.where(is_finite, values, 0.0).sum(axis=1) / is_finite.sum(axis=1)
        if method == "mean":
            return mean
        return 2 * self.original.estimate(quantity) - mean

    def answer(self, quantity: Quantity, method: str = "mean") -> float:
        """Return the first fit's `estimate`, for a `method` as a user wrote it."""
        method = one_of("method", method, BOOTSTRAP_ESTIMATES)
        return float(self.estimate(quantity, method)[0])

    def standard_error(self, quantity: Quantity) -> Array:
        """Return the standard deviation of each fit's finite refitted values."""
        finite = (row[np.isfinite(row)] for row in self.values(quantity))
        return np.array([row.std(ddof=1) if len(row) > 1 else np.nan for row in finite])

    def require_limits(self, quantity: Quantity, level: float) -> None:
        """Refuse too few refits, but for an irregular end, whose limits do not rest on them."""
        if not self.original.is_irregular(quantity)[0]:
            require_enough(self.replications, level)

    def interval(
        self, quantity: Quantity, level: float, method: IntervalLike, *, for_bound: bool = False
    ) -> tuple[Array, Array]:
        """Return each fit's lower and upper limit. With `for_bound`, only one will be used."""
        chosen = interval_method(method, "bootstrap")
        refitted = _OfQuantity(self, quantity)
        estimate = self.original.estimate(quantity)
        with np.errstate(all="ignore"):
            answer = answer_of(chosen, "bootstrap_limits", refitted, level)
        limits = checked_pair(chosen, "bootstrap_limits", answer, len(estimate))
        low, high = np.where(self._is_constant(quantity), estimate, limits)
        # An irregular end has all its chance of missing on one side.
        level_of_end = (1 + level) / 2 if for_bound else level
        return self.original.widened(quantity, level_of_end, low, high)

    def choice(self, quantity: Quantity, method: IntervalLike) -> Choice:
        """Say which method makes each fit's limits. `widened` gives an irregular end its own."""
        original = self.original
        caveat = None
        if original.is_threshold(quantity):
            reason = f"Every refit of {quantity} falls on one side of its estimate."
            where = original.is_irregular(quantity)
            caveat = IntervalMethod.inapplicable(reason, where, interval_method(PROFILE))
        return choose_for_all(method, caveat, len(original.values))

    def joined(self, other: "Refits") -> "Refits":
        """Pair the refits with another sample's, in order, for a quantity of both."""
        original = self.original.joined(other.original)
        replicas = self.replicas.joined(other.replicas)
        return Refits(original, replicas, np.hstack([self.scores, other.scores]))

    def beside(self, other: "Refits") -> "Refits":
        """Pair them with the other's in reverse, in case both came from one seed."""
        order = np.arange(min(self.replications, other.replications))
        return self.take(order).joined(other.take(order[::-1]))

    def like(self, member: Distribution) -> "Refits":
        """Return a given distribution as a bootstrap whose refits never vary."""
        replicas = Estimates.known(member, self.replications)
        return Refits(Estimates.known(member), replicas, np.zeros_like(replicas.values))

    def take(self, order: Array) -> "Refits":
        """Return some of a single fit's refits."""
        replicas = Estimates(self.replicas.family, self.replicas.solution.take(order))
        return Refits(self.original, replicas, self.scores[order])

    def _is_constant(self, quantity: Quantity) -> Array:
        """Say where a quantity cannot vary, as a fixed parameter cannot."""
        has_no_error = self.original.standard_error(working_scale(quantity).quantity) == 0
        # An estimate on the boundary has no standard error either, but its refits do vary.
        return has_no_error & ~self.original.is_on_boundary(quantity)


@attrs.frozen(eq=False, slots=False)
class _OfQuantity:
    """What an interval method is handed. `Refitted`, in its contract, describes each member."""

    _refits: Refits
    _quantity: Quantity

    @property
    def estimate(self) -> Array:
        return self._refits.original.estimate(self._quantity)

    @cached_property
    def values(self) -> Array:
        return self._refits.values(self._quantity)

    @property
    def scores(self) -> Array:
        refits = self._refits
        direction = refits.original.sensitivities(self._quantity)[:, None, :]
        scores = refits.scores.reshape(len(direction), refits.replications, -1)
        return np.vecdot(scores, direction)

    @property
    def pivots(self) -> Array:
        working, _, direction = working_scale(self._quantity)
        link = link_of(working)
        on_line = link.to_line(self._refits.values(working))
        errors = self._refits.replicas.standard_error(working).reshape(on_line.shape)
        # By the delta method, an error on the line is the quantity's error over the link's slope.
        return direction * (on_line - self._centre) * np.exp(link.log_slope(on_line)) / errors

    def at_pivots(self, pivots: Array) -> Array:
        working, to_quantity, direction = working_scale(self._quantity)
        link = link_of(working)
        error = self._refits.original.standard_error(working)[:, None]
        error_on_line = error * np.exp(-link.log_slope(self._centre))
        return to_quantity(link.from_line(self._centre - direction * error_on_line * pivots))

    @cached_property
    def _centre(self) -> Array:
        """The estimates on the scale of the transformed interval: for a probability, log H."""
        working = working_scale(self._quantity).quantity
        return link_of(working).to_line(self._refits.original.estimate(working)[:, None])


def _scores(problem: Problem, values: Array, root: Array) -> Array:
    """Return the slope of each sample's objective at its `values`, along the columns of `root`."""
    # An author's method maximises nothing, so the log-likelihood stands in.
    estimator = problem.estimator
    objective = compose if isinstance(estimator, Method) else estimator.objective

    def objective_at(points: Array) -> Array:
        params = members(problem.family, points).params
        return evaluate(objective, problem.family, params, problem.samples, slice(None))

    with np.errstate(all="ignore"):
        return directional(objective_at, values, root)


def require_enough(replications: int, level: float) -> None:
    """Refuse so few refits that a limit's rank, (R + 1)(1 − level) / 2, would be under 1."""
    rounding = 1e-9  # so that a whole number is not rounded up to the next
    needed = int(np.ceil(2 / (1 - level) - 1 - rounding))
    if replications < needed:
        raise SpecError(
            f"A {percent(level)} bootstrap interval needs at least {needed} replications, and "
            f"should have many more; there are {replications}."
        )
