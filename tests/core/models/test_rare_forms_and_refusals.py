"""Forms of a model that few users write, and the mistakes that a model refuses."""

import math
import re

import attrs
import numpy as np
import pytest

import lifetest as lt


def test_the_time_of_an_exposure_under_a_ramp():
    # The pace is 2 + 2t, so the exposure is 2t + t² from time 0, and 2t before it.
    life = lt.distribution("accelerated(normal(1, 1), x=power(-1, reference=1))")
    relations = life.under(x="ramp(2, start=2)").filled_in.relations
    assert relations.time_at(np.array([-1.0, 3.0, 8.0])) == pytest.approx([-0.5, 1, 2])


def test_a_power_of_higher_degree_is_a_polynomial_in_the_log_of_the_stress():
    life = lt.distribution("accelerated(exponential(1), x=power([-1, 0.25], reference=1))")
    assert life.under(x=math.exp(2)).mean() == pytest.approx(math.exp(-2 + 0.25 * 4))


def test_a_degree_opens_that_many_exponents():
    family = lt.Distribution.named("accelerated(exponential, x=power(degree=2, reference=1))")
    assert list(attrs.fields_dict(family)) == ["rate", "exponent_1", "exponent_2"]


def test_three_parts_of_a_mixture_are_put_in_order_of_median():
    # The weights are 0.2, 0.4 and 0.4. The slowest part, which has 0.2, goes last.
    life = lt.distribution(
        "mixture(exponential(1), exponential(9), exponential(3), share=[0.2, 0.5])"
    )
    ordered = life.filled_in.in_order()
    assert [part["rate"] for part in ordered["parts"].values()] == [9, 3, 1]
    assert ordered["share"] == pytest.approx((0.4, 0.4 / 0.6))


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("mixture(weibull)", "give at least 2 of its parts"),
        ("mixture(weibull, weibull, weibull, share=0.5)", "3 parts need 2 of share"),
        ("mixture(weibull, lognormal, shared='shape')", "'shape' cannot be shared"),
        ("mixture(competing(a=weibull, b=weibull), weibull)", "must all have the same causes"),
        ("competing(a=weibull(1, 1), b=weibull(2, 1), shared='shape')", "must have one value"),
        ("competing(**{'a-b': weibull}, a_b=weibull)", "would both be called shape_a_b"),
        ("inverted(limited(weibull))", "would fail at time 0"),
        ("varying(weibull, 'rate', x=linear)", "there is no parameter 'rate'"),
        ("accelerated(weibull, x=power(degree=5))", "degree must be from 1 to 4"),
        ("accelerated(weibull, x=arrhenius(unit='R', reference=1))", "unit must be"),
        ("accelerated(weibull, x=factor(A=None, B=2))", "the level A needs a value"),
    ],
)
def test_a_mistaken_model_is_refused(spec, message):
    with pytest.raises(lt.SpecError, match=re.escape(message)):
        lt.Distribution.named(spec)


@attrs.frozen
class Root(lt.Relation):
    name = "root"
    slope: lt.Array = lt.coefficient()

    def log_life(self, stress):
        return self.slope * np.sqrt(stress)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ("accelerated(weibull, x=power)", "power needs a stress above 0"),
        ("accelerated(weibull, x=factor(reference=7))", "The reference 7 is not among the levels"),
        (lt.Model.of("accelerated", "weibull", x=Root()), "x is -1: root is not defined there"),
        ("competing(weibull)", "takes its causes from the data, which name 0"),
    ],
)
def test_data_that_do_not_suit_a_model_are_refused(model, message):
    sample = lt.Sample([1, 2, 3, 4], conditions={"x": [2, -1, 2, -1]})
    with pytest.raises(lt.DataError, match=message):
        lt.fit(sample, model)


def test_only_causes_that_a_model_has_can_be_removed_and_not_all():
    life = lt.distribution("competing(a=exponential(1), b=exponential(2))")
    with pytest.raises(lt.SpecError, match="no cause 'c'"):
        life.under(without="c")
    with pytest.raises(lt.SpecError, match="At least one cause must be left"):
        life.under(without=["a", "b"])
