"""The contract of an estimator: a function of the parameters to be maximised."""

from __future__ import annotations

from typing import ClassVar, Protocol

from lifetest.core.composer import compose
from lifetest.core.families.distribution import Distribution
from lifetest.core.families.members import columns_for
from lifetest.core.formulas.support import support_of
from lifetest.core.records.batch import Records, SampleBatch
from lifetest.core.records.extras import MEANINGS
from lifetest.core.specs.component import Component
from lifetest.core.theory import Distance, Likelihood, Own, Theory
from lifetest.errors import SpecError
from lifetest.numerics.arrays import Array


class Estimator(Component):
    """The base class of estimators that maximise a function of the parameters.

    A fit maximises `objective`, which is the log-likelihood unless it is overridden.

    Standard errors come from the objective's curvature, so it must behave like a log-likelihood in
    large samples. One that measures a distance gives `distance_weights` instead.
    """

    __slots__ = ()
    kind = "estimator"

    handles: ClassVar[tuple[str, ...]] = ()
    """The optional columns that `objective` allows for, of "since", "entry", "cutoff", "cause"
    and "conditions". They are in `records.extras`. Otherwise such records are refused."""

    def objective(self, distribution: Distribution, records: Records) -> Array:
        """Evaluate what is to be maximised, for many samples and many members at once.

        Parameters
        ----------
        distribution : Distribution
            The members to try. Its parameters are arrays of the shape (samples, points, 1).
        records : Records
            The data, as arrays of the shape (samples, 1, rows).

        Returns
        -------
        numpy.ndarray
            Of the shape (samples, points).
        """
        return compose(distribution, records)

    def distance_weights(self, distribution: Distribution, records: Records) -> Array:
        """Each row's w, if near its top the objective is a multiple of −Σ w · (H(t) − E H)².

        Standard errors then come from a sandwich, and there are no profile intervals.
        """
        raise NotImplementedError

    def plotting_positions(self, records: Records) -> Array | None:
        """For a line that is fitted on probability paper, the share failed at each row.

        A fit then has an r², and its probability plot shows the failures at these positions.
        """
        return None


def has_positive_lives(distribution: Distribution) -> bool:
    """Tell whether no member of a distribution's family can fail before time 0.

    Parameters
    ----------
    distribution : Distribution
        Any member of the family.

    Returns
    -------
    bool
    """
    return support_of(type(distribution)).hull[0] >= 0


def theory_of(estimator: object) -> Theory:
    """How an estimator's or a method's errors are found, which follows from what it overrides."""
    if not isinstance(estimator, Estimator):
        return Own(estimator)
    if type(estimator).distance_weights is not Estimator.distance_weights:
        return Distance(estimator)
    if type(estimator).objective is not Estimator.objective:
        return Theory(estimator)
    return Likelihood(estimator)


class _HandlesColumns(Protocol):
    """An estimator, a method or a sampler."""

    @property
    def kind(self) -> str: ...
    @property
    def name(self) -> str: ...
    @property
    def handles(self) -> object: ...


def require_handled(
    component: _HandlesColumns, family: type[Distribution], samples: SampleBatch, instead: str
) -> None:
    """Refuse data with an optional column that a component does not list in its `handles`."""
    declared = component.handles if isinstance(component.handles, tuple | list) else ()
    columns = columns_for(family, samples, slice(None))
    needed = list(samples.windows)
    # A condition that is the same for every unit is held as one value, and needs no allowance.
    if any(column.values.ndim for name, column in columns.items() if name != "cause"):
        needed.append("conditions")
    if "cause" in columns:
        needed.append("cause")
    missing = [MEANINGS[name] for name in needed if name not in declared]
    if missing:
        raise SpecError(
            f"The {component.kind} {component.name} does not allow for {' or '.join(missing)}, "
            f"which these data have. Use {instead}."
        )
