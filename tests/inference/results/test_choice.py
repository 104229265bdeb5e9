"""Interval methods as plugins: a stranger's works by name, and each limit carries its name."""

import json
import math

import attrs
import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import lifetest as lt
from lifetest.registry import catalogue
from lifetest.testing import CheckError, check
from support import slow, slow_except

AIRCON = lt.dataset("aircon")


@attrs.frozen
class Widened(lt.IntervalMethod):
    """Wald's interval, with its errors multiplied."""

    name = "widened"
    aliases = ("wider",)
    by: float = 1.0

    def limits(self, fits, quantity, level):
        margin = self.by * stats.norm.ppf((1 + level) / 2) * fits.standard_error(quantity)
        return [fits.estimate(quantity) - margin, fits.estimate(quantity) + margin]

    def bootstrap_limits(self, refits, level):
        margin = self.by * stats.norm.ppf((1 + level) / 2) * refits.values.std(axis=1, ddof=1)
        return refits.estimate - margin, refits.estimate + margin

    def credible_limits(self, draws, level):
        margin = self.by * stats.norm.ppf((1 + level) / 2) * draws.sd
        return np.array([draws.mean - margin, draws.mean + margin])


@pytest.fixture
def widened():
    lt.register(Widened)


@pytest.fixture(scope="module")
def fit():
    return lt.fit(AIRCON, "weibull")


@pytest.fixture(scope="module")
def shifted():
    return lt.fit(2 + np.random.default_rng(2).exponential(size=20), "two_parameter_exponential")


def method_with(**members):
    return type("Mine", (lt.IntervalMethod,), {"name": "mine", **members})()


def legend_of(ax):
    return " ".join(ax.get_legend_handles_labels()[1])


def test_a_plugin_works_by_name_on_a_fit(widened, fit):
    wald = fit.interval("shape", method="wald")
    assert fit.interval("shape", method="wider") == pytest.approx(wald)
    assert np.diff(fit.interval("shape", method="widened(2)")) == pytest.approx(2 * np.diff(wald))
    assert fit.bound("shape", "lower", 0.975, "widened") == pytest.approx(wald[0])
    assert fit.bound("shape", "lower", 0.025, "widened") == pytest.approx(wald[1])
    assert np.ravel(lt.fit_many([AIRCON], "weibull").interval("shape", method=Widened)) == (
        pytest.approx(wald)
    )
    tables = [
        fit.summary(method="widened"),
        fit.under().bounds(method="widened"),
        lt.fit_many([AIRCON] * 2, "weibull").summary(method="widened"),
        lt.percentiles(fit, method="widened"),
        lt.stress_strength(strength=fit, stress="exponential(1)").summary(method="widened"),
    ]
    for table in tables:
        assert table.notes[0].startswith("95% widened(by=1")
        assert "method" not in table.rows[0]
    with pytest.raises(lt.SpecError, match="Did you mean 'widened'"):
        fit.interval("shape", method="widend")


@pytest.mark.slow
def test_a_plugin_works_in_figures_and_forecasts(widened):
    sample = lt.scheme("type2(200, 60)").simulate("weibull(2, 10)", seed=1)
    fit = lt.fit(sample, "weibull")
    assert "(widened(by=1" in legend_of(lt.plot.probability(fit, method="widened"))
    mine = lt.forecast(fit, 2, method="widened")
    assert mine.interval() == pytest.approx(lt.forecast(fit, 2, method="wald").interval(), abs=1)
    assert "widened" in mine.summary().notes[0]


def test_a_plugin_works_on_bootstraps_and_posteriors(widened, fit):
    boot = lt.bootstrap(fit, 99, seed=1)
    low, high = boot.interval("shape", method="widened")
    assert (high - low) / 2 == pytest.approx(1.959964 * boot.standard_error("shape"))
    post = lt.posterior([2, 5, 9, 14], "exponential", {"rate": "gamma(2, 10)"}, "exact", 1)
    expected = 6 / 40 + 1.959964 * math.sqrt(6) / 40 * np.array([-1, 1])
    assert post.interval("rate", method="widened") == pytest.approx(expected, abs=0.005)
    with pytest.raises(lt.SpecError, match="for a fit: it is for a bootstrap"):
        fit.interval("shape", method="bca")
    with pytest.warns(lt.LifetestWarning, match="no one-sided bound"):
        table = lt.percentiles(post, side="lower", method="hpd")
    assert table.rows == lt.percentiles(post, side="lower").rows
    shortest = lt.percentiles(post, [10], method="hpd").rows[0]
    assert (shortest["lower"], shortest["upper"]) == pytest.approx(post.interval("B10"))


