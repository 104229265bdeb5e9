"""Lindley's and Tierney and Kadane's approximations, against formulas derived by hand."""

import json

import mpmath as mp
import numpy as np
import pytest

import lifetest as lt
from support import close

BOTH = pytest.mark.parametrize("method", ["lindley", "tierney_kadane"])
DATA = lt.scheme("progressive('1*30')").simulate("weibull(1.5, 2)", seed=1)
PRIORS = {"shape": "gamma(3, 2)", "scale": "gamma(2, 1)"}
M, EXPOSURE = 30, 2 * DATA.time.sum()


def exponential(method):
    return lt.posterior(DATA, "exponential", {"rate": "gamma(3, 2)"}, method)


def test_lindley_for_the_exponential():
    post, rate = exponential("lindley"), M / EXPOSURE
    variance = rate**2 / M
    drift = variance * (2 / rate - 2) + variance**2 * M / rate**3
    assert post.estimate("rate") == close(rate + drift, 1e-8)
    linex = rate - np.log(1 - 2 * drift + 2 * variance) / 2
    assert post.estimate("rate", "linex(2)") == close(linex, 1e-8)
    entropy = 1 / (1 / rate - drift / rate**2 + variance / rate**3)
    assert post.estimate("rate", "entropy(1)") == close(entropy, 1e-8)
    assert post.estimate("rate", "BSEL(0.3)") == close(rate + 0.7 * drift)
    balanced = -np.log(0.3 * np.exp(-2 * 0.4) + 0.7 * np.exp(-2 * linex)) / 2
    assert post.estimate("rate", "BLINEX(2, 0.3)", target=0.4) == close(balanced, 1e-8)


def test_tierney_kadane_for_the_exponential():
    def laplace(power, rate):
        return (power / rate) ** power * np.exp(-power) * np.sqrt(power) / rate

    post, power, rate = exponential("tierney_kadane"), M + 2, EXPOSURE + 2
    mass = laplace(power, rate)
    assert post.estimate("rate") == close(laplace(power + 1, rate) / mass, 1e-8)
    assert post.estimate("rate", "entropy(1)") == close(mass / laplace(power - 1, rate), 1e-8)
    linex = -np.log(laplace(power, rate + 2) / mass) / 2
    assert post.estimate("rate", "linex(2)") == close(linex, 1e-8)
    # For a negative function, the slope at 0 of the approximate moment generating function.
    slope = np.log(laplace(power + 1e-4, rate) / laplace(power - 1e-4, rate)) / 2e-4
    assert post.estimate(lambda d: np.log(d.rate)) == close(slope, 1e-4)


def test_lindley_with_two_correlated_parameters():
    """For H = alpha·(−log(1 − exp(−lam/t))), the derivatives are taken by mpmath."""
    data = lt.scheme("type2(80, 60)").simulate("GIE(2, 1)", seed=1)

    def loglik(alpha, lam):
        total = 0
        for t, removed in zip(data.time.tolist(), data.removed.tolist(), strict=True):
            tail = mp.log(1 - mp.exp(-lam / t))
            total += mp.log(alpha * lam) - lam / t + (alpha * (1 + removed) - 1) * tail
        return total

    top = list(lt.fit(data, "GIE").params.values())

    def derivatives(order):
        by_count = [float(mp.diff(loglik, top, (order - k, k))) for k in range(order + 1)]
        return np.take(by_count, np.indices([2] * order).sum(axis=0))

    sigma, rho = np.linalg.inv(-derivatives(2)), np.array([2, 1]) / top - 1
    expected = top + sigma @ (rho + np.einsum("ijk,ij->k", derivatives(3), sigma) / 2)
    post = lt.posterior(data, "GIE", {"alpha": "gamma(3, 1)", "lam": "gamma(2, 1)"}, "lindley")
    assert [post.estimate("alpha"), post.estimate("lam")] == close(expected, 1e-5)


def test_tierney_kadane_with_two_parameters():
    """A normal sample under 1/sigma: each integrand is sigma^−k · exp(−Σ(x − mu)²/2 sigma²)."""
    x = DATA.time
    squares = ((x - x.mean()) ** 2).sum()

    def laplace(k):
        sigma = np.sqrt(squares / k)
        return sigma**-k * np.exp(-k / 2) * sigma**2 / np.sqrt(2 * k * len(x))

    priors = {"mu": "normal(0, 1e5)", "sigma": "reciprocal"}
    post = lt.posterior(lt.Sample(np.exp(x)), "lognormal", priors, "tierney_kadane")
    assert post.estimate("sigma") == close(laplace(M) / laplace(M + 1))


