"""The built-in estimators."""

import lifetest as lt
from lifetest_plugins.estimators import distances
from lifetest_plugins.estimators.mle import MaximumLikelihood
from lifetest_plugins.estimators.mps import MaximumProductSpacing

ESTIMATORS: list[type[lt.Estimator]] = [MaximumLikelihood, MaximumProductSpacing]
DISTANCES: list[type[lt.Estimator]] = [
    distances.LeastSquares,
    distances.WeightedLeastSquares,
    distances.CramerVonMises,
    distances.AndersonDarling,
    distances.RankRegression,
]
