"""Formulas in the many ways that authors type them."""

import math
import warnings

import attrs
import numpy as np
import pytest
from scipy import integrate, special, stats

import lifetest as lt
from core.formulas.generated import BASELINES, GENERATORS, crossed, worst_error
from lifetest.core.formulas.family import formulas_of
from lifetest.testing import check
from support import close

DATA = lt.dataset("guinea_pigs")
Weibull, Gamma = lt.distribution("weibull"), lt.distribution("gamma")


def family(fields=None, base=lt.Distribution, **body):
    fields = {"k": lt.positive(), "s": lt.positive()} if fields is None else fields
    return attrs.make_class(
        "Mine", fields, (base,), class_body={"name": "mine", **body}, frozen=True
    )


@pytest.mark.parametrize(("place", "generator"), list(enumerate(GENERATORS)))
def test_a_share_of_the_generators_and_baselines(place, generator):
    error, count = worst_error(generator, list(BASELINES)[place % len(BASELINES)])
    assert (error < 1e-8, count > 5) == (True, True)


def with_masks(self, t):
    t = np.asarray(t, dtype=float)
    out = np.zeros_like(t)
    out[t > 0] = 1 - np.exp(-((t[t > 0] / self.s) ** self.k))
    return out


def with_math(self, t):
    if t <= 0:
        return 0.0
    return 1 - math.exp(-math.pow(float(t) / self.s, self.k))


def with_a_loop(self, t):
    out = np.empty(len(t))
    for i in range(len(t)):
        out[i] = weibull_cdf(t[i], self.k, self.s)
    return out


def with_an_import(self, t):
    from scipy.stats import weibull_min

    if np.any(t < 0):
        raise ValueError("t must not be negative")
    return weibull_min(self.k, scale=self.s).cdf(t)


def weibull_cdf(t, k, s):
    return 1 - math.exp(-((t / s) ** k))


def plain(self, t):
    return 1 - np.exp(-((t / self.s) ** self.k))


WAYS = {
    "masks": with_masks,
    "math": with_math,
    "loop": with_a_loop,
    "import": with_an_import,
    "vectorize": lambda s, t: np.vectorize(weibull_cdf)(t, s.k, s.s),
    "select": lambda s, t: np.select([t < 0, t < 2], [0, plain(s, t)], plain(s, t)),
    "piecewise": lambda s, t: np.piecewise(t, [t <= 0], [0, lambda x: plain(s, x)]),
    "indicator": lambda s, t: (t > 0) * plain(s, t),
    "heaviside": lambda s, t: np.heaviside(t, 0) * plain(s, t),
    "isclose": lambda s, t: 1 - np.exp(-t / s.s) if np.isclose(s.k, 1, 0, 0) else plain(s, t),
    "scipy": lambda s, t: stats.exponweib.cdf(t, 1, s.k, scale=s.s),
    "scipy_sf": lambda s, t: 1 - stats.gumbel_l.sf(s.k * np.log(t / s.s)),
    "quantile": lambda s, t: stats.norm.cdf(stats.norm.ppf(plain(s, t))),
    "lifetest": lambda s, t: Weibull(s.k, s.s).cdf(t),
    "lifetest_by_name": lambda s, t: 1 - lt.distribution("weibull", s.k, s.s).sf(t),
    "printed_lifetest": lambda s, t: lt.distribution("rayleigh", 0.5**0.5).cdf(
        (t / s.s) ** (s.k / 2)
    ),
    "helper": lambda s, t: s.helper(t),
}


def is_the_weibull(mine, tolerance=1e-9):
    truth, levels = Weibull(1.7, 3), np.array([1e-60, 1e-9, 0.3, 5, 45, 400])
    time = truth.inverse_cumulative_hazard(levels)
    assert mine(1.7, 3).cumulative_hazard(time) == close(levels, tolerance)
    assert lt.log_likelihood(time, mine(1.7, 3)) == close(lt.log_likelihood(time, truth), tolerance)
    assert mine(1.7, 3).ppf([1e-6, 0.5]) == close(truth.ppf([1e-6, 0.5]), 1e-8)
    assert lt.fit(DATA, mine).loglik == close(lt.fit(DATA, Weibull).loglik, 1e-9)


@pytest.mark.parametrize("way", WAYS)
def test_each_way_of_typing_a_cdf_is_read(way):
    mine = family(cdf=WAYS[way], helper=with_math)
    is_the_weibull(mine)
    assert not formulas_of(mine).why_not_compiled


def density(self, t):
    return self.k / self.s * (t / self.s) ** (self.k - 1) * np.exp(-((t / self.s) ** self.k))


def opaque(formula):
    """No reader can follow an array that the formula makes itself."""
    return lambda self, t: formula(self, t) * np.mean(np.stack([0 * t + 1] * 2), axis=0)


