"""A user's program, written against release 81323a1, with a plugin of each kind. Never edit it.

Its names are those that a user may well have taken before a later release wanted them.
Run it with a folder in which its study is to be run or resumed.
"""

import sys
import warnings
from pathlib import Path

import attrs
import numpy as np
from scipy import stats

import lifetest as lt
from lifetest.numerics import weighted_sum
from lifetest.testing import check


@attrs.frozen
class Chen(lt.Distribution):
    name = "chen"
    conjugate = "level"
    level: lt.Array = lt.positive()
    power: lt.Array = lt.positive()

    def cumulative_hazard(self, t):
        return self.level * np.expm1(t**self.power)


@attrs.frozen
class Lindley(lt.Distribution):
    name = "lindley"
    aliases = ("rayleigh",)
    rate: lt.Array = lt.positive()

    def cdf(self, t):
        return 1 - (1 + self.rate * t / (1 + self.rate)) * np.exp(-self.rate * t)

    def support(self):
        return "the positive half-line"


@attrs.frozen
class Fisk(lt.Distribution):
    name = "logistic"
    median: lt.Array = lt.positive()
    support: lt.Array = lt.positive()

    def sf(self, t):
        return 1 / (1 + (t / self.median) ** self.support)

    @classmethod
    def starts(cls, samples):
        shape, scale = samples.weibull_plot
        return [{"median": scale, "support": shape}]


