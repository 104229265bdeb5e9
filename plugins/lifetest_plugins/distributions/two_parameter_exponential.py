import attrs
import numpy as np

import lifetest as lt


@attrs.frozen
class TwoParameterExponential(lt.Distribution):
    """H(t) = rate · (t − location) from t = location on (Epstein and Sobel, 1954)."""

    name = "two_parameter_exponential"
    traits = lt.Traits(paper="weibull(1, 1)")
    conjugate = "rate"
    rate: lt.Array = lt.positive()
    location: lt.Array = lt.threshold()

    def hazards(self, t: lt.Array) -> tuple[lt.Array, lt.Array]:
        return np.log(self.rate), self.rate * (t - self.location)

    def inverse_cumulative_hazard(self, z: lt.Array) -> lt.Array:
        return self.location + z / self.rate

    def mean(self) -> lt.Array:
        return self.location + 1 / self.rate

    @classmethod
    def starts(cls, samples: lt.SampleBatch) -> list[dict[str, lt.Array | float]]:
        first = samples.first_failure_or_end
        exposure = np.vecdot(samples.units, np.maximum(samples.time - first[:, None], 0))
        life = np.where(exposure > 0, exposure / np.maximum(samples.failures, 1), samples.mean_life)
        return [{"rate": 1 / life, "location": np.maximum(first - life / samples.n, first / 2)}]
