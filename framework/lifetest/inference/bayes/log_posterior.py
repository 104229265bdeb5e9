"""The log-posterior of a batch of samples, with its mode. Samplers are handed its `target`."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Self

import attrs
import numpy as np

from lifetest.contracts.estimator import Estimator, require_handled, theory_of
from lifetest.contracts.prior import Prior, names_in
from lifetest.contracts.target import Target
from lifetest.core.families.distribution import Distribution, domains
from lifetest.core.families.gaps import with_barrier
from lifetest.core.families.space import Space
from lifetest.core.families.traits import structure_of
from lifetest.core.families.units import space_for
from lifetest.core.formulas.support import support_of
from lifetest.core.records.batch import SampleBatch
from lifetest.errors import SpecError
from lifetest.inference.bayes.prior_frames import Frame
from lifetest.inference.bayes.priors import CheckedPrior, bind_priors, for_first_sample
from lifetest.inference.bayes.quantity_priors import QuantityPriors
from lifetest.inference.fitting.search.starts import find_optimum
from lifetest.inference.results.documents import PicklesAsArguments
from lifetest.numerics.arrays import Array
from lifetest.numerics.climbing.newton import climb
from lifetest.numerics.climbing.optimum import Optimum, Surface, Termination
from lifetest.numerics.draws.student import Student

_PULL = 100.0  # for each failure, so that the data cannot hold a climb outside a prior's support

# Floors on the curvature, so that a proposal has a finite width along a flat direction.
LEAST_CURVATURE = 0.05  # a scale of about 4.5
_LEAST_CURVATURE_WITHOUT_PEAK = 0.25  # a scale of 2


@attrs.frozen(eq=False, slots=False)
class LogPosterior(PicklesAsArguments):
    """The likelihood times the priors, for each sample of a batch.

    A sampler sees only the public `target`. The search for the mode stays here.
    """

    samples: SampleBatch
    space: Space
    """Unconstrained coordinates, over the range that the priors and the data allow."""
    priors: dict[str, Prior]
    """By parameter or quantity. A joint prior's key names several."""
    defaulted: tuple[str, ...]
    """The parameters whose priors the user did not choose."""
    likelihood: Estimator
    frame: Frame | None = None
    quantity_priors: QuantityPriors | None = None
    batched: bool = False
    progress: Callable[[float], None] | None = None

    @classmethod
    def of(
        cls,
        samples: SampleBatch,
        family: type[Distribution],
        user_priors: Mapping[str, CheckedPrior],
        fixed: Mapping[str, float],
        likelihood: Estimator | str = "mle",
    ) -> Self:
        """`user_priors` come from `checked_priors`. Other free parameters get a default."""
        estimator = as_likelihood(likelihood)
        if not theory_of(estimator).is_likelihood:
            require_handled(estimator, family, samples, "the likelihood itself")
        space = space_for(family, fixed, samples)
        with_user_prior = [name for key in user_priors for name in names_in(key)]
        quantity_priors = QuantityPriors.of(with_user_prior, space, samples)
        replaced = quantity_priors.replaced if quantity_priors else ()
        priors = bind_priors(family, user_priors, fixed, samples, replaced)
        space = _narrowed(space, by_parameter(priors), samples)
        defaulted = tuple(name for name in space.links if name not in (*with_user_prior, *replaced))
        # Quantities do not depend on a reference or a unit, and they replace what does.
        frame = None if quantity_priors else Frame.of(family, defaulted, samples)
        return cls(samples, space, priors, defaulted, estimator, frame, quantity_priors)

    @property
    def fixed(self) -> dict[str, float]:
        return {name: float(values[0]) for name, values in self.space.held.items()}

    @property
    def first_priors(self) -> dict[str, Prior]:
        """The priors of the first sample, with plain numbers."""
        return {key: for_first_sample(prior) for key, prior in self.priors.items()}

    @cached_property
    def target(self) -> Target:
        return Target(
            samples=self.samples,
            space=self.space,
            priors=self.priors,
            batched=self.batched,
            progress=self.progress or (lambda share_done: None),
            approximate=self._student_at_mode,
            likelihood=self.likelihood,
            frame=self.frame,
            quantity_priors=self.quantity_priors,
        )

    @cached_property
    def mode(self) -> Optimum:
        """The highest point found. Its value is not finite for a sample with no posterior."""
        rows = np.arange(len(self.samples))
        surface = self.with_barriers(self.target.log_density)
        if not self.quantity_priors:
            return find_optimum(surface, self.space, self.samples, rows, thorough=False)
        # The support of a quantity's prior may be too narrow for a grid to hit, so head for it.
        start = find_optimum(self._towards_priors, self.space, self.samples, rows, thorough=False)
        return climb(surface, start.point, rows)

    def with_barriers(self, surface: Surface) -> Surface:
        """Move a peak that rests on the data, or on a prior's end, to where a climb can find it."""
        if structure_of(self.space.family).inner_ends is not None:
            surface = with_barrier(surface, self.space, self.samples, 1.0)
        quantity_priors = self.quantity_priors
        if not quantity_priors:
            return surface
        priors = by_parameter(self.priors)

        def barred(points: Array, rows: Array) -> Array:
            barrier = quantity_priors.barrier(priors, self.space, points, rows)
            return np.fmax(surface(points, rows) + barrier, -np.inf)

        return barred

    def _towards_priors(self, points: Array, rows: Array) -> Array:
        """The log-likelihood, less a penalty on the way to the middle of each quantity's prior."""
        assert self.quantity_priors
        # A wide normal prior on the coordinates, of sd 10, keeps the climb from running away.
        height = self.target.log_likelihood(points, rows) - np.square(points).sum(axis=2) / 200
        pull = _PULL * (1 + self.samples.failures[rows, None])
        priors = by_parameter(self.priors)
        distance = self.quantity_priors.squared_distance(priors, self.space, points, rows)
        return np.fmax(height - pull * distance, -np.inf)

    def _student_at_mode(self) -> Student:
        """Laplace's approximation, with the tails of a t distribution."""
        is_peak = self.mode.termination == Termination.MAXIMUM
        floor = np.where(is_peak[:, None], LEAST_CURVATURE, _LEAST_CURVATURE_WITHOUT_PEAK)
        curvature = np.maximum(np.abs(self.mode.curvature), floor)
        return Student(self.mode.point, self.mode.axes / np.sqrt(curvature)[:, None, :])


