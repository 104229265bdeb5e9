import warnings

import attrs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import lifetest as lt
from lifetest.errors import muted
from lifetest.inference.bayes.log_posterior import LogPosterior
from support import MEMBERS, REFERENCE, cases, close, data_of, priors_of, slow, slow_except

GENERAL = ["mh", "gibbs", "emcee", "importance"]
AIRCON, NH_PRIORS = lt.dataset("aircon"), {"alpha": "gamma(1.6, 1)", "lam": "gamma(1, 1.5)"}
LIVES = np.random.default_rng(11).weibull(2, 80)


@pytest.mark.parametrize("sampler", slow_except(GENERAL, "mh", "importance"))
@cases("posterior_quadrature")
def test_reference(case, sampler):
    """Any warning fails this, except where the reference says that an estimate does not exist."""
    post = lt.posterior(data_of(case), case["distribution"], priors_of(case), sampler, seed=1)
    t, expected = case["settings"]["t"], case["values"]
    summary = {row["quantity"][0]: row for row in post.summary(at=t)}
    for key, value in expected.items():
        name, kind = key.split("_", 1)
        quantity, sd = (
            {"S": lt.survival(t), "h": lt.hazard(t)}.get(name, name),
            expected[f"{name}_sd"],
        )
        loss = {"mean": "squared", "median": "absolute"}.get(kind, kind.replace("omega", "weight"))
        if value is None:
            with pytest.warns(lt.PosteriorWarning, match="does not exist"):
                post.estimate(quantity, loss)
        elif kind == "sd":
            assert summary[name[0].lower()]["sd"] == close(sd, 0.05)
        elif kind.endswith(("lower", "upper")):
            limits = post.interval(quantity, method="hpd" if "hpd" in kind else "equal_tailed")
            assert limits[kind.endswith("upper")] == pytest.approx(value, abs=0.12 * sd)
        else:
            assert post.estimate(quantity, loss) == pytest.approx(value, abs=0.05 * sd)


@pytest.mark.parametrize(
    "sampler",
    [slow("mh(8, 300)"), slow("gibbs(16, 300)"), slow("emcee(32, 400, 100)"), "importance(4096)"],
)
def test_the_reported_error_is_the_real_one(sampler):
    errors = []
    for seed in range(25):
        post = lt.posterior(AIRCON, "NH", NH_PRIORS, sampler, seed)
        errors.append((post.estimate("survival(50)") - REFERENCE_S) / post.mcse("survival(50)"))
    # The root mean square of 25 standard normals lies here 99.9% of the time.
    assert 0.56 < np.sqrt(np.mean(np.square(errors))) < 1.48


REFERENCE_S = next(
    case["values"]["S_mean"] for case in REFERENCE if case["id"] == "posterior/aircon/gamma"
)


@pytest.mark.parametrize("sampler", ["mh(2, 400)", "gibbs(4, 250, 100)", "importance"])
@pytest.mark.parametrize("family", ["GIE", "NH"])
def test_simulation_based_calibration(family, sampler):
    rng = np.random.default_rng(5)
    truth = lt.distribution(family, rng.gamma(4, 1 / 2, 300), rng.gamma(3, 1 / 2, 300))
    batch = lt.scheme("progressive_hybrid1('3, 0*7, 2', 1.5)").simulate_many(truth, 300, rng)
    posts = lt.posterior(
        batch, family, {"alpha": "gamma(4, 2)", "lam": "gamma(3, 2)"}, sampler, rng
    )
    for quantity, true in (
        ("alpha", truth.alpha),
        ("lam", truth.lam),
        ("survival(1)", truth.sf(1)),
    ):
        limits = [posts.interval(quantity, level, "equal_tailed") for level in (0.2, 0.6, 0.9)]
        ranks = (np.reshape(limits, (6, -1)) < true).sum(axis=0)
        shares = np.array([0.05, 0.15, 0.2, 0.2, 0.2, 0.15, 0.05])
        assert stats.chisquare(np.bincount(ranks, minlength=7), 300 * shares).pvalue > 1e-3


def test_the_samples_of_a_batch_do_not_share_their_errors():
    posts = lt.posterior([AIRCON] * 400, "NH", NH_PRIORS, "importance", seed=1)
    errors = posts.interval("survival(50)", method="equal_tailed")[0] - 0.2336
    assert abs(errors.mean()) < errors.std() / 2


