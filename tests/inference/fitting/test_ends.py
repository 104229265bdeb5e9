"""Ends of the support inside models, and estimates at a closed end of their range."""

import attrs
import numpy as np
import pytest
from scipy import optimize, stats

import lifetest as lt
from support import close, quiet_fit, slow

SHIFTED = "two_parameter_exponential"


@attrs.frozen
class LinearFailureRate(lt.Distribution):
    name = "linear_failure_rate"
    a: lt.Array = lt.positive()
    b: lt.Array = lt.nonnegative()

    def cdf(self, t):
        return 1 - np.exp(-self.a * t - self.b * t**2 / 2)


@attrs.frozen
class Transmuted(lt.Distribution):
    name = "transmuted_exponential"
    rate: lt.Array = lt.positive()
    lam: lt.Array = lt.bounded(-1, 1, closed="both")

    def cdf(self, t):
        base = 1 - np.exp(-self.rate * t)
        return (1 + self.lam) * base - self.lam * base**2


@attrs.frozen
class LogLogisticWeibull(lt.Distribution):
    name = "log_logistic_weibull"
    c: lt.Array = lt.positive()
    alpha: lt.Array = lt.positive()
    beta: lt.Array = lt.positive()

    def cdf(self, t):
        return 1 - np.exp(-self.alpha * t**self.beta) / (1 + t**self.c)


@pytest.fixture(scope="module")
def two_causes():
    rng = np.random.default_rng(1)
    a, b = 0.5 + rng.exponential(size=50), 0.7 + rng.exponential(size=50)
    return np.minimum(a, b), np.where(a < b, "a", "b")


def test_each_cause_has_its_own_threshold(two_causes):
    time, cause = two_causes
    fit = lt.fit(lt.Sample(time, cause=cause), f"competing({SHIFTED})")
    for label in "ab":
        first = time[cause == label].min()
        rate = (cause == label).sum() / np.maximum(time - first, 0).sum()
        assert fit.params[f"location_{label}"] == pytest.approx(first, rel=1e-6)
        assert fit.params[f"rate_{label}"] == pytest.approx(rate, rel=1e-5)
        low, high = fit.interval(f"location_{label}")
        assert low < high <= first


def test_causes_share_a_threshold(two_causes):
    time, cause = two_causes
    fit = lt.fit(lt.Sample(time, cause=cause), f"competing({SHIFTED}, shared='location')")
    assert fit.params["location"] == pytest.approx(time.min(), rel=1e-6)
    exposure = (time - time.min()).sum()
    assert fit.params["rate_a"] == pytest.approx((cause == "a").sum() / exposure, rel=1e-5)


def test_a_threshold_for_each_group():
    rng, group = np.random.default_rng(2), np.repeat(["A", "B"], 20)
    time = np.where(group == "A", 1, 2) + rng.exponential(size=40)
    sample = lt.Sample(time, conditions={"group": group})
    fit = lt.fit(sample, f"varying({SHIFTED}, 'location', group=factor)")
    firsts = np.where(group == "A", time[:20].min(), time[20:].min())
    assert fit.loglik == pytest.approx(-40 * np.log((time - firsts).mean()) - 40, abs=1e-4)


ARMS = "arms(under(type2(25, 20), x=1), under(type2(25, 20), x=2))"
STEPS = "under(type2(50, 40), x=steps([1, 2], [1]))"
MOVED = f"accelerated({SHIFTED}(1, 0.5), x=power(-1, reference=1))"


