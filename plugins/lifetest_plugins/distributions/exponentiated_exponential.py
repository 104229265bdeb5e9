import attrs
import numpy as np
from scipy.special import digamma, zeta

import lifetest as lt
from lifetest.numerics import log1mexp


@attrs.frozen
class ExponentiatedExponential(lt.Distribution):
    """F(t) = (1 − exp(−beta · t))^alpha (Gupta and Kundu, 1999)."""

    name = "exponentiated_exponential"
    aliases = ("EE",)
    alpha: lt.Array = lt.positive()
    beta: lt.Array = lt.positive()

    def cdf(self, t: lt.Array) -> lt.Array:
        return (1 - np.exp(-self.beta * t)) ** self.alpha

    def inverse_cumulative_hazard(self, z: lt.Array) -> lt.Array:
        # Far out, S = alpha · exp(−beta · t) to the last digit.
        far = z + np.log(self.alpha)
        near = -log1mexp(-log1mexp(z) / self.alpha)
        return np.where((z > 40) & (far > 40), far, near)[()] / self.beta

    def mean(self) -> lt.Array:
        # The two digammas cancel for a small alpha, where their series takes over.
        series = self.alpha * (zeta(2) - self.alpha * zeta(3))
        harmonic = np.where(self.alpha < 1e-5, series, digamma(self.alpha + 1) - digamma(1))
        return harmonic[()] / self.beta

    @classmethod
    def starts(cls, samples: lt.SampleBatch) -> list[dict[str, lt.Array | float]]:
        shape, scale = samples.weibull_plot
        alpha = np.maximum(shape, np.exp(0.7 * np.minimum(shape - 1, 800)))
        alpha = np.where(shape < 1, shape, alpha)
        # This beta puts F = exp(−0.459) = 1 − 1/e at the Weibull's scale.
        return [{"alpha": alpha, "beta": -log1mexp(0.459 / alpha) / scale}]
