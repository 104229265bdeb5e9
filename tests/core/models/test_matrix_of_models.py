"""Every model: its formulas, its simulation and everything that takes it."""

import pickle
import warnings

import numpy as np
import pytest
from scipy import stats

import lifetest as lt
from support import close, slow

HEAT = "accelerated(weibull(2, 1), temperature=arrhenius(0.5, reference=80))"
CAUSES = "competing(surge=weibull(0.8, 3), wear=lognormal(0, 0.4))"
TWO_LEVELS = "arms(under(type1(60, 2), temperature=70), under(type2(60, 45), temperature=100))"
CASES = {
    HEAT: TWO_LEVELS,
    "accelerated(lindley(1), temperature=eyring(0.4, reference=80))": "under(type2(120, 100), "
    "temperature=steps([70, 110], times=[1]))",
    "accelerated(gamma(2, 1), group=factor(A=1, B=2))": "joint(progressive('20, 0*78, 20'), "
    "'group', A=60, B=60)",
    "accelerated(exponential(1), v=power(-2, reference=1))": "under(complete(80), v=ramp(2))",
    f"varying({HEAT}, 'shape', temperature=linear(0.01, reference=80))": TWO_LEVELS,
    CAUSES: "progressive_interval(200, [0.3, 0.6, 1, 1.4, 2], [5, 5, 0, 0])",
    f"accelerated({CAUSES}, temperature=arrhenius(0.5, reference=80))": TWO_LEVELS,
    "mixture(weibull(2, 1), weibull(5, 6), share=0.3)": "type2(200, 180)",
    "limited(weibull(1.5, 1), fraction=0.6)": "type1(150, 3)",
    "shifted(weibull(2.5, 1), threshold=3)": "complete(150)",
    "exponentiated(exponential(1), power=3)": "type2(100, 70)",
    "inverted(gamma(3, 1))": "type2(100, 70)",
    "powered(lindley(1), power=1.5)": "type2(100, 70)",
    "marshall_olkin(exponential(1), tilt=3)": "type2(200, 170)",
    "alpha_power(rayleigh(1), alpha=10)": "complete(200)",
}


def test_the_matrix_is_whole():
    assert {spec.partition("(")[0] for spec in CASES} == {m.name for m in lt.components("model")}


@pytest.mark.parametrize(
    ("spec", "plan"),
    [slow(spec, plan) if spec == CAUSES else (spec, plan) for spec, plan in CASES.items()],
    ids=lambda text: text[:30],
)
def test_everything_takes_a_model(spec, plan, tmp_path):
    truth = lt.distribution(spec)
    assert lt.distribution(truth.spec) == truth == pickle.loads(pickle.dumps(truth))
    data = lt.scheme(plan).simulate(truth, seed=1)
    fit = lt.fit(data, truth)
    assert fit.loglik >= lt.log_likelihood(data, truth)
    use = {name: data.conditions[name][0] for name in data.conditions}
    here, true = fit.under(**use), truth.under(**use).ppf(0.1)
    estimate, se = here.estimate("B10"), here.standard_error("B10")
    assert estimate == pytest.approx(true, abs=3.5 * se)
    low, high = here.interval("B10", method="profile")
    assert high - low == pytest.approx(3.92 * se, rel=0.2)

    with warnings.catch_warnings(action="ignore", category=lt.LifetestWarning):
        boot = lt.bootstrap(fit, 60, seed=1)
        post = lt.posterior(data, truth, sampler="importance(1024)", seed=1)
    assert boot.under(**use).standard_error("B10") == pytest.approx(se, rel=0.35)
    assert post.under(**use).estimate("B10", "absolute") == pytest.approx(estimate, abs=0.7 * se)
    lt.save(fit, tmp_path / "fit.json")
    again = lt.load(tmp_path / "fit.json")
    assert (again.family, again.sample, again.params) == (fit.family, data, fit.params)


def cumulative_exposure(rng, n):
    exposure, pace = rng.weibull(2, n), np.exp(0.5 * 11604.518 * (1 / 353.15 - 1 / 383.15))
    return np.where(exposure < 0.5, exposure, 0.5 + (exposure - 0.5) / pace)


