"""Priors under which two positive parameters depend on each other."""

import math
from typing import Any

import attrs
import numpy as np

import lifetest as lt
from lifetest_plugins.priors import POSITIVE


class PositivePair(lt.JointPrior):
    """A joint prior on two parameters that are both positive."""

    @property
    def support(self) -> tuple[float, float]:
        return 0.0, math.inf


@attrs.frozen
class BetaGamma(PositivePair):
    """x + y is gamma(shape, rate), and x/(x + y) is beta(a, b) (Peña and Gupta, 1990)."""

    name = "beta_gamma"
    shape: Any = lt.hyperparameter(low=0)
    rate: Any = lt.hyperparameter(low=0)
    a: Any = lt.hyperparameter(low=0)
    b: Any = lt.hyperparameter(low=0)

    def joint_logpdf(self, *values: lt.Array) -> lt.Array:
        x, y = values
        # The powers of x + y come from the gamma, the beta and the change of variables.
        of_sum = (self.shape - self.a - self.b) * np.log(x + y) - self.rate * (x + y)
        return of_sum + (self.a - 1) * np.log(x) + (self.b - 1) * np.log(y)


@attrs.frozen
class BivariateLogNormal(PositivePair):
    """log x and log y are normal, with correlation `rho` (Gelman et al., 2013)."""

    name = "bivariate_lognormal"
    example = "0, 1, 0.5, 2, rho=-0.6"
    mu1: Any = lt.hyperparameter()
    sigma1: Any = lt.hyperparameter(low=POSITIVE)
    mu2: Any = lt.hyperparameter()
    sigma2: Any = lt.hyperparameter(low=POSITIVE)
    rho: float = lt.number(low=-1, high=1)

    def __attrs_post_init__(self) -> None:
        if abs(self.rho) == 1:
            raise lt.SpecError("rho must lie strictly between -1 and 1.")

    def joint_logpdf(self, *values: lt.Array) -> lt.Array:
        log_x, log_y = map(np.log, values)
        u = (log_x - self.mu1) / self.sigma1
        v = (log_y - self.mu2) / self.sigma2
        squared_distance = u**2 + (v - self.rho * u) ** 2 / (1 - self.rho**2)
        return -squared_distance / 2 - log_x - log_y
