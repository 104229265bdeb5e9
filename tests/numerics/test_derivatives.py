import numpy as np
import pytest

from lifetest.numerics.derivatives import log_derivative


@pytest.mark.parametrize(("power", "at_origin"), [(0.5, np.inf), (1, np.log(3)), (2, -np.inf)])
def test_the_slope_of_a_power_at_its_origin_and_beyond(power, at_origin):
    def rising(t):
        return 3 * t**power

    times = np.array([0.0, 2.0])
    slopes = log_derivative(rising, times, rising(times), 0.0)
    assert slopes == pytest.approx([at_origin, np.log(3 * power * 2 ** (power - 1))])
