"""The checks of statistics and metrics pass what is right, and catch what is wrong."""

import math
import runpy

import numpy as np
import pytest

import lifetest as lt
from lifetest.testing import CheckError, check, checks
from lifetest.testing.scaffold import new_plugin
from support import slow, slow_except


def run(component, name):
    (chosen,) = (one for one in checks(component) if one.name == name)
    chosen()


def statistic(function, tail="upper"):
    body = {"name": "mine", "tail": tail, "value": lambda self, *given: function(*given)}
    return type("Mine", (lt.Statistic,), body)


def metric(function):
    return type("Mine", (lt.Metric,), {"name": "mine", "terms": lambda self, e, t: function(e, t)})


class Reversed(lt.Statistic.named("ks")):
    tail = "lower"


class Inconsistent(lt.Statistic.named("ks")):
    def value(self, sample, life):
        return super().value(sample, life) ** 2

    def batch_values(self, samples, lives):
        return super().batch_values(samples, lives)


@pytest.mark.parametrize("name", slow_except([c.name for c in lt.components("statistic")], "ks"))
def test_the_built_in_statistics_pass(name):
    assert set(check(name, "statistic")["result"]) == {"passed"}


@pytest.mark.parametrize("component", lt.components("metric"))
def test_the_built_in_metrics_pass(component):
    assert set(check(component)["result"]) == {"passed"}


@pytest.mark.parametrize("kind", [slow("statistic"), "metric"])
def test_the_templates_pass(kind, tmp_path):
    module = runpy.run_path(str(new_plugin("mine", kind, tmp_path) / "lifetest_mine.py"))
    assert set(check(module["Mine"])["result"]) == {"passed"}


@pytest.mark.slow
@pytest.mark.parametrize(
    "sound",
    [
        statistic(lambda sample, life: np.std(sample.time / life.scale) * life.shape, "both"),
        statistic(lambda sample, life: (life.cdf(sample.failure_times) < 0.3).sum(), "lower"),
        statistic(lambda sample, life: sample.time[-1]),
    ],
    ids=["for one family", "discrete", "not invariant"],
)
def test_unusual_statistics_pass(sound):
    assert set(check(sound)["result"]) == {"passed"}


FINITE = "it is finite and varies"
OWN = "each term rests on its own replication"


@pytest.mark.parametrize(
    ("wrong", "name", "words"),
    [
        (statistic(lambda s, life: 1.0), FINITE, "is 1 for every sample"),
        (statistic(lambda s, life: math.nan), FINITE, "is nan"),
        (statistic(lambda s, life: np.log(0 * s.n)), FINITE, "is -inf"),
        (statistic(lambda s, life: life.cdf(s.time)), FINITE, "must return one number"),
        (
            statistic(lambda s, life: np.random.default_rng().random()),
            "one sample has one value",
            "must not be random",
        ),
        (Inconsistent, "one sample has one value", "batch_values is"),
        (
            statistic(lambda s, life: s.failure_times @ np.arange(s.n)),
            "it answers under censoring",
            "raised ValueError",
        ),
        (statistic(lambda s, life: life.rate), "it holds its size", "rejects 0.0%"),
        slow(Reversed, "it has power", "Is its tail really 'lower'"),
        (metric(lambda e, t: np.mean(e - t)), "it gives a finite figure", "for each replication"),
        (metric(lambda e, t: e / 0), "it gives a finite figure", "it is inf"),
        (metric(lambda e, t: t), "it tells good answers from bad", "the same whatever"),
        (metric(lambda e, t: (e - e.mean()) ** 2), OWN, "Do not average"),
        (metric(lambda e, t: np.random.default_rng().random(len(e))), OWN, "random"),
    ],
)
def test_a_mistake_is_caught(wrong, name, words):
    with pytest.raises(CheckError, match=words):
        run(wrong, name)
