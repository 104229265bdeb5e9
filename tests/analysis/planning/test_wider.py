"""Plans under causes, groups, uncertainty and costs; and tests that have both risks."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import lifetest as lt


def simulated(truth, scheme):
    """A masked scheme that masks nothing is the same test, and is evaluated by simulation."""
    return lt.evaluate_plan(truth, lt.scheme("masked", scheme, 0), replications=6000)


@pytest.mark.parametrize(
    ("truth", "options"),
    [
        ("competing(a=exponential(1), b=weibull(2, 1))", {}),
        ("limited(weibull(2, 1), fraction=0.6)", {"time": 1.5}),
        ("accelerated(weibull(2, 1), g=factor(A=1, B=2))", {"groups": {"A": 1, "B": 2}}),
    ],
)
def test_models_are_planned_for_as_simulation_finds(truth, options):
    steps = []
    best = lt.optimal_plan(truth, 24, 4, progress=steps.append, **options)
    found = simulated(truth, best.scheme)
    assert best.value == pytest.approx(found.criterion("det_covariance"), rel=0.08)
    assert best.duration == pytest.approx(found.duration, rel=0.02)
    assert steps == sorted(steps)
    assert steps[-1] == 1


def test_a_test_that_may_never_end_says_so():
    truth = "limited(weibull(2, 1), fraction=0.6)"
    assert "may never end" in lt.optimal_plan(truth, 8, 3).summary().notes[-1]
    with pytest.raises(lt.NoEstimateError, match="time="):
        lt.optimal_plan(truth, 8, 3, max_duration=5)


def test_the_criterion_is_averaged_over_a_posterior_or_a_prior():
    """A Weibull's determinant is proportional to scale², whatever the shape."""
    plain = lt.optimal_plan("weibull(2, 1)", 14, 6)
    post = lt.posterior(lt.distribution("weibull(2, 9)").rvs(15, seed=1), "weibull", seed=1)
    best = lt.optimal_plan(post, n=14, failures=6)
    assert best.scheme == plain.scheme
    assert best.value == pytest.approx(plain.value * np.mean(post.draws["scale"] ** 2), 1e-3)
    priors = {"shape": "uniform(1, 3)", "scale": "lognormal(1, 0.3)"}
    assert lt.optimal_plan("weibull", 14, 6, priors=priors).value == pytest.approx(
        plain.value * np.exp(2.18), 2e-3
    )
    by_life = lt.optimal_plan("weibull", 14, 6, priors={"shape": 2, "median": "lognormal(1, 0.3)"})
    assert by_life.value == pytest.approx(plain.value * np.exp(2.18) / np.log(2), 2e-3)
    with pytest.raises(lt.SpecError, match="scale has none"):
        lt.optimal_plan("weibull", 14, 6, priors={"shape": "uniform(1, 3)"})


def test_a_budget_chooses_the_size():
    """An exponential's variance falls with the failures alone, and late removals are quickest."""
    prices = {"unit": 2, "failure": 3, "time": 40}

    def cost(n, m):
        return 2 * n + 3 * m + 40 * sum(1 / k for k in range(n - m + 1, n + 1))

    best = lt.optimal_plan("exponential(1)", cost=prices, budget=80)
    assert best.scheme.failures == max(
        m for n in range(41) for m in range(n + 1) if cost(n, m) <= 80
    )
    assert best.cost <= 80
    cheapest = lt.optimal_plan("exponential(1)", range(5, 20), 5, lt.criterion("cost", **prices))
    assert cheapest.value == pytest.approx(min(cost(n, 5) for n in range(5, 20)))


@pytest.mark.parametrize(("poor", "good"), [(0.92, 0.98), (0.8, 0.9)])
def test_a_demonstration_with_both_risks_is_the_smallest(poor, good):
    plan = lt.demonstration(reliability=poor, confidence=0.9, good=good, chance=0.95)
    expected = next(
        (n, int(c[0]))
        for n in range(1, 400)
        for c in [
            np.flatnonzero(
                (stats.binom.cdf(range(n), n, 1 - poor) <= 0.1)
                & (stats.binom.cdf(range(n), n, 1 - good) >= 0.95)
            )
        ]
        if c.size
    )
    assert (plan.units, plan.failures) == expected
    table = plan.operating_characteristic()
    passing = stats.binom.cdf(plan.failures, plan.units, 1 - np.array(table["reliability"]))
    assert table["chance_of_passing"] == pytest.approx(passing)
    labels = lt.plot.operating_characteristic(
        plan, Figure().subplots()
    ).get_legend_handles_labels()[1]
    assert labels[1] == f"good: {good} passes {plan.chance:.1%} of tests"


def test_both_risks_on_a_mean_choose_the_duration():
    plan = lt.demonstration(mean=1000, shape=1, units=40, confidence=0.9, good=2000, chance=0.9)
    assert plan.chance_of_passing(mean=1000) == pytest.approx(0.1)
    assert 0.9 <= plan.chance_of_passing(mean=2000) < 0.92


@pytest.mark.parametrize(("quantity", "power"), [("mean", 1), ("rate", -1)])
def test_an_acceptance_plan_is_epsteins(quantity, power):
    wanted = {"required": 1000.0**power, "good": 2000.0**power, "replications": 6000}
    plan = lt.acceptance_plan("exponential(1)", "type2(30, 12)", quantity, **wanted)
    assert plan.threshold**power == pytest.approx(1000 * stats.chi2.ppf(0.9, 24) / 24, rel=0.015)
    assert plan.chance == pytest.approx(stats.chi2.sf(stats.chi2.ppf(0.9, 24) / 2, 24), abs=0.02)
    assert [plan.accepts(plan.scheme.simulate(f"exponential({r})", 1)) for r in (1e-4, 1)] == [
        True,
        False,
    ]
    smallest = lt.acceptance_plan(
        "exponential(1)", "complete({})".format, quantity, chance=0.88, **wanted
    )
    assert smallest.scheme.n in (13, 14)


def test_an_acceptance_plan_keeps_its_risk_under_a_time_limit():
    plan = lt.acceptance_plan("weibull(2, 1000)", "type1(40, 500)", required=180, replications=4000)
    fits = lt.fit_many(
        plan.scheme.simulate_many(f"weibull(2, {180 / 0.32459})", 3000, 9), "weibull"
    )
    assert np.mean(fits.estimate("B10") > plan.threshold) == pytest.approx(0.1, abs=0.02)
    with pytest.raises(lt.NoEstimateError, match="too short"):
        lt.acceptance_plan("weibull(2, 1000)", "type1(5, 50)", required=180, replications=200)


def test_of_equally_good_plans_the_cheapest_or_quickest_is_chosen():
    """For exponential lives only the failures count, and the i-th gap has mean 1/(n − i)."""
    assert lt.optimal_plan("exponential(1)", 9, 4).scheme.spec == "progressive(removals='0*3, 5')"
    prices = {"unit": 2, "failure": 3, "time": 40}
    costs = [2 * n + 21 + 40 * sum(1 / (n - i) for i in range(7)) for n in range(7, 30)]
    best = lt.optimal_plan("exponential(1)", cost=prices, budget=80)
    assert best.cost == pytest.approx(min(costs), rel=1e-6)
