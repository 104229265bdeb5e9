"""What a figure shows: samples, each with the curves that belong to it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import attrs
import numpy as np

from lifetest.analysis.comparing.groups import GroupFits
from lifetest.core.families.distribution import Distribution, members, single_member
from lifetest.core.families.traits import causes_of, conditions_of
from lifetest.core.quantities import named
from lifetest.core.quantities.quantity import Quantity, working_scale
from lifetest.core.records.coded import label_of
from lifetest.core.records.extras import MASKED
from lifetest.core.records.sample import Sample, groups_of, with_rows
from lifetest.core.specs.words import in_words
from lifetest.errors import SpecError, warn
from lifetest.inference.bayes.posterior import Posterior
from lifetest.inference.fitting.fit import Fit
from lifetest.inference.results.choice import IntervalLike
from lifetest.inference.results.conditions import Under, view_of
from lifetest.inference.results.protocol import Inference, uncertainty_of
from lifetest.inference.results.uncertainty import ANY_LIFE
from lifetest.numerics.arrays import Array
from lifetest.plot.style import text

Drawable: TypeAlias = Inference[float] | GroupFits | Sample | Distribution | str
Drawables: TypeAlias = Drawable | Iterable[Drawable]

_MOST_LEVELS = 12
# A band is worked out at a few points, and then between any where interpolation proves poor.
_FIRST_POINTS = 6
_ROUNDS = 4
_TOLERATED = 0.01  # in the log of a limit
_FAR = 40.0  # stands for an infinite log


@attrs.frozen(eq=False)
class Limiter:
    """Finds a figure's limits, and keeps the names of the methods that made them."""

    use: Under[float]
    method: IntervalLike
    _names: dict[str, None] = attrs.field(factory=dict, init=False)  # in order, and each once
    _warned: set[str] = attrs.field(factory=set, init=False)

    @property
    def name(self) -> str:
        """What a legend calls the limits that have been found so far."""
        return text(" and ".join(self._names))

    @property
    def is_invariant(self) -> bool:
        """Whether the limits of an age and those of a share are one curve."""
        return uncertainty_of(self.use).choice(ANY_LIFE, self.method).first.method.is_invariant

    def limits(self, quantity: Quantity, tail: float, use: Under[float] | None = None) -> Array:
        """Two limits that each leave out `tail`, perhaps for a `use` under other conditions."""
        uncertainty = uncertainty_of(self.use)
        values, choice = uncertainty.band((use or self.use).quantity(quantity), tail, self.method)
        self._names[uncertainty.name_of(choice)] = None
        for warning in choice.warnings():
            if warning not in self._warned:
                self._warned.add(warning)
                warn(warning)
        return values


class Curve(NamedTuple):
    members: Distribution  # parameters of shape (draws,), or scalars
    label: str
    use: Under[float] | None = None
    """The result that it came from, if any."""

    def at(self, function: str, points: Array) -> Array:
        """A function of the fitted member or, for a posterior, its pointwise median.

        Densities are averaged instead, so that they still integrate to 1.
        """
        each = getattr(self.members, function)(points[:, None])
        return each.mean(axis=1) if function == "pdf" else np.median(each, axis=1)

    def limiter(self, method: IntervalLike, side: str | None = None) -> Limiter | None:
        """What finds its limits; None if it has none."""
        if self.use is None:
            return None
        settled = uncertainty_of(self.use).for_figures(method, side)
        return None if settled is None else Limiter(self.use, settled)

    def band(
        self,
        function: str,
        times: Array,
        tail: float,
        limiter: Limiter,
        exact: Sequence[float] = (),
    ) -> Array:
        """Pointwise limits (2, times) of "cumulative_hazard" or "hazard", exact at some times."""
        make = (
            named.hazard if function == "hazard" else lambda t: working_scale(named.survival(t))[0]
        )
        axis, back = (np.log, np.exp) if times.min() > 0 else (np.asarray, np.asarray)
        with np.errstate(all="ignore"):
            top = np.log(np.nanmax(self.at(function, times), initial=1e-300))

            def logs(place: float) -> Array:
                return np.log(limiter.limits(make(float(back(place))), tail)) - top

            return np.exp(top + _interpolated(logs, axis(times), axis(exact)))

    def lives(
        self, shares: Array, marked: Array, tail: float, limiter: Limiter, *, is_log: bool
    ) -> Array:
        """Limits (2, shares) of the ages by which those shares fail, exact at the `marked` ones."""
        with np.errstate(all="ignore"):
            low, middle, high = self.at("ppf", np.quantile(shares, [0, 0.5, 1]))

            def scaled(place: float) -> Array:
                ages = limiter.limits(named.quantile(-np.expm1(-np.exp(place))), tail)
                if is_log:
                    return np.log(np.maximum(ages, 0) / middle)
                return 3 * (ages - middle) / (high - low)

            # A place is log H, the height of a share on Weibull paper.
            places = np.log(-np.log1p(-shares))
            exact_places = np.log(-np.log1p(-marked))
            limits = _interpolated(scaled, places, exact_places)
            return middle * np.exp(limits) if is_log else middle + limits * (high - low) / 3

    def life(self, share: float) -> float:
        """The estimate, or the posterior median, of the age by which a share fails."""
        if self.use is None:
            return float(self.at("ppf", np.array([share]))[0])
        return uncertainty_of(self.use).central(self.use.quantity(named.quantile(share)))


