"""Each scheme against a unit-by-unit test that shares no code with it."""

import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import lifetest as lt
from support import SCHEMES

INF = float("inf")


def progressively(lives, removals, rng, adapt_at=INF):
    """Every failure, with its removal, of a test that nothing stops early."""
    alive, rows = sorted(lives), []
    while alive:
        t = alive.pop(0)
        planned = removals[len(rows)] if len(rows) < len(removals) and t <= adapt_at else 0
        for _ in range(planned):
            alive.pop(rng.randrange(len(alive)))
        rows.append((t, planned))
    return rows


def by_hand(plan, lives, rng):
    """The record and the name of its case, from the stopping times as textbooks give them."""
    name, t, r = plan.name, getattr(plan, "time", INF), getattr(plan, "removals", ())
    if name == "progressive_type1":
        alive, rows = sorted(lives), []
        for time, planned in zip(plan.times, [*r, len(lives)], strict=True):
            rows += [(life, 1, 0) for life in alive if life <= time]
            alive = [life for life in alive if life > time]
            leaving = rng.sample(alive, min(planned, len(alive)))
            alive = [life for life in alive if life not in leaving]
            rows += [(time, 0, len(leaving))] * bool(leaving)
        return rows, rows[-1][0] == plan.times[-1]
    if name == "first_failure":
        k = plan.group_size
        firsts = [min(lives[i : i + k]) for i in range(0, len(lives), k)]
        return [(x, 1, k * (out + 1) - 1) for x, out in progressively(firsts, r, rng)], None

    rows = progressively(lives, r[:-1], rng, t if "adaptive" in name else INF)
    x = [None] + [time for time, _ in rows]
    m, k = getattr(plan, "failures", len(lives)), getattr(plan, "minimum", 1)
    deadline = getattr(plan, "deadline", INF)
    stop = {
        "type1": min(t, x[m]),
        "hybrid1": min(x[m], t),
        "hybrid2": max(x[m], t),
        "unified_hybrid": max(x[k], min(max(x[m], t), deadline)),
        "progressive_hybrid1": min(x[m], t),
        "progressive_hybrid2": max(x[m], t),
        "improved_adaptive": min(x[m], deadline),
        "generalized_progressive_hybrid": max(x[k], min(x[m], t)),
        "generalized_progressive_hybrid2": min(max(x[m], t), deadline),
        "unified_progressive_hybrid": max(min(x[k], deadline), min(x[m], t)),
    }.get(name, x[m])
    record = [(time, 1, out) for time, out in rows if time <= stop]
    left = len(lives) - sum(1 + out for _, _, out in record)
    if record and record[-1][0] == stop:
        record[-1] = (stop, 1, record[-1][2] + left)
    elif left:
        record.append((stop, 0, left))
    case = {x[k]: "minimum", x[m]: "failures", t: "time", deadline: "deadline"}[stop]
    return record, (x[m] > t and x[3] > t) if name == "adaptive" else case


CASES = {"complete": 1, "type2": 1, "progressive": 1, "first_failure": 1, "unified_hybrid": 4}
CASES |= {"generalized_progressive_hybrid": 3, "generalized_progressive_hybrid2": 3}
CASES |= {"unified_progressive_hybrid": 4}


@pytest.mark.parametrize("spec", SCHEMES)
def test_simulation_matches_a_unit_by_unit_test(spec):
    plan, rng, runs = lt.scheme(spec), random.Random(1), 3000
    records, seen = [], set()
    for _ in range(runs):
        record, case = by_hand(plan, [rng.weibullvariate(1, 1.2) for _ in range(plan.n)], rng)
        records.append(np.array(record))
        seen.add(case)
    assert len(seen) == CASES.get(plan.name, 2)

    for record in records[:200]:
        observed = plan.observe(record[record[:, 1] == 1, 0])
        assert np.array_equal(np.c_[observed.time, observed.failed, observed.removed], record)

    batch = plan.simulate_many("weibull(1.2, 1)", runs, seed=2)
    assert (batch.n == plan.n).all()
    for ours, theirs in [
        (batch.failures, [r[:, 1].sum() for r in records]),
        (batch.last_time, [r[-1, 0] for r in records]),
        ((batch.time * batch.removed).sum(axis=1), [r[:, 0] @ r[:, 2] for r in records]),
        ((batch.time * batch.failed).sum(axis=1), [r[:, 0] @ r[:, 1] for r in records]),
    ]:
        result = stats.ks_2samp(np.round(ours, 9), np.round(theirs, 9), method="asymp")
        assert result.pvalue > 1e-3


