"""Fits of printed families: their tails, their ends, their spikes and their pooled starts."""

import json

import numpy as np
import pytest
from scipy import optimize, stats

import lifetest as lt
from printed import PRINTED, family, member
from support import DATA, close, quiet_fit, slow, slow_except

CASES = json.loads((DATA / "printed.json").read_text())


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case['family']}-{case['label']}")
def test_recorded_cases(case):
    data, printed = lt.Sample(**case["data"]), type(member(case["family"]))
    if "prior" in case:
        post = lt.posterior(data, printed, {"theta": case["prior"]}, "importance", seed=1)
        assert post.estimate("theta") == close(case["posterior_mean"], 1e-4)
        return
    fit = quiet_fit(data, printed)
    assert fit.status in case["status"]
    if "loglik" in case:
        assert fit.loglik == pytest.approx(case["loglik"], abs=case.get("tolerance", 1e-6))
    if "params" in case:
        assert list(fit.params.values()) == close(case["params"], 1e-4)
        assert fit.loglik >= lt.log_likelihood(data, printed(*case["params"])) - 1e-8


SMALL = [name for name in PRINTED if len(PRINTED[name][1]) < 3 and name != "gpd"]


@pytest.mark.parametrize("name", slow_except(SMALL, "burr12", "gumbel", "kumaraswamy", "pareto1"))
def test_no_other_optimiser_finds_more(name):
    truth, rng = member(name), np.random.default_rng(1)
    time = np.sort(truth.rvs(20, rng))
    outlier = 1 - (1 - time[-1]) / 99 if truth.support[1] == 1 else 50 * time[-1]
    tight = time[10] * (1 + 0.05 * np.tanh(rng.standard_normal(20)))
    for data in (time, np.append(time, outlier), tight):
        fit = quiet_fit(data, truth)
        if fit.status == "failed":
            assert "floating-point" in fit.message
            continue

        def cost(values, data=data):
            try:
                return min(-lt.log_likelihood(data, type(truth)(*values)), 1e9)
            except lt.SpecError:
                return 1e9

        for start in (truth.params, fit.params) if fit.status == "converged" else [truth.params]:
            best = optimize.minimize(cost, list(start.values()), method="Nelder-Mead", tol=1e-4)
            assert fit.loglik >= -best.fun - 1e-6


@pytest.mark.parametrize("unit", [1e-9, 1e9])
@pytest.mark.parametrize("name", ["normal", "logistic", "SEV", "gumbel"])
def test_the_whole_line_has_no_preferred_origin_or_unit(name, unit):
    time = lt.dataset("carbon_fibres").time
    base = lt.fit(time, name)
    moved = lt.fit(lt.Sample((time - 1e4) * unit, allow_negative=True), name)
    assert moved.params["mu"] / unit + 1e4 == close(base.params["mu"], 1e-5)
    assert moved.se["sigma"] / unit == close(base.se["sigma"], 1e-4)
    assert np.divide(moved.interval("B10"), unit) + 1e4 == close(base.interval("B10"), 1e-4)


def test_negative_values(tmp_path, cli):
    sample = lt.scheme("type2(4000, 3000)").simulate("normal(-1, 2)", seed=1)
    assert sample.time[[0, -1]] == pytest.approx([-8.3, stats.norm(-1, 2).ppf(0.75)], abs=1.2)
    for method in ("mle", "mps"):
        fit = lt.fit(sample, "normal", method)
        assert list(fit.params.values()) == close(stats.norm.fit(lt.to_scipy(sample)), 5e-3)
    assert lt.predict(fit).median() == close(fit.params["mu"])
    lt.save(fit, tmp_path / "fit.json")
    assert lt.load(tmp_path / "fit.json").sample == sample
    assert "data reach -" in quiet_fit(sample, "exponential").message

    (path := tmp_path / "logs.csv").write_text("time\n-2\n-1\n3\n")
    assert "--allow-negative" in cli("fit", path, "-d", "normal")[2]
    assert cli("fit", path, "-d", "normal", "--allow-negative", "--at", -1)[0] == 0


def test_nothing_happens_beyond_the_support():
    one = lt.distribution("GPD(-0.25, 1)")
    assert one.ppf([0.9, 1]) == close([4 * (1 - 0.1**0.25), 4])
    assert (one.cdf(9), one.pdf(9), one.mean()) == close((1, 0, 0.8))
    assert member("power_function").pdf([3, 3.1]) == close([2 / 3, 0])
    assert "from 0 to 1" in quiet_fit([0.5, 2], "kumaraswamy").message


@pytest.mark.parametrize(
    ("name", "end", "plan"),
    [
        ("power_function", "theta", "complete(12)"),
        ("power_function", "theta", "progressive('10, 0*19')"),
        ("power_function", "theta", "type2(40, 30)"),
        ("power_by_rate", "rate", "complete(12)"),
        ("pareto1", "sigma", "type2(20, 12)"),
        ("uniform", "a", "complete(12)"),
        ("uniform", "b", "complete(12)"),
        slow("weibull3", "mu", "complete(80)"),
    ],
)
def test_an_end_that_is_a_parameter_is_covered(name, end, plan):
    truth = member(name)
    fits = lt.fit_many(lt.scheme(plan).simulate_many(truth, 400, seed=1), truth)
    low, high = fits.interval(end)
    assert not np.isnan(low).any()
    covered = (low <= truth.params[end]) & (truth.params[end] <= high)
    assert 0.915 < covered.mean() < 0.985


