"""The hooks that a plugin may implement. Each returns a list of component classes.

A plugin is a module with functions of these names, each marked `@lifetest.hookimpl`. Name the
module in the `lifetest` entry-point group, or pass it to `lifetest.register`.

The components of a hook marked `@lifetest.hookimpl(trylast=True)` give way to any others of the
same name. The built-ins do so too, but for the names that the first release reserved.

A hook marked `wrapper=True` is handed a list for each plain hook of its name, and returns the
lists that are to count. So it can watch, hide or add components, whichever plugin they came from.
"""

from typing import Protocol

import pluggy

from lifetest.contracts.criterion import Criterion
from lifetest.contracts.dataset import Dataset
from lifetest.contracts.estimator import Estimator
from lifetest.contracts.interval import IntervalMethod
from lifetest.contracts.loss import Loss
from lifetest.contracts.method import Method
from lifetest.contracts.metric import Metric
from lifetest.contracts.prior import Prior
from lifetest.contracts.quantity import NamedQuantity
from lifetest.contracts.reader import Reader
from lifetest.contracts.sampler import Sampler
from lifetest.contracts.scheme import Scheme
from lifetest.contracts.statistic import Statistic
from lifetest.core.families.distribution import Distribution
from lifetest.core.models.model import Model
from lifetest.core.models.relation import Relation
from lifetest.core.specs.component import Component

__all__: list[str] = []  # `hookimpl` is published by the top-level package

hookspec = pluggy.HookspecMarker("lifetest")
hookimpl = pluggy.HookimplMarker("lifetest")


class Hooks(Protocol):
    @hookspec
    def lifetest_distributions(self) -> list[type[Distribution]]:
        """Families of lifetime distributions, each defined by one formula."""

    @hookspec
    def lifetest_schemes(self) -> list[type[Scheme]]:
        """Censoring schemes, each a rule for who is withdrawn when."""

    @hookspec
    def lifetest_priors(self) -> list[type[Prior]]:
        """Prior distributions for one parameter, each a log-density and a support."""

    @hookspec
    def lifetest_losses(self) -> list[type[Loss]]:
        """Loss functions, which turn a posterior into an estimate."""

    @hookspec
    def lifetest_samplers(self) -> list[type[Sampler]]:
        """Samplers, which turn a log-posterior into weighted draws."""

    @hookspec
    def lifetest_estimators(self) -> list[type[Estimator]]:
        """Estimators, each an objective for `fit` to maximise."""

    @hookspec
    def lifetest_methods(self) -> list[type[Method]]:
        """Methods, each an estimator or interval that is worked out in its own way."""

    @hookspec
    def lifetest_criteria(self) -> list[type[Criterion]]:
        """Criteria by which test plans are compared."""

    @hookspec
    def lifetest_datasets(self) -> list[type[Dataset]]:
        """Named samples, each with its credit."""

    @hookspec
    def lifetest_models(self) -> list[type[Model]]:
        """Models, each a way to build a family from families."""

    @hookspec
    def lifetest_relations(self) -> list[type[Relation]]:
        """Relations, each the way in which life depends on a condition."""

    @hookspec
    def lifetest_quantities(self) -> list[type[NamedQuantity]]:
        """Quantities, each a function of a distribution that can be asked for by name."""

    @hookspec
    def lifetest_intervals(self) -> list[type[IntervalMethod]]:
        """Interval methods, each a way to find the limits of a quantity."""

    @hookspec
    def lifetest_statistics(self) -> list[type[Statistic]]:
        """Statistics, each a measure of how far a sample lies from its fitted member."""

    @hookspec
    def lifetest_metrics(self) -> list[type[Metric]]:
        """Metrics, each a figure by which a study scores a method."""

    @hookspec
    def lifetest_readers(self) -> list[type[Reader]]:
        """Readers, each of which makes a sample from one type of file."""


HOOKS: dict[str, type[Component]] = {
    "lifetest_distributions": Distribution,
    "lifetest_schemes": Scheme,
    "lifetest_priors": Prior,
    "lifetest_losses": Loss,
    "lifetest_samplers": Sampler,
    "lifetest_estimators": Estimator,
    "lifetest_methods": Method,
    "lifetest_criteria": Criterion,
    "lifetest_datasets": Dataset,
    "lifetest_models": Model,
    "lifetest_relations": Relation,
    "lifetest_quantities": NamedQuantity,
    "lifetest_intervals": IntervalMethod,
    "lifetest_statistics": Statistic,
    "lifetest_metrics": Metric,
    "lifetest_readers": Reader,
}
"""The base class that each hook returns subclasses of."""
