"""The probability plot that goes in an engineer's report."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from lifetest.analysis.comparing.groups import GroupFits
from lifetest.contracts.interval import IntervalMethod
from lifetest.core.families.distribution import Distribution, domains
from lifetest.core.families.traits import structure_of
from lifetest.core.models.family import references_of
from lifetest.core.quantities import named
from lifetest.core.quantities.parsing import share_of
from lifetest.core.records.coded import label_of
from lifetest.core.specs.component import built_in
from lifetest.core.specs.settings import as_probability
from lifetest.errors import DataError, SpecError, one_of, warn
from lifetest.inference.fitting.fit import Fit, fits_of
from lifetest.inference.fitting.intervals.unfailed import has_zero_failure_bound
from lifetest.inference.fitting.problem import ESTIMATED
from lifetest.inference.results.choice import CAREFUL, Default, IntervalLike, interval_method
from lifetest.inference.results.documents import percent, rounded
from lifetest.inference.results.protocol import SIDES
from lifetest.numerics.arrays import Array
from lifetest.plot.layers import Layer, canvas_of
from lifetest.plot.observed import positions
from lifetest.plot.paper import Paper
from lifetest.plot.series import Curve, Drawables, Limiter, Series, series_of, time_label
from lifetest.plot.style import GREY, axes, legend, scale_to_suit, text

_MOST_MARKS = 300
_MOST_LISTED = 8
_BOX = {"boxstyle": "round,pad=0.4", "facecolor": "white", "edgecolor": "#CCCCCC", "alpha": 0.9}


def probability(
    fits: Drawables,
    ax: Axes | None = None,
    *,
    mark: Iterable[str] | str = (),
    level: float | None = 0.95,
    side: str | None = None,
    method: IntervalLike = CAREFUL,
    title: str | None = None,
    label: str | None = None,
) -> Axes:
    """Draw the failures on the family's own probability paper, with confidence limits.

    Groups, levels of stress and causes each get a line, and so do the conditions of `fit.under`.
    The band lies between the limits that `percentiles` gives.

    Parameters
    ----------
    fits : Fit, Posterior, Under, GroupFits, Sample, Distribution, or a list of them
        What to draw. Each sample, group or level gets its own colour.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default there is a new figure.
    mark : str or iterable of str, optional
        Lives to mark, such as "B10".
    level : float or None, default 0.95
        The level of the band, or None for no band.
    side : {"lower", "upper"}, optional
        For a one-sided bound on life.
    method : str or IntervalMethod, default "corrected"
        The interval method of a fit.
    title : str, optional
        The heading.
    label : str, optional
        A name for the legend.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    DataError
        If there is no time above 0 to draw.

    Examples
    --------
    >>> fit = lt.fit(lt.dataset("aircon"), "weibull")
    >>> lt.plot.probability(fit, mark="B10", level=None).figure.savefig("aircon.png")
    """
    asked = interval_method(method)  # a mistaken name is refused even if no limits are drawn
    series = series_of(fits, by_cause=True)
    if isinstance(fits, Fit) and level and has_zero_failure_bound(fits_of(fits).problem)[0]:
        series.append(Series(None, [_worst_member(fits, level)]))
        if not isinstance(method, Default) and asked != built_in(IntervalMethod, "zero_failure"):
            warn(f"No unit has failed. The line is the Weibayes bound, not a {asked.wording} one.")
    curves = [curve for s in series for curve in s.curves]
    paper = Paper.of(curves[0].members) if curves else _weibull_paper()
    sides = SIDES if side is None else (one_of("side", side, SIDES),)
    tail = None if level is None else (1 - as_probability("level", level)) / len(sides)
    marks = [mark] if isinstance(mark, str) else list(mark)
    sources = [s.sample.source.name for s in series if s.sample is not None and s.sample.source]
    title = title or f"{paper.name} probability plot" + "".join(f": {name}" for name in sources[:1])
    ax = axes(ax, title, time_label(series), "percent failed", size=(7, 5))
    is_first = not ax.has_data()
    _Sheet(ax, paper, tail, sides, method).draw(series, marks, label)
    if is_first and (words := _estimates(fits, series)):
        ax.text(0.02, 0.98, words, transform=ax.transAxes, va="top", size="small", bbox=_BOX)
    entries = sorted(
        zip(*ax.get_legend_handles_labels(), strict=True), key=lambda e: e[1] == "suspensions"
    )
    handles = [handle for handle, _ in entries]
    if len(series) == 1 and is_first:
        return legend(
            ax, "lower right", handles=handles, borderaxespad=0.6, bbox_to_anchor=(1, 0.06)
        )
    return legend(
        ax,
        "upper center",
        handles=handles,
        bbox_to_anchor=(0.5, -0.13),
        ncols=1 if max(len(words) for _, words in entries) > 60 else 3,
    )


def weibull(fits: Drawables, ax: Axes | None = None, *, label: str | None = None) -> Axes:
    """Draw plain Weibull paper, on which a Weibull distribution is a straight line.

    Parameters
    ----------
    fits : Fit, Posterior, Under, GroupFits, Sample, Distribution, or a list of them
        What to draw. Each sample, group or level gets its own colour.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default there is a new figure.
    label : str, optional
        A name for the legend.

    Returns
    -------
    matplotlib.axes.Axes
    """
    series = series_of(fits)
    if not any(s.sample is None or s.sample.time[s.sample.failed > 0].any() for s in series):
        raise DataError("A Weibull plot needs a failure after time 0.")
    ax = axes(ax, "Weibull plot", time_label(series), "percent failed")
    _Sheet(ax, _weibull_paper(), None, SIDES, "").draw(series, [], label)
    return legend(ax)


def _weibull_paper() -> Paper:
    return Paper.of(built_in(Distribution, "weibull", 1, 1))


def _worst_member(fit: Fit, level: float) -> Curve:
    """With no failures there is no line to fit, but one that bounds life from below."""
    (name,) = fit.params.keys() - fit.fixed.keys()
    domain = domains(fit.family)[name]
    bounds = (fit.bound(name, side, level) for side in SIDES)
    value = next(bound for bound in bounds if domain.low < bound < domain.high)
    words = f"{percent(level)} lower bound on life (Weibayes): {name} = {rounded(value)}"
    words += "".join(f", assuming {other} = {rounded(held)}" for other, held in fit.fixed.items())
    return Curve(fit.family(**fit.fixed, **{name: value}), words)


class _Sheet:
    """One call's drawing on probability paper. It gathers the times and shares that must show."""

    def __init__(
        self,
        ax: Axes,
        paper: Paper,
        tail: float | None,
        sides: tuple[str, ...],
        method: IntervalLike,
    ) -> None:
        self.ax = ax
        self.canvas = canvas_of(ax)
        self.tail = tail
        self.sides = sides
        self.method = method
        self.paper: Paper = self.canvas.paper or paper
        self.canvas.paper = self.paper
        self.times: list[float] = []
        self.shares: list[float] = []
        self.marked: list[float] = []  # the shares of the marked lives
        self.crossings: list[float] = []  # and their limits
        self.named_bands: set[str] = set()

    def draw(self, series: list[Series], marks: list[str], label: str | None) -> None:
        layers = self.canvas.layers(series, label)
        # Limits and marks go to the curves that answer the question; more would be a tangle.
        use = [layer for layer in layers if layer.series.label.startswith(("use: ", "all causes"))]
        chief = use[-1:] or (layers if sum(len(s.curves) for s in series) <= 3 else [])
        for place, layer in enumerate(layers):
            self._points(layer, place)
        for layer in chief or layers:
            for curve, style in layer.curves():
                for name in marks:
                    self._mark(curve, name, style["color"], is_told=len(chief) == 1)
        shares = np.array([min(self.shares, default=0.01), max(self.shares, default=0.99)])
        for curve in (c for s in series if s.sample is None for c in s.curves):
            self.times += curve.at("ppf", shares).tolist()
        grid = self._grid()
        span = np.array([shares[0] / 2, min(1 - (1 - shares[1]) ** 1.8, 1 - 1e-9)])
        if self.paper.name == "Weibull" and span[1] > 0.25:
            span[1] = max(span[1], 0.7)
            self._characteristic_life()
        low, high = self.paper.at_share(span)
        high = max(high, low + 1.15 * (self.paper.at_share(shares[1]) - low))
        ladder = -np.expm1(-np.geomspace(-np.log1p(-span[1]), 20, 60))
        span[1] = ladder[min(np.searchsorted(self.paper.at_share(ladder), high), 59)]
        for layer in layers:
            for curve, style in layer.curves():
                height = self.paper.at(curve.at("cumulative_hazard", grid))
                words = (
                    layer.name
                    if layer.name and len(layer.styles) == 1
                    else layer.label(curve.label)
                )
                # Points of the same colour may have named it already.
                words = "_" if words in self.ax.get_legend_handles_labels()[1] else words
                self.ax.plot(grid, height, **style, linewidth=1.8, label=words)
                if layer in chief:
                    self._band(curve, grid, span, style["color"])
        self.canvas.widen(self.ax, xlim=(grid[0], grid[-1]), ylim=(low, high))
        if self.paper.is_log:
            scale_to_suit(self.ax, "x", self.ax.get_xlim(), always_log=True)
        self.paper.rule(self.ax)

    def _characteristic_life(self) -> None:
        """A Weibull line crosses 63.2% at its scale."""
        height = float(self.paper.at(1.0))
        self.ax.axhline(height, color=GREY, linewidth=0.8, linestyle="--")
        self.ax.text(
            0.995,
            height,
            "63.2%",
            color=GREY,
            size="x-small",
            transform=self.ax.get_yaxis_transform(),
            ha="right",
            va="bottom",
        )

    def _points(self, layer: Layer, place: int) -> None:
        if (sample := layer.series.sample) is None:
            return
        results = [curve.use.result for curve in layer.series.curves if curve.use]
        fitted = (
            fits_of(fit).plotted for fit in results if isinstance(fit, Fit) and fit.sample == sample
        )
        ranked = next(filter(None, fitted), None)
        time, share = ranked or positions(sample, layer.series.curves)
        time, share = (c[(time > 0) | (not self.paper.is_log)] for c in (time, share))
        if layer.name:
            words = layer.name
        elif sample.since is not None:
            words = "share failed by each inspection"
        else:
            words = "failures, at median ranks" if ranked else "failures"
        if time.size and not layer.series.label.startswith("all causes"):
            self.ax.plot(
                time,
                self.paper.at_share(share),
                layer.marker,
                label=words,
                zorder=3,
                color=layer.colour,
                markersize=4,
            )
        self.times += time.tolist()
        self.shares += share.tolist()
        left, piles = np.unique(sample.time[sample.removed > 0], return_inverse=True)
        piles = np.bincount(piles, sample.removed[sample.removed > 0])
        if left.size and not layer.series.label.endswith(" alone"):
            self._counts(left, piles, place, layer.colour)
            left = left[:: -(-len(left) // _MOST_MARKS)]
            self.times += left[-1:].tolist()
            words = (
                "_" if "suspensions" in self.ax.get_legend_handles_labels()[1] else "suspensions"
            )
            place_y = np.full(len(left), 0.012 + 0.008 * place)
            self.ax.plot(
                left,
                place_y,
                ">",
                label=words,
                color=layer.colour,
                markersize=4,
                transform=self.ax.get_xaxis_transform(),
                markerfacecolor="none",
            )

    def _counts(self, times: Array, piles: Array, place: int, colour: str) -> None:
        """How many suspensions a mark stands for, on the largest piles that have room."""
        is_shown = (times > 0) | (not self.paper.is_log)
        times = times[is_shown]
        piles = piles[is_shown]
        line = (
            np.log([*times, *self.times]) if self.paper.is_log else np.array([*times, *self.times])
        )
        taken: list[float] = []
        for row in np.argsort(-piles, kind="stable")[:_MOST_LISTED]:
            if piles[row] > 1 and all(abs(line[row] - at) > np.ptp(line) / 18 for at in taken):
                taken.append(line[row])
                self.ax.text(
                    times[row],
                    0.035 + 0.03 * place,
                    f"×{piles[row]:.0f}",
                    color=colour,
                    size="x-small",
                    transform=self.ax.get_xaxis_transform(),
                    ha="center",
                )

    def _grid(self) -> Array:
        times = np.array(
            [t for t in self.times if np.isfinite(t) and (t > 0 or not self.paper.is_log)]
        )
        if not times.size:
            raise DataError("There is nothing to draw: a probability plot needs a time above 0.")
        low, high = (np.log(times) if self.paper.is_log else times)[
            [times.argmin(), times.argmax()]
        ]
        margin = 0.1 * (high - low) or (0.7 if self.paper.is_log else 0.1 * abs(low) or 1.0)
        line = np.linspace(low - margin, high + margin, 121)
        return np.exp(line) if self.paper.is_log else line

    def _band(self, curve: Curve, grid: Array, span: Array, colour: str) -> None:
        """Between the limits of the percentiles, over the `span` of shares that the paper shows."""
        if self.tail is None or not (limiter := self._limiter(curve)):
            return
        look: dict[str, Any] = {"color": colour, "alpha": 0.15, "lw": 0}
        marked = np.array(self.marked)
        first, last = -np.log1p(-span)
        shares = np.union1d(-np.expm1(-np.geomspace(first, last, 121)), marked)
        # By most methods the limits of an age and of a share are one curve, but not by Wald's.
        if not limiter.is_invariant and np.isfinite(centre := curve.at("ppf", shares)).all():
            ages = curve.lives(shares, marked, self.tail, limiter, is_log=self.paper.is_log)
            ages = np.where([[side in self.sides] for side in SIDES], ages, centre)
            self.ax.fill_betweenx(
                self.paper.at_share(shares), *ages, **look, label=self._words(limiter, self.tail)
            )
            return
        crossings = [time for time in self.crossings if grid[0] < time < grid[-1]]
        times = np.union1d(grid, crossings)
        spent = curve.band("cumulative_hazard", times, self.tail, limiter, crossings)
        # A lower bound on life is an upper bound on the share failed.
        is_drawn = [[side in self.sides] for side in SIDES[::-1]]
        spent = np.where(is_drawn, spent, curve.at("cumulative_hazard", times))
        self.ax.fill_between(
            times, *self.paper.at(spent), **look, label=self._words(limiter, self.tail)
        )

    def _limiter(self, curve: Curve) -> Limiter | None:
        return curve.limiter(self.method, self.sides[0] if len(self.sides) == 1 else None)

    def _words(self, limiter: Limiter, tail: float) -> str:
        """A band's entry in the legend. Bands by one method share one."""
        if limiter.name in self.named_bands:
            return "_"  # which the legend leaves out
        self.named_bands.add(limiter.name)
        what = "limits" if len(self.sides) == 2 else f"{self.sides[0]} bound on life"
        return f"{percent(1 - tail * len(self.sides))} {what} ({limiter.name})"

    def _mark(self, curve: Curve, name: str, colour: str, *, is_told: bool) -> None:
        if (share := share_of(name)) is None:
            raise SpecError(f"Only a life can be marked, such as 'B10' or 'median', not {name!r}.")
        life = curve.life(share)
        height = self.paper.at_share(share)
        self.marked.append(share)
        self.shares += [share / 2, share, min(1.5 * share, (1 + share) / 2)]
        self.times.append(life)
        self.ax.axhline(float(height), color=GREY, linewidth=0.9, linestyle=":")
        self.ax.plot(
            [life, life], [self.paper.at(0.0), height], color=colour, linewidth=0.9, linestyle=":"
        )
        words = f"{name} = {rounded(life)}"
        if is_told and self.tail is not None and (limiter := self._limiter(curve)):
            low, high = limiter.limits(named.quantile(share), self.tail)
            told = {
                ("lower",): f"at least {rounded(low)}",
                ("upper",): f"at most {rounded(high)}",
                SIDES: f"{rounded(low)} to {rounded(high)}",
            }
            words += f" ({told[self.sides]})"
            self.crossings += [low, high]
            self.times += [t for t in (low, high) if life / 30 < t < life * 30]
        self.ax.plot(life, height, "D", color=colour, mfc="white", zorder=4, label=text(words))


def _estimates(fits: Drawables, series: list[Series]) -> str:
    """The words for the box."""
    if isinstance(fits, GroupFits):
        lines = [f"{label_of(k)}: {', '.join(_lines(fit))}" for k, fit in fits.fits.items()]
        lines = [*lines[:_MOST_LISTED], f"same distribution: p = {fits.p_value:.2g}"]
        return text("\n".join(lines))
    results = {id(c.use.result): c.use.result for s in series for c in s.curves if c.use}
    if len(results) != 1:
        return ""
    (result,) = results.values()
    return text("\n".join(_lines(result))) if isinstance(result, Fit) else ""


def _lines(fit: Fit) -> list[str]:
    sample = fit.sample
    counts = f"{sample.failures} failed, {sample.n - sample.failures} suspended"
    if fit.status not in ESTIMATED:
        return ["no estimate", counts]
    aliases = structure_of(fit.family).traits.aliases.items()
    greek = {name: f"{name} {alias}" for alias, name in aliases if not alias.isascii()}
    lines = [
        f"{greek.get(name, name)} = {rounded(value)}{' (assumed)' * (name in fit.fixed)}"
        for name, value in list(fit.params.items())[:_MOST_LISTED]
    ]
    if (r_squared := fits_of(fit).r_squared) is not None:
        lines.append(f"r² = {r_squared:.4f}")
    lines += [f"at {place}" for place in references_of(fit.family)]
    if fit.status == "local_maximum":
        lines.append("local maximum")
    return [*lines, counts]
