import attrs
import numpy as np

import lifetest as lt
from lifetest.numerics import logexpm1


@attrs.frozen
class LogLogistic(lt.Distribution):
    """S(t) = 1 / (1 + (t / scale)^shape) (Fisk, 1961)."""

    name = "loglogistic"
    shape: lt.Array = lt.positive()
    scale: lt.Array = lt.positive()

    def sf(self, t: lt.Array) -> lt.Array:
        return 1 / (1 + (t / self.scale) ** self.shape)

    def inverse_cumulative_hazard(self, z: lt.Array) -> lt.Array:
        return self.scale * np.exp(logexpm1(z) / self.shape)

    def mean(self) -> lt.Array:
        return np.where(self.shape > 1, self.scale / np.sinc(1 / self.shape), np.inf)[()]

    @classmethod
    def starts(cls, samples: lt.SampleBatch) -> list[dict[str, lt.Array | float]]:
        shape, scale = samples.weibull_plot
        return [{"shape": 1.2 * shape, "scale": scale * 0.75 ** (1 / shape)}]
