"""The log-posterior of a batch, with its mode. Samplers are handed its `target`."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, Self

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
from lifetest.inference.bayes.priors import bind_priors
from lifetest.inference.bayes.quantity_priors import Indirect
from lifetest.inference.fitting.search.starts import find_optimum
from lifetest.inference.results.documents import Uncached
from lifetest.numerics.arrays import Array
from lifetest.numerics.climbing.newton import climb
from lifetest.numerics.climbing.optimum import Optimum, Surface, Termination
from lifetest.numerics.draws.student import Student

_PULL = 100.0  # for each failure, so that the data cannot hold a climb outside a prior's support


def range_of(family: type[Distribution], name: str, samples: SampleBatch) -> tuple[Any, Any]:
    """Where the data allow a parameter to lie."""
    domain, (start, end) = domains(family)[name], support_of(family).ends
    low = np.maximum(domain.low, samples.last_alive) if name == end else domain.low
    return low, np.minimum(domain.high, samples.first_failure) if name == start else domain.high


def as_likelihood(likelihood: Estimator | str) -> Estimator:
    """The estimator whose objective is to stand in for the log-likelihood."""
    estimator = Estimator.of(likelihood)
    if not theory_of(estimator).has_information:
        raise SpecError(f"{estimator} is a distance, so no posterior builds on it. Use mle or mps.")
    return estimator


def by_parameter(priors: Mapping[str, Prior]) -> dict[str, Prior]:
    """With a joint prior under the name of each of its parameters."""
    return {name: prior for key, prior in priors.items() for name in names_in(key)}


@attrs.frozen(eq=False, slots=False)
class Density(Uncached):
    samples: SampleBatch
    space: Space
    priors: dict[str, Prior]
    defaulted: tuple[str, ...]  # the parameters whose priors the user did not choose
    likelihood: Estimator
    frame: Frame | None = None
    indirect: Indirect | None = None
    batched: bool = False
    progress: Callable[[float], None] | None = None

    @classmethod
    def of(
        cls,
        samples: SampleBatch,
        family: type[Distribution],
        given: Mapping[str, Any],
        fixed: Mapping[str, float],
        likelihood: Estimator | str = "mle",
    ) -> Self:
        """`given` holds the checked priors; other free parameters get the default."""
        if not theory_of(estimator := as_likelihood(likelihood)).is_likelihood:
            require_handled(estimator, family, samples, "the likelihood itself")
        space, chosen = space_for(family, fixed, samples), by_parameter(given)
        replaced = indirect.replaced if (indirect := Indirect.of(chosen, space, samples)) else ()
        priors = bind_priors(family, given, fixed, samples, replaced)
        for name in space.links:
            prior = by_parameter(priors).get(name)
            low, high = (np.ravel(end) for end in (prior.support if prior else (-np.inf, np.inf)))
            least, most = range_of(family, name, samples)
            low, high = np.maximum(low, least), np.minimum(high, most)
            ends = (float(end[0]) if len(end) == 1 else end for end in (low, high))
            space = space.within(name, *ends)
        defaulted = tuple(name for name in space.links if name not in (*chosen, *replaced))
        # Quantities do not depend on a reference or a unit, and they replace what does.
        frame = None if indirect else Frame.of(family, defaulted, samples)
        return cls(samples, space, priors, defaulted, estimator, frame, indirect)
        return cls(
            samples, space, priors, defaulted, estimator, Frame.of(family, defaulted, samples)
        )

    @property
    def fixed(self) -> dict[str, float]:
        return {name: float(values[0]) for name, values in self.space.held.items()}

    @cached_property
    def target(self) -> Target:
        progress = self.progress or (lambda done: None)
        return Target(
            self.samples,
            self.space,
            self.priors,
            self.batched,
            progress,
            self._at_mode,
            self.likelihood,
            frame=self.frame,
            indirect=self.indirect,
        )

    @cached_property
    def mode(self) -> Optimum:
        rows, surface = np.arange(len(self.samples)), self.barred(self.target.log_density)
        if not self.indirect:
            return find_optimum(surface, self.space, self.samples, rows, thorough=False)

        def drawn_in(points: Array, rows: Array) -> Array:
            """A prior's support may be too narrow for a grid to hit, so first head for it."""
            found = self.target.log_likelihood(points, rows) - np.square(points).sum(axis=2) / 200
            pull = _PULL * (1 + self.samples.failures[rows, None])
            return np.fmax(found - pull * self._about_ends(points, rows)[1], -np.inf)

        near = find_optimum(drawn_in, self.space, self.samples, rows, thorough=False)
        return climb(surface, near.point, rows)

    def _about_ends(self, points: Array, rows: Array) -> tuple[Array, Array]:
        assert self.indirect
        values = self.indirect.values(self.space, points, rows)
        return self.indirect.barrier(by_parameter(self.priors), values, rows)

    def barred(self, surface: Surface) -> Surface:
        """With any peak that rests on the data moved clear of them, where a climb can find it."""
        if structure_of(self.space.family).inner_ends is not None:
            surface = with_barrier(surface, self.space, self.samples, 1.0)
        if not self.indirect:
            return surface
        return lambda points, rows: np.fmax(
            surface(points, rows) + self._about_ends(points, rows)[0], -np.inf
        )

    def _at_mode(self) -> Student:
        peaked = (self.mode.termination == Termination.MAXIMUM)[:, None]
        curvature = np.maximum(np.abs(self.mode.curvature), np.where(peaked, 0.05, 0.25))
        return Student(self.mode.point, self.mode.axes / np.sqrt(curvature)[:, None, :])
