"""The Aalen–Johansen estimate of each cause's cumulative incidence."""

from __future__ import annotations

from typing import overload

import attrs
import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv

from lifetest.analysis.nonparametric.kaplan_meier import kaplan_meier
from lifetest.core.models.contexts import known_cause
from lifetest.core.records.extras import MASKED
from lifetest.core.records.sample import Sample, as_sample
from lifetest.core.specs.settings import as_probability
from lifetest.core.tables.table import Table, as_notes
from lifetest.errors import DataError
from lifetest.inference.results.documents import Result, percent
from lifetest.numerics.arrays import Array


@attrs.frozen(eq=False, repr=False)
class AalenJohansen(Result):
    """The share that has failed of each cause, estimated without a model.

    Attributes
    ----------
    time : numpy.ndarray
        The times of the failures.
    incidence, se : dict
        For each cause, the share failed of it by each time, and its standard error.
    survival : numpy.ndarray
        The share that has failed of no cause.
    """

    time: Array
    incidence: dict[str, Array]
    se: dict[str, Array]
    survival: Array
    notes: tuple[str, ...] = attrs.field(default=(), converter=as_notes)
    level: float = attrs.field(default=0.95, kw_only=True)
    _step: Array = attrs.field(default=None, kw_only=True)

    @property
    def lower(self) -> dict[str, Array]:
        """For each cause, the lower pointwise limit at each `time`."""
        return {cause: self.interval(self.time, cause)[0] for cause in self.incidence}

    @property
    def upper(self) -> dict[str, Array]:
        """For each cause, the upper pointwise limit at each `time`."""
        return {cause: self.interval(self.time, cause)[1] for cause in self.incidence}

    @overload
    def interval(
        self, t: float, cause: str | float, level: float | None = None
    ) -> tuple[float, float]: ...
    @overload
    def interval(
        self, t: ArrayLike, cause: str | float, level: float | None = None
    ) -> tuple[Array, Array]: ...
    def interval(
        self, t: ArrayLike, cause: str | float, level: float | None = None
    ) -> tuple[float, float] | tuple[Array, Array]:
        """Pointwise limits of a cause's incidence at any times.

        They are Clopper and Pearson's, for the binomial count that has the same estimate and
        variance (Korn and Graubard, 1998). So they hold with few failures, and with none.
        """
        tail = (1 - as_probability("level", self.level if level is None else level)) / 2
        label = known_cause(cause, tuple(self.incidence))
        place = np.searchsorted(self.time, t, "right")
        share = self(t, cause)
        se = np.append(0.0, self.se[label])[place]
        # What one more failure would add; with none yet, it tells how many units were watched.
        step = np.append(self._step[0], self._step)[place]
        with np.errstate(all="ignore"):
            size = np.where(se > 1e-9, share * (1 - share) / se**2, 1 / step)
            low = betaincinv(share * size, (1 - share) * size + 1, tail)
            high = betaincinv(share * size + 1, (1 - share) * size, 1 - tail)
        low = np.where(share <= 0, 0.0, low)
        high = np.where(share >= 1 - 1e-12, 1.0, high)
        return low[()], high[()]

    @overload
    def __call__(self, t: float, cause: str | float) -> float: ...
    @overload
    def __call__(self, t: ArrayLike, cause: str | float) -> Array: ...
    def __call__(self, t: ArrayLike, cause: str | float) -> float | Array:
        """The estimate at any times; NaN after a test that ended with survivors."""
        shares = np.append(0.0, self.incidence[known_cause(cause, tuple(self.incidence))])
        is_unknown = ~(np.asarray(t) <= self.time[-1]) & (self.survival[-1] > 0)
        return np.where(is_unknown, np.nan, shares[np.searchsorted(self.time, t, "right")])[()]

    def summary(self) -> Table:
        """Tabulate the estimate at each time, with its limits."""
        lower = self.lower
        upper = self.upper
        rows = [
            {"cause": cause, "time": self.time[i], "incidence": shares[i], "se": self.se[cause][i]}
            | {"lower": lower[cause][i], "upper": upper[cause][i]}
            for cause, shares in self.incidence.items()
            for i in np.flatnonzero(np.diff(shares, prepend=0))
        ]
        return Table(
            rows,
            "Aalen–Johansen estimate",
            [*self.notes, f"Pointwise {percent(self.level)} limits."],
        )

    def __repr__(self) -> str:
        return f"<AalenJohansen of {', '.join(self.incidence)}>"


def aalen_johansen(data: Sample, level: float = 0.95) -> AalenJohansen:
    """Estimate the share that fails of each cause, without a model.

    It allows for late entry. Masked failures count as a cause of their own, "?".

    Parameters
    ----------
    data : Sample or array_like
        The record of the test. Bare times are a complete sample.
    level : float, default 0.95
        The level of the intervals.

    Returns
    -------
    AalenJohansen
        Call it with a time and a cause for that incidence.

    Raises
    ------
    DataError
        If the data have no causes, or no exact times.
    """
    sample = as_sample(data)
    if sample.cause is None:
        raise DataError("The data have no causes. Give cause=, or use lt.kaplan_meier.")
    km = kaplan_meier(sample)
    before = np.append(1, km.survival[:-1])  # survival just before each time
    at_risk = np.maximum(km.at_risk, 1) * 1.0
    greenwood = km.failed / at_risk / np.maximum(at_risk - km.failed, 1)
    place = np.searchsorted(km.time, sample.time)
    incidence = {}
    se = {}
    for cause in np.unique(sample.cause[sample.failed > 0]).tolist():
        rate = np.bincount(place, sample.failed * (sample.cause == cause), len(km.time)) / at_risk
        incidence[cause] = share = np.cumsum(before * rate)
        # The delta method, with each sum over (F(t) − F(tⱼ))ᵏ multiplied out.
        cross = before * rate / at_risk
        variance = (
            share**2 * np.cumsum(greenwood)
            - 2 * share * np.cumsum(share * greenwood + cross)
            + np.cumsum(share**2 * greenwood + 2 * share * cross + cross * before * (1 - rate))
        )
        se[cause] = np.sqrt(np.maximum(variance, 0))
    notes = list(km.notes)
    if MASKED in incidence:
        notes.insert(0, "Masked failures are listed apart, so the other shares are too low.")
    return AalenJohansen(
        km.time,
        incidence,
        se,
        km.survival,
        notes,
        level=as_probability("level", level),
        step=before / at_risk,
    )