@pytest.mark.parametrize(
    "body",
    [
        {"pdf": density},
        {"logpdf": lambda s, t: stats.weibull_min.logpdf(t, s.k, scale=s.s)},
        {"hazard": lambda s, t: s.k / s.s * (t / s.s) ** (s.k - 1)},
        {"pdf": opaque(density)},
        {"cdf": opaque(plain), "pdf": density},
    ],
    ids=lambda body: "+".join(body),
)
def test_a_density_or_a_hazard_is_enough(body):
    is_the_weibull(family(**body), 1e-8)


@pytest.mark.parametrize(
    ("pdf", "support", "peer", "values"),
    [
        (lambda s, t: stats.lognorm.pdf(t, s.k, scale=s.s), None, stats.lognorm, (0.002, 1e7)),
        (lambda s, t: s.k / s.s * (1 + t / s.s) ** (-s.k - 1), None, stats.lomax, (0.05, 2)),
        (
            lambda s, t: (t / s.s) ** (s.k - 1) * np.exp(-t / s.s) / special.gamma(s.k) / s.s,
            None,
            stats.gamma,
            (0.05, 1e-5),
        ),
        (
            lambda s, t: s.k / s.s * (t / s.s) ** (s.k - 1),
            lambda s: (0, s.s),
            stats.powerlaw,
            (0.4, 5),
        ),
        (
            lambda s, t: stats.t.pdf(t, s.k, scale=s.s),
            lambda s: (-np.inf, np.inf),
            stats.t,
            (3, 0.1),
        ),
    ],
)
def test_hard_densities_are_integrated_in_both_tails(pdf, support, peer, values):
    mine = family(pdf=pdf, **({"support": property(support)} if support else {}))(*values)
    peer = peer(values[0], scale=values[1])
    for share in (1e-6, 0.01, 0.4):
        early, late = peer.ppf(share), peer.isf(share)
        assert [mine.cdf(early), mine.sf(late)] == close([peer.cdf(early), peer.sf(late)], 1e-8)


def test_a_hazard_that_jumps():
    mine = family(hazard=lambda s, t: np.where(t < 2, s.k, s.s))(0.3, 4)
    assert mine.cumulative_hazard([1, 2.001, 9]) == close([0.3, 0.604, 28.6], 1e-8)


def test_a_whole_number_is_held():
    def cdf(self, t):
        x = self.rate * t
        return 1 - sum(np.exp(-x) * x**i / math.factorial(i) for i in range(self.order))

    erlang = family({"order": lt.count(), "rate": lt.positive()}, cdf=cdf)
    for order in (1, 3):
        fit, peer = (
            lt.fit(DATA, f, fixed={n: order}) for f, n in ((erlang, "order"), (Gamma, "shape"))
        )
        assert fit.loglik == close(peer.loglik)
        assert fit.interval("B10") == close(peer.interval("B10"), 1e-5)
        assert fit.distribution.logsf(200) == close(peer.distribution.logsf(200), 1e-5)
    assert (
        lt.posterior(DATA, erlang, None, "importance(4096)", 1, fixed={"order": 3}).status == "ok"
    )
    check(erlang)
    with pytest.raises(lt.SpecError, match="Hold it"):
        lt.fit(DATA, erlang)
    with pytest.raises(lt.SpecError, match="whole number"):
        lt.fit(DATA, erlang, fixed={"order": 2.5})


def test_any_changed_constant_is_seen():
    step = {"time": 3.0}
    mine = family(cdf=lambda s, t: 1 - np.exp(-s.k * t - s.s * np.maximum(t - step["time"], 0)))
    member, model = mine(0.1, 1), lt.distribution("exponentiated", mine(0.1, 1), 2)
    for step["time"] in (3.0, 1e4, 2e4):
        assert member.logsf(3e4) == close(-3e3 - (3e4 - step["time"]))
    step["time"] = 1.0
    assert lt.log_likelihood([2], model) == close(np.log(2.2 * np.exp(-1.2) * -np.expm1(-1.2)))


def test_a_changed_end_of_the_support_is_seen():
    top = [10.0]
    mine = family(
        {"k": lt.positive()},
        cdf=lambda s, t: (t / top[0]) ** s.k,
        support=property(lambda s: (0, top[0])),
    )
    for top[0] in (10.0, 40.0):
        time = top[0] * np.array([0.5, 0.9])
        assert lt.fit(time, mine).params["k"] == close(-2 / np.log(0.45))


@pytest.mark.parametrize("parent", ["weibull", "frechet"])
def test_a_subclass_with_its_own_formula_is_its_own_family(parent):
    base = lt.distribution(parent)

    @attrs.frozen
    class Squared(base):
        name = "squared"

        def cdf(self, t):
            return (1 - super().sf(t)) ** 2

    peer = lt.fit(DATA, f"exponentiated({parent})", fixed={"power": 2})
    assert lt.fit(DATA, Squared).loglik == close(peer.loglik)
    assert Squared(2, 3).ppf(0.25) == close(base(2, 3).ppf(0.5))
    assert Squared(2, 3).mean() > base(2, 3).mean()


