import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lifetest as lt
from support import MEMBERS, SCHEMES, cases, close, data_of, quiet_fit


@cases("optimality_criteria", "optimality_criteria_at_published")
def test_reference(case):
    data, expected = data_of(case), case["values"]
    if case["settings"]:
        value = lt.evaluate_plan(lt.distribution("HEE", **case["settings"]), data)
    elif expected["det_covariance"] is None:
        with pytest.raises(lt.NoEstimateError):
            lt.evaluate_plan(quiet_fit(data, "HEE"))
        return
    else:
        value = lt.evaluate_plan(lt.fit(data, "HEE"))
    for key in expected:
        if key.startswith(("trace", "det", "var_log")):
            assert value.criterion(key) == close(expected[key], case["tolerance"]["rtol"])
        elif key.startswith("var_"):
            assert value.variance(key[4:]) == close(expected[key], case["tolerance"]["rtol"])


@given(st.lists(st.integers(0, 6), min_size=1, max_size=100), st.floats(-20, 20))
def test_the_exponential_under_every_progressive_plan(removals, log_rate):
    rate, plan = np.exp(log_rate), lt.scheme("progressive", removals)
    value = lt.evaluate_plan(lt.distribution("exponential", rate), plan)
    at_risk = np.cumsum(np.array(removals[::-1]) + 1)
    assert value.method == "exact"
    assert value.information[0, 0] == close(len(removals) / rate**2, 1e-7)
    assert value.duration == close((1 / at_risk).sum() / rate, 1e-7)


def test_a_hundred_failures_against_the_alternating_sums_in_high_precision():
    removals, shape = [2] * 50 + [0] * 49 + [30], 2
    at_risk = np.cumsum(np.array(removals[::-1]) + 1)[::-1].tolist()
    first = second = 0
    with mp.workdps(150):
        weights = []
        for rate in map(mp.mpf, at_risk):
            weights = [(r, w * rate / (rate - r)) for r, w in weights]
            weights.append((rate, 1 - sum(w for _, w in weights)))
            first += sum(w * (1 - mp.euler - mp.log(r)) for r, w in weights)
            second += sum(w * ((1 - mp.euler - mp.log(r)) ** 2 + mp.pi**2 / 6) for r, w in weights)
        duration = sum(w * mp.gamma(1.5) / mp.sqrt(r) for r, w in weights)
    value = lt.evaluate_plan("weibull(2, 1)", lt.scheme("progressive", removals))
    expected = [[float(second) / shape**2, -float(first)], [-float(first), 100 * shape**2]]
    assert value.information == close(np.array(expected), 1e-7)
    assert value.duration == close(float(duration), 1e-8)


@pytest.mark.parametrize(("member", "spec"), list(zip(MEMBERS + MEMBERS[:3], SCHEMES, strict=True)))
def test_information_is_the_variance_of_the_score(member, spec):
    truth, plan = lt.distribution(member), lt.scheme(spec)
    known = ["location"] if "location" in truth.params else []
    value = lt.evaluate_plan(truth, plan, known=known, replications=40_000)
    batch, scores = plan.simulate_many(truth, 40_000, seed=5), []
    for name in truth.params.keys() - known:
        ends = [type(truth)(**truth.params | {name: truth.params[name] + h}) for h in (1e-5, -1e-5)]
        up, down = (
            (
                np.where(batch.failed, d.log_hazard(batch.time), 0)
                + batch.units * d.logsf(batch.time)
            )
            for d in ends
        )
        scores.append((list(truth.params).index(name), (up - down).sum(axis=1) / 2e-5))
    for i, score in scores:
        assert value.information[i, i] == close(score.var(), 0.06)
    assert value.failures == close(batch.failures.mean(), 0.01)
    assert value.duration == pytest.approx(
        batch.last_time.mean(), abs=0.03 * batch.last_time.std() + 1e-9
    )


def test_type1_has_a_closed_form_and_an_honest_error():
    value = lt.evaluate_plan("exponential(2)", "type1(20, 0.3)")
    assert value.method == "simulated"
    assert 0 < value.relative_error < 0.001
    assert value.information[0, 0] == close(20 * -np.expm1(-0.6) / 4, 4 * value.relative_error)


def test_a_threshold_has_no_information_and_a_heavy_tail_no_duration():
    with pytest.raises(lt.NoEstimateError, match="known="):
        lt.information("two_parameter_exponential(1, 1)", "complete(5)")
    assert lt.evaluate_plan("lomax(0.9, 1)", "complete(5)").duration == np.inf
    assert lt.evaluate_plan("lomax(0.9, 1)", "type2(5, 3)").duration < np.inf


@pytest.mark.parametrize(
    "truth", ["weibull(2, 1)", "NH(0.6, 2)", "lognormal(0, 1)", "HEE(2, 1, 9)"]
)
@pytest.mark.parametrize(
    "criterion",
    ["det_covariance", "trace_covariance", "trace_information", "var_log_quantile(0.1)"],
)
def test_the_heuristic_finds_the_exhaustive_optimum(truth, criterion):
    shortest = lt.evaluate_plan(truth, "type2(18, 7)").duration
    for cap in (None, 1.3 * shortest, 2 * shortest):
        exhaustive, heuristic = (
            lt.optimal_plan(truth, 18, 7, criterion, max_duration=cap, search=search)
            for search in ("auto", "heuristic")
        )
        assert (exhaustive.method, exhaustive.evaluated) == ("exhaustive", 12_376)
        assert heuristic.value == close(exhaustive.value, 1e-9)
        assert heuristic.duration <= (cap or np.inf)


def test_a_large_search_reports_the_usual_plans():
    best = lt.optimal_plan("weibull(2, 1)", n=40, failures=20)
    assert best.method == "heuristic"
    assert best.value == close(1 / np.linalg.det(lt.information("weibull(2, 1)", best.scheme)))
    last = lt.evaluate_plan("weibull(2, 1)", "type2(40, 20)").criterion("det_covariance")
    assert best.efficiency["last"] == close(np.sqrt(best.value / last))
    assert max(best.efficiency.values()) <= 1


def test_corner_cases_of_the_search():
    assert lt.optimal_plan("EE(2, 1)", 30, 12, "duration").scheme.removals == (0,) * 11 + (18,)
    for search in ("exhaustive", "heuristic"):
        assert lt.optimal_plan("EE(2, 1)", 4, 4, search=search).scheme.removals == (0, 0, 0, 0)
        assert lt.optimal_plan("EE(2, 1)", 4, 1, search=search).scheme.removals == (3,)
    with pytest.raises(lt.NoEstimateError, match="No plan meets"):
        lt.optimal_plan("EE(2, 1)", 10, 5, max_duration=0.01)


@pytest.mark.parametrize(
    ("plan", "endless"),
    [
        ("adaptive('20, 0*19', time=4)", True),
        ("hybrid2(20, 20, 4)", True),
        ("hybrid2(20, 19, 4)", False),
        ("hybrid1(20, 20, 4)", False),
    ],
)
def test_a_simulated_duration_is_infinite_where_one_unit_can_hold_the_test_up(plan, endless):
    assert np.isinf(lt.evaluate_plan("GIE(0.65, 2)", plan, replications=500).duration) == endless


def test_a_simulation_with_no_failure_claims_no_precision():
    with pytest.warns(lt.LifetestWarning, match="No simulated test saw a failure"):
        assert lt.evaluate_plan("weibull(2, 1e9)", "type1(5, 1)").relative_error == np.inf
