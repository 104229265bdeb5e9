"""A stranger's statistic works wherever the built-ins do."""

import json
import math

import attrs
import numpy as np
import pytest
from scipy import stats

import lifetest as lt
from lifetest.registry import registry
from support import close

DATA = lt.dataset("guinea_pigs")
FIT = lt.fit(DATA, "weibull")
USUAL = ["ks", "ad", "cvm", "a_star", "w_star"]


class Gap(lt.Statistic):
    name = "gap"
    aliases = ("largest_gap",)

    def value(self, sample, life):
        return stats.ks_1samp(sample.failure_times, life.cdf, method="asymp").statistic


@attrs.frozen
class Early(lt.Statistic):
    name = "early"
    share: float = lt.number(low=0, high=1)

    def value(self, sample, life):
        return int((life.cdf(sample.failure_times) < self.share).sum())


def statistic(function, tail="upper", name="mine"):
    body = {"name": name, "tail": tail, "value": lambda self, sample, life: function(sample, life)}
    return type("Mine", (lt.Statistic,), body)


def test_it_has_the_p_value_of_the_built_in_that_it_copies():
    lt.register(Gap)
    tests = lt.goodness(FIT, 99, 1, statistics=["ks", "gap", "largest_gap"])
    assert tests.statistics["gap"] == close(tests.statistics["ks"], 1e-12)
    usual = lt.goodness(FIT, 99, 1).p_values
    assert list(usual) == USUAL
    assert tests.p_values == dict.fromkeys(["ks", "gap", "largest_gap"], usual["ks"])


@pytest.mark.parametrize("tail", ["upper", "lower", "both"])
@pytest.mark.parametrize("shift", [0, -10])
def test_each_tail_of_a_count_is_binomial(tail, shift):
    count = statistic(lambda sample, life: (sample.time < 0.5).sum() + shift, tail)
    data = [0.1, 0.2, 0.3, 0.4, 0.45, 1, 2, 3]
    found = lt.goodness("exponential(1)", 3999, 1, statistics=count, data=data).p_values["mine"]
    law = stats.binom(8, 1 - math.exp(-0.5))
    expected = {"upper": law.sf(4), "lower": law.cdf(5), "both": 2 * law.sf(4)}
    assert found == pytest.approx(expected[tail], abs=0.03)


def test_arguments_are_part_of_the_label():
    lt.register(Early)
    found = lt.goodness(FIT, 0, statistics=["early(0.2)", Early(0.6)]).statistics
    shares = FIT.distribution.cdf(DATA.failure_times)
    assert found == {"early(0.2)": sum(shares < 0.2), "early(share=0.6)": sum(shares < 0.6)}


def test_a_regression_is_tested_by_its_residuals():
    arms = lt.scheme("arms(under(complete(15), load=1), under(complete(15), load=3))")
    data = arms.simulate("accelerated(weibull(2, 9), load=power(-2, reference=1))", seed=1)
    fit = lt.fit(data, "accelerated(weibull, load=power)")
    found = lt.goodness(fit, 0, statistics=["ks", Gap]).statistics
    assert found["gap"] == close(found["ks"], 1e-12)


def test_a_subclass_of_a_built_in_has_its_own_value_and_name():
    class Doubled(lt.Statistic.named("ks")):
        name = "doubled"

        def value(self, sample, life):
            return 2 * super().value(sample, life)

    tests = lt.goodness(FIT, 0, statistics=["ks", Doubled])
    assert tests.statistics["doubled"] == close(2 * tests.statistics["ks"])
    assert tests.summary()["test"] == ["Kolmogorov–Smirnov", "doubled"]


def test_a_namesake_counts_only_where_it_is_named():
    usual = lt.goodness(FIT, 0).statistics
    lt.register(statistic(lambda sample, life: 0.5, name="ks"))
    assert lt.goodness(FIT, 0).statistics == usual
    named = lt.goodness(FIT, 0, statistics="ks")
    assert named.statistics == {"ks": 0.5}
    assert math.isnan(named.classical_ks_p["exact"])
    assert "Kolmogorov" not in str(named)


