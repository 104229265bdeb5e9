from typing import Any

import attrs
import numpy as np
from scipy.special import gamma

import lifetest as lt
from lifetest.numerics import times_log


@attrs.frozen
class Weibull(lt.Distribution):
    """H(t) = (t / scale)^shape."""

    name = "weibull"
    shape: lt.Array = lt.positive()
    scale: lt.Array = lt.positive()

    def hazards(self, t: lt.Array) -> tuple[lt.Array, lt.Array]:
        log_age = np.log(t) - np.log(self.scale)
        log_hazard = np.log(self.shape / self.scale) + times_log(self.shape - 1, log_age)
        return log_hazard, np.exp(self.shape * log_age)

    def inverse_cumulative_hazard(self, z: lt.Array) -> lt.Array:
        return self.scale * z ** (1 / self.shape)

    def mean(self) -> lt.Array:
        return self.scale * gamma(1 + 1 / self.shape)

    @classmethod
    def starts(cls, samples: lt.SampleBatch) -> list[dict[str, Any]]:
        shape, scale = samples.weibull_plot
        return [{"shape": shape, "scale": scale}]
