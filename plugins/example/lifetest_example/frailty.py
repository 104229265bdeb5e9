import attrs
import numpy as np

import lifetest as lt


@attrs.frozen
class Frailty(lt.Model):
    """S(t) = (1 + spread · H₀(t))^(−1/spread): each unit's hazard has a gamma factor."""

    name = "frailty"
    base: lt.Part = lt.part()
    spread: lt.Array = lt.coefficient(low=0)

    def hazards(self, t: lt.Array) -> tuple[lt.Array, lt.Array]:
        log_hazard, cumulative = self.base.hazards(t)
        thinning = np.log1p(self.spread * cumulative)
        return log_hazard - thinning, thinning / self.spread
