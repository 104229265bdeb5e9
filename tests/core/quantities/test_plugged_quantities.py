"""Quantities that a user writes, against closed forms and the built-ins that they copy."""

import math
import pickle
import re

import attrs
import numpy as np
import pytest

import lifetest as lt
from lifetest.core.quantities.named import BuiltIn
from lifetest.core.quantities.parsing import as_quantity, canonical_name, share_of
from lifetest.report.answers import Question, answers
from lifetest.testing import CheckError, check
from support import close, slow

WEIBULL = lt.Distribution.named("weibull")
LOG_RATIO = math.log(math.log(0.1) / math.log(0.9))  # a Weibull's log spread, times its shape
DATA = lt.dataset("aircon")


@attrs.frozen
class Spread(lt.NamedQuantity):
    """The ratio of a late
    `quantile` to an early one.

    Notes
    -----
    More words.
    """

    name = "spread"
    aliases = ("width",)
    p: float = lt.number(low=0, high=0.5)

    def value(self, life):
        return life.ppf(1 - self.p) / life.ppf(self.p)


def made(name="mine", fields=None, **body):
    body |= {"name": name}
    return attrs.make_class("Mine", fields or {}, (lt.NamedQuantity,), class_body=body, frozen=True)


def spread_at(shape):
    return np.exp(LOG_RATIO / shape)


@pytest.fixture(scope="module")
def fit():
    return lt.fit(DATA, "weibull")


@pytest.fixture(scope="module")
def heated():
    volts = np.repeat([10, 20], 15)
    times = lt.distribution("weibull(2, 10)").rvs(30, seed=1) * (volts / 10) ** -2.0
    return lt.fit(
        lt.Sample(times, conditions={"volts": volts}), "accelerated(weibull, volts=power)"
    )


@pytest.mark.parametrize("asked", ["spread(0.1)", "Spread(p=0.1)", "width(0.1)", Spread(0.1)])
def test_a_fit_gives_the_closed_form(fit, asked):
    lt.register(Spread)
    assert fit.estimate(asked) == close(spread_at(fit.params["shape"]))
    limits = spread_at(np.array(fit.interval("shape", method="profile")))[::-1]
    assert fit.interval(asked, method="profile") == pytest.approx(limits, rel=1e-4)
    label = "width(0.1)" if asked == "width(0.1)" else "spread(0.1)"
    assert fit.summary(asked).rows[-1]["quantity"] == label


def test_batches_bootstraps_and_posteriors_take_an_unregistered_instance(fit):
    fits = lt.fit_many(lt.scheme("complete(20)").simulate_many("weibull(2, 1)", 5, seed=1), WEIBULL)
    assert fits.estimate(Spread(0.1)) == close(spread_at(fits.params["shape"]))
    refits = lt.bootstrap(fit, 50, seed=1)
    assert refits.values(Spread(0.1)) == close(spread_at(refits.values("shape")))
    post = lt.posterior(DATA, "weibull", seed=1)
    expected = spread_at(post.bound("shape", "upper"))
    assert post.bound(Spread(0.1), "lower") == pytest.approx(expected, rel=1e-3)


def test_math_may_fail_for_the_extreme_members_that_a_posterior_tries():
    post = lt.posterior(DATA, "weibull", sampler="importance(500)", seed=1)
    by_math = made(value=lambda self, life: math.exp(math.log(life.ppf(0.1))))
    assert post.estimate(by_math) == close(post.estimate("B10"))


@pytest.mark.parametrize(
    "value",
    [
        lambda self, life: math.exp(math.log(life.ppf(0.9)) - math.log(life.ppf(0.1))),
        lambda self, life: life.ppf([0.1, 0.9])[1] / life.ppf([0.1, 0.9])[0],
        lambda self, life: np.exp(np.diff(np.log(life.ppf([0.1, 0.9])))),
    ],
)
@pytest.mark.parametrize("size", [1, 2, 3])
def test_a_formula_may_take_only_numbers(value, size):
    values = np.array([[0.5, 1], [2, 3], [4, 5]])[:size]
    quantity = as_quantity(made(value=value), WEIBULL)
    assert quantity.at(WEIBULL, values) == close(spread_at(values[:, 0]))


def test_conditions_are_further_keywords(heated):
    lt.register(made("late", {"p": lt.number()}, value=lambda self, life: life.ppf(1 - self.p)))
    row = heated.summary("late(0.1, volts=12)").rows[-1]
    assert row["quantity"] == "late(0.1, volts=12)"
    assert row["estimate"] == close(heated.under(volts=12).distribution.ppf(0.9))
    assert heated.under(volts=12).estimate("late(0.1)") == row["estimate"]


def test_a_prior_may_be_on_it_and_the_posterior_pickles():
    lt.register(Spread)
    priors = {"spread(0.1)": "uniform(20, 30)", "B10": "gamma(4, 1)"}
    post = pickle.loads(pickle.dumps(lt.posterior(DATA, "weibull", priors, seed=1)))
    low, high = post.interval("shape", 0.99)
    assert LOG_RATIO / math.log(30) < low < high < LOG_RATIO / math.log(20)


