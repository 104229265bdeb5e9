"""The Aalen–Johansen estimate of each cause's cumulative incidence."""

from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from lifetest.errors import DataError
from lifetest.models.contexts import known_cause
from lifetest.numerics.arrays import Array
from lifetest.questions.kaplan_meier import kaplan_meier
from lifetest.records.extras import MASKED
from lifetest.records.sample import Sample, as_sample
from lifetest.results.documents import Result
from lifetest.table import Table, as_notes


@attrs.frozen(eq=False, repr=False)
class AalenJohansen(Result):
    """For each cause, the share failed of it by each `time`, and that share's standard error."""

    time: Array
    incidence: dict[str, Array]
    se: dict[str, Array]
    survival: Array
    notes: tuple[str, ...] = attrs.field(default=(), converter=as_notes)

    def __call__(self, t: ArrayLike, cause: Any) -> Any:
        """The estimate at any times; NaN after a test that ended with survivors."""
        shares = np.append(0.0, self.incidence[known_cause(cause, tuple(self.incidence))])
        is_unknown = ~(np.asarray(t) <= self.time[-1]) & (self.survival[-1] > 0)
        return np.where(is_unknown, np.nan, shares[np.searchsorted(self.time, t, "right")])[()]

    def summary(self) -> Table:
        rows = [
            {"cause": cause, "time": self.time[i], "incidence": shares[i], "se": self.se[cause][i]}
            for cause, shares in self.incidence.items()
            for i in np.flatnonzero(np.diff(shares, prepend=0))
        ]
        return Table(rows, "Aalen–Johansen estimate", self.notes)

    def __repr__(self) -> str:
        return f"<AalenJohansen of {', '.join(self.incidence)}>"


def aalen_johansen(data: Sample) -> AalenJohansen:
    """It allows for late entry. Masked failures count as a cause of their own, "?"."""
    sample = as_sample(data)
    if sample.cause is None:
        raise DataError("The data have no causes. Give cause=, or use lt.kaplan_meier.")
    km, incidence, se = kaplan_meier(sample), {}, {}
    before, at_risk = np.append(1, km.survival[:-1]), np.maximum(km.at_risk, 1) * 1.0
    greenwood = km.failed / at_risk / np.maximum(at_risk - km.failed, 1)
    place = np.searchsorted(km.time, sample.time)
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
    masked = ["Masked failures are listed apart, so the other shares are too low."]
    return AalenJohansen(
        km.time, incidence, se, km.survival, [*masked * (MASKED in incidence), *km.notes]
    )
