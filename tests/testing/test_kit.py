import math
import runpy

import attrs
import numpy as np
import pytest
from scipy import stats

import lifetest as lt
import printed
from lifetest.testing import CheckError, check, parametrize_with_checks
from lifetest.testing.laws.book import LAWS
from lifetest.testing.runner import checks
from lifetest.testing.scaffold import new_plugin
from printed import PRINTED
from support import Chen, slow

LONG_CHAINS = {"e_bayes", "emcee", "gibbs"}


def keeps_its_contract(component):
    """Without the laws, which have their own share of the tests' time."""
    laws = {law.__name__ for law in LAWS}
    own = [one for one in checks(component) if one.function.__name__ not in laws]
    assert own
    for one in own:
        one()


def simulates_at_length(component):
    checks_coverage = component.kind == "interval" and component.name not in ("wald", "hpd")
    return checks_coverage or component.name in LONG_CHAINS


@pytest.mark.parametrize(
    "component",
    [slow(c) if simulates_at_length(c) else c for c in (*lt.components(), Chen)],
    ids=lambda c: f"{c.kind}-{c.name}",
)
def test_every_built_in_passes(component):
    keeps_its_contract(component)


@parametrize_with_checks(
    lt.scipy_family(stats.invgauss), lt.scipy_family(stats.pareto), "linex(-2)"
)
def test_the_pytest_parametrisation(check):
    assert check() is None


def made(base, fields, **body):
    return attrs.make_class(
        "Wrong", fields, (base,), class_body={"name": "wrong", **body}, frozen=True
    )


def family(cumulative_hazard=lambda s, t: (t / s.b) ** s.a, **body):
    body |= {"cumulative_hazard": cumulative_hazard} if cumulative_hazard else {}
    return made(lt.Distribution, {"a": lt.positive(), "b": lt.positive()}, **body)


def sampler(draw):
    return made(lt.Sampler, {}, sample=lambda s, target, rng: draw(target, rng))


def estimator(terms, **body):
    """One whose objective is the sum over the rows of `terms(records, log h, H)`."""

    def objective(self, distribution, records):
        return terms(records, *lt.hazards_at(distribution, records.time)).sum(axis=-1)

    return made(lt.Estimator, {}, objective=objective, **body)


def likelihood(records, log_hazard, cumulative):
    return records.failed * log_hazard - records.units * cumulative


def criterion(value, **body):
    return made(lt.Criterion, {}, value=lambda s, design: value(design), **body)


def dataset(load, credit="Us"):
    return made(lt.Dataset, {}, load=lambda s: load(), credit=credit)


def method(estimate):
    return made(lt.Method, {}, estimate=estimate, example_truth="exponential(2)")


def rate_of(sample):
    return sample.failures / (sample.time @ (sample.failed + sample.removed))


def doubled_hazard(model, t):
    log_hazard, cumulative = model.base.hazards(t)
    return log_hazard + np.log(2), cumulative


def normal_draws(target, rng):
    return lt.Draws(target.approximation.place(rng.normal(size=(1, 4000, 2)) / 2)[:, None])


