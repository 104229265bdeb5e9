import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lifetest import numerics
from lifetest.numerics.climbing.newton import climb
from lifetest.numerics.climbing.optimum import Termination
from lifetest.numerics.minimum import minimise_between
from support import close


@given(st.floats(-25, 2.8))
def test_log_space_functions(exponent):
    x = np.float64(10**exponent)
    with mp.workdps(400):
        grown = mp.exp(mp.mpf(float(x)))
        assert numerics.log1mexp(x) == close(float(mp.log(1 - 1 / grown)), 1e-14)
        assert numerics.log1pexp(-x) == close(float(mp.log(1 + 1 / grown)), 1e-14)
        assert numerics.logexpm1(x) == pytest.approx(float(mp.log(grown - 1)), 1e-14, 1e-15)
        assert numerics.log_exprel(x) == pytest.approx(float(mp.log((grown - 1) / x)), 1e-14, 1e-15)


def test_roots_are_found_or_reported_missing():
    targets = np.array([-0.999, 0.0, 0.3, 2.0, -2.0, np.nan])
    roots = numerics.solve_increasing(lambda x: np.tanh(x) - targets, np.full(6, 5.0))
    assert roots[:3] == pytest.approx(np.arctanh(targets[:3]), abs=1e-12)
    assert str(roots[3:].tolist()) == "[inf, -inf, nan]"


def test_minima_inside_and_outside_the_grid():
    centres = np.array([0.3, -7.0, 40.0])
    grid = np.tile(np.linspace(0, 1, 5), (3, 1))
    assert minimise_between(lambda x: np.abs(x - centres), grid) == close(centres, 1e-7)


@pytest.mark.parametrize(
    ("function", "termination", "value"),
    [
        (lambda x, y: -((1 - x) ** 2) - 100 * (y - x**2) ** 2, Termination.MAXIMUM, 0),
        (lambda x, y: 3 - np.exp(-x) - (x + y) ** 2, Termination.LEVEL, 3),
        (
            lambda x, y: 0.01 * np.exp(-x) - np.exp(-2 * x) - (x + y) ** 2,
            Termination.MAXIMUM,
            2.5e-5,
        ),
        (lambda x, y: x - y**2, Termination.EDGE, None),
        (lambda x, y: np.full_like(x, -np.inf), Termination.NOWHERE, None),
    ],
)
def test_a_climb_says_how_it_ended(function, termination, value):
    starts = np.array([[-1.2, 1.0], [2.0, -3.0]])
    optimum = climb(
        lambda points, _: function(points[..., 0], points[..., 1]), starts, np.arange(2)
    )
    assert (optimum.termination == termination).all()
    if value is not None:
        assert optimum.value == pytest.approx(value, abs=1e-8)
