"""The one shape of fits, bootstraps, posteriors, their batches, and views under conditions.

Each is an `Inference`. What only the framework may ask of one has a leading underscore, and other
files reach it through the functions at the end of this one.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Generic, TypeAlias, TypeVar

import numpy as np

from lifetest.core.families.distribution import Distribution, domains
from lifetest.core.models.cautions import cautions_on_use
from lifetest.core.quantities.named import hazard, survival
from lifetest.core.quantities.parsing import as_quantity, conditioned, read_quantity
from lifetest.core.quantities.quantity import Quantity, QuantityLike
from lifetest.core.records.batch import SampleBatch
from lifetest.core.records.sample import Sample
from lifetest.core.specs.settings import as_probability
from lifetest.core.tables.table import Table
from lifetest.errors import NoEstimateError, SpecError, one_of, warn
from lifetest.inference.results.choice import IntervalLike, about_limits, name_each_row
from lifetest.inference.results.documents import Result, document
from lifetest.inference.results.uncertainty import Joinable, Uncertainty
from lifetest.numerics.arrays import Array

SIDES = ("lower", "upper")

Value = TypeVar("Value")
"""A float, or for a batch an array with one for each sample."""
Quantities: TypeAlias = Iterable[QuantityLike] | QuantityLike
Times: TypeAlias = Iterable[float] | float


class Inference(Result, Generic[Value]):
    """A result that estimates any quantity of a family, with limits.

    Each kind gives `estimate`, `interval`, `bound` and `summary` further arguments of its own.
    """

    __slots__ = ()

    estimate: Callable[..., Value]
    interval: Callable[..., tuple[Value, Value]]
    bound: Callable[..., Value]

    @property
    def family(self) -> type[Distribution]:
        """The family, as a class."""
        raise NotImplementedError

    @property
    def problems(self) -> list[str]:
        """What is wrong with the result, in words; empty if nothing is."""
        raise NotImplementedError

    @property
    def _first_sample(self) -> Sample:
        """The data, or the first sample of a batch."""
        raise NotImplementedError

    @property
    def _uncertainty(self) -> Uncertainty | None:
        """What figures and forecasts work from. Only a single fit or posterior has it."""
        return None

    def _joinable(self) -> Joinable:
        """Its estimates, in a form that joins with another result's."""
        raise SpecError("This needs the results of single samples, not of a batch.")


class Batch(Inference[Array]):
    """Results for many samples, as arrays with a row for each."""

    __slots__ = ()

    @property
    def samples(self) -> SampleBatch:
        """The data."""
        raise NotImplementedError

    @property
    def status(self) -> Array:
        """Each sample's status."""
        raise NotImplementedError

    @property
    def problems(self) -> list[str]:
        """How many samples have each status other than the sound one."""
        statuses, counts = np.unique(self.status, return_counts=True)
        return [
            f"{count} of the samples: {status}."
            for status, count in zip(statuses, counts, strict=True)
            if status not in ("converged", "ok")
        ]

    def summary(
        self,
        quantities: Quantities = (),
        *,
        at: Times = (),
        level: float = 0.95,
        method: IntervalLike | None = None,
    ) -> Table:
        """How the estimates vary over the samples, and the medians of their limits."""
        listed = rows_for(self, quantities, at)
        rows = [_row_over_samples(self, quantity, level, method) for quantity in listed]
        names = [
            self._methods_of(quantity, method) if "median_lower" in row else ""
            for quantity, row in zip(listed, rows, strict=True)
        ]
        note = about_limits(level, name_each_row(rows, names), SIDES)
        return Table(rows, repr(self).strip("<>"), [note, *self.problems])

    def _methods_of(self, quantity: Quantity, method: IntervalLike | None) -> str:
        """The names of the methods that make a quantity's limits."""
        raise NotImplementedError

    def to_dict(self) -> dict[str, Any]:
        """A document of the family and the statuses."""
        return document("batch", distribution=self.family.name, status=self.status)

    def __str__(self) -> str:
        return repr(self)

    @property
    def _first_sample(self) -> Sample:
        return self.samples[0]


