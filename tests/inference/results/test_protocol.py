"""Every kind of result has one shape, plain or under conditions."""

import multiprocessing
import pickle
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import cache

import cloudpickle
import numpy as np
import pytest
from scipy import stats

import lifetest as lt

TRUTH = "varying(weibull(2, 1), 'scale', group=factor(A=1, B=3))"
MODEL = "varying(weibull, 'eta', group=factor)"
PLAN = lt.scheme("joint(progressive('20, 0*39'), 'group', A=30, B=30)")
KINDS = ["fit", "batch", "bootstrap", "posterior", "posteriors", "approximation"]


@cache
def result(kind):
    batch = PLAN.simulate_many(TRUTH, 3, seed=1)
    priors = {"beta": lambda sample: "gamma(2, 1)"}
    bayes = {"seed": 1, "progress": lambda done: None}
    return {
        "fit": lambda: lt.fit(batch[0], MODEL),
        "batch": lambda: lt.fit_many(batch, MODEL),
        "bootstrap": lambda: lt.bootstrap(result("fit"), 199, seed=1),
        "posterior": lambda: lt.posterior(batch[0], MODEL, priors, "importance(4096)", **bayes),
        "posteriors": lambda: lt.posterior(batch, MODEL, priors, "importance", **bayes),
        "approximation": lambda: lt.posterior(batch[0], MODEL, priors, "tierney_kadane"),
    }[kind]()


@pytest.mark.parametrize("conditions", [{}, {"group": "B"}])
@pytest.mark.parametrize("kind", KINDS)
def test_it_prints_answers_and_pickles(kind, conditions):
    use = result(kind).under(**conditions) if conditions else result(kind)
    assert "weibull" in str(use)
    assert "scale" in use.summary()["quantity"]
    assert (use.conditions, use.problems) == (conditions, [])
    if kind == "approximation":
        for ask in (lambda: use.interval("eta"), lambda: use.bound("eta", "lower")):
            with pytest.raises(lt.NoEstimateError, match="mh or importance"):
                ask()
    else:
        low, high = use.bound("eta", "lower"), use.bound("eta", "upper")
        assert np.all((low < use.estimate("eta")) & (use.estimate("eta") < high))
        assert np.all(np.diff(use.interval("eta", 0.99), axis=0) > high - low)
    for module in (pickle, cloudpickle):
        assert str(module.loads(module.dumps(use)).summary()) == str(use.summary())


def test_results_cross_to_another_process():
    use = result("fit").under(group="B")
    every = [result(kind).under(group="B") for kind in KINDS]
    every += [lt.predict(use), lt.predict(every[3]), lt.forecast(result("fit"), 1)]
    every += [
        lt.stress_strength(strength=own, stress="weibull(2, 1)") for own in (use, *every[2:4])
    ]
    every += [
        lt.fit([1, 2, 4], lt.scipy_family(stats.fisk)),
        lt.fit_by(use.sample, "weibull", "group"),
    ]
    every += [
        lt.compare(use.sample, ["weibull", MODEL]),
        lt.evaluate_plan(TRUTH, PLAN, replications=20),
    ]
    printed = list(map(str, every))
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert list(pool.map(str, every)) == printed


@pytest.mark.parametrize(("kind", "column"), [("fit", "estimate"), ("posterior", "mean")])
def test_a_summary_has_the_parameters_under_its_own_conditions(kind, column):
    use = result(kind).under(group="B")
    table = use.summary()
    assert table[column][1] == use.estimate("scale") > 2 * result(kind).estimate("scale")
    assert "The parameters are those under group='B'." in table.notes
    assert not any("group=A" in note for note in table.notes)


def test_parameters_that_exist_only_at_the_reference_are_said_to():
    fit = lt.fit(result("fit").sample, "accelerated(weibull, group=factor)")
    table = fit.under(group=lt.steps(["A", "B"], [1])).summary()
    assert table["estimate"][1] == fit.params["scale"]
    assert "The parameters are those at group=A." in table.notes


def test_a_posterior_under_conditions_has_bounds_and_estimates():
    use = result("posterior").under(group="B")
    assert use.bound("B10", "lower") == pytest.approx(use.interval("B10", 0.9, "equal_tailed")[0])
    assert use.bound("B10", "upper", 0.05) == pytest.approx(use.bound("B10", "lower", 0.95))
    assert use.estimates(["absolute"])["estimate"][1] == use.estimate("scale", "absolute")
    with pytest.raises(lt.SpecError, match="Posterior has no bounds"):
        use.bounds()


@pytest.mark.parametrize("kind", ["batch", "bootstrap", "posteriors"])
def test_what_has_no_members_is_refused_clearly(kind):
    for ask in (lt.predict, lt.plot.survival, lambda own: lt.forecast(own, 1)):
        with pytest.raises(lt.SpecError, match="a fit or a posterior"):
            ask(result(kind))


def test_a_plan_with_conditions_prints():
    value = lt.evaluate_plan(TRUTH, PLAN, replications=50)
    wanted = value.variance("median(group='A')") / np.log(2)
    assert value.summary()["value"][-1] == pytest.approx(wanted)
    assert "group=A" in str(value)


def test_aliases_work_wherever_a_parameter_is_named():
    data = lt.scheme("complete(40)").simulate("weibull3(beta=2, eta=1, threshold=1)", seed=1)
    assert lt.fit(data, "weibull3", fixed={"Beta": 2}).fixed == {"shape": 2}
    assert lt.distribution(MODEL) is lt.distribution(MODEL.replace("eta", "scale"))
    shared = lt.distribution("competing(a=weibull, B=weibull, shared=['beta'])")
    assert shared is lt.distribution("competing(a=weibull, B=weibull, shared=['shape'])")
    assert lt.distribution(shared, beta=1, eta_a=2, eta_B=3).params["scale_B"] == 3
    with warnings.catch_warnings(action="ignore"):
        post = lt.posterior(data, "weibull", {"beta, eta": "beta_gamma(2, 1, 1, 1)"}, "mh(2, 20)")
    assert list(post.priors) == ["shape", "scale"]
    with pytest.raises(lt.SpecError, match="two priors"):
        lt.posterior(data, "weibull", {"beta": "gamma(1, 1)", "shape": "gamma(1, 1)"})
    with pytest.raises(lt.SpecError, match="given twice"):
        lt.fit(data, "weibull", fixed={"beta": 1, "shape": 2})