def test_an_upper_end_on_the_data_is_irregular():
    time = member("power_function").rvs(15, seed=2)
    fit = lt.fit(time, member("power_function"))
    assert fit.params == close({"alpha": 1 / np.log(time.max() / time).mean(), "theta": time.max()})
    assert np.isnan(fit.se["theta"])
    # Minus the logs are a two-parameter exponential sample, whose interval is exact.
    mirrored = lt.fit(9 - np.log(time), "two_parameter_exponential").interval("location")
    assert fit.interval("theta") == close(np.exp(9 - np.array(mirrored[::-1])))
    assert lt.bootstrap(fit, 99, seed=1).interval("theta") == fit.interval("theta")
    assert lt.posterior(time, fit.family, seed=1).draws["theta"].min() >= time.max()
    with pytest.raises(lt.NoEstimateError, match="--known theta"):
        lt.evaluate_plan(fit.distribution, "complete(9)")


def test_a_local_maximum_works_and_says_what_it_is(tmp_path):
    time = member("weibull3").rvs(60, seed=3)
    fit = lt.fit(time, member("weibull3"))
    shape, mu, scale = stats.weibull_min.fit(time, 2.5, loc=1, scale=2)
    assert fit.status == "local_maximum"
    assert fit.params == close({"shape": shape, "scale": scale, "mu": mu}, 1e-3)
    assert "local maximum" in str(fit)
    lt.register(fit.family)
    for quantity in ("shape", "mu", "B10"):
        low, high = fit.interval(quantity, method="profile")
        assert 0 <= low < fit.estimate(quantity) < high < 2 * fit.estimate(quantity)
    lt.save(fit, tmp_path / "fit.json")
    assert str(lt.load(tmp_path / "fit.json")) == str(fit)


def test_a_spike_alone_is_no_maximum():
    fit = quiet_fit([10.1, 10.2, 10.5, 11, 13, 18, 30], member("weibull3"))
    assert (fit.status, fit.loglik) == ("no_maximum", np.inf)
    assert lt.fit(fit.sample, fit.family, "mps").status == "converged"


def test_a_threshold_may_stop_at_zero():
    time = 10 - lt.distribution("weibull(1.5, 2)").rvs(40, seed=1)
    fit, plain = lt.fit(time, member("weibull3")), lt.fit(time, "weibull")
    assert fit.params == close(plain.params | {"mu": 0}, 1e-5)
    assert fit.interval("shape")[0] < plain.interval("shape", method="profile")[0]


@pytest.mark.parametrize("seed", range(6))
def test_a_mixture_is_never_on_a_spike(seed):
    fit = quiet_fit(member("weibull_mix").rvs(15, seed), member("weibull_mix"))
    assert fit.status in ("local_maximum", "no_maximum")
    assert not max(fit.params["b1"], fit.params["b2"]) > 1e3


def test_runaway_directions_and_slow_limits():
    assert quiet_fit(lt.dataset("turbochargers"), "burr12").runaway == {"c": np.inf, "k": 0}
    # With a heavy tail, the exponentiated Weibull creeps towards the inverse Weibull.
    time = lt.distribution("inverse_weibull(2, 1)").ppf(np.arange(0.5, 30) / 30) ** np.linspace(
        1, 2, 30
    )
    fit = quiet_fit(time, member("exp_weibull"))
    assert (fit.status, fit.runaway) == ("no_maximum", {"a": np.inf, "b": 0, "s": 0})
    assert fit.loglik == pytest.approx(lt.fit(time, "inverse_weibull").loglik, abs=0.05)


@pytest.mark.parametrize("name", ["burr12", slow("alpha_power"), slow("weibull3"), slow("gpd")])
@pytest.mark.parametrize("plan", ["type2(15, 10)", "progressive('1*20, 2*20')"])
def test_pooled_starts_find_what_single_searches_do(name, plan):
    batch = lt.scheme(plan).simulate_many(member(name), 180, seed=1)
    apart = [lt.fit_many(batch[i : i + 60], member(name)).loglik for i in (0, 60, 120)]
    assert lt.fit_many(batch, member(name)).loglik == pytest.approx(np.hstack(apart), abs=1e-4)


def test_a_later_built_in_gives_way_and_is_told_apart_when_stored(tmp_path):
    data = lt.dataset("aircon")
    assert len(lt.compare(data)) == 13
    lt.save(built_in := lt.fit(data, "lindley"), tmp_path / "built_in.json")
    mine = family("lindley", lambda m, t, theta: 1 - m.exp(-theta * t))
    lt.save(lt.fit(data, mine), tmp_path / "mine.json")
    with pytest.raises(lt.DataError, match="plugin called lindley"):
        lt.load(tmp_path / "mine.json")
    lt.register(mine)
    assert lt.distribution("lindley") is lt.load(tmp_path / "mine.json").family is mine
    assert lt.load(tmp_path / "built_in.json").family is built_in.family


def test_a_very_flat_peak_is_a_maximum():
    printed = family("gamma_weibull", lambda m, t, a, c, s: m.P(a, (t / s) ** c))
    plan = lt.scheme("progressive('10, 0*48, 10')")
    data = plan.simulate_many(printed(2, 1.5, 1), 500, seed=3)[101]

    def profile(log_scale):
        def cost(logs):
            law = stats.gengamma(*np.exp(logs), scale=np.exp(log_scale))
            return -law.logpdf(data.time).sum() - law.logsf(data.time) @ data.removed

        power = -5.3 / log_scale
        return -optimize.minimize(cost, [5.3, np.log(power)], method="Nelder-Mead", tol=1e-8).fun

    fit = quiet_fit(data, printed)
    assert fit.status == "converged"
    peak = np.log(fit.params["s"])
    assert fit.loglik == pytest.approx(profile(peak), abs=1e-6)
    assert fit.loglik > max(profile(0.8 * peak), profile(1.25 * peak)) + 1e-4
