"""Right values where two features meet."""

import pickle
import warnings

import attrs
import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad

import lifetest as lt
from lifetest.core.quantities.named import incidence
from lifetest.errors import muted
from support import close, quiet_fit

RNG = np.random.default_rng
LIVES = RNG(11).weibull(2, 80)


@attrs.frozen
class AdditiveWeibull(lt.Distribution):
    name = "additive_weibull"
    a: lt.Array = lt.positive()
    b: lt.Array = lt.positive()
    c: lt.Array = lt.positive()
    d: lt.Array = lt.positive()

    def cdf(self, t):
        return 1 - np.exp(-self.a * t**self.b - self.c * t**self.d)


@attrs.frozen
class TwoRates(lt.Distribution):
    name = "two_rates"
    traits = lt.Traits(breaks=lambda member: [0.7])
    early: lt.Array = lt.positive()
    late: lt.Array = lt.positive()

    def cumulative_hazard(self, t):
        return np.where(t < 0.7, self.early * t, 0.7 * self.early + self.late * (t - 0.7))


@pytest.mark.parametrize("declared", [True, False])
def test_the_mean_across_a_break(declared):
    family = TwoRates if declared else type("Undeclared", (TwoRates,), {"traits": None})
    expected = -np.expm1(-0.35) / 0.5 + np.exp(-0.35) / 6
    assert family(0.5, 6).mean() == pytest.approx(expected, rel=1e-12 if declared else 1e-8)


@pytest.mark.parametrize(
    ("shape", "low", "high"), [(6, 0, 2), (12, 0, 5), (30, 0.1, 4), (300, 0, 9)]
)
def test_a_cause_within_an_interval_beside_a_steep_hazard(shape, low, high):
    sample = lt.Sample([high], since=[low], cause=["a"])
    found = lt.log_likelihood(sample, f"competing(a=weibull(1, 10), b=weibull({shape}, 1))")
    marks = [0.8, 0.97, 1, 1.02, 1.2]
    expected = quad(lambda t: np.exp(-t / 10 - t**shape) / 10, low, high, points=marks)[0]
    assert np.exp(found) == pytest.approx(expected, rel=1e-8)


def test_the_incidence_of_exponential_causes():
    fit = lt.fit(lt.Sample([1, 2, 3], cause=list("abb")), "competing(exponential)")
    assert fit.estimate("incidence(0.5, cause='a')") == pytest.approx(-np.expm1(-0.25) / 3)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("model", ["powered(weibull)", "competing(a=exponential, b=exponential)"])
def test_a_level_likelihood_has_no_maximum(model, seed):
    data = lt.Sample(RNG(seed).weibull(2, 80), cause="?")
    with pytest.warns(lt.NoMaximumWarning):
        fit = lt.fit(data, model)
    plain = lt.fit(data, "weibull" if "weibull" in model else "exponential")
    assert fit.status == "no_maximum"
    assert fit.limit("B10") == pytest.approx(plain.estimate("B10"), rel=1e-4)


def test_an_additive_weibull_with_equal_shapes_is_not_converged():
    with muted():
        fit = lt.fit(lt.dataset("guinea_pigs").time, AdditiveWeibull)
    assert (
        fit.status not in ("converged", "local_maximum")
        or abs(fit.params["b"] - fit.params["d"]) > 0.1
    )


def test_a_posterior_says_what_the_data_cannot_tell():
    x = np.repeat([1, 2], 40)
    data = lt.Sample(LIVES / x, conditions={"a": x, "b": 3 * x})
    with muted():
        post = lt.posterior(
            data, "accelerated(weibull, a=power, b=linear)", None, "importance(2048)", 1
        )
    assert "confounded" in str(post)


def test_a_default_prior_holds_in_the_middle_of_the_data(tmp_path):
    heat = np.repeat([150, 175, 200], 10)
    lives = 300 * np.exp(11604.518 * (1 / (heat + 273.15) - 1 / 448.15)) * RNG(1).weibull(1.5, 30)
    data = lt.Sample(np.minimum(lives, 1000), lives < 1000, conditions={"heat": heat})
    medians = []
    for reference in (175, 40):
        model = f"accelerated(weibull, heat=arrhenius(reference={reference}))"
        post = lt.posterior(data, model, sampler="importance(8192)", seed=1)
        medians.append(post.estimate("B10(heat=40)", "absolute"))
    assert medians[1] == pytest.approx(medians[0], rel=0.02)
    assert "holds at heat=175" in str(post)
    lt.save(post, tmp_path / "post.json")
    assert (
        str(lt.load(tmp_path / "post.json")) == str(pickle.loads(pickle.dumps(post))) == str(post)
    )


def test_nested_pairs_are_tested():
    data = lt.Sample(1 + RNG(1).exponential(size=30))
    small, large = (lt.fit(data, name) for name in ("exponential", "two_parameter_exponential"))
    assert lt.likelihood_ratio(small, large).p_value == 1 / 200
    with muted():
        pair = [lt.fit(LIVES, name) for name in ("lognormal", "generalized_gamma")]
        assert lt.likelihood_ratio(*pair, replications=0).statistic > 0
    with pytest.raises(lt.SpecError, match="does not contain"):
        lt.likelihood_ratio(lt.fit(LIVES, "rayleigh"), lt.fit(LIVES, "lognormal"))


