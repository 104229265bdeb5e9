import attrs
import numpy as np

import lifetest as lt


@attrs.frozen
class NadarajahHaghighi(lt.Distribution):
    """H(t) = (1 + lam · t)^alpha − 1 (Nadarajah and Haghighi, 2011).

    As alpha grows with alpha · lam fixed, it tends to the Gompertz distribution with level 1.
    """

    name = "nadarajah_haghighi"
    aliases = ("NH",)
    alpha: lt.Array = lt.positive()
    lam: lt.Array = lt.positive()

    def cumulative_hazard(self, t: lt.Array) -> lt.Array:
        return (1 + self.lam * t) ** self.alpha - 1

    def inverse_cumulative_hazard(self, z: lt.Array) -> lt.Array:
        return np.expm1(np.log1p(z) / self.alpha) / self.lam

    @classmethod
    def starts(cls, samples: lt.SampleBatch) -> list[dict[str, lt.Array | float]]:
        # One start near the limit, and one for a peak raised by an early failure.
        early = samples.first_failure_or_end
        share = np.maximum(samples.failures, 0.5) / samples.n
        starts = []
        for lam in (0.5 / samples.last_time, 1 / early):
            log_base = np.log1p(lam[:, None] * samples.time)
            alpha = np.log1p(share) * samples.n / np.vecdot(samples.units, log_base)
            starts.append({"alpha": alpha, "lam": lam})
        return starts
