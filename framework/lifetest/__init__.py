"""Inference from censored life tests, for any distribution under any censoring scheme."""

import importlib as _importlib
from types import ModuleType as _Module

from lifetest import registry as _registry
from lifetest.analysis.comparing.compare import compare
from lifetest.analysis.comparing.groups import GroupFits, fit_by
from lifetest.analysis.comparing.nesting import LikelihoodRatio, likelihood_ratio
from lifetest.analysis.goodness_of_fit.goodness import Goodness, goodness
from lifetest.analysis.mtbf import ConstantRate, mtbf
from lifetest.analysis.nonparametric.aalen_johansen import AalenJohansen, aalen_johansen
from lifetest.analysis.nonparametric.kaplan_meier import KaplanMeier, kaplan_meier
from lifetest.analysis.nonparametric.turnbull import Turnbull, turnbull
from lifetest.analysis.planning.accelerated import AcceleratedPlan, accelerated_plan
from lifetest.analysis.planning.acceptance import AcceptancePlan, acceptance_plan
from lifetest.analysis.planning.demonstration import Demonstration, demonstration
from lifetest.analysis.planning.evaluate import PlanValue, evaluate_plan, information
from lifetest.analysis.planning.search import OptimalPlan, optimal_plan
from lifetest.analysis.planning.size import SampleSize, sample_size
from lifetest.analysis.predicting.forecast import Forecast, forecast
from lifetest.analysis.predicting.prediction import Prediction, predict, predict_withdrawn
from lifetest.analysis.stress_strength import StressStrength, stress_strength
from lifetest.analysis.study.results import StudyResults
from lifetest.analysis.study.study import Study
from lifetest.contracts.by_name import (
    criterion,
    dataset,
    distribution,
    loss,
    prior,
    sampler,
    scheme,
)
from lifetest.contracts.criterion import Criterion, Design
from lifetest.contracts.dataset import Dataset
from lifetest.contracts.estimator import Estimator, has_positive_lives
from lifetest.contracts.interval import IntervalMethod
from lifetest.contracts.loss import Loss
from lifetest.contracts.method import Method
from lifetest.contracts.metric import Metric
from lifetest.contracts.prior import JointPrior, Prior, hyperparameter
from lifetest.contracts.quantity import NamedQuantity
from lifetest.contracts.reader import Reader
from lifetest.contracts.sampler import Draws, Marginal, Sampler
from lifetest.contracts.scheme import Scheme
from lifetest.contracts.statistic import Statistic
from lifetest.contracts.target import Target
from lifetest.contracts.unit_scheme import Units, UnitScheme
from lifetest.contracts.wrapper import Wrapper
from lifetest.core.composer import log_likelihood
from lifetest.core.families.distribution import Distribution, hazards_at
from lifetest.core.families.scipy_families import scipy_family
from lifetest.core.families.traits import Traits
from lifetest.core.models.model import Model, part, parts, relations
from lifetest.core.models.part import Part, Parts
from lifetest.core.models.relation import Relation
from lifetest.core.models.relations import Relations
from lifetest.core.models.wiring import coefficient
from lifetest.core.quantities.named import hazard, quantile, survival
from lifetest.core.quantities.quantity import Quantity
from lifetest.core.records.batch import Records, SampleBatch
from lifetest.core.records.profiles import as_condition, ramp, steps
from lifetest.core.records.sample import Sample
from lifetest.core.simulation.course import Moment
from lifetest.core.specs import lookup as _lookup
from lifetest.core.specs.labelled import gathered, positional
from lifetest.core.specs.parameters import bounded, nonnegative, positive, real, threshold
from lifetest.core.specs.settings import count, instant, instants, number, removals
from lifetest.core.tables.table import Table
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
from lifetest.hookspecs import hookimpl
from lifetest.inference.bayes.batch import PosteriorBatch, posterior_many
from lifetest.inference.bayes.drawing import posterior
from lifetest.inference.bayes.expansion import Approximation, Expansion
from lifetest.inference.bayes.posterior import Posterior
from lifetest.inference.fitting.batch import FitBatch, fit_many
from lifetest.inference.fitting.fit import Fit, fit
from lifetest.inference.resampling.bootstrap import Bootstrap, bootstrap
from lifetest.inference.results.conditions import Under
from lifetest.inference.results.life_tables import percentiles, reliabilities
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
from lifetest.io.storage import load, save
from lifetest.numerics.arrays import Array
from lifetest.registry import components, plugins, register

__version__ = "0.2.0"

# The lower tiers take components by name, and only the registry above them knows the names.
_lookup.take_names_from(_registry.catalogue)

__all__ = [
    "AalenJohansen",
    "AcceleratedPlan",
    "AcceptancePlan",
    "Approximation",
    "Array",
    "Bootstrap",
    "ConstantRate",
    "Criterion",
    "DataError",
    "Dataset",
    "Demonstration",
    "Design",
    "Distribution",
    "Draws",
    "Estimator",
    "Expansion",
    "Fit",
    "FitBatch",
    "Forecast",
    "Goodness",
    "GroupFits",
    "IntervalMethod",
    "JointPrior",
    "KaplanMeier",
    "LifetestError",
    "LifetestWarning",
    "LikelihoodRatio",
    "Loss",
    "Marginal",
    "Method",
    "Metric",
    "Model",
    "Moment",
    "NamedQuantity",
    "NoEstimateError",
    "NoMaximumWarning",
    "OptimalPlan",
    "Part",
    "Parts",
    "PlanValue",
    "PluginError",
    "PluginWarning",
    "Posterior",
    "PosteriorBatch",
    "PosteriorWarning",
    "Prediction",
    "Prior",
    "Quantity",
    "Reader",
    "Records",
    "Relation",
    "Relations",
    "Sample",
    "SampleBatch",
    "SampleSize",
    "Sampler",
    "Scheme",
    "SpecError",
    "Statistic",
    "StressStrength",
    "Study",
    "StudyResults",
    "Table",
    "Target",
    "Traits",
    "Turnbull",
    "Under",
    "UnitScheme",
    "Units",
    "Wrapper",
    "aalen_johansen",
    "accelerated_plan",
    "acceptance_plan",
    "as_condition",
    "bootstrap",
    "bounded",
    "coefficient",
    "compare",
    "components",
    "count",
    "criterion",
    "dataset",
    "demonstration",
    "distribution",
    "evaluate_plan",
    "fit",
    "fit_by",
    "fit_many",
    "forecast",
    "from_lifelines",
    "from_pandas",
    "from_scipy",
    "from_surpyval",
    "gathered",
    "goodness",
    "has_positive_lives",
    "hazard",
    "hazards_at",
    "hookimpl",
    "hyperparameter",
    "information",
    "instant",
    "instants",
    "kaplan_meier",
    "likelihood_ratio",
    "load",
    "log_likelihood",
    "loss",
    "mtbf",
    "nonnegative",
    "number",
    "optimal_plan",
    "part",
    "parts",
    "percentiles",
    "plugins",
    "positional",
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
    "relations",
    "reliabilities",
    "removals",
    "sample_size",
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
