"""Checks of models and relations."""

from itertools import product

import numpy as np

from lifetest.contracts.scheme import Scheme
from lifetest.core.composer import log_likelihood
from lifetest.core.families.distribution import Distribution, mean_of_first, members, values_of
from lifetest.core.models.family import described_by, relations_in
from lifetest.core.models.model import Model
from lifetest.core.models.relation import Relation, effects
from lifetest.core.models.wiring import without_values
from lifetest.core.records.coded import Coded
from lifetest.core.records.extras import condition_column
from lifetest.core.specs.component import built_in
from lifetest.inference.fitting.batch import fit_many
from lifetest.testing.examples import levels_for
from lifetest.testing.expect import agree, require

_SHARES = np.array([0.02, 0.1, 0.2, 0.3])


def _members(model: Model) -> tuple[Distribution, Distribution]:
    """As it is, and under conditions a little off the reference."""
    member = described_by(model)
    require(not isinstance(member, type), "Give every part and coefficient a value to check it.")
    return member, member.under(**{n: levels_for(r)[1] for n, r in relations_in(type(member))})


def its_formulas_agree(model: Model) -> None:
    member = _members(model)[1]
    time = member.ppf(_SHARES)
    agree(member.cdf(time), _SHARES, "cdf(ppf(p))", "p", 1e-7)
    step = 1e-5 * np.diff(time).min()
    slope = (
        (member.cumulative_hazard(time + step) - member.cumulative_hazard(time - step)) / step / 2
    )
    agree(member.hazard(time), slope, "The hazard", "the slope of H", 1e-5)
    if np.isfinite(mean := member.mean()):
        agree(mean, mean_of_first(member, 1), "mean()", "the integral", 1e-3)


def it_takes_arrays(model: Model) -> None:
    member = _members(model)[1]
    values, time = values_of(member) * np.array([[1.0], [0.9]]), member.ppf(_SHARES)
    each = [members(type(member), row).logpdf(time) for row in values]
    together = members(type(member), values[:, None]).logpdf(time)
    agree(together, np.array(each), "logpdf for arrays of parameters", "each alone", 1e-9)


def simulated_tests_are_fitted(model: Model) -> None:
    member, bound = _members(model)
    levels = {name: levels_for(relation) for name, relation in relations_in(type(member))}
    plan = built_in(Scheme, "type1", 400, float(min(bound.ppf([0.97, 0.3]) * [1, 30])))
    arms = [
        built_in(Scheme, "under", plan, **dict(zip(levels, each, strict=True)))
        for each in product(*levels.values())
        if each
    ]
    tests = (built_in(Scheme, "arms", *arms) if arms else plan).simulate_many(member, 3, seed=1)
    fits = fit_many(tests, member)
    at_truth = np.array([log_likelihood(sample, member) for sample in tests])
    require(fits.loglik >= at_truth - 1e-6, "A fit is less likely than the truth. Give it starts.")


def it_accelerates_a_weibull(relation: Relation) -> None:
    model = built_in(Model, "accelerated", "weibull(2, 1)", stress=relation)
    its_formulas_agree(model)
    it_takes_arrays(model)
    simulated_tests_are_fitted(model)


def its_coefficients_act(relation: Relation) -> None:
    column = Coded.of(condition_column(levels_for(relation)))
    found = effects(without_values(relation), column)[1]
    require(bool(found), "Declare what is to be estimated with lt.coefficient().")
    for name, effect in found.items():
        is_more_than_rounding = np.ptp(effect) > 1e-12
        require(is_more_than_rounding, f"{name} does not change log_life between two levels.")


MODEL_CHECKS = (its_formulas_agree, it_takes_arrays, simulated_tests_are_fitted)
RELATION_CHECKS = (its_coefficients_act, it_accelerates_a_weibull)