def test_a_plugin_works_in_a_study(widened):
    study = lt.Study(
        truth="weibull(5, 10)",
        schemes={"I": "complete(40)"},
        methods={"ML": {"intervals": ["wald", "widened"]}},
        replications=50,
        seed=1,
    )
    lengths = [row["value"] for row in study.run(workers=1).select(metric="length")]
    assert len(lengths) == 4
    assert np.sort(lengths)[::2] == pytest.approx(np.sort(lengths)[1::2])


def test_a_namesake_changes_what_is_named_but_no_default(fit):
    usual = fit.interval("shape")

    @lt.register
    class Namesake(lt.IntervalMethod):
        name = "transformed"

        def limits(self, fits, quantity, level):
            return 0, 2 * fits.estimate(quantity)

    assert fit.interval("shape", method="transformed") == (0, 2 * fit.params["shape"])
    assert fit.interval("shape") == usual


def test_a_subclass_of_a_built_in_may_call_its_limits(fit):
    class Doubled(lt.IntervalMethod.named("profile")):
        def limits(self, fits, quantity, level):
            return 2 * np.array(super().limits(fits, quantity, level))

    expected = 2 * np.array(fit.interval("shape", method="profile"))
    assert fit.interval("shape", method=Doubled) == pytest.approx(expected)


@pytest.mark.parametrize(
    "answer",
    [
        lambda x: None,
        lambda x: x,
        lambda x: (0.0, 1.0),
        lambda x: (x + 1, x),
        lambda x: (None, x),
        lambda x: np.column_stack([x, x + 1]),
        lambda x: (x[:2], x[:2]),
        lambda x: (math.log(x), x),
        lambda x: {"lower": x, "upper": x},
    ],
)
def test_a_malformed_answer_names_the_plugin(answer):
    mine = method_with(limits=lambda self, fits, quantity, level: answer(fits.estimate(quantity)))
    with pytest.raises(lt.PluginError, match=r"method mine .*return lower, upper"):
        lt.fit_many([AIRCON] * 3, "weibull").interval("shape", method=mine)


def test_a_method_says_where_it_is_poor_or_does_not_apply():
    def caveats(self, request):
        failures = request.fits.samples.failures
        yield self.inapplicable("It needs five failures.", failures < 5)
        yield self.poor("It needs ten to be good.", failures < 10)

    mine = method_with(
        limits=lambda self, fits, quantity, level: fits.interval(quantity, level, "exact"),
        caveats=caveats,
    )
    few, some, many = (np.arange(1.0, count) for count in (4, 8, 20))
    low, _ = lt.fit_many([few, many], "exponential").interval("rate", method=mine)
    assert np.isnan(low).tolist() == [True, False]
    with pytest.raises(lt.NoEstimateError, match=r"five failures\. Use the default"):
        lt.fit(few, "exponential").interval("rate", method=mine)
    with pytest.warns(lt.LifetestWarning, match="ten to be good"):
        lt.fit(some, "exponential").interval("rate", method=mine)


def test_a_threshold_has_its_default_quietly_and_a_named_method_with_a_warning(shifted):
    integrated = shifted.interval("median", method="integrated")
    assert shifted.interval("median") == integrated
    assert "method" not in shifted.summary().rows[0]
    assert (
        "location is a threshold, so its interval is from the profile" in shifted.summary().notes[1]
    )
    assert shifted.summary("median")["method"] == [
        "transformed",
        "profile",
        "integrated-likelihood",
    ]
    with pytest.warns(lt.LifetestWarning, match="transformed ones, as asked"):
        assert shifted.interval("median", method="transformed") != integrated
    with pytest.warns(lt.LifetestWarning, match="integrated-likelihood ones, not corrected"):
        assert shifted.interval("median", method="corrected") == integrated


