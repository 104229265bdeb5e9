"""A user's program, written against release 5649820. Never edit it.

It has a model, a relation and a joint prior, and uses the names that a later release may want.
Run it with a folder for its files.
"""

import sys
import warnings
from pathlib import Path

import attrs
import numpy as np

import lifetest as lt
from lifetest.testing import check


@attrs.frozen
class Wearing(lt.Distribution):
    name = "wearing"
    traits: lt.Array = lt.positive()
    breaks: lt.Array = lt.positive()

    def cdf(self, t):
        return 1 - np.exp(-((t / self.breaks) ** self.traits))


@attrs.frozen
class WithShocks(lt.Model):
    name = "with_shocks"
    base: lt.Part = lt.part()
    paper: lt.Array = lt.coefficient(low=0)

    def hazards(self, t):
        log_hazard, cumulative = self.base.hazards(t)
        return np.logaddexp(log_hazard, np.log(self.paper)), cumulative + self.paper * t


@attrs.frozen
class RootLaw(lt.Relation):
    name = "root_law"
    slope: lt.Array = lt.coefficient()

    def log_life(self, stress):
        return self.slope * np.sqrt(stress)


@attrs.frozen
class Tilted(lt.JointPrior):
    """log x and log (y / x) are independent standard normals."""

    name = "tilted"

    @property
    def support(self):
        return 0.0, np.inf

    def joint_logpdf(self, x, y):
        return -(np.log(x) ** 2 + np.log(y / x) ** 2) / 2 - np.log(x * y)


@attrs.frozen
class Masked(lt.Scheme):
    name = "masked"
    n: int = lt.count()
    time: float = lt.instant()

    def withdraw(self, test):
        return test.stop_if(test.past(self.time))


@attrs.frozen
class Chances(lt.Estimator):
    """Least squares on F, for complete samples."""

    name = "e_bayes"
    theory: str = "mine"

    def objective(self, distribution, records):
        count = records.time.shape[-1]
        expected = np.arange(1, count + 1) / (count + 1)
        return -6 * ((distribution.cdf(records.time) - expected) ** 2).sum(axis=-1)

    def distance_weights(self, distribution, records):
        return records.failed * distribution.sf(records.time) ** 2


def near(found, expected, tolerance=1e-6):
    assert np.allclose(found, expected, rtol=tolerance, atol=0), (found, expected)


def accelerate(folder):
    truth = "accelerated(with_shocks(wearing(3, 2), 0.1), load=root_law(-1, reference=1))"
    plan = lt.scheme("arms(under(masked(150, 3), load=1), under(type2(150, 120), load=4))")
    data = plan.simulate(truth, seed=1)
    fit = lt.fit(data, "accelerated(with_shocks(wearing), load=root_law(reference=1))")
    assert list(fit.params) == ["traits", "breaks", "paper", "slope"]
    near(fit.params["slope"], -1, 0.2)

    use = fit.under(load=0.25)
    assert isinstance(use, lt.Under)
    assert (use.result, use.conditions) == (fit, {"load": 0.25})
    near(use.estimate("B10"), fit.estimate("B10(load=0.25)"))
    near(lt.Under(fit, {"load": 0.25}).estimate("B10"), use.distribution.ppf(0.1))
    near(fit.estimate(use.acceleration(load=4)), np.exp(-1.5 * fit.params["slope"]))
    assert use.bound("B10", "lower") < use.estimate("B10") < use.interval("B10")[1]
    assert {"slope", "B10(load=0.25)"} <= set(use.summary()["quantity"])
    assert fit.summary(use.listed("B1", ()))["quantity"][-1] == "B1(load=0.25)"
    near(lt.predict(use).median(), use.estimate("median"))
    assert 0.5 < lt.stress_strength(strength=use, stress=fit.under(load=4)).estimate() < 1
    assert lt.forecast(fit, 0.5).estimate() > 0

    lt.save(fit, folder / "model.json")
    assert lt.load(folder / "model.json").params == fit.params
    lt.plot.save(use, folder / "use.svg")


def believe(folder):
    data = lt.scheme("complete(25)").simulate("weibull(2, 1)", seed=2)
    post = lt.posterior(data, "wearing", {"traits, breaks": "tilted"}, "importance", seed=1)
    x, y = np.meshgrid(np.linspace(0.5, 5, 300), np.linspace(0.4, 2, 300))
    density = np.exp(lt.log_likelihood(data, Wearing(x, y)) + Tilted().joint_logpdf(x, y))
    near(post.estimate("traits"), (density * x).sum() / density.sum(), 0.01)
    lt.save(post, folder / "post.json")
    assert lt.load(folder / "post.json").estimate("breaks") == post.estimate("breaks")

    ours, theirs = (lt.fit(data, "weibull", way) for way in ("e_bayes", "least_squares"))
    near(list(ours.se.values()), list(theirs.se.values()), 1e-3)
    assert lt.fit(data, "weibull", fixed={"beta": 2}).fixed == {"shape": 2}
    assert lt.distribution("weibull", beta=2, eta=3) == lt.distribution("weibull(2, 3)")


def read(folder):
    (folder / "log.csv").write_text("age;state;lot\n1,5;bad;A\n2,5;good;B\n3;bad;A\n")
    options = {"status": "state", "failure_code": "bad", "conditions": "lot", "decimal": ","}
    data = lt.read(folder / "log.csv", None, time="age", separator=";", **options)
    assert (data.time.tolist(), data.failures, list(data.by())) == ([1.5, 2.5, 3], 2, ["A", "B"])


def main(folder):
    warnings.simplefilter("error", lt.LifetestWarning)
    for plugin in (Wearing, WithShocks, RootLaw, Tilted, Masked, Chances):
        lt.register(plugin)
    for plugin in (Wearing, WithShocks, RootLaw, Tilted, Masked):
        check(plugin)
    accelerate(folder)
    believe(folder)
    read(folder)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
