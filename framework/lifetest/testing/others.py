"""Checks of estimators, criteria and data sets, and the one that every kind shares."""

import contextlib
import tempfile

import attrs
import numpy as np

from lifetest.analysis.planning.order_statistics import OrderStatistics
from lifetest.contracts.criterion import Criterion, Design
from lifetest.contracts.dataset import Dataset
from lifetest.contracts.estimator import Estimator
from lifetest.contracts.scheme import Scheme
from lifetest.core.families.distribution import Distribution
from lifetest.core.records.extras import MEANINGS
from lifetest.core.records.sample import Sample
from lifetest.core.specs.component import Component, build, built_in
from lifetest.core.specs.spec import parse
from lifetest.errors import DataError
from lifetest.inference.fitting.batch import fit_many
from lifetest.numerics.arrays import Array
from lifetest.testing.expect import CheckError, agree, require

_TRUTH = {"shape": 2.0, "scale": 3.0}
_WEIBULL = "weibull(2, 3)"
_PLANS = np.array([[5, 0, 0, 0], [0, 0, 0, 5], [1, 2, 1, 1]])


def the_spec_rebuilds_it(component: Component) -> None:
    require(
        build(type(component), parse(component.spec)).spec == component.spec,
        f"{component.spec} does not rebuild the component, so it cannot be saved or named in a "
        "study file. Keep its fields to numbers, text, tuples and components.",
    )


def _recovers(estimator: Estimator, scheme: Scheme, data: str) -> None:
    fits = fit_many(scheme.simulate_many(_WEIBULL, 3, seed=1), "weibull", estimator)
    require(fits.status == "converged", "The objective has no maximum. Is its sign reversed?")
    for name, true in _TRUTH.items():
        agree(fits.params[name], np.full(3, true), f"The {name} from {data}", "the truth", 0.1)


def a_weibull_is_recovered(estimator: Estimator) -> None:
    _recovers(estimator, built_in(Scheme, "hybrid1", 2000, 1500, 3.5), "2,000 units")


def padding_counts_for_nothing(estimator: Estimator) -> None:
    # A test that stops at a set time leaves samples of many lengths.
    batch = built_in(Scheme, "type1", 60, 3.5).simulate_many(_WEIBULL, 4, seed=1)
    together = fit_many(batch, "weibull", estimator).params["scale"]
    alone = [fit_many([sample], "weibull", estimator).params["scale"][0] for sample in batch]
    agree(together, alone, "Rows with no units must not count. A fit in a batch", "one alone", 1e-5)


def its_standard_errors_are_right(estimator: Estimator) -> None:
    batch = built_in(Scheme, "type2", 150, 120).simulate_many(_WEIBULL, 200, seed=1)
    fits = fit_many(batch, "weibull", estimator)
    for name in _TRUTH:
        ratio = np.nanmedian(fits.se[name]) / np.nanstd(fits.params[name])
        # The spread of 200 estimates is known to 5%.
        require(
            0.75 < ratio < 1.33,
            f"The standard error of the {name} is {ratio:.2g} times the spread of its estimates. "
            "The objective must be on the scale of a log-likelihood, which is a sum and no mean. "
            "If it is a distance, give distance_weights.",
        )


def it_allows_for_the_columns_that_it_handles(estimator: Estimator) -> None:
    require(
        isinstance(estimator.handles, tuple | list) and set(estimator.handles) <= MEANINGS.keys(),
        f"handles must be a tuple of some of {', '.join(MEANINGS)}, not {estimator.handles!r}.",
    )
    schemes = {
        "since": built_in(Scheme, "progressive_interval", 4000, [1.5, 3, 4.5], [0, 0]),
        "entry": built_in(Scheme, "late_entry", 4000, entry=2, follow=9),
        "cutoff": built_in(Scheme, "right_truncated", 4000, cutoff=4),
    }
    for column, scheme in schemes.items():
        if column in estimator.handles:
            _recovers(estimator, scheme, f"data with {MEANINGS[column]}")


def _design(plans: Array) -> Design:
    return OrderStatistics(built_in(Distribution, "weibull", 2, 3), [0, 1], 9).design(plans)


def each_plan_gets_a_positive_value(criterion: Criterion) -> None:
    each = np.hstack([criterion.value(_design(plan[None])) for plan in _PLANS])
    agree(criterion.value(_design(_PLANS)), each, "value for many plans", "each alone", 1e-9)
    require((each > 0) & (each < np.inf), "value must be positive, as efficiencies are its ratios.")


def more_information_is_no_worse(criterion: Criterion) -> None:
    design = _design(_PLANS)
    before = np.asarray(criterion.value(design))
    after = np.asarray(criterion.value(attrs.evolve(design, information=4 * design.information)))
    gain = after - before if criterion.maximise else before - after
    require(
        gain >= -1e-9 * np.abs(before),
        "A plan counts as worse if it gives four times the information, and is otherwise the "
        f"same. Should maximise be {not criterion.maximise}?",
    )


def the_best_plan_is_fully_efficient(criterion: Criterion) -> None:
    best, worse = (2.0, 1.0) if criterion.maximise else (1.0, 2.0)
    of_best, of_worse = criterion.efficiency(np.array([best, worse]), best, 2)
    require(
        np.isclose(of_best, 1) and 0 <= of_worse < 1,
        f"efficiency must be 1 for the best plan, and from 0 to 1 for a worse. It is {of_best:g} "
        f"and {of_worse:g}.",
    )


def it_loads_and_has_a_credit(dataset: Dataset) -> None:
    require(isinstance(dataset.load(), Sample), "load must return a Sample.")
    require(bool(dataset.credit), "credit must say who collected the data.")


def it_is_the_same_each_time(dataset: Dataset) -> None:
    require(
        dataset.load() == dataset.load(),
        "load gives another sample each time. If it simulates or censors, give it a seed.",
    )


def it_loads_from_any_folder(dataset: Dataset) -> None:
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        try:
            dataset.load()
        except (OSError, DataError) as error:
            raise CheckError(
                f"load fails in another working folder ({str(error).rstrip('.')}). Find its file "
                "from Path(__file__).parent."
            ) from None


ESTIMATOR_CHECKS = (
    a_weibull_is_recovered,
    padding_counts_for_nothing,
    its_standard_errors_are_right,
    it_allows_for_the_columns_that_it_handles,
)
CRITERION_CHECKS = (
    each_plan_gets_a_positive_value,
    more_information_is_no_worse,
    the_best_plan_is_fully_efficient,
)
DATASET_CHECKS = (it_loads_and_has_a_credit, it_is_the_same_each_time, it_loads_from_any_folder)