def test_a_group_with_no_failures_adds_no_shape():
    times = [900, 410, 520, 585, 640, 700, 760, 815, 40, 130, 260, 420, 610, 850, 900]
    data = lt.Sample(
        times,
        [0, *[1] * 13, 0],
        [10, *[0] * 13, 2],
        conditions={"line": list("A" + 7 * "B" + 7 * "C")},
    )
    with pytest.warns(lt.NoMaximumWarning):
        row = lt.fit_by(data, "weibull", "line").tests().rows[1]
    assert (row["df"], row["p_value"]) == (1, pytest.approx(0.000605, rel=1e-3))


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


def test_converters_keep_causes_and_conditions_or_say_so():
    data = lt.Sample([1, 2, 3], cause=list("aba"), conditions={"x": 2})
    assert lt.from_pandas(lt.to_pandas(data)) == data
    for convert in (lt.to_scipy, lt.to_lifelines, lt.to_surpyval):
        with pytest.warns(lt.LifetestWarning, match="causes and x"):
            convert(data)


def test_a_t_interval_that_misses_under_late_entry_is_warned_of():
    rng, true, quiet, loud = RNG(1), (-np.log(0.9)) ** 0.5, [], []
    for _ in range(14):
        entry = rng.uniform(0.2, 1, 30)
        life = (entry**2 + rng.exponential(size=30)) ** 0.5
        fit = lt.fit(
            lt.Sample(np.minimum(life, entry + 0.5), life < entry + 0.5, entry=entry), "weibull"
        )
        with muted():
            boot = lt.bootstrap(fit, 199, seed=rng)
        with warnings.catch_warnings(record=True, action="always") as caught:
            high = boot.interval("B10", method="t")[1]
        (loud if any("corrected" in str(w.message) for w in caught) else quiet).append(high < true)
    assert not any(quiet)
    assert any(loud)


def test_a_t_interval_that_holds_is_not_warned_of():
    for sample in lt.scheme("type2(30, 10)").simulate_many("weibull(2, 1)", 10, seed=1):
        low, high = lt.bootstrap(lt.fit(sample, "weibull"), 399, seed=1).interval("B10", method="t")
        assert low < high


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


@pytest.mark.parametrize("seed", range(3))
def test_rounding_does_not_raise_a_level_ridge(seed):
    data = lt.scheme("type2(48, 21)").simulate("gumbel(1, 0.7)", seed=seed)
    fit = quiet_fit(data, "exponentiated(gumbel)")
    assert fit.status == "no_maximum"
    assert fit.loglik == pytest.approx(lt.fit(data, "gumbel").loglik, abs=1e-3)


def test_a_pareto_scale_of_zero_is_no_estimate():
    data = lt.Sample([1.296, 1.453, 1.83], [1, 1, 0], [0, 0, 10])
    assert quiet_fit(data, "exponentiated(pareto)").status == "no_maximum"


PACE = "x=power(-1, reference=1)"


def simulated(truth, n, seed):
    arms = f"arms(under(complete({n}), x=1), under(complete({n}), x=2))"
    return lt.scheme(arms if PACE in truth else f"complete({n})").simulate(truth, seed=seed)


@pytest.mark.parametrize("n", [8, 40])
@pytest.mark.parametrize(
    ("truth", "confounded"),
    [
        (f"accelerated(powered(pareto(2, 1.5), power=1.5), {PACE})", "shape and scale and power"),
        ("shifted(two_parameter_exponential(1, 1), threshold=0.5)", "location and threshold"),
        (
            "competing(a=powered(pareto(2, 1), power=1.5), b=exponential(0.5))",
            "shape_a and scale_a and power_a",
        ),
    ],
)
def test_a_level_ridge_that_rests_on_an_end(truth, confounded, n):
    fit = quiet_fit(simulated(truth, n, 1), type(lt.distribution(truth)))
    assert fit.status == "no_maximum"
    assert f"cannot tell {confounded} apart" in fit.message


@pytest.mark.parametrize("n", [3, 40])
@pytest.mark.parametrize(
    "truth",
    [
        "two_parameter_exponential(1, 1e6)",
        "two_parameter_exponential(1e9, 1e-9)",
        "pareto(200, 3)",
        f"accelerated(pareto(2, 1.5), {PACE})",
    ],
)
def test_a_single_peak_on_an_end_is_not_taken_for_a_ridge(truth, n):
    for seed in range(3):
        assert lt.fit(simulated(truth, n, seed), type(lt.distribution(truth))).status == "converged"


