"""The estimators that minimise a distance, against their textbook definitions."""

import attrs
import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import optimize, stats

import lifetest as lt
from support import close, quiet_fit

DISTANCES = [
    "least_squares",
    "weighted_least_squares",
    "cramer_von_mises",
    "anderson_darling",
    "rank_regression",
]
PLAN = lt.scheme("progressive('2, 0, 0, 3, 0, 1, 0, 0, 0, 4')")
FIELD = lt.Sample(
    [10, 30, 45, 49, 82, 90, 96, 100], [0, 1, 0, 1, 1, 1, 1, 0], [1, 0, 1, 0, 0, 0, 0, 1]
)
COUNTED = lt.Sample([100, 150, 200, 300, 400], [3, 0, 7, 5, 2], [0, 2, 1, 0, 6])


def minimiser(distance, time):
    def of(u):
        return distance(stats.weibull_min.cdf(time, np.exp(u[0]), scale=np.exp(u[1])))

    options = {"xatol": 1e-8, "fatol": 1e-13}
    return np.exp(optimize.minimize(of, [0.5, 1], method="Nelder-Mead", options=options).x)


def estimates(data, method):
    return list(lt.fit(data, "weibull", method).params.values())


def test_complete_samples_follow_the_classical_statistics():
    n, i = 15, np.arange(1, 16)
    data = lt.scheme("complete", n).simulate("weibull(2, 3)", seed=1)
    classical = [
        lambda u: ((u - i / (n + 1)) ** 2).sum(),
        lambda u: ((u - i / (n + 1)) ** 2 / (i * (n - i + 1))).sum() * n**2,
        lambda u: ((u - (2 * i - 1) / (2 * n)) ** 2).sum(),
        lambda u: -n - ((2 * i - 1) * (np.log(u) + np.log1p(-u[::-1]))).mean(),
    ]
    for method, distance in zip(DISTANCES, classical, strict=False):
        assert estimates(data, method) == close(minimiser(distance, data.time), 1e-5)


def test_progressive_samples_use_the_moments_of_their_order_statistics():
    data = PLAN.simulate("weibull(2, 3)", seed=2)
    # S at each failure is a product of independent beta(at risk, 1) variables.
    factors = stats.beta(np.cumsum((1 + data.removed)[::-1])[::-1], 1)
    mean = np.cumprod(factors.mean())
    variance = np.cumprod(factors.var() + factors.mean() ** 2) - mean**2
    for method, weight in zip(DISTANCES, (1, 1 / variance), strict=False):
        best = minimiser(lambda u, w=weight: (w * (1 - u - mean) ** 2).sum(), data.time)
        assert estimates(data, method) == close(best, 1e-5)


def test_rank_regression_is_the_line_through_johnsons_ranks():
    ranks = [0.0]
    for reverse_rank in (7, 5, 4, 3, 2):
        ranks.append((reverse_rank * ranks[-1] + 9) / (reverse_rank + 1))
    chance, time = (np.array(ranks[1:]) - 0.3) / 8.4, FIELD.failure_times
    slope, level = np.polyfit(np.log(-np.log1p(-chance)), np.log(time), 1)
    assert estimates(FIELD, "rank_regression") == close([1 / slope, np.exp(level)], 1e-5)
    line = np.polyfit(stats.norm.ppf(chance), time, 1)
    assert list(lt.fit(FIELD, "normal", "rank_regression").params.values()) == close(
        line[::-1], 1e-5
    )


@pytest.mark.slow
@pytest.mark.parametrize("method", DISTANCES)
def test_intervals_cover_under_censoring(method):
    for plan in ("progressive('1*60')", "type1(150, 2.5)"):
        batch = lt.scheme(plan).simulate_many("weibull(2, 3)", 600, seed=1)
        fits = lt.fit_many(batch, "weibull", method)
        for name, true in (("shape", 2), ("survival(2)", np.exp(-4 / 9))):
            low, high = fits.interval(name)
            assert np.mean((low < true) & (true < high)) == pytest.approx(0.95, abs=0.03)
            assert fits.standard_error(name).mean() == close(fits.estimate(name).std(), 0.1)


def test_the_bootstrap_t_interval_is_the_exact_one_of_a_pivot():
    """The estimated shape over the true one has the same distribution for every Weibull."""
    fit = lt.fit(PLAN.simulate("weibull(2, 3)", seed=3), "weibull", "least_squares")
    boot = lt.bootstrap(fit, 399, seed=1)
    ratios = np.sort(boot.values("shape"))[[389, 9]] / fit.params["shape"]
    assert boot.interval("shape", method="t") == close(fit.params["shape"] / ratios, 1e-4)


@pytest.mark.parametrize("method", DISTANCES)
def test_a_few_failures_among_very_many_units(method):
    data = lt.scheme("type2(1e9, 200)").simulate("weibull(2, 3)", seed=1)
    fit = lt.fit(data, "weibull", method)
    assert abs(fit.params["shape"] - 2) < 3 * fit.se["shape"] < 0.7


