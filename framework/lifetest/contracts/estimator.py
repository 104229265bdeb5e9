"""The contract of an estimator: a function of the parameters to be maximised."""

from lifetest.contracts.distribution import Distribution
from lifetest.contracts.likelihood import compose
from lifetest.numerics.arrays import Array
from lifetest.records.batch import Records
from lifetest.specs.component import Component


class Estimator(Component):
    """Maximises `objective`, which is the log-likelihood unless overridden.

    Standard errors come from the objective's curvature, so it must behave like a log-likelihood
    in large samples.
    """

    __slots__ = ()
    kind = "estimator"

    def objective(self, distribution: Distribution, records: Records) -> Array:
        """Values (samples, points) from parameters (samples, points, 1) and the records."""
        return compose(distribution, records)


def is_likelihood(estimator: Estimator) -> bool:
    return type(estimator).objective is Estimator.objective
