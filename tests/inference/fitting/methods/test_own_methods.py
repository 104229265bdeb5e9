"""An author's own method: in a fit, a bootstrap, a figure, a stored file and a study."""

import pickle

import attrs
import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import lifetest as lt

PLAN = lt.scheme("type2(30, 20)")
DATA = PLAN.simulate("exponential(2)", seed=1)


def on_test(sample):
    return np.vecdot(sample.time, sample.failed + sample.removed)


def umvue(sample):
    return {"rate": (sample.failures - 1) / on_test(sample)}


def pivotal(sample, level):
    limits = np.array(stats.chi2.interval(level, 2 * sample.failures)) / 2 / on_test(sample)
    return {"rate": (sample.failures / on_test(sample), *limits)}


def by_draws(sample, rng):
    return {"rate": rng.gamma(sample.failures, 1 / on_test(sample), 4000)}


def all_at_once(batch):
    return umvue(batch)


def fragile(sample):
    if sample.time[0] < 0.005:
        raise ZeroDivisionError("too early")
    return umvue(sample) if sample.time[0] > 0.01 else {"rate": np.nan}


def study(methods, **fields):
    usual = {"replications": 250, "truth": "exponential(2)", "schemes": {"I": PLAN}, "seed": 1}
    return lt.Study(methods=methods, **usual | fields)


def figure(results, metric, **wanted):
    (row,) = results.select(metric=metric, **wanted)
    return row["value"]


def test_other_quantities_follow_from_the_parameters():
    fit, rate = lt.fit(DATA, "exponential", umvue), 19 / on_test(DATA)
    assert (fit.status, fit.params) == ("converged", {"rate": rate})
    assert fit.estimate("B10") == pytest.approx(-np.log(0.9) / rate)
    assert fit.loglik == pytest.approx(20 * np.log(rate) - 19)
    assert "fitted by umvue" in str(fit)
    with pytest.raises(lt.NoEstimateError, match="bootstrap"):
        fit.interval("rate")


def test_its_limits_are_asked_for_at_each_level_and_carry_over():
    fit, exact = lt.fit(DATA, "exponential", pivotal), lt.fit(DATA, "exponential")
    for quantity in ("rate", "MTTF", "survival(1)"):
        assert fit.interval(quantity, 0.8) == pytest.approx(exact.interval(quantity, 0.8, "exact"))
    assert fit.bound("rate", "upper", 0.9) == pytest.approx(fit.interval("rate", 0.8)[1])
    with pytest.raises(lt.SpecError, match="no profile limits"):
        fit.interval("rate", method="profile")


def test_limits_with_no_level_are_not_passed_off_at_another():
    fit = lt.fit(DATA, "exponential", lambda sample: pivotal(sample, 0.95))
    assert fit.interval("rate") == pytest.approx(pivotal(DATA, 0.95)["rate"][1:])
    with pytest.raises(lt.NoEstimateError, match="takes no level"):
        fit.interval("rate", 0.9)


def test_draws_give_every_quantity_limits():
    fit = lt.fit(DATA, "exponential", by_draws, seed=1)
    expected = lt.fit(DATA, "exponential").interval("B10", method="exact")
    assert fit.interval("B10") == pytest.approx(expected, rel=0.03)
    assert fit.se["rate"] == pytest.approx(20**0.5 / on_test(DATA), rel=0.05)


def test_a_quantity_that_it_names_is_its_own_however_written():
    def own(sample):
        return umvue(sample) | {"reliability(1)": 0.25, "quantile(0.1)": 7}

    fit = lt.fit(DATA, "exponential", own)
    assert (fit.estimate("survival(1.0)"), fit.estimate("B10")) == (0.25, 7)
    assert set(lt.bootstrap(fit, 10, seed=1).values("survival(1)")) == {0.25}


