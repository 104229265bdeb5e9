"""Expected Bayes estimates, against closed forms and quadrature."""

import numpy as np
import pytest
from scipy import integrate

import lifetest as lt

PLAN = lt.scheme("type2(30, 20)")
DATA = PLAN.simulate("exponential(2)", seed=1)


def on_test(sample):
    return np.vecdot(sample.time, sample.failed + sample.removed)


class TestExpectedBayes:
    @pytest.mark.parametrize("unit", [1, 100])
    def test_hans_closed_form(self, unit):
        data = PLAN.simulate(f"exponential({2 / unit})", seed=1)
        fit = lt.fit(data, "exponential", "e_bayes(rate=gamma(2, uniform(0, 900)))", seed=1)
        assert fit.params["rate"] == pytest.approx(22 / 900 * np.log1p(900 / on_test(data)), 3e-4)

    @pytest.mark.slow
    def test_another_loss_and_two_hyperpriors(self):
        spec = "e_bayes(rate=gamma(beta(2, 3), beta(1, 2, high=9)), loss=linex(1.5))"

        def weighted(b):
            return (20 + 0.4) / 1.5 * np.log1p(1.5 / (on_test(DATA) + b)) * 2 * (9 - b) / 81

        found = lt.fit(DATA, "exponential", spec, seed=1).params["rate"]
        assert found == pytest.approx(integrate.quad(weighted, 0, 9)[0], 3e-4)

    def test_any_family_and_quantity(self):
        fit = lt.fit(DATA, "weibull", "e_bayes(shape=gamma(uniform(1, 9), 2), scale=gamma(1, 1))")
        priors = ({"shape": f"gamma({a}, 2)", "scale": "gamma(1, 1)"} for a in (2, 4, 6, 8))
        each = [
            lt.posterior(DATA, "weibull", own, "importance", 1).estimate("B10") for own in priors
        ]
        assert fit.estimate("B10") == pytest.approx(np.mean(each), 2e-3)

    def test_a_posterior_refuses_a_hyperprior(self):
        with pytest.raises(lt.SpecError, match="e_bayes"):
            lt.posterior(DATA, "exponential", {"rate": "gamma(2, uniform(0, 9))"})