def as_likelihood(likelihood: Estimator | str) -> Estimator:
    """The estimator whose objective is to stand in for the log-likelihood."""
    estimator = Estimator.of(likelihood)
    if not theory_of(estimator).has_information:
        raise SpecError(f"{estimator} is a distance, so no posterior builds on it. Use mle or mps.")
    return estimator


def by_parameter(priors: Mapping[str, Prior]) -> dict[str, Prior]:
    """The priors, with a joint prior listed under the name of each of its parameters."""
    return {name: prior for key, prior in priors.items() for name in names_in(key)}


def range_of(
    family: type[Distribution], name: str, samples: SampleBatch
) -> tuple[Array | float, Array | float]:
    """Where the data allow a parameter to lie. They bound one that is an end of the support."""
    domain = domains(family)[name]
    start, end = support_of(family).ends
    low = np.maximum(domain.low, samples.last_alive) if name == end else domain.low
    high = np.minimum(domain.high, samples.first_failure) if name == start else domain.high
    return low, high


def _narrowed(space: Space, priors: Mapping[str, Prior], samples: SampleBatch) -> Space:
    """The space, with each free parameter kept to what both its prior and the data allow."""
    for name in space.links:
        prior_low, prior_high = priors[name].support if name in priors else (-np.inf, np.inf)
        data_low, data_high = range_of(space.family, name, samples)
        low = np.maximum(np.ravel(prior_low), data_low)
        high = np.minimum(np.ravel(prior_high), data_high)
        space = space.within(name, _number_if_single(low), _number_if_single(high))
    return space


def _number_if_single(ends: Array) -> Array | float:
    return float(ends[0]) if len(ends) == 1 else ends
