"""A result's chief figure, as a file."""

from __future__ import annotations

import io
import os
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from lifetest.analysis.comparing.compare import Comparison
from lifetest.analysis.predicting.forecast import Forecast
from lifetest.core.families.traits import conditions_of
from lifetest.core.files import write_atomically
from lifetest.errors import SpecError
from lifetest.inference.results.conditions import view_of
from lifetest.inference.results.protocol import Inference
from lifetest.plot.comparisons import comparison
from lifetest.plot.diagnostics import residuals
from lifetest.plot.forecasts import forecast
from lifetest.plot.probability import probability
from lifetest.plot.series import Drawables, has_too_many_levels
from lifetest.plot.stress import life_stress

_UNDATED: dict[str, dict[str, None]] = {
    "png": {"Software": None},
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
}


def save(
    # SubFigure is here because Matplotlib declares `ax.figure` as either kind.
    result: Drawables | Comparison | Forecast | Axes | Figure | SubFigure,
    path: str | os.PathLike[str],
    **options: Any,
) -> None:
    """Write a result's chief figure as PNG, SVG or PDF.

    For a fit or a posterior that is the probability plot. A model with conditions also gets its
    life–stress plot and its residuals. A comparison gets a panel for each family, and a forecast
    its own figure.

    Parameters
    ----------
    result : a result, matplotlib.axes.Axes or matplotlib.figure.Figure
        What to draw, or what has been drawn.
    path : str or path-like
        The file to write. It is replaced whole, or not at all.
    **options
        As for `probability`.

    Raises
    ------
    SpecError
        If the path has another ending.
    """
    form = picture_format(path)
    figure = Figure((7, 5), layout="constrained")
    if isinstance(result, Axes | Figure):
        figure = result.figure  # type: ignore[assignment]
    elif isinstance(result, Comparison):
        comparison(result, figure, title=options.get("title"))
    elif isinstance(result, Forecast):
        forecast(result, figure.subplots(), **_only(options, "title", "level"))
    elif isinstance(result, Inference) and conditions_of(view_of(result, "A plot").result.family):
        _draw_with_conditions(result, figure, options)
    else:
        probability(result, figure.subplots(), **options)  # type: ignore[arg-type]
    write_atomically(path, as_bytes(figure, form, 200))


def _draw_with_conditions(
    result: Inference[float], figure: Figure, options: dict[str, Any]
) -> None:
    """The probability plot, if its lines are few enough, over life–stress and the residuals."""
    use = view_of(result, "A plot")
    has_lines = bool(use.conditions) or not has_too_many_levels(use.result)
    figure.set_size_inches(9, 9 if has_lines else 4)
    if has_lines:
        panels = figure.subplot_mosaic(
            [["lines", "lines"], ["stress", "residuals"]], height_ratios=[1.5, 1]
        )
    else:
        panels = figure.subplot_mosaic([["stress", "residuals"]], height_ratios=[1])
    life_stress(result, ax=panels["stress"], **_only(options, "level", "method"))
    residuals(result, panels["residuals"])
    if has_lines:
        probability(result, panels["lines"], **options)


def _only(options: dict[str, Any], *names: str) -> dict[str, Any]:
    return {name: options[name] for name in names if name in options}


def picture_format(path: str | os.PathLike[str]) -> str:
    form = Path(path).suffix.lower().removeprefix(".")
    if form not in _UNDATED:
        raise SpecError(f"Name the plot .png, .svg or .pdf, not {Path(path).name!r}.")
    return form


def as_bytes(figure: Figure, form: str, dots_per_inch: int) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=form, dpi=dots_per_inch, metadata=_UNDATED[form])
    return buffer.getvalue()
