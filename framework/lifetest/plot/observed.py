"""What a sample shows without a model, as a staircase."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lifetest.analysis.nonparametric.kaplan_meier import kaplan_meier
from lifetest.analysis.nonparametric.turnbull import turnbull
from lifetest.core.records.extras import blank
from lifetest.core.records.sample import Sample, extras_of, windows_in
from lifetest.numerics.arrays import Array
from lifetest.plot.series import Curve


class Staircase(NamedTuple):
    """Survival falls to `survival` somewhere from `start` to `time`, often the same moment."""

    name: str
    start: Array
    time: Array
    survival: Array
    band: tuple[Array, Array] | None
    top: float = 1.0  # survival before the first fall

    @property
    def mass(self) -> Array:
        return -np.diff(self.survival, prepend=self.top)

    def positions(self) -> tuple[Array, Array]:
        """Times and shares failed: the middle of a jump, or the share by the end of an interval."""
        share = 1 - self.survival - self.mass / 2 * (self.start == self.time)
        shown = (self.mass > 0) & (share < 1 - 1e-12)
        return self.time[shown], share[shown]

    def within(self, cdf_at_limits: tuple[float, float]) -> "Staircase":
        """On the whole population's scale, given a model's share failed at the truncation."""
        before, by_the_end = cdf_at_limits

        def whole(survival: Array) -> Array:
            return 1 - by_the_end + survival * (by_the_end - before)

        band = self.band and (whole(self.band[0]), whole(self.band[1]))
        return self._replace(survival=whole(self.survival), band=band, top=1 - before)


def staircase(sample: Sample, curves: Sequence[Curve] = (), level: float = 0.95) -> Staircase:
    """Truncated data show only a part of the population, which the first curve puts in place."""
    steps = _conditional(sample, level)
    if not (curves and {"entry", "cutoff"} & set(windows_in(sample))):
        return steps
    first, last = (extras_of(sample).get(k, blank(k, sample.time)) for k in ("entry", "cutoff"))
    before, by_the_end = curves[0].at("cdf", np.array([first.min(), last.max()]))
    return steps.within((before, by_the_end))


def positions(sample: Sample, curves: Sequence[Curve]) -> tuple[Array, Array]:
    """The times and the shares failed at which to draw a sample's points."""
    time, share = staircase(sample, curves).positions()
    rows = np.arange(len(time))
    # More points than a figure can show would only be slow; both tails are kept whole.
    if len(rows) > 2000:
        rows = np.concatenate([rows[:300], rows[300 : -300 : len(rows) // 1000], rows[-300:]])
    return time[rows], share[rows]


def _conditional(sample: Sample, level: float) -> Staircase:
    if set(windows_in(sample)) <= {"entry"}:
        km = kaplan_meier(sample, level)
        return Staircase("Kaplan–Meier", km.time, km.time, km.survival, (km.lower, km.upper))
    steps = turnbull(sample)
    seen = np.isfinite(steps.upper)
    return Staircase("Turnbull", steps.lower[seen], steps.upper[seen], steps.survival[seen], None)
