"""Each analysis refuses a question that it cannot answer, and says why."""

from functools import partial

import pytest

import lifetest as lt

LIFE = "weibull(2, 1000)"
DATA = lt.Sample([3, 5, 8, 20], conditions={"maker": list("AAAA")})
VOLTS = lt.Sample([900, 1400, 200, 310], conditions={"volts": [10, 10, 20, 20]})
demonstrate = partial(lt.demonstration, reliability=0.9, confidence=0.9)


def fit(family="exponential", data=DATA, method="mle"):
    return lt.fit(data, family, method)


def accelerate(**options):
    truth = fit("accelerated(exponential, volts=power)", VOLTS)
    return lt.accelerated_plan(truth, "B10(volts=5)", 20, 500, **options)


REFUSALS = {
    "not among the families": lambda: lt.compare(DATA, ["gamma"], priors={"weibull": {}}),
    "at least one family": lambda: lt.compare(DATA, []),
    "has 1 levels": lambda: lt.fit_by(DATA, "weibull", "maker"),
    "needs two results": lambda: lt.likelihood_ratio(fit(), LIFE),
    "of the same sample": lambda: lt.likelihood_ratio(fit(), fit(data=[1, 2])),
    "by maximum likelihood": lambda: lt.likelihood_ratio(fit(), fit(method="mps")),
    "the same size": lambda: lt.likelihood_ratio(fit(), fit("rayleigh")),
    "cannot have stopped": lambda: lt.mtbf(10, 0, stopped_at="failure"),
    "have no causes": lambda: lt.aalen_johansen(DATA),
    "one condition to plan": lambda: lt.accelerated_plan(LIFE, "B10", 20, 500),
    "Give either between": accelerate,
    "two levels or more": lambda: accelerate(levels=[10]),
    "between must be": lambda: accelerate(between=(10, 20, 30)),
    "must be better": lambda: lt.acceptance_plan(LIFE, "type2(9, 5)", required=1e4),
    "give the chance": lambda: lt.acceptance_plan(LIFE, "complete({})".format, required=99),
    "Give one truth": lambda: demonstrate().chance_of_passing(),
    "That needs a mission": lambda: demonstrate().chance_of_passing(mean=3),
    "A mean needs shape": lambda: lt.demonstration(mean=5, confidence=0.9),
    "needs the mission": lambda: demonstrate(duration=5),
    "Test longer": lambda: demonstrate(mission=1, duration=1e-7, shape=2),
    "Give both good": lambda: demonstrate(good=0.99),
    "and the confidence": lambda: demonstrate(confidence=None, units=9, good=0.99, chance=0.9),
    "good must be above": lambda: demonstrate(good=0.8, chance=0.9),
    "of positive times": lambda: demonstrate(shape="normal(5, 1)"),
    "nothing to plan for": lambda: lt.evaluate_plan("exponential(1)", DATA, known="rate"),
    "or else a fit": lambda: lt.evaluate_plan(LIFE),
    "too many plans": lambda: lt.optimal_plan(LIFE, 90, 40, search="exhaustive"),
    "needs prices": lambda: lt.optimal_plan(LIFE, budget=5),
    "model with a factor": lambda: lt.optimal_plan(LIFE, 5, 3, groups={"A": 1}),
    "Give n and failures": lambda: lt.optimal_plan(LIFE, 5),
    "pairs of n and failures": lambda: lt.optimal_plan(LIFE, [5], [6, 7]),
    "factor must be above": lambda: lt.sample_size(LIFE, "B10", 1),
    "not both": lambda: lt.sample_size(LIFE, "B10", 2, time=5, share=0.5),
    "positive, finite quantity": lambda: lt.sample_size("normal(-5, 1)", "median", 2),
    "Give one horizon": lambda: lt.forecast(fit(), [2, 1]),
    "withdrew 0 units": lambda: lt.predict_withdrawn(fit()),
}


@pytest.mark.parametrize("words", REFUSALS)
def test_refusal(words):
    with pytest.raises(lt.LifetestError, match=words):
        REFUSALS[words]()
