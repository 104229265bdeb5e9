"""Priors on quantities, and the scores by which posteriors are compared."""

import numpy as np
import pytest
from scipy import special, stats

import lifetest as lt

DATA = lt.scheme("type2(20, 12)").simulate("weibull(2, 900)", seed=1)
TOTAL = DATA.time @ (DATA.failed + DATA.removed)


def conjugate_evidence(sample, shape, rate):
    total, count = sample.time @ (sample.failed + sample.removed), sample.failures
    gain = special.gammaln(shape + count) - special.gammaln(shape)
    return gain + shape * np.log(rate) - (shape + count) * np.log(rate + total)


def on_a_grid(first, second, scale_of):
    """The log evidence and the means of two quantities with SciPy's priors, by brute force."""
    shares = (np.arange(500) + 0.5) / 500
    x, y = np.meshgrid(first.ppf(shares), second.ppf(shares))
    with np.errstate(all="ignore"):
        shape, scale = scale_of(x, y)
    kept = shape > 0
    weights = np.exp(lt.log_likelihood(DATA, lt.distribution("weibull", shape[kept], scale[kept])))
    return np.log(weights.mean()), [np.average(own[kept], weights=weights) for own in (x, y)]


@pytest.mark.parametrize("sampler", ["mh", "importance"])
@pytest.mark.parametrize(
    ("life", "peer"),
    [
        ("lognormal(6, 0.5)", stats.lognorm(0.5, scale=np.exp(6))),
        ("uniform(500, 510)", stats.uniform(500, 10)),
    ],
)
def test_priors_on_b10_and_the_shape(life, peer, sampler, tmp_path):
    post = lt.posterior(DATA, "weibull", {"B10": life, "beta": "uniform(1.5, 3)"}, sampler, 1)
    evidence, means = on_a_grid(
        peer, stats.uniform(1.5, 1.5), lambda b10, k: (k, b10 / (-np.log(0.9)) ** (1 / k))
    )
    for name, mean in zip(("B10", "shape"), means, strict=True):
        assert abs(post.estimate(name) - mean) < max(3.5 * post.mcse(name), 1e-3 * mean) < mean / 30
    assert abs(post.log_evidence - evidence) < max(3.5 * post.log_evidence_mcse, 0.01) < 0.05
    lt.save(post, tmp_path / "post.json")
    assert str(lt.load(tmp_path / "post.json")) == str(post)


def test_priors_on_two_quantiles_are_cut_to_their_order():
    def member(b10, b50):
        shape = np.log(np.log(0.5) / np.log(0.9)) / np.log(b50 / b10)
        return shape, b50 / np.log(2) ** (1 / shape)

    post = lt.posterior(
        DATA, "weibull", {"B10": "gamma(4, 0.01)", "B50": "gamma(4, 0.006)"}, seed=1
    )
    evidence, means = on_a_grid(stats.gamma(4, scale=100), stats.gamma(4, scale=1 / 0.006), member)
    assert [post.estimate("B10"), post.estimate("B50")] == pytest.approx(means, 0.01)
    assert post.log_evidence == pytest.approx(evidence, abs=0.02)


def test_a_prior_on_a_probability():
    post = lt.posterior(DATA, "exponential", {"survival(500)": "beta(3, 1)"}, "importance", 1)
    assert post.estimate("rate") == pytest.approx(13 / (TOTAL + 1500), 1e-3)  # it is gamma(1, 1500)
    assert post.log_evidence == pytest.approx(conjugate_evidence(DATA, 1, 1500), abs=1e-3)


def test_each_group_has_its_own_conjugate_prior():
    plan = lt.scheme("arms(under(type2(10, 6), g='A'), under(complete(5), g='B'))")
    data = plan.simulate("accelerated(exponential(2), g=factor(A=1, B=2))", seed=1)
    priors = {"hazard(1, g='A')": "gamma(2, 1)", "hazard(1, g='B')": "gamma(3, 4)"}
    post = lt.posterior(data, "accelerated(exponential, g=factor)", priors, "importance", 1)
    second = data.by("g")["B"]
    assert post.estimate("rate(g='B')") == pytest.approx(8 / (4 + second.time.sum()), 1e-3)
    expected = conjugate_evidence(data.by("g")["A"], 2, 1) + conjugate_evidence(second, 3, 4)
    assert post.log_evidence == pytest.approx(expected, abs=max(4 * post.log_evidence_mcse, 1e-4))


