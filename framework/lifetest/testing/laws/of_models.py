"""Laws of a family's likelihood, its quantities and its simulated tests."""

import re
from functools import partial
from typing import Any

import attrs
import numpy as np

from lifetest.contracts.scheme import Scheme
from lifetest.core.composer import likelihood_at, log_likelihood
from lifetest.core.families.distribution import members, values_of
from lifetest.core.families.gaps import gaps_at
from lifetest.core.families.members import by_row, member_at_reference
from lifetest.core.families.traits import causes_of
from lifetest.core.models.model import Model
from lifetest.core.models.relation import Relation
from lifetest.core.quantities.named import BuiltIn, incidence
from lifetest.core.quantities.parsing import as_quantity
from lifetest.core.records.batch import SampleBatch
from lifetest.core.records.profiles import Profile
from lifetest.core.records.sample import Sample, groups_of, windows_in
from lifetest.core.specs.component import built_in
from lifetest.errors import SpecError
from lifetest.testing.expect import agree, require
from lifetest.testing.laws.case import Case, about, only_if, rewritten
from lifetest.testing.laws.definitions import plain_log_likelihood, plainly


def the_likelihood_is_its_definition(case: Case) -> None:
    expected = plain_log_likelihood(case.truth, case.sample)
    found = log_likelihood(case.sample, case.truth)
    agree(found, expected, "The log-likelihood", "its definition", 1e-6, 1e-6 * case.sample.n)


def quantities_are_their_definitions(case: Case) -> None:
    lives = plainly(case.truth, case.conditions)

    age, late = lives.quantile(0.15), lives.quantile(0.5)
    only_if(np.isfinite(age))
    mean = lives.mean_of(lambda t: t)
    expected = {"quantile(0.15)": lambda: age, "median": lambda: late, "mean": lambda: mean}
    expected |= {
        f"hazard({age!r})": lambda: lives.hazard(age),
        "variance": lambda: lives.mean_of(lambda t: (t - mean) ** 2),
        "entropy": lambda: lives.mean_of(lambda t: -np.log(max(lives.density(t), 1e-300))),
        f"residual_life({age!r})": lambda: lives.mean_of(lambda t: t - age, age),
    }
    for cause in causes_of(case.family)[:1] if late >= 0 else ():
        expected[f"incidence({late}, {cause!r})"] = partial(lives.chance, -np.inf, late, cause)
    names = list(expected)
    for name in (*names[:4], names[4 + case.seed % 3], *names[7:]):
        if not np.isnan(wanted := expected[name]()):
            found = as_quantity(BuiltIn(name), type(lives.member))(lives.member)
            is_signed = name == "entropy" or age < 0
            agree(found, wanted, name, "its definition", 3e-6, 3e-6 * is_signed)


def the_cdf_is_defined_far_out(case: Case) -> None:
    far = case.member.cdf(10.0 ** np.arange(-300, 301, 20))
    require(np.diff(far) >= -1e-15, "Far out in a tail, the cdf falls or is NaN.")


@about(lambda family: family.causes)
def incidences_sum_to_the_cdf(case: Case) -> None:
    member, causes = case.member, causes_of(case.family)
    for time in (max(float(member.ppf(0.4 * member.cdf(1e300))), 0.0), np.inf):
        found = sum(incidence(time, cause)(member) for cause in causes)
        agree(found, member.cdf(min(time, 1e300)), "The sum of the incidences", "the cdf", 1e-7)


