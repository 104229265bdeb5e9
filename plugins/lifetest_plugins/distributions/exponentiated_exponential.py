from typing import Any

import attrs
import numpy as np
from scipy.special import digamma, zeta

import lifetest as lt
from lifetest.numerics import log1mexp, log_exprel, times_log


@attrs.frozen
class ExponentiatedExponential(lt.Distribution):
    """F(t) = (1 − exp(−beta · t))^alpha (Gupta and Kundu, 1999)."""

    name = "exponentiated_exponential"
    aliases = ("EE",)
    alpha: lt.Array = lt.positive()
    beta: lt.Array = lt.positive()

    def hazards(self, t: lt.Array) -> tuple[lt.Array, lt.Array]:
        x = self.beta * t
        log_base = log1mexp(x)
        cumulative = -log1mexp(-self.alpha * log_base)
        log_scale = np.log(self.alpha) + np.log(self.beta)
        log_hazard = log_scale - x + times_log(self.alpha - 1, log_base) + cumulative
        if not np.any(x > 40):
            return log_hazard, cumulative
        # Far out, −log F = alpha · exp(−x), which may underflow.
        log_depth = np.log(self.alpha) - x
        depth = np.exp(log_depth)
        far_cumulative = np.where(depth > 1, -log1mexp(depth), -log_depth - log_exprel(-depth))
        far_log_hazard = np.log(self.beta) - log_exprel(depth)
        return np.where(x > 40, far_log_hazard, log_hazard), np.where(
            x > 40, far_cumulative, cumulative
        )

    def inverse_cumulative_hazard(self, z: lt.Array) -> lt.Array:
        far = z + np.log(self.alpha)
        near = -log1mexp(-log1mexp(z) / self.alpha)
        return np.where((z > 40) & (far > 40), far, near)[()] / self.beta

    def mean(self) -> lt.Array:
        small = self.alpha * (zeta(2) - self.alpha * zeta(3))
        harmonic = np.where(self.alpha < 1e-5, small, digamma(self.alpha + 1) - digamma(1))
        return harmonic[()] / self.beta

    @classmethod
    def starts(cls, samples: lt.SampleBatch) -> list[dict[str, Any]]:
        shape, scale = samples.weibull_plot
        alpha = np.maximum(shape, np.exp(0.7 * np.minimum(shape - 1, 800)))
        alpha = np.where(shape < 1, shape, alpha)
        return [{"alpha": alpha, "beta": -log1mexp(0.459 / alpha) / scale}]
