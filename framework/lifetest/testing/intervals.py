"""Checks of a way to find limits. The chief one counts how often it misses on each side."""

from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from scipy.stats import binom

from lifetest.contracts.interval import IntervalMethod, serves
from lifetest.contracts.sampler import Sampler
from lifetest.contracts.scheme import Scheme
from lifetest.core.families.distribution import Distribution
from lifetest.core.quantities.parsing import as_quantity
from lifetest.core.records.sample import Sample
from lifetest.core.specs.component import built_in, built_in_class
from lifetest.errors import NoEstimateError, SpecError, muted
from lifetest.inference.bayes.batch import posterior_many
from lifetest.inference.fitting.batch import fit_many, fits_in
from lifetest.inference.resampling.refits import Refits
from lifetest.numerics.arrays import Array
from lifetest.testing.expect import CheckError, agree, require

_LEVEL = 0.9
_TAIL = (1 - _LEVEL) / 2
# No large-sample method is exact, so a tail may be this far from its 5%, and further by chance.
_FEWEST_MISSES = 0.025
_MOST_MISSES = 0.08
_FALSE_ALARM = 1e-3  # the chance that a count of misses at either of those rates is refused
_FITS = 2000
_BOOTSTRAPS = 400
_REFITS = 199
_POSTERIORS = 600
_FAILURES = 100  # so many that the plainest method is nearly right


class _Case(NamedTuple):
    """A method's limits for many tests that were simulated from a known truth."""

    words: str
    true: float
    interval: Callable[[float], tuple[Array, Array]]  # from the level


def _cases(method: IntervalMethod, most: int = _FITS) -> Iterator[_Case]:
    """Those of each kind of result that a method serves, less any that it refuses."""
    for case in _every_case(method, most):
        try:
            low, _ = case.interval(_LEVEL)
        except (NoEstimateError, SpecError):
            continue
        if not np.isnan(low).all():
            yield case


def _every_case(method: IntervalMethod, most: int) -> Iterator[_Case]:
    scheme = built_in(Scheme, "type2", _FAILURES + 20, _FAILURES)
    exponential = built_in(Distribution, "exponential", 2)
    weibull = built_in(Distribution, "weibull", 2, 3)
    if serves(type(method), "fit"):
        for truth, names in ((exponential, ["rate"]), (weibull, ["scale", "median"])):
            fits = fit_many(scheme.simulate_many(truth, most, seed=1), type(truth))
            for name in names:
                true = float(as_quantity(name, type(truth))(truth))
                # A profile of thousands of fits takes seconds, so each level is found once.
                interval: Callable[[float], tuple[Array, Array]] = cache(
                    partial(fits.interval, name, method=method)
                )
                yield _Case(f"the {name} of {truth} under {scheme}", true, interval)
    if serves(type(method), "bootstrap"):
        samples = scheme.simulate_many(exponential, min(most, _BOOTSTRAPS), seed=1)
        original = fits_in(fit_many(samples, type(exponential)))
        refits = Refits.of(original, scheme, _REFITS, np.random.default_rng(2))
        rate = as_quantity("rate", type(exponential))
        interval = partial(refits.interval, rate, method=method)
        yield _Case(f"the bootstrapped rate of {exponential} under {scheme}", 2.0, interval)
    if serves(type(method), "posterior"):
        samples = scheme.simulate_many(exponential, min(most, _POSTERIORS), seed=1)
        prior = {"rate": "gamma(0.01, 0.01)"}
        posteriors = posterior_many(samples, exponential, prior, built_in(Sampler, "exact"), 2)
        interval = partial(posteriors.interval, "rate", method=method)
        yield _Case(f"the posterior rate of {exponential} under {scheme}", 2.0, interval)


@muted()
def it_covers_in_each_tail(method: IntervalMethod) -> None:
    cases = list(_cases(method))
    for case in cases:
        low, high = case.interval(_LEVEL)
        count = len(low)
        lacking = np.mean(np.isnan(low) | np.isnan(high))
        require(lacking < 0.05, f"It has no limits in {lacking:.0%} of the tests of {case.words}.")
        fewest = binom.ppf(_FALSE_ALARM, count, _FEWEST_MISSES)
        most = binom.isf(_FALSE_ALARM, count, _MOST_MISSES)
        for side, is_miss in (("lower", low > case.true), ("upper", high < case.true)):
            require(
                fewest <= is_miss.sum() <= most,
                f"Its {side} limit at the level {_LEVEL} misses {case.words} in "
                f"{is_miss.mean():.1%} of {count} tests. It should miss in {_TAIL:.0%}.",
            )
    if not cases:
        _require_cover_with_no_failures(method)


def _require_cover_with_no_failures(method: IntervalMethod) -> None:
    """The last resort. A bound must hold for every rate at which no failure is likely."""
    words = "It gives no limits for an exponential or a Weibull, so its coverage is unknown."
    require(serves(type(method), "fit"), words)
    exposure = 50.0
    unfailed = Sample([exposure], failed=[0], removed=[1])
    fits = fit_many([unfailed], built_in_class(Distribution, "exponential"))
    try:
        (high,) = fits.bound("rate", "upper", 1 - _TAIL, method)
    except (NoEstimateError, SpecError) as error:
        raise CheckError(f"{words} {error}") from None
    require(not np.isnan(high), words)
    missed = np.exp(-high * exposure)
    require(missed <= _MOST_MISSES, f"With no failures its bound may miss {missed:.0%} of rates.")


@muted()
def its_limits_follow_the_level(method: IntervalMethod) -> None:
    for case in _cases(method, most=20):
        narrow = np.diff(case.interval(0.5), axis=0)
        wide = np.diff(case.interval(_LEVEL), axis=0)
        require(
            ~(narrow >= wide),
            f"Its interval of {case.words} is no shorter at 50% than at 90%. Use the level.",
        )


def a_sample_has_the_same_limits_in_any_batch(method: IntervalMethod) -> None:
    if not serves(type(method), "fit"):
        return
    truth = built_in(Distribution, "exponential", 2)
    samples = built_in(Scheme, "type2", 30, 20).simulate_many(truth, 5, seed=1)
    try:
        with muted():
            together = np.array(fit_many(samples, type(truth)).interval("rate", _LEVEL, method))
            alone = np.array(fit_many(samples[3:4], type(truth)).interval("rate", _LEVEL, method))
    except (NoEstimateError, SpecError):
        return
    if not np.isnan(alone).all():
        # The tolerance leaves room for a method that simulates.
        agree(together[:, 3], alone[:, 0], "A limit in a batch", "that sample alone", 0.1)


CHECKS = (
    it_covers_in_each_tail,
    its_limits_follow_the_level,
    a_sample_has_the_same_limits_in_any_batch,
)
