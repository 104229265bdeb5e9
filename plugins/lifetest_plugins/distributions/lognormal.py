import attrs
import numpy as np
from scipy.special import ndtr, ndtri_exp

import lifetest as lt


@attrs.frozen
class LogNormal(lt.Distribution):
    """F(t) = Φ((log t − mu) / sigma) (Lawless, 2003)."""

    name = "lognormal"
    mu: lt.Array = lt.real()
    sigma: lt.Array = lt.positive()

    def cdf(self, t: lt.Array) -> lt.Array:
        return ndtr((np.log(t) - self.mu) / self.sigma)

    def inverse_cumulative_hazard(self, z: lt.Array) -> lt.Array:
        return np.exp(self.mu - self.sigma * ndtri_exp(-z))

    def mean(self) -> lt.Array:
        return np.exp(self.mu + self.sigma**2 / 2)

    @classmethod
    def starts(cls, samples: lt.SampleBatch) -> list[dict[str, lt.Array | float]]:
        shape, scale = samples.weibull_plot
        return [{"mu": np.log(scale) - 0.3 / shape, "sigma": 1.4 / shape}]
