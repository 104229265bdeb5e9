"""Censoring and observing under composed and unit schemes, and what each of them refuses."""

import attrs
import numpy as np
import pytest

import lifetest as lt

ARMS = "arms(under(complete(1), volts=1), under(complete(1), volts=2))"
JOINT = "joint(complete(2), 'group', A=1, B=1)"
BALANCED = "balanced_joint('0', 'group', A=2, B=2)"


def labelled(times, name, levels, **more):
    return lt.Sample(times, conditions={name: levels}, **more)


def test_balanced_joint_censors_units_within_their_own_kind():
    lives = labelled([1, 2, 8, 9], "group", list("AABB"), cause=list("wxyz"))
    groups = lt.scheme(BALANCED).censor(lives, seed=1).by("group")
    assert groups["A"].failure_times.tolist() == [1, 2]
    assert groups["A"].cause.tolist() == ["w", "x"]
    assert groups["B"].time.tolist() == [1, 2]
    assert groups["B"].cause is None  # none of its units failed


def test_a_unit_scheme_gives_causes_to_the_failures_alone():
    record = lt.scheme("random_censoring(3, 5)").observe([2, 1], cause=["b", "a"])
    assert record.time.tolist() == [1, 2, 5]
    assert record.cause.tolist() == ["a", "b", ""]


def test_a_wrapper_censors_as_its_scheme_does_and_then_loses_causes():
    lives = lt.Sample([1, 2, 3], cause=list("abc"))
    record = lt.scheme("masked(type2(3, 2), share=1)").censor(lives, seed=1)
    assert record.failure_times.tolist() == [1, 2]
    assert set(record.cause[record.failed > 0]) == {"?"}


def test_a_wrapper_that_blurs_times_checks_only_the_units():
    @attrs.frozen
    class WholeHours(lt.Wrapper):
        name = "whole_hours"

        def as_recorded(self, tests):
            return tests.within(np.floor(tests.time), np.ceil(tests.time))

    scheme = WholeHours("type2(3, 2)")
    record = scheme.observe([1.5, 2.5])
    assert record.since[record.failed > 0].tolist() == [1, 2]
    scheme.verify(record)


def test_nested_arms_take_the_units_that_suit_them():
    scheme = lt.scheme("arms(arms(masked(joint(type2(2, 1), 'group', A=1, B=1), 0)), complete(1))")
    record = scheme.censor(labelled([1, 2, 3], "group", list("CAB")), seed=1)
    assert record.failure_times.tolist() == [1, 2]


def test_a_numbered_label_matches_a_number_in_the_data():
    lt.scheme("under(complete(2), line='7')").verify(labelled([1, 2], "line", 7))


def test_an_infinite_time_limit_never_comes():
    assert lt.scheme("hybrid1", 3, 2, np.inf).censor([1, 2, 3]).failure_times.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("joint(complete(3), 'group', A=1, B=1)", "the kinds have 2 units"),
        ("balanced_joint('0', 'group', A=2, B=3)", "of the same size"),
        ("progressive_interval(9, [1, 2], [0.5, 2])", "all counts, or all shares"),
        ("progressive_interval(9, [0, 2])", "after time 0"),
        ("multiply_censored(5, [3, 2])", "increasing ranks"),
        ("random_censoring(5, -1)", "0 or more"),
        ("progressive_type1(9, [1, 2, 3], [1])", "3 times but 1 removals"),
    ],
)
def test_refused_specs(spec, message):
    with pytest.raises(lt.SpecError, match=message):
        lt.scheme(spec)


@pytest.mark.parametrize(
    ("spec", "method", "argument", "message"),
    [
        ("complete(2)", "censor", lt.Sample([1, 2], [1, 0]), "has removals"),
        ("complete(2)", "censor", [1], "1 lifetimes were given"),
        ("complete(2)", "simulate", lt.distribution("exponential", np.ones(3)), "one number"),
        ("random_censoring(2, 5)", "withdraw", None, "not one rule"),
        ("late_entry(2001, 5)", "censor", np.ones(2001), "hardly ever be seen"),
        ("under(complete(1), volts=1)", "censor", labelled([1], "volts", 2), "not those of"),
        (ARMS, "observe", [1, 2], "for each of the 2 arms"),
        (ARMS, "censor", lt.Sample([1, 2], [1, 0]), "needs complete data"),
        (ARMS, "censor", labelled([1, 2], "volts", 1), "too few units"),
        (ARMS, "verify", labelled([1, 2], "volts", 2), "no units under"),
        ("arms(under(complete(1), v=1), complete(1))", "observe", [[1], [2]], "Only some"),
        (f"joint({ARMS}, 'group', A=1, B=1)", "simulate", "exponential(1)", "needs one rule"),
        (JOINT, "observe", [1, 2], "kind of each unit"),
        (JOINT, "censor", [[1, 2], []], "lifetimes for each kind"),
        (JOINT, "verify", labelled([1, 2], "group", "A"), "The data hold"),
        (BALANCED, "observe", [[1], []], "with 2 in all"),
        (BALANCED, "censor", labelled([1, 2, 3, 4], "group", list("AAAB")), "as often as"),
        (BALANCED, "verify", labelled([1, 2, 3, 4], "group", list("AABB")), "not those of"),
    ],
)
def test_refused_data(spec, method, argument, message):
    with pytest.raises(lt.LifetestError, match=message):
        getattr(lt.scheme(spec), method)(argument)
