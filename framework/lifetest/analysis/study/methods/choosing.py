"""Reads one entry of a study's `methods`, and chooses its kind by the keys that it has."""

from lifetest.analysis.study.keys import KeyedError, Settings, as_list, as_table, at, label_of
from lifetest.analysis.study.methods.bayes import Bayesian
from lifetest.analysis.study.methods.bootstrap import Bootstrapping
from lifetest.analysis.study.methods.fitting import Fitting
from lifetest.analysis.study.methods.testing import TEST_KEYS, testing_from
from lifetest.analysis.study.methods.two_samples import OfTwoSamples
from lifetest.analysis.study.runner import StudyMethod
from lifetest.contracts.estimator import Estimator
from lifetest.contracts.interval import IntervalMethod
from lifetest.contracts.loss import Loss
from lifetest.contracts.method import Method, as_method
from lifetest.contracts.sampler import Sampler
from lifetest.core.specs.settings import as_count
from lifetest.errors import SpecError
from lifetest.inference.bayes.approximations import require_draws
from lifetest.inference.bayes.log_posterior import as_likelihood
from lifetest.inference.fitting.methods.caller import signature_of
from lifetest.inference.resampling.refits import (
    MAX_REPLICATIONS,
    require_enough,
)
from lifetest.inference.results.choice import interval_method

_FIT_KEYS = ("estimator", "method", "bootstrap")
_BAYES_KEYS = ("sampler", "priors", "losses", "likelihood")
_SHARED_KEYS = ("intervals", "fixed")


def method_settings(entry: object, key: str) -> Settings:
    """Return an entry as a table. A bare estimator or function is short for {"method": it}."""
    if callable(entry) or isinstance(entry, str | Estimator | Method):
        return {"method": entry}
    return as_table(entry, key, (*_FIT_KEYS, *_BAYES_KEYS, *TEST_KEYS, *_SHARED_KEYS))


def method_from(settings: Settings, key: str, level: float, arm_count: int) -> StudyMethod:
    """Return the method that the settings describe. Its `fixed` and `priors` belong to the arms."""
    if settings.keys() & TEST_KEYS:
        return testing_from(settings, key, level, arm_count)
    fit_keys = [name for name in _FIT_KEYS if name in settings]
    bayes_keys = [name for name in _BAYES_KEYS if name in settings]
    if fit_keys and bayes_keys:
        raise KeyedError(f"{key}: {fit_keys[0]} and {bayes_keys[0]} belong in separate methods.")
    if bayes_keys:
        return _bayesian(settings, key)

    if "estimator" in settings and "method" in settings:
        raise KeyedError(f"{key}: estimator and method mean the same. Keep one.")
    estimator_key = "method" if "method" in settings else "estimator"
    with at(f"{key}.{estimator_key}"):
        estimator = as_method(settings.get(estimator_key, "mle"))
        if isinstance(estimator, Method) and _takes_two_samples(estimator):
            if settings.keys() - {estimator_key}:
                raise SpecError("a method of both samples takes no other settings.")
            return OfTwoSamples(estimator)
    if "bootstrap" in settings:
        return _bootstrapping(estimator, settings, key, level)
    return _fitting(estimator, settings, key)


def _takes_two_samples(method: Method) -> bool:
    sample_arguments, _ = signature_of(method)
    return len(sample_arguments) == 2


def _fitting(estimator: Estimator | Method, settings: Settings, key: str) -> Fitting:
    with at(f"{key}.intervals"):
        if isinstance(estimator, Method) and "intervals" in settings:
            raise SpecError(f"{estimator} gives its own. Leave this out, or add a bootstrap.")
    return Fitting(estimator, _intervals(settings, key, "fit"))


def _bootstrapping(
    estimator: Estimator | Method, settings: Settings, key: str, level: float
) -> Bootstrapping:
    with at(f"{key}.bootstrap"):
        refits = as_count("the number of refits", settings["bootstrap"], 2, MAX_REPLICATIONS)
        intervals = _intervals(settings, key, "bootstrap")
        if intervals:
            require_enough(refits, level)
    return Bootstrapping(estimator, refits, intervals)


def _bayesian(settings: Settings, key: str) -> Bayesian:
    with at(f"{key}.sampler"):
        sampler = Sampler.of(settings.get("sampler", "importance"))
    with at(f"{key}.losses"):
        listed = as_list(settings.get("losses", "squared"))
        losses = {label_of(loss): Loss.of(loss) for loss in listed}
        if not losses:
            raise SpecError("list one or more.")
    with at(f"{key}.likelihood"):
        likelihood = as_likelihood(settings.get("likelihood", "mle"))
    with at(f"{key}.intervals"):
        intervals = _intervals(settings, key, "posterior")
        if intervals:
            require_draws(sampler, "intervals")
    return Bayesian(sampler, losses, intervals, likelihood)


def _intervals(settings: Settings, key: str, kind: str) -> tuple[IntervalMethod, ...]:
    """Return the interval methods that are asked for, in order and each once."""
    with at(f"{key}.intervals"):
        listed = as_list(settings.get("intervals", []))
        chosen = [interval_method(interval, kind) for interval in listed]
    return tuple({method.spec: method for method in chosen}.values())
