import attrs
import numpy as np

import lifetest as lt


@attrs.frozen
class Lomax(lt.Distribution):
    """S(t) = (1 + t / scale)^(−shape). It tends to the exponential as both parameters grow.

    See Lomax (1954).
    """

    name = "lomax"
    conjugate = "shape"
    shape: lt.Array = lt.positive()
    scale: lt.Array = lt.positive()

    def sf(self, t: lt.Array) -> lt.Array:
        return (1 + t / self.scale) ** -self.shape

    def inverse_cumulative_hazard(self, z: lt.Array) -> lt.Array:
        return self.scale * np.expm1(z / self.shape)

    def mean(self) -> lt.Array:
        with np.errstate(divide="ignore"):
            return self.scale / np.maximum(self.shape - 1, 0)

    @classmethod
    def starts(cls, samples: lt.SampleBatch) -> list[dict[str, lt.Array | float]]:
        # A very early failure can raise a second peak at a scale near its own time.
        early = samples.first_failure_or_end
        late = 4 * samples.last_time
        starts = []
        for scale in (early, np.sqrt(early) * np.sqrt(late), late):
            exposure = np.vecdot(samples.units, np.log1p(samples.time / scale[:, None]))
            starts.append({"shape": np.maximum(samples.failures, 1) / exposure, "scale": scale})
        return starts