@pytest.mark.parametrize(
    ("spec", "conditions", "by_hand"),
    [
        (HEAT, "temperature=steps([80, 110], times=[0.5])", cumulative_exposure),
        (
            "accelerated(exponential(1), v=power(-2, reference=1))",
            "v=ramp(3)",
            lambda rng, n: (rng.exponential(size=n) / 3) ** (1 / 3),
        ),
        (
            "varying(weibull(2, 1), 'shape', v=power(1, reference=1))",
            "v=3",
            lambda rng, n: rng.weibull(6, n),
        ),
        (
            CAUSES,
            "v=1",
            lambda rng, n: np.minimum(3 * rng.weibull(0.8, n), rng.lognormal(0, 0.4, n)),
        ),
        (
            "mixture(weibull(2, 1), exponential(0.2), share=0.3)",
            "v=1",
            lambda rng, n: np.where(rng.random(n) < 0.3, rng.weibull(2, n), rng.exponential(5, n)),
        ),
        (
            "limited(weibull(2, 1), fraction=0.6)",
            "v=1",
            lambda rng, n: np.where(rng.random(n) < 0.6, rng.weibull(2, n), np.inf),
        ),
        ("shifted(weibull(2, 1), 3)", "v=1", lambda rng, n: 3 + rng.weibull(2, n)),
        ("exponentiated(weibull(2, 1), 3)", "v=1", lambda rng, n: rng.weibull(2, (3, n)).max(0)),
        ("inverted(weibull(2, 1))", "v=1", lambda rng, n: 1 / rng.weibull(2, n)),
        ("powered(exponential(1), 3)", "v=1", lambda rng, n: rng.weibull(3, n)),
        (
            "marshall_olkin(exponential(1), 0.25)",
            "v=1",
            lambda rng, n: rng.exponential(size=n) / rng.geometric(0.25, n),
        ),
        (
            "alpha_power(exponential(1), 5)",
            "v=1",
            lambda rng, n: -np.log1p(-np.log1p(4 * rng.random(n)) / np.log(5)),
        ),
    ],
)
def test_simulation_matches_a_unit_by_unit_one(spec, conditions, by_hand):
    data = lt.scheme(f"under(type1(5000, 9), {conditions})").simulate(spec, seed=1)
    lives = np.minimum(by_hand(np.random.default_rng(2), 5000), 9)
    assert stats.ks_2samp(np.repeat(data.time, data.failed + data.removed), lives).pvalue > 0.005


@pytest.mark.parametrize(
    ("built", "known"),
    [
        ("inverted(exponentiated(exponential(2), 3))", "GIE(3, 2)"),
        ("exponentiated(exponential(2), 3)", "EE(3, 2)"),
        ("powered(exponential(1), 2.5)", "weibull(2.5, 1)"),
        ("inverted(weibull(2, 4))", "inverse_weibull(2, 0.25)"),
        ("alpha_power(exponential(1.5), 40)", "alpha_power_exponential(40, 1.5)"),
        ("shifted(weibull(2, 1), 0.01)", "weibull3(2, 1, 0.01)"),
        ("competing(a=weibull(2, 5), b=weibull(2, 3.75))", "weibull(2, 3)"),
        ("mixture(gamma(2, 1), gamma(2, 1), share=0.3)", "gamma(2, 1)"),
        ("marshall_olkin(loglogistic(2, 1), 4)", "loglogistic(2, 2)"),
    ],
)
def test_identities_hold_in_both_tails(built, known):
    time, ours, theirs = np.geomspace(0.02, 300, 30), lt.distribution(built), lt.distribution(known)
    for function in ("cumulative_hazard", "log_hazard"):
        found, expected = (getattr(member, function)(time) for member in (ours, theirs))
        assert found == pytest.approx(expected, rel=1e-8, abs=1e-9 * (function == "log_hazard"))
    assert ours.ppf([1e-9, 0.5, 1 - 1e-9]) == pytest.approx(theirs.ppf([1e-9, 0.5, 1 - 1e-9]))


@pytest.mark.parametrize("shift", [5, 6.5, 10, 12, 35, 100])
def test_a_small_power_keeps_its_digits_where_the_base_underflows(shift):
    """A power of a Gumbel is a Gumbel, moved by the power's log."""
    one = lt.distribution(f"exponentiated(gumbel({shift}, 1), power={np.exp(-shift)})")
    times, shares = np.array([-1, 0, 1e-9, 0.5, 3]), np.array([0.01, 0.5, 0.99])
    assert one.logpdf(times) == pytest.approx(stats.gumbel_r.logpdf(times), abs=5e-9)
    assert one.ppf(shares) == close(stats.gumbel_r.ppf(shares), 1e-8)


def test_a_quantile_under_a_small_power():
    one = lt.distribution("exponentiated(weibull(200, 1), power=0.001)")
    assert one.ppf(0.1) == close(0.1**5, 1e-8)
