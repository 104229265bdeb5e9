"""A result's chief figure, as a file."""

from __future__ import annotations

import io
import os
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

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
from lifetest.plot.series import has_too_many_levels
from lifetest.plot.stress import life_stress

_UNDATED: dict[str, dict[str, Any]] = {
    "png": {"Software": None},
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
}


def save(result: Any, path: str | os.PathLike[str], **options: Any) -> None:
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
    form, figure = picture_format(path), Figure((7, 5), layout="constrained")
    use = view_of(result, "A plot") if isinstance(result, Inference) else None
    if isinstance(result, Axes | Figure):
        figure = result.figure  # type: ignore[assignment]
    elif isinstance(result, Comparison):
        comparison(result, figure, title=options.get("title"))
    elif isinstance(result, Forecast):
        forecast(
            result,
            figure.subplots(),
            **{k: options[k] for k in options.keys() & {"title", "level"}},
        )
    elif use and conditions_of(use.result.family):
        has_lines = bool(use.conditions) or not has_too_many_levels(use.result)
        figure.set_size_inches(9, 9 if has_lines else 4)
        rows: Any = [["lines", "lines"]] * has_lines + [["stress", "residuals"]]
        panels = figure.subplot_mosaic(rows, height_ratios=[1.5, 1][-len(rows) :])
        life_stress(
            result,
            ax=panels["stress"],
            **{k: options[k] for k in options.keys() & {"level", "method"}},
        )
        residuals(result, panels["residuals"])
        if has_lines:
            probability(result, panels["lines"], **options)
    else:
        probability(result, figure.subplots(), **options)
    write_atomically(path, as_bytes(figure, form, 200))


def picture_format(path: str | os.PathLike[str]) -> str:
    if (form := Path(path).suffix.lower().removeprefix(".")) not in _UNDATED:
        raise SpecError(f"Name the plot .png, .svg or .pdf, not {Path(path).name!r}.")
    return form


def as_bytes(figure: Figure, form: str, dots_per_inch: int) -> bytes:
    figure.savefig(buffer := io.BytesIO(), format=form, dpi=dots_per_inch, metadata=_UNDATED[form])
    return buffer.getvalue()
