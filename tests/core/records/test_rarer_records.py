"""The rarer ways to make, split and check a record, against values worked out by hand."""

import numpy as np
import pytest

import lifetest as lt
from lifetest.core.records.coded import Coded
from lifetest.core.records.provenance import Provenance


def test_a_condition_may_be_one_value_in_an_array():
    sample = lt.Sample([1, 2], conditions={"volts": np.array(5.0)})
    assert sample.conditions["volts"].tolist() == [5, 5]


def test_levels_with_no_order_are_sorted_as_text():
    sample = lt.Sample([1, 2, 3], conditions={"load": ["low", 7, "ramp(2)"]})
    assert list(sample.by("load")) == [7, "low", lt.ramp(2)]


def test_tied_failures_leave_out_a_step_of_no_length():
    plan = lt.steps([10, 20, 30], failures=[1, 2])
    sample = lt.Sample([4, 4, 9], conditions={"volts": plan})
    assert set(sample.conditions["volts"]) == {lt.steps([10, 30], times=[4])}


def test_a_batch_with_no_causes_has_every_failure_masked():
    batch = lt.SampleBatch.of([lt.Sample([1, 2], failed=[1, 0])])
    assert batch.cause.tolist() == [["?", ""]]
    assert repr(batch) == "<SampleBatch of 1 samples>"


def test_missing_causes_are_masked_and_truth_values_are_labels():
    sample = lt.Sample([1, 2, 3], cause=[None, np.nan, 1.0], conditions={"wet": True})
    assert sample.cause.tolist() == ["?", "?", "1"]
    assert sample.conditions["wet"].tolist() == ["True"] * 3


def test_only_the_rows_of_a_plan_count_towards_its_steps():
    sample = lt.Sample([1, 2], conditions={"volts": [10, lt.steps([10, 20], failures=1)]})
    assert sample.conditions["volts"].tolist() == [10, lt.steps([10, 20], times=2)]


def test_equal_samples_hash_alike():
    assert len({lt.Sample([2, 1]), lt.Sample([1, 2]), lt.Sample([1, 3])}) == 2


def test_numbers_have_no_label_that_is_a_word():
    assert not Coded.of(np.array([1.0, 2.0])).has_label("A").any()


def test_a_long_list_of_statuses_is_cut_in_the_middle():
    statuses = tuple((f"s{i}", i, "failed") for i in range(20))
    text = str(Provenance("a.csv", (("time", "t"),), statuses=statuses))
    assert "'s11' gave 11 failed, other values gave 54 units, 's16' gave 16 failed" in text


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: lt.Sample([1, 2]).where([False, False]), "No row is left"),
        (lambda: lt.Sample([1], [10**9]).failure_times, "can be listed one by one"),
        (lambda: lt.Sample([1], conditions=["volts"]), "must map names to values"),
        (lambda: lt.Sample([1], conditions={"volts": " "}), "cannot be empty"),
        (lambda: lt.Sample([1], conditions={"volts": "ramp()"}), "Cannot read"),
        (lambda: lt.steps("ab", times=1), "needs a list of levels"),
        (lambda: lt.steps([1, 2]), "either times= or failures="),
        (lambda: lt.steps([1, 2], times=[1, 2]), "needs 1 increasing times"),
        (lambda: lt.steps([1, 2], failures=1).at(5), "has no times until"),
        (lambda: lt.steps([1, 2], failures=1).reached([-1.0]), "before time 0"),
        (lambda: lt.Sample(np.array([1], dtype="m8[s]")), "plain numbers"),
        (lambda: lt.Sample([1]).by("volts"), "no condition 'volts'"),
        (lambda: lt.SampleBatch.of(lt.Sample([1])), "sequence of samples"),
        (lambda: lt.SampleBatch.of(["a.csv"]), "Use lt.read"),
        (lambda: lt.SampleBatch.of([]), "batch is empty"),
        (lambda: lt.SampleBatch.of([[1], lt.Sample([1], conditions={"v": 2})]), "Only some"),
        (lambda: lt.scheme("complete(1)").censor(lt.Sample([2], entry=1)), "have late entry"),
        (lambda: lt.scheme("random_censoring(1, 5)").observe([1, 2]), "2 failures were given"),
        (lambda: lt.scheme("right_truncated(3, 5)").observe([1, 2]), "Give every failure"),
        (lambda: lt.Sample([2], entry=1, scheme="random_censoring(1, 5)"), "does not produce"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(lt.LifetestError, match=message):
        call()
