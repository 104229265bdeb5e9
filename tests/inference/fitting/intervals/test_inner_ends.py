"""Named methods on models with ends of support inside, against closed forms and brute force."""

import numpy as np
import pytest
from scipy import optimize, stats

import lifetest as lt
from lifetest.errors import muted

Z = stats.norm.ppf(0.975)
FALL = Z**2 / 2


def rate_limits(rate, failures, fall=FALL):
    """The likelihood-ratio limits of an exponential's rate."""

    def excess(ratio):
        return failures * (ratio - 1 - np.log(ratio)) - fall

    return rate * np.array([optimize.brentq(excess, 1e-3, 1), optimize.brentq(excess, 1, 30)])


def crossings(profile, top, low, estimate, high):
    """Where a profile has fallen by z²/2 on each side, or else the cliff at `high`."""

    def excess(value):
        return profile(value) - (top - FALL)

    upper = high if excess(high) > 0 else optimize.brentq(excess, estimate, high)
    return optimize.brentq(excess, low, estimate), upper


@pytest.fixture(scope="module")
def competing():
    rng = np.random.default_rng(1)
    a = 0.5 + rng.exponential(size=24)
    b = 0.7 + rng.exponential(size=24)
    time = np.minimum(a, b)
    sample = lt.Sample(time, cause=np.where(a < b, "a", "b"))
    return lt.fit(sample, "competing(two_parameter_exponential)"), time, a < b


def test_a_rate_among_competing_thresholds_gets_the_named_limits_with_no_warning(competing):
    fit, time, is_a = competing
    failures = is_a.sum()
    rate = failures / np.maximum(time - time[is_a].min(), 0).sum()
    errors = np.array([-Z, Z]) / np.sqrt(failures)
    assert fit.interval("rate_a", method="wald") == pytest.approx(rate * (1 + errors), rel=1e-3)
    assert fit.interval("rate_a", method="fisher") == pytest.approx(rate * np.exp(errors), rel=1e-3)
    profile = rate_limits(rate, failures)
    assert fit.interval("rate_a", method="profile") == pytest.approx(profile, rel=1e-4)
    assert fit.bound("rate_a", "upper", 0.975, "profile") == pytest.approx(profile[1], rel=1e-4)
    assert fit.bound("rate_a", "lower", 0.025, "profile") == pytest.approx(profile[1], rel=1e-4)
    assert fit.interval("rate_a") == fit.interval("rate_a", method="integrated")


def test_a_competing_threshold_gets_its_profile_and_no_wald_limits(competing):
    fit, time, is_a = competing
    name = "location_a"
    first = time[is_a].min()

    def profile(threshold):
        return -is_a.sum() * np.log(np.maximum(time - threshold, 0).sum())

    with pytest.warns(lt.LifetestWarning, match="prefer method='integrated'"):
        limits = fit.interval(name, method="profile")
    assert limits == pytest.approx(crossings(profile, profile(first), 0, first, first), rel=1e-4)
    with pytest.warns(lt.LifetestWarning, match="integrated-likelihood ones, not wald"):
        assert fit.interval(name, method="wald") == fit.interval(name)
    with pytest.warns(lt.LifetestWarning):
        table = fit.summary(method="wald")
    methods = dict(zip(table["quantity"], table["method"], strict=True))
    assert (methods["rate_a"], methods[name]) == ("wald", "integrated-likelihood")


def test_a_shifted_exponential_has_the_closed_form_of_its_rate():
    time = 2 + np.random.default_rng(2).exponential(size=20)
    fit = lt.fit(time, "shifted(exponential)")
    rate = 20 / (time - time.min()).sum()
    assert fit.interval("rate", method="profile") == pytest.approx(rate_limits(rate, 20), rel=1e-4)
    wald = rate * (1 + np.array([-Z, Z]) / np.sqrt(20))
    assert fit.interval("rate", method="wald") == pytest.approx(wald, rel=1e-3)


def test_an_accelerated_threshold_has_the_profile_of_brute_force():
    rng = np.random.default_rng(3)
    load = np.repeat([1.0, 2.0], 15)
    time = (1 + rng.exponential(size=30)) / load
    sample = lt.Sample(time, conditions={"load": load})
    fit = lt.fit(sample, "accelerated(two_parameter_exponential, load=power)")

    def profile(power):
        # Given the power, the scaled times are one two-parameter exponential sample.
        scaled = time * load**power
        return power * np.log(load).sum() - 30 * np.log((scaled - scaled.min()).sum())

    best = optimize.minimize_scalar(
        lambda power: -profile(power), bounds=(0, 2), options={"xatol": 1e-10}
    )
    expected = crossings(profile, -best.fun, -2, best.x, 4)
    with muted():
        limits = fit.interval("exponent", method="profile")
    assert -np.flip(limits) == pytest.approx(expected, rel=1e-3)


@pytest.mark.filterwarnings("ignore:An end of the support is estimated")
def test_a_mixture_of_bounded_parts_has_the_binomial_profile_of_its_share():
    rng = np.random.default_rng(4)
    early = rng.exponential(0.1, size=12)
    late = 20 + rng.exponential(size=18)
    family = "mixture(a=exponential, b=two_parameter_exponential)"
    fit = lt.fit(np.r_[early, late], family, fixed={"location_b": 20})
    name = next(
        name for name, value in fit.params.items() if np.isclose(value, [0.4, 0.6], 1e-3).any()
    )
    count = round(30 * fit.params[name])

    def profile(share):
        return count * np.log(share) + (30 - count) * np.log1p(-share)

    expected = crossings(profile, profile(count / 30), 0.01, count / 30, 0.99)
    assert fit.interval(name, method="profile") == pytest.approx(expected, rel=1e-3)
    errors = Z * np.sqrt(0.4 * 0.6 / 30) * np.array([-1, 1])
    assert fit.interval(name, method="wald") == pytest.approx(count / 30 + errors, rel=1e-3)


def test_a_sample_has_the_same_profile_in_a_batch_as_alone():
    truth = "competing(a=two_parameter_exponential(1, 1), b=exponential(0.4))"
    family = "competing(a=two_parameter_exponential, b=exponential)"
    samples = lt.scheme("complete(30)").simulate_many(truth, 3, seed=1)
    together = lt.fit_many(samples, family).interval("rate_a", method="profile")
    alone = lt.fit(samples[2], family).interval("rate_a", method="profile")
    assert np.array(together)[:, 2] == pytest.approx(alone, rel=1e-4)
