"""The less usual things that a formula may do to a tracer, and that a declaration may get wrong."""

import math

import attrs
import numpy as np
import pytest
from scipy import stats

import lifetest as lt
from lifetest.core.formulas.family import formulas_of
from support import close


def family(**body):
    body = {"name": "mine", **body}
    fields = {"k": lt.positive()}
    return attrs.make_class("Mine", fields, (lt.Distribution,), class_body=body, frozen=True)


def in_place(self, t):
    total = np.ones_like(t)
    total *= self.k
    total *= t
    return total


def with_a_decorator(self, t):
    @np.vectorize(otypes=[float])
    def product(x, k):
        return math.fabs(k) * x

    return product(t, self.k)


# Each is k·t.
TRACED = {
    "in_place": in_place,
    "decorator": with_a_decorator,
    "clip": lambda self, t: self.k * t.clip(min=0),
    "clip_above": lambda self, t: self.k * np.clip(t, None, np.inf),
    "sum": lambda self, t: np.sum(np.array([self.k * t / 4, 3 * self.k * t / 4]), axis=0),
    "prod": lambda self, t: np.prod([self.k, t + 0 * self.k], axis=0),
    "iteration": lambda self, t: np.array([self.k * x for x in t]),
    "where_on_a_parameter": lambda self, t: np.where(self.k > 0, self.k, 1.0) * t,
    "shifted_scipy": lambda self, t: -stats.expon.logsf(self.k * t + 1, loc=1),
}


@pytest.mark.parametrize("way", TRACED)
def test_a_formula_is_traced(way):
    mine = family(cumulative_hazard=TRACED[way])
    assert mine(2).hazard([0.5, 30]) == close([2, 2])
    assert mine(2).cumulative_hazard([0.5, 30]) == close([1, 60])
    assert formulas_of(mine).compiled is not None


# Each is k·t too, but cannot be traced.
UNTRACED = {
    "it calls modf in an unusual way": lambda self, t: sum(np.modf(self.k * t)),
    "it calls a Python function element by element": lambda self, t: (
        self.k * np.asarray(np.frompyfunc(float, 1, 1)(t), dtype=float)
    ),
}


@pytest.mark.parametrize("reason", UNTRACED)
def test_a_formula_that_cannot_be_traced_is_called_and_says_why(reason):
    mine = family(cumulative_hazard=UNTRACED[reason])
    assert mine(2).sf([0.5, 3]) == close(np.exp([-1, -6]))
    assert formulas_of(mine).why_not_compiled == reason


def test_a_support_that_takes_no_arrays_is_explained():
    mine = family(
        cdf=lambda self, t: t / max(self.k, 1),
        support=property(lambda self: (0, max(self.k, 1))),
    )
    with pytest.raises(lt.PluginError, match="support fails on arrays of parameters"):
        mine(2).cdf(1)


def test_a_parameter_may_not_be_given_under_two_names():
    mine = family(cumulative_hazard=in_place, traits=lt.Traits(aliases={"rate": "k"}))
    with pytest.raises(lt.SpecError, match="k is given twice"):
        lt.distribution(mine, k=1, rate=2)