def test_a_bootstrap_names_the_limits_of_a_threshold(shifted):
    boot = lt.bootstrap(shifted, 99, seed=1)
    assert boot.summary()["method"] == ["percentile", "profile"]
    with pytest.warns(lt.LifetestWarning, match="profile ones, not bca"):
        boot.summary(method="bca")


def test_a_closed_end_gets_the_wald_interval_that_was_named():
    @attrs.frozen
    class LinearHazard(lt.Distribution):
        name = "linear_hazard"
        level: lt.Array = lt.nonnegative()
        slope: lt.Array = lt.positive()

        def cumulative_hazard(self, t):
            return self.level * t + self.slope * t**2 / 2

    fit = lt.fit(lt.scheme("complete(200)").simulate(LinearHazard(1, 2), seed=1), LinearHazard)
    name = "level"
    assert fit.interval(name) == fit.interval(name, method="profile")
    with pytest.warns(lt.LifetestWarning, match="prefer method='profile'"):
        limits = fit.interval(name, method="wald")
    assert limits == pytest.approx(stats.norm.interval(0.95, fit.params[name], fit.se[name]))


def test_no_failures_give_the_classical_bound_under_its_name():
    with pytest.warns(lt.NoMaximumWarning):
        fit = lt.fit(lt.Sample([50], failed=[0], removed=[4]), "exponential")
    expected = pytest.approx(-math.log(0.05) / 200)
    assert fit.bound("rate", "upper") == expected
    assert fit.bound("rate", "upper", method="weibayes") == expected
    with pytest.warns(lt.LifetestWarning, match="Weibayes"):
        assert fit.bound("rate", "upper", method="corrected") == expected


@pytest.mark.slow
def test_many_failures_change_only_the_default_of_a_figure():
    fit = lt.fit(np.random.default_rng(1).exponential(size=1000), "exponential")
    assert "(transformed)" in legend_of(lt.plot.probability(fit))
    assert "(corrected)" in legend_of(lt.plot.probability(fit, method="corrected"))


def test_the_integrated_likelihood_of_a_scale_is_exact():
    fit = lt.fit(AIRCON, "exponential")
    exact = fit.interval("rate", method="exact")
    assert fit.interval("rate", method="integrated") == pytest.approx(exact, rel=0.01)


def test_a_study_warns_of_stand_ins():
    study = lt.Study(
        truth="exponential(0.1)",
        schemes={"I": "type1(5, 1)"},
        methods={"ML": {"intervals": ["corrected"]}},
        replications=20,
        seed=1,
    )
    with pytest.warns(lt.LifetestWarning, match="In some replications.*Weibayes"):
        study.run(workers=1)


BUILT_IN = [entry.component.name for entry in catalogue().entries("interval")]


@pytest.mark.parametrize("name", slow_except(BUILT_IN, "wald", "zero_failure"))
def test_every_built_in_passes_its_checks(name):
    check(lt.IntervalMethod.of(name))


def tails(lower, upper):
    def limits(self, fits, quantity, level):
        low, _ = fits.interval(quantity, 1 - lower * (1 - level), "transformed")
        _, high = fits.interval(quantity, 1 - upper * (1 - level), "transformed")
        return low, high

    return limits


@pytest.mark.parametrize(
    ("members", "complaint"),
    [
        ({"limits": tails(2.5, 2.5)}, "misses"),
        ({"limits": tails(1.9, 0.1)}, "misses"),  # its coverage is right in all
        ({"limits": lambda self, fits, q, level: fits.interval(q, 0.9)}, "Use the level"),
        ({"limits": lambda self, fits, q, level: np.full((2, len(fits)), np.nan)}, "no limits"),
        slow({"credible_limits": lambda self, draws, level: draws.hpd(level / 2)}, "misses"),
        slow({"bootstrap_limits": lambda self, refits, level: (0, refits.estimate)}, "misses"),
    ],
)
def test_a_wrong_method_fails_its_checks(members, complaint):
    with pytest.raises(CheckError, match=complaint):
        check(method_with(**members))


