"""Priors on a bounded range."""

from typing import Any

import attrs
import numpy as np
from scipy.special import betaln

import lifetest as lt
from lifetest_plugins.priors import POSITIVE


@attrs.frozen
class Uniform(lt.Prior):
    """Constant from `low` to `high` (Gelman et al., 2013)."""

    name = "uniform"
    low: Any = lt.hyperparameter()
    high: Any = lt.hyperparameter()

    def __attrs_post_init__(self) -> None:
        if isinstance(self.low, float) and isinstance(self.high, float):
            _require_range(self.low, self.high)

    @property
    def support(self) -> tuple[Any, Any]:
        return self.low, self.high

    def logpdf(self, x: lt.Array) -> lt.Array:
        is_inside = (self.low <= x) & (x <= self.high)
        return np.where(is_inside, -np.log(self.high - self.low), -np.inf)


@attrs.frozen
class Beta(lt.Prior):
    """p(x) ∝ (x − low)^(a − 1) (high − x)^(b − 1), from `low` to `high` (Gelman et al., 2013)."""

    name = "beta"
    example = "a=2, b=3"
    a: Any = lt.hyperparameter(low=POSITIVE)
    b: Any = lt.hyperparameter(low=POSITIVE)
    low: float = lt.number(0.0)
    high: float = lt.number(1.0)

    def __attrs_post_init__(self) -> None:
        _require_range(self.low, self.high)

    @property
    def support(self) -> tuple[float, float]:
        return self.low, self.high

    def logpdf(self, x: lt.Array) -> lt.Array:
        width = self.high - self.low
        log_below = np.log((x - self.low) / width)
        log_above = np.log((self.high - x) / width)
        log_kernel = (self.a - 1) * log_below + (self.b - 1) * log_above
        return log_kernel - betaln(self.a, self.b) - np.log(width)


def _require_range(low: float, high: float) -> None:
    if low >= high:
        raise lt.SpecError(f"low ({low:g}) must be below high ({high:g}).")
