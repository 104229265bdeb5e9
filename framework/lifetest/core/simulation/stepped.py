"""Tests whose stress steps up at failures, so that each has times of its own."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lifetest.core.families.distribution import Distribution
from lifetest.core.families.members import with_columns
from lifetest.core.records.coded import Coded
from lifetest.core.records.extras import CONDITION, condition_column
from lifetest.core.records.profiles import StepsAtFailures
from lifetest.core.simulation.course import Simulated
from lifetest.core.simulation.draws import each_test, seen_under
from lifetest.numerics.arrays import Array


class Stepped(Simulated):
    """A change leaves H as it was so far, so failures on that clock are drawn as ever."""

    def __init__(
        self,
        truth: Distribution,
        conditions: Mapping[str, Any],
        size: int,
        rng: np.random.Generator,
    ) -> None:
        self.plans = {k: v for k, v in conditions.items() if isinstance(v, StepsAtFailures)}
        others = {name: value for name, value in conditions.items() if name not in self.plans}
        super().__init__(seen_under(truth, others), rng)
        self.pauses = sorted({count for plan in self.plans.values() for count in plan.failures})
        self.clocks, self.times = np.full((2, size, len(self.pauses)), np.inf)
        each_test(truth, {CONDITION + k: condition_column(v.levels) for k, v in self.plans.items()})
        self._settle()

    def reach(self, failures: Array, clock: Array, test: Array) -> bool:
        which, pause = np.nonzero((failures[:, None] == self.pauses) & np.isinf(self.clocks[test]))
        if which.size:
            self.times[test[which], pause] = self.to_time(clock[which], test[which])
            self.clocks[test[which], pause] = clock[which]
            self._settle()
        return bool(which.size)

    def to_time(self, clock: Array, test: Array) -> Array:
        time = super().to_time(clock, test)
        # The failure that brings a change must stay on it to the last digit, in the step before.
        for spent, change in zip(self.clocks.T[:, test], self.times.T[:, test], strict=True):
            time = np.where(clock == spent, change, time)
        return time

    def _truth_of(self, test: Array) -> Distribution:
        columns = {name: column[test] for name, column in self._coded.items()}
        return with_columns(super()._truth_of(test), columns)

    def _settle(self) -> None:
        self.columns = {}
        for name, plan in self.plans.items():
            times = self.times[:, np.searchsorted(self.pauses, plan.failures)].tolist()
            self.columns[CONDITION + name] = condition_column([plan.reached(own) for own in times])
        self._coded = {name: Coded.of(column) for name, column in self.columns.items()}
