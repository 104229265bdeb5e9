"""Corrected intervals, one-sided bounds, and limits far from the estimate."""

import numpy as np
import pytest
from scipy import optimize, stats

import lifetest as lt
from printed import family
from support import close, quiet_fit, slow

DROP = stats.chi2.ppf(0.95, 1) / 2


@pytest.mark.parametrize("level", [0.3, 0.6, 0.9, 0.995])
def test_an_exponential_bound_is_all_but_exact(level):
    data = lt.scheme("progressive('2, 0, 1, 0, 3')").simulate("exponential(1)", seed=1)
    exposure, fit = (data.failed + data.removed) @ data.time, lt.fit(data, "exponential")
    exact = stats.gamma.ppf([1 - level, level], 5) / exposure
    assert [fit.bound("rate", side, level) for side in ("lower", "upper")] == close(exact, 3e-3)
    assert fit.bound("survival(1)", "lower", level) == close(
        np.exp(-fit.bound("rate", "upper", level)), 1e-4
    )


def test_a_lognormal_quantile_matches_the_noncentral_t():
    logs = np.log(time := lt.distribution("lognormal(1, 2)").rvs(8, seed=1))
    factors = stats.nct.ppf([0.975, 0.025], 7, -stats.norm.ppf(0.1) * 8**0.5) / 8**0.5
    found = np.log(lt.fit(time, "lognormal").interval("B10", method="corrected"))
    assert (logs.mean() - found) / logs.std(ddof=1) == close(factors, 0.02)


@pytest.mark.parametrize("plan", ["type2(10, 5)", "type1(16, 1)"])
@pytest.mark.parametrize("truth", ["weibull(2, 1.2)", slow("GIE(2, 1.2)")])
def test_each_tail_is_covered(truth, plan):
    one = lt.distribution(truth)
    fits = lt.fit_many(lt.scheme(plan).simulate_many(one, 2000, seed=1), one)
    for quantity in (lt.quantile(0.1), lt.survival(0.5)):
        low, high = np.array(fits.interval(quantity, method="corrected"))[
            :, fits.status == "converged"
        ]
        assert 0.013 < (low > quantity(one)).mean() < 0.04
        assert 0.013 < (high < quantity(one)).mean() < 0.04


def exposure_between(data, start, stop):
    return (data.failed + data.removed) @ (np.clip(data.time, start, stop) - start)


def test_steps_at_failures_give_the_limits_of_chi_square_and_f():
    plan = "under(type2(40, 15), x=steps(['A', 'B', 'C'], failures=[4, 9]))"
    truth = lt.distribution("accelerated(exponential(1), x=factor(A=1, B=0.5, C=0.2))")
    data = lt.scheme(plan).simulate(truth, seed=1)
    first, second = data.conditions["x"][0].times
    before, after = exposure_between(data, 0, first), exposure_between(data, second, np.inf)
    fit, shares = lt.fit(data, type(truth)), [0.025, 0.975]
    exact = stats.gamma.ppf(shares, 4) / before
    assert fit.interval("rate", method="corrected") == close(exact, 5e-3)
    exact = (after / 6) / (before / 4) * stats.f.ppf(shares, 8, 12)
    assert fit.interval("factor_C", method="corrected") == close(exact, 5e-3)


def test_the_clock_ends_a_test_that_stepped_at_a_failure():
    """The later failures are then as good as a Poisson count, whose mid-p limits are known."""
    plan = "under(type1(5000, 0.003), x=steps(['A', 'B'], failures=[5]))"
    truth = lt.distribution("accelerated(exponential(1), x=factor(A=1, B=1))")
    data = lt.scheme(plan).simulate(truth, seed=1)
    count, after = data.failures - 5, exposure_between(data, *data.conditions["x"][0].times, 1)

    def excess(mean, share):
        return stats.poisson.cdf([count - 1, count], mean).mean() - share

    means = [optimize.brentq(excess, 0.1, 99, share) for share in (0.975, 0.025)]
    found = lt.fit(data, type(truth)).under(x="B").interval("hazard(1)", method="corrected")
    assert found == close(np.array(means) / after, 0.01)


