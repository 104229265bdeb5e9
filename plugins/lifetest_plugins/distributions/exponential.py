import attrs
import numpy as np

import lifetest as lt


@attrs.frozen
class Exponential(lt.Distribution):
    """H(t) = rate · t (Epstein and Sobel, 1953)."""

    name = "exponential"
    traits = lt.Traits(paper="weibull(1, 1)")
    conjugate = "rate"
    rate: lt.Array = lt.positive()

    def hazards(self, t: lt.Array) -> tuple[lt.Array, lt.Array]:
        return np.log(self.rate), self.rate * t

    def inverse_cumulative_hazard(self, z: lt.Array) -> lt.Array:
        return z / self.rate

    def mean(self) -> lt.Array:
        return 1 / self.rate

    @classmethod
    def starts(cls, samples: lt.SampleBatch) -> list[dict[str, lt.Array | float]]:
        return [{"rate": 1 / samples.mean_life}]