def test_it_may_ask_what_is_wanted_or_hand_back_a_result():
    def asks(sample, family, quantities):
        fit = lt.fit(sample, family)
        return {name: 2 * fit.estimate(quantity) for name, quantity in quantities.items()}

    plain = lt.fit(DATA, "weibull")
    assert lt.fit(DATA, "weibull", asks).estimate("B10") == 2 * plain.estimate("B10")
    handed = lt.fit(DATA, "weibull", lambda sample: lt.fit(sample, "weibull"))
    assert handed.interval("B10", 0.9) == plain.interval("B10", 0.9)


@pytest.mark.parametrize("method", ["percentile", "t", "bca"])
def test_a_bootstrap_refits_by_the_method(method):
    boot = lt.bootstrap(lt.fit(DATA, "exponential", umvue), 2000, seed=1)
    assert boot.estimate("rate") == pytest.approx(umvue(DATA)["rate"], rel=0.02)
    exact = np.array(pivotal(DATA, 0.95)["rate"][1:])
    if method == "percentile":
        exact = 19 * umvue(DATA)["rate"] / stats.gamma(20).ppf([0.975, 0.025])
    assert boot.interval("rate", method=method) == pytest.approx(exact, rel=0.05)


@pytest.mark.parametrize("method", [umvue, pivotal, by_draws, "e_bayes(rate=gamma(2, 1))"])
def test_everything_takes_such_a_fit(method, tmp_path):
    fit = lt.fit(DATA, "exponential", method, seed=1)
    for result in (fit, lt.bootstrap(fit, 40, seed=1)):
        lt.save(result, tmp_path / "result.json")
        assert str(lt.load(tmp_path / "result.json")) == str(result)
        assert str(pickle.loads(pickle.dumps(result))) == str(result)
    assert lt.plot.probability(fit, Figure().subplots(), mark="B10").lines
    assert 0 < lt.goodness(fit, 20, seed=1).p_values["ks"] <= 1
    assert lt.predict(fit).median() == pytest.approx(np.log(2) / fit.params["rate"])
    if method is umvue:
        lt.report.write(fit, tmp_path / "report.html")
        assert "left out" not in (tmp_path / "report.html").read_text("utf-8")


def test_a_study_scores_it_beside_the_built_in_methods():
    methods = {"UMVUE": umvue, "Batch": all_at_once, "Pivotal": pivotal, "Draws": by_draws}
    methods |= {"ML": {"intervals": ["exact"]}, "Boot": {"method": umvue, "bootstrap": 5}}
    results = study(methods, quantities=["rate", "survival(1)"]).run(workers=1)
    means = {
        name: figure(results, "mean", method=name, quantity="rate", variant="")
        for name in list(methods)[:5]
    }
    assert means["UMVUE"] == pytest.approx(means["Batch"]) == pytest.approx(0.95 * means["ML"])
    covered = [
        figure(results, "coverage", method=m, quantity="survival(1)")
        for m in ("Pivotal", "ML", "Draws")
    ]
    assert covered[0] == covered[1] == pytest.approx(covered[2], abs=0.01)
    assert not results.select(method="UMVUE", metric="coverage")


@pytest.mark.parametrize(
    "method", [fragile, lambda batch: {"rate": np.array([fragile(s)["rate"] for s in batch])}]
)
def test_a_replication_that_raises_or_gives_nan_has_failed(method, tmp_path):
    with pytest.warns(lt.LifetestWarning, match="(?s)in fragile.*too early"):
        results = study({"Mine": method}).run(tmp_path, workers=1)
    assert figure(results, "failed") == pytest.approx(-np.expm1(-0.6), abs=0.08)
    assert results.select(metric="mean")[0]["used"] == round(250 * (1 - figure(results, "failed")))
    assert "ZeroDivisionError: too early" in str(lt.load(tmp_path))


