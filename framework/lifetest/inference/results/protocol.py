"""The one shape of fits, bootstraps, posteriors, their batches, and views under conditions."""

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
from lifetest.core.records.sample import Sample
from lifetest.core.specs.settings import as_probability
from lifetest.core.tables.table import Table
from lifetest.errors import NoEstimateError, SpecError, one_of, warn
from lifetest.inference.results.documents import Result, document, percent
from lifetest.inference.results.uncertainty import Joinable, Uncertainty
from lifetest.numerics.arrays import Array

SIDES = ("lower", "upper")

Value = TypeVar("Value")
"""A float, or for a batch an array with one for each sample."""
Quantities: TypeAlias = Iterable[QuantityLike] | QuantityLike
Times: TypeAlias = Iterable[float] | float


class Inference(Result, Generic[Value]):
    """Each kind gives `estimate`, `interval`, `bound` and `summary` arguments of its own."""

    __slots__ = ()

    estimate: Callable[..., Value]
    interval: Callable[..., tuple[Value, Value]]
    bound: Callable[..., Value]

    @property
    def family(self) -> type[Distribution]:
        raise NotImplementedError

    @property
    def problems(self) -> list[str]:
        """What is wrong with the result, in words; empty if nothing is."""
        raise NotImplementedError

    @property
    def _first_sample(self) -> Sample:
        raise NotImplementedError

    @property
    def _uncertainty(self) -> Uncertainty | None:
        return None

    def _joinable(self) -> Joinable:
        raise SpecError("This needs the results of single samples, not of a batch.")


class Batch(Inference[Array]):
    """Results for many samples, as arrays with a row for each."""

    __slots__ = ()

    samples: Any
    status: Any

    @property
    def problems(self) -> list[str]:
        """How many samples have each status other than the sound one."""
        counts = zip(*np.unique(self.status, return_counts=True), strict=True)
        return [f"{n} of the samples: {s}." for s, n in counts if s not in ("converged", "ok")]

    def summary(
        self,
        quantities: Quantities = (),
        *,
        at: Times = (),
        level: float = 0.95,
        method: str | None = None,
    ) -> Table:
        """How the estimates vary over the samples, and the medians of their limits."""
        rows = []
        for quantity in rows_for(self, quantities, at):
            found = {"median": self.estimate(quantity)}
            with contextlib.suppress(NoEstimateError):
                limits = self.interval(quantity, level, *[method] * bool(method))
                found |= {"median_lower": limits[0], "median_upper": limits[1]}
            finite = found["median"][np.isfinite(found["median"])]
            row = {"quantity": quantity.name, "used": len(finite)}
            row |= {"mean": finite.mean(), "sd": finite.std(ddof=1)} if len(finite) > 1 else {}
            known = {name: values[~np.isnan(values)] for name, values in found.items()}
            rows.append(row | {name: np.median(v) for name, v in known.items() if v.size})
        return Table(rows, repr(self).strip("<>"), [f"{percent(level)} intervals.", *self.problems])

    def to_dict(self) -> dict[str, Any]:
        return document("batch", distribution=self.family.name, status=self.status)

    def __str__(self) -> str:
        return repr(self)

    @property
    def _first_sample(self) -> Sample:
        return self.samples[0]


def one_sided(interval: Callable[[float], tuple[Value, Value]], side: str, level: float) -> Value:
    """A bound, as one limit of an equal-tailed interval."""
    is_upper, level = one_of("side", side, SIDES) == "upper", as_probability("level", level)
    # A bound with less than even confidence is the other side's limit.
    return interval(max(abs(2 * level - 1), 1e-12))[is_upper == (level >= 0.5)]


class AllRows(tuple[Quantity, ...]):
    """The rows of a summary, in full."""


def one_or_many(quantities: Quantities) -> tuple[QuantityLike, ...]:
    if isinstance(quantities, str) or callable(quantities):
        return (quantities,)
    return tuple(quantities)


def quantity_for(result: Inference[Any], value: QuantityLike) -> Quantity:
    """With a warning if a spec names conditions far outside those of the test."""
    if not isinstance(value, str):
        return as_quantity(value, result.family)
    quantity, conditions = read_quantity(value, result.family)
    found = conditioned(quantity, result.family, conditions)
    warn_of_use(result, conditions)
    return found


def cautions_for(result: Inference[Any], conditions: Mapping[str, Any]) -> list[str]:
    return cautions_on_use(result.family, result._first_sample, conditions) if conditions else []


def warn_of_use(result: Inference[Any], conditions: Mapping[str, Any]) -> None:
    for caution in cautions_for(result, conditions):
        warn(caution)


def rows_for(result: Inference[Any], quantities: Quantities, at: Times) -> list[Quantity]:
    """The rows of a summary: the parameters, S(t) and h(t) at each time, and any others."""
    if isinstance(quantities, AllRows):
        return list(quantities)
    try:
        extra = [quantity_for(result, quantity) for quantity in one_or_many(quantities)]
    except SpecError as error:
        if not isinstance(quantities, Mapping):
            raise
        advice = "List the quantities, and label them by the table's `renamed`."
        raise SpecError(f"{error} {advice}") from None
    times = np.ravel(at).tolist()  # type: ignore[arg-type]
    wanted: list[QuantityLike] = [*domains(result.family)]
    wanted += [make(time) for time in times for make in (survival, hazard)]
    first = [as_quantity(quantity, result.family) for quantity in wanted]
    return first + [quantity for quantity in extra if not quantity.parameter]


def uncertainty_of(result: Inference[Any]) -> Uncertainty:
    if (uncertainty := result._uncertainty) is None:
        raise SpecError("This needs a fit or a posterior of one sample. A bootstrap has its .fit.")
    return uncertainty


def joinable_of(result: Inference[Any]) -> Joinable:
    return result._joinable()
