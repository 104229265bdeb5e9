"""The built-in estimators."""

import lifetest as lt
from lifetest_plugins.estimators.mle import MaximumLikelihood

ESTIMATORS: list[type[lt.Estimator]] = [MaximumLikelihood]
