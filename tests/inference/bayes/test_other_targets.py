"""Posteriors on spacings, with joint priors, and of very long records."""

import attrs
import numpy as np
import pytest
from scipy import stats

import lifetest as lt
from lifetest.inference.bayes import posteriors
from lifetest.inference.bayes.condensed import condensed
from lifetest.inference.bayes.posterior import posteriors_of
from support import close

DATA = lt.scheme("progressive('1*12')").simulate("weibull(1.5, 2)", seed=1)
SHAPE, SCALE = np.meshgrid(np.linspace(0.2, 6, 250), np.linspace(0.3, 14, 400))
WEIBULL = stats.weibull_min(SHAPE[..., None], scale=SCALE[..., None])
JOINT = {"scale, shape": "bivariate_lognormal(1, 0.3, 0, 0.5, rho=0.7)"}


def means(weights):
    return [np.average(grid, weights=weights) for grid in (SHAPE, SCALE)]


def found(post):
    return [post.estimate("shape"), post.estimate("scale")]


def test_a_posterior_on_spacings(cli, tmp_path):
    survival = WEIBULL.sf(DATA.time)
    product = (-np.diff(survival, prepend=1, append=0)).prod(axis=-1) * survival.prod(axis=-1)
    expected = means(product * SHAPE**2 * np.exp(-2 * SHAPE) * SCALE * np.exp(-SCALE))
    priors = {"shape": "gamma(3, 2)", "scale": "gamma(2, 1)"}
    for sampler, slack in (("tierney_kadane", 1e-2), ("importance(8192)", 1e-3)):
        post = lt.posterior(DATA, "weibull", priors, sampler, 1, likelihood="mps")
        assert found(post) == close(expected, slack)
    lt.save(post, tmp_path / "post.json")
    assert (post.to_dict()["format"], lt.load(tmp_path / "post.json").likelihood.name) == (2, "mps")
    flags = "-d", "weibull", "--sampler", "importance(1024)", "--likelihood", "mps"
    assert "mps stands in" in cli("bayes", "carriers", *flags)[1]


def test_conjugate_shortcuts_are_not_taken_on_spacings():
    priors, rate = {"rate": "gamma(2, 1)"}, np.linspace(0.01, 3, 2000)
    survival = np.exp(-np.outer(rate, DATA.time))
    product = (-np.diff(survival, prepend=1, append=0)).prod(axis=-1) * survival.prod(axis=-1)
    post = lt.posterior(DATA, "exponential", priors, "gibbs(256, 200, 40)", 1, likelihood="mps")
    expected = np.average(rate, weights=product * rate * np.exp(-rate))
    assert post.estimate("rate") == pytest.approx(expected, abs=4 * post.mcse("rate"))
    with pytest.raises(lt.SpecError, match="Use mh"):
        lt.posterior(DATA, "exponential", priors, "exact", likelihood="mps")
    with pytest.raises(lt.SpecError, match="is a distance"):
        lt.posterior(DATA, "exponential", likelihood="least_squares")


def test_joint_priors(tmp_path):
    likelihood = (WEIBULL.pdf(DATA.time) * WEIBULL.sf(DATA.time)).prod(axis=-1)
    total = SHAPE + SCALE
    density = stats.gamma.pdf(total, 8, scale=0.5) * stats.beta.pdf(SHAPE / total, 5, 3) / total
    post = lt.posterior(DATA, "weibull", {"shape,scale": "beta_gamma(8, 2, 5, 3)"}, "importance", 1)
    assert found(post) == close(means(likelihood * density), 1e-3)

    normal = stats.multivariate_normal([1, 0], [[0.09, 0.105], [0.105, 0.25]])
    density = normal.pdf(np.log(np.dstack([SCALE, SHAPE]))) / (SCALE * SHAPE)
    for sampler, slack in (("tierney_kadane", 1e-2), ("importance(8192)", 1e-3)):
        post = lt.posterior(DATA, "weibull", JOINT, sampler, 1)
        assert found(post) == close(means(likelihood * density), slack)
    lt.save(post, tmp_path / "post.json")
    assert post.to_dict()["format"] == 2
    assert str(lt.load(tmp_path / "post.json")) == str(post)


