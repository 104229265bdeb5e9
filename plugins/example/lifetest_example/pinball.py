import attrs
import numpy as np

import lifetest as lt


@attrs.frozen
class Pinball(lt.Loss):
    """Linear on each side of the truth, so that the estimate is the posterior's p-quantile."""

    name = "pinball"
    p: float = lt.number(low=0, high=1)

    def loss(self, estimate: lt.Array, value: lt.Array) -> lt.Array:
        return np.maximum(self.p * (value - estimate), (1 - self.p) * (estimate - value))