def _interpolated(exact: Callable[[float], Array], x: Array, also: Array) -> Array:
    """Two smooth curves at each x. They are exact at the points `also`, and wherever they bend."""
    from scipy.interpolate import PchipInterpolator

    known: dict[float, Array] = {}

    def guess(points: Array) -> Array:
        places = np.array(sorted(known))
        return np.array(
            [
                PchipInterpolator(places[ok], side[ok], extrapolate=False)(points)
                if (ok := ~np.isnan(side)).sum() > 1
                else np.full(len(points), np.nan)
                for side in np.transpose([known[place] for place in places])
            ]
        )

    def learn(points: Array) -> Array:
        known.update((place, exact(place).clip(-_FAR, _FAR)) for place in points.tolist())
        return np.transpose([known[place] for place in points.tolist()])

    first = np.linspace(x.min(), x.max(), _FIRST_POINTS)
    learn(first)
    step = (first[1] - first[0]) / 2
    points = first[:-1] + step
    for _ in range(_ROUNDS):
        if not points.size:
            break
        step = step / 2
        expected = guess(points)
        actual = learn(points)
        is_off = (np.abs(actual - expected) > _TOLERATED) | (np.isnan(actual) != np.isnan(expected))
        points = np.add.outer(points[is_off.any(axis=0)], [-step, step]).ravel()
    if also.size:
        learn(also)
    return guess(x)


class Series(NamedTuple):
    sample: Sample | None
    curves: list[Curve]
    label: str = ""


def series_of(fits: Drawables, *, by_cause: bool = False) -> list[Series]:
    """One for each sample, group or level of the conditions, and perhaps for each cause."""
    items = list(fits) if isinstance(fits, Iterable) and not isinstance(fits, str) else [fits]
    if not items:
        raise SpecError("Give a fit, a posterior, a sample or a distribution, or a list of them.")
    merged: list[Series] = []
    for item in items:
        for series in _series(item, by_cause):
            # A curve with no sample of its own joins the first series.
            is_free = series.sample is None and not series.label
            key = (series.sample, series.label)
            same = [other for other in merged if is_free or (other.sample, other.label) == key]
            if same:
                same[0].curves.extend(series.curves)
            else:
                merged.append(series)
    return merged


def _series(item: Drawable, by_cause: bool) -> list[Series]:
    if isinstance(item, Sample):
        return [Series(item, [])]
    if isinstance(item, Distribution | str):
        member = single_member(item, "A distribution to draw")
        return [Series(None, [Curve(member, text(member))])]
    if isinstance(item, GroupFits):
        return [
            series._replace(label=text(f"{label_of(level)} {series.label}".strip()))
            for level, fit in item.fits.items()
            for series in _series(fit, False)
        ]
    use = view_of(item, "A plot")
    result = use.result
    names = conditions_of(result.family)
    if not uncertainty_of(use).has_member:
        return [Series(result.sample, [])]
    series = [] if names else [Series(result.sample, [curve_of(result.under())])]
    if names and not has_too_many_levels(result):
        for conditions, group in groups_of(result.sample, names):
            curve = curve_of(result.under(**conditions))
            series.append(Series(group, [curve], _named(conditions)))
    elif names and not use.conditions:
        raise SpecError(
            "There are too many levels to draw. Give .under(...), or plot the residuals."
        )
    elif by_cause and not names and (causes := causes_of(result.family)):
        series = [series[0]._replace(label="all causes")]
        for cause in causes:
            curve = curve_of(result.under(cause=cause))
            series.append(Series(_of_cause(result.sample, cause), [curve], text(f"{cause} alone")))
    if use.conditions:
        series.append(Series(None, [curve_of(use)], f"use: {_named(use.conditions)}"))
    return series


def has_too_many_levels(result: Fit | Posterior | Under[float]) -> bool:
    names = conditions_of(result.family)
    return bool(names) and len(result.sample.by(*names)) > _MOST_LEVELS


def _named(conditions: Mapping[str, object]) -> str:
    listed = {k: v if isinstance(v, list | tuple) else [v] for k, v in conditions.items()}
    return text(", ".join(f"{k} {' and '.join(map(label_of, v))}" for k, v in listed.items()))


def _of_cause(sample: Sample, cause: str) -> Sample | None:
    """With other failures as suspensions, which needs their times and causes."""
    if sample.cause is None or MASKED in sample.cause or sample.since is not None:
        return None
    failed = sample.failed * (sample.cause == cause)
    return with_rows(
        sample, np.arange(len(failed)), failed, sample.failed + sample.removed - failed
    )


def curve_of(use: Under[float]) -> Curve:
    uncertainty = uncertainty_of(use)
    name = in_words(use.result.family)
    remarks = "".join(f" ({remark})" for remark in uncertainty.remarks)
    label = text(name if len(name) < 40 else "fitted model") + remarks
    return Curve(members(use.family, uncertainty.even_draws()), label, use)


def time_label(series: list[Series]) -> str:
    sources = (s.sample.source for s in series if s.sample is not None and s.sample.source)
    return next((source.time_label for source in sources), "time")


def time_range(all_series: list[Series]) -> tuple[float, float]:
    """Of the data, and of the middle of any curve that has none."""
    times = [
        series.sample.time[[0, -1]]
        if series.sample is not None
        else np.hstack([curve.at("ppf", np.array([0.01, 0.3, 0.99])) for curve in series.curves])
        for series in all_series
    ]
    known = np.hstack(times)[np.isfinite(np.hstack(times))]
    return float(known.min()), float(known.max())