@pytest.mark.parametrize("power", [0.3, 0.9, 1.4, 1.7, 3.1])
def test_an_end_that_a_power_moves_stays_outside_the_data(power):
    truth = lt.distribution("powered(two_parameter_exponential(0.5, 0.74), power=1.5)")
    for seed in range(4):
        data = simulated(truth.spec, 20, seed)
        fit, powers = lt.fit(data, type(truth), fixed={"power": power}), data.time**power
        assert fit.params["location"] == close(powers[0], 1e-9)
        assert fit.params["rate"] == close(1 / (powers - powers[0]).mean(), 1e-6)


def test_two_ends_that_press_unevenly_are_both_reached():
    truth = lt.distribution("competing(a=two_parameter_exponential(2, 0.01), b=pareto(2, 0.2))")
    for seed in range(4):
        data = simulated(truth.spec, 600, seed)
        found = lt.fit(data, type(truth)).params
        firsts = [data.time[data.cause == cause][0] for cause in "ab"]
        assert [found["location_a"], found["scale_b"]] == close(firsts, 1e-5)


@pytest.mark.parametrize("unit", [0.01, 1, 30])
def test_the_default_prior_of_a_factor_on_a_location_follows_the_unit(unit):
    lives = np.random.default_rng(0).normal([[10], [13]], 1, (2, 20))
    groups = {"g": np.repeat(["A", "B"], 20)}
    data = lt.Sample(unit * lives.ravel(), np.ones(40), np.zeros(40), conditions=groups)
    post = lt.posterior(data, "varying(normal, 'mu', g=factor)", sampler="importance", seed=1)
    found = [post.under(g=g).estimate("median", "absolute") / unit for g in "AB"]
    assert found == pytest.approx(lives.mean(axis=1), abs=0.02)


@pytest.mark.parametrize(("relation", "far"), [("factor", 0.1), ("linear", 0.001)])
def test_the_default_prior_of_a_shift_ignores_the_reference_of_a_pace(relation, far):
    lives = np.random.default_rng(0).normal([[10], [13], [5], [6.5]], 1, (4, 8))
    columns = {"g": np.repeat([0, 1, 0, 1], 8), "x": np.repeat([1, 2], 16)}
    data = lt.Sample(lives.ravel(), np.ones(32), np.zeros(32), conditions=columns)

    def median(reference):
        model = f"accelerated(varying(normal, 'mu', g={relation}), x=power(reference={reference}))"
        with muted():
            post = lt.posterior(data, model, sampler="importance", seed=1)
        return post.under(g=1, x=1).estimate("median", "absolute")

    assert median(far) == pytest.approx(median(1.5), abs=0.03)


@pytest.mark.parametrize(
    ("part", "status"),
    [("EE", "local_maximum"), ("gompertz", "local_maximum"), ("rayleigh", "converged")],
)
def test_a_spike_that_overflows_still_leaves_a_mixture_unbounded(part, status):
    """A part that can close in on one failure has no highest likelihood; a Rayleigh cannot."""
    data = lt.scheme("complete(80)").simulate(
        "mixture(exponential(3), rayleigh(4), share=0.4)", seed=1
    )
    assert quiet_fit(data, f"mixture(exponential, {part})").status == status


def test_a_mixture_is_unbounded_even_if_some_units_never_fail():
    truth = lt.distribution("limited(mixture(weibull(2, 1), weibull(6, 4), share=0.4), 0.7)")
    data = lt.scheme("type1(100, 9)").simulate(truth, seed=1)
    assert quiet_fit(data, type(truth)).status == "local_maximum"


def test_effects_that_agree_only_at_the_peak_make_no_ridge():
    """At alpha = 1, alpha and the tilt change the hazard alike, but nowhere else."""
    truth = lt.distribution("marshall_olkin(alpha_power(pareto(1.11, 0.5), alpha=3), tilt=2)")
    fits = [quiet_fit(simulated(truth.spec, 100, seed), type(truth)) for seed in (1, 2, 3)]
    assert [fit.params["alpha"] for fit in fits] == pytest.approx([1] * len(fits), abs=1e-3)


def test_a_steep_density_is_not_taken_for_an_infinite_one():
    truth = "varying(pareto(1.65, 0.5), 'shape', x=arrhenius(0.7, reference=40))"
    arms = ", ".join(f"under(complete(20), x={x})" for x in (40, 45, 50))
    data = lt.scheme(f"arms({arms})").simulate(truth, seed=0)
    near, far = (
        quiet_fit(data, f"varying(pareto, 'shape', x=arrhenius(reference={x}))") for x in (40, 12)
    )
    assert far.loglik == close(near.loglik, 1e-8)


@pytest.mark.parametrize("shape", [0.5, 0.2, 0.1])
@pytest.mark.parametrize("start", [1, 3.67])
def test_incidence_keeps_the_mass_at_a_pole(shape, start):
    """That of b is the mean of a's S at the time of b, whose H is exponential."""
    one = lt.distribution(
        f"competing(a=two_parameter_exponential(0.5, {start}), b=weibull3({shape}, 0.74, 3.67))"
    )
    expected = stats.expon.expect(
        lambda z: np.exp(-0.5 * (3.67 - start + 0.74 * z ** (1 / shape))), ub=50, points=[1, 2]
    )
    assert incidence(np.inf, "b")(one) == close(expected, 1e-7)
