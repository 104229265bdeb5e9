"""How many units a wanted precision takes."""

from __future__ import annotations

import math
from collections.abc import Iterable

import attrs
import numpy as np
from scipy.special import ndtri

from lifetest.analysis.planning.evaluate import Truth, planning_values
from lifetest.analysis.planning.expected import unit_information
from lifetest.contracts.criterion import Design
from lifetest.core.quantities.parsing import as_quantity
from lifetest.core.quantities.quantity import QuantityLike, working_scale
from lifetest.core.specs.settings import as_number, as_probability
from lifetest.core.tables.table import Table
from lifetest.errors import NoEstimateError, SpecError
from lifetest.inference.results.documents import Result, percent

_FEW_FAILURES = 20


@attrs.frozen(repr=False)
class SampleSize(Result):
    """The size of test that `sample_size` found.

    Attributes
    ----------
    units, failures : int and float
        The units to test, and the failures to expect.
    value, low, high : float
        The quantity's planning value, and the interval to expect.
    """

    quantity: str
    units: int
    failures: float
    value: float
    low: float
    high: float
    level: float

    def summary(self) -> Table:
        """Tabulate the plan."""
        row = {k: v for k, v in attrs.asdict(self).items() if k != "level"}
        notes = [f"The {percent(self.level)} interval to expect, if the planning values are right."]
        if self.failures < _FEW_FAILURES:
            notes.append(
                "With so few failures it is a rough guide, and the interval will be wider."
            )
        return Table([row], "Sample size", notes, digits=4)

    def __repr__(self) -> str:
        return f"<SampleSize of {self.units} units>"


def sample_size(
    truth: Truth,
    quantity: QuantityLike,
    factor: float,
    *,
    time: float | None = None,
    share: float | None = None,
    level: float = 0.95,
    known: Iterable[str] | str = (),
) -> SampleSize:
    """Find the number of units that gives a wanted precision.

    Parameters
    ----------
    truth : Distribution, str or Fit
        The planning values.
    quantity : str, Quantity or callable
        A parameter's name, a spec such as "B10" or "survival(500)", or a function of a
        distribution.
    factor : float
        The interval is to reach from the estimate over this to the estimate times this. For a
        probability it applies to −log S, which is about the chance of failing.
    time, share : float, optional
        The test stops at this time, or when this share has failed. By default all units fail.
    level : float, default 0.95
        The level of the intervals.
    known : str or iterable of str, optional
        Parameters that need no estimate.

    Returns
    -------
    SampleSize

    Examples
    --------
    >>> lt.sample_size("weibull(2, 1000)", "B10", 1.3, time=800).units
    99
    """
    member, columns = planning_values(truth, known)
    if not as_number("factor", factor) > 1:
        raise SpecError(f"factor must be above 1, such as 1.2 for about ±20%, not {factor}.")
    if time is not None and share is not None:
        raise SpecError("Give the time at which the test stops or the share to fail, not both.")
    end = np.inf if time is None else as_number("time", time, 1e-300)
    end = end if share is None else float(member.ppf(as_number("share", share, 1e-300, 1)))
    target = as_quantity(quantity, type(member))
    level = as_probability("level", level)
    inner, back, direction = working_scale(target)
    value = float(inner(member))
    if not 0 < value < np.inf:
        raise SpecError(
            f"A factor needs a positive, finite quantity, and {target} is not one here."
        )
    with np.errstate(all="ignore"):
        information, chances = unit_information(member, columns, [end])
        design = Design(member, information[None], np.zeros(1), np.zeros(1), columns)
        # Half the width of the interval on the log scale, for one unit. It falls as 1/√n.
        reach = ndtri((1 + level) / 2) * math.sqrt(design.variance(inner)[0]) / value
    if not math.isfinite(reach):
        raise NoEstimateError("Such a test cannot estimate every parameter. Let it run longer.")
    units = max(math.ceil((reach / math.log(factor)) ** 2), len(columns))
    low, high = back(value * np.exp(np.array([-1, 1]) * reach / math.sqrt(units)))[::direction]
    expected = units * float(chances.sum())
    return SampleSize(target.name, units, expected, float(target(member)), low, high, level)