def test_it_loads_without_its_plugin(tmp_path):
    endless = statistic(lambda sample, life: math.inf)
    with registry().undone():
        lt.register(Gap)
        tests = lt.goodness(FIT, 9, 1, statistics=["gap", "ad", endless])
        lt.save(tests, tmp_path / "tests.json")
    loaded = lt.load(tmp_path / "tests.json")
    assert (loaded.statistics, loaded.p_values) == (tests.statistics, tests.p_values)
    assert str(loaded) == str(tests)
    stored = json.loads((tmp_path / "tests.json").read_text())
    assert stored["format"] == 1
    assert stored["p_values"].keys() >= set(USUAL)  # which earlier releases look for


@pytest.mark.parametrize("answer", [None, "1", (1, 2), [1.0], np.ones(3), True, 1j])
def test_a_malformed_answer_names_the_plugin(answer):
    with pytest.raises(lt.PluginError, match=r"statistic mine returned .* one number"):
        lt.goodness(FIT, 0, statistics=statistic(lambda sample, life: answer))


def test_other_mistakes():
    class Short(Gap):
        def batch_values(self, samples, lives):
            return 1.0

    for given, error, words in [
        (statistic(lambda sample, life: life.rate), lt.PluginError, "mine raised AttributeError"),
        (statistic(lambda sample, life: 1, "right"), lt.PluginError, 'tail = "upper"'),
        (Short, lt.PluginError, "gap gave .* one number for each sample"),
        ([Gap, Short], lt.SpecError, "Two different statistics"),
        ("cvn", lt.SpecError, "Did you mean 'cvm'"),
        ([], lt.SpecError, "at least one"),
    ]:
        with pytest.raises(error, match=words):
            lt.goodness(FIT, 0, statistics=given)


def test_simulated_tests_with_no_failure_are_left_out_with_a_note():
    first = statistic(lambda sample, life: min(sample.failure_times))
    data = lt.scheme("type1(3, 0.3)").observe([0.1, 0.2])
    tests = lt.goodness("exponential(1)", 999, 1, statistics=first, data=data)
    used = int(tests.notes[-1].split("only ")[1].split()[0])
    assert used / 999 == pytest.approx(1 - math.exp(-0.9), abs=0.05)


FAMILIES = ["exponential", "gamma", "weibull"]


def test_compare_puts_the_best_first_whatever_the_tail():
    lt.register(Gap)
    lt.register(statistic(lambda sample, life: -Gap().value(sample, life), "lower"))
    expected = lt.compare(DATA, FAMILIES, by="KS")["distribution"]
    assert expected == ["gamma", "weibull", "exponential"]
    for by in ("gap", "mine", Gap()):
        assert lt.compare(DATA, FAMILIES, by=by)["distribution"] == expected
    with pytest.raises(lt.SpecError, match="Did you mean 'gap'"):
        lt.compare(DATA, FAMILIES, by="gaps")
    with pytest.raises(lt.SpecError, match="has a column k"):
        lt.compare(DATA, FAMILIES, statistics=statistic(min, name="k"))


def test_compare_ranks_a_two_sided_statistic_by_its_p_value():
    spread = statistic(lambda sample, life: life.cumulative_hazard(sample.time).std(), "both")
    table = lt.compare(DATA, ["exponential", "gamma"], by=spread)
    assert table["distribution"] == ["gamma", "exponential"]
    assert table["mine_p"][0] > table["mine_p"][1] == 0.002


def test_the_command_line(cli, tmp_path):
    lt.register(Early)
    lt.save(DATA, tmp_path / "data.csv")
    asked = ["--statistic", "ad,early(0.2)", "--by", "cvm", "--bootstrap", 9, "--seed", 1]
    status, out, _ = cli("compare", tmp_path / "data.csv", "-d", "gamma", *asked, "--json")
    assert status == 0
    columns = list(json.loads(out)["rows"][0])
    assert columns[-6:] == ["ad", "early(0.2)", "cvm", "ad_p", "early(0.2)_p", "cvm_p"]
