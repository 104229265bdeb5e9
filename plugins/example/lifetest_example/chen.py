import attrs
import numpy as np

import lifetest as lt


@attrs.frozen
class Chen(lt.Distribution):
    """H(t) = lam · (exp(t^beta) − 1), whose hazard is bathtub-shaped when beta < 1."""

    name = "chen"
    lam: lt.Array = lt.positive()
    beta: lt.Array = lt.positive()

    def cumulative_hazard(self, t: lt.Array) -> lt.Array:
        return self.lam * np.expm1(t**self.beta)
