"""Checks of an author's method."""

import contextlib

import numpy as np

from lifetest.contracts.method import Method
from lifetest.contracts.scheme import Scheme
from lifetest.core.families.distribution import Distribution
from lifetest.core.quantities.parsing import as_quantity
from lifetest.errors import LifetestError
from lifetest.inference.fitting.methods.answers import Answers
from lifetest.inference.fitting.methods.method_fits import fits_for
from lifetest.inference.fitting.problem import Problem
from lifetest.testing.expect import CheckError, agree, require

_USUAL = ("exponential(2)", "weibull(2, 3)", "lognormal(1, 0.5)", "gamma(2, 3)")
_SAMPLES = 100


def _answers(method: Method, truth: str, size: int, level: float = 0.95) -> Answers:
    samples = Scheme.of(method.example_scheme).simulate_many(truth, _SAMPLES, seed=1)[:size]
    problem = Problem(samples, Distribution.named(truth), method, {})
    return fits_for(problem, 0, None, level).asker.answers()  # type: ignore[attr-defined]


def _truth(method: Method) -> str:
    if method.example_truth:
        return method.example_truth
    for truth in _USUAL:
        with contextlib.suppress(LifetestError):
            if not _answers(method, truth, 1).failed.any():
                return truth
    raise CheckError(
        "It fits none of the usual families. Give the class a line such as "
        'example_truth = "burr12(2, 3)".'
    )


def it_answers_near_the_truth(method: Method) -> None:
    truth = Distribution.of(spec := _truth(method))
    answers = _answers(method, spec, _SAMPLES)
    require(answers.failed.mean() < 0.2, f"It fails on many samples of {spec}. {answers.traceback}")
    for name in answers.points.keys() & truth.params.keys():
        true = as_quantity(name, type(truth))(truth)
        low, high = np.nanquantile(answers.points[name], [0.02, 0.98])
        # The MLE of a threshold is always on one side of it.
        is_near = 2 * low - high <= true <= 2 * high - low
        require(is_near, f"Under {spec}, {name} is estimated at {low:g} to {high:g}.")
        if name in answers.limits:
            low, high = answers.limits[name][~answers.failed].T
            covered = np.mean((low <= true) & (true <= high))
            require(covered > 0.75, f"Its 95% interval of {name} covers only {covered:.0%}.")


def its_limits_follow_the_level(method: Method) -> None:
    wide, narrow = (_answers(method, _truth(method), 2, level) for level in (0.95, 0.5))
    for name, limits in wide.limits.items():
        is_shorter = ~(np.diff(narrow.limits[name]) >= np.diff(limits))
        words = f"Its interval of {name} is no shorter at 50% than at 95%. Take the argument level."
        require(is_shorter, words)


def a_seed_repeats_it(method: Method) -> None:
    first, again = (_answers(method, _truth(method), 2) for _ in range(2))
    for name, found in first.points.items():
        words = f"Take random numbers only from the argument rng. With one seed, {name}"
        agree(again.points[name], found, words, "the first call", 1e-12)


CHECKS = (it_answers_near_the_truth, its_limits_follow_the_level, a_seed_repeats_it)
