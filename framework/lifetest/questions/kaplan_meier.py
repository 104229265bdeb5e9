"""The Kaplan–Meier estimate of survival."""

from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from lifetest.numerics.arrays import Array
from lifetest.records.sample import Sample, as_sample
from lifetest.results import Result, document, percent
from lifetest.specs.settings import as_probability
from lifetest.table import Table


def product_limit(failed: Array, units: Array) -> tuple[Array, Array]:
    """The number at risk before each row, and the estimate after it, along the last axis."""
    at_risk = np.flip(np.flip(units, -1).cumsum(axis=-1), -1)
    return at_risk, np.cumprod(1 - failed / np.maximum(at_risk, 1), axis=-1)


@attrs.frozen(eq=False, repr=False)
class KaplanMeier(Result):
    """The estimate just after each distinct time, with a pointwise band.

    The band is Greenwood's on the log(−log) scale. It is NaN where the estimate is 0.
    """

    time: Array
    at_risk: Array
    failed: Array
    survival: Array
    lower: Array
    upper: Array
    level: float

    def __call__(self, t: ArrayLike) -> Any:
        """The estimate at any times; NaN after a test that ended with survivors."""
        value = np.append(1.0, self.survival)[np.searchsorted(self.time, t, side="right")]
        return np.where(~(np.asarray(t) <= self.time[-1]) & (value > 0), np.nan, value)[()]

    def summary(self) -> Table:
        columns = {k: v for k, v in attrs.asdict(self, recurse=False).items() if k != "level"}
        rows = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
        return Table(rows, "Kaplan–Meier estimate", [f"Pointwise {percent(self.level)} band."])

    def to_dict(self) -> dict[str, Any]:
        return document("kaplan_meier", **attrs.asdict(self, recurse=False))

    def __repr__(self) -> str:
        return f"<KaplanMeier at {len(self.time)} times>"


def kaplan_meier(data: Sample, level: float = 0.95) -> KaplanMeier:
    record, level = as_sample(data).merged(), as_probability("level", level)
    at_risk, survival = product_limit(record.failed, record.failed + record.removed)
    with np.errstate(all="ignore"):
        greenwood = np.cumsum(record.failed / at_risk / (at_risk - record.failed))
        power = np.exp(ndtri((1 + level) / 2) * np.sqrt(greenwood) / -np.log(survival))
        band = survival**power, survival ** (1 / power)
    return KaplanMeier(record.time, at_risk, record.failed, survival, *band, level)
