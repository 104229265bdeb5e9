"""Credible intervals, from the weighted draws of a posterior."""

import attrs

import lifetest as lt
from lifetest.numerics import Weighted


@attrs.frozen
class HighestDensity(lt.IntervalMethod):
    """The shortest interval that holds the given posterior probability.

    It is found from the draws, as in Chen and Shao (1999).
    """

    name = "hpd"
    is_equal_tailed = False

    def credible_limits(self, draws: Weighted, level: float) -> tuple[lt.Array, lt.Array]:
        return draws.hpd(level)


@attrs.frozen
class EqualTailed(lt.IntervalMethod):
    """The interval that leaves out the same posterior probability on each side.

    Its limits are weighted quantiles of the draws (Chen and Shao, 1999).
    """

    name = "equal_tailed"
    is_invariant = True

    def credible_limits(self, draws: Weighted, level: float) -> tuple[lt.Array, lt.Array]:
        return draws.equal_tailed(level)

    def marginal_limits(self, marginal: lt.Marginal, level: float) -> tuple[lt.Array, lt.Array]:
        return marginal.quantile((1 - level) / 2), marginal.quantile((1 + level) / 2)