@pytest.mark.parametrize(
    ("truth", "scheme"),
    [
        (MOVED, ARMS),
        (MOVED, STEPS),
        (f"varying({SHIFTED}(1, 0.5), 'rate', x=power(1, reference=1))", ARMS),
        slow("accelerated(weibull3(3, 1, 0.5), x=power(-1, reference=1))", ARMS),
        (f"competing(a={SHIFTED}(1, 0.5), b={SHIFTED}(1, 0.7))", "type2(50, 40)"),
    ],
)
@pytest.mark.filterwarnings("ignore::lifetest.LifetestWarning")
def test_everything_works_with_an_end_inside(truth, scheme, tmp_path):
    truth = lt.distribution(truth)
    sample, family = lt.scheme(scheme).simulate(truth, seed=3), type(truth)
    fit = lt.fit(sample, family)
    assert fit.status in ("converged", "local_maximum")
    start = list(fit.params.values())

    def loss(values):
        try:
            return min(-lt.log_likelihood(sample, family(*values)), 1e9)
        except lt.SpecError:
            return 1e9

    best = optimize.minimize(loss, start, method="Nelder-Mead", options={"maxfev": 300})
    assert fit.loglik > max(-best.fun - 1e-4, lt.log_likelihood(sample, truth))

    at = {"x": 1} if "x" in sample.conditions else {}
    post = lt.posterior(sample, family, sampler="importance(4096)", seed=1)
    for result in (fit, lt.bootstrap(fit, 40, seed=1), post):
        low, high = result.under(**at).interval("median")
        assert low < fit.under(**at).estimate("median") < high
    lt.save(fit, tmp_path / "fit.json")
    assert str(lt.load(tmp_path / "fit.json").summary()) == str(fit.summary())


def test_a_forecast_allows_for_the_threshold():
    time = 1.2 + np.random.default_rng(1).exponential(size=10)
    sample = lt.Sample(np.r_[time, 0.2], np.r_[np.ones(10), 0], np.r_[np.zeros(10), 1000])
    fit = lt.fit(sample, SHIFTED)
    assert fit.params["location"] > 1.1
    assert lt.forecast(fit, 0.9).interval()[1] > 20
    assert fit.interval("cdf(1.1)")[1] > 0.02


def test_the_median_of_the_shifted_exponential_has_its_exact_limits():
    """(estimate - truth) / scale is a pivot, so its quantiles give exact limits."""
    rng = np.random.default_rng(1)
    draws, time = rng.exponential(size=(200_000, 12)), 10 + rng.exponential(size=12)
    scale = draws.mean(axis=1) - draws.min(axis=1)
    pivot = np.quantile((np.log(2) - draws.min(axis=1)) / scale, [0.025, 0.975])
    exact = time.min() + pivot * (time.mean() - time.min())
    assert lt.fit(time, SHIFTED).interval("median") == pytest.approx(exact, abs=0.02)


@pytest.mark.slow
def test_early_lives_of_weibull3_hold_in_each_tail():
    truth = lt.distribution("weibull3(1.5, 1, 1)")
    low, high = lt.fit_many(list(truth.rvs((300, 50), seed=1)), "weibull3").interval("B1")
    found = ~np.isnan(low)
    assert found.mean() > 0.9
    assert np.mean(low[found] > truth.ppf(0.01)) < 0.06
    assert np.mean(high[found] < truth.ppf(0.01)) < 0.06


@pytest.mark.slow
def test_equal_groups_with_thresholds_get_even_p_values():
    rng, group = np.random.default_rng(1), {"g": np.repeat([0, 1, 2], 30)}
    samples = [lt.Sample(1 + rng.exponential(size=90), conditions=group) for _ in range(60)]
    values = [lt.fit_by(own, SHIFTED, "g").tests().rows[0]["p_value"] for own in samples]
    assert stats.kstest(values, "uniform").pvalue > 0.01


def test_zero_is_an_estimate():
    data = lt.dataset("aircon")
    fit, plain = lt.fit(data, LinearFailureRate), lt.fit(data, "exponential")
    assert (fit.status, fit.params["b"]) == ("converged", 0)
    assert fit.params["a"] == pytest.approx(plain.params["rate"])
    assert lt.fit(data, LinearFailureRate, fixed={"b": 0}).loglik == pytest.approx(plain.loglik)
    low, high = fit.interval("b")
    fall = fit.loglik - lt.fit(data, LinearFailureRate, fixed={"b": high}).loglik
    assert (low, 2 * fall) == pytest.approx((0, stats.chi2.ppf(0.95, 1)), abs=1e-3)
    boot = lt.bootstrap(fit, 200, seed=1)
    assert boot.no_maximum == boot.failed == 0
    assert boot.interval("b")[0] == 0 < boot.interval("b")[1]


