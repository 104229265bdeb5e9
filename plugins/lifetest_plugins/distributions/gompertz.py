import attrs
import numpy as np

import lifetest as lt
from lifetest.numerics import log1pexp, logexpm1


@attrs.frozen
class Gompertz(lt.Distribution):
    """H(t) = level · (exp(growth · t) − 1). It tends to the exponential as growth falls.

    See Gompertz (1825).
    """

    name = "gompertz"
    conjugate = "level"
    level: lt.Array = lt.positive()
    growth: lt.Array = lt.positive()

    def hazards(self, t: lt.Array) -> tuple[lt.Array, lt.Array]:
        x = self.growth * t
        cumulative = self.level * np.expm1(x)
        if np.any(x > 700):  # exp(x) may overflow where H does not
            cumulative = np.exp(np.log(self.level) + logexpm1(x))
        return np.log(self.level) + np.log(self.growth) + x, cumulative

    def inverse_cumulative_hazard(self, z: lt.Array) -> lt.Array:
        return log1pexp(np.log(z) - np.log(self.level)) / self.growth

    @classmethod
    def starts(cls, samples: lt.SampleBatch) -> list[dict[str, lt.Array | float]]:
        shape, scale = samples.weibull_plot
        growth = np.clip(shape - 0.5, 0.3, 500) / np.minimum(scale, samples.last_time)
        growth = np.minimum(growth, (2 + np.minimum(2 * shape, 500)) / samples.last_time)
        # Given the growth, the best level is the number of failures over the exposure.
        exposure = np.vecdot(samples.units, np.expm1(growth[:, None] * samples.time))
        return [{"level": np.maximum(samples.failures, 1) / exposure, "growth": growth}]
