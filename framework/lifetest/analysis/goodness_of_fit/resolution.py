"""How finely a sample's failure times were recorded."""

from typing import NamedTuple

import numpy as np

from lifetest.core.formulas.support import HIGH, LOW
from lifetest.core.records.batch import SampleBatch
from lifetest.core.records.recoding import sorted_rows
from lifetest.core.records.sample import Sample
from lifetest.numerics.arrays import Array

_MOST_STEPS = 100_000


class Resolution(NamedTuple):
    """Times are `offset` plus a multiple of `step`, and have at most `figures` digits."""

    step: float
    offset: float
    figures: int | None

    @classmethod
    def of(cls, sample: Sample) -> "Resolution | None":
        """None unless failures tie on a grid: rounding that makes no ties does no harm."""
        times = np.unique(sample.time[sample.failed > 0])
        if not 1 < len(times) < sample.failures:
            return None
        for parts in range(1, 101):
            places = (times - times[0]) / (np.diff(times).min() / parts)
            if np.abs(places - places.round()).max() < 1e-4:
                step = float(np.ptp(times) / places.round()[-1])
                return cls(step, float(times[0]), _figures(times, step))
        return None

    def __str__(self) -> str:
        return (
            f"{self.figures} significant figures" if self.figures else f"steps of {self.step:.6g}"
        )

    def applied(self, samples: SampleBatch, support: tuple[float, float]) -> SampleBatch:
        """With the failures rounded, though never onto an end of the support."""
        time = self.offset + self.step * np.round((samples.time - self.offset) / self.step)
        time = _to_figures(time, self.figures) if self.figures else time
        time += self.step * (time < support[LOW] + self.step / 4)
        time -= self.step * (time > support[HIGH] - self.step / 4)
        time = np.where(samples.failed > 0, time, samples.time)
        rows = sorted_rows(time, samples.failed, samples.removed, samples.extras)
        return SampleBatch.of_rows(rows, samples.schemes)


def recorded_times(sample: Sample, resolution: Resolution | None) -> Array | None:
    """The times at which a failure could have been written down; None if there are too many.

    Well beyond the data they thin out, which moves only failures that the data show to be rare.
    """
    seen = np.unique(sample.time[sample.failed > 0])
    if resolution is None:
        return seen
    steps = round((sample.time[-1] - seen[0]) / resolution.step)
    if steps > _MOST_STEPS:
        return None
    outer = np.append(np.arange(1, 100), np.geomspace(100, 100 * (steps + 100), 200).round())
    places = np.unique([*-outer, *range(steps + 1), *steps + outer])
    times = resolution.offset + resolution.step * places
    return times if sample.time[0] < 0 else times[times > -resolution.step / 2]


def _to_figures(times: Array, figures: int) -> Array:
    unit = 10 ** (np.floor(np.log10(np.maximum(np.abs(times), 1e-300))) + 1 - figures)
    return unit * np.round(times / unit)


def _figures(times: Array, step: float) -> int | None:
    """The fewest that hold every time, if several times are thereby coarser than the step."""
    for figures in range(1, 7):
        if np.allclose(_to_figures(times, figures), times, rtol=1e-12, atol=0):
            coarse = np.abs(times) >= 10 ** (np.round(np.log10(step)) + figures)
            return figures if coarse.sum() >= 4 else None
    return None
