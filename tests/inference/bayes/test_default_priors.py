"""The priors that a posterior takes when it is given none."""

import pickle

import numpy as np
import pytest

import lifetest as lt
from lifetest.errors import muted
from lifetest.inference.bayes.batch import posteriors_in
from support import MEMBERS, Chen, slow_except

AIRCON, NH_PRIORS = lt.dataset("aircon"), {"alpha": "gamma(1.6, 1)", "lam": "gamma(1, 1.5)"}


@pytest.mark.parametrize("spec", slow_except(MEMBERS, "weibull(1.8, 1.3)", "lognormal(0.1, 0.7)"))
def test_default_priors_follow_the_unit_of_time(spec):
    data, found = lt.dataset("guinea_pigs_s1"), []
    for unit in (1e-6, 1e6):
        scaled = lt.Sample(data.time * unit, data.failed, data.removed)
        post = lt.posterior(scaled, spec, seed=1)
        found.append(post.estimate(lt.survival(2 * unit)))
        assert "(default)" in post.summary().notes[0]
    assert found[0] == pytest.approx(found[1], abs=0.004)


def test_default_priors_for_a_family_without_simple_units():
    post, fit = lt.posterior(AIRCON, Chen, seed=1), lt.fit(AIRCON, Chen)
    assert post.estimate("beta") == pytest.approx(fit.params["beta"], abs=0.3 * fit.se["beta"])
    with pytest.warns(lt.PosteriorWarning, match="0 failures, the default prior"):
        assert lt.posterior(lt.Sample([5], [0], [9]), Chen, seed=1).estimate("survival(5)") > 0.9


@pytest.mark.parametrize("truth", ["gompertz(1e-8, 0.2)", "EE(1e8, 0.15)"])
def test_a_default_prior_that_overrules_the_data_is_warned_of(truth):
    batch = lt.scheme("complete(20)").simulate_many(truth, 50, seed=1)
    assert (lt.posterior(batch, truth, None, "importance", 1).status == "poor").mean() > 0.9
    with pytest.warns(lt.PosteriorWarning, match="conflicts with the data"):
        lt.posterior(batch[0], truth, seed=1)
    wider = dict.fromkeys(lt.distribution(truth).params, "lognormal(0, 20)")
    assert lt.posterior(batch[0], truth, wider, seed=1).status == "ok"


@pytest.mark.parametrize("truth", [spec for spec in MEMBERS if not spec.startswith("HEE")])
def test_default_priors_are_quiet_on_ordinary_samples(truth):
    batch = lt.scheme("type2(25, 15)").simulate_many(truth, 100, seed=1)
    posts = posteriors_in(lt.posterior(batch, truth, None, "importance", 1))
    assert posts.sensitivity.decides.mean() <= (0.05 if truth.startswith("alpha") else 0.01)


def test_a_default_prior_holds_in_the_middle_of_the_data(tmp_path):
    heat = np.repeat([150, 175, 200], 10)
    scale = 300 * np.exp(11604.518 * (1 / (heat + 273.15) - 1 / 448.15))
    lives = scale * np.random.default_rng(1).weibull(1.5, 30)
    data = lt.Sample(np.minimum(lives, 1000), lives < 1000, conditions={"heat": heat})
    medians = []
    for reference in (175, 40):
        model = f"accelerated(weibull, heat=arrhenius(reference={reference}))"
        post = lt.posterior(data, model, sampler="importance(8192)", seed=1)
        medians.append(post.estimate("B10(heat=40)", "absolute"))
    assert medians[1] == pytest.approx(medians[0], rel=0.02)
    assert "holds at heat=175" in str(post)
    lt.save(post, tmp_path / "post.json")
    assert (
        str(lt.load(tmp_path / "post.json")) == str(pickle.loads(pickle.dumps(post))) == str(post)
    )


@pytest.mark.parametrize("unit", [0.01, 1, 30])
def test_the_default_prior_of_a_factor_on_a_location_follows_the_unit(unit):
    lives = np.random.default_rng(0).normal([[10], [13]], 1, (2, 20))
    groups = {"g": np.repeat(["A", "B"], 20)}
    data = lt.Sample(unit * lives.ravel(), np.ones(40), np.zeros(40), conditions=groups)
    post = lt.posterior(data, "varying(normal, 'mu', g=factor)", sampler="importance", seed=1)
    found = [post.under(g=g).estimate("median", "absolute") / unit for g in "AB"]
    assert found == pytest.approx(lives.mean(axis=1), abs=0.02)


@pytest.mark.slow
@pytest.mark.parametrize(("relation", "far"), [("factor", 0.1), ("linear", 0.001)])
def test_the_default_prior_of_a_shift_ignores_the_reference_of_a_pace(relation, far):
    lives = np.random.default_rng(0).normal([[10], [13], [5], [6.5]], 1, (4, 8))
    columns = {"g": np.repeat([0, 1, 0, 1], 8), "x": np.repeat([1, 2], 16)}
    data = lt.Sample(lives.ravel(), np.ones(32), np.zeros(32), conditions=columns)

    def median(reference):
        model = f"accelerated(varying(normal, 'mu', g={relation}), x=power(reference={reference}))"
        with muted():
            post = lt.posterior(data, model, sampler="importance", seed=1)
        return post.under(g=1, x=1).estimate("median", "absolute")

    assert median(far) == pytest.approx(median(1.5), abs=0.03)
