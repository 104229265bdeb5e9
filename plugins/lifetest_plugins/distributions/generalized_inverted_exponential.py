import attrs
import numpy as np

import lifetest as lt
from lifetest.numerics import exponential_rule, log1mexp


@attrs.frozen
class GeneralizedInvertedExponential(lt.Distribution):
    """S(t) = (1 − exp(−lam / t))^alpha (Abouammoh and Alshingiti, 2009)."""

    name = "generalized_inverted_exponential"
    aliases = ("GIE",)
    conjugate = "alpha"
    alpha: lt.Array = lt.positive()
    lam: lt.Array = lt.positive()

    def sf(self, t: lt.Array) -> lt.Array:
        return (1 - np.exp(-self.lam / t)) ** self.alpha

    def inverse_cumulative_hazard(self, z: lt.Array) -> lt.Array:
        return self.lam / -log1mexp(z / self.alpha)

    def mean(self) -> lt.Array:
        # The tail is (lam / t)^alpha, which quadrature misses when alpha is near 1, so take
        # the Lomax tail with that power out first. What is left is bounded.
        nodes, weights = exponential_rule(1 / 8, 4.0)
        base = nodes / np.asarray(self.alpha)[..., None]
        with np.errstate(all="ignore"):
            rest = np.where(base > 15, 0.5, -1 / log1mexp(base) - np.expm1(base))
            return self.lam * (1 / np.maximum(self.alpha - 1, 0) + rest @ weights)

    @classmethod
    def starts(cls, samples: lt.SampleBatch) -> list[dict[str, lt.Array | float]]:
        reciprocals = np.vecdot(samples.failed, 1 / np.maximum(samples.time, 1e-300))
        harmonic_mean = np.where(reciprocals > 0, samples.failures / reciprocals, samples.mean_life)
        lam = harmonic_mean * np.clip(samples.weibull_plot[0], 0.5, 500)
        # Given lam, the best alpha is the number of failures over the exposure.
        exposure = np.vecdot(samples.units, -log1mexp(lam[:, None] / samples.time))
        return [{"alpha": np.maximum(samples.failures, 1) / exposure, "lam": lam}]
