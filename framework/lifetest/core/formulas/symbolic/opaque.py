"""Another distribution inside a formula, whose own formula is not traced."""

import math
from collections.abc import Callable
from itertools import count

import numpy as np

from lifetest.core.formulas.symbolic.algebra import call, exp
from lifetest.core.formulas.symbolic.functions import FUNCTIONS, Function
from lifetest.core.formulas.symbolic.recording import Traced, recorded
from lifetest.numerics.arrays import Array

FROM_CUMULATIVE: dict[str, Callable[[Traced], Traced]] = {
    "cumulative_hazard": lambda cumulative: cumulative,
    "logsf": np.negative,
    "sf": lambda cumulative: np.exp(-cumulative),
    "cdf": lambda cumulative: -np.expm1(-cumulative),
    "logcdf": lambda cumulative: np.log(-np.expm1(-cumulative)),
}
TO_CUMULATIVE: dict[str, Callable[[Traced], Traced]] = {
    "cumulative_hazard": lambda cumulative: cumulative,
    "logsf": np.negative,
    "sf": lambda sf: -np.log(sf),
    "cdf": lambda cdf: -np.log1p(-cdf),
}

_SERIAL_NUMBERS = count()


def uniquely_named(function: Callable[..., Array]) -> Callable[..., Array]:
    """Add a serial number to a function's name, since expressions tell functions apart by name."""
    function.__name__ += str(next(_SERIAL_NUMBERS))
    return function


class OpaqueDistribution:
    """A distribution that enters a trace as two special functions, log h and H.

    `hazards` takes `size` parameters and then the time.
    """

    def __init__(self, hazards: Callable[..., tuple[Array, Array]], size: int) -> None:
        @uniquely_named
        def log_hazard(*args: Array) -> Array:
            return np.asarray(hazards(*args)[0])

        @uniquely_named
        def cumulative(*args: Array) -> Array:
            return np.asarray(hazards(*args)[1])

        FUNCTIONS[cumulative] = Function(
            slope=lambda *args: exp(call(log_hazard, *args)), bounds=(0.0, math.inf), variable=size
        )
        self._log_hazard = log_hazard
        self._cumulative = cumulative

    def method(self, name: str, *args: Traced) -> Traced:
        """Record a call of a function of time, such as "cdf", with the parameters and the time."""
        cumulative = recorded(self._cumulative, *args)
        if name in FROM_CUMULATIVE:
            return FROM_CUMULATIVE[name](cumulative)
        log_hazard = recorded(self._log_hazard, *args)
        log_rate = log_hazard - (cumulative if name.endswith("pdf") else 0)
        return log_rate if name.startswith("log") else np.exp(log_rate)
