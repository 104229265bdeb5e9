"""Several samples on one axes, drawn in one call or in several, each in a style of its own."""

from collections.abc import Iterator
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import attrs
from matplotlib.axes import Axes

from lifetest.plot.series import Curve, Series
from lifetest.plot.style import COLOURS, INK, line_style, text

_MARKERS = "os^Dvp"


class Layer(NamedTuple):
    series: Series
    colour: str
    marker: str
    name: str
    styles: list[dict[str, Any]]

    def label(self, what: str) -> str:
        return f"{self.name}: {what}" if self.name else what

    def curves(self) -> Iterator[tuple[Curve, dict[str, Any]]]:
        return zip(self.series.curves, self.styles, strict=True)


@attrs.define
class Canvas:
    """What has been drawn on an axes so far."""

    samples: int = 0
    colours: int = 0
    limits: dict[str, tuple[float, float]] = attrs.Factory(dict)
    paper: Any = None

    def layers(self, found: list[Series], label: str | None) -> list[Layer]:
        is_alone, made = len(found) == 1 and not self.samples, []
        for series in found:
            count, colour = len(series.curves), COLOURS[self.colours % len(COLOURS)]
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
            made.append(Layer(series, INK if is_alone else colour, marker, name, styles))
        return made

    def widen(self, ax: Axes, **limits: tuple[float, float]) -> None:
        """Set limits that still hold whatever was there before."""
        for axis, (low, high) in limits.items():
            before = self.limits.get(axis, (low, high))
            self.limits[axis] = min(low, before[0]), max(high, before[1])
        ax.set(**self.limits)


_CANVASES: WeakKeyDictionary[Axes, Canvas] = WeakKeyDictionary()


def canvas_of(ax: Axes) -> Canvas:
    if ax not in _CANVASES or not ax.has_data():
        _CANVASES[ax] = Canvas()
    return _CANVASES[ax]
