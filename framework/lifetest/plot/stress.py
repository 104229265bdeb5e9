"""Life against stress."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from lifetest.errors import SpecError, one_of
from lifetest.families.distribution import domains, values_of
from lifetest.families.members import by_row
from lifetest.models.family import relations_in
from lifetest.models.relations import levels_in
from lifetest.plot.series import Curve, Series, curve_of, time_label
from lifetest.plot.style import COLOURS, GREY, INK, axes, legend, scale_to_suit, text
from lifetest.records.batch import SampleBatch
from lifetest.records.coded import Coded, label_of
from lifetest.records.profiles import Profile, as_condition
from lifetest.results.conditions import view_of
from lifetest.results.inference import Inference

_LIVES = {"B90": (0.9, "--"), "median": (0.5, "-"), "B10": (0.1, ":")}


def life_stress(
    fit: Inference[float], condition: str | None = None, ax: Axes | None = None
) -> Axes:
    """Three quantiles of life against one condition, from the test's levels to that of use.

    Other conditions are held at use or at their reference, and the model moves the data there.
    """
    use = view_of(fit, "A life–stress plot")
    relations = dict(relations_in(use.result.family))
    if not relations:
        raise SpecError("A life–stress plot needs a model with conditions, such as accelerated.")
    name = one_of("condition", condition or next(iter(relations)), relations)
    held = {k: r.anchor or r.reference for k, r in relations.items()} | use.conditions
    sample, is_labelled = use.result.sample, relations[name].takes_labels
    levels = levels_in(SampleBatch.of([sample]), name)
    wanted = (
        []
        if isinstance(at := as_condition(use.conditions.get(name, levels[0])), Profile)
        or name not in use.conditions
        else [at]
    )

    def curve(level: Any) -> Curve:
        return curve_of(use.result.under(**held | {name: level}))

    def place(level: Any) -> Any:
        return text(label_of(level)) if is_labelled else level

    grid = (
        levels
        if is_labelled
        else np.linspace(min(levels + wanted), max(levels + wanted), 25).tolist()
    )
    shares = np.array([share for share, _ in _LIVES.values()])
    lives = np.array([curve(level).at("ppf", shares) for level in grid])
    heading = sample.source.heading_of(name) if sample.source else name
    ax = axes(ax, "Life against stress", heading, time_label([Series(sample, [])]))
    for (words, (_, dashes)), life in zip(_LIVES.items(), lives.T, strict=True):
        look: Any = (
            {"linestyle": dashes} if not is_labelled else {"marker": "_", "ms": 30, "ls": ""}
        )
        colour = COLOURS[list(_LIVES).index(words) * is_labelled]
        ax.plot([place(level) for level in grid], life, color=colour, label=words, **look)
    column = sample.conditions[name]
    if len(levels) <= 200 and not Coded.of(column).has_profile:
        time = sample.time.copy()
        if len(relations) > 1:
            typical = np.median(
                values_of(curve(levels[0]).members).reshape(-1, len(domains(use.family))), 0
            )
            spent = by_row(use.result.family, typical[None], SampleBatch.of([sample]))
            spent = spent.cumulative_hazard(time[None])[0]  # type: ignore[assignment]
            for level in levels:
                time[column == level] = curve(level).at(
                    "inverse_cumulative_hazard", spent[column == level]
                )  # type: ignore[index]
        for rows, marker, fill, words in (
            (sample.failed > 0, "o", INK, "failures"),
            (sample.removed > 0, "^", "none", "suspensions"),
        ):
            if rows.any():
                x = [place(level) for level in column[rows].tolist()]
                ax.plot(x, time[rows], marker, color=INK, mfc=fill, ms=4, alpha=0.7, label=words)
    for level in wanted:
        ax.axvline(place(level), color=GREY, linewidth=1, label="use")
    shown = np.append(lives[np.isfinite(lives)], sample.time[sample.time != 0])
    scale_to_suit(ax, "y", shown, always_log=True)
    if relations[name].name == "power":
        scale_to_suit(ax, "x", grid, always_log=True)
    ax.margins(x=0.3 if is_labelled else 0.05)
    return legend(ax)
