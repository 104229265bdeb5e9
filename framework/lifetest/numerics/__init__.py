"""Numerical tools that work on arrays alone. Plugins may use the names in `__all__`."""

from lifetest.numerics.arrays import chunks, weighted_sum
from lifetest.numerics.logspace import (
    log1mexp,
    log1pexp,
    log_exprel,
    logexpm1,
    logsumexp,
    times_log,
)
from lifetest.numerics.quadrature import exponential_rule
from lifetest.numerics.roots import solve_increasing
from lifetest.numerics.special import gamma_hazards

__all__ = [
    "chunks",
    "exponential_rule",
    "gamma_hazards",
    "log1mexp",
    "log1pexp",
    "log_exprel",
    "logexpm1",
    "logsumexp",
    "solve_increasing",
    "times_log",
    "weighted_sum",
]
