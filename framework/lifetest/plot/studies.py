"""A study at a glance."""

from __future__ import annotations

from textwrap import fill

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize

from lifetest.analysis.study.layout import truth_in_words
from lifetest.analysis.study.results import StudyResults, having, ideal_of
from lifetest.errors import SpecError, one_of
from lifetest.plot.style import INK, axes, text


def heatmap(
    results: StudyResults,
    metric: str = "mse",
    ax: Axes | None = None,
    *,
    quantity: str | None = None,
    truth: str | None = None,
) -> Axes:
    """Draw one metric of a study, for each scheme and method.

    Bias and coverage are coloured by their distance from what they should be. A star marks a figure
    that a few replications dominate.

    Parameters
    ----------
    results : StudyResults
        The results.
    metric : str, default "mse"
        Such as "mse", "bias", "coverage" or "rejection". One that the study did not ask for is
        computed now.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default there is a new figure.
    quantity, truth : str, optional
        By default each is the first.

    Returns
    -------
    matplotlib.axes.Axes
    """
    results, (metric,) = having(results, [metric])
    rows = results.select(metric=metric)
    for key, wanted in (("quantity", quantity), ("truth", truth)):
        known = dict.fromkeys(row[key] for row in rows)
        if not known:
            raise SpecError(f"The study has no {metric}.")
        chosen = next(iter(known)) if wanted is None else one_of(key, wanted, known)
        rows = [row for row in rows if row[key] == chosen]
    cells = {(row["scheme"], f"{row['method']} {row['variant']}".strip()): row for row in rows}
    schemes, methods = (list(dict.fromkeys(labels)) for labels in zip(*cells, strict=True))
    values = np.array(
        [[cells.get((s, m), {}).get("value", np.nan) for m in methods] for s in schemes]
    )

    of = f" of {rows[0]['quantity']}" if rows[0]["quantity"] else ""
    fresh = ax is None
    ax = axes(ax, f"{metric}{of}\n{fill(truth_in_words(rows[0]['truth']), 55)}", "", "")
    if fresh:
        ax.figure.set_size_inches(heatmap_size(schemes, methods))  # type: ignore[union-attr]
    ideal = ideal_of(results, metric)
    finite = values[np.isfinite(values)] if np.isfinite(values).any() else np.ones(1)
    if ideal is not None:
        reach = max(np.abs(finite - ideal).max(), 0.05 if ideal else 1e-300)
        norm = Normalize(ideal - reach, ideal + reach)
        colours = "RdBu"
    else:
        wide = finite.min() > 0 and finite.max() > 20 * finite.min()
        norm = (LogNorm if wide else Normalize)(finite.min(), finite.max())
        colours = "Blues"
    image = ax.imshow(np.ma.masked_invalid(values), colours, norm, aspect="auto")
    for (scheme, method), row in cells.items():
        value = row["value"]
        known = np.isfinite(row["value"])
        dark = known and np.dot(image.to_rgba(value)[:3], [0.3, 0.59, 0.11]) < 0.5
        label = (f"{value:.3g}" if known else "–") + "*" * row["dominated"]
        place = methods.index(method), schemes.index(scheme)
        ax.text(
            *place,
            label,
            ha="center",
            va="center",
            fontsize="small",
            color="white" if dark else INK,
        )
    ax.set_xticks(
        range(len(methods)),
        list(map(text, methods)),
        rotation=30,
        ha="right",
        rotation_mode="anchor",
    )
    ax.set_yticks(range(len(schemes)), list(map(text, schemes)))
    ax.tick_params(length=0, labelsize="small")
    ax.spines[:].set_visible(False)
    return ax


def heatmap_size(schemes: list[str], methods: list[str]) -> tuple[float, float]:
    """Inches that leave room for every label and number."""
    width = 1.2 + 0.07 * max(map(len, schemes)) + 0.8 * len(methods)
    return max(width, 5.5), 1.3 + 0.04 * max(map(len, methods)) + 0.3 * len(schemes)