def _row_over_samples(
    batch: Batch, quantity: Quantity, level: float, method: IntervalLike | None
) -> dict[str, object]:
    """One quantity's row in the summary of a batch."""
    estimates = batch.estimate(quantity)
    columns = {"median": estimates}
    with contextlib.suppress(NoEstimateError):
        if method:
            low, high = batch.interval(quantity, level, method)
        else:
            low, high = batch.interval(quantity, level)
        columns |= {"median_lower": low, "median_upper": high}

    finite = estimates[np.isfinite(estimates)]
    row: dict[str, object] = {"quantity": quantity.name, "used": len(finite)}
    if len(finite) > 1:
        row["mean"] = finite.mean()
        row["sd"] = finite.std(ddof=1)
    for name, values in columns.items():
        known = values[~np.isnan(values)]  # a median can take infinite values, unlike a mean
        if known.size:
            row[name] = np.median(known)
    return row


def one_sided(interval: Callable[[float], tuple[Value, Value]], side: str, level: float) -> Value:
    """A bound, as one limit of the equal-tailed interval that `interval` gives for a level."""
    is_upper = one_of("side", side, SIDES) == "upper"
    level = as_probability("level", level)
    low, high = interval(max(abs(2 * level - 1), 1e-12))  # an interval's level must be above 0
    if level < 0.5:
        # A bound with less than even confidence is the other side's limit.
        low, high = high, low
    return high if is_upper else low


class AllRows(tuple[Quantity, ...]):
    """The rows of a summary in full, to which `rows_for` adds nothing."""


def one_or_many(quantities: Quantities) -> tuple[QuantityLike, ...]:
    """One quantity or several, as a tuple."""
    if isinstance(quantities, str) or callable(quantities):
        return (quantities,)
    return tuple(quantities)


def quantity_for(result: Inference[Value], value: QuantityLike) -> Quantity:
    """Read a quantity of a result's family, and warn if its conditions lie far from the test's."""
    if not isinstance(value, str):
        return as_quantity(value, result.family)
    plain, conditions = read_quantity(value, result.family)
    quantity = conditioned(plain, result.family, conditions)
    warn_of_use(result, conditions)
    return quantity


def cautions_for(result: Inference[Value], conditions: Mapping[str, object]) -> list[str]:
    """What is doubtful about using a result under some conditions."""
    if not conditions:
        return []
    return cautions_on_use(result.family, result._first_sample, conditions)


def warn_of_use(result: Inference[Value], conditions: Mapping[str, object]) -> None:
    """Give each of those cautions as a warning."""
    for caution in cautions_for(result, conditions):
        warn(caution)


def rows_for(result: Inference[Value], quantities: Quantities, at: Times) -> list[Quantity]:
    """The rows of a summary: the parameters, S(t) and h(t) at each time, and any others."""
    if isinstance(quantities, AllRows):
        return list(quantities)
    try:
        others = [quantity_for(result, quantity) for quantity in one_or_many(quantities)]
    except SpecError as error:
        if not isinstance(quantities, Mapping):
            raise
        # The user gave {label: quantity}, and a label was read as a quantity.
        advice = "List the quantities, and label them by the table's `renamed`."
        raise SpecError(f"{error} {advice}") from None
    leading: list[QuantityLike] = list(domains(result.family))
    for time in np.asarray(at).ravel().tolist():
        leading += [survival(time), hazard(time)]
    rows = [as_quantity(quantity, result.family) for quantity in leading]
    return rows + [quantity for quantity in others if not quantity.parameter]


def uncertainty_of(result: Inference[Value]) -> Uncertainty:
    """What figures and forecasts work from. Anything but a single fit or posterior is refused."""
    uncertainty = result._uncertainty
    if uncertainty is None:
        raise SpecError("This needs a fit or a posterior of one sample. A bootstrap has its .fit.")
    return uncertainty


def joinable_of(result: Inference[Value]) -> Joinable:
    """A result's estimates, in a form that joins with another's. A batch is refused."""
    return result._joinable()
