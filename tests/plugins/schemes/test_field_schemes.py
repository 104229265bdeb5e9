"""Schemes for masked, truncated and stepped records, against tests that are run unit by unit."""

import attrs
import numpy as np
import pytest
from scipy import stats

import lifetest as lt
from lifetest.inference.resampling.bootstrap import replay_scheme_of_fit

WEIBULL = "weibull(2, 1)"
CAUSES = "competing(a=exponential(1), b=weibull(2, 1))"
GROUPS = "accelerated(weibull(2, 1), g=factor(A=1, B=2))"
STRESS = "accelerated(weibull(2, 1), v=power(-2, reference=1))"


def masked(rng):
    lives = sorted(min((rng.exponential(), "a"), (rng.weibull(2), "b")) for _ in range(12))[:8]
    causes = ["?" if rng.random() < 0.3 else cause for _, cause in lives]
    return lt.Sample([t for t, _ in lives], removed=[0] * 7 + [4], cause=causes)


def randomly_censored(rng):
    pairs = [(rng.weibull(2), rng.exponential(2)) for _ in range(12)]
    return lt.Sample([min(pair) for pair in pairs], [life <= end for life, end in pairs])


def drawn_until(rng, is_seen):
    while not is_seen(life := rng.weibull(2)):
        pass
    return life


def entered_late(rng):
    entry = rng.uniform(0.1, 1, 12)
    lives = np.array([drawn_until(rng, lambda life, age=age: life > age) for age in entry])
    return lt.Sample(np.minimum(lives, entry + 0.6), lives <= entry + 0.6, entry=entry)


def truncated(rng):
    cutoff = rng.uniform(0.5, 2, 12)
    return lt.Sample([drawn_until(rng, lambda life, c=c: life <= c) for c in cutoff], cutoff=cutoff)


def multiply_censored(rng):
    x = np.sort(rng.weibull(2, 12))
    rows = [
        (x[2], 2, 0, 0),
        (x[2], 1, 0, x[2]),
        (x[3], 1, 0, x[3]),
        (x[7], 3, 0, x[3]),
        (x[7], 1, 4, x[7]),
    ]
    time, failed, removed, since = zip(*rows, strict=True)
    return lt.Sample(time, failed, removed, since=since)


def balanced(rng):
    alive, rows = {"A": list(rng.weibull(2, 10)), "B": list(2 * rng.weibull(2, 10))}, []
    for leaving in (2, 0, 1, 0, 0, 99):
        now, kind = min((min(lives), kind) for kind, lives in alive.items())
        alive[kind].remove(now)
        for own, lives in alive.items():
            count = min(leaving + (own != kind), len(lives))
            alive[own] = list(rng.permutation(lives)[count:])
            rows.append((now, own == kind, count, own))
    time, failed, removed, kinds = zip(*rows, strict=True)
    return lt.Sample(time, failed, removed, conditions={"g": kinds})


def stepped(rng):
    lives = np.sort(rng.weibull(2, 12))
    change = lives[3]
    lives = np.where(lives > change, change + (lives - change) / 4, lives)
    end = min(lives[9], 0.8)
    profile = lt.steps([1, 2], [change]) if change <= end else 1
    return lt.Sample(np.minimum(lives, end), lives <= end, conditions={"v": profile})


CASES = [
    ("masked(type2(12, 8), share=0.3)", CAUSES, masked),
    ("random_censoring(12, censoring=exponential(0.5))", WEIBULL, randomly_censored),
    ("late_entry(12, entry=uniform_between(0.1, 1), follow=0.6)", WEIBULL, entered_late),
    ("right_truncated(12, cutoff=uniform_between(0.5, 2))", WEIBULL, truncated),
    ("multiply_censored(12, seen=[3, 4, 8])", WEIBULL, multiply_censored),
    ("balanced_joint('2, 0, 1, 0, 0', 'g', A=10, B=10)", GROUPS, balanced),
    ("under(hybrid1(12, 10, 0.8), v=steps([1, 2], failures=[4]))", STRESS, stepped),
]
each_case = pytest.mark.parametrize(
    ("spec", "truth", "plainly"), CASES, ids=[c[2].__name__ for c in CASES]
)


@attrs.frozen
class UniformBetween(lt.Distribution):
    name = "uniform_between"
    low: lt.Array = lt.positive()
    high: lt.Array = lt.positive()

    def cdf(self, t):
        return (t - self.low) / (self.high - self.low)

    @property
    def support(self):
        return self.low, self.high


@pytest.fixture(autouse=True)
def _uniform():
    lt.register(UniformBetween)


def features(sample, truth):
    masks = 0 if sample.cause is None else sample.failed[sample.cause == "?"].sum()
    on_test = sample.time @ (sample.failed + sample.removed)
    return (
        sample.time[0],
        sample.time[-1],
        sample.failures,
        masks,
        on_test,
        lt.log_likelihood(sample, truth),
    )


