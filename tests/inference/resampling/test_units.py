"""Records without a scheme are replayed under the design that they came from."""

import numpy as np
import pytest

import lifetest as lt
from lifetest.inference.resampling.designs import replay_scheme


def designed(design, rng, n=150, shape=1.8):
    life = 10 * rng.weibull(shape, n)
    if design == "grid":
        time = np.minimum(3 * np.ceil(life / 3), 15)
        return lt.Sample(time, life < 15, since=time - 3)
    if design == "one look":
        time = rng.uniform(1, 18, n)
        return lt.Sample(time, life < time, since=0)
    if design == "own rounds":
        step = rng.uniform(2, 6, n)
        time = step * np.minimum(np.ceil(life / step), 4)
        return lt.Sample(time, life < time, since=time - step)
    if design == "detection limit":
        return lt.Sample(np.maximum(life, 6), since=np.where(life < 6, 0, life))
    limit = rng.uniform(0, 8, n) if design == "entry" else rng.uniform(8, 25, n)
    if design == "entry":
        life, limit = life[life > limit], limit[life > limit]
        return lt.Sample(np.minimum(life, limit + 6), life < limit + 6, entry=limit)
    return lt.Sample(life[life < limit], cutoff=limit[life < limit])


DESIGNS = ["grid", "one look", "own rounds", "detection limit", "entry", "cutoff"]


@pytest.mark.parametrize("design", DESIGNS)
def test_replays_scatter_as_fresh_tests_do(design):
    rng = np.random.default_rng(1)
    fresh = lt.fit_many([designed(design, rng) for _ in range(400)], "weibull")
    tests = replay_scheme(designed(design, rng)).simulate_many("weibull(1.8, 10)", 400, rng)
    replayed = lt.fit_many(tests, "weibull")
    for name in ("shape", "scale"):
        spread = fresh.estimate(name).std()
        assert replayed.estimate(name).std() == pytest.approx(spread, rel=0.2)
        assert replayed.estimate(name).mean() == pytest.approx(
            fresh.estimate(name).mean(), abs=0.25 * spread
        )


@pytest.mark.parametrize("design", DESIGNS)
def test_goodness_rejects_the_wrong_family_only(design):
    rng = np.random.default_rng(2)
    samples = [designed(design, rng) for _ in range(6)]
    right = [lt.goodness(lt.fit(data, "weibull"), 39, rng).p_values["cvm"] for data in samples]
    assert 0.15 < np.mean(right) < 0.85
    wrong = [lt.goodness(lt.fit(data, "exponential"), 39, rng).p_values["ad"] for data in samples]
    assert np.median(wrong) < 0.15
