"""Tests whose stress steps up at failures, so that each test has its own times of change."""

import numpy as np

from lifetest.core.families.distribution import Distribution
from lifetest.core.families.members import with_columns
from lifetest.core.records.coded import Coded
from lifetest.core.records.extras import CONDITION, Extras, condition_column
from lifetest.core.records.profiles import StepsAtFailures
from lifetest.core.simulation.draws import Conditions, broadcast_truth, under_conditions
from lifetest.core.simulation.sources import Simulated
from lifetest.numerics.arrays import Array


class Stepped(Simulated):
    """Failures drawn from a distribution whose stress changes at certain failures.

    A change leaves the cumulative hazard as it was so far, so failures are drawn on that clock as
    ever. Only the conversion to time differs, and it is brought up to date at each change.
    """

    columns: Extras
    """For each stepped condition, the steps that every test has had so far."""

    def __init__(
        self, truth: Distribution, conditions: Conditions, size: int, rng: np.random.Generator
    ) -> None:
        self.plans = {
            name: value for name, value in conditions.items() if isinstance(value, StepsAtFailures)
        }
        others = {name: value for name, value in conditions.items() if name not in self.plans}
        super().__init__(under_conditions(truth, others), rng)
        self.pauses = sorted({count for plan in self.plans.values() for count in plan.failures})

        # When each test came to each pause, or ∞ if it has not yet.
        self.pause_clocks = np.full((size, len(self.pauses)), np.inf)
        self.pause_times = np.full((size, len(self.pauses)), np.inf)

        # A level that the family cannot take is refused now, even if no test would reach it.
        levels = {
            CONDITION + name: condition_column(plan.levels) for name, plan in self.plans.items()
        }
        broadcast_truth(truth, levels)
        self._update_columns()

    def reach_pauses(self, failures: Array, clock: Array, test: Array) -> bool:
        is_new_pause = (failures[:, None] == self.pauses) & np.isinf(self.pause_clocks[test])
        which, pause = np.nonzero(is_new_pause)
        if not which.size:
            return False
        self.pause_times[test[which], pause] = self.to_time(clock[which], test[which])
        self.pause_clocks[test[which], pause] = clock[which]
        self._update_columns()
        return True

    def to_time(self, clock: Array, test: Array) -> Array:
        time = super().to_time(clock, test)
        # The failure that brings a change must stay on it to the last digit, in the step before.
        for pause in range(len(self.pauses)):
            is_at_pause = clock == self.pause_clocks[test, pause]
            time = np.where(is_at_pause, self.pause_times[test, pause], time)
        return time

    def truth_of(self, test: Array) -> Distribution:
        columns = {name: column[test] for name, column in self._coded.items()}
        return with_columns(super().truth_of(test), columns)

    def _update_columns(self) -> None:
        self.columns = {}
        for name, plan in self.plans.items():
            pauses = np.searchsorted(self.pauses, plan.failures)
            steps = [plan.reached(times) for times in self.pause_times[:, pauses].tolist()]
            self.columns[CONDITION + name] = condition_column(steps)
        self._coded = {name: Coded.of(column) for name, column in self.columns.items()}
