"""The contract of a statistic that tests a fit."""

from __future__ import annotations

from typing import ClassVar, TypeAlias

from lifetest.core.families.distribution import Distribution
from lifetest.core.records.batch import SampleBatch
from lifetest.core.records.sample import Sample
from lifetest.core.specs.component import Component, latest_defined
from lifetest.errors import PluginError
from lifetest.numerics.arrays import Array

TAILS = ("upper", "lower", "both")


class Statistic(Component):
    """The base class of statistics, by which a fit is tested.

    Give `value`. Its p-value comes from simulating the test and refitting.

    Attributes
    ----------
    tail : {"upper", "lower", "both"}, default "upper"
        Whether large values speak against the model, or small ones, or both.
    title : str, optional
        What a table calls the test, in place of its name.
    censoring_note : str, optional
        If it does not apply to censored data, a sentence that says so.

    Examples
    --------
    >>> class Variation(lt.Statistic):
    ...     name = "variation"
    ...     tail = "both"
    ...     def value(self, sample, life):
    ...         return np.std(life.cumulative_hazard(sample.failure_times))
    >>> fit = lt.fit(lt.dataset("guinea_pigs"), "exponential")
    >>> lt.goodness(fit, 99, seed=1, statistics=[Variation]).p_values
    {'variation': 0.02}
    """

    __slots__ = ()
    kind = "statistic"
    _required = ("value",)

    tail: ClassVar[str] = "upper"
    title: ClassVar[str] = ""
    censoring_note: ClassVar[str] = ""

    def value(self, sample: Sample, life: Distribution) -> float | Array:
        """Compute the statistic of one sample.

        Parameters
        ----------
        sample : Sample
            The record. If life depends on conditions, its times are the residuals H(t).
        life : Distribution
            The member that was fitted to it. For residuals, it is the standard exponential.

        Returns
        -------
        float
            It is NaN where the statistic does not apply.
        """
        raise NotImplementedError

    def batch_values(self, samples: SampleBatch, lives: Distribution) -> Array:
        """Compute `value` for many samples at once. This is optional, and only for speed.

        Parameters
        ----------
        samples : SampleBatch
            The records.
        lives : Distribution
            Each parameter has the shape (samples, 1), and so broadcasts against `samples.time`.

        Returns
        -------
        numpy.ndarray
            One number for each sample.
        """
        raise NotImplementedError

    @classmethod
    def _check_declaration(cls) -> None:
        super()._check_declaration()
        if isinstance(cls.tail, str):  # and not a field or a property
            require_tail(cls.name, cls.tail)


StatisticLike: TypeAlias = Statistic | type[Statistic] | str


def require_tail(name: str, tail: object) -> None:
    """Refuse a tail that is none of the three."""
    if tail not in TAILS:
        raise PluginError(
            f'The statistic {name} has the tail {tail!r}. Write tail = "upper", "lower" or "both".'
        )


def is_batched(statistic: Statistic) -> bool:
    """Say whether it has a `batch_values`, and no subclass has replaced `value` since."""
    return latest_defined(type(statistic), ("batch_values", "value"), Statistic) == "batch_values"