@each_case
def test_it_simulates_what_a_plain_loop_does(spec, truth, plainly):
    plan, rng, member = lt.scheme(spec), np.random.default_rng(1), lt.distribution(truth)
    theirs = [plainly(rng) for _ in range(400)]
    for record in theirs[:20]:
        plan.verify(record)
    found = (
        [features(own, member) for own in each]
        for each in (plan.simulate_many(truth, 400, 2), theirs)
    )
    for ours, expected in zip(*map(np.transpose, found), strict=True):
        assert stats.ks_2samp(ours, expected, method="asymp").pvalue > 1e-3


@each_case
def test_it_is_replayed_and_has_information(spec, truth, plainly, tmp_path):
    plan, member = (
        lt.scheme("arms", *[spec] * (1 if "steps" in spec else 8)),
        lt.distribution(truth),
    )
    data = plan.simulate(truth, seed=3)
    lt.save(data, tmp_path / "data.json")
    assert lt.load(tmp_path / "data.json") == data
    fit = lt.fit(data, type(member))
    assert replay_scheme_of_fit(fit) == plan
    tests, values = plan.simulate_many(truth, 500, seed=4), np.array([*member.params.values()])
    moved = type(member)(*(values + 1e-5 * np.kron([[1], [-1]], np.eye(len(values)))).T)
    scores = (
        np.array([np.subtract(*np.split(lt.log_likelihood(own, moved), 2)) for own in tests]) / 2e-5
    )
    information = lt.information(truth, plan, replications=300)
    assert np.diag(information) == pytest.approx((scores**2).mean(axis=0), rel=0.25)


def test_each_observes():
    def rows(sample):
        return np.column_stack([sample.time, sample.failed, sample.removed]).tolist()

    seen = lt.scheme("masked(type2(3, 2), 0.9)").observe([1, 2], cause=["a", "?"])
    assert (rows(seen), seen.cause.tolist()) == ([[1, 1, 0], [2, 1, 1]], ["a", "?"])
    random = lt.scheme("random_censoring(3, exponential(1))")
    assert rows(random.observe([1, 3], removed_at=[2])) == [[1, 1, 0], [2, 0, 1], [3, 1, 0]]
    with pytest.raises(lt.DataError, match="removed_at="):
        random.observe([1, 3])
    late = lt.scheme("late_entry(3, exponential(1), follow=2)").observe([1, 2], entry=[0.5, 1, 3])
    assert (rows(late)[-1], late.entry.tolist()) == ([5, 0, 1], [0.5, 1, 3])
    assert lt.scheme("right_truncated(2, 5)").observe([1, 2]).cutoff.tolist() == [5, 5]
    multiple = lt.scheme("multiply_censored(6, [2, 5])").observe([1, 4])
    assert multiple.since.tolist() == [0, 1, 1, 4]
    assert rows(multiple) == [[1, 1, 0], [1, 1, 0], [4, 2, 0], [4, 1, 1]]
    joint = lt.scheme("balanced_joint([1], 'g', A=4, B=4)").observe({"A": [2], "B": [1]})
    assert rows(joint.by("g")["A"]) == [[1, 0, 2], [2, 1, 1]]
    plan = lt.scheme("under(type2(5, 3), v=steps([1, 2, 3], failures=[2, 4]))")
    assert set(plan.observe([1, 2, 4]).conditions["v"]) == {lt.steps([1, 2], [2])}
    with pytest.raises(lt.DataError, match="would be steps"):
        lt.Sample([1, 2, 4], None, [0, 0, 2], plan, conditions={"v": lt.steps([1, 2], [3])})


def test_a_batch_with_steps_of_its_own_is_its_samples():
    tests = lt.scheme("under(complete(30), v=steps([1, 2], failures=[10]))").simulate_many(
        STRESS, 70, 1
    )
    assert all(own.conditions["v"][0].times == (own.time[9],) for own in tests)
    together, alone = lt.fit_many(tests, STRESS), lt.fit(tests[5], STRESS)
    assert together.loglik[5] == pytest.approx(alone.loglik)


@attrs.frozen
class LateOnesMasked(lt.Wrapper):
    name = "late_ones_masked"
    example = "type2(12, 7)"

    def by_chance(self, tests, rng):
        return tests.with_causes_hidden(tests.failed * (rng.random(tests.time.shape) < tests.time))


@pytest.mark.parametrize(
    "plan", [lt.scheme("masked(complete(99), 0.3)"), LateOnesMasked("complete(99)")]
)
def test_a_scheme_that_masks_is_not_masked_again(plan):
    assert replay_scheme_of_fit(lt.fit(plan.simulate(CAUSES, seed=1), CAUSES)) == plan


def test_a_step_cannot_wait_for_a_failure_that_is_not_timed():
    plan = lt.scheme("under(progressive_interval(40, [1, 2], [0]), v=steps([1, 2], failures=[3]))")
    with pytest.raises(lt.SpecError, match="does not time every failure"):
        plan.simulate("accelerated(weibull(2, 1), v=power(-1, reference=1))", seed=1)
