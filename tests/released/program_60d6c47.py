"""A user's program, written against release 60d6c47. Never edit it.

It has a method, a scheme for each unit and hooks of its own, and uses names that a later release
may want. Run it with a folder for its files.
"""

import sys
import types
import warnings
from pathlib import Path

import attrs
import numpy as np
from scipy import stats

import lifetest as lt


@attrs.frozen
class Unbiased(lt.Method):
    """For the exponential under Type-II censoring, with χ² limits."""

    name = "blue"
    order: int = 1

    def estimate(self, sample, level):
        total = sample.time @ (sample.failed + sample.removed)
        tails = stats.chi2.ppf([(1 - level) / 2, (1 + level) / 2], 2 * sample.failures)
        return {"rate": ((sample.failures - self.order) / total, *tails / (2 * total))}


@attrs.frozen
class Levelling(lt.Distribution):
    name = "defective_gompertz"
    fingerprint: lt.Array = lt.positive()
    order: lt.Array = lt.positive()

    def cumulative_hazard(self, t):
        return self.fingerprint * t**self.order


@attrs.frozen
class Vague(lt.Prior):
    name = "jeffreys"

    @property
    def support(self):
        return 0.0, np.inf

    def logpdf(self, x):
        return -x


@attrs.frozen
class Staggered(lt.UnitScheme):
    name = "beta_binomial"
    n: int = lt.count()
    latest: float = lt.instant()

    def withdrawals(self, units, rng):
        return rng.uniform(0, self.latest, units.life.shape)


def near(found, expected, tolerance=1e-6):
    assert np.allclose(found, expected, rtol=tolerance, atol=0), (found, expected)


def plug_in():
    """A hook that makes its class as it runs is called once, so the class stays the same."""
    plugin = types.ModuleType("mine")
    plugin.lifetest_methods = lt.hookimpl(lambda: [Unbiased])
    plugin.lifetest_losses = lt.hookimpl(lambda: None)
    plugin.lifetest_distributions = lt.hookimpl(lambda: [lt.scipy_family(stats.fisk), Levelling])
    assert lt.register(plugin) is plugin
    fisk = lt.distribution("fisk")
    for component in (Vague, Staggered):
        lt.register(component)
    assert lt.distribution("fisk") is fisk
    assert set(lt.plugins("method")["provider"]) == {"lifetest", "mine"}


def estimate(folder):
    data = lt.scheme("type2(20, 8)").simulate("exponential(0.01)", seed=1)
    total = data.time @ (data.failed + data.removed)
    fit = lt.fit(data, "exponential", "blue")
    near(fit.params["rate"], 7 / total)
    near(fit.interval("rate"), lt.fit(data, "exponential").interval("rate", method="chi_square"))
    near(fit.interval("mean"), lt.mtbf(total, 8, stopped_at="failure").interval())
    lt.save(fit, folder / "own.json")
    near(lt.load(folder / "own.json").interval("rate"), fit.interval("rate"))

    post = lt.posterior(data, "exponential", {"rate": "jeffreys"}, "importance", seed=1)
    near(post.estimate("rate"), 9 / (total + 1), 1e-3)
    near(post.bound("rate", "upper"), stats.gamma.ppf(0.95, 9) / (total + 1), 1e-2)

    field = lt.scheme("beta_binomial(60, 3)").simulate("defective_gompertz(1, 2)", seed=2)
    ours = lt.Fit(lt.fit_many([field], "defective_gompertz"))
    theirs = lt.fit(field, "weibull")
    near(ours.params["order"], theirs.params["shape"], 1e-4)
    spread = lt.Quantity(lambda life: life.ppf(0.9) / life.ppf(0.1), "restricted_mean", low=1)
    for method in ("fisher", "wald", "profile", "corrected"):
        near(ours.interval(spread, method=method), theirs.interval(spread, method=method), 1e-3)
    assert list(lt.goodness(theirs, 19, seed=1).p_values)[:3] == ["ks", "ad", "cvm"]


def study(folder):
    results = lt.Study(
        replications=200,
        seed=1,
        truth="exponential(2)",
        schemes={"I": "type2(20, 10)"},
        methods={"Mine": {"method": "blue"}, "ML": {"intervals": ["exact"]}},
    ).run(folder / "study", workers=1)
    (bias,) = results.select(method="Mine", quantity="rate", metric="bias")
    assert abs(bias["value"]) < 4 * bias["mcse"]


def main(folder):
    warnings.simplefilter("error", lt.LifetestWarning)
    plug_in()
    estimate(folder)
    study(folder)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
