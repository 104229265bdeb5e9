"""Stress–strength for a system that needs s of its k components."""

from math import comb

import numpy as np
import pytest
from scipy import integrate, special, stats

import lifetest as lt
from support import close


def of_exponentials(strength, stress, needed=2, components=3):
    """Bhattacharyya and Johnson's closed form."""
    ratio = stress / strength
    terms = range(needed, components + 1)
    return sum(
        comb(components, i) * ratio * special.beta(i + ratio, components - i + 1) for i in terms
    )


@pytest.mark.parametrize(("needed", "components"), [(1, 3), (2, 3), (3, 3), (40, 100)])
@pytest.mark.parametrize("stress", [1e-9, 0.7, 50])
def test_exponentials(needed, components, stress):
    system = {"needed": needed, "components": components}
    found = lt.stress_strength(strength="exponential(1)", stress=f"exponential({stress})", **system)
    assert found.estimate() == close(of_exponentials(1, stress, **system))


@pytest.mark.parametrize(
    ("strength", "x", "stress", "y"),
    [
        ("weibull(30, 2)", stats.weibull_min(30, scale=2), "lomax(1.5, 1)", stats.lomax(1.5)),
        ("pareto(1.5, 0.3)", stats.pareto(1.5, scale=0.3), "normal(1, 0.5)", stats.norm(1, 0.5)),
        ("GPD(-0.5, 1)", stats.genpareto(-0.5), "exponential(1)", stats.expon()),
    ],
)
def test_other_families(strength, x, stress, y):
    def chance(u):
        return stats.binom.sf(1, 4, x.sf(y.ppf(u)))

    expected = integrate.quad(chance, 0, 1, points=y.cdf(x.ppf([0, 0.5, 1 - 1e-12])))[0]
    found = lt.stress_strength(strength=strength, stress=stress, needed=2, components=4)
    assert found.estimate() == close(expected)


def test_fits_bootstraps_and_posteriors():
    data = [lt.scheme("complete(30)").simulate(f"exponential({r})", seed=r) for r in (1, 2)]

    def system(x, y):
        return lt.stress_strength(strength=x, stress=y, needed=2, components=3)

    fits = [lt.fit(sample, "exponential") for sample in data]
    a, b = (fit.params["rate"] for fit in fits)
    slope = (of_exponentials(a, b * 1.0001) - of_exponentials(a, b / 1.0001)) / 2e-4
    assert system(*fits).estimate() == close(of_exponentials(a, b))
    assert system(*fits).standard_error() == close(slope * np.sqrt(2 / 30), 1e-3)
    assert "at least 2 of 3" in str(system(*fits))

    # The ratio of the rates has an F distribution, both in refits and under 1/x priors.
    expected = of_exponentials(a, b * stats.f(60, 60).ppf([0.05, 0.95]))
    boots = [lt.bootstrap(fit, 4000, seed=1) for fit in fits]
    assert system(*boots).interval(0.9, "percentile") == close(expected, 0.01)
    posts = [lt.posterior(d, "exponential", {"rate": "reciprocal"}, "exact", 1) for d in data]
    assert system(*posts).interval(0.9, "equal_tailed") == close(expected, 0.005)


def test_a_study_of_two_systems():
    systems = {"stress_strength(1, 3)": (1, 3), "stress_strength(needed=2, components=4)": (2, 4)}
    results = lt.Study(
        replications=20,
        seed=1,
        truth={"strength": "exponential(1)", "stress": "exponential(2)"},
        quantities=list(systems),
        schemes={"a": "complete(400)"},
        methods={"ML": {"intervals": ["wald"]}, "Bayes": {"intervals": ["hpd"], "losses": "SE"}},
    ).run(workers=1)
    for name, system in systems.items():
        means = [row["value"] for row in results.select(metric="mean", quantity=name)]
        assert means == close([of_exponentials(1, 2, *system)] * 2, 0.02)


@pytest.mark.parametrize("system", [{"needed": 2}, {"components": 0}, {"components": 2.5}])
def test_impossible_systems(system):
    with pytest.raises(lt.SpecError, match="components"):
        lt.stress_strength(strength="exponential(1)", stress="exponential(2)", **system)
