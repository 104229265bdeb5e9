from typing import Any

import attrs
import numpy as np

import lifetest as lt


@attrs.frozen
class Uniform(lt.Prior):
    """Constant from `low` to `high`."""

    name = "uniform"
    low: Any = lt.hyperparameter()
    high: Any = lt.hyperparameter()

    def __attrs_post_init__(self) -> None:
        if not self.named_statistics and self.low >= self.high:
            raise lt.SpecError(f"low ({self.low:g}) must be below high ({self.high:g}).")

    @property
    def support(self) -> tuple[Any, Any]:
        return self.low, self.high

    def logpdf(self, x: lt.Array) -> lt.Array:
        return np.where((self.low <= x) & (x <= self.high), -np.log(self.high - self.low), -np.inf)
