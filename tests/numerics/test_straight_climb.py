"""A lone climb takes a short cut, which must end exactly where the batched climb does."""

import attrs
import numpy as np
import pytest

import lifetest as lt
from lifetest.fitting.problem import Problem
from lifetest.fitting.search.guesses import own_starts
from lifetest.numerics.climbing.newton import MAX_STEPS, climb
from lifetest.numerics.climbing.straight import climb_straight


@pytest.mark.parametrize(
    "truth", ["weibull(1.5, 100)", "exponential(2)", "EE(2, 1)", "gamma(2, 1)"]
)
def test_both_climbs_agree_to_the_last_bit(truth):
    samples = lt.scheme("type2(30, 20)").simulate_many(truth, 30, seed=1)
    problem = Problem(samples, lt.Distribution.named(truth), lt.Estimator(), {})
    surface, taken = problem.surface(problem.space), 0
    for row, start in enumerate(own_starts(problem.space, samples)[:, :1]):
        with np.errstate(all="ignore"):
            short = climb_straight(surface, start, np.array([row]), MAX_STEPS)
        # Having something to beat rules the short cut out.
        long = climb(surface, start, np.array([row]), to_beat=np.full(30, -np.inf))
        if short is not None:
            taken += 1
            np.testing.assert_equal(attrs.asdict(short), attrs.asdict(long))
    assert taken >= (25 if truth.startswith("weibull") else 1)
