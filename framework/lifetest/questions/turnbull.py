"""Turnbull's (1976) estimate of survival, for any censoring and truncation."""

from typing import Any, NamedTuple

import attrs
import numpy as np
from numpy.typing import ArrayLike

from lifetest.errors import warn
from lifetest.numerics.arrays import Array
from lifetest.records.extras import blank
from lifetest.records.sample import Sample, as_sample, extras_of, notes_on
from lifetest.results.documents import Result
from lifetest.table import Table, as_notes

_MOST_ROUNDS = 2000
_EMPTY = 1e-9
_SETTLED = 1e-8  # the largest relative gain that moving mass to any one interval could bring


@attrs.frozen(eq=False, repr=False)
class Turnbull(Result):
    """The `mass` in each interval (lower, upper], and the `survival` after it.

    The data say nothing of where the mass lies within an interval.
    """

    lower: Array
    upper: Array
    mass: Array
    survival: Array
    loglik: float
    notes: tuple[str, ...] = attrs.field(default=(), converter=as_notes)

    def __call__(self, t: ArrayLike) -> Any:
        """The estimate at any times; NaN within an interval, where it is not determined."""
        time = np.asarray(t, dtype=float)
        passed = np.searchsorted(self.upper, time, side="right")
        is_outside = time <= np.append(self.lower, np.inf)[passed]
        return np.where(is_outside, np.append(1.0, self.survival)[passed], np.nan)[()]

    def summary(self) -> Table:
        names = ("lower", "upper", "mass", "survival")
        columns = (getattr(self, name) for name in names)
        rows = (dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True))
        return Table(rows, "Turnbull estimate", self.notes)

    def __repr__(self) -> str:
        return f"<Turnbull on {len(self.mass)} intervals>"


class _Runs(NamedTuple):
    """For each group of units, the run of candidate intervals that a set covers."""

    start: Array
    stop: Array

    def totals(self, mass: Array) -> Array:
        # Summed from the nearer end, so that a small tail keeps its digits.
        up, down = np.append(0, np.cumsum(mass)), np.append(np.cumsum(mass[::-1])[::-1], 0)
        return np.where(
            up[self.start] < 0.5, up[self.stop] - up[self.start], down[self.start] - down[self.stop]
        )

    def spread(self, weights: Array, size: int) -> Array:
        opening, closing = (np.bincount(end, weights, size + 1) for end in self)
        return np.cumsum(opening - closing)[:-1]


def turnbull(data: Sample) -> Turnbull:
    """The nonparametric maximum likelihood estimate. Under truncation it is conditional."""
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
    # Frydman (1994): truncation limits also bound the intervals that can hold mass.
    lefts, rights = np.append(low, end), np.append(high, began)
    edges = np.unique([lefts, rights])
    is_innermost = np.isin(edges[:-1], lefts) & np.isin(edges[1:], rights)
    lower, upper = edges[:-1][is_innermost], edges[1:][is_innermost]
    seen, watched = (
        _Runs(np.searchsorted(lower, a), np.searchsorted(upper, b, "right"))
        for a, b in ((low, high), (began, end))
    )
    mass, loglik, is_settled = _maximise(seen, watched, units[units > 0] * 1.0, len(lower))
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
        lower[kept], upper[kept], mass[kept], survival, loglik, notes + notes_on(sample)
    )


def _maximise(seen: _Runs, watched: _Runs, units: Array, size: int) -> tuple[Array, float, bool]:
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

    mass = np.full(size, 1 / size)
    with np.errstate(all="ignore"):
        for _ in range(_MOST_ROUNDS):
            wanted, spent = pulls(mass)
            gain = np.where(spent > 0, np.maximum(wanted, 0) / spent, 0.0)
            if not gain.max() > 1 + _SETTLED or watched.totals(mass).min() < _EMPTY:
                break
            mass = newton_step(mass * gain / (mass @ gain))
        is_sound = gain.max() < 1 + 1e-5 and watched.totals(mass).min() > _EMPTY
        return mass, loglik(mass), bool(is_sound)