@BOTH
def test_quantities_against_quadrature(method):
    mu, sigma = np.meshgrid(np.linspace(-1, 2, 200), np.linspace(0.3, 2.2, 200))
    member = type(lt.distribution("lognormal(0, 1)"))(mu, sigma)
    weights = np.exp(lt.log_likelihood(DATA, member) - mu**2 / 8 - sigma) * sigma
    priors = {"mu": "normal(0, 2)", "sigma": "gamma(2, 1)"}
    post = lt.posterior(DATA, "lognormal", priors, method)
    for quantity in (lambda d: d.mu - 0.5, lambda d: d.sigma, lt.survival(2), lt.quantile(0.1)):
        mean = np.average(quantity(member), weights=weights)
        sd = np.sqrt(np.average((quantity(member) - mean) ** 2, weights=weights))
        assert post.estimate(quantity) == pytest.approx(mean, abs=0.05 * sd)


@BOTH
def test_a_model_with_a_parameter_held(method):
    plan = lt.scheme("arms(under(complete(40), volts=1), under(complete(40), volts=2))")
    data = plan.simulate("accelerated(weibull(2, 3), volts=power(-1, reference=1))", seed=1)
    ours, drawn = (
        lt.posterior(data, "accelerated(weibull, volts=power)", None, way, 1, fixed={"shape": 2})
        for way in (method, "importance(4096)")
    )
    expected, sd = drawn.under(volts=1).estimate("B10"), drawn.under(volts=1).risk("B10") ** 0.5
    assert ours.under(volts=1).estimate("B10") == pytest.approx(expected, abs=0.03 * sd)
    assert ours.estimate("shape") == close(2)


@BOTH
def test_poor_approximations_are_marked_and_good_ones_are_not(method):
    """The posterior of an exponential's mean life is an inverse gamma, so the error is known."""
    batches = [lt.scheme("complete", n).simulate_many("exponential(1)", 60, n) for n in (3, 8, 60)]
    batch = lt.SampleBatch.of([sample for some in batches for sample in some])
    priors = {"scale": "gamma(6, 2)" if method == "lindley" else "lognormal(0, 2)"}
    posts = lt.posterior(batch, "weibull", priors, method, 1, fixed={"shape": 1})
    scale = np.geomspace(1e-3, 1e5, 4000)
    log_weights = -batch.n[:, None] * (np.log(scale) + batch.mean_life[:, None] / scale)
    weights = np.exp(log_weights + lt.prior(priors["scale"]).logpdf(scale)) * scale
    weights /= weights.sum(axis=1, keepdims=True)
    low, high = (scale[(weights.cumsum(axis=1) < p).sum(axis=1)] for p in (0.25, 0.75))
    error = np.nan_to_num(abs(posts.estimate("scale") - weights @ scale), nan=np.inf)
    error /= (high - low) / 1.349
    assert set(posts.status[error < 0.1]) == {"ok"}
    assert set(posts.status[error > 0.4]) == ({"poor"} if method == "lindley" else set())


def test_a_prior_far_from_the_data_is_warned_of():
    with pytest.warns(lt.PosteriorWarning, match="approximation to the squared estimate of rate"):
        post = lt.posterior(DATA, "exponential", {"rate": "gamma(40, 40)"}, "lindley")
    assert post.status == "poor"
    with pytest.warns(lt.PosteriorWarning, match="is poor"):
        exponential("lindley").estimate("rate", "linex(60)")
    with pytest.warns(lt.PosteriorWarning, match="no possible value"):
        post = lt.posterior(DATA, "exponential", {"rate": "gamma(1, 400)"}, "lindley")
    with pytest.raises(lt.NoEstimateError, match="no possible value"):
        post.estimate("rate")


def test_tierney_kadane_is_warned_of_with_two_failures():
    post = lt.posterior([1, 2], "exponential", {"rate": "gamma(0.01, 1)"}, "tierney_kadane")
    with pytest.warns(lt.PosteriorWarning, match="is poor"):
        found = post.estimate("rate", "entropy(1)")
    assert found > 2 * 1.01 / 4


