"""A constant failure rate from the total time on test and the failures (Epstein, 1960)."""

from __future__ import annotations

import math

import attrs
from scipy.special import gammaincinv

from lifetest.core.specs.settings import as_count, as_number, as_probability
from lifetest.core.tables.table import Table
from lifetest.errors import SpecError, one_of
from lifetest.inference.results.documents import Result, percent
from lifetest.inference.results.protocol import SIDES

_QUANTITIES = ("MTBF", "FIT", "rate")


@attrs.frozen
class ConstantRate(Result):
    """χ² limits on the "MTBF", the "FIT" and the "rate". `mtbf` makes one."""

    total_time: float
    failures: int
    acceleration: float
    stopped_at: str

    def estimate(self, quantity: str = "MTBF") -> float:
        """Return the maximum likelihood estimate, at the conditions of use."""
        return self._as(quantity, self.failures)

    def bound(self, quantity: str, side: str, level: float = 0.95) -> float:
        """Return a one-sided limit: `side` is "lower" or "upper"."""
        level = as_probability("level", level)
        is_upper = one_of("side", side, SIDES) == "upper"
        is_mtbf = one_of("quantity", quantity, _QUANTITIES) == "MTBF"
        # gammaincinv(r, p) is half the p quantile of χ² with 2r degrees of freedom.
        if is_upper != is_mtbf:  # the cautious limit: a low MTBF, or a high rate
            count = self.failures + 1 if self.stopped_at == "time" else self.failures
            return self._as(quantity, gammaincinv(count, level))
        return self._as(quantity, gammaincinv(self.failures, 1 - level) if self.failures else 0)

    def interval(self, quantity: str = "MTBF", level: float = 0.95) -> tuple[float, float]:
        """Return the two-sided limits."""
        each = (1 + as_probability("level", level)) / 2
        return self.bound(quantity, "lower", each), self.bound(quantity, "upper", each)

    def summary(self, *, level: float = 0.95, one_sided: bool = False) -> Table:
        """Tabulate all three. If `one_sided`, each has only its cautious limit."""
        rows = []
        for name in _QUANTITIES:
            row = {"quantity": name, "estimate": self.estimate(name) if self.failures else None}
            limits: dict[str, float | None] = dict(
                zip(SIDES, self.interval(name, level), strict=True)
            )
            if one_sided:
                side = "lower" if name == "MTBF" else "upper"
                limits = dict.fromkeys(SIDES) | {side: self.bound(name, side, level)}
            rows.append(row | limits)
        title = "A constant failure rate\n"
        title += f"{self.failures} failed in a total time of {self.total_time:g}"
        if self.acceleration != 1:
            title += f", with an acceleration factor of {self.acceleration:g}"
        degrees = 2 * self.failures + 2 * (self.stopped_at == "time")
        notes = [
            f"{percent(level)} χ² {'one-sided bounds' if one_sided else 'intervals'}. The test "
            f"stopped at a {self.stopped_at}, so the lower limit of the MTBF has {degrees} degrees "
            "of freedom. FIT is failures in 1e9 units of time."
        ]
        return Table(rows, title, notes)

    def _as(self, quantity: str, failures: float) -> float:
        rate = float(failures) / (self.total_time * self.acceleration)
        values = {"MTBF": 1 / rate if rate else math.inf, "FIT": 1e9 * rate, "rate": rate}
        return values[one_of("quantity", quantity, _QUANTITIES)]


def mtbf(
    total_time: float, failures: int, *, acceleration: float = 1, stopped_at: str = "time"
) -> ConstantRate:
    """Find χ² limits on the MTBF and the FIT, from a test's totals.

    Parameters
    ----------
    total_time : float
        The time on test, summed over all the units.
    failures : int
    acceleration : float
        How many units of time in use one unit of time on test is worth.
    stopped_at : {"time", "failure"}
        A test that stopped at a set time has 2r + 2 degrees of freedom for its cautious limit, and
        one that stopped at a failure has 2r.

    Returns
    -------
    ConstantRate

    Raises
    ------
    SpecError
        If a number is out of range.

    Examples
    --------
    >>> round(lt.mtbf(77 * 1000, 0, acceleration=78).bound("FIT", "upper", 0.6))
    153
    """
    count = as_count("failures", failures, 0)
    stop = one_of("stop", stopped_at, ("time", "failure"))
    if stop == "failure" and not count:
        raise SpecError("A test with no failures cannot have stopped at one.")
    total = as_number("total_time", total_time, 1e-300)
    return ConstantRate(total, count, as_number("acceleration", acceleration, 1e-300), stop)