def test_a_constraint_is_honoured():
    def ordered(self):
        if self.k >= self.s:
            raise ValueError("k must be below s")

    mine = family(cdf=plain, __attrs_post_init__=ordered)
    assert lt.fit(DATA, mine).loglik == close(lt.fit(DATA, Weibull).loglik)
    with pytest.warns(lt.NoMaximumWarning, match="constraint"):
        assert lt.fit(DATA.time / 2, mine).status == "failed"
    with warnings.catch_warnings(action="ignore"):
        post = lt.posterior(DATA, mine, sampler="importance(1024)", seed=1)
    assert not post.weights[post.draws["k"] >= post.draws["s"]].any()


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ({"cdf": plain, "pdf": lambda s, t: density(s, t) * s.s}, r"pdf \(line \d+ of test_typed"),
        ({"cdf": plain, "hazard": density}, "hazard .* does not agree"),
        ({"cdf": plain, "ppf": lambda s, p: s.s * (-np.log(p)) ** (1 / s.k)}, "ppf .* not agree"),
        ({"hazards": lambda s, t: (np.log(s.k + 0 * t), s.k * t * s.s)}, "own H"),
        ({"pdf": lambda s, t: density(s, t) / s.k}, "integrates to"),
    ],
)
def test_formulas_that_contradict_each_other_are_refused(body, message):
    mine = family(**body)
    for _ in range(2):
        with pytest.raises(lt.PluginError, match=message):
            lt.fit(DATA, mine)


@pytest.mark.parametrize(
    "cdf",
    [
        lambda s, t: np.exp(-((t / s.s) ** s.k)),
        lambda s, t: 1 - np.exp((t / s.s) ** s.k),
        lambda s, t: 1 - (1 + (s.k + s.s) * t) * np.exp(-s.k * t),
        lambda s, t: 1 - (s.k + s.k * t) / (1 + s.k) * np.exp(-s.k * t / s.s),
        lambda s, t: (1 - np.exp(-s.k * t)) / (2 + s.s * np.exp(-t)),
        lambda s, t: (1 + s.s) * (1 - np.exp(-s.k * t)),
    ],
)
def test_a_formula_that_is_no_cdf_is_warned_of(cdf):
    with pytest.warns(lt.PluginWarning, match=r"cdf \(line \d+ of test_typed.py\) may be mistyped"):
        (mine := family(cdf=cdf))(1, 1).sf(1)
    with pytest.warns(lt.PluginWarning, match="may be mistyped"):
        lt.fit_many([DATA], mine)


def test_a_fault_in_the_reader_falls_back_to_the_formula(monkeypatch):
    monkeypatch.setattr("lifetest.core.formulas.compiled.rewritings", lambda *_: 1 + None)
    assert lt.fit(DATA, family(cdf=plain)).loglik == close(lt.fit(DATA, Weibull).loglik)


@pytest.mark.slow
def test_very_heavy_tails_pass_the_check():
    def cdf(self, t):
        return 1 / (1 + (-np.log((1 + t**self.k) ** -self.s)) ** -self.lam)

    check(family({n: lt.positive() for n in ("lam", "k", "s")}, cdf=cdf))
    assert crossed("logistic_x", "burr12")[0](0.8, 1, 3, 1).ppf(0.99) == close(1.6111716e45, 1e-7)


@pytest.mark.parametrize("generator", ["beta", "zografos", "ristic"])
def test_the_likelihood_from_the_density_alone_is_the_usual_one(generator):
    mine = crossed(generator, "weibull")[0]
    assert formulas_of(mine).cheap_density
    member = mine(*np.exp(np.random.default_rng(1).normal(size=(4, 50, 1))))
    sample = lt.scheme("progressive('3, 0*8, 2, 0*5, 4')").simulate("weibull(1.2, 1)", seed=1)
    with np.errstate(all="ignore"):
        log_hazard, cumulative = lt.hazards_at(member, sample.time)
    usual = log_hazard @ sample.failed - cumulative @ (sample.failed + sample.removed)
    assert lt.log_likelihood(sample, member)[:, 0] == close(usual, 1e-9)


def test_discrete_lifetimes_are_intervals():
    cycles = np.array([1, 1, 2, 3, 5, 8])
    rate = lt.fit(lt.Sample(cycles, since=cycles - 1), "exponential").params["rate"]
    assert -np.expm1(-rate) == close(1 / cycles.mean())


def test_a_cdf_may_integrate_its_own_pdf():
    mine = family(
        {"k": lt.positive()},
        pdf=lambda s, t: s.k * math.exp(-s.k * t),
        cdf=lambda s, t: integrate.quad(s.pdf, 0, t)[0],
    )
    assert mine(2).logsf([0.5, 100]) == close([-1, -200], 1e-8)