@BOTH
def test_with_no_peak_there_is_no_estimate(method):
    data = lt.dataset("carriers")
    with pytest.warns(lt.PosteriorWarning, match="there is none"):
        post = lt.posterior(data, "two_parameter_exponential", None, method)
    with pytest.raises(lt.NoEstimateError, match="mh or importance"):
        post.estimate("rate")
    assert post.status == "failed"
    assert np.isnan(post.summary()["mean"]).all()
    posts = lt.posterior([data, data], "two_parameter_exponential", None, method)
    assert set(posts.status) == {"failed"}
    assert np.isnan(posts.estimate("rate")).all()


@BOTH
def test_what_needs_draws_is_refused(method):
    post = exponential(method)
    for ask in (
        lambda: post.interval("rate"),
        lambda: post.risk("rate"),
        lambda: post.estimate("rate", "absolute"),
        lambda: post.draws,
        lambda: lt.predict(post),
    ):
        with pytest.raises(lt.NoEstimateError, match="mh or importance"):
            ask()
    assert "gives no intervals" in str(post)


@BOTH
def test_batches_files_and_the_command_line_agree(method, cli, tmp_path):
    post = lt.posterior(DATA, "weibull", PRIORS, method)
    expected = post.estimate("shape", "linex(1)")
    posts = lt.posterior([lt.Sample([1, 2, 4, 7]), DATA], "weibull", PRIORS, method, 1)
    assert posts.estimate("shape", "linex(1)")[1] == close(expected)
    lt.save(post, tmp_path / "post.json")
    assert lt.load(tmp_path / "post.json").estimate("shape", "linex(1)") == close(expected)

    lt.save(DATA, tmp_path / "data.csv")
    flags = [part for item in PRIORS.items() for part in ("--prior", "=".join(item))]
    flags += ["--sampler", method, "--loss", "linex(1)", "--json"]
    status, out, _ = cli("bayes", tmp_path / "data.csv", "-d", "weibull", *flags)
    assert (status, json.loads(out)["format"]) == (0, 2)
    assert json.loads(out)["estimates"][0]["estimate"] == close(expected)


def test_stress_strength_of_two_exponentials():
    other = lt.scheme("complete(25)").simulate("exponential(1)", seed=2)
    x, y = (
        lt.posterior(d, "exponential", {"rate": "reciprocal"}, "lindley") for d in (DATA, other)
    )
    a, b = M / EXPOSURE, 25 / other.time.sum()
    # Under 1/x priors only the second derivatives of b/(a + b) are left.
    expected = b / (a + b) + (b * a**2 / M - a * b**2 / 25) / (a + b) ** 3
    assert lt.stress_strength(strength=x, stress=y).estimate() == close(expected)
    known = lt.stress_strength(strength=x, stress="exponential(1)")
    assert known.estimate() == close(1 / (a + 1) + a**2 / M / (a + 1) ** 3)
    assert "no intervals" in str(known)
    with pytest.raises(lt.NoEstimateError, match="no intervals"):
        known.interval()
    with pytest.raises(lt.SpecError, match="same approximation"):
        lt.stress_strength(strength=x, stress=exponential("exact"))


@pytest.mark.parametrize(
    "truth", ["exponential(1)", {"strength": "exponential(1)", "stress": "exponential(2)"}]
)
def test_studies(truth):
    def study(**more):
        methods = {
            name: {"sampler": name, "priors": {"rate": "gamma(2, 1)"}, **more}
            for name in ("exact", "lindley", "tierney_kadane")
        }
        design = {"truth": truth, "schemes": {"a": "type2(50, 40)"}, "methods": methods}
        return lt.Study(replications=20, seed=1, **design)

    exact, *others = study().run(workers=1).select(metric="mean")
    assert [row["value"] for row in others] == close([exact["value"]] * 2, 3e-3)
    with pytest.raises(lt.SpecError, match=r"methods\.lindley\.intervals.*no intervals"):
        study(intervals=["hpd"])


def test_a_report_is_written_without_intervals(tmp_path):
    lt.report.write(exponential("lindley"), tmp_path / "report.html")
    assert "gives no intervals" in (tmp_path / "report.html").read_text("utf-8")
