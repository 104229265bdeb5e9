"""Families whose support has an end other than 0."""

import attrs
import numpy as np

import lifetest as lt


@attrs.frozen
class Pareto(lt.Distribution):
    """F(t) = 1 − (scale / t)^shape from t = scale on (Arnold, 1983)."""

    name = "pareto"
    conjugate = "shape"
    shape: lt.Array = lt.positive()
    scale: lt.Array = lt.threshold()

    def cdf(self, t: lt.Array) -> lt.Array:
        return 1 - (self.scale / t) ** self.shape


@attrs.frozen
class GeneralizedPareto(lt.Distribution):
    """F(t) = 1 − (1 + xi · t / sigma)^(−1 / xi). It ends at −sigma / xi if xi is negative.

    See Pickands (1975).
    """

    name = "generalized_pareto"
    aliases = ("GPD", "generalised_pareto")
    xi: lt.Array = lt.real()
    sigma: lt.Array = lt.positive()

    def cdf(self, t: lt.Array) -> lt.Array:
        return 1 - (1 + self.xi * t / self.sigma) ** (-1 / self.xi)

    @property
    def support(self) -> tuple[float, lt.Array]:
        return 0, np.where(self.xi < 0, -self.sigma / self.xi, np.inf)


@attrs.frozen
class Kumaraswamy(lt.Distribution):
    """F(t) = 1 − (1 − t^a)^b from 0 to 1 (Kumaraswamy, 1980)."""

    name = "kumaraswamy"
    conjugate = "b"
    a: lt.Array = lt.positive()
    b: lt.Array = lt.positive()

    def cdf(self, t: lt.Array) -> lt.Array:
        return 1 - (1 - t**self.a) ** self.b

    @property
    def support(self) -> tuple[float, float]:
        return 0, 1
