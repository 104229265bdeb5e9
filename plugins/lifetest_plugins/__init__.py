"""The built-in components. They reach lifetest through its entry point, as any plugin does."""

import lifetest as lt
from lifetest_plugins.criteria import CRITERIA
from lifetest_plugins.datasets import DATASETS
from lifetest_plugins.distributions import DISTRIBUTIONS
from lifetest_plugins.distributions.printed import PRINTED
from lifetest_plugins.estimators import DISTANCES, ESTIMATORS
from lifetest_plugins.losses import LOSSES
from lifetest_plugins.models import MODELS, RELATIONS
from lifetest_plugins.priors import JOINT_PRIORS, PRIORS
from lifetest_plugins.samplers import APPROXIMATIONS, SAMPLERS
from lifetest_plugins.schemes import LATER_SCHEMES, SCHEMES

__all__: list[str] = []  # reach components by name, through lifetest


@lt.hookimpl
def lifetest_distributions() -> list[type[lt.Distribution]]:
    return DISTRIBUTIONS


@lt.hookimpl(specname="lifetest_distributions", trylast=True)
def lifetest_later_distributions() -> list[type[lt.Distribution]]:
    return PRINTED


@lt.hookimpl(trylast=True)
def lifetest_models() -> list[type[lt.Model]]:
    return MODELS


@lt.hookimpl(trylast=True)
def lifetest_relations() -> list[type[lt.Relation]]:
    return RELATIONS


@lt.hookimpl
def lifetest_schemes() -> list[type[lt.Scheme]]:
    return SCHEMES


@lt.hookimpl(specname="lifetest_schemes", trylast=True)
def lifetest_later_schemes() -> list[type[lt.Scheme]]:
    return LATER_SCHEMES


@lt.hookimpl
def lifetest_priors() -> list[type[lt.Prior]]:
    return PRIORS


@lt.hookimpl(specname="lifetest_priors", trylast=True)
def lifetest_later_priors() -> list[type[lt.Prior]]:
    return JOINT_PRIORS


@lt.hookimpl
def lifetest_losses() -> list[type[lt.Loss]]:
    return LOSSES


@lt.hookimpl
def lifetest_samplers() -> list[type[lt.Sampler]]:
    return SAMPLERS


@lt.hookimpl(specname="lifetest_samplers", trylast=True)
def lifetest_later_samplers() -> list[type[lt.Sampler]]:
    return APPROXIMATIONS


@lt.hookimpl
def lifetest_estimators() -> list[type[lt.Estimator]]:
    return ESTIMATORS


@lt.hookimpl(specname="lifetest_estimators", trylast=True)
def lifetest_later_estimators() -> list[type[lt.Estimator]]:
    return DISTANCES


@lt.hookimpl
def lifetest_criteria() -> list[type[lt.Criterion]]:
    return CRITERIA


@lt.hookimpl
def lifetest_datasets() -> list[type[lt.Dataset]]:
    return DATASETS