@pytest.mark.parametrize("text", ["B10", "scale", "cdf(3, given=1)", "replacement_age(9)"])
def test_a_quantity_pickles_with_its_conditions(heated, text):
    quantity = heated.under(volts=12).quantity(text)
    assert heated.interval(pickle.loads(pickle.dumps(quantity))) == heated.interval(quantity)


def test_a_method_may_answer_it_under_any_of_its_names():
    lt.register(Spread)
    answered = lt.fit(DATA, "weibull", lambda sample: {"width(p=0.1)": 7.0, "L50": 3.0})
    assert answered.estimate(Spread(0.1)) == 7
    assert answered.estimate("median") == 3


def test_a_plan_may_aim_at_it():
    lt.register(made("late", value=lambda self, life: life.ppf(0.9), low=0))
    mine, built_in = (lt.sample_size("weibull(2, 9)", q, 1.3, time=8) for q in ("late", "B90"))
    assert mine.units == built_in.units


@pytest.mark.parametrize("workers", [1, slow(2)])
def test_a_study_scores_it(workers):
    lt.register(Spread)
    study = lt.Study(
        truth="weibull(2, 1)",
        schemes={"all": "complete(20)"},
        methods={"ML": {}},
        quantities=["spread(0.1)", Spread(0.25)],
        replications=20,
        seed=1,
    )
    results = study.run(workers=workers)
    means, biases = (results.select(metric=metric) for metric in ("mean", "bias"))
    truths = {a["quantity"]: a["value"] - b["value"] for a, b in zip(means, biases, strict=True)}
    assert truths["spread(0.1)"] == close(spread_at(2))
    assert truths["spread(0.25)"] == close(math.sqrt(math.log(0.25) / math.log(0.75)))


def test_a_stranger_can_do_what_the_built_ins_do(fit):
    failing = made(
        value=lambda self, life: life.cdf(900),
        hazard_behind=lambda self, life: life.cumulative_hazard(900),
        is_a_failure=True,
    )
    assert fit.interval(failing) == close(fit.interval("cdf(900)"))

    time = made(value=lambda self, life: life.ppf(0.9), is_a_time=True)
    assert as_quantity(time, lt.Distribution.named("kumaraswamy")).high == 1

    with pytest.raises(lt.SpecError, match="must be at least 0 for weibull"):
        fit.estimate(made(value=lambda self, life: life.sf(-1), asked_at=-1))

    lt.register(
        made(
            "survived",
            {"percent": lt.number()},
            aliases=("S#",),
            same_as=lambda self: lt.NamedQuantity.of("quantile", 1 - self.percent / 100),
        )
    )
    assert fit.interval("S75") == fit.interval("B25")
    assert share_of("S75") == 0.25


def test_a_reach_makes_the_upper_limit_infinite():
    data = lt.scheme("type1(40, 4)").simulate("limited(weibull(2, 1), 0.55)", seed=1)
    cured = lt.fit(data, "limited(weibull)")
    half = made(
        value=lambda self, life: life.ppf(0.5),
        low=0,
        reach=lambda self: lt.Quantity(lambda life: life.cdf(1e9) / 0.5),
    )
    assert cured.interval("fraction")[0] < 0.5 < cured.estimate("fraction")
    assert cured.interval(half)[1] == np.inf


def test_fields_named_low_and_high_are_arguments(fit):
    fields = {"low": lt.number(), "high": lt.number()}
    between = made("between", fields, value=lambda s, life: life.cdf(s.high) - life.cdf(s.low))
    low, high = fit.interval(between(10, 50))
    assert 0 < low < fit.estimate("cdf(50)") - fit.estimate("cdf(10)") < high < 1


def test_the_third_moment_keeps_its_sign_in_a_heavy_tail():
    shape = 3.01
    life = lt.distribution("lomax", shape, 1)
    expected = 2 * shape * (shape + 1) / ((shape - 1) ** 3 * (shape - 2) * (shape - 3))
    assert lt.NamedQuantity.moment_of(life, 3, about=life.mean()) == close(expected)


@pytest.mark.parametrize(
    ("text", "label", "identity"),
    [
        ("b10", "b10", "quantile(0.1)"),
        ("L1.1(given=2.0)", "L1.1(given=2)", "quantile(0.011, given=2)"),
        ("Median", "median", "quantile(0.5)"),
        ("mttf", "mttf", "mean()"),
        ("R(t=5.0)", "R(5)", "survival(5)"),
        ("unreliability(3, given=2)", "unreliability(3, given=2)", "cdf(3, given=2)"),
        ("fit", "FIT", "FIT()"),
        ("fit(t=2)", "FIT(2)", "FIT(2)"),
        ("incidence(inf, wear)", "incidence(inf, cause='wear')", "incidence(inf, cause='wear')"),
    ],
)
def test_labels_and_the_keys_of_stored_answers(text, label, identity):
    quantity = as_quantity(text, WEIBULL)
    assert (quantity.name, canonical_name(quantity)) == (label, identity)
    assert canonical_name(lt.Quantity(abs, label)) == identity


