"""Which design a record is replayed under, and what is said when refits fail."""

import numpy as np
import pytest

import lifetest as lt
from lifetest.inference.resampling.designs import replay_scheme

CAUSES = "competing(a=exponential(1), b=exponential(3))"
ACCELERATED = "accelerated(exponential, x=linear)"
MANY = 1_500_000


@pytest.mark.parametrize(
    "columns",
    [
        {"since": [1, 2], "entry": [0.5, 0.5]},
        {"since": [1, 1.5]},
        {"since": [1, 3], "failed": [MANY, 0], "removed": [0, MANY], "time": [4, 3]},
        {"since": [1, 2], "entry": [0.5, 0.5], "conditions": {"x": [1, 1]}},
    ],
    ids=["late entry", "overlapping intervals", "withdrawn between inspections", "in a group"],
)
def test_a_crowd_that_cannot_be_counted_is_refused(columns):
    record = lt.Sample(**{"time": [2, 3], "failed": [MANY, MANY]} | columns)
    with pytest.raises(lt.SpecError, match="unit by unit"):
        replay_scheme(record)


def test_a_crowd_of_exact_times_is_counted_in_narrow_intervals():
    assert (
        "narrow intervals" in replay_scheme(lt.Sample([2, 3], [MANY, MANY]), needs_times=False).spec
    )


@pytest.mark.parametrize(
    ("x", "scheme", "words"),
    [
        ([1] * 8, "complete(8)", "each of 1 groups"),
        ([1, 2] * 4, "complete(8)", "each of 2 groups"),
        (range(8), None, "each unit's own x"),
    ],
)
def test_units_keep_conditions_that_the_scheme_does_not_state(x, scheme, words):
    family = lt.fit(lt.Sample(range(1, 9), conditions={"x": [1, 2] * 4}), ACCELERATED).family
    record = lt.Sample(range(1, 9), conditions={"x": list(x)}, scheme=scheme)
    assert words in replay_scheme(record, family).spec


def test_units_that_enter_late_get_causes_and_the_records_masking():
    truth = lt.distribution(CAUSES)
    record = lt.Sample([1, 2, 3, 4], entry=[0.1, 0.2, 0.3, 0.4], cause=["a", "b", "b", "?"])
    scheme = replay_scheme(record, type(truth))
    assert scheme.spec.endswith("with 25% of causes masked")
    tests = scheme.simulate_many(truth, 1000, seed=1)
    shares = [tests.failed[tests.cause == cause].sum() / 4000 for cause in ("a", "b", "?")]
    assert shares == pytest.approx([0.75 * 0.25, 0.75 * 0.75, 0.25], abs=0.03)


def test_a_huge_test_with_few_failures_is_bootstrapped():
    sample = lt.scheme("type2(1000000, 30)").simulate("exponential(1)", seed=1)
    fit = lt.fit(sample, "exponential")
    result = lt.bootstrap(fit, 500, seed=1)
    assert result.estimate("rate") == pytest.approx(fit.params["rate"] * 30 / 29, rel=0.03)
    assert repr(result) == "<Bootstrap of exponential: 500 refits>"


def test_a_method_that_fails_on_every_refit_has_no_interval():
    def only_the_original(sample):
        return {"rate": 1.0 if sample.time[0] == 1 else np.nan}

    fit = lt.fit([1, 2, 3], "exponential", only_the_original)
    with pytest.warns(lt.NoMaximumWarning, match="40 failed and are left out. They gave NaN"):
        result = lt.bootstrap(fit, 40, seed=1)
    with pytest.raises(lt.NoEstimateError, match="Too few refits"):
        result.interval("rate")


def test_only_a_fit_can_be_bootstrapped():
    with pytest.raises(lt.SpecError, match=r"needs the result of lt\.fit"):
        lt.bootstrap([1, 2, 3])