def test_the_command_line_tells_a_named_method_from_none(cli, tmp_path, shifted, widened):
    lt.save(shifted.sample, tmp_path / "data.csv")
    command = "fit", str(tmp_path / "data.csv"), "-d", "two_parameter_exponential", "--json"
    _, out, err = cli(*command, "--percentiles")
    methods = json.loads(out)["interval_methods"]
    assert methods["summary"] == ["transformed", "profile"]
    assert set(methods["percentiles"]) == {"integrated-likelihood"}
    assert "not transformed" not in err
    assert "profile ones, not transformed" in cli(*command, "--interval", "transformed")[2]
    out = cli(*command, "--interval", "wider")[1]
    assert json.loads(out)["interval_methods"]["summary"] == ["widened(by=1)", ""]


ON_A_THRESHOLD = lt.scheme("type2(20, 12)").simulate("two_parameter_exponential(0.3, 2)", seed=1)


def test_the_note_on_a_plots_limits_names_each_rows_own_method(cli, tmp_path):
    lt.save(ON_A_THRESHOLD, data := tmp_path / "data.json")
    out = cli("fit", data, "-d", "two_parameter_exponential", "--plot", tmp_path / "plot.svg")[1]
    fit = lt.fit(ON_A_THRESHOLD, "two_parameter_exponential")
    low, high = fit.interval("rate", method="profile")
    assert f"have profile limits: rate {low:.5g} to {high:.5g}" in " ".join(out.split())


def test_a_bootstrap_says_where_it_widens_its_limits():
    def notes(family):
        return " ".join(lt.bootstrap(lt.fit(ON_A_THRESHOLD, family), 60, seed=1).summary().notes)

    assert "widened" in notes("two_parameter_exponential")
    assert "widened" not in notes("exponential")


def test_a_plot_of_no_failures_warns_that_it_drops_a_named_method():
    fit = lt.Fit(lt.fit_many([lt.Sample([100], [0], [12])], "weibull", fixed={"shape": 2}))
    lt.plot.probability(fit, Figure().subplots())
    lt.plot.probability(fit, Figure().subplots(), method="weibayes")
    with pytest.warns(lt.LifetestWarning, match="Weibayes bound, not a wald one"):
        lt.plot.probability(fit, Figure().subplots(), method="wald")


def test_a_table_of_lives_with_no_limits_says_why():
    table = lt.percentiles(lt.fit(ON_A_THRESHOLD, "gamma"), [10, 50], method="exact")
    assert "no exact pivot" in table.notes[-1]


def test_a_posterior_takes_its_own_method_or_none_in_tables_and_forecasts():
    post = lt.posterior(ON_A_THRESHOLD, "weibull", sampler="importance", seed=1)
    assert lt.percentiles(post, [10], method=None).rows == lt.percentiles(post, [10]).rows
    usual, named = (lt.forecast(post, 1, seed=1, **way) for way in ({}, {"method": "equal_tailed"}))
    assert named.interval() == usual.interval()


def test_a_study_says_that_a_predictions_limits_are_the_plug_in_ones():
    study = lt.Study(
        replications=5,
        truth="exponential(1)",
        schemes={"I": "complete(8)"},
        quantities=["predict(rank=2, size=5)"],
        methods={"ML": {"intervals": ["wald", "exact"]}},
    )
    with pytest.warns(lt.LifetestWarning) as said:
        study.run(workers=1)
    assert [str(one.message).partition(": ")[2] for one in said] == [
        "A prediction's limits are the plug-in ones, not wald."
    ]


@pytest.mark.parametrize("method", ["profile", "exact", "transformed"])
def test_a_distance_with_no_errors_is_offered_no_other_method(method):
    early = lt.Sample([0.01, 2, 2.1, 2.2, 2.4, 2.5, 3], removed=[0, 0, 0, 0, 0, 0, 1])
    fit = lt.fit(early, "two_parameter_exponential", "least_squares")
    with pytest.raises(lt.NoEstimateError, match="Hold that end"):
        fit.interval("B10", method=method)