@pytest.mark.parametrize(
    ("method", "words"),
    [
        (lambda sample: 1.0, "must return a dict"),
        (lambda sample: {"rat": 1}, "Did you mean 'rate'"),
        (lambda sample: {"rate": (1, 2)}, "estimate, low, high"),
        (lambda sample: {"rate": "high"}, "must be a number"),
        (lambda sample: {"rate": (1, 3, 2)}, "in that order"),
        (lambda sample: {"cv": 1.0}, "no estimate of rate"),
        (lambda batch: {"rate": 1}, "a row for each"),
        (lambda sample, levle: {"rate": 1}, "Did you mean 'level'"),
        (lambda strength, stress: {"rate": 1}, "truth has both"),
        ({"method": umvue, "intervals": ["wald"]}, "gives its own"),
    ],
)
def test_a_malformed_answer_is_refused_before_the_study_starts(method, words):
    with pytest.raises(lt.SpecError, match=f"methods.Mine.*{words}"):
        study({"Mine": method})


def test_a_folder_notices_that_a_method_has_changed(tmp_path):
    study({"Mine": lambda sample: umvue(sample)}, replications=5).run(tmp_path, workers=1)
    with pytest.raises(lt.LifetestError, match="different study"):
        study({"Mine": lambda sample: {"rate": 1}}, replications=5).run(tmp_path, workers=1)


def test_each_groups_own_parameter_and_stress_strength_on_one_record():
    name, model = (
        "stress_strength(strength='X', stress='Y')",
        "varying(exponential, 'rate', g=factor)",
    )
    data = lt.Sample([4, 6, 11, 1, 2, 3], conditions={"g": list("XXXYYY")})

    def rates(sample):
        return {f"rate(g='{g}')": (own.n - 1) / own.time.sum() for g, own in sample.by("g").items()}

    fit = lt.fit(data, model, rates)
    assert fit.estimate(name) == pytest.approx(21 / 27)
    assert lt.fit(data, model, lambda sample: rates(sample) | {name: 0.7}).estimate(name) == 0.7
    plain = lt.fit(data, model)
    assert (
        plain.interval(name, method="profile")[0] < plain.estimate(name) == pytest.approx(21 / 27)
    )
    assert lt.bootstrap(fit, 50, seed=1).values(name).std() > 0
    by_lives = lt.fit(data, "weibull", lambda _: {"B10": 300, "median": 900})
    assert by_lives.distribution.ppf([0.1, 0.5]) == pytest.approx([300, 900])


def test_two_samples():
    def together(stress, strength):
        weak, strong = umvue(stress)["rate"], umvue(strength)["rate"]
        return {"stress_strength": weak / (weak + strong), "stress(rate)": weak}

    methods = {
        "Each": umvue,
        "Both": together,
        "Draws": by_draws,
        "ML": {},
        "Bayes": {"priors": {}},
    }
    truth = {"strength": "exponential(1)", "stress": "exponential(3)"}
    wanted = ["stress_strength", "stress(rate)"]
    results = study(methods, truth=truth, quantities=wanted, replications=60).run(workers=1)
    for quantity, true in zip(wanted, (0.75, 3), strict=True):
        means = [figure(results, "mean", method=name, quantity=quantity) for name in methods]
        assert means[0] == pytest.approx(means[1])
        assert means == pytest.approx([true] * 5, rel=0.12)
    assert figure(results, "coverage", quantity="stress_strength") > 0.85


def test_a_plugin_has_a_name_and_is_checked():
    @lt.register
    @attrs.frozen
    class Shrunk(lt.Method):
        name = "shrunk"
        by: float = 0.0

        def estimate(self, sample):
            return {"rate": (sample.failures - self.by) / on_test(sample)}

    assert lt.fit(DATA, "exponential", "shrunk(1)").params == umvue(DATA)
    assert figure(study({"S": "shrunk(20)"}, replications=3).run(workers=1), "mean") == 0
    lt.testing.check(Shrunk)
    with pytest.raises(AssertionError, match="rate is estimated at"):
        lt.testing.check(Shrunk(35))


def test_it_reaches_local_workers():
    fields = {
        "replications": 260,
        "methods": {"Mine": pivotal, "Odd": lambda sample: umvue(sample)},
    }
    here, there = (study(**fields).run(workers=count).to_csv() for count in (1, 2))
    assert here == there
