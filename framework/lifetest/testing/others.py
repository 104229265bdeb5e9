"""Checks of estimators, criteria and data sets, and the one that every kind shares."""

import numpy as np

from lifetest.analysis.planning.order_statistics import OrderStatistics
from lifetest.contracts.criterion import Criterion
from lifetest.contracts.dataset import Dataset
from lifetest.contracts.estimator import Estimator
from lifetest.contracts.scheme import Scheme
from lifetest.core.families.distribution import Distribution
from lifetest.core.records.sample import Sample
from lifetest.core.specs.component import Component, build, built_in
from lifetest.core.specs.spec import parse
from lifetest.inference.fitting.batch import fit_many
from lifetest.testing.expect import agree, require


def the_spec_rebuilds_it(component: Component) -> None:
    require(
        build(type(component), parse(component.spec)).spec == component.spec,
        f"{component.spec} does not rebuild the component, so it cannot be saved or named in a "
        "study file. Keep its fields to numbers, text, tuples and components.",
    )


def a_weibull_is_recovered(estimator: Estimator) -> None:
    batch = built_in(Scheme, "hybrid1", 2000, 1500, 3.5).simulate_many("weibull(2, 3)", 3, seed=1)
    fits, alone = fit_many(batch, "weibull", estimator), fit_many(batch[:1], "weibull", estimator)
    require(fits.status == "converged", "The objective has no maximum. Is its sign reversed?")
    agree(fits.params["shape"], np.full(3, 2.0), "The shape from 2,000 units", "the truth", 0.1)
    agree(fits.params["scale"][:1], alone.params["scale"], "A fit in a batch", "a fit alone", 1e-5)


def each_plan_gets_a_positive_value(criterion: Criterion) -> None:
    statistics = OrderStatistics(built_in(Distribution, "weibull", 2, 3), [0, 1], 9)
    plans = np.array([[5, 0, 0, 0], [0, 0, 0, 5], [1, 2, 1, 1]])
    each = np.hstack([criterion.value(statistics.design(plan[None])) for plan in plans])
    agree(
        criterion.value(statistics.design(plans)), each, "value for many plans", "each alone", 1e-9
    )
    require((each > 0) & (each < np.inf), "value must be positive, as efficiencies are its ratios.")


def it_loads_and_has_a_credit(dataset: Dataset) -> None:
    require(isinstance(dataset.load(), Sample), "load must return a Sample.")
    require(bool(dataset.credit), "credit must say who collected the data.")


ESTIMATOR_CHECKS = [a_weibull_is_recovered]
CRITERION_CHECKS = [each_plan_gets_a_positive_value]
DATASET_CHECKS = [it_loads_and_has_a_credit]