def what_is_neutral_changes_nothing(case: Case) -> None:
    sample, truth, expected = case.sample, case.truth, log_likelihood(case.sample, case.truth)

    def holds(what: str, changed: Sample, member: Any = truth, shift: Any = 0.0) -> None:
        found = log_likelihood(changed, member) - shift
        agree(found, expected, f"With {what}, the log-likelihood", "the plain one", 1e-6, 1e-4)

    early = float(member_at_reference(truth).ppf(1e-9)) / 2
    each = by_row(case.family, values_of(truth)[None], SampleBatch.of([sample]))
    is_early = 1e-30 < early < sample.time[0] and np.max(each.cdf(early + 0 * sample.time)) < 1e-8
    if is_early and not windows_in(sample):
        holds("entry before any unit can fail", rewritten(sample, entry=early))
    params = members(case.family, values_of(truth)[None, None]).params
    is_clear = gaps_at(case.family, params, SampleBatch.of([sample]), slice(None)).min() > 1e-4
    since = sample.time - 1e-9 * np.abs(sample.time)
    with np.errstate(invalid="ignore"):
        is_steady = not np.abs(each.logpdf(since) - each.logpdf(sample.time)).max() > 1e-5
    if sample.since is None and sample.entry is None and is_clear and is_steady:
        widths = np.log(sample.time - since) @ sample.failed
        holds("vanishing intervals", rewritten(sample, since=since), shift=widths)
    loaded = rewritten(sample, conditions=sample.conditions | {"load": 2.0})
    if not any(isinstance(v, Profile) for own in sample.conditions.values() for v in own.tolist()):
        still = built_in(
            Model, "accelerated", truth, load=built_in(Relation, "power", 0, reference=1)
        )
        holds("a zero coefficient", loaded, still)
    if each.cumulative_hazard(sample.time).max() < 14:
        holds("a share of 1", sample, built_in(Model, "limited", truth, 1 - 1e-15))
    if not causes_of(case.family):
        holds("one cause", rewritten(sample, cause="a"), built_in(Model, "competing", a=truth))


def the_score_has_mean_zero(case: Case) -> None:
    only_if(case.is_regular)
    samples, values = case.samples(400), values_of(case.truth)
    steps = 1e-5 * np.diag(np.where(values == 0, 1, values))
    points = np.tile(values + np.vstack([steps, -steps]), (len(samples), 1, 1))
    up, down = np.split(likelihood_at(case.family, points, samples, np.s_[:]), 2, axis=1)
    scores = (up - down) / 2e-5
    require(np.isfinite(scores), "Some simulated tests are impossible under their own truth.")
    # A score that comes from rare events is too skewed for its mean to be judged.
    spread = scores.std(axis=0) + 1e-6
    is_tame = (((scores - scores.mean(axis=0)) / spread) ** 4).mean(axis=0) < 10
    z = np.where(is_tame & (spread > 0.3), scores.mean(axis=0) / spread * len(samples) ** 0.5, 0)
    require(np.abs(z) < 5.5, f"The mean score at the truth is {z.round(1)} standard errors from 0.")


def censoring_keeps_causes_and_conditions(case: Case) -> None:
    """Complete lives of the scheme's own units go in, and each failure seen is one of them."""
    own = case.samples(1)[0]
    lives: list[SampleBatch] = []
    for conditions, group in groups_of(own, list(own.conditions)):
        plan = built_in(Scheme, "complete", group.n)
        plan = built_in(Scheme, "under", plan, **conditions) if conditions else plan
        lives.append(attrs.evolve(case, scheme=plan, seed=case.seed + len(lives)).samples(1))
    full = SampleBatch.side_by_side(lives)[0]
    try:
        seen = case.scheme.censor(full, seed=case.seed)
    except SpecError as refusal:  # a truncated scheme may have no window that holds a given life
        only_if("hardly ever be seen" not in str(refusal))
        raise
    require(seen.conditions.keys() == full.conditions.keys(), "censor() drops conditions.")
    require(
        (seen.cause is None) == (full.cause is None) or not seen.failures, "censor() drops causes."
    )
    # Steps that come at failures have other times in every test.
    names = [] if re.search(r"steps\([^)]*failures=", case.scheme.spec) else list(full.conditions)
    sizes = [{k: group.n for k, group in s.by(*names).items()} for s in (seen, full) if names]
    require(sizes[:1] == sizes[1:], "censor() changes the number of units at some level.")
    if seen.cause is not None and full.cause is not None:
        exact = (seen.failed > 0) & (seen.time == (seen.time if seen.since is None else seen.since))
        pairs = set(zip(seen.time[exact], seen.cause[exact], strict=True))
        allowed = {*zip(full.time, full.cause, strict=True), *((t, "?") for t in full.time)}
        require(pairs <= allowed, "censor() mixes causes up.")
