"""Families of lifetimes from 0 upwards."""

from types import MappingProxyType

import attrs
import numpy as np
from scipy.special import digamma, gammainc, ndtr, polygamma

import lifetest as lt
from lifetest_plugins.distributions.lognormal import LogNormal
from lifetest_plugins.distributions.weibull import Weibull


@attrs.frozen
class Rayleigh(lt.Distribution):
    """F(t) = 1 − exp(−t² / (2 sigma²)) (Rayleigh, 1880)."""

    name = "rayleigh"
    sigma: lt.Array = lt.positive()

    def cdf(self, t: lt.Array) -> lt.Array:
        return 1 - np.exp(-((t / self.sigma) ** 2) / 2)


@attrs.frozen
class InverseWeibull(lt.Distribution):
    """F(t) = exp(−(t / scale)^(−shape)) (Fréchet, 1927)."""

    name = "inverse_weibull"
    aliases = ("frechet",)
    shape: lt.Array = lt.positive()
    scale: lt.Array = lt.positive()

    def cdf(self, t: lt.Array) -> lt.Array:
        return np.exp(-((t / self.scale) ** -self.shape))


@attrs.frozen
class Weibull3(lt.Distribution):
    """H(t) = ((t − threshold) / scale)^shape: the same as shifted(weibull) (Weibull, 1951)."""

    name = "weibull3"
    traits = Weibull.traits
    shape: lt.Array = lt.positive()
    scale: lt.Array = lt.positive()
    threshold: lt.Array = lt.threshold()

    def cumulative_hazard(self, t: lt.Array) -> lt.Array:
        return ((t - self.threshold) / self.scale) ** self.shape

    def inverse_cumulative_hazard(self, z: lt.Array) -> lt.Array:
        return self.threshold + self.scale * z ** (1 / self.shape)


@attrs.frozen
class BurrXII(lt.Distribution):
    """F(t) = 1 − (1 + t^c)^(−k) (Burr, 1942). It has no scale, so the unit of time matters."""

    name = "burr_xii"
    aliases = ("burr12",)
    conjugate = "k"
    c: lt.Array = lt.positive()
    k: lt.Array = lt.positive()

    def cdf(self, t: lt.Array) -> lt.Array:
        return 1 - (1 + t**self.c) ** -self.k


@attrs.frozen
class Chen(lt.Distribution):
    """F(t) = 1 − exp(lam · (1 − exp(t^beta))) (Chen, 2000). The unit of time matters."""

    name = "chen"
    conjugate = "lam"
    lam: lt.Array = lt.positive()
    beta: lt.Array = lt.positive()

    def cdf(self, t: lt.Array) -> lt.Array:
        return 1 - np.exp(self.lam * (1 - np.exp(t**self.beta)))


@attrs.frozen
class Lindley(lt.Distribution):
    """F(t) = 1 − (1 + theta · t / (1 + theta)) · exp(−theta · t) (Lindley, 1958)."""

    name = "lindley"
    theta: lt.Array = lt.positive()

    def cdf(self, t: lt.Array) -> lt.Array:
        return 1 - (1 + self.theta * t / (1 + self.theta)) * np.exp(-self.theta * t)


@attrs.frozen
class BirnbaumSaunders(lt.Distribution):
    """F(t) = Φ((√(t / beta) − √(beta / t)) / alpha) (Birnbaum and Saunders, 1969)."""

    name = "birnbaum_saunders"
    aliases = ("fatigue_life",)
    alpha: lt.Array = lt.positive()
    beta: lt.Array = lt.positive()

    def cdf(self, t: lt.Array) -> lt.Array:
        return ndtr((np.sqrt(t / self.beta) - np.sqrt(self.beta / t)) / self.alpha)


@attrs.frozen
class InverseGaussian(lt.Distribution):
    """F(t) = Φ(r · (t / mu − 1)) + exp(2 lam / mu) · Φ(−r · (t / mu + 1)), with r = √(lam / t).

    See Chhikara and Folks (1977).
    """

    name = "inverse_gaussian"
    mu: lt.Array = lt.positive()
    lam: lt.Array = lt.positive()

    def cdf(self, t: lt.Array) -> lt.Array:
        r = np.sqrt(self.lam / t)
        x = t / self.mu
        return ndtr(r * (x - 1)) + np.exp(2 * self.lam / self.mu) * ndtr(-r * (x + 1))


@attrs.frozen
class GeneralizedGamma(lt.Distribution):
    """F(t) = P(shape, (t / scale)^power), the regularised incomplete gamma (Stacy, 1962).

    It is the gamma at power 1, the Weibull at shape 1, and the lognormal as shape grows.
    """

    name = "generalized_gamma"
    aliases = ("generalised_gamma",)
    limits = MappingProxyType({LogNormal: {"shape": np.inf, "power": 0.0, "scale": 0.0}})
    shape: lt.Array = lt.positive()
    power: lt.Array = lt.positive()
    scale: lt.Array = lt.positive()

    def cdf(self, t: lt.Array) -> lt.Array:
        return gammainc(self.shape, (t / self.scale) ** self.power)

    @classmethod
    def starts(cls, samples: lt.SampleBatch) -> list[dict[str, lt.Array | float]]:
        # The ridge is long, so start all along it, with the Weibull's mean and sd of log t.
        weibull_shape, weibull_scale = samples.weibull_plot
        starts = []
        for shape in (0.02, 1.5, 30.0):
            power = weibull_shape * np.sqrt(polygamma(1, shape) / polygamma(1, 1))
            scale = weibull_scale * np.exp(digamma(1) / weibull_shape - digamma(shape) / power)
            starts.append({"shape": shape, "power": power, "scale": scale})
        return starts
