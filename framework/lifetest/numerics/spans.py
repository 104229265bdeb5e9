"""A coordinate that runs over the whole line as time runs over a support."""

from typing import Any, NamedTuple

import numpy as np

from lifetest.numerics.arrays import Array


class Span(NamedTuple):
    """Unlike a Link's, each end may be finite for some elements and infinite for others."""

    low: Any
    high: Any

    def time_at(self, u: Any) -> Array:
        if self.is_half_line:
            return self.low + np.exp(u)
        width = self.high - self.low
        between = np.where(
            u < 0, self.low + width / (1 + np.exp(-u)), self.high - width / (1 + np.exp(u))
        )
        return self._by_kind(between, self.low + np.exp(u), self.high - np.exp(-u), np.sinh(u))

    def coordinate_of(self, t: Array) -> Array:
        above, below = np.log(t - self.low), -np.log(self.high - t)
        return self._by_kind(above + below, above, below, np.arcsinh(t))

    def stretch(self, t: Array) -> Array:
        """dt/du."""
        if self.is_half_line:
            return t - self.low
        above, below = t - self.low, self.high - t
        return self._by_kind(above / (self.high - self.low) * below, above, below, np.hypot(1, t))

    @property
    def is_half_line(self) -> bool:
        endless = np.ndim(self.high) == 0 and self.high == np.inf
        return bool(endless and np.isfinite(self.low).all())

    def _by_kind(self, both: Array, low: Array, high: Array, neither: Array) -> Array:
        has_low, has_high = np.isfinite(self.low), np.isfinite(self.high)
        return np.where(has_low, np.where(has_high, both, low), np.where(has_high, high, neither))