def test_a_study_keeps_replications_on_the_boundary():
    study = lt.Study(
        truth=LinearFailureRate(1, 0),
        schemes={"all": "complete(40)"},
        methods={"ML": {}},
        replications=200,
        seed=1,
    )
    results = study.run()
    assert {row["value"] for row in results.select(metric="no_maximum")} == {0}


def test_either_end_of_a_range_can_be_the_estimate():
    peaked = lt.distribution("weibull(3, 1)").rvs(60, seed=1)
    assert lt.fit(peaked, Transmuted).params["lam"] == -1
    with pytest.raises(lt.SpecError, match=r"\[-1, 1\]"):
        Transmuted(1, 1.01)


@pytest.mark.filterwarnings("ignore::lifetest.LifetestWarning")
def test_a_spike_at_the_last_failure_is_passed_over():
    truth = LogLogisticWeibull(2, 0.3, 1.2)
    rows = list(truth.rvs((200, 50), seed=1)[:25])
    fits = lt.fit_many(rows, LogLogisticWeibull)
    assert set(fits.status) == {"local_maximum"}
    assert all(fits.loglik > [lt.log_likelihood(lt.Sample(row), truth) for row in rows])


@pytest.mark.parametrize("outer", ["shifted({}, 0.1)", "accelerated({}, y=power(-1, reference=1))"])
def test_steps_on_another_clock_are_refused(outer):
    truth = outer.format("accelerated(weibull(2, 1), x=power(-1, reference=1))")
    with pytest.raises(lt.SpecError, match="outermost"):
        lt.scheme("under(complete(5), x=steps([1, 2], [1]), y=1)").simulate(truth, seed=1)


def test_a_part_may_start_before_another():
    both = lt.distribution("competing(a=weibull(2, 1), b=normal(1, 1))")
    assert both.cdf(-1) == pytest.approx(stats.norm.cdf(-2))
    assert both.ppf(0.01) == pytest.approx(stats.norm.ppf(0.01, 1))


@pytest.mark.parametrize("power", [0.3, 0.9, 1.4, 1.7, 3.1])
def test_an_end_that_a_power_moves_stays_outside_the_data(power):
    truth = lt.distribution("powered(two_parameter_exponential(0.5, 0.74), power=1.5)")
    for seed in range(4):
        data = lt.scheme("complete(20)").simulate(truth.spec, seed=seed)
        fit, powers = lt.fit(data, type(truth), fixed={"power": power}), data.time**power
        assert fit.params["location"] == close(powers[0], 1e-9)
        assert fit.params["rate"] == close(1 / (powers - powers[0]).mean(), 1e-6)


def test_two_ends_that_press_unevenly_are_both_reached():
    truth = lt.distribution("competing(a=two_parameter_exponential(2, 0.01), b=pareto(2, 0.2))")
    for seed in range(4):
        data = lt.scheme("complete(600)").simulate(truth.spec, seed=seed)
        found = lt.fit(data, type(truth)).params
        firsts = [data.time[data.cause == cause][0] for cause in "ab"]
        assert [found["location_a"], found["scale_b"]] == close(firsts, 1e-5)


def test_a_steep_density_is_not_taken_for_an_infinite_one():
    truth = "varying(pareto(1.65, 0.5), 'shape', x=arrhenius(0.7, reference=40))"
    arms = ", ".join(f"under(complete(20), x={x})" for x in (40, 45, 50))
    data = lt.scheme(f"arms({arms})").simulate(truth, seed=0)
    near, far = (
        quiet_fit(data, f"varying(pareto, 'shape', x=arrhenius(reference={x}))") for x in (40, 12)
    )
    assert far.loglik == close(near.loglik, 1e-8)
