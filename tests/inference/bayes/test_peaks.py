"""Posteriors whose mass is not all in one place."""

import warnings

import attrs
import numpy as np
import pytest

import lifetest as lt


@attrs.frozen
class Folded(lt.Distribution):
    """An exponential whose rate is c², so that c and -c fit equally well."""

    name = "folded"
    c: lt.Array = lt.real()

    def cumulative_hazard(self, t):
        return self.c**2 * t


TIMES = np.random.default_rng(1).exponential(size=40)
PRIORS = {"c": "normal(0.5, 1)"}


def chance_of_a_positive_c():
    c = np.linspace(-3, 3, 6000)
    logs = 40 * np.log(c**2) - c**2 * TIMES.sum() - (c - 0.5) ** 2 / 2
    return np.exp(logs)[c > 0].sum() / np.exp(logs).sum()


@pytest.mark.parametrize("sampler", ["mh", "importance", "gibbs(32, 400)", "emcee(32, 400)"])
def test_each_peak_gets_its_mass(sampler):
    post = lt.posterior(TIMES, Folded, PRIORS, sampler, seed=1)
    found = (post.weights * (post.draws["c"] > 0)).sum()
    assert found == pytest.approx(chance_of_a_positive_c(), abs=0.015)
    assert post.status == "ok"


def test_a_sampler_that_ignores_the_split_is_warned_of():
    @attrs.frozen
    class Blind(lt.Sampler):
        name = "blind"

        def sample(self, target, rng):
            return lt.Draws(rng.normal(1, 0.08, (len(target), 4, 500, 1)))

    with pytest.warns(lt.PosteriorWarning, match="several peaks"):
        assert lt.posterior(TIMES, Folded, PRIORS, Blind(), seed=1).status == "poor"


@pytest.mark.slow
def test_three_clusters_and_two_components():
    """Tempered sequential Monte Carlo from the prior gives a mean share of 0.348."""
    rng = np.random.default_rng(0)
    time = np.exp(np.concatenate([rng.normal(mu, 0.25, 20) for mu in (-2, 0, 2)]))
    post = lt.posterior(time, "mixture(lognormal, lognormal)", None, "importance(8192)", seed=1)
    assert post.estimate("share") == pytest.approx(0.348, abs=0.012)


@pytest.mark.parametrize(("sampler", "seed"), [("mh", 1), ("mh", 3), ("importance", 1)])
def test_a_mean_that_rests_on_a_far_plateau_says_so(sampler, seed):
    rng = np.random.default_rng(1)
    cutoff, time = rng.uniform(1, 4, 200), 2 * rng.weibull(2, 200)
    sample = lt.Sample(time[time < cutoff][:70], cutoff=cutoff[time < cutoff][:70])
    post = lt.posterior(sample, "weibull", sampler=sampler, seed=seed)
    with pytest.warns(lt.PosteriorWarning, match="rests on"):
        post.estimate("B10")
    with warnings.catch_warnings(action="error"):
        post.estimate("B10", "absolute")
        post.estimate("shape")


def test_importance_sampling_with_a_threshold():
    sample = lt.scheme("type2(70, 60)").simulate("weibull3(2.5, 2, 1)", seed=1)
    first, second = (lt.posterior(sample, "weibull3", None, s, 1) for s in ("importance", "mh"))
    assert first.estimate("B10") == pytest.approx(second.estimate("B10"), abs=0.005)
