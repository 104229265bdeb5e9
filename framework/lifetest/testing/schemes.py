"""Checks of a scheme."""

import numpy as np

from lifetest.contracts.scheme import Scheme
from lifetest.core.families.distribution import Distribution
from lifetest.core.records.batch import SampleBatch
from lifetest.core.simulation.course import LeftToChance
from lifetest.core.specs.component import built_in
from lifetest.errors import DataError
from lifetest.testing.expect import CheckError, require


def _truths(scheme: Scheme) -> list[Distribution]:
    """Quick, middling and slow lifetimes, to reach the rule's different cases."""
    time = max(scheme.checkpoints, default=0) or 1.0
    return [built_in(Distribution, "exponential", rate / time) for rate in (8, 1, 0.2)]


def _simulated(scheme: Scheme, size: int) -> list[SampleBatch]:
    return [scheme.simulate_many(truth, size, seed=1) for truth in _truths(scheme)]


def _is_composed(scheme: Scheme) -> bool:
    """Then failure times alone need not give its record."""
    return type(scheme).simulate_with is not Scheme.simulate_with


def every_unit_is_accounted_for(scheme: Scheme) -> None:
    require(
        isinstance(scheme.n, int | np.integer) and scheme.n > 0,
        f"n must be the whole number of units put on test, not {scheme.n!r}.",
    )
    batches = _simulated(scheme, 200)
    require([batch.n == scheme.n for batch in batches], "A simulated test loses or gains units.")
    require(
        any(batch.failures.any() for batch in batches),
        "No simulated test sees a failure: the rule withdraws everyone at once.",
    )


def the_rule_depends_on_the_test_alone(scheme: Scheme) -> None:
    for sample in (sample for batch in _simulated(scheme, 15) for sample in batch):
        try:
            scheme.verify(sample)
            same = (
                _is_composed(scheme)
                or scheme.observe(sample.failure_times).merged() == sample.merged()
            )
        except LeftToChance:
            same = True
        except DataError:
            same = False
        if not same:
            raise CheckError(
                "observe() does not repeat a simulated test from its own failure times. withdraw "
                "must act on each element of the arrays in `test` separately: no any(), all(), "
                "indexing or stored state, and random numbers only from test.rng."
            )


def censoring_complete_data(scheme: Scheme) -> None:
    for truth in [] if _is_composed(scheme) else _truths(scheme):
        lifetimes = truth.rvs(scheme.n, seed=1)
        sample = scheme.censor(lifetimes, seed=1)
        exact = sample.time[(sample.failed > 0) & (sample.since is None)]
        require(
            sample.n == scheme.n and np.isin(exact, lifetimes).all(),
            "censor() must keep every unit, and invent no failures.",
        )


CHECKS = (every_unit_is_accounted_for, the_rule_depends_on_the_test_alone, censoring_complete_data)