@given(st.sampled_from(SCHEMES), st.lists(st.integers(0, 20), min_size=12, max_size=12))
def test_censoring_tied_data_gives_a_record_that_observe_repeats(spec, tenths):
    plan = lt.scheme(spec)
    sample = plan.censor(np.array(tenths) / 10, seed=1)
    assert sample.n == plan.n
    assert plan.observe(sample.failure_times) == sample
    assert lt.scheme(plan.spec) == plan


def test_censor_withdraws_at_random():
    plan = lt.scheme("progressive", "2, 0")
    seconds = [plan.censor([1, 2, 3, 4], seed=seed).time[1] for seed in range(300)]
    assert stats.chisquare([seconds.count(t) for t in (2, 3, 4)]).pvalue > 1e-3


def test_failures_exactly_at_the_time_limit_count():
    sample = lt.scheme("type1(5, 2)").observe([1, 2, 2])
    assert (sample.failed.tolist(), sample.removed.tolist()) == ([1, 1, 1, 0], [0, 0, 0, 2])
    assert lt.scheme("adaptive('1, 1, 0', 2)").observe([2, 3, 4]).removed.tolist() == [1, 0, 1]


def test_a_tie_with_the_last_failure_is_withdrawn():
    assert lt.scheme("type2(3, 1)").censor([1, 1, 2]).removed.tolist() == [2]


@pytest.mark.parametrize(
    ("spec", "times", "why"),
    [
        ("type1(5, 2)", [1, 3], "failure 2 at time 3: the test ends at time 2"),
        ("type2(5, 3)", [1, 2], "3 units would still be on test"),
        ("type2(5, 2)", [1, 2, 3], "ends at time 2, after 2 failures"),
        ("PHCS('1, 2', 5)", [1, 6, 7], "failure 3 at time 7"),
        ("complete(2)", [1, -1], "Row 2"),
    ],
)
def test_observe_refuses_impossible_times(spec, times, why):
    with pytest.raises(lt.DataError, match=why):
        lt.scheme(spec).observe(times)


@pytest.mark.parametrize(
    "spec",
    [
        "type2(5, 6)",
        "type1(2.5, 1)",
        "type1(5, -1)",
        "progressive([])",
        "progressive('1, -1')",
        "progressive('0*99999999999')",
        "GPHCS('1, 1', 1, 3)",
        "improved_adaptive('1', 2, 1)",
        "progressive_type1(5, [2, 1], [1])",
        "progressive_type1(5, [1, 2], [9])",
    ],
)
def test_impossible_plans_are_refused(spec):
    with pytest.raises(lt.SpecError):
        lt.scheme(spec)


def test_a_test_may_see_no_failures():
    sample = lt.scheme("type1(4, 1)").observe([])
    assert (sample.time.tolist(), sample.removed.tolist()) == ([1], [4])


def test_simulation_leaves_global_random_state_alone():
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    plan = lt.scheme("type2(9, 4)")
    assert plan.simulate("EE(2, 1)", seed=1) == plan.simulate("EE(2, 1)", np.random.default_rng(1))
    assert np.array_equal(np.random.get_state()[1], before)  # noqa: NPY002


def test_observing_and_censoring_with_causes_and_kinds():
    seen = lt.scheme("under(type2(5, 3), x=2)").observe([3, 1, 2], cause=list("bab"))
    assert (seen.cause.tolist(), seen.removed.tolist()) == (list("abb"), [0, 0, 2])
    arms = lt.scheme("arms(under(type2(3, 2), g='X'), under(complete(2), g='Y'))")
    assert arms.observe([[1, 2], [4, 3]], cause=[["a", "b"], ["c", "d"]]).cause[-1] == "c"
    whole = lt.Sample([1, 2, 5, 3, 4], conditions={"g": list("XXXYY")})
    assert arms.censor(whole).merged() == arms.censor([[1, 2, 5], [3, 4]]).merged()
    joint = lt.scheme("joint(type2(5, 3), 'g', X=3, Y=2)")
    cut = joint.censor({"X": [1, 2, 5], "Y": [3, 4]})
    assert cut == joint.censor(whole)
    assert {kind: group.failures for kind, group in cut.by("g").items()} == {"X": 2, "Y": 1}