@pytest.mark.parametrize("sampler", [*GENERAL, "exact"])
def test_a_sample_with_no_failures(sampler):
    data = lt.Sample([10, 30], [0, 0], [2, 6])
    post = lt.posterior(data, "exponential", {"rate": "gamma(2, 50)"}, sampler, seed=1)
    exact = stats.gamma(2, scale=1 / 250)
    assert post.estimate("rate") == pytest.approx(exact.mean(), abs=0.05 * exact.std())


@given(st.sampled_from(MEMBERS), st.lists(st.floats(), min_size=3, max_size=3))
def test_the_log_density_is_never_nan(spec, point):
    samples = lt.SampleBatch.of([lt.Sample([0, 1, 4], [0, 1, 1], [1, 0, 2])])
    target = LogPosterior.of(samples, type(lt.distribution(spec)), {}, {}).target
    assert target.log_density(np.array([[point[: target.dimension]]]))[0, 0] < np.inf


def test_a_prior_may_depend_on_the_sample():
    batch = lt.scheme("hybrid2(9, 4, 2)").simulate_many(
        "two_parameter_exponential(1, 1)", 5, seed=1
    )
    named = {"rate": "exponential(inverse_mean_failure)", "location": "uniform(0, first_failure)"}
    called = {
        "rate": lambda sample: lt.prior("exponential", 1 / sample.failure_times.mean()),
        "location": lambda sample: f"uniform(0, {sample.time[0]})",
    }
    each = [
        lt.posterior(sample, "two_parameter_exponential", called, "exact").estimate("rate")
        for sample in batch
    ]
    for priors in (named, called):
        posts = lt.posterior(batch, "two_parameter_exponential", priors, "exact")
        assert posts.estimate("rate") == close(each, 1e-12)


def test_a_batch_marks_hopeless_samples_and_carries_on():
    posts = lt.posterior([lt.Sample([0, 1, 2]), AIRCON], "lognormal", sampler="importance", seed=1)
    assert posts.status.tolist() == ["failed", "ok"]
    assert np.isnan(posts.estimate("mu")[0])
    assert posts.estimate("mu")[1] == pytest.approx(np.log(AIRCON.time).mean(), abs=0.02)


def test_fixed_parameters_reduce_the_family():
    post = lt.posterior(AIRCON, "EE", {"beta": "reciprocal"}, "importance", 1, fixed={"alpha": 1})
    assert post.estimate("beta") == close(30 / AIRCON.time.sum(), 1e-3)


@pytest.mark.parametrize("sampler", GENERAL)
def test_a_seed_repeats_the_draws(sampler):
    spec = f"{sampler}(64)" if sampler == "importance" else f"{sampler}(8, 10, 10)"
    with warnings.catch_warnings(action="ignore"):
        runs = [
            lt.posterior(AIRCON, "NH", NH_PRIORS, spec, seed).draws["lam"] for seed in (1, 1, 2)
        ]
    assert np.array_equal(runs[0], runs[1])
    assert not np.array_equal(runs[0], runs[2])


