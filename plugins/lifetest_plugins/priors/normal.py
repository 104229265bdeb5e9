"""Normal priors, on a parameter or on its logarithm."""

import math
from typing import Any

import attrs
import numpy as np

import lifetest as lt
from lifetest_plugins.priors import POSITIVE


@attrs.frozen
class Normal(lt.Prior):
    """p(x) ∝ exp(−(x − mu)² / (2 sigma²)) (Gelman et al., 2013).

    It is truncated to the parameter's domain, where that is not the whole line.
    """

    name = "normal"
    mu: Any = lt.hyperparameter()
    sigma: Any = lt.hyperparameter(low=POSITIVE)

    def logpdf(self, x: lt.Array) -> lt.Array:
        z = (x - self.mu) / self.sigma
        return -(z**2) / 2 - np.log(self.sigma * math.sqrt(2 * math.pi))


@attrs.frozen
class LogNormal(Normal):
    """log x is normal with mean `mu` and standard deviation `sigma` (Gelman et al., 2013)."""

    name = "lognormal"

    @property
    def support(self) -> tuple[float, float]:
        return 0.0, math.inf

    def logpdf(self, x: lt.Array) -> lt.Array:
        log_x = np.log(x)
        return super().logpdf(log_x) - log_x