def test_an_improper_joint_prior_is_noticed():
    with pytest.warns(lt.PosteriorWarning) as caught:
        priors = {"alpha, lam": "beta_gamma(0, 0, 0, 0)"}
        lt.posterior(DATA, "NH", priors, "importance(1024)", 1)
    assert "improper" in str(caught[0].message)


@pytest.mark.parametrize(
    ("priors", "words"),
    [
        ({"shape": "beta_gamma(1, 1, 1, 1)"}, "for 2 parameters"),
        ({"shape, scale": "gamma(1, 1)"}, "for 1 parameter,"),
        ({"shape, shape": "beta_gamma(1, 1, 1, 1)"}, "two priors"),
        (JOINT | {"shape": "gamma(1, 1)"}, "two priors"),
        ({("shape", "scale"): "beta_gamma(1, 1, 1, 1)"}, "in text"),
        ({"shape, scale": "beta_gamma(truth, 1, 1, 1)"}, "Give numbers"),
    ],
)
def test_mistakes_in_joint_priors(priors, words):
    with pytest.raises(lt.SpecError, match=words):
        lt.posterior(DATA, "weibull", priors)


def test_both_in_a_study():
    pinned = {"shape, scale": "bivariate_lognormal(0, 0.001, 1, 0.001, rho=0.5)"}
    methods = {
        "joint": {"priors": pinned},
        "ML": {"losses": "squared"},
        "PS": {"likelihood": "mps"},
    }
    design = {"truth": "weibull(1.5, 2)", "schemes": {"a": "complete(15)"}, "methods": methods}
    results = lt.Study(replications=20, seed=1, **design).run(workers=1)
    joint, usual, spaced = (row["value"] for row in results.select(metric="mean", quantity="shape"))
    assert joint == close(1, 1e-3)
    assert spaced < 0.95 * usual


def long_record(truth):
    lives = lt.distribution(truth).rvs((2, 20_000), seed=1)
    failed = lives[0] < lives[1]
    return lt.Sample(lives.min(axis=0), failed * 1, ~failed * 1, allow_negative=True)


@pytest.mark.parametrize("truth", ["weibull(0.5, 3)", "normal(0, 1)", "weibull3(3, 1, 5)"])
def test_a_long_record_is_condensed_without_changing_its_likelihood(truth):
    data = long_record(truth)
    post = lt.posterior(data, truth, sampler="importance(1024)", seed=1)
    short = condensed(posteriors_of(post).density.target)
    member = post.family(**{name: draws[0, :20, None] for name, draws in post.draws.items()})
    log_hazard, cumulative = lt.hazards_at(member, short.time[0])
    quick = (
        np.where(short.failed > 0, log_hazard, 0) @ short.failed[0] - cumulative @ short.units[0]
    )
    assert short.time.size < 1000
    assert np.ptp(quick - lt.log_likelihood(data, member)[:, 0]) < 1e-3


@pytest.mark.parametrize(
    "model", ["weibull", "accelerated(weibull, x=linear)", "competing(exponential)"]
)
def test_so_is_one_with_intervals_conditions_or_causes(model):
    rng = np.random.default_rng(1)
    x, lives, rare = rng.random(4000), rng.weibull(2, 4000), np.arange(4000) % 900 == 0
    columns = {"since": lives * rng.random(4000), "entry": 0} if model == "weibull" else {}
    data = lt.Sample(lives, conditions={"x": x}, cause=np.where(rare, "b", "a"), **columns)
    posteriors = posteriors_of(lt.posterior(data, model, sampler="importance(256)", seed=1))
    whole = posteriors.density.target
    short = attrs.evolve(whole, condensed=condensed(whole))
    points = posteriors.density.space.points(posteriors.values[:, 0], np.s_[:])
    assert short._condensed.time.size < 400
    assert np.ptp(short.log_density(points) - whole.log_density(points)) < 2e-3


def test_a_condensed_record_that_misleads_is_dropped(monkeypatch):
    data = long_record("exponential(1)")
    monkeypatch.setattr(posteriors, "condensed", lambda target: lt.SampleBatch.of([DATA]))
    post = lt.posterior(data, "exponential", {"rate": "gamma(2, 1)"}, "importance(512)", 1)
    assert post.estimate("rate") == close((2 + data.failures) / (1 + data.time.sum()), 3e-4)
