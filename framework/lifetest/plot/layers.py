"""Several samples on one axes, drawn in one call or in several, each in a style of its own."""

from collections.abc import Iterator
from typing import NamedTuple
from weakref import WeakKeyDictionary

import attrs
from matplotlib.axes import Axes

from lifetest.plot.paper import Paper
from lifetest.plot.series import Curve, Series
from lifetest.plot.style import COLOURS, INK, LineStyle, line_style, text

_MARKERS = "os^Dvp"


class Layer(NamedTuple):
    """A series, with the look that it has on one axes."""

    series: Series
    colour: str
    marker: str
    name: str
    styles: list[LineStyle]

    def label(self, what: str) -> str:
        return f"{self.name}: {what}" if self.name else what

    def curves(self) -> Iterator[tuple[Curve, LineStyle]]:
        return zip(self.series.curves, self.styles, strict=True)


@attrs.define
class Canvas:
    """What has been drawn on an axes so far."""

    samples: int = 0
    colours: int = 0
    limits: dict[str, tuple[float, float]] = attrs.Factory(dict)
    paper: Paper | None = None

    def layers(self, all_series: list[Series], label: str | None) -> list[Layer]:
        """A lone series has a colour for each curve. Otherwise each series has one colour."""
        is_alone = len(all_series) == 1 and not self.samples
        layers = []
        for series in all_series:
            count = len(series.curves)
            colour = COLOURS[self.colours % len(COLOURS)]
            styles = [line_style(self.colours + i) for i in range(count)]
            if not is_alone:
                styles = [line_style(i) | {"color": colour} for i in range(count)]
            self.samples += 1
            self.colours += count if is_alone and count else 1
            source = series.sample.source if series.sample is not None else None
            usual = "" if is_alone or series.sample is None else f"sample {self.samples}"
            usual = text(source.name) if usual and source else usual
            name = " ".join(filter(None, [label and text(label), series.label])) or usual
            marker = _MARKERS[(self.samples - 1) % len(_MARKERS)]
            layers.append(Layer(series, INK if is_alone else colour, marker, name, styles))
        return layers

    def widen(self, ax: Axes, **limits: tuple[float, float]) -> None:
        """Set limits that still hold whatever was there before."""
        for axis, (low, high) in limits.items():
            before = self.limits.get(axis, (low, high))
            self.limits[axis] = min(low, before[0]), max(high, before[1])
        ax.set(**self.limits)


# State, not a cache: a later call on the same axes must go on with the next colour, the same
# paper and the wider limits. The axes are the user's, so this sits beside them and dies with them.
_CANVASES: WeakKeyDictionary[Axes, Canvas] = WeakKeyDictionary()


def canvas_of(ax: Axes) -> Canvas:
    """What has been drawn on an axes. One that was cleared starts afresh."""
    if ax not in _CANVASES or not ax.has_data():
        _CANVASES[ax] = Canvas()
    return _CANVASES[ax]
