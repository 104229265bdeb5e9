"""The size and the power of a test, against closed forms and a loop over `lt.goodness`."""

import json
import math

import attrs
import numpy as np
import pytest
from scipy import stats

import lifetest as lt
from support import slow


@attrs.frozen
class Batched(lt.Statistic):
    tail: str = "upper"

    def value(self, sample, life):
        return self.batch_values(lt.SampleBatch.of([sample]), life)[0]


class TimeOnTest(Batched):
    name = "time_on_test"

    def batch_values(self, samples, lives):
        return np.vecdot(samples.time, samples.units)


class Early(Batched):
    name = "early"

    def batch_values(self, samples, lives):
        return np.vecdot(samples.failed, samples.time < 0.5)


class Last(Batched):
    """It is in units of time, so its law depends on the scale."""

    name = "last"

    def batch_values(self, samples, lives):
        return samples.last_time


class Scalar(lt.Statistic):
    name = "scalar"

    def value(self, sample, life):
        return max(abs(life.cdf(t) - i / 6) for i, t in enumerate(sample.failure_times, start=1))


def study(statistic="ks", null="exponential", scheme="complete(10)", more=None, **fields):
    method = {"statistic": statistic, "null": null} | (more or {})
    usual = {"replications": 2000, "truth": "exponential(2)", "methods": {"T": method}}
    return lt.Study(schemes={"a": scheme}, **usual | fields)


def rejection(*args, **kwargs):
    (row,) = study(*args, **kwargs).run(workers=1).select(metric="rejection")
    return row


def assert_near(row, expected, error=0.0):
    assert row["value"] == pytest.approx(expected, abs=3 * math.hypot(row["mcse"], error))


@pytest.mark.parametrize("tail", ["upper", "lower", "both"])
@pytest.mark.parametrize("rate", [0.6, 1, 1.8])
def test_the_power_of_the_time_on_test_is_a_gamma_tail(tail, rate):
    test = TimeOnTest(tail), "exponential(1)", "progressive('3, 0*8, 4')"
    row = rejection(*test, truth=f"exponential({rate})", level=0.9)
    low, high = stats.gamma(10).ppf({"upper": (0, 0.9), "lower": (0.1, 1)}.get(tail, (0.05, 0.95)))
    total = stats.gamma(10, scale=1 / rate)
    assert_near(row, total.cdf(low) + total.sf(high), 1 / 2000)


@pytest.mark.parametrize(
    ("tail", "rate"), [("upper", 1), ("upper", 2), ("lower", 0.4), ("both", 2)]
)
def test_a_count_rejects_only_where_its_exact_p_value_does(tail, rate):
    row = rejection(Early(tail), "exponential(1)", "type1(9, 1)", truth=f"exponential({rate})")
    counts = np.arange(10)
    null = stats.binom(9, -math.expm1(-0.5))
    p = {"upper": null.sf(counts - 1), "lower": null.cdf(counts)}
    p["both"] = 2 * np.minimum(p["upper"], p["lower"])
    chances = stats.binom(9, -math.expm1(-0.5 * rate)).pmf(counts)
    assert_near(row, chances[p[tail] <= 0.05].sum())


def test_the_power_of_lilliefors_test():
    times = stats.weibull_min(1.5).rvs((20_000, 20), random_state=1)
    shares = -np.expm1(-np.sort(times) / times.mean(axis=1, keepdims=True))
    gap = np.abs(shares - (np.arange(20) + 0.5) / 20).max(axis=1) + 0.5 / 20
    # Stephens (1974) gives 1.094 as the 5% point of this modification.
    modified = (gap - 0.2 / 20) * (math.sqrt(20) + 0.26 + 0.5 / math.sqrt(20))
    row = rejection(scheme="complete(20)", truth="weibull(1.5, 1)")
    assert_near(row, np.mean(modified > 1.094), 0.005)


@pytest.mark.parametrize(
    ("statistic", "null", "scheme", "truth"),
    [
        slow("ad", "exponential", "type1(15, 0.8)", "weibull(2, 1)"),
        slow("cvm", "weibull", "progressive('5, 0*18, 5')", "lognormal(0, 1)"),
        slow("ks", "rayleigh", "hybrid1(20, 15, 1)", "rayleigh(0.7)"),
        slow(Last("lower"), "exponential", "complete(10)", "weibull(2, 1)"),
        slow(Last("both"), "exponential", "type2(15, 10)", "weibull(2, 1)"),
    ],
    ids=str,
)
def test_against_a_loop_over_goodness(statistic, null, scheme, truth):
    rejects = []
    for seed, sample in enumerate(lt.scheme(scheme).simulate_many(truth, 500, seed=1)):
        tests = lt.goodness(lt.fit(sample, null), 199, seed, statistics=statistic)
        rejects += [p <= 0.05 for p in tests.p_values.values()]
    row = rejection(statistic, null, scheme, truth=truth)
    assert_near(row, np.mean(rejects), stats.sem(rejects))


