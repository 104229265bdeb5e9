"""The contract of a scheme that is built on another."""

from __future__ import annotations

from typing import Any

import attrs
import numpy as np

from lifetest.contracts.scheme import Scheme, blurs_failures
from lifetest.core.families.distribution import Distribution
from lifetest.core.records.batch import SampleBatch
from lifetest.core.records.sample import Sample
from lifetest.core.simulation.course import Moment
from lifetest.core.simulation.draws import Conditions
from lifetest.core.specs.labelled import positional
from lifetest.core.specs.settings import Seed, as_generator, overridable
from lifetest.numerics.arrays import Array


@attrs.frozen
class Wrapper(Scheme):
    """The base class of schemes that are built on another scheme.

    It runs the scheme that is its first argument, and then changes the records.

    Give `by_chance` for a loss at random, or `as_recorded` for one that is certain.
    """

    scheme: Scheme = positional(Scheme.of)

    @overridable
    def n(self) -> int:
        """The number of units."""
        return self.scheme.n

    @overridable
    def checkpoints(self) -> tuple[float, ...]:
        """The checkpoints of the scheme within."""
        return self.scheme.checkpoints

    def withdraw(self, test: Moment) -> Array | float:
        """Withdraw units as the scheme within does."""
        return self.scheme.withdraw(test)

    def simulate_with(
        self, truth: Distribution, size: int, rng: np.random.Generator, conditions: Conditions
    ) -> SampleBatch:
        """Simulate the tests of the scheme within, and record them as this one does."""
        tests = self.scheme.simulate_with(truth, size, rng, conditions)
        return self.by_chance(self.as_recorded(tests), rng)

    # The scheme within settles what these two take: `arms`, for one, has a list for each arm.

    def observe(self, failure_times: Any, **more: Any) -> Sample:
        """Make a real test's record as the scheme within does. Nothing more is lost by chance."""
        record = self.scheme.observe(failure_times, **more)
        return _recorded_by(self, record)[0]

    def censor(self, lifetimes: Any, seed: Seed = None) -> Sample:
        """Censor known lifetimes as the scheme within does, and record them as this one does."""
        rng = as_generator(seed)
        record = self.scheme.censor(lifetimes, rng)
        return self.by_chance(_recorded_by(self, record), rng)[0]

    def verify(self, sample: Sample) -> None:
        """Refuse a record that the scheme within cannot have produced."""
        if not blurs_failures(self):  # else the times that the scheme within saw are lost
            self.scheme.verify(sample)
        self.require_units(sample)


def _recorded_by(wrapper: Wrapper, record: Sample) -> SampleBatch:
    """Return a batch of one, with a record of the scheme within as the wrapper writes it down."""
    test = attrs.evolve(SampleBatch.of([record]), schemes=(wrapper,))
    return wrapper.as_recorded(test)
