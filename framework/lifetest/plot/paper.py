"""Probability paper, on which a family is a straight line."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator
from numpy.typing import ArrayLike

from lifetest.core.families.distribution import Distribution
from lifetest.core.families.traits import structure_of
from lifetest.core.formulas.support import support_of
from lifetest.core.specs.parameters import unchecked
from lifetest.numerics.arrays import Array

_PERCENTS = (10, 50, 1, 90, 99, 0.1, 99.9, 5, 20, 2, 30, 70, 0.5, 0.2,
             *(10.0**-k for k in range(2, 9)), 0.05, 0.02, 3, 15, 40, 7)  # fmt: skip


class Paper(NamedTuple):
    name: str
    height: Callable[[Array], Array]  # from H
    is_log: bool  # in time

    @classmethod
    def of(cls, member: Distribution) -> "Paper":
        """A member's own quantiles rule the paper, unless its family names another's."""
        member = Distribution.of(structure_of(type(member)).paper(member))
        typical = unchecked(type(member), {k: np.median(v) for k, v in member.params.items()})
        name = member.name.replace("_", " ").capitalize()
        quantile = typical.inverse_cumulative_hazard
        if support_of(type(member)).hull[0] < 0:
            return cls(name, quantile, False)
        return cls(name, lambda cumulative: np.log(quantile(cumulative) - typical.origin), True)

    def at(self, cumulative: Array | float) -> Array:
        """The height on the paper of a cumulative hazard."""
        with np.errstate(all="ignore"):
            return self.height(np.clip(cumulative, 1e-30, 60))

    def at_share(self, share: ArrayLike) -> Array:
        """The height on the paper of a share failed."""
        return self.at(-np.log1p(-np.asarray(share)))

    def rule(self, ax: Axes) -> None:
        """Ticks in percent, the most useful first, as far as there is room."""
        low, high = ax.get_ylim()
        ticks: dict[float, str] = {}
        for percent, height in zip(
            _PERCENTS, self.at_share(np.divide(_PERCENTS, 100)), strict=True
        ):
            if low <= height <= high and all(abs(height - at) > (high - low) / 22 for at in ticks):
                ticks[height] = f"{percent:g}"
        ax.set_yticks(sorted(ticks), [ticks[at] for at in sorted(ticks)])
        ax.yaxis.set_minor_locator(NullLocator())
        ax.grid(color="#E5E5E5", linewidth=0.6)
        ax.set_axisbelow(True)
