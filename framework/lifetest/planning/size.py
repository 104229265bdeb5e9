"""How many units a wanted precision takes."""

import math
from collections.abc import Iterable

import attrs
import numpy as np
from scipy.special import ndtri

from lifetest.contracts.criterion import Design
from lifetest.errors import NoEstimateError, SpecError
from lifetest.families.distribution import Distribution
from lifetest.fitting.fit import Fit
from lifetest.planning.evaluate import planning_values
from lifetest.planning.expected import unit_information
from lifetest.quantities.parsing import as_quantity
from lifetest.quantities.quantity import QuantityLike, working_scale
from lifetest.results.documents import Result, percent
from lifetest.specs.settings import as_number, as_probability
from lifetest.table import Table

_FEW_FAILURES = 20


@attrs.frozen(repr=False)
class SampleSize(Result):
    """`failures` is the number expected, and `low` and `high` the interval that is expected."""

    quantity: str
    units: int
    failures: float
    value: float
    low: float
    high: float
    level: float

    def summary(self) -> Table:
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
    truth: Fit | Distribution | str,
    quantity: QuantityLike,
    factor: float,
    *,
    time: float | None = None,
    share: float | None = None,
    level: float = 0.95,
    known: Iterable[str] | str = (),
) -> SampleSize:
    """The units for an interval that reaches from the estimate over `factor` to it times `factor`.

    The test stops at `time`, or when a `share` has failed, or else when all have. For a probability
    the factor applies to −log S, which is about the chance of failing.
    """
    member, columns = planning_values(truth, known)
    if not as_number("factor", factor) > 1:
        raise SpecError(f"factor must be above 1, such as 1.2 for about ±20%, not {factor}.")
    if time is not None and share is not None:
        raise SpecError("Give the time at which the test stops or the share to fail, not both.")
    end = np.inf if time is None else as_number("time", time, 1e-300)
    end = end if share is None else float(member.ppf(as_number("share", share, 1e-300, 1)))
    wanted, level = as_quantity(quantity, type(member)), as_probability("level", level)
    inner, back, direction = working_scale(wanted)
    if not 0 < (value := float(inner(member))) < np.inf:
        raise SpecError(
            f"A factor needs a positive, finite quantity, and {wanted} is not one here."
        )
    with np.errstate(all="ignore"):
        information, chances = unit_information(member, columns, [end])
        design = Design(member, information[None], np.zeros(1), np.zeros(1), columns)
        reach = ndtri((1 + level) / 2) * math.sqrt(design.variance(inner)[0]) / value
    if not math.isfinite(reach):
        raise NoEstimateError("Such a test cannot estimate every parameter. Let it run longer.")
    units = max(math.ceil((reach / math.log(factor)) ** 2), len(columns))
    low, high = back(value * np.exp(np.array([-1, 1]) * reach / math.sqrt(units)))[::direction]
    expected = units * float(chances.sum())
    return SampleSize(wanted.name, units, expected, float(wanted(member)), low, high, level)
