"""Life against stress."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from lifetest.core.families.distribution import domains, values_of
from lifetest.core.families.members import by_row
from lifetest.core.models.family import relations_in
from lifetest.core.models.relation import Relation
from lifetest.core.models.relations import levels_in
from lifetest.core.quantities import named
from lifetest.core.records.batch import SampleBatch
from lifetest.core.records.coded import Coded, label_of
from lifetest.core.records.profiles import Profile, as_condition
from lifetest.core.specs.component import built_in_class
from lifetest.errors import SpecError, one_of
from lifetest.inference.results.choice import CAREFUL, IntervalLike
from lifetest.inference.results.conditions import view_of
from lifetest.inference.results.documents import percent
from lifetest.inference.results.protocol import Inference
from lifetest.numerics.arrays import Array
from lifetest.plot.series import Curve, Series, curve_of, time_label
from lifetest.plot.style import COLOURS, GREY, INK, axes, legend, scale_to_suit, text

_LIVES = {"B90": (0.9, "--"), "median": (0.5, "-"), "B10": (0.1, ":")}


def life_stress(
    fit: Inference[float],
    condition: str | None = None,
    ax: Axes | None = None,
    *,
    level: float | None = 0.95,
    method: IntervalLike = CAREFUL,
) -> Axes:
    """Draw three quantiles of life against one condition, from the test's levels to use.

    Any other conditions are held at use or at their reference. The model then moves the points
    there, and the figure says so. Temperature is drawn on the Arrhenius scale.

    Parameters
    ----------
    fit : Fit, Posterior or Under
        A result with conditions.
    condition : str, optional
        By default it is the first.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default there is a new figure.
    level : float or None, default 0.95
        The level of the limits of B10, or None for no limits.
    method : str or IntervalMethod, default "corrected"
        The interval method of a fit.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    SpecError
        If the model has no conditions.
    """
    use = view_of(fit, "A life–stress plot")
    relations = dict(relations_in(use.result.family))
    if not relations:
        raise SpecError("A life–stress plot needs a model with conditions, such as accelerated.")
    name = one_of("condition", condition or next(iter(relations)), relations)
    held = {k: r.anchor or r.reference for k, r in relations.items()} | use.conditions
    sample = use.result.sample
    is_labelled = relations[name].takes_labels
    levels = levels_in(SampleBatch.of([sample]), name)
    in_use = []  # the level of use, if one is given and it is steady
    if name in use.conditions:
        level_of_use = as_condition(use.conditions[name])
        if not isinstance(level_of_use, Profile):
            in_use.append(level_of_use)

    def curve(value: float | str) -> Curve:
        return curve_of(use.result.under(**held | {name: value}))

    def place(value: float | str) -> Any:  # Matplotlib takes a label where its stubs say float
        return text(label_of(value)) if is_labelled else value

    grid = levels
    if not is_labelled:
        grid = np.linspace(min(levels + in_use), max(levels + in_use), 25).tolist()
    shares = np.array([share for share, _ in _LIVES.values()])
    lives = np.array([curve(value).at("ppf", shares) for value in grid])
    heading = sample.source.heading_of(name) if sample.source else name
    ax = axes(ax, "Life against stress", heading, time_label([Series(sample, [])]))
    places = [place(value) for value in grid]
    for index, (words, (_, dashes)) in enumerate(_LIVES.items()):
        life = lives[:, index]
        if is_labelled:
            ax.plot(places, life, color=COLOURS[index], label=words, marker="_", ms=30, ls="")
        else:
            ax.plot(places, life, color=COLOURS[0], label=words, linestyle=dashes)
    if level and not is_labelled and (limiter := curve(grid[0]).limiter(method)):
        few = sorted({*grid[::6], *in_use})
        tail = (1 - level) / 2
        b10 = named.quantile(0.1)
        limits = np.transpose([limiter.limits(b10, tail, curve(value).use) for value in few])
        ax.fill_between(
            few,
            *limits,
            color=COLOURS[0],
            alpha=0.15,
            lw=0,
            label=f"{percent(level)} limits of B10 ({limiter.name})",
        )
    column = sample.conditions[name]
    if len(levels) <= 200 and not Coded.of(column).has_profile:
        time = sample.time.copy()
        if len(relations) > 1:
            others = ", ".join(f"{k} {label_of(v)}" for k, v in held.items() if k != name)
            ax.set_xlabel(text(f"{heading}\nThe model has moved the points to {others}."))
            typical = np.median(
                values_of(curve(levels[0]).members).reshape(-1, len(domains(use.family))), 0
            )
            member = by_row(use.result.family, typical[None], SampleBatch.of([sample]))
            # Each unit moves to the time at which it would have reached the same H(t) there.
            spent = member.cumulative_hazard(time[None])[0]
            for value in levels:
                is_here = column == value
                time[is_here] = curve(value).at("inverse_cumulative_hazard", spent[is_here])
        for rows, marker, fill, words in (
            (sample.failed > 0, "o", INK, "failures"),
            (sample.removed > 0, "^", "none", "suspensions"),
        ):
            if rows.any():
                x = [place(value) for value in column[rows].tolist()]
                ax.plot(x, time[rows], marker, color=INK, mfc=fill, ms=4, alpha=0.7, label=words)
    for value in in_use:
        ax.axvline(place(value), color=GREY, linewidth=1, label="use")
    shown = np.append(lives[np.isfinite(lives)], sample.time[sample.time != 0])
    scale_to_suit(ax, "y", shown, always_log=True)
    if isinstance(relations[name], built_in_class(Relation, "power")):
        scale_to_suit(ax, "x", grid, always_log=True)
    elif kelvin := getattr(relations[name], "kelvin", None):
        _rule_by_reciprocal(ax, kelvin)
    ax.margins(x=0.3 if is_labelled else 0.05)
    if not is_labelled:  # room for the legend below the lines
        low, high = ax.get_ylim()
        ax.set_ylim(low * (low / high) ** 0.35 if low > 0 else low - 0.35 * (high - low), high)
    return legend(ax, "best" if is_labelled else "lower left", ncols=2)


def _rule_by_reciprocal(ax: Axes, kelvin: Callable[[ArrayLike], Array]) -> None:
    """Temperatures spaced as 1/kelvin, on which Arrhenius's relation is a straight line."""
    zero = kelvin(0.0)
    size = kelvin(1.0) - zero  # of one degree

    def forward(stress: ArrayLike) -> Array:
        return -1 / np.maximum(kelvin(np.asarray(stress)), 1e-9)

    def back(place: ArrayLike) -> Array:
        return (-1 / np.minimum(place, -1e-9) - zero) / size

    ax.set_xscale("function", functions=(forward, back))
    ax.xaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
    first, _, rest = ax.get_xlabel().partition("\n")
    ax.set_xlabel(f"{first}, on the Arrhenius scale\n{rest}".strip())
