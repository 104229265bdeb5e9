"""Inference from censored life tests, for any distribution under any censoring scheme."""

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
from lifetest.inference.fit import Fit, fit
from lifetest.inference.fit_batch import FitBatch, fit_many
from lifetest.inference.posterior import Posterior, posterior
from lifetest.inference.posterior_batch import PosteriorBatch, posterior_many
from lifetest.inference.prediction import Prediction, predict, predict_withdrawn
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
from lifetest.model.batch import Records, SampleBatch
from lifetest.model.course import Moment
from lifetest.model.criterion import Criterion, Design
from lifetest.model.dataset import Dataset
from lifetest.model.distribution import Distribution
from lifetest.model.estimator import Estimator
from lifetest.model.likelihood import hazards_at, log_likelihood
from lifetest.model.loss import Loss
from lifetest.model.parameters import bounded, positive, real, threshold
from lifetest.model.prior import Prior, hyperparameter
from lifetest.model.quantity import Quantity, hazard, quantile, survival
from lifetest.model.sample import Sample
from lifetest.model.sampler import Draws, Marginal, Sampler
from lifetest.model.scheme import Scheme
from lifetest.model.settings import count, instant, instants, number, removals
from lifetest.model.target import Target
from lifetest.numerics.arrays import Array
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
from lifetest.table import Table

__version__ = "0.1.0"

__all__ = [
    "Array",
    "Criterion",
    "DataError",
    "Dataset",
    "Design",
    "Distribution",
    "Draws",
    "Estimator",
    "Fit",
    "FitBatch",
    "LifetestError",
    "LifetestWarning",
    "Loss",
    "Marginal",
    "Moment",
    "NoEstimateError",
    "NoMaximumWarning",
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
    "Table",
    "Target",
    "bounded",
    "components",
    "count",
    "criterion",
    "dataset",
    "distribution",
    "fit",
    "fit_many",
    "from_lifelines",
    "from_pandas",
    "from_scipy",
    "from_surpyval",
    "hazard",
    "hazards_at",
    "hookimpl",
    "hyperparameter",
    "instant",
    "instants",
    "log_likelihood",
    "loss",
    "number",
    "plugins",
    "positive",
    "posterior",
    "posterior_many",
    "predict",
    "predict_withdrawn",
    "prior",
    "quantile",
    "read",
    "real",
    "register",
    "removals",
    "sampler",
    "scheme",
    "survival",
    "threshold",
    "to_lifelines",
    "to_pandas",
    "to_scipy",
    "to_surpyval",
]
