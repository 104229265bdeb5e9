"""Large records are replayed directly or by counts, with the law that the rule would give."""

import tracemalloc

import numpy as np
import pytest
from scipy import stats

import lifetest as lt
from lifetest.core.records.recoding import sorted_rows
from lifetest.inference.resampling.designs import replay_scheme
from lifetest.inference.resampling.replay import Replay

TRUTH = lt.distribution("weibull(1.5, 10)")
BILLION = 10**9


def field_record(n=400, last=(16, 0, 1), each=1):
    rng = np.random.default_rng(1)
    life, watch = TRUTH.rvs(n, rng), rng.uniform(1, 15, n)
    rows = np.minimum(life, watch), life < watch, each * (life >= watch)
    return lt.Sample(*map(np.append, rows, last))


def inspected(n=BILLION, **columns):
    times = np.array([4.0, 8, 12])
    failed = np.diff(n * TRUTH.cdf(times), prepend=0).round()
    return lt.Sample(times, failed, [0, 0, n - failed.sum()], since=times - 4, **columns)


def one_look(n=BILLION):
    failed = (n * TRUTH.cdf([4, 8, 12])).round()
    return lt.Sample([4, 8, 12], failed, n - failed, since=0)


def rounded(n, step, seed=1):
    times = step * np.arange(1, round(12 / step) + 1)
    cells = np.diff(TRUTH.cdf(np.append(times[:-1] + step / 2, 12)), prepend=0)
    *failed, left = np.random.default_rng(seed).multinomial(n, [*cells, TRUTH.sf(12)])
    return lt.Sample(times, failed, left * (times == times[-1]))


def mixed_record(last):
    """Withdrawals both at failures and between them, ending at a failure or on the clock."""
    time = np.linspace(0.1, 9, 240)
    return lt.Sample([*time, 9.5], [*[1, 0, 1] * 80, last], [*[1, 2, 0] * 80, 60])


@pytest.mark.parametrize(
    "record",
    [
        pytest.param(field_record(), id="by the clock"),
        pytest.param(
            field_record(last=(15, 0, 30), each=3),
            id="by the clock, in threes",
            marks=pytest.mark.slow,
        ),
        pytest.param(
            field_record(last=(15, 0, 30), each=20),
            id="by the clock, in scores",
            marks=pytest.mark.slow,
        ),
        pytest.param(field_record(last=(15, 1, 90)), id="by the clock, to a failure"),
        pytest.param(lt.Sample(range(1, 121), removed=[2] * 120), id="at failures"),
        pytest.param(mixed_record(0), id="both, to a time"),
        pytest.param(mixed_record(1), id="both, to a failure"),
    ],
)
def test_direct_draws_have_the_law_of_the_rule(record):
    scheme, rule = replay_scheme(record), Replay.of_record(record)
    assert scheme.is_long
    assert scheme.spec == rule.spec
    direct, ruled = (
        scheme.simulate_many(TRUTH, 1500, seed=1),
        rule.simulate_many(TRUTH, 1500, seed=2),
    )
    assert (direct.n == record.n).all()
    for name in ("failures", "mean_life", "first_failure", "last_time"):
        assert stats.ks_2samp(getattr(direct, name), getattr(ruled, name)).pvalue > 0.005
    for sample in direct[:20]:
        rule.verify(sample)


@pytest.mark.parametrize(
    "record",
    [inspected(), one_look(), rounded(BILLION, 0.01), lt.Sample([1, 2, 3], [BILLION] * 3)],
    ids=["inspected", "one look", "rounded", "three rows"],
)
def test_billions_of_units_stay_counts(record):
    fit = lt.fit(record, "weibull")
    tracemalloc.start()
    try:
        boot = lt.bootstrap(fit, 200, seed=1)
        table = lt.compare(record, ["weibull", "lognormal"], replications=19, seed=1)
        assert tracemalloc.get_traced_memory()[1] < 200e6
    finally:
        tracemalloc.stop()
    assert np.isfinite(table["ks_p"]).all()
    for name, se in fit.se.items():
        assert boot.standard_error(name) == pytest.approx(se, rel=0.15)
        assert boot.estimate(name) == pytest.approx(fit.params[name], abs=0.25 * se)


def test_inspected_groups_stay_counts():
    parts = inspected(), inspected(2 * BILLION)
    time, failed, removed, since = (
        np.hstack([getattr(part, name) for part in parts])
        for name in ("time", "failed", "removed", "since")
    )
    stress = np.repeat([1, 2], 3)
    record = lt.Sample(
        time / stress, failed, removed, since=since / stress, conditions={"s": stress}
    )
    fit = lt.fit(record, "accelerated(weibull, s=power)")
    boot = lt.bootstrap(fit, 200, seed=1)
    for name, se in fit.se.items():
        assert boot.standard_error(name) == pytest.approx(se, rel=0.15)


def test_p_values_from_counts_are_uniform_under_the_truth_and_small_otherwise():
    records = [rounded(10**6, 0.5, seed) for seed in range(20)]
    right = [lt.goodness(TRUTH, 39, 1 + i, data=r).p_values["cvm"] for i, r in enumerate(records)]
    assert 0.3 < np.mean(right) < 0.7
    wrong = lt.goodness("weibull(1.5, 9.5)", 39, 1, data=records[0])
    assert wrong.p_values["cvm"] == 1 / 40


@pytest.mark.parametrize(
    ("attempt", "limit"),
    [
        (lambda: lt.bootstrap(lt.fit([1, 2, 4], "weibull"), 10**8), "1,000,000"),
        (lambda: lt.goodness(lt.fit([1, 2, 4], "weibull"), 10**8), "1,000,000"),
        (lambda: lt.scheme("complete", 1000).simulate_many(TRUTH, 10**6), "50,000,000 rows"),
        (lambda: lt.Sample([1], [BILLION]).failure_times, "100,000,000 failures"),
        (lambda: lt.Sample([1], [BILLION], scheme=f"complete({BILLION})"), "Leave the scheme"),
        (lambda: lt.bootstrap(lt.fit(rounded(BILLION, 1), "weibull", "mps")), "10,000,000"),
        (lambda: lt.scheme("complete", BILLION).simulate(TRUTH), "10,000,000 failures"),
        (lambda: lt.optimal_plan(TRUTH, 2000, 1000), "evaluate_plan"),
    ],
)
def test_what_would_fill_memory_or_run_on_is_refused_with_its_limit(attempt, limit):
    with pytest.raises(lt.LifetestError, match=limit):
        attempt()


def test_a_billion_units_with_few_failures_are_still_simulated():
    assert lt.scheme("type2", BILLION, 50).simulate_many(TRUTH, 3, seed=1).failures.sum() == 150


def test_long_rows_are_ordered_as_short_ones_are():
    rng = np.random.default_rng(1)
    time, failed, removed = rng.integers(0, [[[20]], [[2]], [[2]]], (3, 5, 300)).astype(float)
    place = np.arange(300)
    found = sorted_rows(time, failed, removed, {"place": place})[3]["place"]
    expected = np.lexsort((failed == 0, time, failed + removed == 0))
    for row, count in enumerate((failed + removed > 0).sum(axis=1)):
        assert found[row, :count].tolist() == expected[row, :count].tolist()
