import warnings

import numpy as np
import pytest
from scipy import integrate, stats

import lifetest as lt
from support import REFERENCE, cases, close, data_of, quiet_fit

AT_PUBLISHED = [c for c in REFERENCE if c["method"] == "evaluation_at_published" and c["data"]]


def assert_statistics(result, case):
    found = result.statistics | {f"ks_p_{k}": p for k, p in result.classical_ks_p.items()}
    expected = {key: value for key, value in case["values"].items() if key in found}
    assert {key: found[key] for key in expected} == close(expected, case["tolerance"]["rtol"])


@cases("goodness_of_fit")
def test_reference(case):
    fit = quiet_fit(data_of(case), case["distribution"])
    with warnings.catch_warnings(action="ignore", category=lt.NoMaximumWarning):
        assert_statistics(lt.goodness(fit, 0), case)
    expected = {key: case["values"][key] for key in fit.criteria}
    assert fit.criteria == pytest.approx(
        expected, abs=case["tolerance"]["atol_loglik_and_criteria"]
    )


@pytest.mark.parametrize("case", AT_PUBLISHED, ids=lambda case: case["id"])
def test_reference_at_given_parameters(case):
    member = lt.distribution(case["distribution"], **case["settings"])
    assert_statistics(lt.goodness(member, 0, data=data_of(case)), case)


def test_censored_statistics_are_integrals_against_kaplan_meier():
    data = lt.Sample([0, 1, 2, 2, 3, 5, 6], [0, 1, 1, 1, 0, 1, 0], [1, 2, 0, 1, 1, 0, 2])
    member, km = lt.distribution("weibull(1.3, 5)"), lt.kaplan_meier(data)
    found = lt.goodness(member, 0, data=data).statistics

    def integral(weight):
        def term(t):
            return (km(t) - member.sf(t)) ** 2 * weight(t) * member.pdf(t)

        return data.n * integrate.quad(term, 0, 6, points=[1, 2, 5])[0]

    assert found["cvm"] == close(integral(lambda t: 1))
    assert found["ad"] == close(integral(lambda t: 1 / member.sf(t) / member.cdf(t)))
    grid = np.linspace(0, 6, 60_001)
    assert found["ks"] == close(np.abs(km(grid) - member.sf(grid)).max(), 1e-3)
    assert np.isnan([found["a_star"], found["w_star"]]).all()


@pytest.mark.slow
def test_the_tests_hold_their_size_and_have_power():
    plan = lt.scheme("progressive_hybrid1('6, 0*22, 10', 1.2)")
    p_values = [
        lt.goodness(lt.fit(sample, "weibull"), 39, seed).p_values
        for seed, sample in enumerate(plan.simulate_many("weibull(1.5, 1)", 300, seed=1))
    ]
    for key in ("ks", "ad", "cvm"):
        assert stats.binomtest(sum(p[key] <= 0.1 for p in p_values), 300, 0.1).pvalue > 0.005
    wrong = lt.fit(lt.dataset("carbon_fibres_s1"), "exponential")
    assert lt.goodness(wrong, 199, seed=1).p_values["ad"] == 1 / 200


def test_p_values_allow_for_estimation_as_scipy_does():
    time = lt.dataset("guinea_pigs").time
    ours = lt.goodness(lt.fit(time, "lognormal"), 4999, seed=1)
    theirs = stats.goodness_of_fit(stats.norm, np.log(time), statistic="ks", rng=1)
    assert ours.p_values["ks"] == pytest.approx(theirs.pvalue, abs=0.01)
    assert ours.classical_ks_p["exact"] > 5 * ours.p_values["ks"]


@pytest.mark.parametrize(
    ("truth", "rounded"),
    [
        ("weibull(2, 24)", lambda t: np.maximum(t.round(), 1)),
        ("weibull(3, 2)", lambda t: 0.25 * np.ceil(4 * t) - 0.125),
        ("weibull(1.5, 200)", lambda t: [float(f"{max(x, 1):.2g}") for x in t.round()]),
    ],
)
def test_rounded_times_are_tested_with_their_rounding(truth, rounded):
    samples = [rounded(lt.distribution(truth).rvs(600, seed)) for seed in range(12)]
    tests = [lt.goodness(lt.fit(sample, "weibull"), 39, 1) for sample in samples]
    assert 0.25 < np.mean([test.p_values["ks"] for test in tests]) < 0.75
    assert "rounded to" in str(tests[0])
    assert lt.goodness(lt.fit(samples[0], "lognormal"), 39, 1).p_values["ad"] == 1 / 40


def test_a_threshold_has_no_head_start():
    def share_of_wins(truth):
        batch = lt.scheme("complete(10)").simulate_many(truth, 60, seed=1)
        tables = (
            lt.compare(s, ["two_parameter_exponential", "weibull", "lognormal"]) for s in batch
        )
        return np.mean([table["k"][0] == 3 for table in tables])

    assert (
        share_of_wins("weibull(2, 1)")
        < 0.3
        < 0.6
        < share_of_wins("two_parameter_exponential(1, 1)")
    )