def test_a_statistic_in_units_of_time_has_the_power_of_its_bootstrap():
    """That is 0.32. One pool for all the replications would give 0.27."""
    times = stats.weibull_min(4).rvs((50_000, 10), random_state=1)
    exact = np.mean(stats.expon.cdf(times.max(axis=1) / times.mean(axis=1)) ** 10 <= 0.05)
    row = rejection(Last("lower"), truth="weibull(4, 1)", replications=10_000)
    assert row["value"] == pytest.approx(exact, abs=0.025)


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["complete(15)", "type1(15, 1)"])
def test_the_error_is_the_spread_between_seeds(scheme):
    fields = {"scheme": scheme, "truth": "weibull(1.7, 1)", "replications": 1000}
    rows = [rejection(seed=seed, **fields) for seed in range(80)]
    spread = np.std([row["value"] for row in rows], ddof=1)
    assert np.mean([row["mcse"] for row in rows]) == pytest.approx(spread, rel=0.2)


@pytest.mark.parametrize(
    ("settings", "parameters"),
    [
        (("ks", "weibull", "type2(10, 7)"), 0),
        (("ks", "weibull", "type1(10, 1)"), 2),
        (("ks", "gamma"), 2),
        (("ks", "gamma", "complete(10)", {"fixed": {"shape": 2}, "estimator": "mps"}), 0),
        ((Scalar, "exponential"), 0),
        ((Last(), "exponential"), 1),
        ((Last(), "exponential(3)", "type1(10, 1)"), 0),
    ],
)
def test_only_a_pivot_is_taken_for_one(settings, parameters):
    (cell,) = study(*settings)._cells
    assert cell.describe()["test"]["parameters"] == parameters


def test_it_shares_a_study_and_resumes(tmp_path):
    methods = {"ML": "mle", "KS": {"statistic": "ks", "null": "exponential"}}
    fields = {"scheme": "type1(10, 1)", "replications": 600, "truth": "weibull(2, 1)"}
    both = study(methods=methods, **fields)
    whole = both.run(tmp_path, workers=1)
    assert whole.select(method="ML") == study(methods={"ML": "mle"}, **fields).run(workers=1).rows
    assert "warp-speed" in str(whole)
    (tmp_path / "blocks" / "00001-000001.npz").unlink()
    assert both.run(tmp_path, workers=1).to_csv() == whole.to_csv() == lt.load(tmp_path).to_csv()

    manifest = json.loads((tmp_path / "study.json").read_text())
    manifest["cells"][1]["test"]["tail"] = "left"
    (tmp_path / "study.json").write_text(json.dumps(manifest))
    with pytest.raises(lt.DataError, match="a cell's test is"):
        lt.load(tmp_path)


@pytest.mark.slow
def test_workers_change_nothing():
    lt.register(Scalar)
    tests = study("scalar", scheme="complete(5)", replications=600)
    assert tests.run(workers=2).to_csv() == tests.run(workers=1).to_csv()


def test_a_folder_knows_an_edited_statistic(tmp_path):
    class Edited(Last):
        def batch_values(self, samples, lives):
            return samples.first_failure

    study(Last(), replications=10).run(tmp_path, workers=1)
    with pytest.raises(lt.LifetestError, match="holds a different study"):
        study(Edited(), replications=10).run(tmp_path, workers=1)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"statistic": "kss"}, "T.statistic: Unknown statistic 'kss'. Did you mean 'ks'"),
        ({"statistic": ["ks", "ad"]}, "T.statistic: name one"),
        ({"null": "weibul"}, "T.null: Unknown distribution"),
        ({"methods": {"T": {"statistic": "ks"}}}, "T.null: is missing"),
        ({"more": {"intervals": "wald"}}, "T.intervals: a test takes"),
        ({"more": {"fixed": {"shape": 1}}}, "T.fixed: "),
        ({"null": "exponential(1)", "more": {"estimator": "mps"}}, "takes no estimator"),
        ({"statistic": "a_star", "scheme": "type2(9, 5)"}, "a_star has no value"),
        ({"truth": dict.fromkeys(["strength", "stress"], "rayleigh(1)")}, "takes one sample"),
    ],
)
def test_mistakes_name_their_key(fields, words):
    with pytest.raises(lt.SpecError, match=words):
        study(**fields)


def test_a_random_statistic_is_refused():
    class Random(Last):
        def batch_values(self, samples, lives):
            return np.random.default_rng().random(len(samples))

    with pytest.raises(lt.PluginError, match="two values for one sample"):
        study(Random())
