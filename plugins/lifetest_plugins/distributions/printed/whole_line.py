"""Location–scale families on the whole line, for strengths or for the logs of lifetimes."""

import attrs
import numpy as np
from scipy.special import ndtr

import lifetest as lt


@attrs.frozen
class Normal(lt.Distribution):
    """F(t) = Φ((t − mu) / sigma) (Meeker and Escobar, 1998)."""

    name = "normal"
    mu: lt.Array = lt.real()
    sigma: lt.Array = lt.positive()

    def cdf(self, t: lt.Array) -> lt.Array:
        return ndtr((t - self.mu) / self.sigma)

    @property
    def support(self) -> tuple[float, float]:
        return -np.inf, np.inf


@attrs.frozen
class Logistic(lt.Distribution):
    """F(t) = 1 / (1 + exp(−(t − mu) / sigma)) (Meeker and Escobar, 1998)."""

    name = "logistic"
    mu: lt.Array = lt.real()
    sigma: lt.Array = lt.positive()

    def cdf(self, t: lt.Array) -> lt.Array:
        return 1 / (1 + np.exp(-(t - self.mu) / self.sigma))

    @property
    def support(self) -> tuple[float, float]:
        return -np.inf, np.inf


@attrs.frozen
class SmallestExtremeValue(lt.Distribution):
    """F(t) = 1 − exp(−exp((t − mu) / sigma)): the log of a Weibull lifetime (Gumbel, 1958)."""

    name = "smallest_extreme_value"
    aliases = ("SEV",)
    mu: lt.Array = lt.real()
    sigma: lt.Array = lt.positive()

    def cdf(self, t: lt.Array) -> lt.Array:
        return 1 - np.exp(-np.exp((t - self.mu) / self.sigma))

    @property
    def support(self) -> tuple[float, float]:
        return -np.inf, np.inf


@attrs.frozen
class Gumbel(lt.Distribution):
    """F(t) = exp(−exp(−(t − mu) / sigma)): the largest extreme value (Gumbel, 1958)."""

    name = "gumbel"
    aliases = ("largest_extreme_value", "LEV")
    mu: lt.Array = lt.real()
    sigma: lt.Array = lt.positive()

    def cdf(self, t: lt.Array) -> lt.Array:
        return np.exp(-np.exp(-(t - self.mu) / self.sigma))

    @property
    def support(self) -> tuple[float, float]:
        return -np.inf, np.inf