@pytest.mark.parametrize(
    ("component", "message"),
    [
        (family(lambda s, t: s.a * np.exp(t / s.b)), r"H\(0\) must be 0"),
        (family(None, sf=lambda s, t: -np.expm1(-((t / s.b) ** s.a))), "sf and cdf swapped"),
        (family(lambda s, t: s.a * t + s.b * np.sin(9 * t)), "falls at t"),
        (family(lambda s, t: s.a * -np.expm1(-t / s.b)), "grow without bound"),
        (family(hazard=lambda s, t: s.a * (t / s.b) ** (s.a - 1)), "hazard .* does not agree"),
        (family(ppf=lambda s, p: s.b * (-np.log(p)) ** (1 / s.a)), r"cdf\(ppf\(p\)\) is"),
        (family(mean=lambda s: s.b), r"mean\(\) is"),
        (family(conjugate="a"), "conjugate parameter a"),
        (
            family(None, hazards=lambda s, t: (np.log(s.a), math.pow(t / s.b, s.a))),
            "math.pow.*Arguments are arrays",
        ),
        (family(None, pdf=lambda s, t: s.a * np.exp(-t / s.b)), "integrates to"),
        (family(lambda s, t: s.a * s.b * t), "cannot be told apart"),
        (
            family(
                lambda s, t: (
                    np.log(np.exp(9 * s.a * np.mean([t], axis=0)) / np.exp(8.9 * s.a * t)) ** s.b
                )
            ),
            "in a tail",
        ),
        (made(lt.Scheme, {"n": lt.count()}, withdraw=lambda s, t: -1), "whole numbers"),
        (
            made(lt.Scheme, {"n": lt.count()}, withdraw=lambda s, t: 1 if t.alive > 3 else 0),
            "np.where",
        ),
        (
            made(lt.Scheme, {"n": lt.count()}, withdraw=lambda s, t: t.stop_if(t.past(1))),
            "lt.instant",
        ),
        (
            made(lt.Scheme, {"n": lt.count()}, withdraw=lambda s, t: 1 * (t.time > t.time.mean())),
            "each element",
        ),
        (made(lt.Prior, {}, logpdf=lambda s, x: np.log(x) - x), "`support` missing"),
        (made(lt.Prior, {}, logpdf=lambda s, x: np.exp(-(x**2))), "Return its logarithm"),
        (
            made(lt.Prior, {}, logpdf=lambda s, x: -x, support=(0, 9), gamma_form=(2, 1)),
            "gamma_form",
        ),
        (made(lt.Loss, {}, loss=lambda s, e, v: -abs(e - v)), "sign reversed"),
        (
            made(
                lt.Loss, {}, loss=lambda s, e, v: (e - v) ** 2, estimate=lambda s, v, w: v.mean(1)
            ),
            "uses the weights",
        ),
        (sampler(lambda target, rng: lt.Draws(np.zeros((100, 2)))), "points of shape"),
        (
            sampler(lambda target, rng: normal_draws(target, np.random.default_rng())),
            "rng argument",
        ),
        (sampler(normal_draws), "the exact posterior gives"),
        (made(lt.Model, {"base": lt.part()}, hazards=doubled_hazard), "the slope of H"),
        (
            made(lt.Relation, {"slope": lt.coefficient()}, log_life=lambda s, x: 0 * s.slope + x),
            "slope does not change log_life",
        ),
        (method(lambda s, sample: {"rate": 1 / rate_of(sample)}), "rate is estimated at"),
        (
            method(lambda s, sample: {"rate": tuple(rate_of(sample) * np.array([1, 0.7, 1.3]))}),
            "Take the argument level",
        ),
        (estimator(lambda *row: -likelihood(*row)), "sign reversed"),
        (estimator(lambda r, log_h, h: r.failed * (log_h - h)), "from 2,000 units is"),
        (
            estimator(lambda r, log_h, h: r.failed * log_h - np.maximum(r.units, 1) * h),
            "Rows with no units must not count",
        ),
        (
            estimator(lambda r, *rest: likelihood(r, *rest) / r.units.sum(-1, keepdims=True)),
            r"standard error of the shape is 1\d times",
        ),
        (estimator(likelihood, handles=("entry",)), "from data with late entry"),
        (estimator(likelihood, handles=("since",)), "from data with left or interval"),
        (estimator(likelihood, handles=("cutoff",)), "from data with right truncation"),
        (estimator(likelihood, handles="entry"), "handles must be a tuple"),
        (criterion(lambda d: -d.duration), "must be positive"),
        (criterion(lambda d: d.duration.mean()), "value for many plans has shape"),
        (criterion(lambda d: np.linalg.det(d.information)), "Should maximise be True"),
        (criterion(lambda d: d.variance("B10"), maximise=True), "Should maximise be False"),
        (
            criterion(lambda d: d.duration, efficiency=lambda s, value, best, _: value / best),
            "efficiency must be 1",
        ),
        (dataset(lambda: [1, 2]), "must return a Sample"),
        (dataset(lambda: lt.Sample([1, 2]), credit=""), "credit must say"),
        (dataset(lambda: lt.scheme("complete(5)").simulate("weibull(2, 1)")), "give it a seed"),
    ],
    ids=lambda value: value if isinstance(value, str) else value.kind,
)
def test_a_wrong_plugin_is_told_its_mistake(component, message):
    with pytest.raises(CheckError, match=message):
        check(component)


def test_a_data_set_must_not_depend_on_the_working_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lives.csv").write_text("1\n2\n3\n")
    check(dataset(lambda: lt.read(tmp_path / "lives.csv")))
    with pytest.raises(CheckError, match="another working folder"):
        check(dataset(lambda: lt.read("lives.csv")))


@pytest.mark.parametrize("kind", ["estimator", "criterion", "dataset", "reader", "method"])
def test_a_template_passes_every_check(kind, tmp_path):
    module = new_plugin("mine", kind, tmp_path) / "lifetest_mine.py"
    table = check(runpy.run_path(str(module))["Mine"])
    assert len(table) >= 4
    assert not table.title


def test_the_check_command(cli):
    status, out, _ = cli("check", "gamma")
    assert status == 0
    assert {"distribution", "prior"} <= set(out.split())
    lt.register(family(mean=lambda s: s.b))
    status, out, _ = cli("check", "wrong")
    assert status == 1
    assert "FAILED" in out
    assert cli("check", "nothing")[0] == 2


@pytest.mark.parametrize("name", [n for n in PRINTED if n not in ("beta", "weibull_mix", "stacy")])
def test_a_right_printed_family_passes(name):
    keeps_its_contract(printed.member(name))


@pytest.mark.parametrize(
    ("name", "domains", "support", "message"),
    [
        ("kumaraswamy", "++", None, "at about t = 1, so its support ends there"),
        ("topp_leone", "+", None, "at about t = 1, so its support ends there"),
        ("unit_weibull", "++", None, "at about t = 1, so its support ends there"),
        ("power_function", "++", None, "support ends there"),
        ("power_function", "++", printed.unit, "support ends there"),
        ("gpd", "r+", None, "xi=-.*support ends there"),
        ("normal_life", "r+", None, "support starts earlier"),
        ("pareto1", "++", None, "lt.threshold"),
        ("weibull3", "+++", None, "lt.threshold"),
        ("kumaraswamy", "++", lambda a, b: (0, 0.9), "support is too short"),
        ("weibull_naive", "++", lambda a, b: (0.5, np.inf), r"H\(0.5\) must be 0"),
    ],
)
def test_a_wrong_support_is_told(name, domains, support, message):
    with pytest.raises(CheckError, match=message):
        check(printed.family(name, PRINTED[name][0], domains, support))


def test_a_tail_without_digits_does_not_pass():
    with pytest.raises(CheckError, match=r"no digits left in a tail.*Give its pdf too"):
        check(family(None, cdf=lambda s, t: np.mean([stats.norm.cdf(np.log(t / s.b) / s.a)], 0)))
