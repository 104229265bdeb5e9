"""How many of the survivors will fail in the time to come."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import attrs
import numpy as np
from scipy.special import betainc

from lifetest.core.families.distribution import Distribution, values_of
from lifetest.core.families.members import by_row
from lifetest.core.quantities.quantity import Quantity
from lifetest.core.records.batch import SampleBatch
from lifetest.core.records.sample import Sample, notes_on, with_rows
from lifetest.core.specs.settings import Seed, as_count, as_number, as_probability, as_time
from lifetest.core.specs.words import in_words
from lifetest.core.tables.table import Table
from lifetest.errors import DataError, NoEstimateError, SpecError
from lifetest.inference.results.choice import (
    CAREFUL,
    Choice,
    Default,
    IntervalLike,
    interval_method,
)
from lifetest.inference.results.conditions import Under, view_of
from lifetest.inference.results.documents import Result, document, percent
from lifetest.inference.results.protocol import Inference, uncertainty_of
from lifetest.numerics.arrays import Array, chunks

_MOST_PERIODS = 120


@attrs.frozen(eq=False, repr=False, slots=False)
class Forecast(Result):
    """Failures among the survivors, in periods that end at `ends` from now.

    `period` counts from 1. Without it, a method speaks of the whole horizon.
    """

    _source: Under[float]
    _survivors: SampleBatch
    ends: tuple[float, ...]
    until_age: float
    method: IntervalLike
    cost: float | None = None
    _waits: Array | float = 0.0  # for each row of survivors, how long until it enters service
    # By span, as the search for a limit tries many counts. Without this an interval from a fit
    # takes about 8 times as long.
    _mixtures: dict[tuple[float, float], Array] = attrs.field(factory=dict, init=False)

    @property
    def survivors(self) -> int:
        """The number of units that may fail, with any that are yet to be shipped."""
        return int(self._survivors.n[0])

    def estimate(self, period: int | None = None) -> float:
        """The expected number of failures."""
        return self._expected(self._span(period))

    def interval(self, level: float = 0.95, period: int | None = None) -> tuple[int, int]:
        """Find a prediction interval that allows for chance and for the uncertain parameters.

        Parameters
        ----------
        level : float, default 0.95
            The level of the intervals.
        period : int, optional
            A period, counted from 1. By default it is the whole horizon.

        Returns
        -------
        tuple of int
        """
        return self._limits(self._span(period), as_probability("level", level))

    def cdf(self, count: int, period: int | None = None) -> float:
        """The probability of at most so many failures."""
        return self._cdf(self._span(period), as_count("count", count, 0))

    def summary(self, *, level: float = 0.95) -> Table:
        """Tabulate the failures in each period and in all, with prediction intervals at `level`."""
        level = as_probability("level", level)
        rows = []
        for period, end in enumerate(self.ends, start=1):
            span = self._span(period)
            row = {"from": span[0], "to": end, "failures": self._expected(span)}
            row["lower"], row["upper"] = self._limits(span, level)
            if len(self.ends) > 1:
                row["total"] = self._expected((0.0, end))
                row["total_lower"], row["total_upper"] = self._limits((0.0, end), level)
            if self.cost is not None and len(self.ends) > 1:
                row["total_cost"] = float(self.cost * row["total"])
                row["total_cost_lower"] = float(self.cost * row["total_lower"])
                row["total_cost_upper"] = float(self.cost * row["total_upper"])
            elif self.cost is not None:
                row["cost"] = float(self.cost * row["failures"])
                row["cost_lower"] = float(self.cost * row["lower"])
                row["cost_upper"] = float(self.cost * row["upper"])
            rows.append(row)
        source = self._source
        how = "posterior" if len(self._values) > 1 else f"{self._choice.name} confidence limits"
        notes = [
            f"{percent(level)} prediction intervals, which allow for chance and, by the {how}, for "
            "the uncertain parameters. Times run from now; failed units are not replaced."
        ]
        if self.until_age < np.inf:
            notes.append(f"Failures count only up to the age {self.until_age:g}.")
        if self.cost is not None:
            notes.append(f"Each failure costs {self.cost:g}.")
        notes += [*self._about_shipments(), *source.problems, *notes_on(source.sample)]
        title = (
            f"Failures to come among {self.survivors} survivors, "
            f"by the {in_words(source.family)} model"
        )
        digits = 4 if self.cost is None else 6
        return Table(rows, f"{title}\n{source.sample.describe()}", notes, digits=digits)

    @property
    def _choice(self) -> Choice:
        return uncertainty_of(self._source).choice(self._share(self._span(None)), self.method)

    def to_dict(self) -> dict[str, Any]:
        return document("forecast", survivors=self.survivors, estimate=self.estimate())

    def __repr__(self) -> str:
        return f"<Forecast of {self.estimate():.4g} failures among {self.survivors} survivors>"

    def _about_shipments(self) -> Iterator[str]:
        is_waiting = self._waits + 0 * self._survivors.time[0] > 0
        if later := int(self._survivors.removed[0] @ is_waiting):
            yield (
                f"{later} of the units enter service later. Each planned shipment starts one "
                "period after the one before it."
            )

    def _span(self, period: int | None) -> tuple[float, float]:
        if period is None:
            return 0.0, self.ends[-1]
        place = as_count("period", period, 1, len(self.ends))
        return (0.0, *self.ends)[place - 1], self.ends[place - 1]

    def _chances(self, values: Array, span: tuple[float, float]) -> Array:
        """(members, rows): that a survivor fails within a span."""
        member = by_row(self._source.family, values, self._survivors)
        age = self._survivors.time
        until = np.maximum(age, self.until_age)
        now, start, stop = (
            member.cumulative_hazard(np.minimum(age + np.maximum(t - self._waits, 0), until))
            for t in (0, *span)
        )
        with np.errstate(invalid="ignore"):
            return np.nan_to_num(np.exp(now - start) * -np.expm1(start - stop))

    def _share(self, span: tuple[float, float]) -> Quantity:
        """The share of the survivors that is expected to fail."""
        weights = self._survivors.removed[0] / self.survivors

        def share(member: Distribution) -> Array:
            values = values_of(member)
            flat = values.reshape(-1, values.shape[-1])
            parts = chunks(len(flat), 10**6 // len(weights))
            shares = np.concatenate([self._chances(flat[part], span) @ weights for part in parts])
            return shares.reshape(values.shape[:-1])

        return Quantity(share, "the share to fail", 0.0, 1.0)

    @cached_property
    def _values(self) -> Array:
        return uncertainty_of(self._source).even_draws()

    def _expected(self, span: tuple[float, float]) -> float:
        return self.survivors * float(
            self._share(span).at(self._source.family, self._values).mean()
        )

    def _cdf(self, span: tuple[float, float], count: int) -> float:
        if span not in self._mixtures:
            # Given its mean, the count is nearly binomial, with a size that matches its variance.
            chances = self._chances(self._values[:: max(len(self._values) // 20, 1)], span).mean(0)
            units = self._survivors.removed[0]
            size = (chances @ units) ** 2 / max(chances**2 @ units, 1e-300)
            shares = uncertainty_of(self._source).likely_chances(self._share(span), self.method)
            means = self.survivors * shares
            self._mixtures[span] = np.array([means, np.clip(size, means, self.survivors)])
        mean, size = self._mixtures[span]
        with np.errstate(all="ignore"):
            each = np.where(
                count < size - 1e-9, betainc(size - count, count + 1, 1 - mean / size), 1
            )
        return float(each.mean())

    def _limits(self, span: tuple[float, float], level: float) -> tuple[int, int]:
        low, high = (
            bisect_left(range(self.survivors), share, key=lambda count: self._cdf(span, count))
            for share in ((1 - level) / 2, (1 + level) / 2)
        )
        return low, high


def forecast(
    source: Inference[float],
    horizon: float | Sequence[float] | Array,
    periods: int = 1,
    seed: Seed = None,
    *,
    until_age: float = np.inf,
    method: IntervalLike = CAREFUL,
    cost: float | None = None,
) -> Forecast:
    """Forecast how many of the survivors will fail in the time to come.

    The planned shipments of a warranty table enter service one period after another. Failed units
    are not replaced.

    Parameters
    ----------
    source : Fit or Posterior
        Its sample supplies the survivors and their ages.
    horizon : float or sequence of float
        How much longer each survivor runs, or the end of each period.
    periods : int, default 1
        The number of equal periods to cut a single horizon into.
    seed : int, optional
        It has no effect, as no random numbers are needed.
    until_age : float, default inf
        The age at which the warranty ends.
    method : str or IntervalMethod, default "corrected"
        The confidence limits that stand for a fit's uncertainty.
    cost : float, optional
        The cost of each failure.

    Returns
    -------
    Forecast

    Raises
    ------
    DataError
        If there are no survivors, or the data are right-truncated.
    NoEstimateError
        If a fit has no estimate.

    Examples
    --------
    >>> data = lt.Sample([112, 208, 305, 448, 900], [1, 1, 1, 1, 0], [0, 0, 0, 0, 60])
    >>> lt.forecast(lt.fit(data, "weibull"), horizon=500).interval()
    (0, 7)
    """
    use = view_of(source, "forecast", is_of_own_units=True)
    uncertainty = uncertainty_of(use)
    sample = use.sample
    count = as_count("periods", periods, 1, _MOST_PERIODS)
    ends = [as_number("horizon", end, 1e-300) for end in np.ravel(horizon).tolist()]
    if (
        not 0 < len(ends) <= _MOST_PERIODS
        or (np.diff(ends) <= 0).any()
        or min(len(ends), count) > 1
    ):
        raise SpecError("Give one horizon and the number of periods, or their increasing ends.")
    ends = ends if count == 1 else [ends[0] * (k + 1) / count for k in range(count)]
    rows = np.flatnonzero(sample.removed)
    if not rows.size:
        raise DataError("Every unit has failed, so there is nothing to forecast. Use lt.predict.")
    if sample.cutoff is not None:
        raise DataError("Right-truncated data do not list the survivors, so there is no forecast.")
    if not (uncertainty.has_member or sample.failures):
        raise NoEstimateError("With no failures a fit gives no forecast. Use a posterior.")
    uncertainty.draws("forecast")  # for its warning, if the values only stand in for a limit
    alive, waits = _by_shipment(with_rows(sample, rows, failed=0 * rows).merged())
    price = None if cost is None else as_number("cost", cost, 0)
    asked = interval_method(method, *dict.fromkeys([uncertainty.noun, "fit"]))
    if isinstance(method, str) and not isinstance(method, Default):
        method = asked.spec
    limit = as_time("until_age", until_age)
    result = Forecast(use, SampleBatch.of([alive]), tuple(ends), limit, method, price, waits)
    result._choice.warn()
    return result


def source_of(forecast: Forecast) -> Under[float]:
    return forecast._source


def _by_shipment(alive: Sample) -> tuple[Sample, Array]:
    """With a row for each planned shipment of a warranty table, and how long each row waits."""
    planned = alive.source.planned if alive.source else ()
    if alive.time[0] != 0 or sum(planned) != alive.removed[0]:
        return alive, np.zeros(len(alive.time))
    waits = np.flatnonzero(planned)
    rows = np.append(0 * waits, np.arange(1, len(alive.time)))
    units = np.append(np.array(planned)[waits], alive.removed[1:])
    return with_rows(alive, rows, 0 * rows, units), np.append(waits, 0 * alive.time[1:])