class TestWarnings:
    @pytest.mark.parametrize("sampler", GENERAL)
    @pytest.mark.parametrize(("name", "family"), [("aircon", "NH"), ("guinea_pigs", "HEE")])
    def test_improper_posteriors(self, name, family, sampler):
        priors = dict.fromkeys(attrs.fields_dict(lt.distribution(family)), "gamma(0, 0)")
        spec = sampler if sampler == "importance" else f"{sampler}(8, 100, 50)"
        with pytest.warns(lt.PosteriorWarning) as caught:
            post = lt.posterior(lt.dataset(name), family, priors, spec, seed=1)
        assert "improper" in str(caught[0].message)
        assert post.status == "improper"

    def test_tiny_hyperparameters_are_no_cure(self):
        priors = dict.fromkeys(("alpha", "beta", "theta"), "gamma(1e-4, 1e-4)")
        with pytest.warns(lt.PosteriorWarning) as caught:
            lt.posterior(lt.dataset("guinea_pigs_s1"), "HEE", priors, seed=1)
        assert "improper, or all but so" in str(caught[0].message)

    @pytest.mark.parametrize(("family", "second"), [("EE", "beta"), ("GIE", "lam")])
    def test_two_failures_make_these_proper_and_one_does_not(self, family, second):
        batch = [lt.Sample([1, 3]), lt.Sample([2]), lt.dataset("head_neck_rt")]
        posts = lt.posterior(
            batch, family, dict.fromkeys(("alpha", second), "reciprocal"), "importance"
        )
        assert (posts.status == "improper").tolist() == [False, True, False]

    @pytest.mark.parametrize(("family", "improper"), [("NH", True), ("GIE", False)])
    def test_a_large_batch_marks_every_improper_posterior(self, family, improper):
        batch = [*lt.scheme("type2(30, 20)").simulate_many("NH(0.5, 1)", 40, 1), lt.Sample([2])]
        flat = dict.fromkeys(("alpha", "lam"), "reciprocal")
        posts = lt.posterior(batch, family, flat, "importance", seed=1)
        assert (posts.status == "improper").tolist() == [improper] * 40 + [True]

    def test_short_chains(self):
        with pytest.warns(lt.PosteriorWarning, match="mix poorly"):
            lt.posterior(AIRCON, "NH", NH_PRIORS, "mh(2, 50)", seed=1)

    def test_chains_that_never_move_and_weights_that_collapse(self):
        @attrs.frozen
        class Broken(lt.Sampler):
            name = "broken"
            weighted: bool

            def sample(self, target, rng):
                if not self.weighted:
                    return lt.Draws(np.zeros((1, 4, 1000, 2)))
                points = 30 * rng.standard_normal((1, 4000, 2))
                return lt.Draws(points[:, None], target.log_density(points)[:, None])

        for weighted, message in ((False, "R-hat inf"), (True, "too uneven")):
            with pytest.warns(lt.PosteriorWarning, match=message):
                lt.posterior(AIRCON, "NH", NH_PRIORS, Broken(weighted), seed=1)

    def test_an_estimate_that_rests_on_a_few_draws(self):
        post = lt.posterior(AIRCON, "NH", NH_PRIORS, seed=1)
        with pytest.warns(lt.PosteriorWarning, match="few extreme draws"):
            post.estimate("survival(50)", "linex(-300)")

    def test_linex_exists_exactly_below_the_posterior_rate(self):
        post = lt.posterior([1, 2], "exponential", {"rate": "gamma(1, 1)"}, "exact", seed=1)
        table = post.estimates(["linex(-3.9)", "linex(-4.1)", "entropy(2.5)", "entropy(3)"])
        assert np.isnan(table["estimate"]).tolist() == [False, True, False, True]


@pytest.mark.parametrize(
    ("family", "priors", "message"),
    [
        ("NH", {"lambda": "gamma(1, 1)"}, "no parameter 'lambda'.*'lam'"),
        ("NH", {"lam": "uniform(-2, -1)"}, "no mass"),
        ("two_parameter_exponential", {"location": "uniform(5, 9)"}, "no mass"),
        ("NH", {"lam": "gamma(1)"}, "shape and rate"),
        ("NH", {"lam": "gamma(-1, 1)"}, "at least 0"),
        ("NH", {"lam": "exponential(mean_lif)"}, "mean_life"),
        ("NH", {"lam": "exponential(truth)"}, "only in a study"),
        ("NH", "gamma(1, 1)", "must map"),
    ],
)
def test_bad_priors(family, priors, message):
    with pytest.raises(lt.SpecError, match=message):
        lt.posterior(AIRCON, family, priors)


@pytest.mark.parametrize("sampler", ["mh", "importance"])
def test_draws_export_to_arviz(sampler):
    post = lt.posterior(AIRCON, "NH", NH_PRIORS, sampler, seed=1)
    exported = post.to_arviz()
    assert exported["alpha"].dims == ("chain", "draw")
    assert float(exported["alpha"].mean()) == close(post.estimate("alpha"), 0.003)


@pytest.mark.parametrize("sampler", ["importance", "mh"])
def test_the_hpd_interval_of_a_skewed_posterior(sampler):
    """By quadrature, the lower limit is 437."""
    data = lt.scheme("type2(20, 3)").observe([100, 200, 400])
    assert lt.posterior(data, "weibull", None, sampler, 1).interval("scale")[0] == close(437, 0.05)


def test_propriety_is_judged_far_out():
    with pytest.warns(lt.PosteriorWarning, match="improper"):
        lt.posterior(AIRCON, "weibull", {"shape": "reciprocal", "scale": "gamma(1, 0)"}, seed=1)
    unfailed, prior = lt.Sample([10], [0], [5]), {"rate": "gamma(0.05, 100)"}
    assert lt.posterior(unfailed, "exponential", prior, "exact", 1).status == "ok"


def test_a_posterior_says_what_the_data_cannot_tell():
    x = np.repeat([1, 2], 40)
    data = lt.Sample(LIVES / x, conditions={"a": x, "b": 3 * x})
    with muted():
        post = lt.posterior(
            data, "accelerated(weibull, a=power, b=linear)", None, "importance(2048)", 1
        )
    assert "confounded" in str(post)
