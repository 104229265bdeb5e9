"""The contract of a figure by which a study scores a method."""

from __future__ import annotations

from typing import ClassVar, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from lifetest.core.specs.component import Component
from lifetest.errors import PluginError
from lifetest.numerics.arrays import Array

SCORED = ("estimates", "intervals", "p_values", "statuses")


class Metric(Component):
    """The base class of metrics, by which a study scores its methods.

    Give `terms`, one for each replication. The figure is their mean, and its Monte Carlo error is
    their standard deviation over the root of their number.

    Attributes
    ----------
    applies_to : {"estimates", "intervals", "p_values", "statuses"}, default "estimates"
        What `terms` is given.

    Examples
    --------
    >>> class TooHigh(lt.Metric):
    ...     name = "too_high"
    ...     def terms(self, estimates, truth):
    ...         return estimates > truth
    >>> study = lt.Study(
    ...     replications=500, truth="exponential(2)", schemes={"I": "complete(5)"},
    ...     methods={"ML": "mle"}, metrics=[TooHigh],
    ... )
    >>> study.run(workers=1).select(metric="too_high")[0]["value"] > 0.5
    True
    """

    __slots__ = ()
    kind = "metric"
    _required = ("terms",)

    applies_to: ClassVar[str] = "estimates"

    def terms(self, estimates: Array, truth: Array) -> ArrayLike:
        """Score each replication that has an answer.

        If you add the argument `level`, it is given the study's.

        Parameters
        ----------
        estimates : numpy.ndarray
            The finite estimates. By `applies_to`, they may instead be the lower and the upper
            limits, as two rows; the p-values of a test; or statuses, such as "ok" and "failed".
        truth : numpy.ndarray
            The true value in each of those replications. For p-values and statuses it is NaN.

        Returns
        -------
        array_like
            A number or a truth value for each replication. One whose term is NaN is left out.
        """
        raise NotImplementedError

    def from_mean(self, mean: float, mcse: float) -> tuple[float, float]:
        """Turn the terms' mean and its error into the figure and its error, as by a root."""
        return mean, mcse

    def deviations(self, terms: Array, truth: Array) -> Array:
        """Give the sizes by which to tell whether a few replications dominate the figure."""
        return np.abs(terms)

    def ideal_value(self, level: float) -> float | None:
        """Give the figure to aim at, if it can be missed on both sides. Heat maps centre on it."""
        return None

    @classmethod
    def _check_declaration(cls) -> None:
        super()._check_declaration()
        if isinstance(cls.applies_to, str):  # and not a field or a property
            require_scored(cls.name, cls.applies_to)


MetricLike: TypeAlias = Metric | type[Metric] | str


def require_scored(name: str, applies_to: object) -> None:
    """Refuse a metric of something that studies do not have."""
    if applies_to not in SCORED:
        raise PluginError(
            f"The metric {name} applies to {applies_to!r}. Write applies_to = "
            '"estimates", "intervals", "p_values" or "statuses".'
        )
