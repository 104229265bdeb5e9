"""The contract of a prior, which may depend on the sample."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, TypeVar

import attrs
import numpy as np

from lifetest.core.records.batch import SampleBatch
from lifetest.core.specs.component import Component, arguments
from lifetest.core.specs.settings import as_number, checked, overridable
from lifetest.core.specs.spec import split_at_commas
from lifetest.errors import DataError, PluginError, SpecError, suggestion
from lifetest.numerics.arrays import Array


def _mean_failure(samples: SampleBatch) -> Array:
    return np.vecdot(samples.failed, samples.time) / samples.failures


STATISTICS: dict[str, Callable[[SampleBatch], Array]] = {
    "first_failure": lambda samples: samples.first_failure,
    "mean_failure": _mean_failure,
    "inverse_mean_failure": lambda samples: 1 / _mean_failure(samples),
    "mean_life": lambda samples: samples.mean_life,
    "inverse_mean_life": lambda samples: 1 / samples.mean_life,
}
"""What a hyperparameter may name in place of a number."""

TRUTH = "truth"
"""In a study, a hyperparameter with this name is the parameter's true value."""


def hyperparameter(default: Any = attrs.NOTHING, *, low: float = -math.inf) -> Any:
    """Declare a prior's field for a number, or for the name of a statistic of the sample.

    For E-Bayes, it may also hold a prior of its own.

    Parameters
    ----------
    default : float, optional
        The value if none is given.
    low : float, default -inf
        The least value allowed.

    Returns
    -------
    field
    """

    def convert(name: str, value: object) -> float | str | Prior:
        is_spec = isinstance(value, str) and "(" in value
        if is_spec or isinstance(value, Prior):
            return _as_hyperprior(name, Prior.of(value), low)
        if isinstance(value, str):
            return _as_statistic(name, value)
        return as_number(name, value, low)

    return checked(convert, default, hyperparameter=True)


def _as_hyperprior(name: str, prior: Prior, low: float) -> Prior:
    # A strictly positive hyperparameter has a tiny `low`, yet its prior may start at 0.
    if prior.support[0] < min(low, 0) or prior.named_statistics:
        raise SpecError(f"the prior on {name} must be in numbers, none below {low:g}.")
    return prior


def _as_statistic(name: str, word: str) -> str:
    if word not in (*STATISTICS, TRUTH):
        raise SpecError(
            f"{name} must be a number or a statistic of the sample, not {word!r}. "
            f"{suggestion(word, STATISTICS)}"
        )
    return word


class Prior(Component):
    """A density for one parameter. Give `logpdf`, and `support` unless it is the whole line.

    When the framework calls a prior, each hyperparameter is a number or a column with one row
    per sample, so formulas must broadcast.
    """

    __slots__ = ()
    kind = "prior"
    _required = ("logpdf",)

    def logpdf(self, x: Array) -> Array:
        """The log-density inside the support, up to a constant."""
        raise NotImplementedError

    # These pairs hold numbers to a user and columns to a batch, and no narrower type suits both.
    @overridable
    def support(self) -> tuple[Any, Any]:
        """The lowest and the highest value that have any density."""
        return -math.inf, math.inf

    @overridable
    def gamma_form(self) -> tuple[Any, Any] | None:
        """(shape, rate) if this is a gamma density, which makes exact steps possible."""
        return None

    @property
    def named_statistics(self) -> dict[str, str]:
        """The statistics of the sample that stand in for any of its hyperparameters."""
        values = _hyperparameters(self)
        return {name: value for name, value in values.items() if isinstance(value, str)}


class JointPrior(Prior):
    """A density for `size` parameters, each within `support`. Give `joint_logpdf`.

    Its key among the priors names them in order, as in {"shape, scale": prior}.
    """

    __slots__ = ()

    size: ClassVar[int] = 2

    def joint_logpdf(self, *values: Array) -> Array:
        """The log-density, up to a constant, from an array for each parameter."""
        raise NotImplementedError

    def logpdf(self, x: Array) -> Array:
        raise SpecError(f"{self} is a joint prior, so no one parameter has a density. Use mh.")

    @classmethod
    def _check_declaration(cls) -> None:
        if cls.joint_logpdf is JointPrior.joint_logpdf:
            raise PluginError(f"{cls.__name__} is a joint prior, so it must define joint_logpdf.")


AnyPrior = TypeVar("AnyPrior", bound=Prior)


def names_in(key: str) -> list[str]:
    """The parameters or quantities that a key of the priors names, such as "shape, scale"."""
    return split_at_commas(key)


def _hyperparameters(prior: Prior) -> dict[str, object]:
    """The values of the fields that `hyperparameter` declared."""
    fields = [field for field in arguments(type(prior)) if "hyperparameter" in field.metadata]
    return {field.name: getattr(prior, field.name) for field in fields}


def hyperpriors_of(prior: Prior) -> dict[str, Prior]:
    """The hyperparameters that have priors of their own."""
    values = _hyperparameters(prior)
    return {name: value for name, value in values.items() if isinstance(value, Prior)}


def with_fields(prior: AnyPrior, values: Mapping[str, object]) -> AnyPrior:
    """A copy with some fields set to any values. It skips the checks, which refuse columns."""
    if not values:
        return prior
    copy = object.__new__(type(prior))
    for field in attrs.fields(type(prior)):  # type: ignore[arg-type]
        value = values.get(field.name, getattr(prior, field.name))
        object.__setattr__(copy, field.name, value)
    return copy


def with_statistics(prior: Prior, samples: SampleBatch) -> Prior:
    """The prior, with each named statistic replaced by a column of its values."""
    columns = {}
    for name, statistic in prior.named_statistics.items():
        if statistic == TRUTH:
            raise SpecError(f"{prior} refers to the truth, which is known only in a study.")
        with np.errstate(all="ignore"):
            column = STATISTICS[statistic](samples.imputed)[:, None]
        # In a batch, one sample without the statistic must not stop the others.
        if len(samples) == 1 and not np.isfinite(column).all():
            raise DataError(
                f"The prior {prior} needs {statistic}, which this sample does not have."
            )
        columns[name] = column
    return with_fields(prior, columns)


def per_sample(prior: Prior) -> dict[str, Array]:
    """The fields that hold a column, with a value for each sample."""
    columns = {}
    for field in arguments(type(prior)):
        value = getattr(prior, field.name)
        if isinstance(value, np.ndarray) and value.ndim == 2:
            columns[field.name] = value
    return columns


def for_rows(prior: AnyPrior, rows: Array | slice) -> AnyPrior:
    """The prior of some of a batch's samples."""
    return with_fields(prior, {name: column[rows] for name, column in per_sample(prior).items()})
