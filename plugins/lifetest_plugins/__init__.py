"""The built-in components. They reach lifetest through its entry point, as any plugin does."""

import lifetest as lt
from lifetest_plugins.datasets import DATASETS
from lifetest_plugins.distributions import DISTRIBUTIONS
from lifetest_plugins.estimators import ESTIMATORS
from lifetest_plugins.schemes import SCHEMES

__all__: list[str] = []  # reach components by name, through lifetest


@lt.hookimpl
def lifetest_distributions() -> list[type[lt.Distribution]]:
    return DISTRIBUTIONS


@lt.hookimpl
def lifetest_schemes() -> list[type[lt.Scheme]]:
    return SCHEMES


@lt.hookimpl
def lifetest_estimators() -> list[type[lt.Estimator]]:
    return ESTIMATORS


@lt.hookimpl
def lifetest_datasets() -> list[type[lt.Dataset]]:
    return DATASETS
