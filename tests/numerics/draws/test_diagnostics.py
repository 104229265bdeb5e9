import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy import signal

from lifetest.numerics import Student, Weighted, sobol
from lifetest.numerics.draws import diagnostics
from support import close


@pytest.mark.parametrize("correlation", [0, 0.7, 0.95])
def test_chain_diagnostics_match_arviz(correlation):
    noise = np.random.default_rng(1).standard_normal((4, 2000))
    chains = np.exp(signal.lfilter([0.3], [1, -correlation], noise)).round(2)
    ours = Weighted(chains[None])
    assert ours.ess[0] == close(float(array_stats.ess(chains, method="bulk")), 0.02)
    assert ours.rhat[0] == close(float(array_stats.rhat(chains, method="z_scale")), 1e-9)
    assert ours.mcse[0] == close(float(array_stats.mcse(chains, method="mean")), 0.02)


@pytest.mark.parametrize("shape", [0.2, 0.9])
def test_pareto_k_matches_arviz(shape):
    weights = np.random.default_rng(1).random(20_000) ** -shape
    theirs = array_stats.pareto_khat(weights[None], r_eff=1, tail="right")
    assert diagnostics.pareto_k(weights[None])[0] == pytest.approx(float(theirs), abs=0.01)


def test_scrambled_points_stay_evenly_spread():
    points = sobol(200, 64, 3, np.random.default_rng(1))
    assert (np.sort((points * 64).astype(int), axis=1) == np.arange(64)[:, None]).all()
    means = points.prod(axis=2).mean(axis=1)
    assert means.mean() == pytest.approx(1 / 8, abs=4 * means.std() / np.sqrt(200))
    assert means.std() < points.prod(axis=2).std() / 8 / 4


def test_the_proposal_learns_a_curved_ridge():
    x, y = np.random.default_rng(1).standard_normal((2, 1, 20_000))
    points = np.dstack([5 * x, np.sqrt(1 + x**2) + 0.2 * y])
    fitted = Student(np.zeros((1, 2)), np.eye(2)[None]).adapted(points, np.full(x.shape, 5e-5), 1e9)
    z = fitted.standardise(points)
    assert fitted.place(z) == pytest.approx(points)
    assert abs(np.corrcoef(z[0, :, 1], y[0])[0, 1]) > 0.99
