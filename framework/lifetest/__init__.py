"""Inference from censored life tests, for any distribution under any censoring scheme."""

import importlib as _importlib
from types import ModuleType as _Module

from lifetest import registry as _registry
from lifetest.bayes.batch import PosteriorBatch, posterior_many
from lifetest.bayes.posterior import Posterior, posterior
from lifetest.contracts.course import Moment
from lifetest.contracts.criterion import Criterion, Design
from lifetest.contracts.dataset import Dataset
from lifetest.contracts.distribution import Distribution
from lifetest.contracts.estimator import Estimator
from lifetest.contracts.likelihood.composer import hazards_at, log_likelihood
from lifetest.contracts.loss import Loss
from lifetest.contracts.prior import Prior, hyperparameter
from lifetest.contracts.quantity import Quantity, hazard, quantile, survival
from lifetest.contracts.sampler import Draws, Marginal, Sampler
from lifetest.contracts.scheme import Scheme
from lifetest.contracts.scipy_families import scipy_family
from lifetest.contracts.target import Target
from lifetest.errors import (
    DataError,
    LifetestError,
    LifetestWarning,
    NoEstimateError,
    NoMaximumWarning,
    PluginError,
    PluginWarning,
    PosteriorWarning,
    SpecError,
)
from lifetest.fitting.batch import FitBatch, fit_many
from lifetest.fitting.fit import Fit, fit
from lifetest.hookspecs import hookimpl
from lifetest.io.convert import (
    from_lifelines,
    from_pandas,
    from_scipy,
    from_surpyval,
    to_lifelines,
    to_pandas,
    to_scipy,
    to_surpyval,
)
from lifetest.io.read import read
from lifetest.numerics.arrays import Array
from lifetest.planning.evaluate import PlanValue, evaluate_plan, information
from lifetest.planning.search import OptimalPlan, optimal_plan
from lifetest.questions.compare import compare
from lifetest.questions.goodness import Goodness, goodness
from lifetest.questions.kaplan_meier import KaplanMeier, kaplan_meier
from lifetest.questions.prediction import Prediction, predict, predict_withdrawn
from lifetest.questions.stress_strength import StressStrength, stress_strength
from lifetest.questions.turnbull import Turnbull, turnbull
from lifetest.records.batch import Records, SampleBatch
from lifetest.records.profiles import ramp, steps
from lifetest.records.sample import Sample
from lifetest.registry import (
    components,
    criterion,
    dataset,
    distribution,
    loss,
    plugins,
    prior,
    register,
    sampler,
    scheme,
)
from lifetest.resampling.bootstrap import Bootstrap, bootstrap
from lifetest.specs import lookup as _lookup
from lifetest.specs.parameters import bounded, positive, real, threshold
from lifetest.specs.settings import count, instant, instants, number, removals
from lifetest.storage import load, save
from lifetest.study.results import StudyResults
from lifetest.study.study import Study
from lifetest.table import Table

__version__ = "0.1.0"

# Lower floors take components by name, and only the registry above them knows the names.
_lookup.find_with(_registry.look_up)

__all__ = [
    "Array",
    "Bootstrap",
    "Criterion",
    "DataError",
    "Dataset",
    "Design",
    "Distribution",
    "Draws",
    "Estimator",
    "Fit",
    "FitBatch",
    "Goodness",
    "KaplanMeier",
    "LifetestError",
    "LifetestWarning",
    "Loss",
    "Marginal",
    "Moment",
    "NoEstimateError",
    "NoMaximumWarning",
    "OptimalPlan",
    "PlanValue",
    "PluginError",
    "PluginWarning",
    "Posterior",
    "PosteriorBatch",
    "PosteriorWarning",
    "Prediction",
    "Prior",
    "Quantity",
    "Records",
    "Sample",
    "SampleBatch",
    "Sampler",
    "Scheme",
    "SpecError",
    "StressStrength",
    "Study",
    "StudyResults",
    "Table",
    "Target",
    "Turnbull",
    "bootstrap",
    "bounded",
    "compare",
    "components",
    "count",
    "criterion",
    "dataset",
    "distribution",
    "evaluate_plan",
    "fit",
    "fit_many",
    "from_lifelines",
    "from_pandas",
    "from_scipy",
    "from_surpyval",
    "goodness",
    "hazard",
    "hazards_at",
    "hookimpl",
    "hyperparameter",
    "information",
    "instant",
    "instants",
    "kaplan_meier",
    "load",
    "log_likelihood",
    "loss",
    "number",
    "optimal_plan",
    "plugins",
    "positive",
    "posterior",
    "posterior_many",
    "predict",
    "predict_withdrawn",
    "prior",
    "quantile",
    "ramp",
    "read",
    "real",
    "register",
    "removals",
    "sampler",
    "save",
    "scheme",
    "scipy_family",
    "steps",
    "stress_strength",
    "survival",
    "threshold",
    "to_lifelines",
    "to_pandas",
    "to_scipy",
    "to_surpyval",
    "turnbull",
]


def __getattr__(name: str) -> _Module:
    """`lt.plot`, `lt.report` and `lt.testing` load on first use: matplotlib is slow to import."""
    if name in ("plot", "report", "testing"):
        return _importlib.import_module(f"lifetest.{name}")
    raise AttributeError(f"module 'lifetest' has no attribute {name!r}")
