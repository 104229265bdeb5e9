"""The contract of a scheme that is built on another."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from lifetest.contracts.scheme import Scheme
from lifetest.core.families.distribution import Distribution
from lifetest.core.records.batch import SampleBatch
from lifetest.core.records.sample import Sample
from lifetest.core.simulation.course import Moment
from lifetest.core.specs.labelled import positional
from lifetest.core.specs.settings import Seed, as_generator


@attrs.frozen
class Wrapper(Scheme):
    """The base class of schemes that are built on another scheme.

    Runs any other scheme, which is its first argument, and then changes the records.

    Give `by_chance` for a loss at random, or `as_recorded` for one that is certain.
    """

    scheme: Scheme = positional(Scheme.of)

    @property
    def n(self) -> int:
        """The number of units."""
        return self.scheme.n

    @property
    def checkpoints(self) -> tuple[float, ...]:
        """Those of the scheme within."""
        return self.scheme.checkpoints

    def withdraw(self, test: Moment) -> Any:
        """As the scheme within does."""
        return self.scheme.withdraw(test)

    def simulate_with(
        self,
        truth: Distribution,
        size: int,
        rng: np.random.Generator,
        conditions: Mapping[str, Any],
    ) -> SampleBatch:
        """The tests of the scheme within, as this one records them."""
        tests = self.scheme.simulate_with(truth, size, rng, conditions)
        return self.by_chance(self.as_recorded(tests), rng)

    def observe(self, failure_times: Any, **more: Any) -> Sample:
        """As for the scheme within. Give what was seen: nothing more is lost by chance."""
        return self._recorded(self.scheme.observe(failure_times, **more))[0]

    def censor(self, lifetimes: Any, seed: Seed = None) -> Sample:
        """As for the scheme within."""
        rng = as_generator(seed)
        return self.by_chance(self._recorded(self.scheme.censor(lifetimes, rng)), rng)[0]

    def verify(self, sample: Sample) -> None:
        """Refuse a record that the scheme within cannot have produced."""
        if type(self).as_recorded is Scheme.as_recorded:
            self.scheme.verify(sample)
        self.require_units(sample)

    def _recorded(self, sample: Sample) -> SampleBatch:
        return self.as_recorded(attrs.evolve(SampleBatch.of([sample]), schemes=(self,)))
