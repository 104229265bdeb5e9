"""Whether a peak is one point, or lies on a level ridge of equally good ones."""

import numpy as np

from lifetest.numerics.arrays import Array
from lifetest.numerics.climbing.newton import climb
from lifetest.numerics.climbing.optimum import Optimum, Surface, Termination

_DOUBTFUL = 0.05  # a curvature: a standard error of over 4 on the log scale
_ASIDE = 0.5


def level_ridges(
    surface: Surface, optimum: Optimum, rows: Array, presses: Array
) -> tuple[Array, Array]:
    """The climbs that ended on such a ridge, and another point of each ridge.

    Rounding, or the bend of the ridge, gives it a slight curvature. But a climb from a little way
    along it stays there, where from beside a peak it comes back. A peak where an end of a support
    `presses` on the data is left to `redundancy.py`.
    """
    which = np.flatnonzero(optimum.curvature.min(axis=1, initial=1) < _DOUBTFUL)
    if which.size:  # on a bend, a climb wanders until it stalls
        ends = optimum.termination[which]
        is_peak = (ends == Termination.MAXIMUM) | (ends == Termination.STALLED)
        which = which[is_peak & ~presses[which].any(axis=1)]
    if not which.size:
        return which, optimum.point[which]
    twice = np.tile(which, 2)
    aside = np.repeat([-_ASIDE, _ASIDE], len(which))[:, None] * optimum.axes[twice, :, 0]
    other = climb(surface, optimum.point[twice] + aside, rows[twice], max_steps=40)
    is_level = np.abs(other.value - optimum.value[twice]) < 1e-9 * (10 + np.abs(other.value) / 100)
    is_level &= np.abs(other.point - optimum.point[twice]).max(axis=1) > _ASIDE / 5
    found = is_level.reshape(2, -1).any(axis=0)
    others = np.where(is_level[: len(which), None], *np.split(other.point, 2))
    return which[found], others[found]
