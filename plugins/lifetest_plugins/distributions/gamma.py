import attrs
import numpy as np
from scipy.special import gammainccinv, gammaincinv

import lifetest as lt
from lifetest.numerics import gamma_hazards
from lifetest_plugins.distributions.weibull import Weibull


@attrs.frozen
class Gamma(lt.Distribution):
    """f(t) = t^(shape − 1) exp(−t / scale) / (Γ(shape) scale^shape) (Lawless, 2003)."""

    name = "gamma"
    shape: lt.Array = lt.positive()
    scale: lt.Array = lt.positive()

    def hazards(self, t: lt.Array) -> tuple[lt.Array, lt.Array]:
        log_hazard, cumulative = gamma_hazards(self.shape, t / self.scale)
        return log_hazard - np.log(self.scale), cumulative

    def inverse_cumulative_hazard(self, z: lt.Array) -> lt.Array:
        if np.any((z > 700) & (z < np.inf)):  # exp(−z) would underflow
            return lt.Distribution.inverse_cumulative_hazard(self, z)
        shape, z = np.broadcast_arrays(self.shape, z)
        age = np.empty(z.shape)
        early = z < 1  # invert F early on and S later, so as to keep the digits
        age[early] = gammaincinv(shape[early], -np.expm1(-z[early]))
        age[~early] = gammainccinv(shape[~early], np.exp(-z[~early]))
        return self.scale * age

    def mean(self) -> lt.Array:
        return self.shape * self.scale

    @classmethod
    def starts(cls, samples: lt.SampleBatch) -> list[dict[str, lt.Array | float]]:
        """The gamma that shares two quantiles, among the failures, with the best Weibull."""
        [weibull] = Weibull.starts(samples)
        weibull_shape = weibull["shape"]
        weibull_scale = weibull["scale"]
        last_cumulative = np.minimum((samples.last_time / weibull_scale) ** weibull_shape, 2.5)
        cumulative = np.array([[0.08], [0.75]]) * np.maximum(last_cumulative, 1e-6)
        early, late = weibull_scale * cumulative ** (1 / weibull_shape)

        def standard_quantiles(shape: lt.Array) -> lt.Array:
            return gammaincinv(shape, -np.expm1(-cumulative)).clip(1e-300)

        shape = np.maximum(weibull_shape, 0.6 * weibull_shape**2)
        for _ in range(2):  # the log of the quantiles' ratio falls about as shape^−0.75
            low, high = standard_quantiles(shape)
            excess = np.log(high / low) / np.log(late / early)
            shape = shape * np.nan_to_num(excess, nan=1.0).clip(0.2, 5) ** (4 / 3)
        _, high = standard_quantiles(shape)
        return [{"shape": shape, "scale": late / high}]