def test_a_lone_quantity_replaces_the_scale():
    post = lt.posterior(DATA, "weibull", {"B10": "lognormal(6, 0.5)"}, "importance(512)", 1)
    assert list(post.priors) == ["shape", "B10"]
    with pytest.warns(lt.PosteriorWarning, match="default prior on shape"):
        assert post.log_evidence < 0


@pytest.mark.parametrize(
    "names",
    [("B10", "quantile(0.1)"), ("shape", "cv"), ("shape", "scale", "B10"), ("mean", "median")],
)
def test_quantities_that_do_not_determine_the_parameters_are_refused(names):
    with pytest.raises(lt.SpecError, match="determine"):
        lt.posterior(DATA, "weibull", dict.fromkeys(names, "gamma(2, 1)"))


@pytest.mark.parametrize("sampler", ["exact", "mh", "gibbs(16, 300)"])
@pytest.mark.parametrize("prior", [(2, 900), (0.001, 0.001)])
def test_the_evidence_of_a_conjugate_prior(prior, sampler):
    post = lt.posterior(DATA, "exponential", {"rate": f"gamma{prior}"}, sampler, 1)
    assert post.log_evidence == pytest.approx(conjugate_evidence(DATA, *prior), abs=1e-3)
    assert 0 < post.mcse("log_evidence") < 1e-3


def test_truncated_and_joint_priors_are_normalised():
    cut = lt.posterior(
        DATA, "weibull", {"shape": "normal(1, 2)", "scale": "gamma(2, 0.002)"}, seed=1
    )
    peers = stats.truncnorm(-0.5, np.inf, 1, 2), stats.gamma(2, scale=500)
    assert cut.log_evidence == pytest.approx(on_a_grid(*peers, lambda *own: own)[0], abs=0.01)
    joint = lt.posterior(
        DATA, "weibull", {"shape, scale": "bivariate_lognormal(0, 1, 7, 1, 0)"}, seed=1
    )
    peers = stats.lognorm(1), stats.lognorm(1, scale=np.exp(7))
    assert joint.log_evidence == pytest.approx(on_a_grid(*peers, lambda *own: own)[0], abs=0.01)


@pytest.mark.parametrize(
    "priors",
    [
        {"shape": "gamma(2, 1)", "scale": "reciprocal"},
        {"shape": "gamma(2, 1)", "B10": "reciprocal"},
        {"shape, scale": "beta_gamma(0, 0, 1, 1)"},
    ],
)
def test_an_improper_prior_has_no_evidence(priors):
    post = lt.posterior(DATA, "weibull", priors, "importance(1024)", 1)
    with pytest.raises(lt.NoEstimateError, match="improper"):
        _ = post.log_evidence


def test_bayes_factors_and_dic():
    rates = [{"rate": "gamma(2, 900)"}, {"rate": "gamma(2, 90)"}, {"rate": "reciprocal"}]
    posts = [lt.posterior(DATA, "exponential", own, "importance", 1) for own in rates]
    effective = 24 * (np.log(14) - special.digamma(14))
    at_mean = -2 * lt.log_likelihood(DATA, f"exponential({14 / (900 + TOTAL)})")
    assert posts[0].dic == pytest.approx(at_mean + 2 * effective, abs=0.005)
    table = lt.compare(posts[:2])
    ratio = conjugate_evidence(DATA, 2, 90) - conjugate_evidence(DATA, 2, 900)
    assert table["bayes_factor"] == pytest.approx([1, np.exp(ratio)], 1e-3)
    assert "Ranked by dic" in lt.compare(DATA, posts).notes[0]
    by_name = lt.compare(DATA, priors={"exponential": rates[0]}, seed=1)
    assert by_name["log_evidence"] == pytest.approx(table["log_evidence"][:1], abs=1e-3)
