"""Several families on one sample."""

from __future__ import annotations

import math

from matplotlib.figure import Figure

from lifetest.analysis.comparing.compare import Comparison
from lifetest.core.specs.words import in_words
from lifetest.errors import SpecError
from lifetest.inference.results.protocol import uncertainty_of
from lifetest.plot.probability import probability
from lifetest.plot.style import text

_MOST_PANELS = 18


def comparison(
    result: Comparison, figure: Figure | None = None, *, title: str | None = None
) -> Figure:
    """Draw a panel for each family of a comparison, on its own probability paper.

    Parameters
    ----------
    result : Table
        What `lifetest.compare` returned. The panels are in the order of its ranks.
    figure : matplotlib.figure.Figure, optional
        A new figure by default.
    title : str, optional

    Returns
    -------
    matplotlib.figure.Figure
    """
    fits = result.fits if isinstance(result, Comparison) else ()
    shown = [
        (f, row) for f, row in zip(fits, result, strict=False) if uncertainty_of(f).has_member
    ][:_MOST_PANELS]
    if not shown:
        raise SpecError("Give the result of lt.compare, with at least one family that was fitted.")
    if figure is None:
        import matplotlib.pyplot as plt

        figure = plt.figure(layout="constrained")
    columns = min(len(shown), 2 if len(shown) == 4 else 3)
    rows = math.ceil(len(shown) / columns)
    figure.set_size_inches(3.4 * columns, 2.8 * rows)
    for place, (fit, row) in enumerate(shown, start=1):
        ax = probability(fit, figure.add_subplot(rows, columns, place), level=None)
        name = in_words(fit.family).replace("_", " ")[:38]
        heading = f"{row['rank'] or '-'}. {name}\nAIC {row['aic']:.1f}"
        ax.set_title(
            text(heading + ", no maximum" * (fit.status == "no_maximum")),
            loc="left",
            fontsize="small",
            fontweight="bold",
        )
        ax.tick_params(labelsize="x-small")
        for artist in (*ax.texts, *filter(None, [ax.get_legend()])):
            artist.remove()
    if title:
        figure.suptitle(text(title), fontweight="bold")
    return figure