@pytest.mark.parametrize("name", ["mean", "median", "B10", "survival", "stress_strength"])
def test_a_namesake_takes_the_name_but_not_the_built_ins_place(fit, name):
    built_ins = ["MTTF", "L10", BuiltIn("B10"), BuiltIn("median"), "R(5)"]
    before = [fit.estimate(text) for text in built_ins]
    lt.register(made(name, value=lambda self, life: life.ppf(0.99)))
    assert fit.estimate(name) == close(fit.distribution.ppf(0.99))
    assert share_of(name) is None
    assert [fit.estimate(text) for text in built_ins] == before
    assert fit.estimate(lt.survival(5)) == before[-1]
    identities = {canonical_name(as_quantity(text, WEIBULL)) for text in built_ins}
    assert canonical_name(as_quantity(name, WEIBULL)) not in identities


def test_default_rows_and_reports_keep_the_built_ins(fit):
    rows = fit.under().summary().rows
    for name in ("B10", "median", "mean"):
        lt.register(made(name, value=lambda self, life: life.ppf(0.99)))
    assert fit.under().summary().rows == rows
    assert next(answers(fit, Question())).startswith("The age by which 10% of units fail is 3.9")
    assert next(answers(fit, Question(("mean",)))).startswith("mean is")


def test_a_parameter_comes_before_a_quantity(fit):
    lt.register(made("shape", aliases=("eta",), value=lambda self, life: life.mean()))
    assert [fit.estimate("shape"), fit.estimate("eta")] == list(fit.params.values())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("spred(0.1)", "Did you mean 'spread'"),
        ("spread", "Write spread(p)"),
        ("spread(0.7)", "spread: p must be from 0 to 0.5"),
        ("B10(3)", "Write B10(given=...)"),
        ("B100", "between 0 and 100"),
        ("b_1", "no parameter or quantity 'b_1'"),
        ("shape(2)", "Write shape,"),
        ("survival(1, given=2)", "given must be at most"),
    ],
)
def test_a_mistaken_spec_is_refused(fit, text, message):
    lt.register(Spread)
    with pytest.raises(lt.SpecError, match=re.escape(message)):
        fit.estimate(text)


def mean(self, life):
    return life.mean()


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ({"value": lambda self, life: None}, "quantity mine returned None. It must return one"),
        ({"value": lambda self, life: "1.5"}, "quantity mine returned '1.5'"),
        ({"value": lambda self, life: (1.0, 2.0)}, "quantity mine returned (1.0, 2.0)"),
        ({"value": lambda self, life: life.ppf([0.1, 0.9])}, "quantity mine returned array"),
        ({"value": lambda self, life: life.mean() * 1j}, "quantity mine returned"),
        ({"value": lambda self, life: life.rate}, "quantity mine raised AttributeError"),
        ({"value": lambda self, life: 1 / 0}, "quantity mine raised ZeroDivisionError"),
        ({"value": mean, "low": 2, "high": 1}, "quantity mine has low = 2 and high = 1"),
        ({"value": mean, "high": 1}, "here, but its range is from -inf to 1"),
        ({"value": mean, "high": None}, "and high = None"),
        ({"value": mean, "reach": lambda self: 1}, "reach of the quantity mine returned 1"),
        ({"same_as": lambda self: "B10"}, "same_as of the quantity mine returned 'B10'"),
        ({}, "must define the method value(self, life)"),
    ],
)
def test_a_malformed_answer_names_the_plugin(fit, body, message):
    with pytest.raises(lt.PluginError, match=re.escape(message)):
        fit.estimate(made(**body)())


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ({"value": lambda self, life: life.mean() * np.nan}, "value is nan"),
        ({"value": lambda self, life: life.mean() / np.max(life.ppf(0.9))}, "value among many"),
        ({"value": mean, "high": 1}, "but its range is from -inf to 1"),
        ({"value": mean, "same_as": lambda self: lt.NamedQuantity.of("median")}, "but same_as"),
        ({"value": mean, "reach": lambda self: lt.survival(1)}, "reach is at most 1 where"),
        (
            {
                "value": lambda self, life: life.cdf(1),
                "hazard_behind": lambda self, life: life.cumulative_hazard(1),
            },
            "is_a_failure",
        ),
    ],
)
def test_the_checks_find_a_mistake(body, message):
    with pytest.raises(CheckError, match=re.escape(message)):
        check(made(**body))


def test_the_command_line_lists_and_estimates_it(cli, fit, tmp_path):
    lt.register(Spread)
    _, listing, _ = cli("quantities")
    assert re.search(
        r"(?m)^spread\(p\) +width +The ratio of a late quantile to an early one.$", listing
    )
    assert re.search(r"(?m)^percentile.* B10, L10 ", listing)
    assert "More words" not in listing

    (tmp_path / "lives.csv").write_text("\n".join(["time", *map(str, DATA.failure_times)]))
    _, table, _ = cli("fit", tmp_path / "lives.csv", "-d", "weibull", "-e", "spread(0.1)")
    assert re.search(rf"spread\(0.1\) +{spread_at(fit.params['shape']):.5g}", table)
