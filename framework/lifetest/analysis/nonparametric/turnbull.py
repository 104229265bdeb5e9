"""Turnbull's (1976) estimate of survival, for any censoring and truncation."""

from __future__ import annotations

import math
from typing import Any, NamedTuple, overload

import attrs
import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from lifetest.core.records.extras import blank
from lifetest.core.records.sample import Sample, as_sample, extras_of, notes_on
from lifetest.core.specs.settings import as_probability
from lifetest.core.tables.table import Table, as_notes
from lifetest.errors import warn
from lifetest.inference.results.documents import Result, document, percent
from lifetest.numerics.arrays import Array

_MOST_ROUNDS = 2000
_EMPTY = 1e-9
_SETTLED = 1e-8  # the largest relative gain that moving mass to any one interval could bring
_ROUGHLY = 1e-5  # the same, for limits
_WORK = 3000  # rows of data times rows of a summary that get limits


@attrs.frozen(eq=False, repr=False)
class Turnbull(Result):
    """The survival curve, estimated without a model from intervals or truncated data.

    The data say nothing of where the mass lies within an interval, so the estimate is NaN there.

    Attributes
    ----------
    lower, upper : numpy.ndarray
        The ends of the intervals that hold mass.
    mass, survival : numpy.ndarray
        The share that fails in each, and the share that outlives it.
    loglik : float
        The log-likelihood.
    """

    lower: Array
    upper: Array
    mass: Array
    survival: Array
    loglik: float
    notes: tuple[str, ...] = attrs.field(default=(), converter=as_notes)
    level: float = attrs.field(default=0.95, kw_only=True)
    _sets: _Sets = attrs.field(default=None, kw_only=True)

    @overload
    def interval(self, t: float, level: float | None = None) -> tuple[float, float]: ...
    @overload
    def interval(self, t: ArrayLike, level: float | None = None) -> tuple[Array, Array]: ...
    def interval(
        self, t: ArrayLike, level: float | None = None
    ) -> tuple[float, float] | tuple[Array, Array]:
        """Pointwise limits of survival at any times, by the likelihood ratio.

        They exist within an interval too, where the estimate itself is not determined.
        """
        z = ndtri((1 + as_probability("level", self.level if level is None else level)) / 2)
        limits = [_limits(self._sets, time, z**2 / 2) for time in np.ravel(t).tolist()]
        low, high = np.reshape(np.transpose(limits), (2, *np.shape(t)))
        return low[()], high[()]

    def to_dict(self) -> dict[str, Any]:
        names = ("lower", "upper", "mass", "survival", "loglik", "notes")
        return document("turnbull", **{name: getattr(self, name) for name in names})

    @overload
    def __call__(self, t: float) -> float: ...
    @overload
    def __call__(self, t: ArrayLike) -> Array: ...
    def __call__(self, t: ArrayLike) -> float | Array:
        """The estimate at any times; NaN within an interval, where it is not determined."""
        time = np.asarray(t, dtype=float)
        passed = np.searchsorted(self.upper, time, side="right")
        is_outside = time <= np.append(self.lower, np.inf)[passed]
        return np.where(is_outside, np.append(1.0, self.survival)[passed], np.nan)[()]

    def summary(self) -> Table:
        """Tabulate the estimate at each time, with its limits."""
        names = ("lower", "upper", "mass", "survival")
        columns = (getattr(self, name) for name in names)
        rows = [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]
        timed = [row for row in rows if row["upper"] < np.inf] if self._sets else []
        most = int(np.clip(_WORK // len(self._sets.units), 2, 25)) if timed else 1
        stride = math.ceil(len(timed) / most) or 1
        chosen = timed[::stride]
        for row in chosen:
            row["survival_lower"], row["survival_upper"] = self.interval(row["upper"])
        note = f"Pointwise {percent(self.level)} likelihood-ratio limits of survival."
        if len(chosen) < len(timed):
            note += " They are slow, so only some are shown; .interval(t) gives any."
        return Table(rows, "Turnbull estimate", [*self.notes, note])

    def __repr__(self) -> str:
        return f"<Turnbull on {len(self.mass)} intervals>"


class _Runs(NamedTuple):
    """For each group of units, the run of candidate intervals that a set covers."""

    start: Array
    stop: Array

    def totals(self, mass: Array) -> Array:
        # Summed from the nearer end, so that a small tail keeps its digits.
        up = np.append(0, np.cumsum(mass))
        down = np.append(np.cumsum(mass[::-1])[::-1], 0)
        return np.where(
            up[self.start] < 0.5, up[self.stop] - up[self.start], down[self.start] - down[self.stop]
        )

    def spread(self, weights: Array, size: int) -> Array:
        opening, closing = (np.bincount(end, weights, size + 1) for end in self)
        return np.cumsum(opening - closing)[:-1]


class _Sets(NamedTuple):
    """Groups of units that failed in (low, high], and would be seen only in (began, end]."""

    low: Array
    high: Array
    began: Array
    end: Array
    units: Array

    def on_intervals(self, *cuts: float) -> tuple[Array, Array, _Runs, _Runs]:
        """The ends of the intervals that can hold mass, and the runs of them in both sets."""
        # Frydman (1994): truncation limits also bound the intervals that can hold mass.
        outer = [self.began.min(), self.end.max()] if cuts else [[], []]
        lefts = np.hstack([self.low, self.end, cuts, outer[0]])
        rights = np.hstack([self.high, self.began, cuts, outer[1]])
        edges = np.unique([lefts, rights])
        is_innermost = np.isin(edges[:-1], lefts) & np.isin(edges[1:], rights)
        is_innermost &= (edges[:-1] >= self.began.min()) & (edges[1:] <= self.end.max())
        lower = edges[:-1][is_innermost]
        upper = edges[1:][is_innermost]
        seen, watched = (
            _Runs(np.searchsorted(lower, a), np.searchsorted(upper, b, "right"))
            for a, b in ((self.low, self.high), (self.began, self.end))
        )
        return lower, upper, seen, watched


def turnbull(data: Sample | ArrayLike, level: float = 0.95) -> Turnbull:
    """Estimate the survival curve from intervals or truncated data (Turnbull, 1976).

    This is the nonparametric maximum likelihood estimate. Under truncation it is conditional on the
    ages that were watched.

    Parameters
    ----------
    data : Sample or array_like
        The record of the test. Bare times are a complete sample.
    level : float, default 0.95
        The level of the intervals.

    Returns
    -------
    Turnbull

    Examples
    --------
    >>> data = lt.Sample([10, 20, 20], failed=[2, 3, 0], removed=[0, 0, 5], since=[0, 10, 20])
    >>> lt.turnbull(data).survival.round(3)
    array([0.8, 0.5, 0. ])
    """
    sample = as_sample(data)
    time = sample.time
    since, entry, cutoff = (
        extras_of(sample).get(name, blank(name, time)) for name in ("since", "entry", "cutoff")
    )
    units = np.append(sample.failed, sample.removed)
    exact = since == time
    # Every set is open on the left, so an exact time starts at the number just before it.
    low, high, began, end = (
        np.concatenate(pair)[units > 0]
        for pair in (
            (np.where(exact, np.nextafter(time, -np.inf), since), time),
            (time, cutoff),
            (np.where(exact & (entry == time), np.nextafter(time, -np.inf), entry), entry),
            (cutoff, cutoff),
        )
    )
    sets = _Sets(low, high, began, end, units[units > 0] * 1.0)
    lower, upper, seen, watched = sets.on_intervals()
    mass, loglik, is_settled = _maximise(seen, watched, sets.units, np.ones(len(lower)))
    notes = []
    if np.isfinite(entry).all() or np.isfinite(cutoff).all():
        notes.append(
            f"It is conditional on failing between {max(entry.min(), 0):g} and {cutoff.max():g}, "
            "as no unit was watched outside those ages."
        )
    if not is_settled:
        notes.append(
            "The estimate has not settled. With truncation it need not exist, when few units are "
            "watched at the first or last ages. Leave those ages out, or fit a family."
        )
        warn(notes[-1])
    kept = mass > 1e-12
    lower = np.where(lower == np.nextafter(upper, -np.inf), upper, lower)
    lower = np.maximum(lower, 0 if time[0] >= 0 else -np.inf)
    survival = np.append(np.cumsum(mass[kept][::-1])[::-1][1:], 0)
    return Turnbull(
        lower[kept],
        upper[kept],
        mass[kept],
        survival,
        loglik,
        notes + notes_on(sample),
        level=as_probability("level", level),
        sets=sets,
    )


def _limits(sets: _Sets, time: float, fall: float) -> tuple[float, float]:
    """Where the profile of S(time) has fallen so far (Thomas and Grunkemeier, 1975).

    Made-up units that failed by that time, or outlived it, act as a Lagrange multiplier: with
    them, the estimate is the best of all that have its own S(time).
    """
    from scipy.optimize import brentq

    if not sets.began.min() < time < sets.end.max() or time <= 0 <= sets.high.min():
        return (1.0, 1.0) if time < sets.end.max() else (0.0, 0.0)
    _, upper, seen, watched = sets.on_intervals(time)
    size = len(upper)
    cut = int(np.searchsorted(upper, time, "right"))  # the first interval after that time
    best, top, _ = _maximise(seen, watched, sets.units, np.ones(size), _ROUGHLY)
    everywhere = _Runs(np.append(watched.start, 0), np.append(watched.stop, size))

    def limit(start: int, stop: int) -> float:
        """S(time) when enough units are made up in the intervals from `start` to `stop`."""
        with_made_up = _Runs(np.append(seen.start, start), np.append(seen.stop, stop))
        # By the log of the count made up. Each maximisation starts from the nearest one before it.
        masses: dict[float, Array] = {}
        excesses: dict[float, float] = {}

        def excess(log_count: float) -> float:
            if log_count not in masses:
                near = best
                if masses:
                    near = masses[min(masses, key=lambda tried: abs(tried - log_count))]
                units = np.append(sets.units, math.exp(log_count))
                mass = _maximise(with_made_up, everywhere, units, near + 1e-3 / size, _ROUGHLY)[0]
                loglik = sets.units @ np.log(seen.totals(mass) / watched.totals(mass))
                masses[log_count] = mass
                excesses[log_count] = math.sqrt(max(top - loglik, 0)) - math.sqrt(fall)
            return excesses[log_count]

        low, high = 0.0, 2.0
        while excess(low) > 0 and low > -10:
            low, high = low - 2, low
        while excess(high) < 0 and high < math.log(sets.units.sum()) + 10:
            low, high = high, high + 2
        is_bracketed = excess(low) < 0 < excess(high)
        root = brentq(excess, low, high, xtol=1e-3) if is_bracketed else high
        excess(root)  # for its masses
        if excess(high) > 0:
            return masses[root][cut:].sum()
        return 1.0 if start > 0 else 0.0  # the profile never falls so far

    return limit(0, cut), limit(cut, size)


def _maximise(
    seen: _Runs, watched: _Runs, units: Array, start: Array, settled: float = _SETTLED
) -> tuple[Array, float, bool]:
    """Self-consistency steps in turn with convex minorant steps (Wellner and Zhan, 1997)."""
    from scipy.optimize import isotonic_regression  # slow to import

    def pulls(mass: Array) -> list[Array]:
        return [runs.spread(units / runs.totals(mass), size) for runs in (seen, watched)]

    def loglik(mass: Array) -> float:
        return float(units @ np.log(seen.totals(mass) / watched.totals(mass)))

    def newton_step(mass: Array) -> Array:
        """On the distribution function, with its curvature taken as diagonal."""
        weights = units / seen.totals(mass) ** 2
        curvature = sum(np.bincount(end, weights, size + 1)[1:-1] for end in seen) + 1e-12
        aim = np.cumsum(mass)[:-1] - np.diff(np.subtract(*pulls(mass))) / curvature
        aim = np.diff(isotonic_regression(aim, weights=curvature).x.clip(0, 1), prepend=0, append=1)
        floor = loglik(mass)
        trials = (mass + share * (aim - mass) for share in 0.5 ** np.arange(8))
        return next((trial for trial in trials if floor - 1e-13 <= loglik(trial) < np.inf), mass)

    mass = start / start.sum()
    size = len(start)
    with np.errstate(all="ignore"):
        for _ in range(_MOST_ROUNDS):
            # The gradient of the log-likelihood is the first of these less the second.
            of_seen, of_watched = pulls(mass)
            gain = np.where(of_watched > 0, np.maximum(of_seen, 0) / of_watched, 0.0)
            if not gain.max() > 1 + settled or watched.totals(mass).min() < _EMPTY:
                break
            mass = newton_step(mass * gain / (mass @ gain))
        is_sound = gain.max() < 1 + 1e-5 and watched.totals(mass).min() > _EMPTY
        return mass, loglik(mass), bool(is_sound)