@attrs.frozen
class Thinning(lt.Scheme):
    name = "binomial"
    n: int = lt.count()
    time: float = lt.instant()

    def withdraw(self, test):
        return test.stop_if(test.past(self.time), otherwise=test.alive // 10)


@attrs.frozen
class HalfCauchy(lt.Prior):
    name = "half_cauchy"
    scale: float = lt.hyperparameter(low=0)

    @property
    def support(self):
        return 0.0, np.inf

    def logpdf(self, x):
        return -np.log1p((x / self.scale) ** 2)


@attrs.frozen
class Pinball(lt.Loss):
    name = "pinball"
    p: float = lt.number(low=0, high=1)

    def loss(self, estimate, value):
        return np.maximum(self.p * (value - estimate), (1 - self.p) * (estimate - value))


@attrs.frozen
class Reweighted(lt.Sampler):
    name = "lindley"
    draws: int = lt.count(4000)

    def sample(self, target, rng):
        proposal = target.approximation
        z = proposal.random((len(target), self.draws, target.dimension), rng)
        points = proposal.place(z)
        weights = target.log_density(points) - proposal.log_density(z)
        target.progress(1.0)
        return lt.Draws(points[:, None], weights[:, None])


@attrs.frozen
class ByHand(lt.Estimator):
    name = "least_squares"

    def objective(self, distribution, records):
        time, failed, units = records
        log_hazard, cumulative = lt.hazards_at(distribution, time)
        log_hazard = np.broadcast_to(log_hazard, cumulative.shape)
        return weighted_sum(log_hazard, failed) - weighted_sum(cumulative, units)


@attrs.frozen
class WorstVariance(lt.Criterion):
    name = "worst_variance"

    def value(self, design):
        return np.diagonal(design.covariance, axis1=1, axis2=2).max(axis=1)


class Bearings(lt.Dataset):
    name = "bearings"
    credit = "Made up."

    def load(self):
        return lt.Sample(
            [0.2, 0.45, 0.6, 0.8, 0.9, 1.1, 1.3, 1.7], removed=[1, 0, 0, 2, 0, 0, 0, 1]
        )


@lt.hookimpl
def lifetest_distributions():
    return [Chen, Lindley, Fisk]


@lt.hookimpl
def lifetest_schemes():
    return [Thinning]


@lt.hookimpl
def lifetest_priors():
    return [HalfCauchy]


@lt.hookimpl
def lifetest_losses():
    return [Pinball]


@lt.hookimpl
def lifetest_samplers():
    return [Reweighted]


@lt.hookimpl
def lifetest_estimators():
    return [ByHand]


@lt.hookimpl
def lifetest_criteria():
    return [WorstVariance]


@lt.hookimpl
def lifetest_datasets():
    return [Bearings]


def near(actual, expected, tolerance=1e-5):
    np.testing.assert_allclose(actual, expected, rtol=tolerance)


def analyse(folder):
    data = lt.dataset("bearings")
    assert (lt.distribution("chen"), lt.distribution("rayleigh")) == (Chen, Lindley)
    assert Lindley(1).support() == "the positive half-line"

    fit = lt.fit(data, "logistic")
    shape, _, scale = stats.fisk.fit(lt.to_scipy(data), floc=0)
    near([fit.params["median"], fit.params["support"]], [scale, shape], 1e-3)
    near(fit.estimate("median"), fit.estimate(lt.quantile(0.5)))
    near(fit.distribution.support, fit.params["support"])
    near(lt.fit(data, Fisk, "least_squares").loglik, fit.loglik)
    near(lt.Fit(lt.fit_many([data], Fisk)).loglik, fit.loglik)
    near(np.prod(fit.interval("median")), fit.params["median"] ** 2)
    for method in ("wald", "profile"):
        low, high = fit.interval(lambda member: member.median, 0.9, method)
        assert low < fit.params["median"] < high
    assert lt.compare(data, ["chen", "lindley", "weibull"])["rank"] == [1, 2, 3]
    assert {"chen", "lindley", "logistic"} <= set(lt.compare(data)["distribution"])
    assert 0 < lt.goodness(fit, 39, seed=1).p_values["ks"] <= 1
    assert np.isfinite(lt.bootstrap(fit, 99, seed=1).interval("support")).all()

    priors = {"rate": "half_cauchy(2)"}
    post = lt.posterior(data, "lindley", priors, "lindley(20000)", seed=1)
    grid = np.linspace(0.01, 4, 2000)
    density = np.exp(lt.log_likelihood(data, Lindley(grid))) / (1 + (grid / 2) ** 2)
    near(post.estimate("rate"), density @ grid / density.sum(), 0.02)
    near(
        post.estimate("rate", "pinball(0.05)"), post.interval("rate", 0.9, "equal_tailed")[0], 0.01
    )
    assert lt.predict(post, rank=1, size=2, alive_at=1.7).median() > 1.7
    assert 0 < lt.stress_strength(strength=fit, stress="chen(1, 1)").estimate() < 1

    best = lt.optimal_plan("chen(0.5, 0.8)", 8, 4, "worst_variance")
    near(lt.evaluate_plan("chen(0.5, 0.8)", best.scheme).criterion(WorstVariance()), best.value)
    assert lt.scheme("binomial(30, time=5)").observe([1, 2, 4]).removed.tolist() == [2, 2, 2, 21]

    lt.save(fit, folder / "fit.json")
    assert lt.load(folder / "fit.json").params == fit.params
    lt.save(data, folder / "data.csv")
    assert lt.read(folder / "data.csv") == data


def study(folder):
    results = lt.Study(
        replications=500,
        seed=3,
        truth=["lindley(0.8)", "weibull(1.5, 2)"],
        quantities=["mean", "quantile(0.1)"],
        schemes={"thinned": "binomial(40, 3)"},
        methods={
            "ML": {"intervals": ["transformed"]},
            "boot": {"bootstrap": 4},
            "Bayes": {"sampler": "lindley(200)", "losses": ["pinball(0.5)"]},
        },
    ).run(folder, workers=1)
    for row in results.select(method="ML", metric="coverage"):
        assert row["used"] == 500
        assert 0.9 < row["value"] < 0.99


def main(folder):
    warnings.simplefilter("error", lt.LifetestWarning)
    lt.register(sys.modules[__name__])
    for plugin in (Chen, Lindley, Fisk, Thinning, HalfCauchy, Pinball, Reweighted, ByHand):
        check(plugin)
    check(WorstVariance)
    check(Bearings)
    study(folder / "study")
    analyse(folder)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