def test_refusals_name_remedies_that_work():
    fit = lt.fit(FIELD, "weibull", "rank_regression")
    with pytest.raises(lt.SpecError, match="method='transformed'"):
        fit.summary(method="profile")
    with pytest.warns(lt.LifetestWarning, match="are the transformed ones"):
        assert fit.bound("B10", "lower") == close(fit.interval("B10", 0.9, "transformed")[0])
    with pytest.raises(lt.NoEstimateError, match="Use cov"):
        _ = fit.information

    carriers = lt.dataset("carriers"), "two_parameter_exponential", "least_squares"
    with pytest.raises(lt.NoEstimateError, match="fixed="):
        lt.fit(*carriers).interval("rate")
    assert np.isnan(lt.fit(*carriers).summary()["lower"]).all()
    assert np.isfinite(lt.fit(*carriers, fixed={"location": 100}).interval("rate")).all()

    lone = lt.Sample([5, 9], [1, 0], [0, 7])
    for method in DISTANCES:
        assert "as many times" in quiet_fit(lone, "weibull", method).message
        assert np.isnan(quiet_fit(lone, "weibull", method).params["shape"])
        assert lt.fit(lone, "weibull", method, fixed={"shape": 2}).status == "converged"
    with pytest.raises(lt.SpecError, match="Use mle"):
        lt.fit(lt.Sample([2, 3, 5], since=[1, 2, 3]), "weibull", "least_squares")


def test_studies_take_them_and_refuse_a_profile_at_once():
    def study(interval):
        method = {"estimator": "anderson_darling", "intervals": [interval]}
        design = {"truth": "weibull(2, 3)", "schemes": {"a": "type2(80, 60)"}}
        return lt.Study(replications=250, seed=1, methods={"AD": method}, **design)

    for row in study("transformed").run(workers=1).select(metric="coverage"):
        assert row["value"] == pytest.approx(0.95, abs=0.04)
    with pytest.raises(lt.SpecError, match=r"methods\.AD\.intervals"):
        study("profile")


def test_a_stored_fit_is_not_taken_for_a_namesakes(tmp_path):
    fit = lt.fit(FIELD, "weibull", "least_squares")
    lt.save(fit, tmp_path / "fit.json")
    assert fit.to_dict()["format"] == 2
    assert lt.load(tmp_path / "fit.json").interval("B10") == fit.interval("B10")

    @attrs.frozen
    class Namesake(lt.Estimator):
        name = "least_squares"

    lt.register(Namesake)
    assert lt.fit(FIELD, "weibull", "least_squares").se == lt.fit(FIELD, "weibull").se
    with pytest.raises(lt.DataError, match="another estimator"):
        lt.load(tmp_path / "fit.json")


@pytest.mark.parametrize("ranks", ["benard", "exact"])
@pytest.mark.parametrize("on", ["x", "y"])
@pytest.mark.parametrize("family", ["weibull", "lognormal"])
def test_rank_regression_of_counted_rows_on_either_axis(family, on, ranks):
    rank, left, n, points = 0.0, COUNTED.n, COUNTED.n, []
    for time, failed, removed in zip(COUNTED.time, COUNTED.failed, COUNTED.removed, strict=True):
        for _ in range(failed):
            rank, left = rank + (n + 1 - rank) / (left + 1), left - 1
            median = stats.beta.median(rank, n + 1 - rank)
            points.append((np.log(time), median if ranks == "exact" else (rank - 0.3) / (n + 0.4)))
        left -= removed
    x, shares = np.transpose(points)
    y = stats.norm.ppf(shares) if family == "lognormal" else np.log(-np.log1p(-shares))
    line = stats.linregress(y, x) if on == "x" else stats.linregress(x, y)
    fit = lt.fit(COUNTED, family, f"rank_regression(on={on}, ranks={ranks})")
    heights = np.log(fit.distribution.ppf(shares))
    assert heights == pytest.approx(
        line.intercept + line.slope * y if on == "x" else (y - line.intercept) / line.slope, 1e-6
    )
    assert fit.r_squared == pytest.approx(line.rvalue**2)
    drawn = lt.plot.probability(fit, Figure().subplots(), level=None).lines[0].get_ydata()
    assert np.corrcoef(drawn, y)[0, 1] == pytest.approx(1)


@pytest.mark.parametrize(
    "method", ["rank_regression", "weighted_least_squares", "anderson_darling"]
)
def test_counted_rows_give_what_one_row_a_unit_gives(method):
    units = [np.repeat(COUNTED.time, counts) for counts in (COUNTED.failed, COUNTED.removed)]
    apart = lt.Sample(np.concatenate(units), np.repeat([1, 0], list(map(len, units))))
    one, other = (lt.fit(data, "weibull", method) for data in (COUNTED, apart))
    assert (one.params, one.se) == (
        pytest.approx(other.params, 1e-6),
        pytest.approx(other.se, 1e-4),
    )
    batch = lt.fit_many([lt.Sample([1, 2, 4]), COUNTED], "weibull", method)
    assert batch.params["shape"][1] == pytest.approx(one.params["shape"], 1e-6)
