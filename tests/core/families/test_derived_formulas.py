"""A family that gives one formula gets all the others."""

import attrs
import numpy as np
import pytest
from scipy import special, stats

import lifetest as lt
from support import Chen, close

FORMULAS = {
    "cumulative_hazard": lambda self, t: (t / self.scale) ** self.shape,
    "logsf": lambda self, t: -((t / self.scale) ** self.shape),
    "sf": lambda self, t: np.exp(-((t / self.scale) ** self.shape)),
    "cdf": lambda self, t: 1 - np.exp(-((t / self.scale) ** self.shape)),
}


def weibull_from(formula):
    fields = {"shape": lt.positive(), "scale": lt.positive()}
    body = {"name": "mine", formula: FORMULAS[formula]}
    return attrs.make_class("Mine", fields, (lt.Distribution,), class_body=body, frozen=True)


@pytest.mark.parametrize("formula", FORMULAS)
def test_everything_is_derived(formula):
    member, peer = weibull_from(formula)(1.7, 3.0), stats.weibull_min(1.7, scale=3)
    t = [-1, 0, 0.2, 2, 7]
    for name in ("pdf", "logpdf", "cdf", "sf", "logsf"):
        assert getattr(member, name)(t) == close(getattr(peer, name)(t), 1e-8)
    assert member.hazard(t) == close(peer.pdf(t) / peer.sf(t), 1e-8)
    assert member.ppf([0.01, 0.9]) == close(peer.ppf([0.01, 0.9]), 1e-10)
    assert member.mean() == close(peer.mean())
    assert stats.kstest(member.rvs(500, seed=1), peer.cdf).pvalue > 0.01


@pytest.mark.parametrize("formula", FORMULAS)
@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_a_plugin_fits_as_the_built_in_does(formula, unit):
    data = lt.dataset("guinea_pigs_s2")
    data = lt.Sample(data.time * unit, data.failed, data.removed)
    ours, built_in = lt.fit(data, weibull_from(formula)), lt.fit(data, "weibull")
    assert ours.params == close(built_in.params)
    assert ours.se == close(built_in.se, 1e-4)


@pytest.mark.parametrize(("shape", "expected"), [(0.5, np.inf), (1, 0.5), (2, 0)])
def test_the_hazard_at_zero_is_its_limit(shape, expected):
    assert weibull_from("cumulative_hazard")(shape, 2).hazard(0) == close(expected)


def test_the_derived_hazard_follows_a_steep_family():
    t = np.array([0.9, 1.0, 1.02])
    member = weibull_from("cumulative_hazard")(500, 1)
    assert member.log_hazard(t) == close(np.log(500) + 499 * np.log(t), 1e-10)


def test_parameters_broadcast():
    member = Chen(np.array([[0.5], [2.0]]), np.array([0.5, 1.0, 1.5]))
    assert member.ppf(0.3) == close(np.log1p(-np.log(0.7) / member.lam) ** (1 / member.beta))
    assert member.mean()[1, 2] == close(Chen(2, 1.5).mean())
    assert member.rvs(seed=1).shape == member.pdf(1).shape == (2, 3)


def test_a_derived_mean_is_infinite_for_a_heavy_tail():
    @attrs.frozen
    class Pareto(lt.Distribution):
        power: lt.Array = lt.positive()

        def cumulative_hazard(self, t):
            return self.power * np.log1p(t)

    assert Pareto([0.5, 1, 1.2, 3]).mean() == close([np.inf, np.inf, 5, 0.5])


@attrs.frozen
class Frechet(lt.Distribution):
    name = "frechet"
    shape: lt.Array = lt.positive()

    def cdf(self, t):
        return np.exp(-(t**-self.shape))


def test_a_heavy_tail_given_by_its_cdf_is_not_cut_off():
    shapes = np.array([1.05, 1.1, 2, 9])
    assert Frechet(shapes).mean() == pytest.approx(special.gamma(1 - 1 / shapes), rel=1e-3)
    assert (Frechet([0.8, 1]).mean() == np.inf).all()
    assert lt.evaluate_plan(Frechet(0.8), "complete(10)").duration == np.inf
    with pytest.warns(lt.PosteriorWarning, match="does not exist"):
        lt.predict(Frechet(0.8)).mean()


def test_hazards_for_scalars_are_explained():
    @attrs.frozen
    class Scalar(Frechet):
        def hazards(self, t):
            return (0, 0) if t <= 0 else (np.log(self.shape), self.shape * t)

    with pytest.raises(lt.PluginError, match=r"Scalar fail on arrays.*np\.where"):
        lt.fit([1, 2, 4], Scalar)


@attrs.frozen
class TwoRates(lt.Distribution):
    name = "two_rates"
    traits = lt.Traits(breaks=lambda member: [0.7])
    early: lt.Array = lt.positive()
    late: lt.Array = lt.positive()

    def cumulative_hazard(self, t):
        return np.where(t < 0.7, self.early * t, 0.7 * self.early + self.late * (t - 0.7))


@pytest.mark.parametrize("declared", [True, False])
def test_the_mean_across_a_break(declared):
    family = TwoRates if declared else type("Undeclared", (TwoRates,), {"traits": None})
    expected = -np.expm1(-0.35) / 0.5 + np.exp(-0.35) / 6
    assert family(0.5, 6).mean() == pytest.approx(expected, rel=1e-12 if declared else 1e-8)
