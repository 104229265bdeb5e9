from typing import Any

import attrs
import numpy as np
from scipy.special import erfcx, log_ndtr, ndtri_exp

import lifetest as lt


@attrs.frozen
class LogNormal(lt.Distribution):
    """F(t) = Φ((log t − mu) / sigma)."""

    name = "lognormal"
    mu: lt.Array = lt.real()
    sigma: lt.Array = lt.positive()

    def hazards(self, t: lt.Array) -> tuple[lt.Array, lt.Array]:
        log_time = np.log(t)
        z = (log_time - self.mu) / self.sigma
        cumulative = -log_ndtr(-z)
        log_ratio = cumulative - z * z / 2  # of the normal density to its tail, but for √(2π)
        if np.any(z > 30):
            log_ratio = np.where(z > 30, -np.log(erfcx(z / np.sqrt(2)) / 2), log_ratio)
        log_hazard = log_ratio - np.log(self.sigma * np.sqrt(2 * np.pi)) - log_time
        return log_hazard if np.all(t) else np.where(t == 0, -np.inf, log_hazard), cumulative

    def inverse_cumulative_hazard(self, z: lt.Array) -> lt.Array:
        return np.exp(self.mu - self.sigma * ndtri_exp(-z))

    def mean(self) -> lt.Array:
        return np.exp(self.mu + self.sigma**2 / 2)

    @classmethod
    def starts(cls, samples: lt.SampleBatch) -> list[dict[str, Any]]:
        shape, scale = samples.weibull_plot
        return [{"mu": np.log(scale) - 0.3 / shape, "sigma": 1.4 / shape}]
