"""The Kaplan–Meier estimate of survival."""

from __future__ import annotations

from typing import overload

import attrs
import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from lifetest.core.records.extras import MEANINGS
from lifetest.core.records.sample import Sample, as_sample, extras_of, notes_on, windows_in
from lifetest.core.specs.settings import as_probability
from lifetest.core.tables.table import Table, as_notes
from lifetest.errors import DataError, warn
from lifetest.inference.results.documents import Result, percent
from lifetest.numerics.arrays import Array


@attrs.frozen(eq=False, repr=False)
class KaplanMeier(Result):
    """The survival curve, estimated without a model.

    The band is pointwise, from Greenwood's variance on the log(−log) scale.

    Attributes
    ----------
    time, at_risk, failed : numpy.ndarray
        Each distinct time, with the units at risk and the failures there.
    survival, se, lower, upper : numpy.ndarray
        The estimate just after each time, its standard error and its band.
    """

    time: Array
    at_risk: Array
    failed: Array
    survival: Array
    lower: Array
    upper: Array
    level: float
    se: Array = attrs.field(default=None, kw_only=True)
    notes: tuple[str, ...] = attrs.field(default=(), kw_only=True, converter=as_notes)

    @overload
    def __call__(self, t: float) -> float: ...
    @overload
    def __call__(self, t: ArrayLike) -> Array: ...
    def __call__(self, t: ArrayLike) -> float | Array:
        """The estimate at any times; NaN after a test that ended with survivors."""
        value = np.append(1.0, self.survival)[np.searchsorted(self.time, t, side="right")]
        is_unknown = ~(np.asarray(t) <= self.time[-1]) & (value > 0)
        return np.where(is_unknown, np.nan, value)[()]

    @overload
    def standard_error(self, t: float) -> float: ...
    @overload
    def standard_error(self, t: ArrayLike) -> Array: ...
    def standard_error(self, t: ArrayLike) -> float | Array:
        """Greenwood's standard error of the estimate, at any times."""
        se = np.append(0.0, self.se)[np.searchsorted(self.time, t, side="right")]
        return (se + 0 * self(t))[()]  # NaN wherever the estimate is

    def summary(self) -> Table:
        """Tabulate the estimate at each time, with its limits."""
        names = ("time", "at_risk", "failed", "survival", "lower", "upper")
        columns = {name: getattr(self, name) for name in names}
        rows = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
        notes = [f"Pointwise {percent(self.level)} band.", *self.notes]
        return Table(rows, "Kaplan–Meier estimate", notes)

    def __repr__(self) -> str:
        return f"<KaplanMeier at {len(self.time)} times>"


def risk_table(sample: Sample) -> tuple[Array, Array, Array]:
    """Each distinct time, the units at risk just before it, and the failures there."""
    for name in set(windows_in(sample)) - {"entry"}:
        raise DataError(
            f"This estimate needs the number at risk at each failure, which {MEANINGS[name]} "
            "hides. Use lt.turnbull."
        )
    time, place = np.unique(sample.time, return_inverse=True)
    units = sample.failed + sample.removed
    failed, leaving = (np.bincount(place, c).astype(np.int64) for c in (sample.failed, units))
    at_risk = leaving[::-1].cumsum()[::-1]
    if (entry := extras_of(sample).get("entry")) is not None:
        # A unit is at risk after it enters, or at once if it fails as it enters.
        first = np.searchsorted(time, entry, side="right")
        waiting = np.bincount(np.minimum(first, place), sample.failed, len(time) + 1)
        waiting += np.bincount(first, sample.removed, len(time) + 1)
        at_risk = at_risk - waiting[::-1].cumsum()[::-1][1:].astype(np.int64)
    return time, at_risk, failed


def kaplan_meier(data: Sample | ArrayLike, level: float = 0.95) -> KaplanMeier:
    """Estimate the survival curve without a model (Kaplan and Meier, 1958).

    With late entry, the estimate is of survival beyond the earliest entry.

    Parameters
    ----------
    data : Sample or array_like
        The record of the test. Bare times are a complete sample.
    level : float, default 0.95
        The level of the intervals.

    Returns
    -------
    KaplanMeier
        Call it with times for the estimate there.

    Raises
    ------
    DataError
        If failures lie within intervals, or are right-truncated. Use `turnbull` then.

    Examples
    --------
    >>> lt.kaplan_meier(lt.Sample([1, 2, 3, 4], failed=[1, 0, 1, 1]))([1.5, 3.5])
    array([0.75 , 0.375])
    """
    sample = as_sample(data)
    level = as_probability("level", level)
    time, at_risk, failed = risk_table(sample)
    survival = np.cumprod(1 - failed / np.maximum(at_risk, 1))
    notes = []
    if sample.entry is not None and sample.entry.min() > 0:
        notes.append(f"It is conditional on surviving to {sample.entry.min():g}, the first entry.")
    if len(survival) > 1 and survival[-2] == 0:
        notes.append(
            f"Every unit at risk failed at {time[survival.argmin()]:g}, before others had entered, "
            "so the estimate is 0 from there on. Leave out the earliest ages, or fit a family."
        )
        warn(notes[-1])
    with np.errstate(all="ignore"):
        greenwood = np.cumsum(np.where(failed > 0, failed / at_risk / (at_risk - failed), 0.0))
        # Limits that are symmetric in log(−log S) are powers of S.
        power = np.exp(ndtri((1 + level) / 2) * np.sqrt(greenwood) / -np.log(survival))
        lower = survival**power
        upper = survival ** (1 / power)
        se = survival * np.sqrt(greenwood)
    notes += notes_on(sample)
    return KaplanMeier(time, at_risk, failed, survival, lower, upper, level, se=se, notes=notes)
