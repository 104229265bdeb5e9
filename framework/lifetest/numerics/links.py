"""Maps between an interval and the whole real line."""

from typing import Any

import attrs
import numpy as np

from lifetest.numerics.arrays import Array
from lifetest.numerics.logspace import log1pexp


@attrs.frozen
class Link:
    """Logit between two finite ends, log beside one, and the identity with none.

    The ends may be arrays, each finite throughout or infinite throughout. With `stretch`, the
    unbounded case is asinh((x − centre) / scale), so that a step of 1 is relative for large values
    as it is for logs.
    """

    low: Array | float
    high: Array | float
    stretch: bool = False
    has_low: bool = attrs.field()
    has_high: bool = attrs.field()
    centre: Array | float = 0.0
    scale: Array | float = 1.0

    @has_low.default
    def _has_low(self) -> bool:
        return bool(np.isfinite(self.low).all())

    @has_high.default
    def _has_high(self) -> bool:
        return bool(np.isfinite(self.high).all())

    def for_rows(self, rows: Array | slice) -> "Link":
        """The link of some rows, with ends that broadcast against (rows, points)."""
        parts = self.low, self.high, self.centre, self.scale
        if np.ndarray not in map(type, parts):
            return self
        low, high, *frame = (p[rows, None] if isinstance(p, np.ndarray) else p for p in parts)
        return Link(low, high, self.stretch, self.has_low, self.has_high, *frame)

    def to_line(self, x: Array) -> Array:
        if self.has_low:
            above = np.log(x - self.low)
            return above - np.log(self.high - x) if self.has_high else above
        if self.has_high:
            return -np.log(self.high - x)
        u = (x - self.centre) / self.scale
        return np.arcsinh(u) if self.stretch else u

    def from_line(self, u: Any) -> Array:
        if self.has_low and self.has_high:
            return np.minimum(self.low + (self.high - self.low) / (1 + np.exp(-u)), self.high)
        if self.has_low:
            return self.low + np.exp(u)
        if self.has_high:
            return self.high - np.exp(-u)
        return self.centre + self.scale * (np.sinh(u) if self.stretch else u)

    def log_slope(self, u: Array) -> Array:
        """log dx/du."""
        if self.has_low and self.has_high:
            return np.log(self.high - self.low) + u - 2 * log1pexp(u)
        if self.has_low or self.has_high:
            return u if self.has_low else -u
        return np.log(self.scale * (np.cosh(u) if self.stretch else np.ones_like(u)))
