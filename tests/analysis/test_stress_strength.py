import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import lifetest as lt
from support import MEMBERS, cases, close, data_of, quiet_fit

X, Y = lt.Sample([3, 5, 8, 9, 14, 30], removed=[0, 2, 0, 0, 0, 1]), lt.Sample([1, 2, 2.5, 6, 11])


@cases("stress_strength")
def test_reference(case):
    x, y = data_of(case), lt.dataset(case["settings"]["y_data"].removesuffix(".csv"))
    for method in ("mle", "mps"):
        if (expected := case["values"].get(f"p_x_exceeds_y_{method}")) is not None:
            fits = {"strength": lt.fit(x, "EE", method), "stress": lt.fit(y, "EE", method)}
            assert lt.stress_strength(**fits).estimate() == close(expected, 1e-4)


@given(st.sampled_from(MEMBERS), st.sampled_from(MEMBERS))
def test_any_two_families(strength, stress):
    x, y = lt.distribution(strength), lt.distribution(stress)
    pieces = ((0, 0.2), (0.2, 5), (5, np.inf))
    expected = sum(integrate.quad(lambda t: y.pdf(t) * x.sf(t), *ends)[0] for ends in pieces)
    assert lt.stress_strength(strength=strength, stress=stress).estimate() == close(expected, 1e-7)


@given(st.floats(-6, 6), st.floats(-7, 1), st.floats(-7, 1))
def test_small_chances_and_unequal_spreads(z, log_first, log_second):
    first, second = np.exp([log_first, log_second])
    x = lt.distribution("lognormal", z * np.hypot(first, second), first)
    chance = lt.stress_strength(
        strength=x, stress=lt.distribution("lognormal", 0, second)
    ).estimate()
    assert [chance, 1 - chance] == close(stats.norm.cdf([z, -z]), 1e-5)


def test_two_exponentials_by_every_route():
    x, y = lt.fit(X, "exponential"), lt.fit(Y, "exponential")
    odds = y.params["rate"] / x.params["rate"]
    delta = lt.stress_strength(strength=x, stress=y)
    limits = odds * np.exp(stats.norm.ppf([0.025, 0.975]) * np.sqrt(1 / 6 + 1 / 5))
    assert delta.interval() == close(limits / (1 + limits))

    exact = odds * stats.f(10, 12).ppf([0.025, 0.975])
    x_boot, y_boot = (lt.bootstrap(fit, 20_000, seed=1) for fit in (x, y))
    boot = lt.stress_strength(strength=x_boot, stress=y_boot)
    for method in ("t", "bca"):
        assert boot.interval(method=method) == close(exact / (1 + exact), 0.02)

    for sampler in ("mh", "importance"):
        x_post, y_post = (
            lt.posterior(data, "exponential", {"rate": "reciprocal"}, sampler, 1) for data in (X, Y)
        )
        bayes = lt.stress_strength(strength=x_post, stress=y_post)
        assert bayes.interval(method="equal_tailed") == close(exact / (1 + exact), 0.02)
        mean = stats.f(10, 12).expect(lambda f: odds * f / (1 + odds * f))
        assert bayes.estimate() == close(mean, 0.005)
        assert bayes.estimate("BSEL(0.5)") == close((mean + delta.estimate()) / 2, 0.005)


def test_one_side_may_be_known():
    fit = lt.fit(X, "exponential")
    as_quantity = lt.Quantity(lambda d: 0.3 / (0.3 + d.rate), low=0, high=1)
    for source in (fit, lt.bootstrap(fit, 99, seed=1), lt.posterior(X, "exponential", seed=1)):
        result = lt.stress_strength(strength=source, stress="exponential(0.3)")
        assert result.estimate() == close(source.estimate(as_quantity), 1e-4)
        assert result.interval() == close(source.interval(as_quantity), 1e-3)


def test_a_fit_with_no_maximum_gives_its_limit_and_no_interval():
    data = lt.dataset("turbochargers")
    with pytest.warns(lt.NoMaximumWarning):
        result = lt.stress_strength(strength=quiet_fit(data, "lomax"), stress="exponential(1)")
    assert result.estimate() == close(1 / (1 + 1 / data.time.mean()))
    with pytest.raises(lt.NoEstimateError):
        result.interval()


def test_the_sides_must_be_named_and_alike():
    fit = lt.fit(X, "exponential")
    with pytest.raises(TypeError):
        lt.stress_strength(fit, fit)
    with pytest.raises(lt.SpecError, match="both"):
        lt.stress_strength(strength=fit, stress=lt.bootstrap(fit, 9))
