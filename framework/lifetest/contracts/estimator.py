"""The contract of an estimator: a function of the parameters to be maximised."""

from __future__ import annotations

from typing import Any, ClassVar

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

    Maximises `objective`, which is the log-likelihood unless overridden.

    Standard errors come from the objective's curvature, so it must behave like a log-likelihood in
    large samples. One that measures a distance gives `distance_weights` instead.
    """

    __slots__ = ()
    kind = "estimator"

    handles: ClassVar[tuple[str, ...]] = ()
    """The optional columns that `objective` allows for, of "since", "entry", "cutoff", "cause"
    and "conditions". They are in `records.extras`. Otherwise such records are refused."""

    def objective(self, distribution: Distribution, records: Records) -> Array:
        """Values (samples, points) from parameters (samples, points, 1) and the records."""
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


def theory_of(estimator: Any) -> Theory:
    """An estimator's or a method's covariance and intervals, which follow from what it defines."""
    if not isinstance(estimator, Estimator):
        return Own(estimator)
    if type(estimator).distance_weights is not Estimator.distance_weights:
        return Distance(estimator)
    return (Likelihood if type(estimator).objective is Estimator.objective else Theory)(estimator)


def require_handled(
    component: Any, family: type[Distribution], samples: SampleBatch, instead: str
) -> None:
    declared = component.handles if isinstance(component.handles, tuple | list) else ()
    read = columns_for(family, samples, slice(None))
    differing = ["conditions"] * any(c.values.ndim for k, c in read.items() if k != "cause")
    found = [*samples.windows, *differing, *["cause"] * ("cause" in read)]
    if missing := [MEANINGS[name] for name in found if name not in declared]:
        raise SpecError(
            f"The {component.kind} {component.name} does not allow for {' or '.join(missing)}, "
            f"which these data have. Use {instead}."
        )
