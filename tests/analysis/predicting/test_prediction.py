import numpy as np
import pytest
from scipy import integrate, stats

import lifetest as lt
from support import cases, close, data_of, priors_of, slow


@pytest.mark.parametrize("sampler", ["mh", slow("gibbs"), slow("emcee"), "importance"])
@cases("one_sample_prediction", "two_sample_prediction")
def test_reference(case, sampler):
    post = lt.posterior(data_of(case), case["distribution"], priors_of(case), sampler, seed=1)
    asked = {key: case["settings"].get(key, 0) for key in ("rank", "size", "alive_at")}
    prediction, expected = lt.predict(post, **asked), case["values"]
    found = [*prediction.interval(), prediction.median()]
    assert found == close([expected["lower"], expected["upper"], expected["median"]], 0.01)


def test_plugged_in_against_brute_force():
    truth = lt.distribution("weibull(1.7, 3)")
    lives = truth.rvs(400_000, seed=1)
    alive = lives[lives > 2]
    third = np.sort(alive[: len(alive) // 5 * 5].reshape(-1, 5))[:, 2]
    prediction = lt.predict(truth, rank=3, size=5, alive_at=2)
    assert stats.kstest(third, prediction.cdf).pvalue > 0.01
    assert prediction.mean() == close(third.mean(), 0.005)
    assert prediction.estimate("linex(1)") == close(-np.log(np.exp(-third).mean()), 0.005)
    assert integrate.quad(prediction.pdf, 2, 4)[0] == close(1 - prediction.sf(4))
    assert (prediction.pdf(1), prediction.sf(1)) == (0, 1)


def test_the_exponential_predictive_is_lomax():
    post = lt.posterior([1, 2, 3, 4], "exponential", {"rate": "gamma(3, 2)"}, "exact", seed=1)
    prediction, exact = lt.predict(post, size=3, alive_at=5), stats.lomax(7, 5, 12 / 3)
    assert prediction.interval(0.9) == close(exact.ppf([0.05, 0.95]), 1e-4)
    assert prediction.pdf([5.5, 7]) == close(exact.pdf([5.5, 7]), 1e-3)
    assert prediction.mean() == close(exact.mean(), 0.005)


def test_a_mean_that_does_not_exist_is_flagged():
    one_failure = lt.posterior([2], "exponential", {"rate": "reciprocal"}, "exact", seed=1)
    for source in ("lomax(0.8, 1)", one_failure):
        with pytest.warns(lt.PosteriorWarning, match="does not exist"):
            lt.predict(source).mean()


def test_the_table_uses_each_group_of_withdrawn_units():
    fit = lt.fit(lt.dataset("head_neck_rt_s1"), "EE")
    table = lt.predict_withdrawn(fit)
    assert table["size"] == [9] * 18 + [3] * 3
    row = table.rows[2]
    assert (row["alive_at"], row["rank"]) == (129, 3)
    assert (row["lower"], row["upper"]) == lt.predict(fit, rank=3, size=9, alive_at=129).interval()


def test_the_rank_cannot_exceed_the_size():
    with pytest.raises(lt.SpecError, match="rank must be from 1 to 2"):
        lt.predict("exponential(1)", rank=3, size=2)
