"""Tests of one family within another."""

import numpy as np
import pytest

import lifetest as lt
from lifetest.errors import muted

LIVES = np.random.default_rng(11).weibull(2, 80)


def test_nested_pairs_are_tested():
    data = lt.Sample(1 + np.random.default_rng(1).exponential(size=30))
    small, large = (lt.fit(data, name) for name in ("exponential", "two_parameter_exponential"))
    assert lt.likelihood_ratio(small, large).p_value == 1 / 200
    with muted():
        pair = [lt.fit(LIVES, name) for name in ("lognormal", "generalized_gamma")]
        assert lt.likelihood_ratio(*pair, replications=0).statistic > 0
    with pytest.raises(lt.SpecError, match="does not contain"):
        lt.likelihood_ratio(lt.fit(LIVES, "rayleigh"), lt.fit(LIVES, "lognormal"))