def test_the_total_rate_of_exponential_causes_has_the_limits_of_chi_square():
    truth = lt.distribution("competing(a=exponential(1), b=exponential(1))")
    data = lt.scheme("type2(100, 7)").simulate(truth, seed=2)
    exact = stats.gamma.ppf([0.025, 0.975], 7) / exposure_between(data, 0, np.inf)
    found = lt.fit(data, type(truth)).interval("hazard(1)", method="corrected")
    assert found == close(exact, 5e-3)


@pytest.mark.parametrize(
    ("truth", "plan"),
    [
        ("weibull(2, 1)", "multiply_censored(60, '2, 3, 4, 7, 8, 10')"),
        ("weibull(2, 1)", "arms(type2(60, 10), type1(5, 0.3))"),
        slow(
            "accelerated(weibull(2, 1), x=factor(A=1, B=1.3))",
            "joint(type2(100, 16), 'x', A=50, B=50)",
        ),
        slow("competing(a=weibull(2, 1), b=exponential(0.3))", "type2(100, 20)"),
        slow(
            "accelerated(weibull(2, 1), x=factor(A=1, B=2))",
            "under(type2(24, 20), x=steps(['A', 'B'], failures=[8]))",
        ),
    ],
)
def test_each_tail_is_covered_where_failures_drive_the_test(truth, plan):
    one = lt.distribution(truth)
    fits = lt.fit_many(lt.scheme(plan).simulate_many(one, 1500, seed=1), type(one))
    low, high = fits.interval(next(iter(one.params)), method="corrected")
    assert 0.015 < (low > 2).mean() < 0.035
    assert 0.015 < (high < 2).mean() < 0.035


def test_a_bound_is_one_end_of_an_interval():
    fit = lt.fit(lt.dataset("aircon_s3"), "weibull")
    for method in ("corrected", "profile", "transformed", "wald"):
        bounds = [fit.bound("B10", side, 0.95, method) for side in ("lower", "upper")]
        assert bounds == close(fit.interval("B10", 0.9, method), 1e-4)
    assert fit.bounds("B10", "upper")["upper"][-1] == fit.bound("B10", "upper")
    assert "--interval corrected" in str(fit)
    assert "too short" not in str(fit.summary(method="corrected"))
    assert "too short" not in str(lt.fit(lt.dataset("guinea_pigs"), "weibull"))


@pytest.mark.parametrize(
    ("data", "family", "method", "reason"),
    [
        ("aircon", "weibull", "mps", "does not maximise the likelihood"),
        ("turbochargers", "NH", "mle", "no maximum"),
    ],
)
def test_a_fallback_is_announced(data, family, method, reason):
    fit = quiet_fit(lt.dataset(data), family, method)
    with pytest.warns(lt.LifetestWarning, match=reason):
        assert fit.interval("B10", method="corrected") == fit.interval("B10", method="profile")
    with pytest.warns(lt.LifetestWarning, match=reason):
        notes = fit.summary(method="corrected").notes
    assert notes[0].startswith("95% profile intervals")
    assert reason in " ".join(notes)


def test_with_a_threshold_the_corrected_limits_are_the_integrated_ones():
    fit = lt.fit(lt.dataset("carriers"), "two_parameter_exponential")
    with pytest.warns(lt.LifetestWarning, match="integrated-likelihood ones, not corrected"):
        assert fit.interval("B10", method="corrected") == fit.interval("B10")
    with pytest.warns(lt.LifetestWarning, match="an end of the support"):
        assert fit.interval("rate", method="corrected") == fit.interval("rate", method="profile")


def test_no_failures_give_the_classical_bound(cli, tmp_path):
    data = lt.Sample([1500], [0], [12])
    fit = quiet_fit(data, "weibull", fixed={"shape": 2})
    scale = 1500 * (12 / -np.log(0.1)) ** 0.5
    assert fit.bound("B10", "lower", 0.9) == close(scale * (-np.log(0.9)) ** 0.5)
    assert fit.bound(lt.survival(1000), "lower", 0.9) == close(np.exp(-((1000 / scale) ** 2)))
    assert (fit.bound("B10", "upper"), fit.bound("survival(1000)", "upper")) == (np.inf, 1)
    assert quiet_fit(data, "exponential").bound("rate", "upper") == close(-np.log(0.05) / 18000)
    with pytest.raises(lt.NoEstimateError, match="all but one parameter held"):
        quiet_fit(data, "weibull").bound("B10", "lower")
    lt.save(data, tmp_path / "data.csv")
    options = ["--fixed", "shape=2", "-e", "B10", "--bound", "lower", "--level", 0.9]
    status, out, _ = cli("fit", tmp_path / "data.csv", "-d", "weibull", *options)
    assert (status, "1111.5" in out) == (0, True)


