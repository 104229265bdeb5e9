"""The refusals, warnings and rare branches of posteriors."""

import math

import attrs
import numpy as np
import pytest

import lifetest as lt
from lifetest.numerics import Weighted
from lifetest.numerics.draws import diagnostics

DATA = lt.Sample([2, 5, 9, 14])
GAMMA = {"rate": "gamma(2, 10)"}  # the posterior is then gamma(6, 40)
QUICK = "importance(512)"


def exact(data=DATA, priors=GAMMA):
    return lt.posterior(data, "exponential", priors, "exact(512)", seed=1)


@attrs.frozen
class Probing(lt.Sampler):
    """Asks something of its target, and returns the mode with some log weights."""

    name = "probing"
    ask: object = None
    log_weights: object = None

    def sample(self, target, rng):
        if self.ask:
            self.ask(target)
        points = np.tile(target.approximation.centre[:, None, None], (1, 1, 8, 1))
        return lt.Draws(points, self.log_weights)


@pytest.mark.parametrize(
    ("priors", "message"),
    [
        ({("shape", "scale"): "beta_gamma(1, 1, 1, 1)"}, "in text"),
        ({"shape": "gamma(2, uniform(-1, 1))"}, "none below 0"),
        ({"shape, scale": "bivariate_lognormal(0, 1, 0, 1, rho=1)"}, "strictly between"),
    ],
)
def test_faulty_priors(priors, message):
    with pytest.raises(lt.SpecError, match=message):
        lt.posterior(DATA, "weibull", priors)


def test_a_joint_prior_has_no_density_of_one_parameter():
    with pytest.raises(lt.SpecError, match="joint prior"):
        lt.prior("beta_gamma(1, 1, 1, 1)").logpdf(np.ones(1))


def test_some_parameter_must_be_free():
    with pytest.raises(lt.SpecError, match="Every parameter is fixed"):
        lt.posterior(DATA, "exponential", fixed={"rate": 1})


def test_a_batch_takes_one_kind_of_prior():
    def prior(sample):
        return "gamma(1, 1)" if sample.failures == 4 else "exponential(1)"

    with pytest.raises(lt.SpecError, match="of one kind"):
        lt.posterior([DATA, lt.Sample([1, 2])], "exponential", {"rate": prior})


def test_data_that_leave_no_posterior():
    with pytest.raises(lt.NoEstimateError, match="failed at time 0"):
        lt.posterior([0, 1, 2], "weibull")
    unfailed = lt.Sample([5], failed=[0], removed=[3])
    with pytest.raises(lt.DataError, match="needs mean_failure"):
        exact(unfailed, {"rate": "gamma(1, mean_failure)"})
    with pytest.raises(lt.NoEstimateError, match="improper"):
        exact(unfailed, {"rate": "reciprocal"})


def test_samplers_refuse_what_they_do_not_cover():
    with pytest.raises(lt.SpecError, match="at least 6 chains"):
        lt.posterior(DATA, "weibull3", sampler="emcee(4)")
    withdrawn_early = lt.Sample([1, 3, 4], failed=[0, 1, 1], removed=[1, 0, 0])
    with pytest.raises(lt.SpecError, match="withdrawn within"):
        lt.posterior(withdrawn_early, "two_parameter_exponential", GAMMA, "exact")


def test_a_target_refuses_a_sampler_that_would_misread_it():
    by_prior = Probing(lambda target: target.log_prior("shape", np.zeros((1, 1))))
    with pytest.raises(lt.SpecError, match="itself, and alone"):
        lt.posterior(DATA, "weibull", {"shape, scale": "beta_gamma(1, 1, 1, 1)"}, by_prior)
    by_records = Probing(lambda target: target.evaluate(None, {}))
    with pytest.raises(lt.SpecError, match="cannot build on mps"):
        lt.posterior(DATA, "exponential", GAMMA, by_records, likelihood="mps")
    with pytest.raises(lt.SpecError, match="does not allow for"):
        lt.posterior(lt.Sample([2, 5], entry=[1, 1]), "exponential", GAMMA, by_records)


def test_faulty_weights():
    with pytest.raises(lt.PluginError, match="log_weights must have shape"):
        lt.posterior(DATA, "exponential", GAMMA, Probing(log_weights=np.zeros(8)))
    with pytest.raises(lt.NoEstimateError, match="no usable draws"):
        lt.posterior(DATA, "exponential", GAMMA, Probing(log_weights=np.full((1, 1, 8), np.nan)))


def test_a_quantity_that_is_not_defined_at_some_draws():
    with pytest.raises(lt.NoEstimateError, match="NaN at some draws"):
        exact().estimate(lambda life: np.where(life.rate > 0.15, np.nan, 1.0))


def test_an_estimate_that_does_not_exist_is_left_blank_with_its_reason():
    table = exact().estimates(["entropy(1)"], lambda life: life.rate - 0.15)
    assert table["estimate"][0] == pytest.approx(5 / 40, rel=0.01)
    assert math.isnan(table["estimate"][1])
    assert "needs a positive quantity" in table.notes[0]


def test_a_risk_can_be_infinite_where_its_estimate_is_not():
    # The mean life is inverse gamma with shape 0.5, so it has a median but no mean.
    post = exact(lt.Sample([3], failed=[0], removed=[1]), {"rate": "gamma(0.5, 1)"})
    with pytest.warns(lt.PosteriorWarning, match="risk under absolute of mean does not exist"):
        post.risk("mean", "absolute")


def test_a_batch_checks_its_target_and_gives_diagnostics():
    batch = lt.posterior([DATA, DATA], "exponential", GAMMA, "mh(8, 200, 0)", seed=1)
    assert batch.rhat["rate"] == pytest.approx([1, 1], abs=0.05)
    assert np.isnan(batch.pareto_k).all()
    with pytest.raises(lt.SpecError, match="target must be a number"):
        batch.estimate("rate", "balanced_squared(0.5)", target=[1, 2, 3])


def test_a_batch_in_which_every_sample_fails():
    batch = lt.posterior([lt.Sample([0, 1, 2])], "weibull", sampler=QUICK)
    assert batch.status.tolist() == ["failed"]
    assert np.isnan(batch.estimate("shape")).all()


def test_spacings_give_no_dic():
    post = lt.posterior(DATA, "exponential", GAMMA, QUICK, seed=1, likelihood="mps")
    with pytest.raises(lt.NoEstimateError, match="no DIC on mps"):
        _ = post.dic


def test_stress_and_strength_under_a_balanced_loss():
    post = exact()
    reliability = lt.stress_strength(strength=post, stress="exponential(1)")
    assert reliability.estimate("balanced_squared(1)", target=0.3) == pytest.approx(0.3)
    assert reliability.estimate("balanced_squared(1)") == pytest.approx(1 / (1 + 4 / 30))


def test_stress_and_strength_do_not_mix_draws_with_an_approximation():
    approximate = lt.posterior(np.arange(1, 41), "exponential", GAMMA, "lindley")
    with pytest.raises(lt.SpecError, match="same approximation"):
        lt.stress_strength(strength=exact(), stress=approximate)


def test_degenerate_draws():
    grid, density = Weighted(np.full((1, 2, 8), 3.0)).density()
    assert (grid.tolist(), density.tolist()) == ([3], [np.inf])
    assert diagnostics.pareto_k(np.full((1, 10), 0.1)).tolist() == [np.inf]