def profile_of_survival(data, survival, member_for):
    def cost(log_shape):
        return -lt.log_likelihood(data, member_for(np.exp(log_shape), -np.log(survival)))

    grid = np.linspace(-3, 16, 96)
    start = grid[np.argmin([cost(x) for x in grid])]
    return -optimize.minimize_scalar(cost, bounds=(start - 0.2, start + 0.2), method="bounded").fun


@pytest.mark.parametrize("wrap", [lt.survival, lambda t: lt.Quantity(lambda d: d.sf(t), "S", 0, 1)])
def test_a_survival_that_rounds_to_zero_still_has_limits(wrap):
    fit = lt.fit(lt.scheme("type2(100, 3)").observe([90, 100, 110]), "weibull")
    assert fit.interval(wrap(300), method="profile") == pytest.approx((0, 0.7163), abs=1e-4)
    assert 0 < 1 - fit.interval(wrap(1), method="profile")[0] < 1e-6


def test_the_upper_limit_of_survival_falls_with_time():
    plan = lt.scheme("progressive_hybrid1", removals="4, 0*15", time=900)
    fit = lt.fit(plan.observe([112, 208, 305, 361, 448, 502, 597, 655, 741, 868]), "weibull")
    assert [fit.interval(lt.survival(t))[1] for t in (1500, 4000)] == close([0.376, 0.0884], 1e-3)
    boot = lt.bootstrap(fit, 400, seed=1)
    assert (
        boot.interval("survival(4000)", method="t")[1]
        < boot.interval("survival(1500)", method="t")[1]
    )


def test_profiles_leave_a_plateau_for_the_interior():
    batch = lt.scheme("type2(30, 15)").simulate_many("lomax(2, 1)", 40, seed=13)
    fits = lt.fit_many(batch, "lomax")
    _, high = fits.interval("survival(4)", method="profile")

    def lomax(shape, cumulative):
        return lt.distribution("lomax", shape, 4 / np.expm1(cumulative / shape))

    for row in np.flatnonzero(fits.status == "no_maximum"):
        reached = profile_of_survival(batch[row], high[row], lomax)
        assert fits.loglik[row] - reached == close(DROP, 1e-3)


def test_a_correction_whose_q_has_changed_sign_is_warned_of():
    def cdf(m, t, theta, sigma):
        return 1 - (2 * m.exp(-t / sigma) / (1 + m.exp(-t / sigma))) ** theta

    lt.register(family("half_logistic_power", cdf))
    plan = lt.scheme(
        "arms(under(progressive('10, 0*19'), g='X'), under(progressive('0*14, 10'), g='Y'))"
    )
    data = plan.simulate("varying(half_logistic_power(1.5, 2), 'theta', g=factor(X=1, Y=2))", 1)
    fit = lt.fit(data, "varying(half_logistic_power, 'theta', g=factor)")
    chance = "stress_strength(strength='X', stress='Y')"
    assert fit.bound(chance, "upper", 0.95) > fit.bound(chance, "upper", 0.95, "profile")
    with pytest.warns(lt.LifetestWarning, match="breaks down"):
        fit.bound(chance, "upper", 0.975)


def test_groups_are_told_why_they_have_no_exact_limits():
    plan = lt.scheme("arms(under(type2(9, 5), g='X'), under(type2(9, 5), g='Y'))")
    data = plan.simulate("varying(exponential(1), 'rate', g=factor(X=1, Y=2))", seed=1)
    with pytest.raises(lt.NoEstimateError, match="several groups"):
        lt.fit(data, "varying(exponential, 'rate', g=factor)").interval("rate", method="exact")
